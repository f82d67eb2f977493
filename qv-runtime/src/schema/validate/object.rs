//! Checks the keywords that apply to objects.

use std::ops::ControlFlow::Continue;

use qv_core::json::Instance;
use qv_core::violation::message::{self, at_key};

use super::listener::{Flow, Listener, ViolationKind};
use super::{Nulls, Validator};
use crate::schema::graph::{Clause, Id, Property, Types};

impl Validator<'_> {
    pub(super) fn check_object<L: Listener>(
        &mut self,
        id: Id,
        object: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        let clause = &self.graph[id];
        if !clause.facts.constrained.has(Types::OBJECT) {
            return Continue(());
        }
        let mut seen_aliases = clause.has_exclusive_aliases().then(SeenAliases::default);
        let mut required_count = 0;
        for (key, value) in object.members() {
            let property = clause.find_property(key);
            // This runs for every member of every object, so it is kept free of a branch.
            required_count += usize::from(property.is_some_and(|property| property.is_required));
            if let Some(seen) = &mut seen_aliases
                && !seen.insert(clause, key)
            {
                listener
                    .violation(ViolationKind::Value, || at_key(key, message::duplicate_key(key)))?;
            } else if !self.is_null_placeholder(clause, key, value) {
                self.check_member(clause, property, key, value, listener)?;
            }
        }
        // The count proves nothing if a key is repeated, since it may have been counted twice.
        let has_all_required =
            required_count == clause.required.len() && !object.tape().has_repeated_keys();
        if !has_all_required || !clause.dependent_keys.is_empty() {
            self.check_required(clause, object, listener)?;
        }
        let count = object.members().len();
        if !clause.property_count.allows(count) {
            listener.violation(ViolationKind::Value, || clause.property_count.violation(count))?;
        }
        if let Some(rest) = clause.unevaluated_properties {
            let unevaluated = self.unevaluated(id, object, L::EXPLAINS);
            for ((key, value), is_unevaluated) in object.members().zip(unevaluated) {
                if is_unevaluated {
                    self.check_value(rest, ViolationKind::Key, key, value, listener)?;
                }
            }
        }
        Continue(())
    }

    /// Whether `value` is a null that the provider's dialect sends instead of omitting the key.
    #[inline]
    fn is_null_placeholder(&self, clause: &Clause, key: &str, value: Instance<'_>) -> bool {
        match self.leniency.nulls {
            Nulls::AreValues => false,
            Nulls::DeclaredAreAbsent => {
                value.is_null() && clause.property(key).is_some() && !clause.requires(key)
            }
            Nulls::AreAbsent => {
                value.is_null() && !(clause.property(key).is_some() && clause.requires(key))
            }
        }
    }

    /// Checks one member against `propertyNames`, `properties`, `patternProperties` and
    /// `additionalProperties`. `property` is the key's entry in `properties`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check_member(
        &mut self,
        clause: &Clause,
        property: Option<&Property>,
        key: &str,
        value: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        if let Some(names) = clause.names {
            self.check_key(names, key, value.key(), listener)?;
        }
        let mut is_declared = property.is_some();
        if let Some(property) = property {
            self.check_value(property.schema, ViolationKind::Key, key, value, listener)?;
        }
        for (pattern, schema) in &clause.pattern_properties {
            if self.matches(pattern, key)? {
                is_declared = true;
                self.check_value(*schema, ViolationKind::Key, key, value, listener)?;
            }
        }
        // This runs for every member of every object, so it is kept free of a branch.
        self.saw_unknown_key |= !is_declared && clause.lists_properties;
        match clause.additional {
            Some(additional) if !is_declared => {
                let kind = if self.leniency.unknown_keys {
                    ViolationKind::Tolerated
                } else {
                    ViolationKind::Key
                };
                self.check_value(additional, kind, key, value, listener)
            }
            _ => Continue(()),
        }
    }

    /// Checks `required` and `dependentRequired`.
    #[inline(never)]
    fn check_required(
        &self,
        clause: &Clause,
        object: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        for key in &clause.required {
            if !self.has_member(clause, object, key) {
                listener.violation(ViolationKind::Key, || message::required(key))?;
            }
        }
        for (given, needed) in &clause.dependent_keys {
            if !self.has_member(clause, object, given) {
                continue;
            }
            for key in needed {
                if !self.has_member(clause, object, key) {
                    listener.violation(ViolationKind::Key, || message::required(key))?;
                }
            }
        }
        Continue(())
    }

    /// Whether `object` has the key `wanted` or an alias of it, with more than a placeholder.
    fn has_member(&self, clause: &Clause, object: Instance<'_>, wanted: &str) -> bool {
        object.members().any(|(key, value)| {
            (key == wanted || clause.canonical(key) == wanted)
                && !self.is_null_placeholder(clause, key, value)
        })
    }

    /// Checks a key against `names`, the schema of `propertyNames`. `name` is the key on the tape.
    #[inline(never)]
    fn check_key(
        &mut self,
        names: Id,
        key: &str,
        name: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        let schema = &self.graph[names];
        // The pattern of an integer key means nothing to a reader, so a schema that has both a
        // pattern and a description is reported by its description.
        if schema.pattern.is_none() || schema.description.is_empty() {
            listener.inside(|| key.into(), |listener| self.check(names, name, listener))
        } else if self.fits(names, name) {
            Continue(())
        } else {
            listener.violation(ViolationKind::Value, || {
                at_key(key, message::wrong_key(&schema.description, key))
            })
        }
    }

    /// Checks the value of a member. If `schema` is `false`, the key itself is reported as
    /// forbidden, with the kind `if_forbidden`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check_value<L: Listener>(
        &mut self,
        schema: Id,
        if_forbidden: ViolationKind,
        key: &str,
        value: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        if L::EXPLAINS && self.graph[schema].never {
            return listener.violation(if_forbidden, || {
                at_key(key, message::additional_property(key, &value))
            });
        }
        listener.inside(|| key.into(), |listener| self.check(schema, value, listener))
    }
}

/// Detects a key that one object has under two of its names.
#[derive(Default)]
struct SeenAliases<'o> {
    /// For each key that has aliases, its canonical name and the first name that the object used.
    first_names: Vec<(&'o str, &'o str)>,
}

impl<'o> SeenAliases<'o> {
    /// Records `key`. Returns false if the object already has the same key under another name.
    #[inline(never)]
    fn insert(&mut self, clause: &'o Clause, key: &'o str) -> bool {
        let name = clause.canonical(key);
        if let Some(&(_, first)) = self.first_names.iter().find(|&&(known, _)| known == name) {
            return first == key;
        }
        if clause.aliases.values().any(|aliased| aliased == name) {
            self.first_names.push((name, key));
        }
        true
    }
}
