//! What the public types print, parse, serialize and read back.

use std::error::Error as _;
use std::fmt::{Debug, Display};
use std::str::FromStr;

use qv::{
    Api, Contract, Dialect, Gate, GateError, IssueType, Outcome, Registry, Severity, Verified,
    Violations,
};
use serde_json::{Value, json};

use crate::zoo::{documents, for_each_type};

#[derive(Clone, Debug, serde::Serialize, Verified)]
#[invariant(total == sum(items), message = "add them")]
struct Bill {
    items: Vec<u8>,
    total: u8,
}

const WRONG: &str = r#"{"items": [1, 2], "total": 4}"#;

#[test]
fn names_go_both_ways() {
    fn check<T: Display + FromStr<Err = qv::UnknownName> + serde::Serialize + PartialEq + Debug>(
        value: T,
        name: &str,
    ) {
        assert_eq!((value.to_string(), json!(value)), (name.to_owned(), json!(name)));
        assert_eq!(name.parse(), Ok(value));
        assert!(
            format!("{name}s")
                .parse::<T>()
                .unwrap_err()
                .to_string()
                .ends_with(&format!("did you mean `{name}`?"))
        );
    }
    check(Api::GeminiInteractions, "gemini-interactions");
    check(Dialect::OpenAi, "openai");
    check(IssueType::TypeMismatch, "type_mismatch");
    check(Severity::Warning, "WARNING");
}

#[test]
fn violations_are_read_back() {
    fn check<T: Verified>() {
        for document in documents(&crate::support::schema::<T>(), 100) {
            let found = T::validate_value(&document).err().unwrap_or_default();
            assert_eq!(*serde_json::from_value::<Violations>(json!(found)).unwrap(), *found);
        }
    }
    for_each_type!(check);
    let error = serde_json::from_value::<Violations>(json!([{"keyword": "type"}])).unwrap_err();
    assert_eq!(error.to_string(), "missing field `path`");
}

#[test]
fn outcomes_serialize_and_the_canonical_error_is_read_back() {
    let mut gate = Gate::new(&Contract::<Bill>::new());
    let first = gate.submit(WRONG);
    let Outcome::Retry(retry) = first.clone() else { panic!() };
    let read: GateError = serde_json::from_value(json!(first)["error"].take()).unwrap();
    assert_eq!((json!(read), &read.violations), (json!(retry.error), &retry.error.violations));
    assert!(serde_json::from_value::<GateError>(json!({"error": "other"})).is_err());

    let valid = json!(gate.submit(r#"{"items": [], "total": 0}"#));
    assert_eq!((&valid["outcome"], &valid["value"]["total"]), (&json!("valid"), &json!(0)));
    assert_eq!(valid["attempts"][1], json!({"stop": "finished", "violations": []}));
}

#[test]
fn violations_give_the_feedback_of_the_gate() {
    let contract = Contract::<Bill>::new();
    let Outcome::Retry(retry) = Gate::new(&contract).submit(WRONG) else { panic!() };
    assert_eq!(contract.validate_json(WRONG).unwrap_err().feedback(WRONG), retry.feedback);
    assert!(!contract.is_valid(WRONG));
    assert_eq!(contract.validate(WRONG).to_string(), "invalid\n$.total: add them");
    assert_eq!(Contract::<Value>::new().validate(WRONG).to_string(), "valid");
}

#[test]
fn an_error_states_its_cause_once_in_its_chain() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let error = Registry::new().write_dir(file.path()).unwrap_err();
    let qv::Error::File { error: inner, .. } = &error else { panic!("{error}") };
    let qv::Error::Io(cause) = &**inner else { panic!("{error}") };
    assert!(error.to_string().ends_with(&cause.to_string()));
    assert!(error.source().is_none());
}

#[test]
fn a_registry_validates_under_the_names_that_a_type_has() {
    let mut registry = Registry::new();
    let id = registry.add::<Vec<u8>>().unwrap().id().to_owned();
    assert_eq!(registry.validate_json::<Vec<u8>>(&id, "[1]").unwrap(), [1]);
    assert!(registry.is_valid(&id, "[1]") && !registry.is_valid(&id, "[256]"));
    assert!(!registry.is_valid("unknown", "[1]"));

    let error = registry.validate_json::<Vec<u8>>(&id, "[256]").unwrap_err();
    assert!(matches!(&error, qv::Error::Invalid(found) if found[0].path == "$[0]"));
    assert!(error.source().is_none());
}
