//! Translates the keywords of one schema from its own draft into Draft 2020-12.
//!
//! For example, Draft 7's `{"items": [A], "additionalItems": B}` becomes
//! `{"prefixItems": [A], "items": B}`.

use qv_core::describe::extension::{CONSTRAINTS, CONTEXT, ID};
use referencing::Draft;
use serde_json::{Value, json};

use super::meta;
use super::normalize::{Normalizer, SchemaScope};
use crate::error::Error;
use crate::schema::document::{DRAFT4_INTEGER, DRAFT2019_CONTAINS, Nesting, Object, holds};
use crate::schema::graph::Types;

/// The keywords of the validation vocabulary, which a custom meta-schema may leave out.
const VALIDATION_KEYWORDS: [&str; 20] = [
    "type",
    "const",
    "enum",
    "multipleOf",
    "maximum",
    "exclusiveMaximum",
    "minimum",
    "exclusiveMinimum",
    "maxLength",
    "minLength",
    "pattern",
    "maxItems",
    "minItems",
    "uniqueItems",
    "maxContains",
    "minContains",
    "maxProperties",
    "minProperties",
    "required",
    "dependentRequired",
];

/// The keywords that identify schemas or hold definitions. Once references are resolved, they have
/// no further use.
const IDENTIFYING_KEYWORDS: [&str; 9] = [
    "$schema",
    "$id",
    "id",
    "$anchor",
    "$dynamicAnchor",
    "$recursiveAnchor",
    "$vocabulary",
    "$defs",
    "definitions",
];

impl<'r> Normalizer<'r> {
    /// Converts a schema and its subschemas, and queues the targets of their references.
    pub(super) fn convert(
        &mut self,
        schema: &'r Value,
        scope: &SchemaScope,
    ) -> Result<Value, Error> {
        let Value::Object(keywords) = schema else { return Ok(schema.clone()) };
        let draft = scope.draft;
        let mut out = Object::new();
        let mut dynamic_references = Vec::new();
        if draft.create_resource_ref(schema).id().is_some() {
            out.insert(ID.to_owned(), scope.base.as_str().into());
        }
        for (keyword, value) in keywords {
            let name = keyword.as_str();
            meta::check_extension(name, value)
                .map_err(|defect| self.locate(schema, scope, defect))?;
            if name == "$ref"
                && let Value::String(reference) = value
            {
                out.insert(keyword.clone(), self.reference(reference, scope)?);
                continue;
            }
            if is_dropped(name, keywords, scope) {
                continue;
            }
            if matches!(name, "$dynamicRef" | "$recursiveRef")
                && draft.is_known_keyword(name)
                && let Value::String(reference) = value
            {
                dynamic_references.push(self.dynamic_reference(reference, scope)?);
            } else {
                out.extend(self.convert_keyword(name, value, schema, scope)?);
            }
        }
        mark_draft_differences(&mut out, draft);
        add_references(&mut out, dynamic_references);
        Ok(out.into())
    }

    /// Converts a subschema. One of another draft is first checked against its own meta-schema,
    /// because the check of its parent skipped it.
    fn convert_child(&mut self, schema: &'r Value, outer: &SchemaScope) -> Result<Value, Error> {
        let scope = self.enter(schema, outer)?;
        if scope.draft != outer.draft {
            self.check(schema, &scope)?;
        }
        self.convert(schema, &scope)
    }

    /// Converts the value of a keyword that holds one schema, a list of schemas or named schemas.
    fn convert_children(
        &mut self,
        nesting: Nesting,
        value: &'r Value,
        scope: &SchemaScope,
    ) -> Result<Value, Error> {
        match (nesting, value) {
            (Nesting::List, Value::Array(list)) => {
                list.iter().map(|child| self.convert_child(child, scope)).collect()
            }
            (Nesting::Named, Value::Object(map)) => map
                .iter()
                .map(|(name, child)| Ok((name.clone(), self.convert_child(child, scope)?)))
                .collect(),
            _ => self.convert_child(value, scope),
        }
    }

    /// Converts one keyword of `schema` into its equivalents in Draft 2020-12, if it has any.
    fn convert_keyword(
        &mut self,
        name: &str,
        value: &'r Value,
        schema: &Value,
        scope: &SchemaScope,
    ) -> Result<Vec<(String, Value)>, Error> {
        let (name, value) = match (name, value) {
            ("items", Value::Array(_)) => {
                ("prefixItems", self.convert_children(Nesting::List, value, scope)?)
            }
            ("additionalItems", _) if schema["items"].is_array() => {
                ("items", self.convert_child(value, scope)?)
            }
            // In Draft 4, `exclusiveMinimum` and `exclusiveMaximum` are flags on the bound.
            ("minimum", _) if schema["exclusiveMinimum"] == true => {
                ("exclusiveMinimum", value.clone())
            }
            ("maximum", _) if schema["exclusiveMaximum"] == true => {
                ("exclusiveMaximum", value.clone())
            }
            ("additionalItems", _) | ("exclusiveMinimum" | "exclusiveMaximum", Value::Bool(_)) => {
                return Ok(Vec::new());
            }
            ("dependencies", Value::Object(map)) => return self.convert_dependencies(map, scope),
            (CONTEXT, _) => {
                // No draft knows this keyword, so the parent's check skipped its value.
                self.check(value, scope)?;
                (name, self.convert_child(value, scope)?)
            }
            _ => match holds(name) {
                Some(nesting) => (name, self.convert_children(nesting, value, scope)?),
                None => (name, value.clone()),
            },
        };
        Ok(vec![(name.to_owned(), value)])
    }

    /// Splits `dependencies` into `dependentRequired` and `dependentSchemas`.
    fn convert_dependencies(
        &mut self,
        dependencies: &'r Object,
        scope: &SchemaScope,
    ) -> Result<Vec<(String, Value)>, Error> {
        let mut required = Object::new();
        let mut schemas = Object::new();
        for (key, dependency) in dependencies {
            if dependency.is_array() {
                required.insert(key.clone(), dependency.clone());
            } else {
                schemas.insert(key.clone(), self.convert_child(dependency, scope)?);
            }
        }
        let mut keywords = Vec::new();
        if !required.is_empty() {
            keywords.push(("dependentRequired".to_owned(), required.into()));
        }
        if !schemas.is_empty() {
            keywords.push(("dependentSchemas".to_owned(), schemas.into()));
        }
        Ok(keywords)
    }
}

/// Whether the keyword `name` of `schema` is left out of the normal form.
fn is_dropped(name: &str, schema: &Object, scope: &SchemaScope) -> bool {
    let is_always_kept = matches!(name, "title" | "description" | "default" | CONSTRAINTS)
        || name.starts_with("qv:");
    if is_always_kept {
        return false;
    }
    // Up to Draft 7, the siblings of `$ref` are ignored.
    let is_hidden_by_ref = scope.draft <= Draft::Draft7 && schema.contains_key("$ref");
    // A keyword of a later draft has no effect in this one, but it would in the normal form.
    let is_of_later_draft =
        !scope.draft.is_known_keyword(name) && Draft::default().is_known_keyword(name);
    let is_disabled = !scope.validates && VALIDATION_KEYWORDS.contains(&name);
    is_hidden_by_ref || is_of_later_draft || is_disabled || IDENTIFYING_KEYWORDS.contains(&name)
}

/// Adds the internal keywords for behaviour of `draft` that Draft 2020-12 cannot express.
fn mark_draft_differences(schema: &mut Object, draft: Draft) {
    let types = schema.get("type").map_or(Types::ANY, Types::written);
    let numbers_must_be_integers = types & Types::NUMBER == Types::INTEGER;
    if draft == Draft::Draft4 && numbers_must_be_integers {
        schema.insert(DRAFT4_INTEGER.to_owned(), true.into());
    }
    if draft == Draft::Draft201909 && schema.contains_key("contains") {
        schema.insert(DRAFT2019_CONTAINS.to_owned(), true.into());
    }
}

/// Adds resolved dynamic references to a schema. It can have only one `$ref`, so any further
/// references go into `allOf`.
fn add_references(schema: &mut Object, mut references: Vec<Value>) {
    if !schema.contains_key("$ref")
        && let Some(reference) = references.pop()
    {
        schema.insert("$ref".to_owned(), reference);
    }
    if !references.is_empty()
        && let Value::Array(all) = schema.entry("allOf").or_insert(json!([]))
    {
        all.extend(references.into_iter().map(|reference| json!({ "$ref": reference })));
    }
}
