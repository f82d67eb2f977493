//! What frameworks get through `JsonSchema` has the shape that schemars gave, which is the oracle.

use std::collections::{BTreeMap, BTreeSet};

use qv::{Contract, Verified};
use schemars::{JsonSchema, schema_for};
use serde_json::{Value, json};

const SECRET: &str = "hunter2";

fn secret() -> String {
    SECRET.to_owned()
}

fn redact<S: serde::Serializer>(_: &str, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str("")
}

/// Has a schema and a `Deserialize`, and knows nothing of qv.
#[derive(serde::Deserialize, JsonSchema)]
#[expect(dead_code)]
struct Other {
    level: u8,
}

fn names(value: &Value) -> BTreeSet<&str> {
    let keys = value.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
    keys.chain(value.as_array().into_iter().flatten().filter_map(Value::as_str)).collect()
}

/// What a client that looks no deeper sees of one schema.
fn outline(schema: &Value) -> Value {
    let mut properties = BTreeMap::new();
    for (name, property) in schema["properties"].as_object().into_iter().flatten() {
        properties.insert(name, [&property["$ref"], &property["default"]]);
    }
    let branches = schema.get("anyOf").or(schema.get("oneOf"));
    let references: BTreeSet<_> = branches
        .and_then(Value::as_array)
        .into_iter()
        .flatten()
        .filter_map(|branch| branch["$ref"].as_str())
        .collect();
    json!({
        "properties": properties,
        "required": schema.get("required").map(names),
        "$ref": schema["$ref"],
        "references": references,
        "has allOf": schema.get("allOf").is_some(),
        "has branches": branches.is_some(),
    })
}

#[track_caller]
fn compare<Ours: JsonSchema, Theirs: JsonSchema>() {
    let ours = schema_for!(Ours).to_value();
    let theirs = schema_for!(Theirs).to_value();
    assert_eq!(Ours::schema_name(), Theirs::schema_name());
    assert_eq!(outline(&ours), outline(&theirs), "\n{ours}\n{theirs}");
    assert!(theirs["type"].is_null() || ours["type"] == theirs["type"], "\n{ours}\n{theirs}");
    assert_eq!(names(&ours["$defs"]), names(&theirs["$defs"]), "\n{ours}\n{theirs}");
    for name in names(&theirs["$defs"]) {
        assert_eq!(
            outline(&ours["$defs"][name]),
            outline(&theirs["$defs"][name]),
            "\n{ours}\n{theirs}"
        );
    }
    assert!(!ours.to_string().contains(SECRET), "{ours}");
}

macro_rules! cases {
    ($($name:ident { $($item:item)* } $(and { $($more:item)* })?;)*) => {$(
        #[allow(dead_code, unused_imports, private_interfaces)]
        mod $name {
            pub mod ours { use crate::schemars_shape::*; $(#[derive(qv::Deserialize, qv::Verified)] $item)* $($($more)*)? }
            mod theirs { use crate::schemars_shape::*; $(#[derive(serde::Deserialize, schemars::JsonSchema)] $item)* $($($more)*)? }

            #[test]
            fn is_as_in_schemars() {
                super::compare::<ours::T, theirs::T>();
                super::compare::<Vec<Option<ours::T>>, Vec<Option<theirs::T>>>();
            }
        }
    )*};
}

cases! {
    aliases {
        pub struct T { #[serde(alias = "q")] query: String, #[serde(alias = "n")] limit: Option<u8>, order: Order }
        enum Order { #[serde(alias = "asc")] Up, Down }
    };
    nothing_required {
        pub struct T { a: Option<u8> }
    };
    flattened_option {
        pub struct T { query: String, #[serde(flatten)] page: Option<Page> }
        struct Page { offset: u8, #[serde(alias = "n")] limit: u8 }
    };
    flattened_enum {
        pub struct T { id: u8, #[serde(flatten)] action: Action }
        #[serde(tag = "do")]
        enum Action { Stop, Go { speed: u8 }, Say(Text) }
        struct Text { text: String }
    };
    flattened_optional_enum {
        pub struct T { id: u8, #[serde(flatten)] action: Option<Action> }
        #[serde(tag = "do")]
        enum Action { Stop, Go { speed: u8 } }
    };
    flattened_untagged {
        pub struct T { id: bool, #[serde(flatten)] either: Either, open: Open }
        #[serde(untagged)]
        enum Either { A(A), B(B) }
        struct A { a: bool }
        struct B { b: bool }
        enum Open { Known, #[serde(untagged)] Other(A) }
    };
    flattened_foreign {
        pub struct T { id: u8, #[serde(flatten)] #[schemars(with = "Other")] other: Other }
    };
    tagged_newtypes {
        #[serde(tag = "type")]
        pub enum T { Text(TextContent), Image(Box<ImageContent>), Closed(Closed), Nested(Nested), Empty }
        struct TextContent { text: String, children: Vec<T> }
        struct ImageContent { data: String }
        #[serde(deny_unknown_fields)]
        struct Closed { a: u8 }
        #[serde(untagged)]
        enum Nested { A(TextContent), B { b: u8 } }
    };
    converted {
        #[serde(from = "Raw")]
        pub struct T(u8);
        struct Raw { #[serde(alias = "b")] a: u8 }
    } and {
        impl From<Raw> for T { fn from(raw: Raw) -> T { T(raw.a) } }
    };
    transparent {
        #[serde(transparent)]
        pub struct T(Inner);
        struct Inner { id: Id, named: Named, wrapped: Wrapped, shown: Shown, #[schemars(length(max = 3))] short: Newtype }
        #[serde(transparent)]
        struct Id(String);
        /// It says something.
        #[serde(transparent)]
        struct Named(String);
        #[serde(transparent)]
        struct Wrapped { inner: Option<Box<Inner>> }
        #[schemars(with = "Other")]
        struct Shown { level: u8 }
        struct Newtype(String);
    };
    generic {
        pub struct T { a: Page<Line>, b: Page<u8>, c: List<Line>, d: List<Vec<Option<i16>>>, e: std::ops::Range<u8>, f: List<String> }
        struct Page<I> { items: Vec<I> }
        #[schemars(rename = "List_of_{I}")]
        struct List<I> { items: Vec<I> }
        struct Line { a: u8 }
    };
    defaults {
        #[derive(serde::Serialize)]
        pub struct T {
            #[serde(default = "secret", skip_serializing)] token: String,
            #[serde(default = "secret", skip_serializing_if = "is_secret")] key: String,
            #[serde(default)] config: Config,
            #[serde(default, skip_serializing)] unwritten: Unwritten,
            #[serde(default)] count: u8,
            #[serde(default = "secret")] #[schemars(default = "String::new")] masked: String,
        }
        #[derive(serde::Serialize)]
        struct Config { retries: u8, #[serde(skip_serializing)] password: String }
        struct Unwritten { password: String }
    } and {
        impl Default for Config { fn default() -> Self { Config { retries: 3, password: secret() } } }
        impl Default for Unwritten { fn default() -> Self { Unwritten { password: secret() } } }
    };
    unserialized_default {
        pub struct T { #[serde(default)] mode: Mode }
        #[derive(Default)]
        enum Mode { #[default] Fast, Slow }
    };
}

fn is_secret(text: &str) -> bool {
    text == SECRET
}

#[test]
fn a_default_that_is_not_serialized_is_in_no_schema() {
    #[derive(Verified, serde::Serialize)]
    #[invariant(len(token) > 3)]
    #[invariant(config.retries < 5)]
    struct T {
        #[serde(default = "secret", skip_serializing)]
        token: String,
        #[serde(default = "secret", serialize_with = "redact")]
        key: String,
        #[serde(default = "configs")]
        configs: Vec<Config>,
        config: Config,
    }
    #[derive(Verified, serde::Serialize)]
    struct Config {
        retries: u8,
        #[serde(default, skip_serializing)]
        password: String,
    }
    fn configs() -> Vec<Config> {
        vec![Config { retries: 3, password: secret() }]
    }

    let schema = T::schema().to_value();
    assert_eq!(schema["properties"]["configs"]["default"], json!([{ "retries": 3 }]));
    assert_eq!(schema["qwed:constraints"], json!(["config.retries < 5"]));
    assert_eq!(schema["qv:methods"][0]["name"], "len(token) > 3");
    let contract = Contract::<T>::new();
    let texts = [schema.to_string(), schema_for!(T).to_value().to_string(), contract.prompt()];
    assert!(texts.iter().all(|text| !text.contains(SECRET)), "{texts:?}");
}

#[test]
fn a_rule_on_what_a_function_reads_is_exported_as_a_check_in_rust() {
    fn percent<'de, D: serde::Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
        let text: String = serde::Deserialize::deserialize(from)?;
        text.trim_end_matches('%').parse().map_err(serde::de::Error::custom)
    }
    #[derive(Verified)]
    struct Rate(
        #[serde(deserialize_with = "percent")]
        #[schemars(with = "String")]
        f64,
    );

    #[derive(Verified)]
    #[invariant(tax <= 30, name = "low_tax")]
    #[invariant(sum(rates) <= 100)]
    #[invariant(count > 0)]
    struct T {
        #[serde(deserialize_with = "percent")]
        #[schemars(with = "String")]
        tax: f64,
        rates: Vec<Rate>,
        count: u8,
    }

    let schema = T::schema().to_value();
    assert_eq!(schema["qwed:constraints"], json!(["count > 0"]));
    assert_eq!(
        schema["qv:methods"],
        json!([
            { "name": "low_tax", "description": "tax <= 30" },
            { "name": "sum(rates) <= 100", "description": "sum(rates) <= 100" },
        ])
    );
    assert!(T::is_valid(r#"{"tax": "21%", "rates": ["5%"], "count": 1}"#));
    assert!(!T::is_valid(r#"{"tax": "31%", "rates": ["5%"], "count": 1}"#));
}

#[test]
fn a_struct_with_a_tag_is_a_plain_object() {
    #[derive(Verified)]
    #[serde(tag = "t")]
    struct T {
        a: u8,
    }
    assert_eq!(Vec::from_iter(names(&schema_for!(T).as_value()["properties"])), ["a", "t"]);
}

#[test]
fn variants_keep_their_own_keywords() {
    #[derive(Verified)]
    enum T {
        #[schemars(title = "First", extend("x-order" = 1))]
        A,
        #[serde(untagged)]
        Other(u8),
    }
    let mut settings = schemars::generate::SchemaSettings::default();
    settings.untagged_enum_variant_titles = true;
    let schema = settings.into_generator().into_root_schema_for::<T>().to_value();
    assert_eq!(
        schema["anyOf"][0],
        json!({"type": "string", "const": "A", "title": "First", "x-order": 1})
    );
    assert_eq!(schema["anyOf"][1]["title"], "Other");
}

#[test]
fn a_transparent_type_may_hold_itself() {
    #[derive(Verified)]
    #[serde(transparent)]
    struct Tree(Vec<Tree>);

    assert_eq!(schema_for!(Tree).to_value()["items"], json!({ "$ref": "#" }));
}

#[track_caller]
fn is_a_plain_tool<T: Verified>(properties: &[&str], required: &[&str], call: Value) {
    let contract = Contract::<T>::new();
    let schema = &contract.mcp_tool("tool").unwrap()["inputSchema"];
    for keyword in ["allOf", "anyOf", "oneOf", "$ref", "dependentSchemas"] {
        assert!(schema.get(keyword).is_none(), "{schema}");
    }
    assert_eq!(Vec::from_iter(names(&schema["properties"])), properties);
    assert_eq!(
        schema.get("required").map(|list| Vec::from_iter(names(list))),
        (!required.is_empty()).then(|| required.to_vec())
    );
    assert!(jsonschema::is_valid(schema, &call));
    let mut gate =
        qv::Gate::with_options(&contract, qv::GateOptions::new().dialect(qv::Dialect::Mcp));
    assert!(matches!(gate.submit(call.to_string()), qv::Outcome::Valid(_)));
}

#[test]
fn an_mcp_tool_is_a_plain_object() {
    is_a_plain_tool::<aliases::ours::T>(
        &["limit", "order", "query"],
        &["order", "query"],
        json!({"query": "", "order": "Up"}),
    );
    is_a_plain_tool::<nothing_required::ours::T>(&["a"], &[], json!({}));
    is_a_plain_tool::<flattened_option::ours::T>(
        &["limit", "offset", "query"],
        &["query"],
        json!({"query": "", "offset": 1, "limit": 2}),
    );
    is_a_plain_tool::<flattened_optional_enum::ours::T>(
        &["do", "id", "speed"],
        &["id"],
        json!({"id": 1, "do": "Stop"}),
    );
    is_a_plain_tool::<flattened_foreign::ours::T>(
        &["id", "level"],
        &["id", "level"],
        json!({"id": 1, "level": 1}),
    );
    is_a_plain_tool::<converted::ours::T>(&["a"], &["a"], json!({"a": 1}));
}
