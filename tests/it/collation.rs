//! The type or the `format` of a string decides how rules compare it, and its content does not.

use qv::{Contract, Verified};
use serde_json::json;

use crate::support::{accepts, rejects};

#[derive(Verified)]
struct Length(#[qv(format = "duration")] String);

#[test]
fn durations_compare_by_length_wherever_the_format_stands() {
    #[derive(Verified)]
    #[invariant(wait < limit && limit <= "P2W")]
    #[invariant(unique(others) && !contains(others, wait))]
    #[invariant(all(steps, |step| default(step.takes, "PT0S") <= max(others)))]
    struct T {
        #[qv(format = "duration")]
        wait: String,
        limit: Length,
        #[qv(items(format = "duration"))]
        others: Vec<String>,
        steps: Vec<Step>,
    }
    #[derive(Verified)]
    struct Step {
        takes: Option<Length>,
    }
    let document = |wait, others: &[&str], takes| {
        json!({"wait": wait, "limit": "P10D", "others": others, "steps": [{"takes": takes}, {}]})
            .to_string()
    };
    accepts::<T>(&document("P9D", &["P1W", "PT9H"], "P7D"));
    rejects::<T>(&document("P2W", &["P1W"], "P1D"), &["$ invariant"]);
    rejects::<T>(&document("P1D", &["P1W", "P7D"], "P1D"), &["$ invariant"]);
    rejects::<T>(&document("P7D", &["P1W"], "P1D"), &["$ invariant"]);
    rejects::<T>(&document("P1D", &["P1W", "PT9H"], "P10D"), &["$ invariant"]);
}

#[test]
fn times_with_an_offset_compare_as_instants() {
    #[derive(Verified)]
    #[invariant(opens < closes)]
    struct T {
        #[qv(format = "time")]
        opens: String,
        #[qv(format = "time")]
        closes: String,
    }
    rejects::<T>(r#"{"opens": "08:00:00-05:00", "closes": "09:00:00Z"}"#, &["$.opens invariant"]);
    accepts::<T>(r#"{"opens": "10:00:00+02:00", "closes": "09:00:00Z"}"#);
}

#[test]
fn a_plain_string_is_read_in_the_format_of_the_other_side() {
    #[derive(Verified)]
    #[invariant(sent <= noted)]
    #[invariant(sent >= "2026-01-01", name = "by_code_point")]
    struct T {
        #[qv(format = "date-time")]
        sent: String,
        noted: String,
    }
    accepts::<T>(r#"{"sent": "2026-01-01T01:00:00+02:00", "noted": "2025-12-31T23:00:00Z"}"#);
    let found = rejects::<T>(
        r#"{"sent": "2026-01-01T01:00:00Z", "noted": "later"}"#,
        &["$.sent invariant"],
    );
    assert_eq!(found[0].issue_type, qv::IssueType::InvariantEvaluationError);
}

#[test]
#[cfg(feature = "chrono")]
fn zeros_at_the_end_of_a_local_time_do_not_count() {
    #[derive(Verified)]
    #[invariant(a == b && a == "09:00:00.5")]
    struct T {
        a: chrono::NaiveTime,
        b: chrono::NaiveTime,
    }
    accepts::<T>(r#"{"a": "09:00:00.50", "b": "09:00:00.5000"}"#);
}

#[test]
fn a_loaded_rule_finds_the_format_through_references_branches_and_hosts() {
    let rules = json!(["a == b"]);
    let duration = json!({"type": "string", "format": "duration"});
    let is_equal =
        |schema| Contract::from_schema(&schema).unwrap().is(r#"{"a": "P1W", "b": "P7D"}"#);
    for schema in [
        json!({"properties": {"a": {"$ref": "#/$defs/d"}}, "$defs": {"d": duration}, "qwed:constraints": rules}),
        json!({"properties": {"a": {"anyOf": [duration, {"type": "null"}]}}, "qwed:constraints": rules}),
        json!({"allOf": [{"properties": {"a": {"type": "string"}}}, {"additionalProperties": duration}], "qwed:constraints": rules}),
        json!({"properties": {"b": duration}, "if": true, "then": {"qwed:constraints": rules}}),
        json!({"properties": {"b": duration}, "$ref": "#/$defs/r", "$defs": {"r": {"qwed:constraints": rules}}}),
    ] {
        assert!(is_equal(schema.clone()), "{schema}");
    }
    for schema in [
        json!({"qwed:constraints": rules}),
        json!({"properties": {"c": duration}, "qwed:constraints": rules}),
        json!({"properties": {"a": {"anyOf": [duration, {"type": "string"}]}}, "qwed:constraints": rules}),
    ] {
        assert!(!is_equal(schema.clone()), "{schema}");
    }
}

#[test]
fn a_large_number_is_one_value_however_it_is_held() {
    let contract =
        Contract::from_schema(&json!({"qwed:constraints": ["unique(self, |x| number(x) * 1)"]}))
            .unwrap();
    for digits in [18, 21, 22, 38, 39, 45] {
        let whole = format!("1{}", "0".repeat(digits));
        for other in [format!("{whole}.0"), format!("1e{digits}"), format!("0.1e{}", digits + 1)] {
            assert!(!contract.is(json!([whole, other]).to_string()), "{other}");
        }
    }
}
