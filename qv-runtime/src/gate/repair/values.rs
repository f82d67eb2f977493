//! Rewrites a document where the schema says what was meant: to undo a dialect, and to repair.

use std::fmt::Write;

use qv_core::json::{Content, Instance, Tape};
use qv_core::number::Digits;
use qv_core::text::Quoted;
use qv_core::violation::{Segment, Sink};

use super::syntax::note;
use crate::schema::graph::{Clause, Id, Types};
use crate::schema::validate::{Nulls, Validator};

pub struct Mender<'m, 'v> {
    /// Decides which schemas apply.
    pub validator: Validator<'v>,
    pub repair: bool,
    /// Whether dropping a null only undoes the dialect, and so needs no warning.
    pub undoes_nulls: bool,
    pub warnings: &'m mut Sink,
    /// The JSON that is written. Writing to a `String` cannot fail.
    pub out: &'m mut String,
    /// How many values were changed. A dropped null that reads like a missing key does not count.
    pub changes: &'m mut usize,
}

impl Mender<'_, '_> {
    /// Writes a value with what can be mended, mended. Validation follows in full.
    pub fn mend(&mut self, schemas: &[Id], instance: Instance<'_>, depth: usize) {
        // Dropping a null could hide that its key was repeated, so such a value is left as it is.
        let is_left = schemas.is_empty()
            || self.validator.is_halted()
            || instance.tape().has_repeated_keys()
            || depth > self.validator.limits.nesting;
        let is_mended = !is_left
            && match instance.content() {
                Content::Array(_) => self.array(schemas, instance, depth),
                Content::Object(_) => self.object(schemas, instance, depth),
                Content::String(text) if self.repair && !self.fits(schemas, instance) => {
                    let is_mended = self.string(schemas, text, depth);
                    *self.changes += usize::from(is_mended);
                    is_mended
                }
                _ => false,
            };
        if !is_mended {
            _ = write!(self.out, "{instance}");
        }
    }

    fn array(&mut self, schemas: &[Id], array: Instance<'_>, depth: usize) -> bool {
        let applying = self.validator.applying(schemas, array, |_| true).schemas;
        self.out.push('[');
        for (index, item) in array.items().enumerate() {
            self.out.push_str(if index == 0 { "" } else { "," });
            let schemas = self.validator.schemas_of_item(&applying, index);
            self.child(&schemas, item, Segment::Index(index), depth);
        }
        self.out.push(']');
        true
    }

    fn object(&mut self, schemas: &[Id], object: Instance<'_>, depth: usize) -> bool {
        let graph = self.validator.graph;
        let applying = self.validator.applying(schemas, object, |_| true).schemas;
        let clauses = || applying.iter().map(|&id| &graph[id]);
        let mut separator = "";
        self.out.push('{');
        for (key, value) in object.members() {
            let own = self.validator.schemas_of_member(&applying, key);
            let is_optional = || clauses().all(|clause| !clause.requires(key));
            let declares = |clause: &Clause| clause.property(key).is_some();
            let stands_for_missing = value.is_null()
                && is_optional()
                && match self.validator.leniency.nulls {
                    Nulls::AreValues => false,
                    Nulls::DeclaredAreAbsent => clauses().any(declares) && !self.fits(&own, value),
                    Nulls::AreAbsent => {
                        let possible = graph.closure(schemas.iter().copied(), Clause::in_place);
                        possible.iter().any(|&id| declares(&graph[id]))
                    }
                };
            if stands_for_missing {
                let has_default =
                    |&id: &Id| graph.default_of(id).is_some_and(|default| !default.is_null());
                if own.iter().any(has_default) || !self.fits(&own, value) {
                    *self.changes += 1;
                }
                self.note_dropped(key);
            } else {
                _ = write!(self.out, "{separator}{}:", Quoted(key));
                separator = ",";
                self.child(&own, value, key.into(), depth);
            }
        }
        self.out.push('}');
        true
    }

    fn child(
        &mut self,
        schemas: &[Id],
        instance: Instance<'_>,
        segment: Segment<'_>,
        depth: usize,
    ) {
        let mark = self.warnings.mark();
        self.mend(schemas, instance, depth + 1);
        self.warnings.enclose(mark, || segment);
    }

    fn note_dropped(&mut self, key: &str) {
        if !self.undoes_nulls {
            let mark = self.warnings.mark();
            note(self.warnings, "null for an optional key, by leaving the key out");
            self.warnings.enclose(mark, || key.into());
        }
    }

    fn fits(&mut self, schemas: &[Id], instance: Instance<'_>) -> bool {
        schemas.iter().all(|&id| self.validator.fits(id, instance))
    }

    /// Writes what a string that does not fit was meant to be, and returns whether that is known.
    fn string(&mut self, schemas: &[Id], text: &str, depth: usize) -> bool {
        let graph = self.validator.graph;
        if let Some(variant) = graph.variant_in_another_case(schemas, text) {
            note(self.warnings, "the case of an enum value");
            _ = write!(self.out, "{}", Quoted(variant));
            return true;
        }
        let is_bare = Digits::parse(text).is_some()
            || matches!(text, "true" | "false")
            || text.trim_ascii_start().starts_with(['[', '{']);
        let Some(Ok(tape)) = is_bare.then(|| Tape::parse(text.as_bytes(), self.validator.limits))
        else {
            return false;
        };
        let inner = tape.root();
        let mut mender = Mender {
            validator: self.validator.for_another_tape(),
            warnings: self.warnings,
            out: self.out,
            changes: self.changes,
            ..*self
        };
        let wanted = schemas.iter().fold(Types::ANY, |types, &id| types & graph.types(id));
        // Where some strings are allowed, this one is changed only if that is sure to help.
        if !wanted.has(Types::of(inner))
            || (wanted.has(Types::STRING) && !mender.fits(schemas, inner))
        {
            return false;
        }
        note(mender.warnings, &format!("a quoted {}", inner.type_name()));
        mender.mend(schemas, inner, depth);
        true
    }
}
