//! A derived type against its own exported schema.

#![no_main]

use std::sync::LazyLock;

use qv::{Contract, Verified};
use qv_fuzz::Doc;
use serde_json::Value;

static LOADED: LazyLock<Contract<Value>> =
    LazyLock::new(|| Contract::from_schema(Doc::schema().as_value()).unwrap());

/// Whether there may be a number that an `f64` changes, which the two paths then read differently.
fn has_long_number(json: &[u8]) -> bool {
    let is_long = |word: &[u8]| {
        word.len() > 15 || (word.len() > 4 && word.iter().any(|byte| byte | 0x20 == b'e'))
    };
    json.split(|byte| !byte.is_ascii_digit() && !b".eE+-".contains(byte)).any(is_long)
}

libfuzzer_sys::fuzz_target!(|json: &[u8]| {
    let (typed, loaded) = (Doc::validate_json(json), LOADED.validate(json));
    match &typed {
        Ok(value) => value.verify().unwrap(),
        Err(found) => {
            assert!(!found.is_empty() && !found.to_string().contains("could not be read"))
        }
    }
    assert!(
        typed.is_ok() == loaded.is_valid() || has_long_number(json),
        "{typed:?}\n{}",
        loaded.issues()
    );
});
