//! Writes the invariants of a type into its schema.

use serde_json::{Value, json};

use super::definitions::Definitions;
use super::{Generator, Owner};
use crate::describe::about::describe;
use crate::describe::declared::Declared;
use crate::describe::framework::rule_as_method;
use crate::describe::object::Notes;
use crate::describe::resolve::{json_keys, resolve, slots_read};
use crate::describe::scalar::object;
use crate::describe::types::{Extensions, Named, Slot, Type};
use crate::keyword::Keywords;
use crate::rule::Collation;
use crate::rule::Rule;
use crate::violation::to_pointer;

impl Generator<'_> {
    pub(super) fn rules(&mut self, owner: Owner<'_>, declared: &[&'static Declared]) -> Notes {
        let mut notes = Notes::default();
        let mut reads_context = false;
        for declared in declared {
            let Some(rule) = self.in_force(owner, declared) else { continue };
            if slots_read(declared, owner.describe).iter().any(|slot| self.conceals(slot)) {
                notes.methods.push(self.as_method(rule));
            } else {
                notes.rules.push(rule.to_json());
                reads_context |= rule.reads_context();
            }
        }
        if reads_context {
            notes.contexts = self.context(owner.named);
        }
        notes
    }

    fn in_force(&self, owner: Owner<'_>, declared: &'static Declared) -> Option<&'static Rule> {
        let rule = resolve(declared, owner.describe);
        let change = self.changes.of_type(owner.named.rust_type);
        if change.is_some_and(|change| change.removes(rule.name())) { None } else { Some(rule) }
    }

    /// Whether the Rust value cannot be told from the JSON and the schema, so that an exported rule
    /// would judge something else.
    fn conceals(&self, slot: &Slot) -> bool {
        let hides_default = slot.default.is_some_and(|default| {
            let whole = default.whole().filter(|whole| !whole.is_null());
            whole.is_some() && whole != self.shown_default(default)
        });
        // The lenient schema leaves out the format that may decide how such a string compares.
        let loses_its_format = slot.about.shown_as.is_some()
            || (slot.keywords.has_any_of_value() && Collation::is_given_by(slot.keywords));
        let is_unknown = self.is_lenient && (slot.is_read_by_serde || loses_its_format);
        slot.is_rewritten || self.about(slot.about).is_hidden || hides_default || is_unknown
    }

    /// The entry in `qv:methods` for a rule that only Rust can run.
    fn as_method(&self, rule: &Rule) -> Value {
        let mut entry = rule_as_method(&rule.to_json());
        if !self.is_for_framework() {
            entry.retain(|option, _| option != "pointer");
        }
        entry.into()
    }

    /// The schema of a type's context, if it has one and qv's own keywords are kept.
    pub(super) fn context(&mut self, named: &Named) -> Vec<Value> {
        let Some(describe) = named.context else { return Vec::new() };
        if matches!(self.definitions, Definitions::Schemars(_, Extensions::Dropped)) {
            return Vec::new();
        }
        let schema = match describe() {
            Type::Named(context) => self.constrained(describe, &context, &Keywords::NONE),
            _ => self.schema(describe, &Keywords::NONE),
        };
        vec![Value::Object(schema)]
    }

    pub(super) fn methods(&self, owner: Owner<'_>) -> Notes {
        let change = self.changes.of_type(owner.named.rust_type);
        let mut methods = Vec::new();
        for method in &owner.named.methods {
            if change.is_some_and(|change| change.removes(method.name)) {
                continue;
            }
            let mut entry = object([("name", method.name.into())]);
            describe(&mut entry, method.doc);
            // It only tells a framework's schema where to word the method.
            if self.is_for_framework() {
                let pointer = to_pointer(json_keys(owner.describe, method.at));
                entry.insert("pointer".to_owned(), pointer.into());
            }
            methods.push(entry.into());
        }
        // The schema of another type stands for this one, so it has no place for the rules.
        if self.about(owner.named.about).shown_as.is_some() {
            for declared in owner.named.rules() {
                if let Some(rule) = self.in_force(owner, declared) {
                    methods.push(self.as_method(rule));
                }
            }
        }
        let added = change.into_iter().flat_map(|change| &change.added);
        methods.extend(added.map(|added| json!({ "name": added.name })));
        Notes { methods, ..Notes::default() }
    }
}
