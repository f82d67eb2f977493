//! One verdict: each type of the zoo against the `jsonschema` crate, and against serde_json.

use std::any::type_name;
use std::fmt::Debug;

use qv::Verified;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::support::{oracle, schema};
use crate::zoo::{documents, for_each_type, shuffled};

/// serde refuses `2.0` for an integer, which is an integer to JSON Schema.
fn has_integral_float(value: &Value) -> bool {
    match value {
        Value::Number(number) => {
            number.is_f64() && number.as_f64().is_some_and(|float| float.fract() == 0.0)
        }
        Value::Array(items) => items.iter().any(has_integral_float),
        Value::Object(map) => map.values().any(has_integral_float),
        _ => false,
    }
}

fn agrees<T: Verified + DeserializeOwned + Debug + PartialEq>() {
    const COUNT: usize = 2_000;
    let (name, oracle, mut random, mut valid) =
        (type_name::<T>(), oracle::<T>(), fastrand::Rng::with_seed(3), 0);
    for document in documents(&schema::<T>(), COUNT) {
        let json = shuffled(&document, &mut random);
        let result = T::validate_json(&json);
        assert_eq!(result.is_ok(), oracle.is_valid(&document), "{name}: {json}\n{result:?}");
        let Ok(value) = result else { continue };
        valid += 1;
        assert_eq!(value.verify(), Ok(()), "{name}: {json}");
        if !has_integral_float(&document) {
            assert_eq!(
                serde_json::from_str::<T>(&json).map_err(|error| error.to_string()),
                Ok(value),
                "{name}: {json}"
            );
        }
    }
    assert!(
        (COUNT / 20..COUNT * 19 / 20).contains(&valid),
        "{name}: {valid} valid documents test only one side"
    );
}

#[test]
fn types_agree_with_their_schemas_and_with_serde() {
    for_each_type!(agrees);
}
