//! Writes what a type, a variant or a field says of itself into its schema.

use schemars::Schema;
use serde::Serialize;
use serde_json::{Value, json};

use super::scalar::Object;
use super::types::About;
use crate::json::Tape;
use crate::limits::Limits;

impl About {
    /// Adds the description and the examples.
    pub(super) fn annotate(&self, schema: &mut Object) {
        describe(schema, self.doc);
        if !self.examples.is_empty() {
            let parse = |text: &&str| {
                Tape::parse(text.as_bytes(), &Limits::DEFAULT)
                    .ok()
                    .map(|tape| tape.root().to_value())
            };
            schema.insert("examples".to_owned(), self.examples.iter().filter_map(parse).collect());
        }
    }

    pub(super) fn finished(&self, schema: Object) -> Object {
        let Some(finish) = self.finish else { return schema };
        let mut schema = Schema::from(schema);
        finish(&mut schema);
        into_object(schema)
    }

    pub(super) fn says_more_than_a_description(&self) -> bool {
        self.finished(Object::new()).keys().any(|keyword| keyword != "description")
    }

    /// The description, wherever it was given.
    pub(super) fn description(&self) -> String {
        let mut schema = Object::new();
        describe(&mut schema, self.doc);
        let schema = self.finished(schema);
        schema.get("description").and_then(Value::as_str).unwrap_or_default().to_owned()
    }
}

pub(super) fn into_object(mut schema: Schema) -> Object {
    std::mem::take(schema.ensure_object())
}

/// Sets the description, unless `text` is blank.
pub(super) fn describe(schema: &mut Object, text: &str) {
    if !text.trim().is_empty() {
        schema.insert("description".to_owned(), text.trim().into());
    }
}

/// Adds a line after any description.
pub(super) fn describe_further(schema: &mut Object, line: &str) {
    let before = schema.get("description").and_then(Value::as_str).unwrap_or_default();
    describe(schema, &format!("{before}\n{line}"));
}

/// `#[schemars(title = …)]` and `#[schemars(description = …)]`.
pub fn set_text(schema: &mut Schema, keyword: &str, text: impl Into<String>) {
    let text = text.into();
    if !text.is_empty() {
        schema.insert(keyword.to_owned(), text.into());
    }
}

/// `#[schemars(example = …)]`.
pub fn add_example(schema: &mut Schema, example: impl Serialize) {
    let examples = schema.ensure_object().entry("examples").or_insert_with(|| json!([]));
    if let Value::Array(examples) = examples {
        examples.extend(serde_json::to_value(example));
    }
}
