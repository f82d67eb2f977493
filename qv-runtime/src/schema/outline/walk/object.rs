//! The keywords of objects.

use std::borrow::Cow;

use qv_core::json::{KeySet, Node};
use qv_core::violation::{Sink, message};

use super::{Walk, address};
use crate::schema::outline::graph::{Clause, Id};

type Members<'n> = [(Cow<'n, str>, Node<'n>)];

impl Walk<'_> {
    pub(super) fn check_object(&mut self, id: Id, object: &Node<'_>, members: &Members<'_>) {
        let clause = &self.outline[id];
        let mut seen = clause.has_exclusive_aliases().then(Box::<KeySet<'_>>::default);
        for (key, value) in members {
            let mark = self.sink.mark();
            if seen.as_mut().is_some_and(|seen| !seen.insert(clause.canonical(key).into())) {
                self.error(|| message::duplicate_key(key));
            } else if !self.stands_for_missing(clause, key, value) {
                self.check_key(clause, key);
                for schema in clause.for_member(key) {
                    self.check_member(
                        schema,
                        Some(schema) == clause.additional,
                        object,
                        key,
                        value,
                    );
                }
            }
            self.sink.enclose(mark, || (&**key).into());
        }
        self.check_whole_object(id, object, members);
    }

    /// Whether this is a null that the dialect sent in place of leaving the key out.
    pub fn stands_for_missing(&self, clause: &Clause, key: &str, value: &Node<'_>) -> bool {
        self.null_is_absent
            && matches!(value, Node::Null)
            && clause.property(key).is_some()
            && !clause.required.iter().any(|name| name == clause.canonical(key))
    }

    #[inline(never)]
    fn check_key(&mut self, clause: &Clause, key: &str) {
        self.spend(clause.pattern_properties.len());
        let Some(names) = clause.names else { return };
        let (schema, name) = (&self.outline[names], Node::String(key.into()));
        // The pattern of an integer key means nothing to a reader, so its description stands in.
        if schema.pattern.is_none() || schema.description.is_empty() {
            self.check(names, &name);
        } else if !self.fits(names, &name) {
            self.error(|| message::wrong_key(&schema.description, key));
        }
    }

    /// `is_additional` says that the schema is for keys which the object does not declare.
    fn check_member(
        &mut self,
        schema: Id,
        is_additional: bool,
        object: &Node<'_>,
        key: &str,
        value: &Node<'_>,
    ) {
        if !self.outline[schema].never {
            self.check(schema, value);
        } else if self.strict || !is_additional {
            self.sink.key_error(address(object), Sink::IN_ORDER, || {
                message::additional_property(key, value)
            });
        } else {
            self.sink.warning(Sink::IN_ORDER, || message::additional_property(key, value));
        }
    }

    #[inline(never)]
    fn check_whole_object(&mut self, id: Id, object: &Node<'_>, members: &Members<'_>) {
        let clause = &self.outline[id];
        let has = |wanted: &String| members.iter().any(|(key, _)| clause.canonical(key) == wanted);
        let dependent =
            clause.dependent_keys.iter().filter(|(key, _)| has(key)).flat_map(|(_, keys)| keys);
        for key in clause.required.iter().chain(dependent).filter(|key| !has(key)) {
            self.sink.key_error(address(object), Sink::IN_ORDER, || message::required(key));
        }
        clause.property_count.check(members.len(), &mut self.sink, Sink::IN_ORDER);
        if let Some(rest) = clause.unevaluated_properties {
            let left = self.unevaluated(id, object, members.len());
            for ((key, value), _) in members.iter().zip(left).filter(|&(_, left)| left) {
                let mark = self.sink.mark();
                self.check_member(rest, false, object, key, value);
                self.sink.enclose(mark, || (&**key).into());
            }
        }
    }
}
