//! Schemas for Ollama and llama.cpp, and other limits that only servers' behaviour shows.

use qv::{Api, Contract, Dialect, Verified};
use serde_json::{Value, json};

fn ollama_tool<T>(contract: &Contract<T>) -> Value {
    let request = contract.tool_request(Api::Ollama, "submit").unwrap();
    request["tools"][0]["function"]["parameters"].clone()
}

/// A place.
#[derive(Verified)]
struct Place {
    #[qv(max_length = 999)]
    name: String,
    #[qv(max_length = 2000)]
    history: String,
}

#[test]
fn an_ollama_tool_has_its_definitions_inline() {
    #[derive(Verified)]
    struct Route {
        /// The start.
        from: Place,
        via: Vec<Place>,
        to: Option<Place>,
    }
    let schema = ollama_tool(&Contract::<Route>::new());
    assert!(!schema.to_string().contains("$ref") && schema["$defs"].is_null(), "{schema}");
    assert_eq!(schema["properties"]["from"]["description"], "The start.\nA place.");
    for place in ["/from", "/via/items", "/to/anyOf/0"] {
        let place = schema["properties"].pointer(place).unwrap();
        assert_eq!(place["properties"]["name"]["type"], "string");
    }
}

#[test]
fn a_recursive_reference_stays_with_its_definition() {
    #[derive(Verified)]
    struct Folder {
        folders: Vec<Folder>,
    }
    #[derive(Verified)]
    struct Disk {
        root: Folder,
    }
    let schema = ollama_tool(&Contract::<Disk>::new());
    let inner = &schema["properties"]["root"]["properties"]["folders"]["items"];
    assert_eq!(*inner, json!({"$ref": "#/$defs/Folder", "type": "object"}));
    assert!(schema["$defs"]["Folder"].is_object());
}

#[test]
#[cfg(feature = "dynamic")]
fn inlining_is_bounded_and_keeps_the_verdicts() {
    let mut definitions = json!({"d40": {"type": "integer"}});
    for level in 0..40 {
        let next = json!({"$ref": format!("#/$defs/d{}", level + 1)});
        definitions[format!("d{level}")] = json!({"properties": {"a": next, "b": next}});
    }
    let schema = json!({"type": "object", "$ref": "#/$defs/d0", "$defs": definitions});
    let inlined = ollama_tool(&Contract::from_schema(&schema).unwrap());
    assert!(inlined.to_string().len() < 400_000);

    let reloaded = Contract::from_schema(&inlined).unwrap();
    for key in ["a", "b"] {
        for (leaf, is_valid) in [(json!(1), true), (json!("1"), false)] {
            let document = (0..40).fold(leaf, |inner, _| json!({ key: inner }));
            assert_eq!(reloaded.validate_json(document.to_string()).is_ok(), is_valid);
        }
    }
}

#[test]
fn a_length_in_the_thousands_is_described_to_ollama() {
    let schema = Contract::<Place>::new().export(Dialect::Ollama).unwrap();
    assert_eq!(schema["properties"]["name"]["maxLength"], 999);
    assert_eq!(
        schema["properties"]["history"],
        json!({"type": "string", "description": "Constraints: at most 2000 characters."})
    );
}

#[test]
#[cfg(feature = "dynamic")]
fn a_long_enum_is_described_to_gemini() {
    let export = |count: usize| {
        let values = Vec::from_iter((0..count).map(|number| format!("v{number}")));
        let schema = json!({"type": "object", "properties": {"code": {"enum": values}}});
        let exported = Contract::from_schema(&schema).unwrap().export(Dialect::Gemini).unwrap();
        exported["properties"]["code"].clone()
    };
    assert_eq!(export(100)["enum"][99], "v99");
    let described = export(101);
    assert!(described["enum"].is_null() && described["type"] == "string", "{described}");
    assert!(described["description"].as_str().unwrap().contains("\"v100\""));
}
