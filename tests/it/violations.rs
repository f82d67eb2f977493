//! What a violation says, and the views of a list of them.

use std::collections::BTreeMap;

use qv::{IssueType, Verified};
use serde_json::{json, to_value};

use crate::support::{accepts, rejects, typed_rejects, violations};

#[derive(Debug, Verified)]
#[invariant(total == sum(items))]
struct Bill {
    items: Vec<u32>,
    total: u32,
}

#[derive(Debug, Verified)]
#[serde(deny_unknown_fields)]
struct User {
    #[qv(min_length = 1)]
    name: String,
}

#[derive(Debug, Verified)]
#[invariant(age < 0)]
struct Account {
    user: User,
    age: u8,
    #[qv(format = "uri")]
    home: String,
}

#[test]
fn a_wrong_total_shows_both_sides() {
    assert_eq!(accepts::<Bill>(r#"{"items":[10,20],"total":30}"#).total, 30);
    let found = rejects::<Bill>(r#"{"items":[10,20],"total":300}"#, &["$.total invariant"]);
    let expected = json!([{
        "path": "$.total", "pointer": "/total", "keyword": "invariant", "issue_type": "math_verification_failed",
        "severity": "ERROR", "expected": "total == sum(items)", "received": "300",
        "message": "total (300) != sum(items) (30)", "invariant": "total == sum(items)"
    }]);
    assert_eq!(to_value(&found).unwrap(), expected);
    assert_eq!(found.to_string(), "$.total: total (300) != sum(items) (30)");
}

#[test]
fn an_extra_key_is_reported_at_its_own_path() {
    let found = rejects::<Account>(
        r#"{"user":{"name":"a","role":"admin"},"age":1,"home":"a:b"}"#,
        &["$.user.role additionalProperties"],
    );
    assert_eq!(found[0].message, "Additional property 'role' not allowed");
    assert_eq!(
        (found[0].issue_type, found[0].pointer.as_str()),
        (IssueType::AdditionalProperty, "/user/role")
    );
}

#[test]
fn faults_of_structure_come_in_document_order_and_without_invariants() {
    let found = rejects::<Account>(
        r#"{"home":"no uri","age":"3","user":{}}"#,
        &["$.home format", "$.age type", "$.user.name required"],
    );
    let expected = "$.home: must match format 'uri' (received \"no uri\")\n\
                    $.age: expected integer, found string (received \"3\")\n\
                    $.user.name: Required property 'name' is missing";
    assert_eq!(found.to_string(), expected);
    let types: Vec<_> = found.iter().map(|violation| violation.issue_type.as_str()).collect();
    assert_eq!(types, ["format_violation", "type_mismatch", "missing_required"]);
}

#[test]
fn views_summarise() {
    let found = violations::<Vec<User>>(r#"[{"name":""},{},{"name":""}]"#);
    let aggregate = json!({"count": 3, "keywords": ["minLength", "required"], "paths": ["$[0].name", "$[1].name", "$[2].name"]});
    assert_eq!(to_value(found.aggregate()).unwrap(), aggregate);
    let report = json!({
        "type": "urn:qv:problem:output-validation-failed", "title": "Output validation failed", "status": 422,
        "detail": "The document has 3 violations.", "errors": found
    });
    assert_eq!(to_value(found.report()).unwrap(), report);
}

#[test]
fn odd_keys_are_quoted_in_paths_and_escaped_in_pointers() {
    let found = rejects::<BTreeMap<String, u8>>(
        r#"{"odd key":"","a/~b":"","7":""}"#,
        &[r#"$["odd key"] type"#, r#"$["a/~b"] type"#, r#"$["7"] type"#],
    );
    assert_eq!(found[1].pointer, "/a~1~0b");
}

#[test]
fn received_is_cut_on_a_character_boundary() {
    let found = violations::<u8>(format!("\"{}\"", "é".repeat(500)));
    assert_eq!(found[0].received, format!("\"{}…", "é".repeat(59)));
}

#[test]
fn hostile_text_prints_as_text() {
    let printed =
        violations::<User>(r#"{"name":["\u001b[2J\u202e"],"\u001b]0;x\u0007\n\u009b":1}"#)
            .to_string();
    assert_eq!(printed.lines().count(), 2);
    assert!(printed.chars().all(|c| c == '\n' || c.is_ascii_graphic() || c == ' '), "{printed:?}");
}

#[test]
fn spans_point_into_the_document() {
    let json = r#"{"age": [1, 2], "user": {"role": 1}, "age": 3, "home": "a:b"}"#;
    let expected = [
        "$.age type",
        "$.user.role additionalProperties",
        "$.user.name required",
        "$.age duplicateKey",
    ];
    let spans: Vec<_> = typed_rejects::<Account>(json, &expected)
        .iter()
        .map(|violation| violation.span(json))
        .collect();
    assert_eq!(spans, [8..14, 25..31, 24..35, 37..42]);
    assert_eq!(violations::<Account>("[1, é]")[0].span("[1, é]"), 4..6);
}

#[test]
fn parsed_json_gets_the_same_verdict() {
    assert!(Bill::validate_value(&json!({"items": [1.0, 2], "total": 3})).is_ok());
    assert_eq!(
        Bill::validate_value(&json!({"items": [1], "total": 3})).unwrap_err(),
        violations::<Bill>(r#"{"items":[1],"total":3}"#)
    );
    assert!(Bill::is_valid(br#"{"items":[],"total":0}"#) && !Bill::is_valid("{}"));
}
