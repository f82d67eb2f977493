//! Helps the derive write a value as a JSON tree: for defaults, uniqueness, and explaining a rule.

use std::borrow::Cow;

use crate::json::Node;

type Tree = Node<'static>;

/// What only the user's own code could write.
pub const CONVERTED: Tree = Node::Opaque("a value that qv can read but not write");

/// An object. A member without a key is flattened into it.
pub fn object(members: &mut [(Option<&'static str>, Tree)]) -> Tree {
    let mut out = Vec::with_capacity(members.len());
    for (key, value) in members {
        match (*key, std::mem::replace(value, Node::Null)) {
            (Some(key), value) => out.push((Cow::Borrowed(key), value)),
            (None, Node::Object(inner)) => out.extend(inner),
            (None, opaque @ Node::Opaque(_)) => return opaque,
            (None, _) => {}
        }
    }
    Node::Object(out)
}

pub fn name(text: &'static str) -> Tree {
    Node::String(Cow::Borrowed(text))
}
