//! Public test data, on the loaded-schema path.

use std::path::Path;

use qv::{Contract, Registry, from_jtd};
use serde_json::Value;

use crate::corpora::{Receipt, check_receipts};
use crate::support::{corpus, loaded, parse, read};

fn add_remotes(registry: &mut Registry, folder: &Path, uri: &str) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let uri = format!("{uri}/{}", path.file_name().unwrap().to_str().unwrap());
        if path.is_dir() {
            add_remotes(registry, &path, &uri)
        } else {
            registry.add_reference(&uri, parse(&read(&path)))
        }
    }
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn json_schema_test_suite() {
    let (mut passed, mut asserted_formats) = (0, 0);
    let files = std::fs::read_dir(corpus("json-schema-test-suite/tests/draft2020-12"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.is_file()) {
        for group in parse(&read(&path)).as_array().unwrap() {
            let mut registry = Registry::new();
            add_remotes(
                &mut registry,
                &corpus("json-schema-test-suite/remotes"),
                "http://localhost:1234",
            );
            let contract = registry
                .load(&group["schema"])
                .unwrap_or_else(|error| panic!("{}: {error}", group["description"]));
            let normal = Contract::from_schema(contract.schema().as_value()).unwrap();
            for case in group["tests"].as_array().unwrap() {
                let (name, verdict) = (
                    format!("{}: {}", group["description"], case["description"]),
                    contract.validate(case["data"].to_string()),
                );
                // These cases assume that a format is only an annotation, and qv asserts it.
                if path.ends_with("format.json")
                    && verdict.issues().iter().any(|issue| issue.keyword == "format")
                {
                    asserted_formats += 1;
                    continue;
                }
                assert_eq!(case["valid"], verdict.is_valid(), "{name}");
                assert!(
                    verdict.issues().iter().all(|issue| issue.keyword != "schema"),
                    "{name}: no violation explains it"
                );
                assert_eq!(
                    case["valid"],
                    normal.is(case["data"].to_string()),
                    "{name}: in normal form"
                );
                // A repeated key elsewhere makes the walk judge alone, and it must find nothing else.
                if case["valid"] == true
                    && case["data"].as_object().is_some_and(|map| map.len() == 1)
                {
                    let member = case["data"].to_string();
                    let twice = contract.validate(format!(
                        "{},{}",
                        &member[..member.len() - 1],
                        &member[1..]
                    ));
                    assert!(
                        twice.issues().iter().all(|issue| [
                            "duplicateKey",
                            "maxProperties",
                            "enum",
                            "const"
                        ]
                        .contains(&issue.keyword)),
                        "{name}: {}",
                        twice.issues()
                    );
                }
                passed += 1;
            }
        }
    }
    assert_eq!((passed, asserted_formats), (1282, 17));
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
