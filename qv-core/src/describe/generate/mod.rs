//! Writes the JSON Schema of a described type.

mod definitions;
mod enumeration;
mod invariants;
mod shared;

use std::any::TypeId;

use schemars::{Schema, SchemaGenerator};
use serde_json::{Value, json};

use self::definitions::{Definitions, Own};
use super::about::describe_further;
use super::declared::Declared;
use super::default::DefaultValue;
use super::extension::{CONSTRAINTS, CONTEXT, GUESS, ID, INEXACT, METHODS};
use super::merge::lift_shared_properties;
use super::object::{Notes, Part, any_of, one_or_any_of};
use super::scalar::{self, Object, add_count, object, typed};
use super::subschemas::each_schema;
use super::types::{About, Body, Describe, Extensions, Named, Payload, Slot, Type};
use crate::keyword::DECIMAL_PATTERN;
use crate::keyword::Keywords;
use crate::rule::changes::InvariantChanges;

/// A whole schema document, with the invariants that are in force.
pub fn root(describe: Describe, changes: &InvariantChanges) -> Schema {
    document(describe, changes, false)
}

/// A schema that refuses nothing which the type accepts, and has only rules that it can judge as the
/// type does. It is for the gate's own use: it has what is hidden, and nothing that the user's code
/// writes. A value that serde reads may be anything in it.
pub fn lenient_root(describe: Describe, changes: &InvariantChanges) -> Schema {
    document(describe, changes, true)
}

fn document(describe: Describe, changes: &InvariantChanges, is_lenient: bool) -> Schema {
    let described = describe();
    let mut schema = object([
        ("$schema", "https://json-schema.org/draft/2020-12/schema".into()),
        ("$id", described.id().into()),
    ]);
    let root = if let Type::Named(named) = &described { Some(named.rust_type) } else { None };
    let mut generator = Generator::new(Definitions::Own(Box::new(Own::new(root))), changes);
    generator.is_lenient = is_lenient;
    schema.extend(generator.definition(describe));
    schema.retain(|keyword, _| keyword != ID);
    if let Some(change) = changes.of_id(&described.id()).filter(|change| change.is_root_only) {
        let methods = change.added.iter().map(|added| json!({ "name": added.name })).collect();
        Notes { methods, ..Notes::default() }.add_to(&mut schema);
    }
    if let Definitions::Own(own) = generator.definitions {
        own.add_to(&mut schema);
    }
    if is_lenient && generator.accepts_more {
        schema.insert(INEXACT.to_owned(), true.into());
    } else if is_lenient {
        each_schema(&mut schema, &mut |schema| schema.retain(|keyword, _| keyword != GUESS));
    }
    schema.into()
}

pub(super) struct Generator<'g> {
    definitions: Definitions<'g>,
    changes: &'g InvariantChanges,
    /// The types being flattened into one object. One that comes back has no finite document.
    flattening: Vec<TypeId>,
    /// The newtypes that are being copied, to merge keywords into them.
    copying: Vec<TypeId>,
    /// Whether it writes a [`lenient_root`].
    is_lenient: bool,
    /// Whether that schema has come to accept something which the type may refuse.
    accepts_more: bool,
}

impl<'g> Generator<'g> {
    fn new(definitions: Definitions<'g>, changes: &'g InvariantChanges) -> Self {
        Generator {
            definitions,
            changes,
            flattening: Vec::new(),
            copying: Vec::new(),
            is_lenient: false,
            accepts_more: false,
        }
    }

    /// A generator for a part of a schemars document.
    pub(super) fn within(generator: &'g mut SchemaGenerator, extensions: Extensions) -> Self {
        Generator::new(Definitions::Schemars(generator, extensions), InvariantChanges::NONE)
    }

    /// Whether the schema is asked for through `JsonSchema`. It then has the shape that schemars
    /// gives, even where that says less.
    fn is_for_framework(&self) -> bool {
        matches!(self.definitions, Definitions::Schemars(..))
    }

    /// What a type, a variant or a field says of itself, as far as this schema listens.
    fn about(&self, about: About) -> About {
        if self.is_lenient { About::NOTHING } else { about }
    }

    /// The type and the keywords that the schema gives a slot, with the keywords from further out.
    fn content_of(&mut self, slot: &Slot, outer: &Keywords) -> (Describe, Keywords) {
        let keywords = slot.keywords.and(outer);
        if !self.is_lenient {
            return (slot.about.shown_as.unwrap_or(slot.describe), keywords);
        }
        let is_of_value = keywords.has_any_of_value();
        self.accepts_more |= slot.is_read_by_serde || is_of_value || slot.about.shown_as.is_some();
        if slot.is_read_by_serde {
            (|| Type::Any, Keywords::NONE)
        } else if is_of_value {
            (slot.describe, Keywords::NONE)
        } else {
            (slot.describe, keywords)
        }
    }

    /// Whether the schema is of what `Serialize` writes.
    fn is_for_writing(&self) -> bool {
        matches!(&self.definitions, Definitions::Schemars(generator, _) if generator.contract().is_serialize())
    }

    /// The body of a type as it is written, if that is wanted and is not the one that is read.
    fn written(&self, named: &Named) -> Option<Body> {
        named.written.filter(|_| self.is_for_writing()).map(|written| written())
    }

    pub(super) fn definition(&mut self, describe: Describe) -> Object {
        match describe() {
            Type::Named(named) => self.named(describe, &named, &Keywords::NONE),
            _ => self.stand_in(describe, &Keywords::NONE),
        }
    }

    fn schema(&mut self, describe: Describe, keywords: &Keywords) -> Object {
        let flattening = std::mem::take(&mut self.flattening);
        let schema = match describe() {
            Type::Any => Object::new(),
            Type::Null => typed("null"),
            Type::Boolean => typed("boolean"),
            Type::Integer { range, excludes_zero } => {
                let mut schema = scalar::number("integer", keywords, Some(range));
                schema.extend(excludes_zero.then(|| ("not".to_owned(), json!({ "const": 0 }))));
                schema
            }
            Type::Float(range) => scalar::number("number", keywords, range),
            Type::Decimal => {
                let mut quoted =
                    object([("type", "string".into()), ("pattern", DECIMAL_PATTERN.into())]);
                Notes { rules: scalar::decimal_rules(keywords), ..Notes::default() }
                    .add_to(&mut quoted);
                any_of([scalar::number("number", keywords, None), quoted])
            }
            Type::Text(choices) => {
                one_or_any_of(choices.iter().map(|own| scalar::string(&own.and(keywords))))
            }
            Type::Optional(inner) if keywords.is_required => self.schema(inner, keywords),
            Type::Foreign(foreign) => {
                let mut schema = self.definitions.foreign(foreign.refer);
                scalar::add_keywords(&mut schema, keywords);
                schema
            }
            Type::Optional(inner) => nullable(self.schema(inner, keywords)),
            Type::List(item, own) => self.list(item, &own.and(keywords)),
            Type::Tuple(slots) => self.tuple(&slots),
            Type::Map { key, value } => self.map(key, value, keywords),
            Type::Named(named) if keywords.is_empty() && !named.is_inline => {
                self.reference(describe, &named)
            }
            Type::Named(named) => self.constrained_reference(describe, &named, keywords),
        };
        self.flattening = flattening;
        schema
    }

    /// A named type that has keywords on it, or is inline.
    fn constrained_reference(
        &mut self,
        describe: Describe,
        named: &Named,
        keywords: &Keywords,
    ) -> Object {
        let copy = self.constrained(describe, named, keywords);
        if !self.is_for_framework() || named.is_inline {
            return copy;
        }
        // schemars keeps the reference, with what the keywords add beside it.
        let plain = self.constrained(describe, named, &Keywords::NONE);
        let mut schema = self.reference(describe, named);
        for (keyword, value) in copy {
            if keyword == "type" || plain.get(&keyword) != Some(&value) {
                schema.insert(keyword, value);
            }
        }
        schema
    }

    /// The schema of the type that stands for another. For a framework it is not a reference, which
    /// would leave the root without a `type`.
    fn stand_in(&mut self, describe: Describe, keywords: &Keywords) -> Object {
        match describe() {
            Type::Named(named) if self.is_for_framework() => {
                self.constrained(describe, &named, keywords)
            }
            Type::Foreign(foreign) if self.is_for_framework() => {
                let mut schema = self.definitions.foreign(foreign.define);
                scalar::add_keywords(&mut schema, keywords);
                schema
            }
            _ => self.schema(describe, keywords),
        }
    }

    /// Keywords on a newtype are merged into a copy of it, as the decoder merges them. Inside
    /// itself it cannot be copied again, so there they stand beside a reference.
    fn constrained(&mut self, describe: Describe, named: &Named, keywords: &Keywords) -> Object {
        if self.copying.contains(&named.rust_type) {
            return self
                .reference(describe, named)
                .into_iter()
                .chain(scalar::untyped(keywords))
                .collect();
        }
        self.copying.push(named.rust_type);
        let schema = self.named(describe, named, keywords);
        self.copying.pop();
        schema
    }

    fn list(&mut self, item: Describe, keywords: &Keywords) -> Object {
        let mut schema = object([
            ("type", "array".into()),
            ("items", self.schema(item, keywords.inner()).into()),
        ]);
        add_count(&mut schema, &keywords.item_count);
        schema.extend(keywords.unique_items.then(|| ("uniqueItems".to_owned(), true.into())));
        schema
    }

    fn tuple(&mut self, slots: &[Slot]) -> Object {
        let mut schema = typed("array");
        if !slots.is_empty() {
            let items = slots.iter().map(|slot| Value::Object(self.slot(slot, &Keywords::NONE)));
            schema.insert("prefixItems".to_owned(), items.collect());
        }
        let required = slots.iter().take_while(|slot| slot.default.is_none()).count();
        add_count(&mut schema, &Keywords::NONE.item_count.within(required, slots.len()));
        schema
    }

    fn map(&mut self, key: Describe, value: Describe, keywords: &Keywords) -> Object {
        let mut schema = typed("object");
        schema.extend(self.keys(key).map(|keys| ("propertyNames".to_owned(), keys.into())));
        schema
            .insert("additionalProperties".to_owned(), self.schema(value, keywords.inner()).into());
        add_count(&mut schema, &keywords.property_count);
        schema
    }

    /// The `propertyNames` for keys of this type, unless any string will do.
    fn keys(&mut self, key: Describe) -> Option<Object> {
        scalar::integer_key(&key().wire()).or_else(|| {
            Some(self.schema(key, &Keywords::NONE)).filter(|keys| *keys != typed("string"))
        })
    }

    fn slot(&mut self, slot: &Slot, outer: &Keywords) -> Object {
        let (shown, keywords) = self.content_of(slot, outer);
        let mut schema = self.schema(shown, &keywords);
        let about = self.about(slot.about);
        about.annotate(&mut schema);
        if let Some(default) = slot.default.and_then(|default| self.shown_default(default))
            && !default.is_null()
        {
            schema.insert("default".to_owned(), default);
        }
        about.finished(schema)
    }

    fn shown_default(&self, default: DefaultValue) -> Option<Value> {
        if self.is_for_framework() { default.serialized() } else { default.public() }
    }

    fn named(&mut self, describe: Describe, named: &Named, keywords: &Keywords) -> Object {
        let mut schema = object([("title", named.title.unwrap_or(named.name).into())]);
        let about = self.about(named.about);
        about.annotate(&mut schema);
        self.accepts_more |= matches!(named.body, Body::Converted(_));
        let owner = Owner { describe, named };
        let written = self.written(named);
        let body = match written.as_ref().unwrap_or(&named.body) {
            _ if let Some(shown) = about.shown_as => self.stand_in(shown, keywords),
            Body::Struct(payload, rules) => self.payload(owner, payload, rules, keywords),
            Body::Enum(tagging, variants) => self.enumeration(owner, *tagging, variants),
            Body::Converted(wire) => self.stand_in(*wire, keywords),
        };
        // The docs of a flattened enum's only variant have no branch of their own.
        if self.is_for_framework()
            && flattens_an_enum(&named.body)
            && let Some(Value::String(text)) = body.get("description")
        {
            describe_further(&mut schema, text);
        }
        for (keyword, value) in body {
            // A unit enum's description goes on to list its variants.
            if matches!(named.body, Body::Enum(..)) && keyword != "title"
                || !schema.contains_key(&keyword)
            {
                schema.insert(keyword, value);
            }
        }
        let contexts = if schema.contains_key(CONTEXT) { Vec::new() } else { self.context(named) };
        Notes { contexts, ..self.methods(owner) }.add_to(&mut schema);
        schema.extend(named.id.map(|id| (ID.to_owned(), id.into())));
        about.finished(schema)
    }

    fn object(&self, part: Part) -> Object {
        if self.is_for_framework() { part.into_plain_schema() } else { part.into_schema() }
    }

    fn payload(
        &mut self,
        owner: Owner<'_>,
        payload: &Payload,
        rules: &[&'static Declared],
        keywords: &Keywords,
    ) -> Object {
        let mut schema = match payload {
            Payload::Unit => typed("null"),
            Payload::Newtype(slot, _) if self.is_for_framework() => {
                self.slot(&Slot { default: None, ..*slot }, keywords)
            }
            Payload::Newtype(slot, _) => self.slot(slot, keywords),
            Payload::Tuple(slots) => self.tuple(slots),
            Payload::Record { .. } => {
                let parts = self.payload_parts(payload);
                let mut schema = one_or_any_of(parts.into_iter().map(|part| self.object(part)));
                if self.is_for_framework() {
                    lift_shared_properties(&mut schema);
                }
                schema
            }
        };
        self.rules(owner, rules).add_to(&mut schema);
        schema
    }
}

/// The type whose rules are being written.
#[derive(Clone, Copy)]
struct Owner<'a> {
    describe: Describe,
    named: &'a Named,
}

fn flattens_an_enum(body: &Body) -> bool {
    let Body::Struct(Payload::Record { fields, .. }, _) = body else { return false };
    fields.iter().filter(|field| field.key.is_none()).any(|field| {
        matches!((field.slot.describe)(), Type::Named(named) if matches!(named.body, Body::Enum(..)))
    })
}

fn nullable(mut schema: Object) -> Object {
    if schema.is_empty() {
        return schema;
    }
    // These apply to null as well, so a second type beside them would not be enough.
    let judges_null = ["enum", "const", "anyOf", "allOf", CONSTRAINTS, METHODS, ID]
        .iter()
        .any(|keyword| schema.contains_key(*keyword));
    match schema.get_mut("type") {
        Some(name @ Value::String(_)) if !judges_null && name != "null" => {
            *name = json!([name.take(), "null"])
        }
        Some(_) if !judges_null => {}
        _ => return any_of([schema, typed("null")]),
    }
    schema
}
