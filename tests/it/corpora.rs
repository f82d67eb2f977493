//! Public test data, on the typed path.

use qv::Verified;
use serde_json::Value;

use crate::support::{corpus, parse, read};

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn json_test_suite() {
    #[derive(Verified)]
    struct Skips {}

    let mut count = 0;
    for entry in std::fs::read_dir(corpus("json-test-suite/test_parsing")).unwrap() {
        let path = entry.unwrap().path();
        let (name, json) =
            (path.file_name().unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
        let result = Value::validate_json(&json);
        // The standard leaves these to the reader.
        if name.starts_with("i_") {
            continue;
        }
        if name.starts_with("y_object_duplicated_key") {
            assert_eq!(result.as_ref().unwrap_err()[0].keyword, "duplicateKey");
        } else {
            assert_eq!(result.is_ok(), name.starts_with("y_"), "{name}: {result:?}");
        }
        // As the value of an unknown key, the same text goes through the code that only skips.
        assert_eq!(
            Skips::is_valid([b"{\"k\":[", &*json, b",0]}"].concat()),
            result.is_ok(),
            "{name}"
        );
        count += 1;
    }
    assert!(count >= 281, "only {count} cases");
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn formats() {
    macro_rules! formats {
        ($($name:literal),*) => {[$({
            #[derive(Verified)]
            struct Subject(#[qv(format = $name)] String);
            ($name, (|value| Subject::validate_value(value).is_ok()) as fn(&Value) -> bool)
        }),*]};
    }
    let formats = formats!(
        "date",
        "time",
        "date-time",
        "duration",
        "email",
        "hostname",
        "ipv4",
        "ipv6",
        "uri",
        "uri-reference",
        "uuid"
    );
    for (name, is_valid) in formats {
        let groups = parse(&read(corpus(&format!(
            "json-schema-test-suite/tests/draft2020-12/optional/format/{name}.json"
        ))));
        let mut count = 0;
        for group in groups.as_array().unwrap() {
            let decodes_punycode = group["description"].as_str().unwrap().contains("punycode");
            for case in
                group["tests"].as_array().unwrap().iter().filter(|case| case["data"].is_string())
            {
                if !(decodes_punycode && case["valid"] == false) {
                    assert_eq!(case["valid"], is_valid(&case["data"]), "{name}: {case}");
                    count += 1;
                }
            }
        }
        assert!(count >= 10, "{name} has only {count} cases");
    }
}

#[derive(Verified)]
#[invariant(transaction.subtotal == sum(items, |i| i.total_price))]
pub struct Receipt {
    transaction: Transaction,
    items: Vec<Item>,
}

#[derive(Verified)]
#[invariant(total == subtotal + tax + tip)]
struct Transaction {
    subtotal: f64,
    tax: f64,
    tip: f64,
    total: f64,
}

#[derive(Verified)]
#[invariant(total_price == quantity * unit_price)]
struct Item {
    quantity: f64,
    unit_price: f64,
    total_price: f64,
}

/// Checks that `validate` gives each receipt exactly its expected paths.
pub fn check_receipts(validate: impl Fn(&str) -> Option<qv::Violations>) {
    let (receipts, expected) =
        (read(corpus("receipts/receipts.jsonl")), read(corpus("receipts/expected.jsonl")));
    let mut valid = 0;
    for (receipt, expected) in receipts.lines().zip(expected.lines()) {
        let mut paths: Vec<_> =
            validate(receipt).into_iter().flatten().map(|violation| violation.path).collect();
        paths.sort();
        valid += usize::from(paths.is_empty());
        assert_eq!(Value::from(paths), parse(expected), "{receipt}");
    }
    assert_eq!((receipts.lines().count(), expected.lines().count(), valid), (1390, 1390, 502));
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn receipts() {
    check_receipts(|json| Receipt::validate_json(json).err());
}
