//! Invariants that are methods.

use std::collections::HashMap;

use qv::{IssueType, Verified};
use serde_json::json;

use crate::support::{accepts, schema, typed_rejects};

#[derive(Clone, Debug, Verified)]
#[qv(id = "https://shop.example/schemas/review/1.0.0")]
pub struct Review {
    #[qv(minimum = 1, maximum = 5)]
    pub stars: u8,
    #[serde(rename = "body")]
    pub text: String,
}

#[qv::invariants]
impl Review {
    /// Five stars need a reason.
    #[invariant(at = text)]
    fn five_stars_are_explained(&self) -> Result<(), String> {
        match self.text.chars().count() {
            length @ ..50 if self.stars == 5 => {
                Err(format!("five stars need 50 characters, not {length}"))
            }
            _ => Ok(()),
        }
    }

    #[invariant(name = "no_shouting")]
    fn is_calm(&self) -> bool {
        assert!(self.text != "boom", "the text exploded");
        !self.text.ends_with('!')
    }

    #[cfg(any())]
    #[invariant]
    fn compiled_out(&self) -> bool {
        false
    }
}

#[test]
fn a_method_fails_at_its_place_with_its_message() {
    accepts::<Review>(r#"{"stars":4,"body":"Good"}"#);
    let found = typed_rejects::<Review>(
        r#"{"stars":5,"body":"Good!"}"#,
        &["$.body invariant", "$ invariant"],
    );
    assert_eq!(
        (found[0].pointer.as_str(), found[0].issue_type),
        ("/body", IssueType::InvariantViolation)
    );
    assert_eq!(found[0].expected, "Five stars need a reason.");
    assert_eq!(
        found.to_string(),
        "$.body: five stars need 50 characters, not 5\n$: no_shouting does not hold"
    );
}

#[test]
fn a_panic_is_a_violation() {
    let found = typed_rejects::<Review>(r#"{"stars":1,"body":"boom"}"#, &["$ invariant"]);
    assert_eq!(
        (found[0].issue_type, found[0].message.as_str()),
        (IssueType::InvariantEvaluationError, "no_shouting panicked: the text exploded")
    );
}

#[test]
fn methods_run_when_nested_and_hash_maps_report_in_one_order() {
    let bad = r#"[{"stars":5,"body":""}]"#;
    let json = format!(r#"{{"c":{bad},"a":{bad},"d":{bad},"b":{bad}}}"#);
    typed_rejects::<HashMap<String, Vec<Review>>>(
        &json,
        &[
            "$.a[0].body invariant",
            "$.b[0].body invariant",
            "$.c[0].body invariant",
            "$.d[0].body invariant",
        ],
    );
    assert!(Review { stars: 5, text: String::new() }.verify().is_err());
}

#[test]
fn the_schema_lists_methods() {
    let expected = json!([{"name": "five_stars_are_explained", "description": "Five stars need a reason."}, {"name": "no_shouting"}]);
    assert_eq!(schema::<Review>()["qv:methods"], expected);
}

#[test]
fn methods_of_a_generic_type_run_in_generic_code() {
    #[derive(Verified)]
    struct Pair<T: PartialOrd> {
        low: T,
        high: T,
    }
    #[qv::invariants]
    impl<T: PartialOrd> Pair<T> {
        #[invariant(at = high)]
        fn is_ordered(&self) -> bool {
            self.low <= self.high
        }
    }
    fn generic<T: Verified + PartialOrd>(json: &str) -> bool {
        Vec::<Pair<T>>::is_valid(json)
    }
    assert!(
        generic::<u8>(r#"[{"low":1,"high":2}]"#)
            && !generic::<String>(r#"[{"low":"b","high":"a"}]"#)
    );
}
