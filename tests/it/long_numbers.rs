//! A schema that is loaded from text keeps the digits of its numbers, or is refused.

use std::cmp::Ordering;

use qv::{Contract, Registry, Verified};
use serde_json::value::RawValue;
use serde_json::{Value, json};

pub fn load_text(schema: &str) -> Result<Contract<Value>, qv::Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("schema.json");
    std::fs::write(&path, schema).unwrap();
    Registry::new().load_file(path)
}

/// `units` thousandths.
fn spelled(units: u128) -> String {
    format!("{}.{:03}", units / 1000, units % 1000)
}

#[test]
fn a_verdict_is_that_of_the_digits() {
    let mut random = fastrand::Rng::with_seed(9);
    type Holds = fn(Ordering) -> bool;
    let keywords: [(&str, Holds); 4] = [
        ("maximum", Ordering::is_le),
        ("exclusiveMinimum", Ordering::is_gt),
        ("const", Ordering::is_eq),
        ("enum", Ordering::is_eq),
    ];
    let mut refused = 0;
    for _ in 0..400 {
        let digits = random.u32(4..30);
        let step = if random.bool() { 1 } else { 1000 };
        let limit = (1 + random.u128(..10u128.pow(digits))) * step;
        let (keyword, allows) = keywords[random.usize(..4)];
        let value =
            if keyword == "enum" { format!("[{}]", spelled(limit)) } else { spelled(limit) };
        let Ok(contract) =
            load_text(&format!(r#"{{"properties": {{"examples": {{"{keyword}": {value}}}}}}}"#))
        else {
            assert!(digits > 15, "{value}");
            refused += 1;
            continue;
        };
        for units in [limit - 1, limit, limit + 1, limit + step] {
            let json = format!(r#"{{"examples": {}}}"#, spelled(units));
            assert_eq!(contract.is(&json), allows(units.cmp(&limit)), "{keyword} {value}: {json}");
        }
    }
    assert!((50..300).contains(&refused), "{refused}");
}

#[test]
fn the_refusal_names_the_place_and_spares_annotations() {
    let error =
        load_text(r#"{"items": {"maximum": 99999999999999.9999}}"#).unwrap_err().to_string();
    assert!(error.contains("#/items/maximum") && error.contains("99999999999999.9999"), "{error}");
    assert!(
        load_text(
            r#"{"examples": [{"const": 99999999999999.9999}], "maximum": 18446744073709551615}"#
        )
        .is_ok()
    );
}

#[test]
fn a_context_may_keep_its_digits() {
    let contract =
        Contract::from_schema(&json!({"qwed:constraints": ["self <= context::most"]})).unwrap();
    let context = Box::<RawValue>::validate_json(r#"{"most": 99999999999999.9999}"#).unwrap();
    let contract = contract.with_context(context);
    assert_eq!(
        ["99999999999999.9999", "100000000000000"].map(|json| contract.is(json)),
        [true, false]
    );
}
