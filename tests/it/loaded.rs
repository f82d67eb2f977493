//! Schemas that are loaded at run time.

use std::collections::BTreeMap;

use qv::{Contract, Error, IssueType, Registry, Verified, verify_schema};
use serde_json::{Value, json};

use crate::limits::{Loose, Tagged, nested};
use crate::methods::Review;
use crate::support::{brief, loaded, on_small_stack};

#[track_caller]
fn faults(schema: Value, json: &str) -> Vec<String> {
    brief(Contract::from_schema(&schema).unwrap().validate(json).issues())
}

#[track_caller]
fn refusal(schema: Value) -> String {
    Contract::from_schema(&schema).unwrap_err().to_string()
}

#[test]
fn the_strict_matrix() {
    crate::contracts::strict_matrix(loaded::<crate::schema::Order>());
    let closed = json!({"additionalProperties": false});
    let is_valid =
        |value: Value, strict| verify_schema(&value, &closed, strict).unwrap().is_valid();
    assert_eq!(
        [
            is_valid(json!({"a": 1}), true),
            is_valid(json!({}), true),
            is_valid(json!({"a": 1}), false)
        ],
        [false, true, true]
    );
}

#[test]
fn uniqueness() {
    fn first(value: &impl serde::Serialize) -> IssueType {
        verify_schema(value, &json!({"type": "array", "uniqueItems": true}), true).unwrap().issues()
            [0]
        .issue_type
    }
    assert_eq!(first(&[1, 2, 2, 3]), IssueType::UniquenessViolation);
    assert_eq!(first(&[f64::NAN, f64::NAN]), IssueType::UniquenessValidationError);
    assert_eq!(
        first(&[BTreeMap::from([((1, 2), 3)]), BTreeMap::new()]),
        IssueType::UniquenessValidationError
    );
}

#[test]
fn what_json_cannot_hold_never_passes() {
    #[derive(serde::Serialize)]
    enum Reading {
        Celsius { value: Option<f32> },
    }
    let verdict =
        verify_schema(&[Reading::Celsius { value: Some(f32::INFINITY) }], &json!({}), true)
            .unwrap();
    assert_eq!(brief(verdict.issues()), ["$[0].Celsius.value type"]);
    assert!(
        verify_schema(
            &json!({"n": 1.5, "big": u64::MAX}),
            &json!({"additionalProperties": {"type": "number"}}),
            true
        )
        .unwrap()
        .is_valid()
    );
    let raw = serde_json::value::RawValue::from_string("[1, 1]".to_owned()).unwrap();
    assert_eq!(
        brief(verify_schema(&raw, &json!({"uniqueItems": true}), true).unwrap().issues()),
        ["$ uniqueItems"]
    );
    let deep = (0..300).fold(Value::Null, |inner, _| Value::Array(vec![inner]));
    assert_eq!(verify_schema(&deep, &json!({}), true).unwrap().issues()[0].keyword, "limit");
}

#[test]
fn duplicate_keys_and_long_numbers_are_judged_as_written() {
    assert_eq!(
        faults(json!({"required": ["b"]}), r#"{"a":[{"k":1,"k":1}]}"#),
        ["$.a[0].k duplicateKey", "$.b required"]
    );
    assert_eq!(faults(json!({"type": "integer"}), "3.0000000000000000001"), ["$ type"]);
    assert_eq!(faults(json!({"maximum": 1}), "1.00000000000000000001"), ["$ maximum"]);
    assert_eq!(faults(json!({}), "[1e400]"), ["$[0] maximum"]);
    assert_eq!(
        faults(json!({"qwed:constraints": ["a != b"]}), r#"{"a":0.10000000000000000001,"b":0.1}"#),
        [""; 0]
    );
}

#[test]
fn older_drafts_go_by_their_schema_keyword() {
    let draft4 = json!({"$schema": "http://json-schema.org/draft-04/schema#", "items": [{"minimum": 1, "exclusiveMinimum": true}, {"type": "integer"}], "additionalItems": false});
    assert_eq!(faults(draft4.clone(), "[1,2,3]"), ["$[0] exclusiveMinimum", "$[2] not"]);
    assert_eq!(faults(draft4, "[2,2.0]"), ["$[1] type"]);
    let draft7 = json!({
        "$schema": "http://json-schema.org/draft-07/schema#", "dependencies": {"a": ["b"]}, "prefixItems": [false],
        "properties": {"a": {"$ref": "#/definitions/a", "maximum": 0, "qwed:constraints": ["self != 7"]}}, "definitions": {"a": {"minimum": 5}}
    });
    assert_eq!(faults(draft7.clone(), r#"{"a":1}"#), ["$.a minimum", "$.b required"]);
    assert_eq!(faults(draft7, r#"{"a":7,"b":0}"#), ["$.a invariant"]);
}

#[test]
fn rules_run_at_any_depth_and_only_on_the_branch_that_matched() {
    let ruled = json!({"type": "number", "qwed:constraints": ["self > 0"]});
    let cases = [
        (json!({"patternProperties": {"^a": ruled}}), r#"{"ab":0,"b":0}"#, "$.ab"),
        (
            json!({"properties": {"a": {}}, "unevaluatedProperties": ruled}),
            r#"{"a":0,"b":0}"#,
            "$.b",
        ),
        (json!({"prefixItems": [{}], "unevaluatedItems": ruled}), "[0,0]", "$[1]"),
        (json!({"contains": ruled}), r#"["a",0]"#, "$[1]"),
        (
            json!({"items": {"oneOf": [{"type": "string", "qwed:constraints": ["len(self) > 0"]}, ruled]}}),
            r#"["a",0]"#,
            "$[1]",
        ),
        (json!({"items": {"if": {"maximum": -5}, "else": ruled}}), "[-9,0]", "$[1]"),
        (
            json!({"dependentSchemas": {"a": {"allOf": [{"properties": {"b": ruled}}]}}}),
            r#"{"a":0,"b":0}"#,
            "$.b",
        ),
        (
            json!({"$ref": "list", "$defs": {
                "item": {"$dynamicAnchor": "item", "allOf": [ruled]},
                "list": {"$id": "list", "items": {"$dynamicRef": "#item"}, "$defs": {"any": {"$dynamicAnchor": "item"}}}
            }}),
            "[1,0]",
            "$[1]",
        ),
    ];
    for (schema, json, path) in cases {
        assert_eq!(faults(schema, json), [format!("{path} invariant")], "{json}");
    }
}

#[test]
fn a_bad_rule_is_refused_with_its_position() {
    let with = |rule: Value| {
        let line = json!({"type": "object", "properties": {"price": {"type": "number"}}, "additionalProperties": false});
        refusal(
            json!({"$defs": {"unused": {"properties": {"items": {"type": ["array", "null"], "items": {"anyOf": [line, {"type": "null"}]}}}, "qwed:constraints": ["true", rule]}}}),
        )
    };
    let cases = [
        (json!("total == "), "expected a value, at column 10"),
        (json!("total = 1"), "write `==`, at column 7"),
        (json!("summ(items) > 0"), "unknown function `summ`, at column 1"),
        (json!("1 < a < 3"), "comparisons cannot be chained"),
        (json!("round(a) > 0"), "takes 2 argument(s), not 1"),
        (json!("a + 1"), "expected a condition"),
        (json!("1e999999999 > a"), "overlong number, at column 1"),
        (json!("0 < sum(items, |i| i.cost)"), "no field `cost` there, at column 20"),
        (json!(nested("(", "true", ")", 5_000)), "nests deeper"),
        (json!(format!("{} > 0", ["1"; 2_000].join("+"))), "nests deeper"),
        (json!("!".repeat(1_000_000)), "longer than"),
        (json!({"rule": "true", "tolerance": "0.1"}), "bad option `tolerance`"),
        (json!({"rule": "true", "pointer": "total"}), "not a JSON pointer"),
    ];
    for (rule, cause) in cases {
        let message = with(rule);
        assert!(
            message.starts_with("bad schema at #/$defs/unused/qwed:constraints/1: ")
                && message.contains(cause),
            "{message}"
        );
    }
}

#[test]
fn a_broken_schema_is_refused() {
    assert!(
        refusal(json!({"properties": {"a": {"type": "text"}}}))
            .starts_with(r#"bad schema at #/properties/a/type: "text" is not one of "array""#)
    );
    assert!(refusal(json!({"pattern": "("})).contains("pattern"));
    assert!(refusal(json!({"anyOf": [{"$ref": "#"}]})).contains("refers back to itself"));
    assert!(refusal(json!({"qwed:constraints": "a > 0"})).contains("expected a list"));
    assert!(refusal(json!({"not": {"qwed:constraints": ["a > 0"]}})).contains("would never run"));
    assert!(
        refusal((0..300).fold(json!({}), |inner, _| json!({"items": inner}))).contains("nesting")
    );
}

#[test]
fn a_rule_that_cannot_be_evaluated_is_a_violation() {
    let contract =
        Contract::from_schema(&json!({"qwed:constraints": ["total == sum(items)"]})).unwrap();
    for (json, cause) in [
        ("{}", "`total` is missing or null"),
        (r#"{"total":1,"items":["1"]}"#, "must be a number, found string"),
        (r#"{"total":"0","items":[]}"#, "cannot be compared"),
    ] {
        let found = contract.instantiate(json).unwrap_err();
        assert!(
            found[0].issue_type == IssueType::InvariantEvaluationError
                && found[0].message.contains(cause),
            "{found}"
        );
    }
}

#[test]
fn methods_warn_that_they_did_not_run() {
    let verdict =
        loaded::<Vec<Review>>().validate(r#"[{"stars":5,"body":""},{"stars":5,"body":""}]"#);
    assert!(verdict.is_valid());
    assert_eq!(
        verdict.issues()[0].to_string(),
        "$[0]: the invariant 'five_stars_are_explained' is Rust code, and did not run"
    );
    assert_eq!(verdict.issues().len(), 2);
}

#[test]
fn a_reference_reaches_neither_the_network_nor_other_files() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}/schema.json", listener.local_addr().unwrap());
    assert!(refusal(json!({"$ref": url})).contains("qv fetches nothing"));
    assert!(Contract::from_schema(&json!({"$schema": url})).is_err());
    assert!(listener.accept().is_err());

    let (inside, outside) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let secret = outside.path().join("secret.json");
    std::fs::write(&secret, "{}").unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(&secret, inside.path().join("link.json")).unwrap();
    for reference in [
        format!("file://{}", secret.display()),
        secret.display().to_string(),
        "link.json".to_owned(),
    ] {
        std::fs::write(inside.path().join("a.json"), json!({"$ref": reference}).to_string())
            .unwrap();
        assert!(
            matches!(Registry::new().load_dir(inside.path()), Err(Error::File { .. })),
            "{reference}"
        );
    }
}

#[test]
fn a_registry_resolves_references_and_changes_rules_by_id() {
    let (mut registry, line) = (
        Registry::new(),
        json!({"$id": "https://x.example/line/1.0.0", "qwed:constraints": [{"rule": "n > 0", "name": "positive"}]}),
    );
    registry.add::<Review>().unwrap();
    assert!(registry.load(&line).is_ok() && registry.load(&line).is_ok());
    assert!(matches!(
        registry.load(&json!({"$id": "https://x.example/line/1.0.0"})),
        Err(Error::Conflict(_))
    ));
    let page = registry.load(&json!({"prefixItems": [{"$ref": "https://x.example/line/1.0.0"}, {"$ref": Review::schema().get("$id")}]})).unwrap();
    let errors = || {
        brief(&Vec::from_iter(
            page.validate(r#"[{"n":0},{"stars":1,"body":""}]"#)
                .issues()
                .iter()
                .filter(|issue| issue.is_error())
                .cloned(),
        ))
    };

    assert_eq!(errors(), ["$[0].n invariant"]);
    assert!(registry.remove_invariant("https://x.example/line/1.0.0", "positive").unwrap());
    assert!(errors().is_empty() && !page.schema().to_value().to_string().contains("n > 0"));
    registry
        .add_invariant("https://x.example/line/1.0.0", "odd", "/n", |line: &Value| line["n"] == 1)
        .unwrap();
    registry
        .add_invariant(
            "https://shop.example/schemas/review/1.0.0",
            "kind",
            "",
            |review: &Review| review.stars > 1,
        )
        .unwrap();
    assert_eq!(errors(), ["$[0].n invariant", "$[1] invariant"]);
}

#[test]
fn recursive_unions_take_neither_exponential_time_nor_much_stack() {
    on_small_stack(|| {
        assert!(loaded::<Loose>().is(nested(r#"{"next":"#, r#""end""#, r#","c":1}"#, 128)));
        let found = loaded::<Loose>()
            .instantiate(nested(r#"{"next":"#, "1", r#","c":1}"#, 128))
            .unwrap_err();
        assert_eq!((found.len(), &found[0].pointer), (1, &"/next".repeat(128)));
        for leaf in [r#"{"op":"Not"}"#, r#"{"op":"Other"}"#] {
            let json = nested(r#"{"next":"#, leaf, r#","op":"Not"}"#, 127);
            assert_eq!(
                loaded::<Tagged>().instantiate(&json).unwrap_err(),
                crate::support::violations::<Tagged>(&json)
            );
        }
        let mut chain: BTreeMap<_, _> = (0..2_000)
            .map(|n| (format!("d{n}"), json!({"$ref": format!("#/$defs/d{}", n + 1)})))
            .collect();
        chain.insert("d2000".to_owned(), json!({"items": {"$ref": "#"}}));
        assert_eq!(
            faults(json!({"$ref": "#/$defs/d0", "$defs": chain}), &nested("[", "", "]", 100)),
            ["$ limit"]
        );
        assert!(
            Contract::from_schema(&(0..126).fold(json!({}), |inner, _| json!({"items": inner})))
                .unwrap()
                .is(nested("[", "", "]", 128))
        );
    });
}

#[test]
fn patterns_with_lookaround_and_further_formats_are_asserted() {
    assert_eq!(
        faults(
            json!({"prefixItems": [{"pattern": "^(?!admin)"}, {"format": "json-pointer"}, {"format": "int64"}]}),
            r#"["admin","a","a"]"#
        ),
        ["$[0] pattern", "$[1] format"]
    );
}
