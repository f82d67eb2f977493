//! Changes a tree where the schema says what was meant: to undo a dialect, and to repair.

use std::borrow::Cow;

use qv_core::json::Node;
use qv_core::number::Digits;
use qv_core::violation::{Segment, Sink};

use super::lenient::note;
use crate::schema::outline::{Id, Types, Walk};

pub struct Mender<'m> {
    /// Decides which schemas apply. Its sink is only for trials.
    pub walk: Walk<'m>,
    pub repair: bool,
    /// Whether dropping a null only undoes the dialect, and so needs no warning.
    pub undoes_nulls: bool,
    pub warnings: &'m mut Sink,
}

impl Mender<'_> {
    /// A copy of `node` with what can be mended, mended. Validation follows in full.
    pub fn mend(&mut self, schemas: &[Id], node: &Node<'_>, depth: usize) -> Node<'static> {
        let is_container = matches!(node, Node::Array(_) | Node::Object(_));
        if !is_container || depth > self.walk.limits.nesting {
            return node
                .as_str()
                .filter(|_| self.repair)
                .and_then(|text| self.string(schemas, node, text, depth))
                .unwrap_or_else(|| node.to_owned_node());
        }
        let mut applying = Vec::new();
        schemas.iter().for_each(|&id| self.walk.applicable(id, node, &mut applying));
        let outline = self.walk.outline;
        let clauses = || applying.iter().map(|&id| &outline[id]);
        match node {
            Node::Array(items) => {
                let item = |(index, item)| {
                    self.child(
                        &Vec::from_iter(clauses().filter_map(|clause| clause.for_item(index))),
                        item,
                        Segment::Index(index),
                        depth,
                    )
                };
                Node::Array(items.iter().enumerate().map(item).collect())
            }
            Node::Object(members) => {
                let member = |(key, value): &(Cow<'_, str>, Node<'_>)| {
                    let schemas: Vec<_> =
                        clauses().flat_map(|clause| clause.for_member(key)).collect();
                    let is_optional = clauses()
                        .any(|clause| self.walk.stands_for_missing(clause, key, value))
                        && clauses().all(|clause| {
                            clause.required.iter().all(|name| name != clause.canonical(key))
                        });
                    if is_optional && !self.fits(&schemas, value) {
                        self.note_dropped(key);
                        return None;
                    }
                    Some((
                        key.to_string().into(),
                        self.child(&schemas, value, (&**key).into(), depth),
                    ))
                };
                Node::Object(members.iter().filter_map(member).collect())
            }
            _ => node.to_owned_node(),
        }
    }

    fn child(
        &mut self,
        schemas: &[Id],
        node: &Node<'_>,
        segment: Segment<'_>,
        depth: usize,
    ) -> Node<'static> {
        let mark = self.warnings.mark();
        let mended = self.mend(schemas, node, depth + 1);
        self.warnings.enclose(mark, || segment);
        mended
    }

    fn note_dropped(&mut self, key: &str) {
        if !self.undoes_nulls {
            let mark = self.warnings.mark();
            note(self.warnings, "null for an optional key, by leaving the key out");
            self.warnings.enclose(mark, || key.into());
        }
    }

    fn fits(&mut self, schemas: &[Id], node: &Node<'_>) -> bool {
        schemas.iter().all(|&id| self.walk.fits(id, node))
    }

    /// What a string was meant to be, if it does not fit as it is.
    fn string(
        &mut self,
        schemas: &[Id],
        node: &Node<'_>,
        text: &str,
        depth: usize,
    ) -> Option<Node<'static>> {
        let outline = self.walk.outline;
        if self.fits(schemas, node) {
            return None;
        }
        if let Some(variant) = outline.variant_in_another_case(schemas, text) {
            note(self.warnings, "the case of an enum value");
            return Some(Node::String(variant.to_owned().into()));
        }
        let wanted =
            Types(schemas.iter().fold(Types::ANY.0, |types, &id| types & outline.types(id).0));
        let is_bare = Digits::parse(text).is_some()
            || matches!(text, "true" | "false")
            || text.trim_ascii_start().starts_with(['[', '{']);
        let inner = Some(text)
            .filter(|_| is_bare)
            .and_then(|text| Node::parse(text.as_bytes(), self.walk.limits).ok())?;
        // Where some strings are allowed, this one is changed only if that is sure to help.
        if !wanted.has(Types::of(&inner))
            || (wanted.has(Types::STRING) && !self.apart(|mender| mender.fits(schemas, &inner)))
        {
            return None;
        }
        note(self.warnings, &format!("a quoted {}", inner.type_name()));
        Some(self.apart(|mender| mender.mend(schemas, &inner, depth)))
    }

    /// Works on a short-lived tree, whose addresses the walk must not remember.
    fn apart<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let choices = std::mem::take(&mut self.walk.choices);
        let result = work(self);
        self.walk.choices = choices;
        result
    }
}
