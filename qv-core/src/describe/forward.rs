//! Wrappers that frameworks do not see.
//!
//! schemars gives a `transparent` struct the name and the schema of its field, and a type with
//! `with` those of the other type, unless the wrapper says something of its own.

use super::types::{About, Body, Describe, Named, Payload, Type};

/// A wrapper that holds itself must keep its name, for the reference back to it.
const MOST_LEVELS: usize = 12;

impl Named {
    /// The type that stands for this one.
    pub fn forwards_to(&self) -> Option<Describe> {
        self.wrapped().filter(|&inner| ends(inner, MOST_LEVELS))
    }

    fn wrapped(&self) -> Option<Describe> {
        let has_invariants = !self.rules().is_empty() || !self.methods.is_empty();
        if has_invariants || !is_silent(&self.about) || self.title.is_some() || self.id.is_some() {
            return None;
        }
        if self.about.shown_as.is_some() {
            return self.about.shown_as;
        }
        let Body::Struct(Payload::Newtype(slot, Some(_)), _) = &self.body else { return None };
        let is_plain = is_silent(&slot.about) && slot.keywords.is_empty();
        (is_plain && slot.about.shown_as.is_none()).then_some(slot.describe)
    }
}

fn is_silent(about: &About) -> bool {
    about.doc.is_empty() && about.examples.is_empty() && about.finish.is_none()
}

/// Whether the name and the schema of a type come to an end within so many levels.
fn ends(describe: Describe, levels: usize) -> bool {
    let Some(levels) = levels.checked_sub(1) else { return false };
    match describe() {
        Type::Optional(inner) | Type::List(inner, _) => ends(inner, levels),
        Type::Map { key, value } => ends(key, levels) && ends(value, levels),
        Type::Tuple(slots) => slots.iter().all(|slot| ends(slot.describe, levels)),
        Type::Named(named) => match named.wrapped() {
            Some(inner) => ends(inner, levels),
            None => !named.is_inline && named.parameters.iter().all(|&inner| ends(inner, levels)),
        },
        _ => true,
    }
}
