//! Writes the JSON Schema of a described type.

mod enumeration;

use std::any::TypeId;

use schemars::{Schema, SchemaGenerator};
use serde_json::{Value, json};

use super::declared::Declared;
use super::describe::{Body, Describe, Field, Named, Payload, Slot, Type, uri_safe};
use super::keyword::{CONSTRAINTS, ID, METHODS};
use super::object::{Notes, Part, any_of, join, one_or_any_of};
use super::resolve::resolve;
use super::scalar::{self, DECIMAL_PATTERN, Object, add_count, object, typed};
use crate::invariant::Changes;
use crate::json::Node;
use crate::keyword::Keywords;
use crate::limits::Limits;

/// A whole schema document, with the invariants that are in force.
pub fn root(describe: Describe, changes: &Changes) -> Schema {
    let described = describe();
    let mut schema = object([
        ("$schema", "https://json-schema.org/draft/2020-12/schema".into()),
        ("$id", described.id().into()),
    ]);
    let root = if let Type::Named(named) = &described { Some(named.rust_type) } else { None };
    let mut generator = Generator::new(Definitions::Own { root, list: Vec::new() }, changes);
    schema.extend(generator.definition(describe));
    schema.retain(|keyword, _| keyword != ID);
    if let Some(change) = changes.of_id(&described.id()).filter(|change| change.is_root_only) {
        let methods = change.added.iter().map(|added| json!({ "name": added.name })).collect();
        Notes { rules: Vec::new(), methods }.add_to(&mut schema);
    }
    if let Definitions::Own { list, .. } = generator.definitions
        && !list.is_empty()
    {
        schema.insert(
            "$defs".to_owned(),
            list.into_iter().map(|(_, name, schema)| (name, Value::Object(schema))).collect(),
        );
    }
    schema.into()
}

/// The schema of one type within a schemars document, which keeps the definitions.
pub fn embed(describe: Describe, generator: &mut SchemaGenerator) -> Schema {
    Generator::new(Definitions::Schemars(generator), Changes::NONE).definition(describe).into()
}

enum Definitions<'g> {
    Own { root: Option<TypeId>, list: Vec<(TypeId, String, Object)> },
    Schemars(&'g mut SchemaGenerator),
}

struct Generator<'g> {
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

    fn definition(&mut self, describe: Describe) -> Object {
        match describe() {
            Type::Named(named) => self.named(describe, &named, &Keywords::NONE),
            _ => self.schema(describe, &Keywords::NONE),
        }
    }

    fn reference(&mut self, describe: Describe, named: &Named) -> Object {
        let list = match &mut self.definitions {
            Definitions::Schemars(generator) => {
                return (named.register)(generator).ensure_object().clone();
            }
            Definitions::Own { root, .. } if *root == Some(named.rust_type) => {
                return object([("$ref", "#".into())]);
            }
            Definitions::Own { list, .. } => list,
        };
        let to = |name: &str| object([("$ref", format!("#/$defs/{name}").into())]);
        if let Some((_, name, _)) =
            list.iter().find(|(rust_type, ..)| *rust_type == named.rust_type)
        {
            return to(name);
        }
        let base = uri_safe(&named.full_name());
        let mut name = base.clone();
        for number in 2.. {
            if list.iter().all(|(_, taken, _)| *taken != name) {
                break;
            }
            name = format!("{base}{number}");
        }
        let (index, reference) = (list.len(), to(&name));
        list.push((named.rust_type, name, Object::new()));
        let schema = self.named(describe, named, &Keywords::NONE);
        if let Definitions::Own { list, .. } = &mut self.definitions {
            list[index].2 = schema;
        }
        reference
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
                Notes { rules: scalar::decimal_rules(keywords), methods: Vec::new() }
                    .add_to(&mut quoted);
                any_of([scalar::number("number", keywords, None), quoted])
            }
            Type::Text(choices) => {
                one_or_any_of(choices.iter().map(|own| scalar::string(&own.and(keywords))))
            }
            Type::Optional(inner) => nullable(self.schema(inner, keywords)),
            Type::List(item, own) => self.list(item, &own.and(keywords)),
            Type::Tuple(slots) => self.tuple(&slots),
            Type::Map { key, value } => self.map(key, value, keywords),
            Type::Named(named) if keywords.is_empty() => self.reference(describe, &named),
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
        let mut schema = self.schema(slot.describe, &slot.keywords.and(outer));
        annotate(&mut schema, slot.doc, slot.examples);
        // A default that differs from call to call, such as the time, has no place in a schema.
        if let Some(make) = slot.default
            && let Some(default) = Some(make()).filter(|default| !matches!(default, Node::Null))
            && default.canonical().is_ok_and(|spelling| Ok(spelling) == make().canonical())
        {
            schema.insert("default".to_owned(), default.to_value());
        }
        schema
    }

    fn named(&mut self, describe: Describe, named: &Named, keywords: &Keywords) -> Object {
        let mut schema = object([("title", named.title.unwrap_or(named.name).into())]);
        annotate(&mut schema, named.doc, named.examples);
        let owner = Owner { describe, named };
        let body = match &named.body {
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
        self.methods(named).add_to(&mut schema);
        schema.extend(named.id.map(|id| (ID.to_owned(), id.into())));
        schema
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

    fn rules(&self, owner: Owner<'_>, declared: &[&'static Declared]) -> Notes {
        let change = self.changes.of_type(owner.named.rust_type);
        let rules = declared.iter().map(|declared| resolve(declared, owner.describe));
        let in_force =
            rules.filter(|rule| !change.is_some_and(|change| change.removes(rule.name())));
        Notes { rules: in_force.map(|rule| rule.to_json()).collect(), methods: Vec::new() }
    }

    fn methods(&self, named: &Named) -> Notes {
        let change = self.changes.of_type(named.rust_type);
        let declared = named
            .methods
            .iter()
            .filter(|method| !change.is_some_and(|change| change.removes(method.name)));
        let added = change
            .into_iter()
            .flat_map(|change| &change.added)
            .map(|added| (added.name.as_str(), ""));
        let entry = |(name, doc): (&str, &str)| {
            let mut entry = object([("name", name.into())]);
            annotate(&mut entry, doc, &[]);
            entry.into()
        };
        Notes {
            rules: Vec::new(),
            methods: declared
                .map(|method| (method.name, method.doc))
                .chain(added)
                .map(entry)
                .collect(),
        }
    }

    /// The objects that a type allows when it shares an object with others.
    fn parts(&mut self, describe: Describe, keywords: &Keywords) -> Vec<Part> {
        let mut rest = Part::default();
        match describe() {
            Type::Any => rest.rest = Some((None, Object::new())),
            Type::Map { key, value } => {
                rest.rest = Some((self.keys(key), self.schema(value, keywords.inner())))
            }
            Type::Optional(inner) => {
                let mut parts = self.parts(inner, keywords);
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
        let parts = match &owner.named.body {
            Body::Struct(Payload::Newtype(slot, _), rules) => with_notes(
                self.parts(slot.describe, &slot.keywords.and(keywords)),
                &self.rules(owner, rules),
            ),
            Body::Struct(payload, rules) => {
                with_notes(self.payload_parts(payload), &self.rules(owner, rules))
            }
            Body::Enum(tagging, variants) => self.enumeration_parts(owner, *tagging, variants),
            Body::Converted(wire) => self.parts(*wire, keywords),
        };
        with_notes(parts, &self.methods(owner.named))
    }

    fn payload_parts(&mut self, payload: &Payload) -> Vec<Part> {
        match payload {
            Payload::Unit | Payload::Tuple(_) => Vec::new(),
            Payload::Newtype(slot, _) => self.parts(slot.describe, slot.keywords),
            Payload::Record { fields, closed } => {
                let own: Vec<_> = fields
                    .iter()
                    .filter_map(|field| field.key)
                    .flat_map(|key| key.spellings())
                    .collect();
                fields.iter().fold(vec![Part::closed(*closed)], |parts, field| {
                    join(parts, &self.field(field, &own))
                })
            }
        }
    }

    /// `own` are the keys of the struct itself, which a flattened field never sees.
    fn field(&mut self, field: &Field, own: &[&str]) -> Vec<Part> {
        let Field { key, slot, always_required, .. } = field;
        let required =
            slot.default.is_none() && (*always_required || !(slot.describe)().may_be_missing());
        match *key {
            Some(key) => {
                let mut schema = self.slot(slot, &Keywords::NONE);
                // A transparent `Option` is there even when its key is not, and its rules run.
                if !required
                    && slot.default.is_none()
                    && matches!((slot.describe)(), Type::Named(_))
                {
                    schema.insert("default".to_owned(), Value::Null);
                }
                vec![Part::property(key, schema, required)]
            }
            None => self
                .parts(slot.describe, slot.keywords)
                .into_iter()
                .filter_map(|part| part.without(own))
                .collect(),
        }
    }
}

/// The type whose rules are being written.
#[derive(Clone, Copy)]
struct Owner<'a> {
    describe: Describe,
    named: &'a Named,
}

fn with_notes(mut parts: Vec<Part>, notes: &Notes) -> Vec<Part> {
    parts.iter_mut().for_each(|part| part.notes.extend(notes));
    parts
}

fn annotate(schema: &mut Object, doc: &str, examples: &[&str]) {
    if !doc.is_empty() {
        schema.insert("description".to_owned(), doc.into());
    }
    if !examples.is_empty() {
        let parsed =
            examples.iter().filter_map(|text| Node::parse(text.as_bytes(), &Limits::DEFAULT).ok());
        schema.insert("examples".to_owned(), parsed.map(|example| example.to_value()).collect());
    }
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
