//! Object schemas that can be joined, for flattened fields and tags.
//!
//! `additionalProperties` sees only the properties beside it, so a closed object cannot be built
//! from `allOf`. Instead each type gives the alternatives it allows, and joining two types
//! multiplies theirs out.

use serde_json::{Value, json};

use super::about::describe_further;
use super::extension::{ALIASES, CONSTRAINTS, CONTEXT, GUESS, METHODS};
use super::framework::rule_as_method;
use super::merge::{is_plain_object, merge_object};
use super::scalar::{Object, object, typed};
use super::types::{About, Key};

/// One shape that an object may have.
#[derive(Clone, Default)]
pub(super) struct Part {
    properties: Object,
    required: Vec<Key>,
    aliased: Vec<Key>,
    /// Keys that must be absent, because they would select another alternative.
    pub forbidden: Vec<&'static str>,
    pub closed: bool,
    /// The schemas of the keys and values of a flattened map.
    pub rest: Option<(Option<Object>, Object)>,
    /// The keys that its properties take, aliases included.
    pub claimed: Vec<&'static str>,
    pub notes: Notes,
    /// What the variants and types that make it up say of themselves, the outermost first.
    pub about: Vec<About>,
    /// Schemas that other code wrote for flattened fields.
    pub foreign: Vec<Value>,
    /// Whether it gets the keyword [`GUESS`].
    pub is_a_guess: bool,
    pub title: Option<&'static str>,
}

/// The invariants of a schema.
#[derive(Clone, Default)]
pub(super) struct Notes {
    pub rules: Vec<Value>,
    pub methods: Vec<Value>,
    /// The schemas of the contexts that the rules read.
    pub contexts: Vec<Value>,
}

impl Notes {
    pub fn extend(&mut self, other: &Notes) {
        self.rules.extend_from_slice(&other.rules);
        self.methods.extend_from_slice(&other.methods);
        self.contexts.extend_from_slice(&other.contexts);
    }

    /// Adds these after any that `schema` has.
    pub fn add_to(self, schema: &mut Object) {
        for context in self.contexts {
            let known = schema.entry(CONTEXT).or_insert_with(|| context.clone());
            if *known != context {
                *known = json!({ "allOf": [known.take(), context] });
            }
        }
        for (keyword, entries) in [(CONSTRAINTS, self.rules), (METHODS, self.methods)] {
            if !entries.is_empty()
                && let Value::Array(list) = schema.entry(keyword).or_insert_with(|| json!([]))
            {
                list.extend(entries);
            }
        }
    }
}

impl Part {
    pub fn property(key: Key, schema: Object, required: bool) -> Part {
        Part {
            properties: key
                .spellings()
                .map(|name| (name.to_owned(), schema.clone().into()))
                .collect(),
            required: Vec::from_iter(required.then_some(key)),
            aliased: Vec::from_iter((!key.1.is_empty()).then_some(key)),
            claimed: key.spellings().collect(),
            ..Part::default()
        }
    }

    pub fn closed(closed: bool) -> Part {
        Part { closed, ..Part::default() }
    }

    /// This part without keys that its host takes first. `None` if it requires one of them.
    pub fn without(mut self, taken: &[&str]) -> Option<Part> {
        self.properties.retain(|name, _| !taken.contains(&name.as_str()));
        self.claimed.retain(|name| !taken.contains(name));
        self.forbidden.retain(|name| !taken.contains(name));
        self.aliased.retain(|key| !taken.contains(&key.0));
        self.required.iter().all(|key| !taken.contains(&key.0)).then_some(self)
    }

    /// `None` if `other` requires a key that this part has taken, which no document can satisfy.
    fn and(mut self, other: &Part) -> Option<Part> {
        if other.required.iter().any(|key| self.claimed.contains(&key.0)) {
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
        self.notes.extend(&other.notes);
        self.about.extend(&other.about);
        self.foreign.extend_from_slice(&other.foreign);
        Some(self)
    }

    /// This part with no key required, which is how schemars shows a flattened `Option`.
    pub fn into_optional(mut self) -> Part {
        self.required.clear();
        for schema in self.foreign.iter_mut().filter_map(Value::as_object_mut) {
            schema.retain(|keyword, _| keyword != "required");
        }
        // The rules hold only if the value is there, which this schema no longer tells.
        for rule in std::mem::take(&mut self.notes.rules) {
            self.notes.methods.push(rule_as_method(&rule).into());
        }
        self
    }

    /// As [`Part::into_schema`], but with as little as possible left in an `allOf`.
    pub fn into_plain_schema(mut self) -> Object {
        let others = std::mem::take(&mut self.foreign);
        let mut schema = self.into_schema();
        let mut unmerged = Vec::new();
        for other in others {
            let is_reference = other
                .as_object()
                .is_some_and(|other| other.len() == 1 && other.contains_key("$ref"));
            if is_plain_object(&other) {
                merge_object(&mut schema, &other);
            } else if is_reference && !schema.contains_key("$ref") {
                schema.insert("$ref".to_owned(), other["$ref"].clone());
            } else {
                unmerged.push(other);
            }
        }
        if !unmerged.is_empty() {
            schema.insert("allOf".to_owned(), unmerged.into());
        }
        let has_other_properties = schema.contains_key("$ref") || schema.contains_key("allOf");
        if has_other_properties && let Some(rest) = schema.get("additionalProperties").cloned() {
            schema.retain(|keyword, _| keyword != "additionalProperties");
            schema.insert("unevaluatedProperties".to_owned(), rest);
        }
        schema.retain(|keyword, value| !(keyword == "required" && *value == json!([])));
        schema
    }

    pub fn into_schema(mut self) -> Object {
        let mut schema = typed("object");
        if !self.closed || self.rest.is_some() {
            for name in self.forbidden {
                self.properties.entry(name).or_insert(false.into());
            }
        }
        let plain: Vec<_> =
            self.required.iter().filter(|key| key.1.is_empty()).map(|key| key.0).collect();
        schema.extend(object([("properties", self.properties.into()), ("required", plain.into())]));
        match self.rest {
            Some((keys, values)) => {
                let declared = json!({ "enum": self.claimed });
                let keys = keys.map(|keys| {
                    if self.claimed.is_empty() {
                        keys.into()
                    } else {
                        // Only the first branch that fits has its rules run.
                        json!({ "anyOf": [declared, keys] })
                    }
                });
                schema.extend(keys.map(|keys| ("propertyNames".to_owned(), keys)));
                schema.insert("additionalProperties".to_owned(), values.into());
            }
            None if self.closed => {
                _ = schema.insert("additionalProperties".to_owned(), false.into())
            }
            None => {}
        }
        add_aliases(&mut schema, &self.aliased, &self.required, self.foreign);
        self.notes.add_to(&mut schema);
        if let Some(title) = self.title {
            schema.insert("title".to_owned(), title.into());
        }
        if self.is_a_guess {
            schema.insert(GUESS.to_owned(), true.into());
        }
        let descriptions: Vec<_> = self.about.iter().map(About::description).collect();
        let mut schema = self.about.iter().rfold(schema, |schema, about| about.finished(schema));
        schema.retain(|keyword, _| keyword != "description");
        descriptions.iter().for_each(|text| describe_further(&mut schema, text));
        schema
    }
}

/// At most one spelling of each key may be given, and one must be if the key is required.
/// `needed` are other schemas that the object must meet.
fn add_aliases(schema: &mut Object, aliased: &[Key], required: &[Key], mut needed: Vec<Value>) {
    let (mut exclusive, mut canonical) = (Object::new(), Object::new());
    for key in aliased {
        if required.iter().any(|required| required.0 == key.0) {
            let spellings = key
                .spellings()
                .map(|name| json!({ "properties": { name: {} }, "required": [name] }));
            needed.push(json!({ "anyOf": spellings.collect::<Vec<_>>() }));
        }
        for (index, &alias) in key.1.iter().enumerate() {
            let earlier: Object = key
                .spellings()
                .take(index + 1)
                .map(|name| (name.to_owned(), false.into()))
                .collect();
            exclusive.insert(alias.to_owned(), json!({ "properties": earlier }));
            canonical.insert(alias.to_owned(), key.0.into());
        }
    }
    if !needed.is_empty() {
        schema.insert("allOf".to_owned(), needed.into());
    }
    if !canonical.is_empty() {
        schema
            .extend(object([("dependentSchemas", exclusive.into()), (ALIASES, canonical.into())]));
    }
}

/// Every way of meeting one alternative from each side.
pub(super) fn join(left: Vec<Part>, right: &[Part]) -> Vec<Part> {
    left.iter().flat_map(|a| right.iter().filter_map(|b| a.clone().and(b))).collect()
}

pub(super) fn any_of(branches: impl IntoIterator<Item = Object>) -> Object {
    let branches: Vec<Value> = branches.into_iter().map(Value::Object).collect();
    if branches.is_empty() {
        object([("not", json!({}))])
    } else {
        object([("anyOf", branches.into())])
    }
}

/// As [`any_of`], but a single branch stands alone.
pub(super) fn one_or_any_of(branches: impl IntoIterator<Item = Object>) -> Object {
    match <[Object; 1]>::try_from(Vec::from_iter(branches)) {
        Ok([only]) => only,
        Err(branches) => any_of(branches),
    }
}
