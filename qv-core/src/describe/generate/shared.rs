//! The schemas of the types that share one object: a struct, and what is flattened into it.

use serde_json::Value;

use super::{Generator, Owner};
use crate::describe::extension::DOUBLE_OPTION;
use crate::describe::object::{Notes, Part, join};
use crate::describe::scalar::Object;
use crate::describe::types::{About, Body, Describe, Field, Key, Payload, Presence, Slot, Type};
use crate::keyword::Keywords;

impl Generator<'_> {
    /// The objects that a type allows when it shares an object with others.
    pub(super) fn parts(&mut self, describe: Describe, keywords: &Keywords) -> Vec<Part> {
        let mut rest = Part::default();
        match describe() {
            Type::Any => rest.rest = Some((None, Object::new())),
            Type::Map { key, value } => {
                rest.rest = Some((self.keys(key), self.schema(value, keywords.inner())))
            }
            Type::Foreign(foreign) if self.is_for_framework() => {
                rest.foreign.push(self.definitions.foreign(foreign.define).into());
            }
            Type::Foreign(foreign) => {
                rest.rest = Some((None, Object::new()));
                rest.foreign.push(self.definitions.foreign(foreign.refer).into());
            }
            Type::Optional(inner) if keywords.is_required => return self.parts(inner, keywords),
            Type::Optional(inner) => {
                let mut parts = self.parts(inner, keywords);
                if self.is_for_framework() && parts.len() == 1 {
                    return vec![parts.remove(0).into_optional()];
                }
                rest.forbidden = parts.iter().flat_map(|part| &part.claimed).copied().collect();
                if parts.iter().all(|part| part.rest.is_none()) {
                    parts.push(rest);
                }
                return parts;
            }
            Type::Named(named) if !self.flattening.contains(&named.rust_type) => {
                self.flattening.push(named.rust_type);
                let parts = self.named_parts(Owner { describe, named: &named }, keywords);
                self.flattening.pop();
                return parts;
            }
            _ => return Vec::new(),
        }
        vec![rest]
    }

    fn named_parts(&mut self, owner: Owner<'_>, keywords: &Keywords) -> Vec<Part> {
        let written = self.written(owner.named);
        let about = self.about(owner.named.about);
        self.accepts_more |= matches!(owner.named.body, Body::Converted(_));
        let parts = match written.as_ref().unwrap_or(&owner.named.body) {
            _ if let Some(shown) = about.shown_as => self.parts(shown, keywords),
            Body::Struct(Payload::Newtype(slot, _), rules) => {
                with_notes(self.slot_parts(slot, keywords), &self.rules(owner, rules))
            }
            Body::Struct(payload, rules) => {
                with_notes(self.payload_parts(payload), &self.rules(owner, rules))
            }
            Body::Enum(tagging, variants) => self.enumeration_parts(owner, *tagging, variants),
            Body::Converted(wire) => self.parts(*wire, keywords),
        };
        with_about(with_notes(parts, &self.methods(owner)), about)
    }

    fn slot_parts(&mut self, slot: &Slot, outer: &Keywords) -> Vec<Part> {
        let (shown, keywords) = self.content_of(slot, outer);
        self.parts(shown, &keywords)
    }

    pub(super) fn payload_parts(&mut self, payload: &Payload) -> Vec<Part> {
        match payload {
            Payload::Unit | Payload::Tuple(_) => Vec::new(),
            Payload::Newtype(slot, _) => self.slot_parts(slot, &Keywords::NONE),
            Payload::Record { fields, closed } => {
                let own: Vec<_> = fields
                    .iter()
                    .filter_map(|field| field.key)
                    .flat_map(|key| key.spellings())
                    .collect();
                let mut parts = vec![Part::closed(*closed)];
                for field in fields {
                    if !self.about(field.slot.about).is_hidden {
                        parts = join(parts, &self.field(field, &own));
                    }
                }
                parts
            }
        }
    }

    /// schemars shows no aliases, and saying that only one spelling may be given takes an `allOf`.
    pub(super) fn shown_key(&self, key: Key) -> Key {
        if self.is_for_framework() { Key(key.0, &[]) } else { key }
    }

    /// `own` are the keys of the struct itself, which a flattened field never sees.
    fn field(&mut self, field: &Field, own: &[&str]) -> Vec<Part> {
        let Field { key, slot, presence, may_be_skipped, .. } = field;
        let required = match presence {
            _ if self.is_for_writing() => !may_be_skipped,
            _ if slot.default.is_some() => false,
            _ if self.is_lenient && (slot.is_read_by_serde || slot.about.shown_as.is_some()) => {
                false
            }
            Presence::ByType => !(slot.describe)().may_be_missing(),
            Presence::Required => true,
            Presence::Optional => false,
        };
        match *key {
            Some(key) => {
                let mut schema = self.slot(slot, &Keywords::NONE);
                let is_double_option = matches!((slot.describe)(), Type::Optional(inner) if matches!(inner(), Type::Optional(_)));
                if self.is_lenient
                    && is_double_option
                    && !slot.about.is_hidden
                    && !slot.keywords.is_required
                {
                    schema.insert(DOUBLE_OPTION.to_owned(), true.into());
                }
                // A transparent `Option` is there even when its key is not, and its rules run.
                if !required
                    && slot.default.is_none()
                    && matches!((slot.describe)(), Type::Named(_))
                {
                    schema.insert("default".to_owned(), Value::Null);
                }
                vec![Part::property(self.shown_key(key), schema, required)]
            }
            None => self
                .slot_parts(slot, &Keywords::NONE)
                .into_iter()
                .filter_map(|part| part.without(own))
                .collect(),
        }
    }
}

pub(super) fn with_notes(mut parts: Vec<Part>, notes: &Notes) -> Vec<Part> {
    for part in &mut parts {
        part.notes.extend(notes);
    }
    parts
}

pub(super) fn with_about(mut parts: Vec<Part>, about: About) -> Vec<Part> {
    for part in &mut parts {
        part.about.insert(0, about);
    }
    parts
}
