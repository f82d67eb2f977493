//! Schemas as versioned files: writing, loading, lint and diff.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};

use qv::{Contract, Registry, Verified};
use serde_json::{Value, json};

use crate::gate::Bill;
use crate::schema::Order;
use crate::support::{brief, read};
use crate::zoo::{documents, for_each_type};

fn registry() -> Registry {
    #[derive(Verified)]
    #[qv(id = "https://shop.example/schemas/bill/2.0.0")]
    struct NewBill {}
    let mut registry = Registry::new();
    assert!(
        registry.add::<Order>().is_ok()
            && registry.add::<Bill>().is_ok()
            && registry.add::<NewBill>().is_ok()
    );
    registry
}

fn names(folder: &std::path::Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_registry_is_written_and_loads_back_to_the_same_bytes() {
    let (first, second, mut loaded) =
        (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap(), Registry::new());
    registry().write_dir(&first).unwrap();
    assert_eq!(
        names(first.path()),
        ["bill-1.0.0.schema.json", "bill-2.0.0.schema.json", "order.schema.json"]
    );
    loaded.load_dir(&first).unwrap();
    assert!(loaded.ids().eq(registry().ids()));
    assert_eq!(
        brief(
            loaded
                .validate("https://shop.example/schemas/bill/1.0.0", r#"{"items":[1],"total":2}"#)
                .unwrap()
                .issues()
        ),
        ["$.total invariant"]
    );
    loaded.write_dir(&second).unwrap();
    for name in names(first.path()) {
        assert_eq!(read(first.path().join(&name)), read(second.path().join(&name)));
    }
    registry().load_dir(&first).unwrap();
}

#[test]
fn the_helper_fails_on_stale_files() {
    let folder = tempfile::tempdir().unwrap();
    let complaint = || {
        catch_unwind(AssertUnwindSafe(|| registry().assert_fresh(&folder)))
            .err()
            .map(|payload| *payload.downcast::<String>().unwrap())
    };
    assert!(complaint().unwrap().contains("order.schema.json is missing or stale"));
    registry().write_dir(&folder).unwrap();
    assert_eq!(complaint(), None);
    fs::write(folder.path().join("order.schema.json"), "{}").unwrap();
    fs::write(folder.path().join("old.schema.json"), "{}").unwrap();
    assert_eq!(complaint().unwrap().lines().count(), 3);
}

/// This file was exported by the first release, and must load whole in every later one. Never rewrite it.
#[test]
fn a_file_of_the_first_format_loads_whole() {
    let contract = Registry::new().load_file("tests/stored/format-1.schema.json").unwrap();
    let verdict = contract.validate(
        r#"{"lines":[{"qty":2,"price":"-1","state":"new"}],"state":"settled","total":"9"}"#,
    );
    let found: Vec<_> = verdict
        .issues()
        .iter()
        .map(|issue| format!("{} {}", issue.path, issue.invariant.as_deref().unwrap()))
        .collect();
    assert_eq!(
        found,
        [
            "$.lines[0].price number(self) >= 0",
            r#"$.lines[0].state state != "other""#,
            "$.total adds_up",
            "$ paid_needs_a_date",
            "$ is_audited"
        ]
    );
}

#[test]
fn lint() {
    let codes = |schema: Value| {
        Vec::from_iter(
            Contract::from_schema(&schema)
                .unwrap()
                .lint()
                .into_iter()
                .map(|finding| format!("{} {}", finding.path, finding.code)),
        )
    };
    let schema = json!({"type": "object", "properties": {"a": {"oneOf": [{"type": "string", "format": "phone"}, {"type": "null"}]}}});
    let expected = [
        "# unversioned_id",
        "# no_title",
        "# no_description",
        "# open_object",
        "# no_required",
        "#/properties/a one_of",
        "#/properties/a/oneOf/0 unknown_format",
    ];
    assert_eq!(codes(schema), expected);

    let advice = |rule: &str| {
        let schema = json!({"properties": {"name": {"type": "string"}, "list": {"type": "array"}}, "qwed:constraints": [rule]});
        let finding = Contract::from_schema(&schema)
            .unwrap()
            .lint()
            .into_iter()
            .find(|finding| finding.code == "rule_as_keyword");
        finding
            .map(|finding| finding.message.split('`').nth(1).unwrap().to_owned())
            .unwrap_or_default()
    };
    let rules = [
        "a >= -1",
        "0 < a",
        "len(name) <= 9",
        "len(list) > 0",
        "unique(list)",
        "a % 5 == 0",
        "a == \"x\"",
        "all(list, |x| x >= 0)",
        "a >= b",
        "all(list, |x| a > 0)",
    ];
    assert_eq!(
        rules.map(advice),
        [
            "minimum",
            "exclusiveMinimum",
            "maxLength",
            "minItems",
            "uniqueItems",
            "multipleOf",
            "const",
            "minimum",
            "",
            ""
        ]
    );
}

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
