//! Where the schemas of named types are kept, and how others refer to them.

use std::any::TypeId;

use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Value, json};

use super::Generator;
use crate::describe::about::into_object;
use crate::describe::names::uri_safe;
use crate::describe::scalar::{Object, object};
use crate::describe::subschemas::each_schema;
use crate::describe::types::{Describe, Extensions, Named};
use crate::keyword::Keywords;

/// Where foreign schemas believe their definitions to be, until those are named among qv's own.
const FOREIGN: &str = "#/foreign/";

pub(super) enum Definitions<'g> {
    Own(Box<Own>),
    Schemars(&'g mut SchemaGenerator, Extensions),
}

/// The `$defs` of a document that qv writes.
pub(super) struct Own {
    root: Option<TypeId>,
    list: Vec<Definition>,
    foreign: Option<SchemaGenerator>,
}

struct Definition {
    /// `None` if it is foreign.
    rust_type: Option<TypeId>,
    name: String,
    schema: Object,
}

impl Definitions<'_> {
    pub fn foreign(&mut self, write: fn(&mut SchemaGenerator) -> Schema) -> Object {
        let generator = match self {
            Definitions::Schemars(generator, _) => &mut **generator,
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

impl Own {
    pub fn new(root: Option<TypeId>) -> Own {
        Own { root, list: Vec::new(), foreign: None }
    }

    /// Adds a definition under a name like `wanted`, and returns its position.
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

    pub fn add_to(mut self, document: &mut Object) {
        if let Some(mut generator) = self.foreign.take() {
            let foreign = object([("foreign", generator.take_definitions(false).into())]).into();
            let mut adopted = Object::new();
            self.adopt(document, &foreign, &mut adopted);
            let mut position = 0;
            while position < self.list.len() {
                let mut schema = std::mem::take(&mut self.list[position].schema);
                self.adopt(&mut schema, &foreign, &mut adopted);
                self.list[position].schema = schema;
                position += 1;
            }
        }
        if !self.list.is_empty() {
            let entry = |Definition { name, schema, .. }| (name, Value::Object(schema));
            document.insert("$defs".to_owned(), self.list.into_iter().map(entry).collect());
        }
    }

    /// Takes over the foreign definitions that `schema` refers to. `adopted` maps old references to new.
    fn adopt(&mut self, schema: &mut Object, foreign: &Schema, adopted: &mut Object) {
        each_schema(schema, &mut |schema| {
            let Some(Value::String(old)) = schema.get("$ref") else { return };
            let Some(name) = old.strip_prefix(FOREIGN) else { return };
            let new = adopted.entry(old).or_insert_with(|| {
                let found = foreign.pointer(old).and_then(|found| found.clone().try_into().ok());
                let position = self.add(None, name, found.map(into_object).unwrap_or_default());
                json!(reference_to(&self.list[position].name))
            });
            schema.insert("$ref".to_owned(), new.clone());
        });
    }
}

impl Generator<'_> {
    pub(super) fn reference(&mut self, describe: Describe, named: &Named) -> Object {
        let rust_type = Some(named.rust_type);
        let own = match &mut self.definitions {
            Definitions::Schemars(generator, extensions) => {
                return into_object((named.register)(generator, *extensions));
            }
            Definitions::Own(own) if own.root == rust_type => {
                return object([("$ref", "#".into())]);
            }
            Definitions::Own(own) => own,
        };
        let known = own.list.iter().position(|known| known.rust_type == rust_type);
        let position =
            known.unwrap_or_else(|| own.add(rust_type, &named.full_name(), Object::new()));
        let reference = object([("$ref", reference_to(&own.list[position].name).into())]);
        if known.is_none() {
            let schema = self.named(describe, named, &Keywords::NONE);
            if let Definitions::Own(own) = &mut self.definitions {
                own.list[position].schema = schema;
            }
        }
        reference
    }
}
