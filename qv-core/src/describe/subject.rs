//! Answers the questions of schemars' `JsonSchema` trait from the description of a type.
//!
//! Nothing here is generic, so it is compiled once, and not again for each of the user's types.

use std::borrow::Cow;
use std::cell::Cell;

use schemars::{JsonSchema, Schema, SchemaGenerator};

use super::framework::embed;
use super::types::{Describe, Extensions, Type};

/// A type that schemars asks about.
#[derive(Clone, Copy)]
pub struct Subject {
    pub describe: Describe,
    pub rust_name: &'static str,
    /// Whether the type is nested in one that has `qv::Deserialize`. Strict clients reject unknown
    /// keywords anywhere in a schema, so qv's extension keywords are then omitted from this one
    /// too.
    pub is_held: bool,
}

impl Subject {
    /// Returns the type that a framework sees, inside any transparent wrappers, and whether its
    /// schema keeps qv's extension keywords.
    fn target(self) -> (Describe, Extensions) {
        let mut describe = self.describe;
        let mut is_checked = self.is_held;
        while let Type::Named(named) = describe() {
            is_checked |= named.checks_itself;
            let Some(inner) = named.forwards_to() else { break };
            describe = inner;
        }
        let extensions = if is_checked { Extensions::Dropped } else { Extensions::Kept };
        (describe, extensions)
    }

    pub fn is_inline(self) -> bool {
        let (describe, _) = self.target();
        match describe() {
            Type::Named(named) => named.is_inline,
            Type::Foreign(foreign) => foreign.is_inline,
            _ => true,
        }
    }

    pub fn name(self) -> Cow<'static, str> {
        (self.describe)().schemars_name().into()
    }

    pub fn id(self) -> Cow<'static, str> {
        let (describe, extensions) = self.target();
        let rust_name = match describe() {
            Type::Named(named) => named.rust_name,
            Type::Foreign(foreign) => return (foreign.id)(),
            _ => self.rust_name,
        };
        match extensions {
            Extensions::Kept => format!("qv::Verified<{rust_name}>").into(),
            Extensions::Dropped => format!("qv::Valid<{rust_name}>").into(),
        }
    }

    pub fn schema(self, generator: &mut SchemaGenerator) -> Schema {
        let (describe, extensions) = self.target();
        embed(describe, generator, extensions)
    }

    /// Adds the type to the definitions of `generator`, and returns the schema that refers to it.
    pub(super) fn register(self, generator: &mut SchemaGenerator) -> Schema {
        let outer = CURRENT.replace(self);
        let reference = generator.subschema_for::<Current>();
        CURRENT.set(outer);
        reference
    }
}

thread_local! {
    static CURRENT: Cell<Subject> =
        const { Cell::new(Subject { describe: || Type::Any, rust_name: "", is_held: false }) };
}

/// Stands for the subject that is being registered. schemars takes a type there, and not a value.
struct Current;

impl JsonSchema for Current {
    fn inline_schema() -> bool {
        CURRENT.get().is_inline()
    }

    fn schema_name() -> Cow<'static, str> {
        CURRENT.get().name()
    }

    fn schema_id() -> Cow<'static, str> {
        CURRENT.get().id()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        CURRENT.get().schema(generator)
    }
}
