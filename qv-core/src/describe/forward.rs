//! Finds the wrapper types that are invisible to frameworks.
//!
//! schemars gives a `transparent` struct the name and the schema of its field, and gives a type
//! with `with` those of the other type. It does not do so if the wrapper adds anything of its own.

use super::types::{About, Body, Describe, Named, Payload, Type};

/// The depth at which a wrapper is assumed to contain itself.
const MAX_DEPTH: usize = 12;

impl Named {
    /// Returns the type whose name and schema a framework sees instead of this type's, if any.
    pub fn forwards_to(&self) -> Option<Describe> {
        let inner = self.wrapped()?;
        // A wrapper that contains itself must keep its name, so that a `$ref` can point back to it.
        if is_finite(inner, MAX_DEPTH) { Some(inner) } else { None }
    }

    /// Returns the wrapped type, if this type is a wrapper that adds nothing to the schema.
    fn wrapped(&self) -> Option<Describe> {
        let has_invariants = !self.rules().is_empty() || !self.methods.is_empty();
        let has_identity = self.title.is_some() || self.id.is_some();
        if has_invariants || has_identity || has_annotations(&self.about) {
            return None;
        }
        if self.about.shown_as.is_some() {
            return self.about.shown_as;
        }
        let Body::Struct(Payload::Newtype(slot, Some(_)), _) = &self.body else { return None };
        if has_annotations(&slot.about)
            || !slot.keywords.is_empty()
            || slot.about.shown_as.is_some()
        {
            return None;
        }
        Some(slot.describe)
    }
}

fn has_annotations(about: &About) -> bool {
    !about.doc.is_empty() || !about.examples.is_empty() || about.finish.is_some()
}

/// Whether the name and the schema of a type can be written out within `depth` levels of nesting.
fn is_finite(describe: Describe, depth: usize) -> bool {
    let Some(depth) = depth.checked_sub(1) else { return false };
    match describe() {
        Type::Optional(inner) | Type::List { item: inner, .. } => is_finite(inner, depth),
        Type::Map { key, value } => is_finite(key, depth) && is_finite(value, depth),
        Type::Tuple(slots) => slots.iter().all(|slot| is_finite(slot.describe, depth)),
        Type::Named(named) => match named.wrapped() {
            Some(inner) => is_finite(inner, depth),
            None => {
                !named.is_inline && named.parameters.iter().all(|&inner| is_finite(inner, depth))
            }
        },
        _ => true,
    }
}
