//! Stores the schemas of named types, and writes the references to them.

use std::any::TypeId;
use std::mem;

use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use super::Generator;
use crate::describe::about::into_object;
use crate::describe::edit::{Edit, Object, object};
use crate::describe::names::uri_safe;
use crate::describe::subject::Subject;
use crate::describe::subschemas::each_schema;
use crate::describe::types::{Describe, Extensions, Named};
use crate::keyword::Keywords;

/// The temporary prefix of references in foreign schemas. They are rewritten to `#/$defs/…` once
/// the foreign definitions have been given names that do not clash with qv's own.
const FOREIGN: &str = "#/foreign/";

/// The place where definitions are stored.
pub(super) enum Definitions<'g> {
    /// qv writes the whole document.
    Own(Box<OwnDefinitions>),
    /// The schema is part of a document that schemars writes.
    Schemars(Host<'g>),
}

/// The schemars document that a schema is part of.
pub(super) struct Host<'g> {
    pub generator: &'g mut SchemaGenerator,
    pub extensions: Extensions,
    /// Always [`Subject::register`]. Only [`Host::new`] names that function, so a program links the
    /// code for frameworks only if it uses `JsonSchema`.
    register: fn(Subject, &mut SchemaGenerator) -> Schema,
}

impl<'g> Host<'g> {
    pub fn new(generator: &'g mut SchemaGenerator, extensions: Extensions) -> Self {
        Host { generator, extensions, register: Subject::register }
    }
}

/// The `$defs` of a document that qv writes.
pub(super) struct OwnDefinitions {
    /// The type at the root of the document, which is referred to as `#`.
    root: Option<TypeId>,
    list: Vec<Definition>,
    /// Collects the definitions of foreign types. It is created when the first one is met.
    foreign: Option<SchemaGenerator>,
}

struct Definition {
    /// It is `None` for a foreign definition.
    rust_type: Option<TypeId>,
    name: String,
    schema: Object,
}

impl Definitions<'_> {
    /// Calls `write` to get the schema of a foreign type.
    pub fn foreign(&mut self, write: fn(&mut SchemaGenerator) -> Schema) -> Object {
        let generator = match self {
            Definitions::Schemars(host) => &mut *host.generator,
            Definitions::Own(own) => own.foreign.get_or_insert_with(|| {
                let mut settings = SchemaSettings::draft2020_12();
                settings.definitions_path = "/foreign".into();
                settings.into_generator()
            }),
        };
        into_object(write(generator))
    }
}

fn reference_to(name: &str) -> String {
    format!("#/$defs/{name}")
}

impl OwnDefinitions {
    pub fn new(root: Option<TypeId>) -> OwnDefinitions {
        OwnDefinitions { root, list: Vec::new(), foreign: None }
    }

    /// Adds a definition and returns its position. If the name `wanted` is in use, a number is
    /// appended, as in `Line2`.
    fn add(&mut self, rust_type: Option<TypeId>, wanted: &str, schema: Object) -> usize {
        let base = uri_safe(wanted);
        let mut name = base.clone();
        for number in 2.. {
            if self.list.iter().all(|taken| taken.name != name) {
                break;
            }
            name = format!("{base}{number}");
        }
        self.list.push(Definition { rust_type, name, schema });
        self.list.len() - 1
    }

    /// Writes `$defs` into `document`, including the foreign definitions that are referred to.
    pub fn add_to(mut self, document: &mut Object) {
        if let Some(mut generator) = self.foreign.take() {
            let foreign = object("foreign", mem::take(generator.definitions_mut())).into();
            let mut adopted = Object::new();
            self.adopt(document, &foreign, &mut adopted);
            // Adopting a definition appends to the list, and that one may refer to others in turn.
            let mut position = 0;
            while position < self.list.len() {
                let mut schema = mem::take(&mut self.list[position].schema);
                self.adopt(&mut schema, &foreign, &mut adopted);
                self.list[position].schema = schema;
                position += 1;
            }
        }
        if !self.list.is_empty() {
            let mut definitions = Object::new();
            for definition in self.list {
                definitions.set(&definition.name, definition.schema);
            }
            document.set("$defs", definitions);
        }
    }

    /// Copies the foreign definitions that `schema` refers to into the list, and rewrites those
    /// references. `adopted` maps each old reference to its new one.
    fn adopt(&mut self, schema: &mut Object, foreign: &Schema, adopted: &mut Object) {
        each_schema(schema, &mut |schema| {
            let Some(Value::String(old)) = schema.get("$ref") else { return };
            let Some(name) = old.strip_prefix(FOREIGN) else { return };
            if !adopted.contains_key(old) {
                let definition = match foreign.pointer(old) {
                    Some(Value::Object(keywords)) => keywords.clone(),
                    Some(Value::Bool(false)) => object("not", Object::new()),
                    _ => Object::new(),
                };
                let position = self.add(None, name, definition);
                adopted.set(old, reference_to(&self.list[position].name));
            }
            let new = adopted[old].clone();
            schema.set("$ref", new);
        });
    }
}

impl Generator<'_> {
    /// Returns a `$ref` to a named type, and adds the type's definition on first use.
    pub(super) fn reference(&mut self, describe: Describe, named: &Named) -> Object {
        let rust_type = Some(named.rust_type);
        let own = match &mut self.definitions {
            Definitions::Schemars(host) => {
                let is_held = host.extensions == Extensions::Dropped;
                let subject = Subject { describe, rust_name: named.rust_name, is_held };
                return into_object((host.register)(subject, host.generator));
            }
            Definitions::Own(own) if own.root == rust_type => {
                return object("$ref", "#");
            }
            Definitions::Own(own) => own,
        };
        if let Some(known) = own.list.iter().find(|known| known.rust_type == rust_type) {
            return object("$ref", reference_to(&known.name));
        }

        // The name is reserved before the schema is written, so that a recursive type finds it.
        let position = own.add(rust_type, &named.full_name(), Object::new());
        let reference = object("$ref", reference_to(&own.list[position].name));
        let schema = self.named(describe, named, &Keywords::NONE);
        if let Definitions::Own(own) = &mut self.definitions {
            own.list[position].schema = schema;
        }
        reference
    }
}
