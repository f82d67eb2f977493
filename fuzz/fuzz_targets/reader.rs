//! The reader against serde_json.

#![no_main]

use qv::Verified;
use serde_json::Value;

/// qv keeps `1e16` as the integer that it is, where serde_json has a float.
fn same(ours: &Value, theirs: &Value) -> bool {
    match (ours, theirs) {
        (Value::Number(a), Value::Number(b)) => a == b || (b.is_f64() && a.as_f64() == b.as_f64()),
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same(a, b))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && same(a.1, b.1))
        }
        _ => ours == theirs,
    }
}

libfuzzer_sys::fuzz_target!(|json: &[u8]| {
    let theirs =
        serde_json::from_slice::<Value>(json.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(json));
    match (Value::validate_json(json), theirs) {
        (Ok(ours), Ok(theirs)) => assert!(same(&ours, &theirs), "{ours} is not {theirs}"),
        // serde_json stops one level earlier.
        (Ok(_), Err(error)) => assert!(error.to_string().starts_with("recursion limit"), "{error}"),
        (Err(found), Ok(_)) => assert!(
            found.iter().all(|violation| ["duplicateKey", "limit"].contains(&violation.keyword)),
            "{found}"
        ),
        (Err(found), Err(_)) => {
            let text = String::from_utf8_lossy(json);
            assert!(found.iter().all(|violation| text.get(violation.span(&text)).is_some()));
        }
    }
});
