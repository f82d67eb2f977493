//! Writes the invariants of a type into its schema.
//!
//! A rule that can be evaluated on the JSON goes in `qwed:constraints`. Methods, added closures and
//! rules that need the Rust value are only listed, in `qv:methods`.

use serde_json::Value;

use super::definitions::Definitions;
use super::{Generator, Owner};
use crate::describe::about::set_description;
use crate::describe::declared::Declared;
use crate::describe::edit::{Edit, object};
use crate::describe::framework::rule_as_method;
use crate::describe::object::SchemaInvariants;
use crate::describe::resolve::{has_json_form, json_keys, resolve, slots_read};
use crate::describe::types::{Extensions, Named, Slot, Type};
use crate::keyword::Keywords;
use crate::rule::changes::InvariantEdits;
use crate::rule::{Collation, Rule};
use crate::violation::to_pointer;

impl Generator<'_> {
    /// Returns the entries for those of the `declared` rules that are in force.
    pub(super) fn rules(
        &mut self,
        owner: Owner<'_>,
        declared: &[&'static Declared],
    ) -> SchemaInvariants {
        let mut invariants = SchemaInvariants::default();
        let mut reads_context = false;
        for declared in declared {
            let Some(rule) = self.in_force(owner, declared) else { continue };
            let slots = slots_read(declared, owner.describe);
            let reads_a_hidden_value = slots.iter().any(|slot| self.hides_value(slot));
            if reads_a_hidden_value || !has_json_form(declared, owner.describe) {
                invariants.methods.push(self.as_method(rule));
            } else {
                invariants.rules.push(rule.to_json());
                reads_context |= rule.reads_context();
            }
        }
        if reads_context {
            invariants.contexts = self.context(owner.named);
        }
        invariants
    }

    /// Returns the rule in JSON names, unless it has been removed at run time.
    fn in_force(&self, owner: Owner<'_>, declared: &'static Declared) -> Option<&'static Rule> {
        let rule = resolve(declared, owner.describe);
        let edits = self.changes.of_type(owner.named.rust_type);
        let is_removed = edits.is_some_and(|edits| edits.removes(rule.name()));
        if is_removed { None } else { Some(rule) }
    }

    /// Whether the Rust value in a slot cannot be worked out from the JSON and the schema. An
    /// exported rule that reads such a slot would check a different value than the type does.
    fn hides_value(&self, slot: &Slot) -> bool {
        let hides_default = self.hides_default(slot);
        // The lenient schema leaves out the format that may decide how such a string compares.
        let loses_its_format = slot.about.shown_as.is_some()
            || (slot.keywords.any_checks_rust_value() && Collation::is_given_by(slot.keywords));
        let is_unknown = self.is_lenient() && (slot.is_read_by_serde || loses_its_format);
        slot.is_rewritten || self.about(slot.about).is_hidden || hides_default || is_unknown
    }

    /// Whether a slot has a constant default, other than null, that the schema does not show in
    /// full.
    fn hides_default(&self, slot: &Slot) -> bool {
        let Some(default) = slot.default else { return false };
        let Some(whole) = default.whole() else { return false };
        !whole.is_null() && self.shown_default(default) != Some(whole)
    }

    /// Returns the entry in `qv:methods` for a rule that only Rust code can run.
    fn as_method(&self, rule: &Rule) -> Value {
        let mut entry = rule_as_method(&rule.to_json());
        if !self.is_for_framework() {
            entry.unset("pointer");
        }
        entry.into()
    }

    /// Returns the schema of a type's context. The list is empty if the type has no context, or if
    /// qv's extension keywords are dropped.
    pub(super) fn context(&mut self, named: &Named) -> Vec<Value> {
        let Some(describe) = named.context else { return Vec::new() };
        if let Definitions::Schemars(host) = &self.definitions
            && host.extensions == Extensions::Dropped
        {
            return Vec::new();
        }
        let schema = match describe() {
            Type::Named(context) => self.inline(describe, &context, &Keywords::NONE),
            _ => self.schema(describe, &Keywords::NONE),
        };
        vec![Value::Object(schema)]
    }

    /// Returns the entries in `qv:methods` for a type's methods and its added closures.
    pub(super) fn methods(&self, owner: Owner<'_>) -> SchemaInvariants {
        let edits = self.changes.of_type(owner.named.rust_type);
        let mut methods = Vec::new();
        for method in &owner.named.methods {
            if edits.is_some_and(|edits| edits.removes(method.name)) {
                continue;
            }
            let mut entry = object("name", method.name);
            set_description(&mut entry, method.doc);
            // The pointer only selects the property whose description mentions the method.
            if self.is_for_framework() {
                let pointer = to_pointer(json_keys(owner.describe, method.at));
                entry.set("pointer", pointer);
            }
            methods.push(entry.into());
        }
        // The schema of another type is shown instead of this one, so the rules cannot run on it.
        if self.about(owner.named.about).shown_as.is_some() {
            for declared in owner.named.rules() {
                if let Some(rule) = self.in_force(owner, declared) {
                    methods.push(self.as_method(rule));
                }
            }
        }
        if let Some(edits) = edits {
            methods.append(&mut added_methods(edits));
        }
        SchemaInvariants { methods, ..SchemaInvariants::default() }
    }
}

/// Returns the entries of `qv:methods` for the invariants that were added at run time.
pub(super) fn added_methods(edits: &InvariantEdits) -> Vec<Value> {
    let mut methods = Vec::new();
    for added in &edits.added {
        methods.push(object("name", added.name.as_str()).into());
    }
    methods
}
