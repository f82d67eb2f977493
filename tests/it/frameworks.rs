//! What a framework gets: `qv::Deserialize`, and the schema behind `JsonSchema`.

#![allow(dead_code)]

use qv::Verified;
use schemars::schema_for;
use serde_json::json;

#[derive(Debug, qv::Deserialize, Verified)]
#[invariant(total == sum(lines, |line| line.cents), message = "add the lines")]
#[invariant(len(lines) <= most, at = most)]
struct Bill<N> {
    lines: Vec<Line>,
    /// In cents.
    total: u64,
    most: usize,
    note: Option<N>,
}

#[derive(Debug, Verified)]
#[invariant(cents > 0)]
struct Line {
    #[serde(alias = "amount")]
    cents: u64,
    text: Option<String>,
}

#[qv::invariants]
impl Line {
    /// The text is in English.
    #[invariant(at = text)]
    fn is_english(&self) -> bool {
        self.text.as_ref().is_none_or(|text| text.is_ascii())
    }
}

#[test]
fn the_error_has_every_violation_and_not_the_number_that_would_fit() {
    let bill = json!({"lines": [{"cents": 1200}, {"cents": 34}], "total": 5, "most": 1});
    let error = serde_json::from_value::<Bill<u8>>(bill).unwrap_err().to_string();
    assert!(error.contains("- $.total: expected `total == sum(lines, |line| line.cents)` to hold (add the lines), received 5\n"), "{error}");
    assert!(error.contains("- $.most: ") && !error.contains("1234"), "{error}");
}

#[test]
fn it_checks_inside_types_that_serde_derives() {
    #[derive(serde::Deserialize)]
    #[serde(tag = "tool")]
    enum Call {
        Pay {
            #[serde(flatten)]
            bill: Bill<()>,
        },
    }

    let read = |total: u8| {
        serde_json::from_value::<Vec<Call>>(
            json!([{"tool": "Pay", "lines": [], "total": total, "most": 0}]),
        )
        .is_ok()
    };
    assert_eq!([read(0), read(1)], [true, false]);
}

#[test]
fn rules_are_worded_at_fields() {
    let schema = schema_for!(Bill<u8>).to_value();
    let words = |pointer: &str| schema.pointer(&format!("{pointer}/description")).unwrap();
    assert_eq!(
        words("/properties/total"),
        "In cents.\nRule: total == sum(lines, |line| line.cents) (otherwise: add the lines)"
    );
    assert_eq!(words("/properties/most"), "Rule: len(lines) <= most");
    assert_eq!(words("/$defs/Line/properties/cents"), "Rule: cents > 0");
    assert_eq!(words("/$defs/Line/properties/text"), "Rule: The text is in English.");
}

#[test]
fn only_a_type_that_does_not_check_itself_has_extension_keywords() {
    let strict = schema_for!(Bill<u8>).to_value().to_string();
    assert!(
        ["qv:", "qwed:", "18446744073709551615"].iter().all(|text| !strict.contains(text)),
        "{strict}"
    );

    let kept = schema_for!(Line).to_value();
    assert_eq!(kept["qwed:constraints"], json!(["cents > 0"]));
    assert_eq!(kept["qv:methods"], Line::schema().as_value()["qv:methods"]);
}
