//! Rewrites the values of a document whose intended form the schema shows, both to undo a dialect
//! and to repair.
//!
//! If `qty` is an integer and `note` is an optional string, `{"qty": "2", "note": null}` becomes
//! `{"qty":2}`.

use std::fmt::Write;

use qv_core::json::{Content, Instance, Tape, TokenKind};
use qv_core::number::Digits;
use qv_core::text::Quoted;
use qv_core::violation::{Segment, Sink};

use super::syntax::warn_repaired;
use crate::schema::graph::{Clause, Id, Types};
use crate::schema::validate::{Nulls, Validator};

pub struct Repairer<'r, 'v> {
    /// Decides which schemas apply to each value.
    pub validator: Validator<'v>,
    /// Whether repair is enabled. Without it, the only change is that nulls are dropped.
    pub repair: bool,
    /// Whether dropping a null only undoes the dialect, and so needs no warning.
    pub undoes_nulls: bool,
    /// Whether to round numbers as the Rust type will. Only rules that run on a stream need that.
    pub rounds_floats: bool,
    pub warnings: &'r mut Sink,
    /// The rewritten JSON. Writing to a `String` cannot fail, so those results are ignored.
    pub out: &'r mut String,
    /// How many values were changed. A dropped null that reads like a missing key does not count.
    pub changes: &'r mut usize,
}

impl Repairer<'_, '_> {
    /// Writes `instance` to `out`, with every possible repair. The caller validates the result.
    pub fn rewrite(&mut self, schemas: &[Id], instance: Instance<'_>, depth: usize) {
        let cannot_judge = schemas.is_empty()
            || self.validator.is_halted()
            || depth > self.validator.limits.nesting;
        // Dropping a null could hide that its key was repeated, so such a value is left as it is.
        if cannot_judge || instance.tape().has_repeated_keys() {
            self.copy(instance);
            return;
        }
        match instance.content() {
            Content::Array(_) | Content::Object(_) => {
                let applying = self.validator.all_applying(schemas, instance).schemas;
                self.container(schemas, &applying, instance, depth);
            }
            Content::Number(text) if self.rounds_floats => self.round(schemas, instance, text),
            Content::String(text) if self.repair => {
                let is_repaired =
                    !self.fits(schemas, instance) && self.repair_string(schemas, text, depth);
                if is_repaired {
                    *self.changes += 1;
                } else {
                    self.copy(instance);
                }
            }
            _ => self.copy(instance),
        }
    }

    fn copy(&mut self, instance: Instance<'_>) {
        _ = write!(self.out, "{instance}");
    }

    /// Rewrites a value that may be incomplete. `applying` lists all the schemas that apply to it.
    pub fn rewrite_part(&mut self, applying: &[Id], instance: Instance<'_>) {
        match instance.content() {
            Content::Array(_) | Content::Object(_) => {
                self.container(applying, applying, instance, 0);
            }
            _ => self.rewrite(applying, instance, 0),
        }
    }

    fn container(&mut self, schemas: &[Id], applying: &[Id], value: Instance<'_>, depth: usize) {
        if value.kind() == TokenKind::Array {
            self.array(applying, value, depth);
        } else {
            self.object(schemas, applying, value, depth);
        }
    }

    /// Writes a number as the float that the Rust type stores for it, if it stores a float.
    fn round(&mut self, schemas: &[Id], number: Instance<'_>, text: &str) {
        let graph = self.validator.graph;
        let applying = self.validator.all_applying(schemas, number).schemas;
        match applying.iter().find_map(|&id| graph[id].float_bits) {
            Some(32) if let Ok(float) = text.parse::<f32>() => _ = write!(self.out, "{float:?}"),
            Some(_) if let Ok(float) = text.parse::<f64>() => _ = write!(self.out, "{float:?}"),
            _ => self.copy(number),
        }
    }

    fn array(&mut self, applying: &[Id], array: Instance<'_>, depth: usize) {
        self.out.push('[');
        for (index, item) in array.items().enumerate() {
            if index > 0 {
                self.out.push(',');
            }
            let item_schemas = self.validator.graph.schemas_of_item(applying, index);
            self.child(&item_schemas, item, Segment::Index(index), depth);
        }
        self.out.push(']');
    }

    fn object(&mut self, schemas: &[Id], applying: &[Id], object: Instance<'_>, depth: usize) {
        let graph = self.validator.graph;
        let mut separator = "";
        self.out.push('{');
        for (key, value) in object.members() {
            let member_schemas = self.validator.schemas_of_member(applying, key);
            let declares_key = |&id: &Id| graph[id].property(key).is_some();
            let is_optional_null =
                value.is_null() && applying.iter().all(|&id| !graph[id].requires(key));
            let means_missing = is_optional_null
                && match self.validator.leniency.nulls {
                    Nulls::AreValues => false,
                    Nulls::DeclaredAreAbsent => {
                        applying.iter().any(declares_key) && !self.fits(&member_schemas, value)
                    }
                    Nulls::AreAbsent => {
                        let possible = graph.closure(schemas, Clause::in_place);
                        possible.iter().any(declares_key)
                    }
                };
            if means_missing {
                self.drop_null(&member_schemas, key, value);
            } else {
                _ = write!(self.out, "{separator}{}:", Quoted(key));
                separator = ",";
                self.child(&member_schemas, value, key.into(), depth);
            }
        }
        self.out.push('}');
    }

    /// Rewrites an item or the value of a member, and adds `segment` to the paths of its warnings.
    fn child(
        &mut self,
        schemas: &[Id],
        instance: Instance<'_>,
        segment: Segment<'_>,
        depth: usize,
    ) {
        let mark = self.warnings.mark();
        self.rewrite(schemas, instance, depth + 1);
        self.warnings.enclose(mark, || segment);
    }

    /// Records that the member `key`, whose value is `null`, is left out.
    fn drop_null(&mut self, schemas: &[Id], key: &str, null: Instance<'_>) {
        let graph = self.validator.graph;
        let has_default = |&id: &Id| graph.default_of(id).is_some_and(|default| !default.is_null());
        if schemas.iter().any(has_default) || !self.fits(schemas, null) {
            *self.changes += 1;
        }
        if !self.undoes_nulls {
            let mark = self.warnings.mark();
            warn_repaired(self.warnings, "null for an optional key, by leaving the key out");
            self.warnings.enclose(mark, || key.into());
        }
    }

    fn fits(&mut self, schemas: &[Id], instance: Instance<'_>) -> bool {
        schemas.iter().all(|&id| self.validator.fits(id, instance))
    }

    /// Writes the intended value of a string that does not fit its schemas: an enum value in the
    /// right case, or the JSON that the string holds. Returns false, and writes nothing, if the
    /// intended value is not known.
    fn repair_string(&mut self, schemas: &[Id], text: &str, depth: usize) -> bool {
        let graph = self.validator.graph;
        if let Some(variant) = graph.variant_in_another_case(schemas, text) {
            warn_repaired(self.warnings, "the case of an enum value");
            _ = write!(self.out, "{}", Quoted(variant));
            return true;
        }
        if !looks_like_quoted_json(text) {
            return false;
        }
        let Ok(tape) = Tape::parse(text.as_bytes(), self.validator.limits) else { return false };
        let inner = tape.root();
        let mut repairer = Repairer {
            validator: self.validator.for_another_tape(),
            warnings: self.warnings,
            out: self.out,
            changes: self.changes,
            ..*self
        };
        let mut wanted = Types::ANY;
        for &id in schemas {
            wanted = wanted & graph.types(id);
        }
        if !wanted.has(Types::of(inner)) {
            return false;
        }
        // Where some strings are allowed, this one is changed only if that is sure to help.
        if wanted.has(Types::STRING) && !repairer.fits(schemas, inner) {
            return false;
        }
        warn_repaired(repairer.warnings, &format!("a quoted {}", inner.type_name()));
        repairer.rewrite(schemas, inner, depth);
        true
    }
}

/// Recognises the content of strings such as `"2.5"`, `"true"` and `"[1, 2]"`.
fn looks_like_quoted_json(text: &str) -> bool {
    Digits::parse(text).is_some()
        || matches!(text, "true" | "false")
        || text.trim_ascii_start().starts_with(['[', '{'])
}
