//! What changed between two schemas.

use qv::{Contract, Verified};
use serde_json::{Value, json};

use crate::zoo::{documents, for_each_type};

#[track_caller]
fn changes(old: &Value, new: &Value) -> Vec<String> {
    let diff = Contract::from_schema(old).unwrap().diff(&Contract::from_schema(new).unwrap());
    diff.changes
        .iter()
        .map(|change| format!("{} {}", change.path, change.effect.as_str()))
        .collect()
}

#[test]
fn diff_calls_each_change_narrowing_and_its_reverse_widening() {
    let tagged = |names: &[&str]| json!({"oneOf": Vec::from_iter(names.iter().map(|name| json!({"type": "object", "properties": {"t": {"const": name}}, "required": ["t"]})))});
    let cases = [
        (json!({"type": "number"}), json!({"type": "integer"}), "$"),
        (
            json!({"type": "number", "minimum": 0}),
            json!({"type": "number", "exclusiveMinimum": 0}),
            "$",
        ),
        (json!({"multipleOf": 0.01}), json!({"multipleOf": 0.05}), "$"),
        (json!({"items": {"maxLength": 9}}), json!({"items": {"maxLength": 8}}), "$[*]"),
        (json!({"enum": ["a", "b"]}), json!({"const": "a"}), "$"),
        (
            json!({"type": ["string", "null"]}),
            json!({"$ref": "#/$defs/s", "$defs": {"s": {"type": "string"}}}),
            "$",
        ),
        (
            json!({"properties": {"a": {}}}),
            json!({"properties": {"a": {}}, "required": ["a"]}),
            "$.a",
        ),
        (
            json!({"type": "object"}),
            json!({"type": "object", "additionalProperties": false}),
            "$.*",
        ),
        (
            json!({"type": "object"}),
            json!({"type": "object", "properties": {"a": {"type": "string"}}}),
            "$.a",
        ),
        (
            json!({"properties": {"a": {}}, "additionalProperties": false}),
            json!({"additionalProperties": false}),
            "$.a",
        ),
        (json!({"type": "object"}), json!({"type": "object", "qwed:constraints": ["a > b"]}), "$"),
        (json!({"type": "string"}), json!({"type": "string", "not": {"const": ""}}), "$"),
        (tagged(&["a", "b", "c"]), tagged(&["c", "a"]), "$"),
    ];
    for (wide, narrow, path) in cases {
        assert_eq!(
            [changes(&wide, &narrow), changes(&narrow, &wide)],
            [[format!("{path} narrowing")], [format!("{path} widening")]],
            "{wide} and {narrow}"
        );
    }
}

#[test]
fn diff_says_unknown_where_it_cannot_tell() {
    let cases = [
        (json!({"pattern": "^a"}), json!({"pattern": "^[ab]"})),
        (json!({"qwed:constraints": ["a > b"]}), json!({"qwed:constraints": ["a >= b"]})),
        (json!({"not": {"maximum": 1}}), json!({"not": {"maximum": 2}})),
        (
            json!({"oneOf": [{"maximum": 1}, {"minimum": 3}]}),
            json!({"oneOf": [{"maximum": 4}, {"minimum": 3}]}),
        ),
        (
            json!({"default": 1, "qwed:constraints": ["self > 0"]}),
            json!({"default": 0, "qwed:constraints": ["self > 0"]}),
        ),
    ];
    for (old, new) in cases {
        assert_eq!(changes(&old, &new), ["$ unknown"], "{old} and {new}");
    }
    assert_eq!(
        changes(
            &json!({"title": "A", "qwed:constraints": ["a>b"]}),
            &json!({"title": "B", "qwed:constraints": [{"rule": "a > b", "name": "n"}]})
        ),
        [""; 0]
    );
}

/// The pointer of each keyword that could be dropped or changed.
fn pointers(value: &Value, at: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(map) => {
            map.iter().map(|(key, child)| (format!("{at}/{key}"), child)).collect()
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, child)| (format!("{at}/{index}"), child))
            .collect(),
        _ => Vec::new(),
    };
    children
        .into_iter()
        .flat_map(|(at, child)| pointers(child, &at).into_iter().chain([at]))
        .collect()
}

#[test]
fn diff_never_calls_a_breaking_change_safe() {
    fn check<T: Verified>() {
        let (original, mut random, mut safe) =
            (crate::support::schema::<T>(), fastrand::Rng::with_seed(4), 0);
        let (places, whole) = (pointers(&original, ""), Contract::from_schema(&original).unwrap());
        assert!(whole.diff(&Contract::<T>::new()).changes.is_empty());
        for _ in 0..40 {
            let (mut changed, (parent, key)) =
                (original.clone(), random.choice(&places).unwrap().rsplit_once('/').unwrap());
            match changed.pointer_mut(parent).unwrap() {
                Value::Object(map) if map[key].is_number() => map[key] = 2.into(),
                Value::Object(map) => _ = map.remove(key),
                other => _ = other.as_array_mut().unwrap().remove(key.parse().unwrap()),
            }
            let Ok(edited) = Contract::from_schema(&changed) else { continue };
            for (old, new) in [(&whole, &edited), (&edited, &whole)]
                .into_iter()
                .filter(|(old, new)| !old.diff(new).is_breaking())
            {
                safe += 1;
                for document in documents(old.schema().as_value(), 150).iter().map(Value::to_string)
                {
                    assert!(
                        !old.is(&document) || new.is(&document),
                        "{parent}/{key} of {original}: {document}"
                    );
                }
            }
        }
        assert!(safe > 10);
    }
    for_each_type!(check);
}

#[test]
fn a_change_that_breaks_from_afar_is_breaking() {
    let ruled = |rule: &str, properties: Value| json!({"type": "object", "properties": properties, "qwed:constraints": [rule]});
    let tagged = |key: &str, values: Value| json!({"type": "object", "properties": {key: {"enum": values}}, "required": [key]});
    let other =
        |known: Value| json!({"s": {"type": "string", "qv:other": {"known": known, "reads": "O"}}});
    let (small, ruled_number) =
        (json!({"type": "integer"}), json!({"type": "number", "qwed:constraints": ["self < 1"]}));
    let cases = [
        (
            ruled(r#"s != "open""#, json!({"s": {"enum": ["open", "closed"]}})),
            ruled(
                r#"s != "open""#,
                json!({"s": {"enum": ["open", "closed"], "qv:aliases": {"closed": "open"}}}),
            ),
            r#"{"s":"closed"}"#,
        ),
        (
            ruled(r#"s == "O""#, other(json!(["A", "O"]))),
            ruled(r#"s == "O""#, other(json!(["A", "B", "O"]))),
            r#"{"s":"B"}"#,
        ),
        (json!({"anyOf": [small, ruled_number]}), json!({"anyOf": [ruled_number, small]}), "5"),
        (
            ruled("tax >= 0", json!({"tax": {"type": "number", "default": 0}})),
            ruled("tax >= 0", json!({})),
            "{}",
        ),
        (
            json!({"oneOf": [tagged("k", json!(["a"])), tagged("k", json!(["b"]))]}),
            json!({"oneOf": [tagged("k", json!(["a", "b"])), tagged("k", json!(["b"]))]}),
            r#"{"k":"b"}"#,
        ),
        (
            json!({"oneOf": [tagged("k", json!(["a"]))]}),
            json!({"oneOf": [tagged("k", json!(["a"])), tagged("t", json!(["c"]))]}),
            r#"{"k":"a","t":"c"}"#,
        ),
        (
            json!({"items": {"type": "string"}, "unevaluatedItems": false}),
            json!({"unevaluatedItems": false}),
            r#"["a"]"#,
        ),
        (
            json!({"prefixItems": [{}], "unevaluatedItems": false}),
            json!({"unevaluatedItems": false}),
            r#"["a"]"#,
        ),
        (
            json!({"additionalProperties": {}, "unevaluatedProperties": false}),
            json!({"unevaluatedProperties": false}),
            r#"{"a":1}"#,
        ),
        (
            json!({"allOf": [{"properties": {"a": {}, "b": {}}}], "unevaluatedProperties": false}),
            json!({"allOf": [{"properties": {"b": {}}}], "unevaluatedProperties": false}),
            r#"{"a":1}"#,
        ),
        (
            json!({"patternProperties": {"^x": {}}, "additionalProperties": false}),
            json!({"patternProperties": {"^x": {}}, "additionalProperties": false, "properties": {"xa": false}}),
            r#"{"xa":1}"#,
        ),
    ];
    for (old, new, document) in cases {
        let [before, now] = [&old, &new].map(|schema| Contract::from_schema(schema).unwrap());
        assert!(before.is(document) && !now.is(document), "{old} and {new}");
        assert!(before.diff(&now).is_breaking(), "{old} and {new}");
    }
}

#[test]
fn shared_definitions_are_compared_once() {
    let level = |level: usize| {
        let next = json!({"$ref": format!("#/$defs/{}", level + 1)});
        (level.to_string(), if level == 40 { json!({}) } else { json!({"allOf": [next, next]}) })
    };
    let schema = json!({"$ref": "#/$defs/0", "$defs": Value::from_iter((0..=40).map(level))});
    assert_eq!(changes(&schema, &schema), [""; 0]);
}
