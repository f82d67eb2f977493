//! Schemas in providers' dialects, and the way back.

use std::any::type_name;
use std::collections::BTreeMap;

use qv::{Contract, Dialect, Error, Gate, GateOptions, Outcome, Verified};
use serde_json::{Value, json};

use crate::support::schema;
use crate::zoo::{self, documents};

/// A trip.
#[derive(Debug, Verified)]
#[invariant(nights <= 30)]
pub struct Trip {
    #[qv(min_length = 1, pattern = "^[a-z]")]
    city: String,
    #[qv(minimum = 1)]
    nights: u8,
    #[serde(default)]
    #[qv(max_items = 2, items(format = "uri"))]
    links: Vec<String>,
    /// Of the car.
    colour: Option<zoo::Colour>,
}

#[derive(Debug, Verified)]
pub struct Itinerary {
    /// The way there.
    outward: Trip,
    #[serde(alias = "back")]
    homeward: Option<Trip>,
    at: zoo::Point,
    corner: (u8, u8),
    who: zoo::Flattened,
}

fn export<T: Verified>(dialect: Dialect) -> Result<Value, Error> {
    Contract::<T>::new().export(dialect)
}

/// Calls a generic function for each type that every dialect can express.
macro_rules! for_each_exportable {
    ($function:ident) => {
        [
            $function::<zoo::Scalars>(),
            $function::<zoo::Adjacent>(),
            $function::<zoo::Flattened>(),
            $function::<zoo::Point>(),
            $function::<zoo::Role>(),
            $function::<Vec<zoo::Colour>>(),
            $function::<Option<u8>>(),
            $function::<Trip>(),
            $function::<Itinerary>(),
            $function::<crate::gate::Bill>(),
        ]
    };
}

#[test]
fn openai() {
    let expected = json!({
        "title": "Trip", "description": "A trip.\nRule: nights <= 30", "type": "object",
        "properties": {
            "city": {"type": "string", "pattern": "^[a-z]", "description": "Constraints: at least 1 character."},
            "nights": {"type": "integer", "minimum": 1, "maximum": 255},
            "links": {"type": ["array", "null"], "items": {"type": "string", "description": "Constraints: format uri."}, "maxItems": 2, "description": "Constraints: default []."},
            "colour": {"anyOf": [{"$ref": "#/$defs/Colour"}, {"type": "null"}], "description": "Of the car."}
        },
        "required": schema::<Trip>()["properties"].as_object().unwrap().keys().collect::<Vec<_>>(),
        "additionalProperties": false,
        "$defs": {"Colour": {"title": "Colour", "type": "string", "enum": ["red", "blue"]}}
    });
    assert_eq!(export::<Trip>(Dialect::OpenAi).unwrap(), expected);
}

/// Each keyword of a schema, with the schema that has it.
fn keywords(schema: &Value) -> Vec<(&str, &Value)> {
    let named = ["properties", "$defs"]
        .into_iter()
        .filter_map(|key| schema[key].as_object())
        .flat_map(|map| map.values());
    let listed =
        ["anyOf", "prefixItems"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
    let children =
        named.chain(listed).chain(["items", "additionalProperties"].map(|key| &schema[key]));
    let own =
        schema.as_object().into_iter().flatten().map(|(keyword, _)| (keyword.as_str(), schema));
    own.chain(children.filter(|child| child.is_object()).flat_map(keywords)).collect()
}

fn keeps_to_its_column<T: Verified>() {
    let columns = [
        (
            Dialect::OpenAi,
            "const pattern minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minItems maxItems",
        ),
        (Dialect::Anthropic, "const pattern minItems default"),
        (Dialect::Gemini, "minimum maximum minItems maxItems prefixItems"),
    ];
    for (dialect, own) in columns {
        let exported = export::<T>(dialect).unwrap();
        assert!(exported["type"] == "object" && exported.get("anyOf").is_none());
        for (keyword, schema) in keywords(&exported) {
            let common = "type title description properties required additionalProperties items anyOf enum format $ref $defs";
            let is_fine = match (keyword, dialect) {
                ("$ref", Dialect::Anthropic) => schema
                    .as_object()
                    .unwrap()
                    .keys()
                    .all(|key| ["$ref", "description", "default"].contains(&key.as_str())),
                ("$ref", _) => schema.as_object().unwrap().len() == 1,
                ("minItems", Dialect::Anthropic) => schema[keyword].as_u64() <= Some(1),
                ("format", Dialect::Gemini) => {
                    ["date", "time", "date-time"].contains(&schema[keyword].as_str().unwrap())
                }
                ("properties", Dialect::OpenAi | Dialect::Anthropic) => {
                    schema["additionalProperties"] == false
                }
                _ => common.split(' ').chain(own.split(' ')).any(|allowed| allowed == keyword),
            };
            assert!(is_fine, "{keyword} in {schema} for {dialect:?} of {}", type_name::<T>());
        }
    }
}

#[test]
fn dialects_keep_to_their_subsets() {
    for_each_exportable!(keeps_to_its_column);
}

/// A reply that follows the export may fail only on what moved into descriptions.
fn comes_back<T: Verified>() {
    for dialect in [Dialect::OpenAi, Dialect::Anthropic, Dialect::Gemini, Dialect::Mcp] {
        let (exported, mut valid) = (export::<T>(dialect).unwrap(), 0);
        let provider = jsonschema::validator_for(&exported).unwrap();
        for reply in documents(&exported, 400)
            .iter()
            .filter(|reply| provider.is_valid(reply))
            .map(Value::to_string)
        {
            let mut gate = Gate::with_options(
                &Contract::<T>::new(),
                GateOptions::new().dialect(dialect).stream_hook(true),
            );
            let is_doomed = gate.push(&reply).is_err();
            match gate.finish(qv::Stop::Finished) {
                Outcome::Valid(accepted) if accepted.warnings.is_empty() && !is_doomed => {
                    valid += 1;
                }
                Outcome::Retry(retry)
                    if dialect == Dialect::Gemini
                        || retry.error.violations.iter().all(|found| {
                            !["type", "required", "additionalProperties"].contains(&found.keyword)
                        }) => {}
                _ => panic!("{} in {dialect:?}: {reply}", type_name::<T>()),
            }
        }
        assert!(valid > 0, "{} in {dialect:?}", type_name::<T>());
    }
}

#[test]
fn the_gate_undoes_what_a_dialect_changed() {
    for_each_exportable!(comes_back);
    let options = GateOptions::new().dialect(Dialect::OpenAi);
    let mut gate = Gate::with_options(&Contract::<Vec<Trip>>::new(), options.clone());
    let Outcome::Valid(accepted) =
        gate.submit(r#"{"value":[{"city":"oslo","nights":1,"links":null,"colour":null}]}"#)
    else {
        panic!()
    };
    assert_eq!(accepted.json, r#"[{"city":"oslo","nights":1,"colour":null}]"#);
    assert_eq!(
        gate.submit(r#"{"value":[{"city":"oslo","nights":31}]}"#).attempts()[0].violations[0].path,
        "$[0].nights"
    );
    assert_eq!(
        Gate::with_options(&Contract::<Vec<u8>>::new(), options).submit("[1]").into_value(),
        Some(vec![1])
    );
}

#[test]
fn what_cannot_be_expressed_is_an_error_with_a_path_and_a_remedy() {
    #[derive(Verified)]
    struct Holder<T> {
        list: Vec<T>,
    }
    let message = |result: Result<Value, Error>| result.unwrap_err().to_string();
    assert_eq!(
        message(export::<Holder<BTreeMap<String, u8>>>(Dialect::Anthropic)),
        "$.list[*]: Anthropic cannot express a map; use a list of objects with a key and a value"
    );
    assert!(
        message(export::<Holder<(u8, String)>>(Dialect::OpenAi))
            .starts_with("$.list[*]: OpenAI's strict mode cannot express a tuple")
    );
    assert!(message(export::<Holder<Value>>(Dialect::OpenAi)).contains("a value of any type"));
    assert!(
        message(export::<zoo::Tree<u8>>(Dialect::Anthropic))
            .starts_with("$.children[*]: Anthropic cannot express a recursive type")
    );
    assert!(
        message(export::<zoo::Internal>(Dialect::Gemini))
            .starts_with("$.left: Gemini cannot express recursion through required")
    );
    assert!(
        export::<zoo::Tree<(u8, Value)>>(Dialect::Gemini).is_ok()
            && export::<zoo::Collections>(Dialect::Gemini).is_ok()
    );

    #[derive(Verified)]
    struct Team {
        deputy: Option<Box<Member>>,
        lead: Box<Member>,
    }
    #[derive(Verified)]
    struct Member {
        teams: Vec<Team>,
    }
    assert!(export::<Team>(Dialect::Gemini).is_ok());
    #[derive(Verified)]
    struct Chain {
        #[qv(min_items = 1)]
        links: Vec<Chain>,
    }
    assert!(message(export::<Chain>(Dialect::Gemini)).contains("recursion through required"));

    type Five<T> = Holder<Holder<Holder<Holder<Holder<T>>>>>;
    assert!(export::<Five<Five<u8>>>(Dialect::OpenAi).is_ok());
    assert!(
        message(export::<Holder<Five<Five<u8>>>>(Dialect::OpenAi)).contains("at most 10 levels")
    );
}

#[test]
#[cfg(feature = "dynamic")]
fn size_limits() {
    let with = |count: usize, property: Value, dialect| {
        let properties = Value::from_iter((0..count).map(|n| (format!("p{n}"), property.clone())));
        Contract::from_schema(&json!({"type": "object", "properties": properties}))
            .unwrap()
            .export(dialect)
            .map_err(|error| error.to_string())
    };
    let option = json!({"type": ["string", "null"]});
    assert_eq!(
        with(38, option.clone(), Dialect::Anthropic).unwrap()["required"].as_array().unwrap().len(),
        15
    );
    assert!(with(39, option, Dialect::Anthropic).unwrap_err().contains("at most 15 nullable"));
    assert!(
        with(24, json!({"type": "string"}), Dialect::Anthropic)
            .unwrap_err()
            .contains("at most 23 optional")
    );
    assert!(
        with(5_001, json!({"type": "string"}), Dialect::OpenAi)
            .unwrap_err()
            .contains("at most 5000 properties")
    );
    assert!(
        with(2, json!({"enum": Vec::from_iter(0..501)}), Dialect::OpenAi)
            .unwrap_err()
            .contains("at most 1000 enum values")
    );
}

#[test]
#[cfg(feature = "dynamic")]
fn loaded_schemas_are_merged_and_typed_for_providers() {
    let schema = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "allOf": [{"$ref": "#/definitions/base"}, {"properties": {"pet": {"oneOf": [{"const": "cat"}, {"enum": [1, 2]}]}}, "required": ["pet"]}],
        "definitions": {"base": {"type": "object", "properties": {"id": {"type": "string", "pattern": "^(?!x)"}}, "required": ["id"]}}
    });
    let expected = json!({
        "type": "object", "required": ["id", "pet"], "additionalProperties": false,
        "properties": {
            "id": {"type": "string", "description": "Constraints: matches the pattern ^(?!x)."},
            "pet": {"anyOf": [{"type": "string", "const": "cat"}, {"type": "integer", "enum": [1, 2]}]}
        }
    });
    let mut exported = Contract::from_schema(&schema).unwrap().export(Dialect::OpenAi).unwrap();
    exported["required"].as_array_mut().unwrap().sort_by_key(Value::to_string);
    assert_eq!(exported, expected);
}

#[test]
#[cfg(feature = "preserve_order")]
fn properties_keep_their_declared_order() {
    for dialect in
        [Dialect::Plain, Dialect::OpenAi, Dialect::Anthropic, Dialect::Gemini, Dialect::Mcp]
    {
        let exported = export::<Trip>(dialect).unwrap();
        assert_eq!(
            Vec::from_iter(exported["properties"].as_object().unwrap().keys()),
            ["city", "nights", "links", "colour"]
        );
    }
}

/// What `.ci/node/check.mjs` holds against OpenAI's SDK and Ajv.
fn sample<T: Verified>() -> Value {
    let is_sound = |document: &Value| {
        T::validate_value(document).err().is_none_or(|found| found[0].keyword == "invariant")
    };
    let cases: Vec<_> = documents(&schema::<T>(), 500)
        .iter()
        .map(|document| json!([document, is_sound(document)]))
        .collect();
    json!({"name": type_name::<T>(), "openai": export::<T>(Dialect::OpenAi).ok(), "plain": export::<T>(Dialect::Plain).unwrap(), "mcp": export::<T>(Dialect::Mcp).unwrap(), "cases": cases})
}

#[test]
#[ignore = "needs Node, and the packages of .ci/node"]
fn node_oracles_agree() {
    let mut samples = for_each_exportable!(sample).to_vec();
    samples.extend([
        sample::<zoo::Internal>(),
        sample::<zoo::Untagged>(),
        sample::<zoo::Tree<zoo::Role>>(),
    ]);
    assert!(samples.iter().all(|sample| sample["openai"].is_object()));
    samples.extend([
        sample::<zoo::Collections>(),
        sample::<zoo::External>(),
        sample::<zoo::Extras>(),
    ]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, Value::from(samples).to_string()).unwrap();
    assert!(
        std::process::Command::new("node")
            .arg(".ci/node/check.mjs")
            .arg(file.path())
            .status()
            .unwrap()
            .success()
    );
}

#[test]
#[cfg(feature = "dynamic")]
fn nothing_is_exported_that_a_provider_would_refuse() {
    let export = |schema: Value, dialect| Contract::from_schema(&schema).unwrap().export(dialect);
    let object = |properties: Value| json!({"type": "object", "properties": properties});
    let union = json!({"oneOf": [object(json!({"a": {"type": "string"}})), object(json!({}))]});
    let wrapped = export(json!({"type": "object", "allOf": [union]}), Dialect::OpenAi).unwrap();
    assert_eq!(wrapped["required"], json!(["value"]));

    assert!(export(object(json!({"a": {"anyOf": [false]}})), Dialect::OpenAi).is_err());
    let only_null = json!({"anyOf": [{"type": "null"}]});
    assert_eq!(
        export(object(json!({"a": only_null})), Dialect::Anthropic).unwrap()["properties"]["a"],
        only_null
    );

    let mut unions =
        object((0..17).map(|key| (key.to_string(), json!({"$ref": "#/$defs/u"}))).collect());
    unions["$defs"] = json!({"u": union});
    assert!(export(unions, Dialect::Anthropic).unwrap_err().to_string().contains("this has 17"));

    let level = |level: usize| {
        let next = json!({"$ref": format!("#/$defs/{}", level + 1), "type": "object"});
        (
            level.to_string(),
            object(if level == 24 { json!({}) } else { json!({"a": next, "b": next}) }),
        )
    };
    let doubling = json!({"$ref": "#/$defs/0", "$defs": Value::from_iter((0..=24).map(level))});
    assert!(
        export(doubling, Dialect::Gemini).unwrap_err().to_string().contains("over 50000 schemas")
    );
}
