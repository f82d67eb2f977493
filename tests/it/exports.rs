//! Every export is a schema, avoids what providers refuse, and lets valid documents come back.

use std::collections::BTreeMap;

use fastrand::Rng;
use qv::{Api, Contract, Dialect, Gate, GateOptions, Verified};
use serde_json::{Map, Value, json};

use crate::generated::Generator;
use crate::zoo::documents;

pub const DIALECTS: [Dialect; 6] = [
    Dialect::Plain,
    Dialect::OpenAi,
    Dialect::Anthropic,
    Dialect::Gemini,
    Dialect::Mcp,
    Dialect::Ollama,
];

/// A schema of the kind that tools have: every value has a type, and every key is declared.
fn tool_schema(random: &mut Rng, depth: usize) -> Value {
    let object = |random: &mut Rng, keys: &[&str]| {
        let keys = Vec::from_iter(keys.iter().copied().filter(|_| random.u8(..4) > 0));
        let properties: Map<_, _> =
            keys.iter().map(|&key| (key.to_owned(), tool_schema(random, depth - 1))).collect();
        json!({"type": "object", "properties": properties, "required": Vec::from_iter(keys.into_iter().filter(|_| random.bool()))})
    };
    match random.u8(..if depth == 0 { 1 } else { 9 }) {
        0 | 1 => {
            let scalars = json!([
                {"type": "string", "maxLength": 1}, {"type": ["integer", "null"], "minimum": 1, "maximum": u64::MAX}, {"enum": ["a", "b"]},
                {"type": "string", "enum": ["a", "say \"b\""]}, {"type": ["string", "null"], "enum": ["a", null]}, {"const": 1},
                {"type": "boolean", "default": true}, {"$ref": "#/$defs/d", "description": "A point."}
            ]);
            random.choice(scalars.as_array().unwrap()).unwrap().clone()
        }
        2 => {
            json!({"type": "array", "items": tool_schema(random, depth - 1), "maxItems": random.choice([2, 2000])})
        }
        3 => json!({"anyOf": [tool_schema(random, depth - 1), tool_schema(random, depth - 1)]}),
        4 => json!({"allOf": [object(random, &["a", "b"]), object(random, &["c"])]}),
        5 | 6 => {
            let mut outer = object(random, &["a"]);
            let branches = [("x", ["b", "c"]), ("y", ["c", "d"])].map(|(tag, keys)| {
                let mut branch = object(random, &keys);
                branch["properties"]["t"] = json!({"const": tag});
                branch["required"].as_array_mut().unwrap().push("t".into());
                branch
            });
            outer[random.choice(["oneOf", "anyOf"]).unwrap()] = json!(branches);
            outer
        }
        _ => object(random, &["a", "b", "c"]),
    }
}

/// The same schema with unions and `allOf` multiplied out, for the maker of documents.
fn multiplied_out(schema: &Value) -> Value {
    let merged = |a: &Value, b: &Value| {
        let mut both = multiplied_out(
            &json!({"type": "object", "properties": a["properties"], "required": a["required"]}),
        );
        both["properties"]
            .as_object_mut()
            .unwrap()
            .extend(multiplied_out(&b["properties"]).as_object().unwrap().clone());
        both["required"].as_array_mut().unwrap().extend(b["required"].as_array().unwrap().clone());
        both
    };
    match schema {
        _ if let Some(parts) = schema.get("allOf") => merged(&parts[0], &parts[1]),
        _ if let Some(branches) =
            schema.get("properties").and(schema.get("oneOf").or(schema.get("anyOf"))) =>
        {
            json!({"anyOf": [merged(schema, &branches[0]), merged(schema, &branches[1])]})
        }
        Value::Object(map) => {
            map.iter().map(|(key, value)| (key.clone(), multiplied_out(value))).collect()
        }
        Value::Array(items) => items.iter().map(multiplied_out).collect(),
        scalar => scalar.clone(),
    }
}

/// The ways in which a provider that keeps to `schema` could send this value.
fn as_sent(value: &Value, schema: &Value, root: &Value, dialect: Dialect) -> Option<Value> {
    let fits = |sent: &Value| {
        let mut alone = schema.clone();
        alone["$defs"] = root.get("$defs").cloned().unwrap_or(json!({}));
        jsonschema::is_valid(&alone, sent)
    };
    if let Some(reference) = schema["$ref"].as_str() {
        return as_sent(value, root.pointer(&reference[1..])?, root, dialect);
    }
    if let Some(branches) = schema["anyOf"].as_array() {
        return branches.iter().find_map(|branch| as_sent(value, branch, root, dialect));
    }
    let sent = match value {
        Value::Array(items) => items
            .iter()
            .map(|item| as_sent(item, schema.get("items")?, root, dialect))
            .collect::<Option<_>>()?,
        Value::Object(members) => {
            let mut sent = Map::new();
            for (key, member) in members {
                match as_sent(member, schema["properties"].get(key)?, root, dialect) {
                    // Anthropic says "none" in only one way.
                    None if member.is_null() && dialect == Dialect::Anthropic => {}
                    member => _ = sent.insert(key.clone(), member?),
                }
            }
            for key in schema["required"].as_array().into_iter().flatten() {
                sent.entry(key.as_str()?).or_insert(Value::Null);
            }
            sent.into()
        }
        scalar => scalar.clone(),
    };
    Some(sent).filter(fits)
}

fn has_only_declared_keys(value: &Value, schema: &Value, root: &Value) -> bool {
    as_sent(value, schema, root, Dialect::Plain).as_ref() == Some(value)
}

#[test]
fn a_valid_document_meets_the_export_and_passes_the_gate() {
    let mut tried = 0;
    for seed in 0..120 {
        let mut schema = tool_schema(&mut Rng::with_seed(seed), 2);
        let mut loose = multiplied_out(&schema);
        let definitions =
            json!({"d": {"type": "object", "properties": {"x": {"type": "integer"}}}});
        (schema["$defs"], loose["$defs"]) = (definitions.clone(), definitions);
        let contract = Contract::from_schema(&schema).unwrap();
        let mut valid = documents(&loose, 12);
        valid.retain(|document| {
            contract.is(document.to_string()) && has_only_declared_keys(document, &loose, &loose)
        });
        for dialect in [Dialect::OpenAi, Dialect::Anthropic, Dialect::Gemini] {
            let exported =
                contract.export(dialect).unwrap_or_else(|error| panic!("{schema}: {error}"));
            assert!(jsonschema::meta::is_valid(&exported), "{exported}");
            assert!(!exported.to_string().contains("1844674407"), "{exported}");
            for document in &valid {
                let wrapped = if exported["properties"].get("value").is_some() {
                    &json!({"value": document})
                } else {
                    document
                };
                let sent = as_sent(wrapped, &exported, &exported, dialect);
                let sent = sent.unwrap_or_else(|| {
                    panic!("{dialect:?} cannot send {document}\n{schema}\n{exported}")
                });
                let outcome = Gate::with_options(&contract, GateOptions::new().dialect(dialect))
                    .submit(sent.to_string());
                assert_eq!(
                    outcome.name(),
                    "valid",
                    "{dialect:?} sent {sent}\n{schema}\n{outcome:?}"
                );
                tried += 1;
            }
        }
    }
    assert!(tried > 1_500, "{tried}");
}

#[test]
fn every_export_of_any_schema_meets_the_meta_schema() {
    let mut exports = 0;
    for seed in 0..600 {
        let schema = Generator { has_rules: true, ..Generator::new(seed) }.schema();
        let contract = Contract::from_schema(&schema).unwrap();
        let tools = [Api::OpenAiResponses, Api::Anthropic].map(|api| {
            let mut tool = contract.tool_request(api, "f")?["tools"][0].take();
            Ok(if api == Api::Anthropic {
                tool["input_schema"].take()
            } else {
                tool["parameters"].take()
            })
        });
        for exported in
            DIALECTS.map(|dialect| contract.export(dialect)).into_iter().chain(tools).flatten()
        {
            assert!(jsonschema::meta::is_valid(&exported), "{schema}\n{exported}");
            exports += 1;
        }
    }
    assert!(exports > 3_000, "{exports}");
}

#[test]
fn no_64_bit_bound_goes_to_a_model() {
    #[derive(Verified)]
    struct Wide {
        size: usize,
        offset: Option<i64>,
        ratio: f32,
        count: u32,
        by_id: BTreeMap<i64, u8>,
    }
    let contract = Contract::<Wide>::new();
    let tools = [Api::OpenAiChat, Api::Anthropic, Api::Gemini, Api::Ollama, Api::Bedrock]
        .map(|api| contract.tool_request(api, "f").unwrap());
    for text in tools
        .iter()
        .chain([&contract.mcp_tool("f").unwrap()])
        .map(Value::to_string)
        .chain([contract.prompt()])
    {
        assert!(
            ["1844674407", "922337203", "e+38", "e38", "at most 4294967295"]
                .iter()
                .all(|bound| !text.contains(bound)),
            "{text}"
        );
    }
    assert!(!contract.is(r#"{"size":18446744073709551616,"ratio":0,"count":0,"by_id":{}}"#));
}

#[test]
fn no_32_bit_bound_goes_to_a_provider() {
    #[derive(Verified)]
    struct Counts {
        count: u32,
        offset: Option<i32>,
        #[qv(maximum = 100_000)]
        share: u32,
    }
    let contract = Contract::<Counts>::new();
    for dialect in [Dialect::OpenAi, Dialect::Anthropic, Dialect::Gemini] {
        let text = contract.export(dialect).unwrap().to_string();
        assert!(!text.contains("429496729") && !text.contains("214748364"), "{text}");
        assert!(text.contains("100000"), "{text}");
    }
    assert!(!contract.is(r#"{"count": 4294967296, "share": 0}"#));
}

fn export(properties: Value, dialect: Dialect) -> Value {
    let schema = json!({"type": "object", "required": Vec::from_iter(properties.as_object().unwrap().keys()), "properties": properties});
    Contract::from_schema(&schema).unwrap().export(dialect).unwrap()["properties"].take()
}

#[test]
fn reported_refusals_are_avoided() {
    assert_eq!(
        export(json!({"a": {"enum": ["x", "y\n"]}}), Dialect::OpenAi)["a"],
        json!({"type": "string", "description": "Constraints: one of \"x\", \"y\\n\"."})
    );
    assert_eq!(
        export(json!({"a": {"type": ["string", "null"], "enum": ["x", null]}}), Dialect::Anthropic)
            ["a"],
        json!({"enum": ["x", null]})
    );
    assert_eq!(
        export(
            json!({"a": {"type": "array", "maxItems": 800}, "b": {"type": "array", "maxItems": 300}}),
            Dialect::Gemini
        ),
        json!({"a": {"type": "array", "items": {}, "description": "Constraints: at most 800 items."}, "b": {"type": "array", "items": {}, "maxItems": 300}})
    );
    assert_eq!(
        export(json!({"a": {"pattern": "^a"}, "b": {"pattern": "^b$"}}), Dialect::Ollama),
        json!({"a": {"description": "Constraints: matches the pattern ^a."}, "b": {"pattern": "^b$"}})
    );
    let odd = Contract::from_schema(
        &json!({"properties": {"a": {"items": {"properties": {"b c": {"type": "null"}}}}}}),
    )
    .unwrap();
    assert!(odd.output_request(Api::Anthropic).is_ok());
    assert!(
        odd.tool_request(Api::Anthropic, "f")
            .unwrap_err()
            .to_string()
            .starts_with(r#"$.a[*]["b c"]: Anthropic refuses"#)
    );
}

#[test]
fn a_tool_is_strict_where_it_can_be() {
    let tool = |schema: Value, api| {
        Contract::from_schema(&schema).unwrap().tool_request(api, "f").unwrap()["tools"][0].take()
    };
    let bare = tool(json!({"type": "object"}), Api::OpenAiResponses);
    assert_eq!(json!([bare["strict"], bare["parameters"]["properties"]]), json!([true, {}]));

    let open = json!({"type": "object", "properties": {"env": {"type": "object", "additionalProperties": {"type": "string"}}, "any": {}}});
    let sent = tool(open.clone(), Api::OpenAiResponses);
    assert_eq!(
        json!([sent["strict"], sent["parameters"]["properties"]]),
        json!([false, open["properties"]])
    );
    assert_eq!(tool(open, Api::Anthropic).get("strict"), None);

    let relaxed =
        Contract::<crate::gate::Bill>::new().non_strict_tool_request(Api::OpenAiChat, "f").unwrap();
    assert_eq!(relaxed["tools"][0]["function"].get("strict"), None);
    assert!(
        !relaxed["tools"][0]["function"]["parameters"]["required"]
            .as_array()
            .unwrap()
            .contains(&json!("memo"))
    );
}
