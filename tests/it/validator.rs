//! The one validator of loaded schemas: against `jsonschema`, against itself, and on hostile input.

use qv::{Contract, IssueType};
use serde_json::{Value, json};

use crate::generated::Generator;
use crate::limits::nested;
use crate::support::{brief, on_small_stack, parse};

const SCHEMAS: u64 = 1_500;
const DOCUMENTS: usize = 30;

#[track_caller]
fn contract(schema: &Value) -> Contract<Value> {
    Contract::from_schema(schema).unwrap_or_else(|error| panic!("{schema}: {error}"))
}

#[track_caller]
fn refusal(schema: Value) -> String {
    Contract::from_schema(&schema).unwrap_err().to_string()
}

#[track_caller]
fn assert_both_sides_are_tested(valid: usize) {
    let all = SCHEMAS as usize * DOCUMENTS;
    assert!((all / 5..all * 4 / 5).contains(&valid), "{valid} of {all} are valid");
}

#[test]
fn generated_schemas_get_the_verdicts_of_jsonschema() {
    let mut valid = 0;
    for seed in 0..SCHEMAS {
        let mut generator = Generator::new(seed);
        let schema = generator.schema();
        let (contract, oracle) = (contract(&schema), jsonschema::validator_for(&schema).unwrap());
        for _ in 0..DOCUMENTS {
            let document = generator.document(3);
            let json = generator.respelled(&document);
            let expected = oracle.is_valid(&document);
            assert_eq!(contract.is(&json), expected, "{schema}\n{json}");
            assert_eq!(contract.validate(&json).issues().is_empty(), expected, "{schema}\n{json}");
            valid += usize::from(expected);
        }
    }
    assert_both_sides_are_tested(valid);
}

#[test]
fn a_verdict_with_rules_survives_shuffled_keys_and_respelled_numbers() {
    let (mut valid, mut broken_rules) = (0, 0);
    for seed in 0..SCHEMAS {
        let mut generator = Generator { has_rules: true, ..Generator::new(seed) };
        let schema = generator.schema();
        let strict = contract(&schema);
        let lenient = strict.clone().strict(false);
        for _ in 0..DOCUMENTS {
            let document = generator.document(3);
            let (plain, other) = (document.to_string(), generator.respelled(&document));
            let verdict = strict.validate(&plain);
            assert_eq!(strict.is(&other), verdict.is_valid(), "{schema}\n{plain}\n{other}");
            let tolerant = lenient.validate(&plain);
            assert_eq!(lenient.is(&other), tolerant.is_valid(), "{schema}\n{plain}\n{other}");
            // Leniency makes a document valid only by a warning, and makes none invalid.
            assert_eq!(verdict.is_valid(), tolerant.issues().is_empty(), "{schema}\n{plain}");
            valid += usize::from(verdict.is_valid());
            broken_rules +=
                usize::from(verdict.issues().iter().any(|issue| issue.keyword == "invariant"));
        }
    }
    assert_both_sides_are_tested(valid);
    assert!(broken_rules > 1_000, "{broken_rules}");
}

#[test]
fn reported_cases() {
    for case in parse(include_str!("../cases/schemas.json"))["cases"].as_array().unwrap() {
        let name = &case["name"];
        let Ok(contract) = Contract::from_schema(&case["schema"]) else {
            assert!(case["refused"] == true || case["never_valid"].is_array(), "{name}");
            continue;
        };
        assert!(case["refused"] != true, "{name}");
        let verdicts = |key: &str| {
            Vec::from_iter(
                case[key]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .map(|json| contract.is(json.as_str().unwrap())),
            )
        };
        assert!(!verdicts("valid").contains(&false), "{name}");
        assert!(
            !verdicts("invalid").contains(&true) && !verdicts("never_valid").contains(&true),
            "{name}"
        );
        assert!(verdicts("alike").windows(2).all(|pair| pair[0] == pair[1]), "{name}");
    }
}

/// Each of these would take longer than anyone waits, if any walk were exponential.
#[test]
fn no_way_through_a_schema_is_taken_twice() {
    on_small_stack(|| {
        let rule = json!(["present(self)"]);
        let twice = |keyword: &str| {
            let branch = |most: u8| json!({"type": "array", "items": {"$ref": "#"}, "minItems": most, "unevaluatedItems": false, "qwed:constraints": rule});
            json!({"anyOf": [{"type": "number"}, {keyword: [branch(2), branch(0)]}]})
        };
        for (keyword, is_valid) in [("anyOf", true), ("oneOf", true), ("allOf", false)] {
            for contract in [true, false].map(|strict| contract(&twice(keyword)).strict(strict)) {
                assert_eq!(
                    contract.validate(nested("[", "1e0", "]", 100)).is_valid(),
                    is_valid,
                    "{keyword}"
                );
                assert!(
                    contract
                        .validate(nested("[", "null", "]", 100))
                        .issues()
                        .iter()
                        .all(|issue| issue.keyword != "limit")
                );
                assert!(!contract.is(nested("[", "null", "]", 100)));
            }
        }

        for keyword in ["allOf", "anyOf", "oneOf"] {
            let level = |level: usize| {
                let next = json!({"$ref": format!("#/$defs/{}", level + 1)});
                let schema = if level == 60 {
                    json!({"type": "string", "qwed:constraints": rule})
                } else {
                    json!({keyword: [next, next]})
                };
                (level.to_string(), schema)
            };
            let doubling = contract(
                &json!({"$ref": "#/$defs/0", "$defs": Value::from_iter((0..=60).map(level))}),
            );
            assert_eq!(doubling.is(r#""a""#), keyword != "oneOf");
            assert_eq!(doubling.validate("1").issues()[0].keyword, "type");
        }

        let inline = (0..25).fold(json!({"type": "number"}), |inner, _| {
            json!({"anyOf": [{"properties": {"a": inner}}], "unevaluatedProperties": false})
        });
        assert!(contract(&inline).is(nested(r#"{"a":"#, "1", "}", 25)));
        assert_eq!(
            contract(&inline).validate(nested(r#"{"a":"#, "null", "}", 25)).issues().len(),
            1
        );
    });
}

#[test]
fn a_match_that_cannot_be_finished_is_a_limit_wherever_it_is() {
    let pattern = r"^(?=(a|aa)+\1b|.*secret)";
    let text = json!(format!("{} secret", "a".repeat(60)));
    let object = json!({text.as_str().unwrap(): 1});
    for (schema, document) in [
        (json!({"not": {"pattern": pattern}}), &text),
        (json!({"if": {"pattern": pattern}, "then": false}), &text),
        (json!({"oneOf": [{"pattern": pattern}, true]}), &text),
        (json!({"patternProperties": {pattern: false}}), &object),
    ] {
        let verdict = contract(&schema).validate(document.to_string());
        assert_eq!(brief(verdict.issues()), ["$ limit"], "{schema}");
        assert!(verdict.issues()[0].message.contains("backtracking"));
    }
}

#[test]
fn patterns_beyond_linear_time_keep_their_meaning() {
    for (pattern, matching, other) in [
        (r"^(?<quote>['x]).*\k<quote>$", "'a'", "'ax"),
        (r"^(a+?)\1$", "aaaa", "aaa"),
        (r"(?<!\d)\bpx\b", "é px", "pxs"),
        (r"^(?=\d)\w+$", "1a", "٣a"),
        (r"(?i)^abc\z", "ABC", "ABCD"),
        (r"^{{.+}}$", "{{a}}", "{a}"),
    ] {
        let contract = contract(&json!({"pattern": pattern}));
        assert!(
            contract.is(json!(matching).to_string()) && !contract.is(json!(other).to_string()),
            "{pattern}"
        );
    }
}

#[test]
fn further_formats_agree_with_jsonschema() {
    let texts = [
        "",
        "a",
        "/a~0",
        "/a~2",
        "0#",
        "01",
        "2/a",
        "http://é.example/ü?q#f",
        "//é/%",
        "a b",
        "(",
        "[b",
        "^a+$",
        "{a,b:3}/{+c*}",
        "{a",
        "{a:0}",
        "x} (",
        "%4g",
    ];
    for format in
        ["iri", "iri-reference", "json-pointer", "relative-json-pointer", "regex", "uri-template"]
    {
        let schema = json!({"format": format});
        let oracle = jsonschema::options().should_validate_formats(true).build(&schema).unwrap();
        for text in texts.map(Value::from) {
            assert_eq!(
                contract(&schema).is(text.to_string()),
                oracle.is_valid(&text),
                "{format}: {text}"
            );
        }
    }
}

#[test]
fn an_unknown_key_does_not_tell_the_branches_of_one_of_apart() {
    let closed = |key: &str| json!({"properties": {key: {}}, "additionalProperties": false});
    let lenient = contract(&json!({"oneOf": [closed("a"), closed("b")]})).strict(false);
    assert!(!lenient.is("{}") && !lenient.is(r#"{"x":1}"#));
    assert_eq!(brief(lenient.validate(r#"{"x":1,"b":1}"#).issues()), ["$.x additionalProperties"]);
    assert!(lenient.is(r#"{"x":1,"b":1}"#));
}

#[test]
fn a_default_that_fits_no_branch_does_not_slip_past_their_rules() {
    let branch = |tag: &str| json!({"type": "object", "properties": {"t": {"const": tag}}, "required": ["t"], "qwed:constraints": ["false"]});
    let schema = json!({"properties": {"a": {"anyOf": [branch("x"), branch("y")], "default": {}}}});
    assert_eq!(
        contract(&schema).validate("{}").issues()[0].issue_type,
        IssueType::InvariantEvaluationError
    );
}

#[test]
fn rules_that_would_mean_something_else_are_refused() {
    let ruled = json!({"qwed:constraints": ["a > 1"]});
    let reference = json!({"properties": {"b": {"$ref": "#/$defs/ruled"}}});
    assert!(
        refusal(json!({"not": reference, "$defs": {"ruled": ruled}}))
            .contains("#/$defs/ruled: a rule under `not`")
    );
    assert!(
        refusal(json!({"if": {"anyOf": [ruled]}, "then": false})).contains("a rule under `if`")
    );
}

#[test]
fn an_unknown_extension_keyword_is_refused_with_advice() {
    for (keyword, meant) in [
        ("qv:constraints", "qwed:constraints"),
        ("qwed:constraint", "qwed:constraints"),
        ("QV:rules", "qwed:constraints"),
        ("qwed:methods", "qv:methods"),
        ("qv:alias", "qv:aliases"),
    ] {
        let draft7 = "http://json-schema.org/draft-07/schema#";
        let message =
            refusal(json!({"$schema": draft7, "properties": {"a": {"$ref": "#", keyword: []}}}));
        assert_eq!(
            message,
            format!(
                "bad schema at #/properties/a/{keyword}: unknown keyword `{keyword}`; did you mean `{meant}`?"
            )
        );
    }
    assert!(qv::from_jtd(&json!({"metadata": {"qv:constraints": ["false"]}})).is_err());
    assert!(refusal(json!({"qv:aliases": ["a"]})).contains("expected an object of strings"));
    assert!(contract(&json!({"properties": {"qv:constraints": {"type": "null"}}})).is("{}"));
}

#[test]
fn every_schema_that_is_reached_meets_its_own_meta_schema() {
    let hidden = json!({"$ref": "#/components/a", "components": {"a": {"minimum": "1"}}});
    assert!(refusal(hidden).starts_with("bad schema at #/components/a/minimum: expected number"));

    let old = json!({"$schema": "http://json-schema.org/draft-04/schema#", "id": "urn:old", "minimum": 1, "exclusiveMinimum": true});
    assert!(!contract(&json!({"items": old})).is("[1]"));

    let mut registry = qv::Registry::new();
    registry.add_reference("urn:other", json!({"properties": {"a": {"required": true}}}));
    let error = registry.load(&json!({"$ref": "urn:other"})).unwrap_err();
    assert!(
        error.to_string().starts_with("bad schema at urn:other#/properties/a/required"),
        "{error}"
    );
}

#[test]
fn in_draft_2019_09_contains_evaluates_nothing() {
    let schema = |draft: &str| json!({"$schema": format!("https://json-schema.org/draft/{draft}/schema"), "contains": {"type": "string"}, "unevaluatedItems": false});
    assert!(contract(&schema("2020-12")).is(r#"["a"]"#));
    assert!(!contract(&schema("2019-09")).is(r#"["a"]"#));
}
