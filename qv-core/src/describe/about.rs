//! Writes the annotations of a type, a variant or a field into its schema.

use schemars::Schema;
use serde::Serialize;
use serde_json::{Value, json};

use super::edit::{Edit, Object};
use super::types::About;
use crate::json::Tape;
use crate::limits::Limits;

impl About {
    /// Adds the description and the examples to `schema`.
    pub(super) fn annotate(&self, schema: &mut Object) {
        set_description(schema, self.doc);
        if !self.examples.is_empty() {
            let examples = self.examples.iter().copied().filter_map(parse_example);
            schema.set("examples", examples.collect::<Value>());
        }
    }

    /// Applies the user's edits to `schema`, if there are any.
    pub(super) fn apply_edits(&self, schema: Object) -> Object {
        let Some(finish) = self.finish else { return schema };
        let mut schema = Schema::from(schema);
        finish(&mut schema);
        into_object(schema)
    }

    /// Whether the user's edits add any keyword other than `description`.
    pub(super) fn adds_more_than_a_description(&self) -> bool {
        self.apply_edits(Object::new()).keys().any(|keyword| keyword != "description")
    }

    /// Returns the description, whether it comes from the doc comment or from the user's edits.
    pub(super) fn description(&self) -> String {
        let mut schema = Object::new();
        set_description(&mut schema, self.doc);
        let schema = self.apply_edits(schema);
        schema.get("description").and_then(Value::as_str).unwrap_or_default().to_owned()
    }
}

fn parse_example(json: &str) -> Option<Value> {
    let tape = Tape::parse(json.as_bytes(), &Limits::DEFAULT).ok()?;
    Some(tape.root().to_value())
}

/// Returns the keywords of a schema. `true` and `false` become equivalent objects.
pub(super) fn into_object(mut schema: Schema) -> Object {
    std::mem::take(schema.ensure_object())
}

/// Sets the description, unless `text` is blank.
pub(super) fn set_description(schema: &mut Object, text: &str) {
    if !text.trim().is_empty() {
        schema.set("description", text.trim());
    }
}

/// Appends a line to the description, or sets the description if there is none.
pub(super) fn append_description(schema: &mut Object, line: &str) {
    let before = schema.get("description").and_then(Value::as_str).unwrap_or_default();
    set_description(schema, &format!("{before}\n{line}"));
}

/// Implements `#[schemars(title = …)]` and `#[schemars(description = …)]`.
pub fn set_text(schema: &mut Schema, keyword: &str, text: impl Into<String>) {
    let text = text.into();
    if !text.is_empty() {
        schema.insert(keyword.to_owned(), text.into());
    }
}

/// Implements `#[schemars(example = …)]`.
pub fn add_example(schema: &mut Schema, example: impl Serialize) {
    let examples = schema.ensure_object().entry("examples").or_insert_with(|| json!([]));
    if let Value::Array(examples) = examples
        && let Ok(example) = serde_json::to_value(example)
    {
        examples.push(example);
    }
}
