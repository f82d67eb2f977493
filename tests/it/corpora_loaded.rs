//! Public test data, on the loaded-schema path.

use std::path::Path;

use qv::{Contract, Gate, GateOptions, Registry, from_jtd};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::corpora::{Receipt, check_receipts};
use crate::long_numbers::load_text;
use crate::support::{corpus, loaded, parse, read};

fn find_remotes(folder: &Path, uri: &str, found: &mut Vec<(String, Value)>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let uri = format!("{uri}/{}", path.file_name().unwrap().to_str().unwrap());
        if path.is_dir() {
            find_remotes(&path, &uri, found);
        } else {
            found.push((uri, parse(&read(&path))));
        }
    }
}

/// Runs the required cases of one draft. Returns how many pass, and how many differ because they
/// take a format for an annotation, which qv asserts.
fn json_schema_test_suite(draft: &str, meta_schema: &str) -> (usize, usize) {
    let (mut passed, mut asserted_formats) = (0, 0);
    let files =
        std::fs::read_dir(corpus(&format!("json-schema-test-suite/tests/{draft}"))).unwrap();
    let mut remotes = Vec::new();
    find_remotes(&corpus("json-schema-test-suite/remotes"), "http://localhost:1234", &mut remotes);
    for path in files.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
        for group in parse(&read(&path)).as_array().unwrap() {
            let mut registry = Registry::new();
            for (uri, schema) in &remotes {
                registry.add_reference(uri, in_draft(schema, meta_schema));
            }
            let contract = registry
                .load(&in_draft(&group["schema"], meta_schema))
                .unwrap_or_else(|error| panic!("{}: {error}", group["description"]));
            let normal = Contract::from_schema(contract.schema().as_value()).unwrap();
            for case in group["tests"].as_array().unwrap() {
                let name = format!("{}: {}", group["description"], case["description"]);
                let json = case["data"].to_string();
                let verdict = contract.validate(&json);
                if path.ends_with("format.json")
                    && verdict.issues().iter().any(|issue| issue.keyword == "format")
                {
                    asserted_formats += 1;
                    continue;
                }
                assert_eq!(case["valid"], verdict.is_valid(), "{name}");
                let mut gate = Gate::with_options(&contract, GateOptions::new().stream_hook(true));
                assert!(gate.push(&json).is_ok() || case["valid"] == false, "{name}: the hook");
                assert_eq!(case["valid"], normal.is(&json), "{name}: in normal form");
                passed += 1;
            }
        }
    }
    (passed, asserted_formats)
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn long_numbers_from_text() {
    #[derive(serde::Deserialize)]
    struct Group {
        schema: Box<RawValue>,
        tests: Vec<Case>,
    }
    #[derive(serde::Deserialize)]
    struct Case {
        data: Box<RawValue>,
        valid: bool,
    }

    let mut passed = 0;
    let mut refused = 0;
    for file in ["optional/bignum", "const", "enum", "maximum", "minimum", "multipleOf"] {
        let text = read(corpus(&format!("json-schema-test-suite/tests/draft2020-12/{file}.json")));
        for group in serde_json::from_str::<Vec<Group>>(&text).unwrap() {
            let Ok(contract) = load_text(group.schema.get()) else {
                refused += 1;
                continue;
            };
            for case in group.tests {
                assert_eq!(
                    contract.is(case.data.get()),
                    case.valid,
                    "{}: {}",
                    group.schema,
                    case.data
                );
                passed += 1;
            }
        }
    }
    assert_eq!((passed, refused), (141, 3));
}

/// The suite leaves the draft of a schema to be understood from its folder.
fn in_draft(schema: &Value, meta_schema: &str) -> Value {
    let mut schema = schema.clone();
    if let Value::Object(keywords) = &mut schema {
        keywords.entry("$schema").or_insert(meta_schema.into());
    }
    schema
}

macro_rules! drafts {
    ($($test:ident: $folder:literal, $meta_schema:literal => $counts:expr;)*) => {$(
        #[test]
        #[ignore = "needs the public test data that QV_CORPORA names"]
        fn $test() {
            assert_eq!(json_schema_test_suite($folder, $meta_schema), $counts);
        }
    )*};
}

drafts! {
    draft_4: "draft4", "http://json-schema.org/draft-04/schema#" => (618, 0);
    draft_6: "draft6", "http://json-schema.org/draft-06/schema#" => (839, 0);
    draft_7: "draft7", "http://json-schema.org/draft-07/schema#" => (927, 0);
    draft_2019_09: "draft2019-09", "https://json-schema.org/draft/2019-09/schema" => (1259, 0);
    draft_2020_12: "draft2020-12", "https://json-schema.org/draft/2020-12/schema" => (1282, 17);
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn json_type_definition() {
    let cases = parse(&read(corpus("jtd/validation.json")));
    for (name, case) in cases.as_object().unwrap() {
        let verdict = Contract::from_schema(&from_jtd(&case["schema"]).unwrap())
            .unwrap()
            .validate(case["instance"].to_string());
        let expected = case["errors"].as_array().unwrap();
        assert_eq!(
            (verdict.is_valid(), verdict.issues().len()),
            (expected.is_empty(), expected.len()),
            "{name}: {}",
            verdict.issues()
        );
        for error in expected {
            let pointer: String = error["instancePath"]
                .as_array()
                .unwrap()
                .iter()
                .map(|key| format!("/{}", key.as_str().unwrap()))
                .collect();
            assert!(
                verdict.issues().iter().any(|issue| issue.pointer.starts_with(&pointer)),
                "{name}"
            );
        }
    }
    let invalid = parse(&read(corpus("jtd/invalid_schemas.json")));
    for (name, schema) in invalid.as_object().unwrap() {
        assert!(from_jtd(schema).is_err(), "{name}");
    }
    assert_eq!([cases, invalid].map(|cases: Value| cases.as_object().unwrap().len()), [316, 49]);
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn receipts_from_the_schema_alone() {
    let contract = loaded::<Receipt>();
    check_receipts(|json| contract.instantiate(json).err());
}
