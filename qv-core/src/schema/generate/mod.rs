//! Writes the JSON Schema of a described type.

mod definitions;
mod enumeration;
mod shared;

use std::any::TypeId;

use schemars::{Schema, SchemaGenerator};
use serde_json::{Value, json};

use self::definitions::{Definitions, Own};
use super::about::describe;
use super::declared::Declared;
use super::describe::{Body, Describe, Extensions, Named, Payload, Slot, Type};
use super::keyword::{CONSTRAINTS, CONTEXT, ID, METHODS};
use super::object::{Notes, Part, any_of, one_or_any_of};
use super::resolve::{json_keys, resolve};
use super::scalar::{self, DECIMAL_PATTERN, Object, add_count, object, typed};
use crate::invariant::Changes;
use crate::json::Node;
use crate::keyword::Keywords;
use crate::violation::to_pointer;

/// A whole schema document, with the invariants that are in force.
pub fn root(describe: Describe, changes: &Changes) -> Schema {
    let described = describe();
    let mut schema = object([
        ("$schema", "https://json-schema.org/draft/2020-12/schema".into()),
        ("$id", described.id().into()),
    ]);
    let root = if let Type::Named(named) = &described { Some(named.rust_type) } else { None };
    let mut generator = Generator::new(Definitions::Own(Box::new(Own::new(root))), changes);
    schema.extend(generator.definition(describe));
    schema.retain(|keyword, _| keyword != ID);
    if let Some(change) = changes.of_id(&described.id()).filter(|change| change.is_root_only) {
        let methods = change.added.iter().map(|added| json!({ "name": added.name })).collect();
        Notes { methods, ..Notes::default() }.add_to(&mut schema);
    }
    if let Definitions::Own(own) = generator.definitions {
        own.add_to(&mut schema);
    }
    schema.into()
}

pub(super) struct Generator<'g> {
    definitions: Definitions<'g>,
    changes: &'g Changes,
    /// The types being flattened into one object. One that comes back has no finite document.
    flattening: Vec<TypeId>,
    /// The newtypes that are being copied, to merge keywords into them.
    copying: Vec<TypeId>,
}

impl<'g> Generator<'g> {
    fn new(definitions: Definitions<'g>, changes: &'g Changes) -> Self {
        Generator { definitions, changes, flattening: Vec::new(), copying: Vec::new() }
    }

    /// A generator for a part of a schemars document.
    pub(super) fn within(generator: &'g mut SchemaGenerator, extensions: Extensions) -> Self {
        Generator::new(Definitions::Schemars(generator, extensions), Changes::NONE)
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
            _ => self.schema(describe, &Keywords::NONE),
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
            Type::Foreign(write, _) => {
                let mut schema = self.definitions.foreign(write);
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
            Type::Named(named) => self.constrained(describe, &named, keywords),
        };
        self.flattening = flattening;
        schema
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
        let shown = slot.about.shown_as.unwrap_or(slot.describe);
        let mut schema = self.schema(shown, &slot.keywords.and(outer));
        slot.about.annotate(&mut schema);
        // A default that differs from call to call, such as the time, has no place in a schema.
        if let Some(make) = slot.default
            && let Some(default) = Some(make()).filter(|default| !matches!(default, Node::Null))
            && default.canonical().is_ok_and(|spelling| Ok(spelling) == make().canonical())
        {
            schema.insert("default".to_owned(), default.to_value());
        }
        slot.about.finished(schema)
    }

    fn named(&mut self, describe: Describe, named: &Named, keywords: &Keywords) -> Object {
        let mut schema = object([("title", named.title.unwrap_or(named.name).into())]);
        named.about.annotate(&mut schema);
        let owner = Owner { describe, named };
        let written = self.written(named);
        let body = match written.as_ref().unwrap_or(&named.body) {
            _ if let Some(shown) = named.about.shown_as => self.schema(shown, keywords),
            Body::Struct(payload, rules) => self.payload(owner, payload, rules, keywords),
            Body::Enum(tagging, variants) => self.enumeration(owner, *tagging, variants),
            Body::Converted(wire) => self.schema(*wire, keywords),
        };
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
        named.about.finished(schema)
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
            Payload::Newtype(slot, _) => self.slot(slot, keywords),
            Payload::Tuple(slots) => self.tuple(slots),
            Payload::Record { .. } => {
                one_or_any_of(self.payload_parts(payload).into_iter().map(Part::into_schema))
            }
        };
        self.rules(owner, rules).add_to(&mut schema);
        schema
    }

    fn rules(&mut self, owner: Owner<'_>, declared: &[&'static Declared]) -> Notes {
        let change = self.changes.of_type(owner.named.rust_type);
        let rules = declared.iter().map(|declared| resolve(declared, owner.describe));
        let in_force: Vec<_> = rules
            .filter(|rule| !change.is_some_and(|change| change.removes(rule.name())))
            .collect();
        let reads_context = in_force.iter().any(|rule| rule.reads_context());
        Notes {
            rules: in_force.iter().map(|rule| rule.to_json()).collect(),
            contexts: if reads_context { self.context(owner.named) } else { Vec::new() },
            ..Notes::default()
        }
    }

    /// The schema of a type's context, if it has one and qv's own keywords are kept.
    fn context(&mut self, named: &Named) -> Vec<Value> {
        let is_wanted = !matches!(self.definitions, Definitions::Schemars(_, Extensions::Dropped));
        let schema = |describe: Describe| match describe() {
            Type::Named(context) => self.constrained(describe, &context, &Keywords::NONE),
            _ => self.schema(describe, &Keywords::NONE),
        };
        Vec::from_iter(named.context.filter(|_| is_wanted).map(schema).map(Value::Object))
    }

    fn methods(&self, owner: Owner<'_>) -> Notes {
        let change = self.changes.of_type(owner.named.rust_type);
        let mut methods = Vec::new();
        for method in &owner.named.methods {
            if change.is_some_and(|change| change.removes(method.name)) {
                continue;
            }
            let mut entry = object([("name", method.name.into())]);
            describe(&mut entry, method.doc);
            // It only tells a framework's schema where to word the method.
            if let Definitions::Schemars(..) = self.definitions {
                let pointer = to_pointer(json_keys(owner.describe, method.at));
                entry.insert("pointer".to_owned(), pointer.into());
            }
            methods.push(entry.into());
        }
        let added = change.into_iter().flat_map(|change| &change.added);
        methods.extend(added.map(|added| json!({ "name": added.name })));
        Notes { methods, ..Notes::default() }
    }
}

/// The type whose rules are being written.
#[derive(Clone, Copy)]
struct Owner<'a> {
    describe: Describe,
    named: &'a Named,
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
