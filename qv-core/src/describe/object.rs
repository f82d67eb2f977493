//! Object schemas that can be joined, for flattened fields and tags.
//!
//! `additionalProperties` sees only the properties in the same schema, so a closed object cannot be
//! built from `allOf`. Instead, each type lists the shapes that it allows, and joining two types
//! combines every shape of one with every shape of the other.
//!
//! For example, a struct with the field `id` and a flattened enum of the shapes `{card}` and
//! `{iban}` has the shapes `{id, card}` and `{id, iban}`.

use serde_json::{Value, json};

use super::about::append_description;
use super::edit::{Edit, Object, object, typed};
use super::extension::{ALIASES, CONSTRAINTS, CONTEXT, GUESS, METHODS};
use super::framework::rule_as_method;
use super::merge::{is_plain_object, merge_object, remove_empty_required};
use super::types::{About, Key};

/// One shape that an object may have.
#[derive(Clone, Default)]
pub(super) struct ObjectShape {
    properties: Object,
    required: Vec<Key>,
    /// The keys that have aliases.
    aliased: Vec<Key>,
    /// Keys that must be absent, because they would select another alternative.
    pub forbidden: Vec<&'static str>,
    /// Whether unknown keys are rejected.
    pub closed: bool,
    /// The flattened map that receives all remaining keys.
    pub rest: Option<FlattenedMap>,
    /// The keys that the properties consume, including aliases.
    pub claimed: Vec<&'static str>,
    pub invariants: SchemaInvariants,
    /// The annotations of the variants and types that make up this shape, outermost first.
    pub about: Vec<About>,
    /// Schemas that other code wrote for flattened fields.
    pub foreign: Vec<Value>,
    /// Whether the schema gets the keyword [`GUESS`].
    pub is_a_guess: bool,
    pub title: Option<&'static str>,
}

/// The schemas of the keys and the values of a flattened map. The default allows anything.
#[derive(Clone, Default)]
pub(super) struct FlattenedMap {
    /// It is `None` if any string is allowed.
    pub keys: Option<Object>,
    pub values: Object,
}

/// The invariants of a schema, as entries for qv's extension keywords.
#[derive(Clone, Default)]
pub(super) struct SchemaInvariants {
    pub rules: Vec<Value>,
    pub methods: Vec<Value>,
    /// The schemas of the contexts that the rules read.
    pub contexts: Vec<Value>,
}

impl SchemaInvariants {
    pub fn extend(&mut self, other: &SchemaInvariants) {
        self.rules.extend_from_slice(&other.rules);
        self.methods.extend_from_slice(&other.methods);
        self.contexts.extend_from_slice(&other.contexts);
    }

    /// Adds these invariants to `schema`, after any that it already has.
    pub fn add_to(self, schema: &mut Object) {
        for context in self.contexts {
            let known = schema.entry(CONTEXT).or_insert_with(|| context.clone());
            if *known != context {
                *known = object("allOf", vec![known.take(), context]).into();
            }
        }
        append_entries(schema, CONSTRAINTS, self.rules);
        append_entries(schema, METHODS, self.methods);
    }
}

/// Appends entries to the array under `keyword`. The array is created only if there are entries.
fn append_entries(schema: &mut Object, keyword: &str, entries: Vec<Value>) {
    if entries.is_empty() {
        return;
    }
    if let Value::Array(list) = schema.entry(keyword).or_insert_with(|| json!([])) {
        list.extend(entries);
    }
}

impl ObjectShape {
    /// Creates a shape with one optional property.
    pub fn optional_property(key: Key, schema: Object) -> ObjectShape {
        let mut shape = ObjectShape::default();
        for name in key.all_names() {
            shape.properties.set(name, schema.clone());
            shape.claimed.push(name);
        }
        if !key.aliases().is_empty() {
            shape.aliased.push(key);
        }
        shape
    }

    /// Creates a shape with one required property.
    pub fn required_property(key: Key, schema: Object) -> ObjectShape {
        ObjectShape { required: vec![key], ..ObjectShape::optional_property(key, schema) }
    }

    /// Creates a shape with no properties.
    pub fn empty(closed: bool) -> ObjectShape {
        ObjectShape { closed, ..ObjectShape::default() }
    }

    /// Removes the keys that the enclosing struct consumes before a flattened field can see them.
    /// Returns `None` if this shape requires one of those keys.
    pub fn without(mut self, consumed: &[&str]) -> Option<ObjectShape> {
        if self.required.iter().any(|key| consumed.contains(&key.name())) {
            return None;
        }
        self.properties.retain(|name, _| !consumed.contains(&name.as_str()));
        self.claimed.retain(|name| !consumed.contains(name));
        self.forbidden.retain(|name| !consumed.contains(name));
        self.aliased.retain(|key| !consumed.contains(&key.name()));
        Some(self)
    }

    /// Combines two shapes into one. Returns `None` if `other` requires a key that this shape has
    /// claimed, because no document could satisfy that.
    fn and(mut self, other: &ObjectShape) -> Option<ObjectShape> {
        if other.required.iter().any(|key| self.claimed.contains(&key.name())) {
            return None;
        }
        for (name, schema) in &other.properties {
            self.properties.entry(name).or_insert_with(|| schema.clone());
        }
        self.required.extend(&other.required);
        self.aliased.extend(&other.aliased);
        self.forbidden.extend(&other.forbidden);
        self.claimed.extend(&other.claimed);
        self.title = self.title.or(other.title);
        self.closed |= other.closed;
        self.is_a_guess |= other.is_a_guess;
        self.rest = self.rest.or_else(|| other.rest.clone());
        self.invariants.extend(&other.invariants);
        self.about.extend(&other.about);
        self.foreign.extend_from_slice(&other.foreign);
        Some(self)
    }

    /// Makes every key optional, which is how schemars shows a flattened `Option`.
    pub fn into_optional(mut self) -> ObjectShape {
        self.required.clear();
        for schema in self.foreign.iter_mut().filter_map(Value::as_object_mut) {
            schema.unset("required");
        }
        // The rules apply only if the value is present, and this schema can no longer express that.
        for rule in std::mem::take(&mut self.invariants.rules) {
            self.invariants.methods.push(rule_as_method(&rule).into());
        }
        self
    }

    /// Writes the schema for a framework. It differs from [`ObjectShape::into_schema`] in that it
    /// merges foreign schemas where it can, to leave as little as possible in an `allOf`.
    pub fn into_plain_schema(mut self) -> Object {
        let foreign = std::mem::take(&mut self.foreign);
        let mut schema = self.into_schema();
        let mut unmerged = Vec::new();
        for other in foreign {
            if is_plain_object(&other) {
                merge_object(&mut schema, &other);
            } else if is_bare_reference(&other) && !schema.contains_key("$ref") {
                schema.set("$ref", other["$ref"].clone());
            } else {
                unmerged.push(other);
            }
        }
        if !unmerged.is_empty() {
            schema.set("allOf", unmerged);
        }
        // Only `unevaluatedProperties` sees the properties behind a `$ref` or in an `allOf`.
        let has_other_properties = schema.contains_key("$ref") || schema.contains_key("allOf");
        if has_other_properties && let Some(rest) = schema.get("additionalProperties").cloned() {
            schema.unset("additionalProperties");
            schema.set("unevaluatedProperties", rest);
        }
        remove_empty_required(&mut schema);
        schema
    }

    /// Writes the schema of this shape.
    pub fn into_schema(mut self) -> Object {
        // A closed object without a flattened map rejects the forbidden keys anyway.
        if !self.closed || self.rest.is_some() {
            for name in self.forbidden {
                self.properties.entry(name).or_insert(false.into());
            }
        }
        // A required key with aliases may appear under any of its names; `add_aliases` handles it.
        let mut required = Vec::new();
        for key in &self.required {
            if key.aliases().is_empty() {
                required.push(key.name());
            }
        }

        let mut schema = typed("object");
        schema.set("properties", self.properties);
        schema.set("required", required);
        if let Some(map) = self.rest {
            map.add_to(&mut schema, &self.claimed);
        } else if self.closed {
            schema.set("additionalProperties", false);
        }
        add_aliases(&mut schema, &self.aliased, &self.required, self.foreign);
        self.invariants.add_to(&mut schema);
        if let Some(title) = self.title {
            schema.set("title", title);
        }
        if self.is_a_guess {
            schema.set(GUESS, true);
        }
        apply_annotations(schema, &self.about)
    }
}

impl FlattenedMap {
    /// Adds the map to the schema of an object whose own properties have the `claimed` keys.
    fn add_to(self, schema: &mut Object, claimed: &[&str]) {
        if let Some(keys) = self.keys {
            let names = if claimed.is_empty() {
                keys
            } else {
                // Rules run only on the first branch that matches. The claimed keys come first, so
                // that the rules of the map's key type do not run on them.
                any_of(vec![object("enum", claimed.to_vec()), keys])
            };
            schema.set("propertyNames", names);
        }
        schema.set("additionalProperties", self.values);
    }
}

/// Whether `$ref` is the only keyword of a schema.
fn is_bare_reference(schema: &Value) -> bool {
    schema.as_object().is_some_and(|keywords| keywords.len() == 1 && keywords.contains_key("$ref"))
}

/// Applies the user's edits, innermost first, and then joins all descriptions, outermost first.
fn apply_annotations(mut schema: Object, annotations: &[About]) -> Object {
    for about in annotations.iter().rev() {
        schema = about.apply_edits(schema);
    }
    schema.unset("description");
    for about in annotations {
        append_description(&mut schema, &about.description());
    }
    schema
}

/// Adds the keywords for keys with aliases. At most one name of each key may be present, and one
/// must be present if the key is required.
///
/// `all_of` holds any other schemas that the object must satisfy, since they share the one `allOf`.
fn add_aliases(schema: &mut Object, aliased: &[Key], required: &[Key], mut all_of: Vec<Value>) {
    let mut exclusions = Object::new();
    let mut canonical_names = Object::new();
    for key in aliased {
        if required.iter().any(|required| required.name() == key.name()) {
            let mut branches = Vec::new();
            for name in key.all_names() {
                let mut has_name = object("properties", object(name, Object::new()));
                has_name.set("required", vec![name]);
                branches.push(has_name);
            }
            all_of.push(any_of(branches).into());
        }
        // Each alias forbids the names before it, which covers every pair of names.
        let mut earlier_names = object(key.name(), false);
        for &alias in key.aliases() {
            exclusions.set(alias, object("properties", earlier_names.clone()));
            canonical_names.set(alias, key.name());
            earlier_names.set(alias, false);
        }
    }
    if !all_of.is_empty() {
        schema.set("allOf", all_of);
    }
    if !canonical_names.is_empty() {
        schema.set("dependentSchemas", exclusions);
        schema.set(ALIASES, canonical_names);
    }
}

/// Combines every shape on the left with every shape on the right, and drops impossible pairs.
pub(super) fn join(left: Vec<ObjectShape>, right: &[ObjectShape]) -> Vec<ObjectShape> {
    let mut joined = Vec::new();
    for first in &left {
        for second in right {
            if let Some(both) = first.clone().and(second) {
                joined.push(both);
            }
        }
    }
    joined
}

/// Returns an `anyOf` of the branches. If there are none, returns a schema that rejects everything.
pub(super) fn any_of(branches: Vec<Object>) -> Object {
    if branches.is_empty() { object("not", Object::new()) } else { object("anyOf", branches) }
}

/// Returns the branch itself if there is exactly one, and otherwise [`any_of`] the branches.
pub(super) fn one_or_any_of(mut branches: Vec<Object>) -> Object {
    if branches.len() == 1 { branches.remove(0) } else { any_of(branches) }
}
