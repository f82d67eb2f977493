//! Fields that serde reads: `deserialize_with`, `serde_as` and `#[qv(foreign)]`.

#![allow(dead_code)]

use std::collections::BTreeMap;

use qv::{Contract, Dialect, Gate, Verified};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};
use serde_with::{DisplayFromStr, OneOrMany, PickFirst, serde_as};

/// Takes `"5"` for 5.
fn lenient<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let value = Value::deserialize(deserializer)?;
    value
        .as_str()
        .map_or(value.to_string(), str::to_owned)
        .parse()
        .map_err(serde::de::Error::custom)
}

fn faults<T: Verified>(json: &str) -> Vec<String> {
    let found = T::validate_json(json).err().unwrap_or_default();
    found.iter().map(|violation| format!("{} {}", violation.path, violation.keyword)).collect()
}

#[serde_as]
#[derive(Debug, qv::Deserialize, Verified)]
#[invariant(from <= to)]
struct Page {
    #[serde(deserialize_with = "lenient")]
    #[schemars(range(max = 50))]
    from: u32,
    #[serde_as(as = "PickFirst<(_, DisplayFromStr)>")]
    to: u32,
    #[serde_as(as = "Option<OneOrMany<_>>")]
    #[qv(items(min_length = 1))]
    tags: Option<Vec<String>>,
}

#[test]
fn a_function_decides_what_it_reads_and_its_value_is_checked() {
    let page: Page = serde_json::from_str(r#"{"from": "5", "to": "6", "tags": "a"}"#).unwrap();
    assert_eq!((page.from, page.to, page.tags.unwrap().len()), (5, 6, 1));
    assert_eq!(
        Page::schema().as_value()["properties"]["from"],
        json!({"type": "integer", "minimum": 0, "maximum": 50})
    );
    assert_eq!(
        faults::<Page>(r#"{"from": "51", "to": true, "tags": ""}"#),
        ["$.from maximum", "$.to conversion", "$.tags[0] minLength"]
    );
    assert_eq!(faults::<Page>(r#"{"from": "7", "to": "6"}"#), ["$.from invariant"]);
    assert_eq!(faults::<Page>("{}"), ["$.from required", "$.to required"]);
}

/// Another crate's.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Tree {
    #[schemars(regex(pattern = "(?<!x"))]
    name: Option<String>,
    #[serde(default)]
    children: Vec<Tree>,
}

mod own {
    #[derive(Debug, qv::Verified)]
    pub struct Tree(bool);
}

#[derive(Debug, Verified)]
struct Forest {
    own: Option<own::Tree>,
    #[qv(foreign, min_items = 1)]
    trees: Vec<Tree>,
    #[qv(foreign)]
    spare: Option<Tree>,
}

#[test]
fn a_foreign_field_has_its_own_schema_and_verdict() {
    let schema = Forest::schema().to_value();
    assert_eq!(schema["required"], json!(["trees"]));
    assert_eq!(
        schema["properties"]["trees"],
        json!({"type": "array", "items": {"$ref": "#/$defs/Tree2"}, "minItems": 1})
    );
    assert_eq!(
        schema["$defs"]["Tree2"]["properties"]["children"]["items"]["$ref"],
        "#/$defs/Tree2"
    );
    assert_eq!(schema["$defs"]["Tree"]["type"], "boolean");

    let valid = r#"{"trees": [{"children": [{}]}], "spare": null}"#;
    assert_eq!(faults::<Forest>(valid), [""; 0]);
    assert_eq!(
        faults::<Forest>(r#"{"trees": [], "spare": {"age": 1}}"#),
        ["$.trees minItems", "$.spare conversion"]
    );
    assert_eq!(
        faults::<Forest>(r#"{"trees": [{"name": "a", "name": "b"}]}"#),
        ["$.trees[0].name duplicateKey"]
    );

    // Its pattern is none, which must stop nothing.
    let contract = Contract::<Forest>::new();
    contract.export(Dialect::OpenAi).unwrap();
    assert_eq!(Gate::new(&contract).submit(valid).name(), "valid");
}

#[test]
fn a_foreign_field_may_be_generic_or_flattened() {
    #[derive(Verified)]
    struct Holder<T> {
        id: u8,
        #[serde(flatten)]
        #[qv(foreign)]
        rest: T,
    }

    let held = Holder::<BTreeMap<String, Tree>>::validate_json(r#"{"a": {}, "id": 1}"#).unwrap();
    assert_eq!(Vec::from_iter(held.rest.keys()), ["a"]);
    assert_eq!(faults::<Holder<Tree>>(r#"{"id": 1, "name": 2}"#), ["$.name conversion"]);
}

#[test]
fn a_recursive_type_that_is_shown_as_another_is_not_read_twice_at_each_level() {
    #[derive(Deserialize)]
    struct Links(Vec<Node>);

    #[derive(qv::Deserialize, Verified)]
    struct Node(#[schemars(with = "Vec<Node>")] Links);

    assert!(Node::is_valid("[".repeat(45) + &"]".repeat(45)));
    assert!(!Node::is_valid("[".repeat(45) + "1" + &"]".repeat(45)));
}

#[cfg(feature = "chrono")]
#[test]
fn a_local_time_keeps_its_instant() {
    let time = chrono::DateTime::<chrono::Local>::validate_json(r#""1970-01-01T01:00:05+01:00""#);
    assert_eq!(time.unwrap().timestamp(), 5);
}

#[test]
fn a_duration_that_overflows_is_a_violation() {
    let json = r#"{"secs": 18446744073709551615, "nanos": 1000000000}"#;
    assert_eq!(faults::<std::time::Duration>(json), ["$ conversion"]);
}
