//! Lists the shapes of the types that share one JSON object: a struct and its flattened fields.

use serde_json::Value;

use super::{Generator, Owner};
use crate::describe::edit::Edit;
use crate::describe::extension::DOUBLE_OPTION;
use crate::describe::object::{FlattenedMap, ObjectShape, SchemaInvariants, join};
use crate::describe::types::{About, Body, Describe, Field, Key, Payload, Presence, Slot, Type};
use crate::keyword::Keywords;

impl Generator<'_> {
    /// Returns the shapes that a type allows when it is flattened into an object. There are none if
    /// the type cannot be flattened.
    fn shapes(&mut self, describe: Describe, keywords: &Keywords) -> Vec<ObjectShape> {
        let mut shape = ObjectShape::default();
        match describe() {
            Type::Any => shape.rest = Some(FlattenedMap::default()),
            Type::Map { key, value } => {
                let keys = self.property_names(key);
                let values = self.schema(value, keywords.inner());
                shape.rest = Some(FlattenedMap { keys, values });
            }
            Type::Foreign(foreign) if self.is_for_framework() => {
                shape.foreign.push(self.definitions.foreign(foreign.define).into());
            }
            Type::Foreign(foreign) => {
                // qv does not know the keys of a foreign type, so the object must allow any.
                shape.rest = Some(FlattenedMap::default());
                shape.foreign.push(self.definitions.foreign(foreign.refer).into());
            }
            Type::Optional(inner) if keywords.is_required => return self.shapes(inner, keywords),
            Type::Optional(inner) => return self.optional_shapes(inner, keywords),
            Type::Named(named) if !self.flattening.contains(&named.rust_type) => {
                self.flattening.push(named.rust_type);
                let shapes = self.named_shapes(Owner { describe, named: &named }, keywords);
                self.flattening.pop();
                return shapes;
            }
            _ => return Vec::new(),
        }
        vec![shape]
    }

    /// Returns the shapes of a flattened `Option`: those of `inner`, and one with none of their
    /// keys.
    fn optional_shapes(&mut self, inner: Describe, keywords: &Keywords) -> Vec<ObjectShape> {
        let mut shapes = self.shapes(inner, keywords);
        if self.is_for_framework() && shapes.len() == 1 {
            return vec![shapes.remove(0).into_optional()];
        }
        if shapes.iter().all(|shape| shape.rest.is_none()) {
            let mut absent = ObjectShape::default();
            for shape in &shapes {
                absent.forbidden.extend(&shape.claimed);
            }
            shapes.push(absent);
        }
        shapes
    }

    /// Returns the shapes of a flattened struct or enum, with its methods and annotations.
    fn named_shapes(&mut self, owner: Owner<'_>, keywords: &Keywords) -> Vec<ObjectShape> {
        let serialized = self.serialized_body(owner.named);
        let about = self.about(owner.named.about);
        // A conversion may reject a value that the schema of its source type accepts.
        self.accepts_more |= matches!(owner.named.body, Body::Converted(_));
        let shapes = match about.shown_as {
            Some(shown) => self.shapes(shown, keywords),
            None => {
                let body = serialized.as_ref().unwrap_or(&owner.named.body);
                self.body_shapes(owner, body, keywords)
            }
        };
        let shapes = with_invariants(shapes, &self.methods(owner));
        with_about(shapes, about)
    }

    fn body_shapes(
        &mut self,
        owner: Owner<'_>,
        body: &Body,
        keywords: &Keywords,
    ) -> Vec<ObjectShape> {
        match body {
            Body::Struct(payload, rules) => {
                let shapes = match payload {
                    Payload::Newtype(slot, _) => self.slot_shapes(slot, keywords),
                    _ => self.payload_shapes(payload),
                };
                with_invariants(shapes, &self.rules(owner, rules))
            }
            Body::Enum(tagging, variants) => self.enumeration_shapes(owner, *tagging, variants),
            Body::Converted(source) => self.shapes(*source, keywords),
        }
    }

    fn slot_shapes(&mut self, slot: &Slot, outer: &Keywords) -> Vec<ObjectShape> {
        let (shown, keywords) = self.content_of(slot, outer);
        self.shapes(shown, &keywords)
    }

    /// Returns the shapes that the fields of a struct or a variant allow together.
    pub(super) fn payload_shapes(&mut self, payload: &Payload) -> Vec<ObjectShape> {
        match payload {
            Payload::Unit | Payload::Tuple(_) => Vec::new(),
            Payload::Newtype(slot, _) => self.slot_shapes(slot, &Keywords::NONE),
            Payload::Record { fields, closed } => {
                let mut own_keys = Vec::new();
                for field in fields {
                    if let Some(key) = field.key {
                        own_keys.extend(key.all_names());
                    }
                }
                let mut shapes = vec![ObjectShape::empty(*closed)];
                for field in fields {
                    if !self.about(field.slot.about).is_hidden {
                        shapes = join(shapes, &self.field_shapes(field, &own_keys));
                    }
                }
                shapes
            }
        }
    }

    /// Returns a key as this schema shows it.
    ///
    /// A framework gets no aliases. schemars shows none, and it would take an `allOf` to say that
    /// only one of the names may be present.
    pub(super) fn shown_key(&self, key: Key) -> Key {
        if self.is_for_framework() { Key(key.name(), &[]) } else { key }
    }

    /// Returns the shapes of one field. `own_keys` are the keys of the struct itself, which a
    /// flattened field never sees.
    fn field_shapes(&mut self, field: &Field, own_keys: &[&str]) -> Vec<ObjectShape> {
        if let Some(key) = field.key {
            return vec![self.property_shape(field, key)];
        }
        let mut shapes = Vec::new();
        for shape in self.slot_shapes(&field.slot, &Keywords::NONE) {
            if let Some(shape) = shape.without(own_keys) {
                shapes.push(shape);
            }
        }
        shapes
    }

    /// Returns the shape of a field that is not flattened.
    fn property_shape(&mut self, field: &Field, key: Key) -> ObjectShape {
        let slot = &field.slot;
        let key = self.shown_key(key);
        let mut schema = self.slot(slot, &Keywords::NONE);
        if self.is_lenient() && is_double_option(slot) && !slot.about.is_hidden {
            schema.set(DOUBLE_OPTION, true);
        }
        if self.is_required(field) {
            return ObjectShape::required_property(key, schema);
        }
        // A transparent struct around an `Option` exists even when its key is missing, and its
        // rules run on that value.
        if slot.default.is_none() && matches!((slot.describe)(), Type::Named(_)) {
            schema.set("default", Value::Null);
        }
        ObjectShape::optional_property(key, schema)
    }

    /// Whether this schema lists a field's key as required.
    fn is_required(&self, field: &Field) -> bool {
        let slot = &field.slot;
        if self.is_for_serializing() {
            return !field.may_be_skipped;
        }
        if slot.default.is_some() {
            return false;
        }
        if self.is_lenient() && (slot.is_read_by_serde || slot.about.shown_as.is_some()) {
            return false;
        }
        match field.presence {
            Presence::ByType => !(slot.describe)().may_be_missing(),
            Presence::Required => true,
            Presence::Optional => false,
        }
    }
}

/// Whether a slot holds an `Option<Option<T>>` that no keyword makes required.
fn is_double_option(slot: &Slot) -> bool {
    let Type::Optional(inner) = (slot.describe)() else { return false };
    matches!(inner(), Type::Optional(_)) && !slot.keywords.is_required
}

/// Adds invariants to every shape.
pub(super) fn with_invariants(
    mut shapes: Vec<ObjectShape>,
    invariants: &SchemaInvariants,
) -> Vec<ObjectShape> {
    for shape in &mut shapes {
        shape.invariants.extend(invariants);
    }
    shapes
}

/// Adds the annotations of an enclosing type or variant to every shape.
pub(super) fn with_about(mut shapes: Vec<ObjectShape>, about: About) -> Vec<ObjectShape> {
    for shape in &mut shapes {
        shape.about.insert(0, about);
    }
    shapes
}
