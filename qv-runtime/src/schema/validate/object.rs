//! The keywords of objects.

use std::ops::ControlFlow::Continue;

use qv_core::json::Instance;
use qv_core::violation::message::{self, at_key};

use super::listener::{Fault, Flow, Listener};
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
        let mut spellings = clause.has_exclusive_aliases().then(Spellings::default);
        let mut required = 0;
        for (key, value) in object.members() {
            let property = clause.find_property(key);
            required += usize::from(property.is_some_and(|property| property.is_required));
            if spellings.as_mut().is_some_and(|spellings| spellings.is_second(clause, key)) {
                listener.fault(Fault::Value, || at_key(key, message::duplicate_key(key)))?;
            } else if !self.stands_for_missing(clause, key, value) {
                self.check_member(clause, property, key, value, listener)?;
            }
        }
        let has_all_required =
            required == clause.required.len() && !object.tape().has_repeated_keys();
        if !has_all_required || !clause.dependent_keys.is_empty() {
            self.check_required(clause, object, listener)?;
        }
        let count = object.members().len();
        if !clause.property_count.allows(count) {
            listener.fault(Fault::Value, || clause.property_count.violation(count))?;
        }
        if let Some(rest) = clause.unevaluated_properties {
            let left = self.unevaluated(id, object, L::EXPLAINS);
            for ((key, value), _) in object.members().zip(left).filter(|&(_, is_left)| is_left) {
                self.check_value(rest, Fault::Key, key, value, listener)?;
            }
        }
        Continue(())
    }

    /// Whether this is a null that the dialect sent in place of leaving the key out.
    #[inline]
    fn stands_for_missing(&self, clause: &Clause, key: &str, value: Instance<'_>) -> bool {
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
            self.check_value(property.schema, Fault::Key, key, value, listener)?;
        }
        for (pattern, schema) in &clause.pattern_properties {
            if self.matches(pattern, key)? {
                is_declared = true;
                self.check_value(*schema, Fault::Key, key, value, listener)?;
            }
        }
        self.met_unknown_key |= !is_declared && clause.lists_properties;
        match clause.additional {
            Some(additional) if !is_declared => {
                let fault = if self.leniency.unknown_keys { Fault::Tolerated } else { Fault::Key };
                self.check_value(additional, fault, key, value, listener)
            }
            _ => Continue(()),
        }
    }

    #[inline(never)]
    fn check_required(
        &self,
        clause: &Clause,
        object: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        let has = |wanted: &String| {
            object.members().any(|(key, value)| {
                (key == wanted || clause.canonical(key) == wanted)
                    && !self.stands_for_missing(clause, key, value)
            })
        };
        let dependent =
            clause.dependent_keys.iter().filter(|(key, _)| has(key)).flat_map(|(_, keys)| keys);
        for key in clause.required.iter().chain(dependent).filter(|key| !has(key)) {
            listener.fault(Fault::Key, || message::required(key))?;
        }
        Continue(())
    }

    #[inline(never)]
    fn check_key(
        &mut self,
        names: Id,
        key: &str,
        name: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        let schema = &self.graph[names];
        // The pattern of an integer key means nothing to a reader, so its description stands in.
        if schema.pattern.is_none() || schema.description.is_empty() {
            listener.inside(|| key.into(), |listener| self.check(names, name, listener))
        } else if self.fits(names, name) {
            Continue(())
        } else {
            listener
                .fault(Fault::Value, || at_key(key, message::wrong_key(&schema.description, key)))
        }
    }

    /// `if_forbidden` is the fault if the schema is `false`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check_value<L: Listener>(
        &mut self,
        schema: Id,
        if_forbidden: Fault,
        key: &str,
        value: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        if L::EXPLAINS && self.graph[schema].never {
            return listener
                .fault(if_forbidden, || at_key(key, message::additional_property(key, &value)));
        }
        listener.inside(|| key.into(), |listener| self.check(schema, value, listener))
    }
}

/// For each key of an object that has aliases, the spelling that came first.
#[derive(Default)]
struct Spellings<'o>(Vec<(&'o str, &'o str)>);

impl<'o> Spellings<'o> {
    /// Whether another spelling of the same key came before this one.
    #[inline(never)]
    fn is_second(&mut self, clause: &'o Clause, key: &'o str) -> bool {
        let name = clause.canonical(key);
        if let Some(&(_, first)) = self.0.iter().find(|&&(known, _)| known == name) {
            return first != key;
        }
        if clause.aliases.values().any(|aliased| aliased == name) {
            self.0.push((name, key));
        }
        false
    }
}
