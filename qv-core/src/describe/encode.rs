//! Helps the derive write a value as a JSON tree: for defaults, uniqueness, and explaining a rule.

use std::borrow::Cow;

use crate::decode::{Options, Sets};
use crate::json::Node;

type Tree = Node<'static>;

/// How much of a value is written.
#[derive(Clone, Copy)]
pub enum Encoding<'e> {
    Whole,
    /// The same, with the items of each set in the order in which they were read.
    AsRead(&'e Sets<'e>, &'e Options<'e>),
    /// For a schema. It leaves out what `Serialize` skips or rewrites, which may be a secret.
    Public,
}

/// What only the user's own code could write.
pub const CONVERTED: Tree = Node::Opaque("a value that qv can read but not write");

/// What [`Encoding::Public`] leaves out.
const PRIVATE: &str = "a value that is not serialized";

/// The tree of a field or variant that `Serialize` skips or rewrites.
pub fn private(encoding: Encoding<'_>, tree: Tree) -> Tree {
    match encoding {
        Encoding::Whole | Encoding::AsRead(..) => tree,
        Encoding::Public => Node::Opaque(PRIVATE),
    }
}

/// An object. A member without a key is flattened into it.
pub fn object(members: &mut [(Option<&'static str>, Tree)]) -> Tree {
    let mut out = Vec::with_capacity(members.len());
    for (key, value) in members {
        match (*key, std::mem::replace(value, Node::Null)) {
            (_, Node::Opaque(PRIVATE)) => {}
            (Some(key), value) => out.push((Cow::Borrowed(key), value)),
            (None, Node::Object(inner)) => out.extend(inner),
            // Its keys are unknown, but the other members can still be read.
            (None, opaque @ Node::Opaque(_)) => out.push((Cow::Borrowed("…"), opaque)),
            (None, _) => {}
        }
    }
    Node::Object(out)
}

pub fn name(text: &'static str) -> Tree {
    Node::String(Cow::Borrowed(text))
}
