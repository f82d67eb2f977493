//! Writes the JSON Schema of a described type.
//!
//! One `Generator` writes all three kinds of schema: the exported one, the lenient one for the
//! gate, and the one for frameworks.

mod definitions;
mod enumeration;
mod invariants;
mod lenient;
mod shapes;

use std::any::TypeId;

use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use self::definitions::{Definitions, Host, OwnDefinitions};
pub use self::lenient::{LenientSchema, ListItems, lenient_root};
use super::about::append_description;
use super::declared::Declared;
use super::default::DefaultValue;
use super::edit::{Edit, Object, object, typed};
use super::extension::{CONSTRAINTS, CONTEXT, GUESS, ID, INEXACT, METHODS};
use super::merge::hoist_shared_properties;
use super::object::{ObjectShape, SchemaInvariants, any_of, one_or_any_of};
use super::scalar::{self, add_count};
use super::subschemas::each_schema;
use super::types::{About, Body, Describe, Extensions, Named, Payload, RustType, Slot, Type};
use crate::keyword::{DECIMAL_PATTERN, Keywords};
use crate::rule::changes::InvariantChanges;

/// Returns the whole schema document of a type, with the invariants that are in force.
pub fn root(describe: Describe, changes: &InvariantChanges) -> Schema {
    document(describe, changes, Fidelity::Exported).schema
}

/// Whether a schema follows the user's annotations, or follows what the type really accepts.
#[derive(Clone, Copy, PartialEq)]
enum Fidelity {
    /// The schema is for others to read, and applies every annotation.
    Exported,
    /// The schema is a [`lenient_root`].
    Lenient,
}

fn document(describe: Describe, changes: &InvariantChanges, fidelity: Fidelity) -> LenientSchema {
    let described = describe();
    let mut schema = object("$schema", "https://json-schema.org/draft/2020-12/schema");
    schema.set("$id", described.id());
    let root = if let Type::Named(named) = &described { Some(named.rust_type) } else { None };
    let definitions = Definitions::Own(Box::new(OwnDefinitions::new(root)));
    let mut generator = Generator::new(definitions, changes, fidelity);
    schema.extend(generator.definition(describe));
    // The root has a real `$id`, so it does not need `qv:id`.
    schema.unset(ID);

    // A type without the derive, such as a `Vec`, has its added invariants only at the root.
    if let Some(edits) = changes.of_id(&described.id())
        && edits.is_root_only
    {
        let methods = invariants::added_methods(edits);
        SchemaInvariants { methods, ..SchemaInvariants::default() }.add_to(&mut schema);
    }
    if let Definitions::Own(own) = generator.definitions {
        own.add_to(&mut schema);
    }
    if fidelity == Fidelity::Lenient {
        if generator.accepts_more {
            schema.set(INEXACT, true);
        } else {
            // The schema accepts no more than the type, so no variant is a guess.
            each_schema(&mut schema, &mut |schema| schema.unset(GUESS));
        }
    }
    LenientSchema { schema: schema.into(), lists: generator.lists }
}

pub(super) struct Generator<'g> {
    definitions: Definitions<'g>,
    changes: &'g InvariantChanges,
    /// The types that are being flattened into the current object. A type that is flattened into
    /// itself has no finite document.
    flattening: Vec<TypeId>,
    /// The named types that are being written inline, so that keywords can be merged into them.
    inlining: Vec<TypeId>,
    fidelity: Fidelity,
    /// Whether the lenient schema so far accepts something that the type may reject.
    accepts_more: bool,
    /// The lists that the lenient schema has marked so far.
    lists: Vec<ListItems>,
    /// The keywords of the current value that the lenient schema leaves out.
    omitted_keywords: Keywords,
}

impl<'g> Generator<'g> {
    fn new(
        definitions: Definitions<'g>,
        changes: &'g InvariantChanges,
        fidelity: Fidelity,
    ) -> Self {
        Generator {
            definitions,
            changes,
            flattening: Vec::new(),
            inlining: Vec::new(),
            fidelity,
            accepts_more: false,
            lists: Vec::new(),
            omitted_keywords: Keywords::NONE,
        }
    }

    /// Creates a generator for a part of a schemars document.
    pub(super) fn within(generator: &'g mut SchemaGenerator, extensions: Extensions) -> Self {
        let definitions = Definitions::Schemars(Host::new(generator, extensions));
        Generator::new(definitions, InvariantChanges::NONE, Fidelity::Exported)
    }

    fn is_lenient(&self) -> bool {
        self.fidelity == Fidelity::Lenient
    }

    /// Whether the schema was requested through `JsonSchema`. It then has the shape that schemars
    /// would give it, even where that shape is less precise.
    fn is_for_framework(&self) -> bool {
        matches!(self.definitions, Definitions::Schemars(..))
    }

    /// Whether the schema describes what `Serialize` writes, instead of what is read.
    fn is_for_serializing(&self) -> bool {
        match &self.definitions {
            Definitions::Schemars(host) => host.generator.contract().is_serialize(),
            Definitions::Own(_) => false,
        }
    }

    /// Returns the annotations that apply to this schema. The lenient schema ignores them all.
    fn about(&self, about: About) -> About {
        if self.is_lenient() { About::NOTHING } else { about }
    }

    /// Returns the type and the keywords that this schema shows for a slot. `outer` holds the
    /// keywords from the enclosing fields and newtypes.
    fn content_of(&mut self, slot: &Slot, outer: &Keywords) -> (Describe, Keywords) {
        let keywords = slot.keywords.and(outer);
        if self.is_lenient() {
            return self.lenient_content_of(slot, keywords);
        }
        (slot.about.shown_as.unwrap_or(slot.describe), keywords)
    }

    /// Returns the body that `Serialize` writes, if this schema is for serializing and that body
    /// differs from the one that is read.
    fn serialized_body(&self, named: &Named) -> Option<Body> {
        let written = named.written?;
        if self.is_for_serializing() { Some(written()) } else { None }
    }

    /// Returns the full schema of a type, as it appears at the root or under `$defs`.
    pub(super) fn definition(&mut self, describe: Describe) -> Object {
        match describe() {
            Type::Named(named) => self.named(describe, &named, &Keywords::NONE),
            _ => self.substitute(describe, &Keywords::NONE),
        }
    }

    /// Returns the schema to put where a type is used. For a named type it is usually a `$ref`.
    fn schema(&mut self, describe: Describe, keywords: &Keywords) -> Object {
        // This is a new JSON value, so nothing has been flattened into it yet.
        let outer_flattening = std::mem::take(&mut self.flattening);
        let schema = match describe() {
            Type::Any => Object::new(),
            Type::Null => typed("null"),
            Type::Boolean => typed("boolean"),
            Type::Integer { range, excludes_zero } => {
                let mut schema = scalar::number("integer", keywords, Some(range));
                if excludes_zero {
                    schema.set("not", object("const", 0));
                }
                schema
            }
            Type::Float(range) => {
                // Only an `f32` has a range.
                let bits = if range.is_some() { 32 } else { 64 };
                let mut schema = scalar::number("number", keywords, range);
                self.mark_float(&mut schema, bits);
                schema
            }
            Type::Decimal => decimal(keywords),
            Type::Text(choices) => {
                let mut branches = Vec::new();
                for own in choices {
                    branches.push(scalar::string(&own.and(keywords)));
                }
                one_or_any_of(branches)
            }
            Type::Foreign(foreign) => {
                let mut schema = self.definitions.foreign(foreign.refer);
                scalar::add_keywords(&mut schema, keywords);
                schema
            }
            Type::Optional(inner) if keywords.is_required => self.schema(inner, keywords),
            Type::Optional(inner) => nullable(self.schema(inner, keywords)),
            Type::List { item, item_type, own } => self.list(item, item_type, &own.and(keywords)),
            Type::Tuple(slots) => self.tuple(&slots),
            Type::Map { key, value } => self.map(key, value, keywords),
            Type::Named(named) if keywords.is_empty() && !named.is_inline => {
                self.reference(describe, &named)
            }
            Type::Named(named) => self.constrained(describe, &named, keywords),
        };
        self.flattening = outer_flattening;
        schema
    }

    /// Returns the schema of a named type that is used with keywords, or is marked as inline.
    fn constrained(&mut self, describe: Describe, named: &Named, keywords: &Keywords) -> Object {
        let with_keywords = self.inline(describe, named, keywords);
        if !self.is_for_framework() || named.is_inline {
            return with_keywords;
        }
        // schemars keeps the `$ref`, and puts whatever the keywords add next to it.
        let without_keywords = self.inline(describe, named, &Keywords::NONE);
        let mut schema = self.reference(describe, named);
        for (keyword, value) in with_keywords {
            if keyword == "type" || without_keywords.get(&keyword) != Some(&value) {
                schema.insert(keyword, value);
            }
        }
        schema
    }

    /// Returns the schema of a type that is shown in place of another.
    ///
    /// For a framework the schema is written inline, because a `$ref` would leave the root without
    /// a `type`.
    fn substitute(&mut self, describe: Describe, keywords: &Keywords) -> Object {
        match describe() {
            Type::Named(named) if self.is_for_framework() => {
                self.inline(describe, &named, keywords)
            }
            Type::Foreign(foreign) if self.is_for_framework() => {
                let mut schema = self.definitions.foreign(foreign.define);
                scalar::add_keywords(&mut schema, keywords);
                schema
            }
            _ => self.schema(describe, keywords),
        }
    }

    /// Writes a named type inline. Keywords on a newtype are merged into it, as the decoder merges
    /// them.
    ///
    /// A recursive type cannot be inlined inside itself, so there the keywords go next to a `$ref`.
    fn inline(&mut self, describe: Describe, named: &Named, keywords: &Keywords) -> Object {
        if self.inlining.contains(&named.rust_type) {
            let mut schema = self.reference(describe, named);
            schema.extend(scalar::untyped(keywords));
            return schema;
        }
        self.inlining.push(named.rust_type);
        let schema = self.named(describe, named, keywords);
        self.inlining.pop();
        schema
    }

    fn list(&mut self, item: Describe, item_type: RustType, keywords: &Keywords) -> Object {
        let omitted = self.enter_collection();
        let items = self.schema(item, keywords.inner());
        let mut schema = typed("array");
        schema.set("items", items);
        scalar::add_array_keywords(&mut schema, keywords);
        self.mark_list(&mut schema, item_type, keywords.and(&omitted).inner());
        schema
    }

    fn tuple(&mut self, slots: &[Slot]) -> Object {
        let mut schema = typed("array");
        if !slots.is_empty() {
            let mut items = Vec::new();
            for slot in slots {
                items.push(Value::Object(self.slot(slot, &Keywords::NONE)));
            }
            schema.set("prefixItems", Value::Array(items));
        }
        let required = slots.iter().take_while(|slot| slot.default.is_none()).count();
        add_count(&mut schema, &Keywords::NONE.item_count.within(required, slots.len()));
        schema
    }

    fn map(&mut self, key: Describe, value: Describe, keywords: &Keywords) -> Object {
        let mut schema = typed("object");
        if let Some(names) = self.property_names(key) {
            schema.set("propertyNames", names);
        }
        self.enter_collection();
        let values = self.schema(value, keywords.inner());
        schema.set("additionalProperties", values);
        add_count(&mut schema, &keywords.property_count);
        schema
    }

    /// Returns the `propertyNames` for map keys of this type, or `None` if any string is allowed.
    fn property_names(&mut self, key: Describe) -> Option<Object> {
        if let Some(schema) = scalar::integer_key(&key().wire()) {
            return Some(schema);
        }
        let schema = self.schema(key, &Keywords::NONE);
        if schema == typed("string") { None } else { Some(schema) }
    }

    /// Returns the schema of the value in a slot, with the slot's annotations and default.
    fn slot(&mut self, slot: &Slot, outer: &Keywords) -> Object {
        let (shown, keywords) = self.content_of(slot, outer);
        let mut schema = self.schema(shown, &keywords);
        let about = self.about(slot.about);
        about.annotate(&mut schema);
        if let Some(default) = slot.default.and_then(|default| self.shown_default(default))
            && !default.is_null()
        {
            schema.set("default", default);
        }
        about.apply_edits(schema)
    }

    fn shown_default(&self, default: DefaultValue) -> Option<Value> {
        if self.is_for_framework() { default.serialized() } else { default.public() }
    }

    /// Returns the full schema of a struct or an enum.
    fn named(&mut self, describe: Describe, named: &Named, keywords: &Keywords) -> Object {
        let owner = Owner { describe, named };
        let about = self.about(named.about);
        let mut schema = object("title", named.title.unwrap_or(named.name));
        about.annotate(&mut schema);

        let body = self.body(owner, keywords);
        // If a flattened enum has only one variant, there is no branch to hold that variant's docs.
        if self.is_for_framework()
            && flattens_an_enum(&named.body)
            && let Some(Value::String(text)) = body.get("description")
        {
            append_description(&mut schema, text);
        }
        let is_enum = matches!(named.body, Body::Enum(..));
        for (keyword, value) in body {
            // An enum's body wins over the type's annotations, because the description of a unit
            // enum extends the doc comment with a list of the variants.
            let overrides = is_enum && keyword != "title";
            if overrides || !schema.contains_key(&keyword) {
                schema.insert(keyword, value);
            }
        }

        let contexts = if schema.contains_key(CONTEXT) { Vec::new() } else { self.context(named) };
        SchemaInvariants { contexts, ..self.methods(owner) }.add_to(&mut schema);
        if let Some(id) = named.id {
            schema.set(ID, id);
        }
        about.apply_edits(schema)
    }

    /// Returns the schema of a named type's fields or variants, without the type's own annotations.
    fn body(&mut self, owner: Owner<'_>, keywords: &Keywords) -> Object {
        let named = owner.named;
        // A conversion may reject a value that the schema of its source type accepts.
        self.accepts_more |= matches!(named.body, Body::Converted(_));
        let serialized = self.serialized_body(named);
        if let Some(shown) = self.about(named.about).shown_as {
            return self.substitute(shown, keywords);
        }
        match serialized.as_ref().unwrap_or(&named.body) {
            Body::Struct(payload, rules) => self.payload(owner, payload, rules, keywords),
            Body::Enum(tagging, variants) => self.enumeration(owner, *tagging, variants),
            Body::Converted(source) => self.substitute(*source, keywords),
        }
    }

    fn shape_schema(&self, shape: ObjectShape) -> Object {
        if self.is_for_framework() { shape.into_plain_schema() } else { shape.into_schema() }
    }

    /// Returns the schema of the fields of a struct or a variant, with its rules.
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
                let mut branches = Vec::new();
                for shape in self.payload_shapes(payload) {
                    branches.push(self.shape_schema(shape));
                }
                let mut schema = one_or_any_of(branches);
                if self.is_for_framework() {
                    hoist_shared_properties(&mut schema);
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

/// Returns the schema of a decimal, which is either a number or a string that holds one.
fn decimal(keywords: &Keywords) -> Object {
    let mut quoted = typed("string");
    quoted.set("pattern", DECIMAL_PATTERN);
    let rules = scalar::decimal_rules(keywords);
    SchemaInvariants { rules, ..SchemaInvariants::default() }.add_to(&mut quoted);
    any_of(vec![scalar::number("number", keywords, None), quoted])
}

/// Whether `body` is a struct with a flattened field whose type is an enum.
fn flattens_an_enum(body: &Body) -> bool {
    let Body::Struct(Payload::Record { fields, .. }, _) = body else { return false };
    for field in fields {
        if field.key.is_none()
            && let Type::Named(named) = (field.slot.describe)()
            && let Body::Enum(..) = named.body
        {
            return true;
        }
    }
    false
}

/// Extends a schema so that it also accepts null. Where possible, this adds `"null"` to its `type`.
/// Otherwise the result is an `anyOf`.
fn nullable(mut schema: Object) -> Object {
    if schema.is_empty() {
        return schema;
    }
    // These keywords also apply to null, so adding a second type would not be enough.
    let constrains_null = ["enum", "const", "anyOf", "allOf", CONSTRAINTS, METHODS, ID]
        .iter()
        .any(|keyword| schema.contains_key(*keyword));
    if constrains_null || !schema.contains_key("type") {
        return any_of(vec![schema, typed("null")]);
    }
    let type_name = &mut schema["type"];
    if type_name.is_string() && type_name != "null" {
        *type_name = Value::Array(vec![type_name.take(), "null".into()]);
    }
    schema
}
