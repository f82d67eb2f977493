//! A reference to one value on a tape, and the iterators over its children.

use std::fmt::{self, Write};

use super::keys::is_same_key;
use super::tape::{Tape, Token, TokenKind};
use crate::text::Quoted;

/// A value or a key on a [`Tape`]. "Instance" is JSON Schema's term for a value being validated.
#[derive(Clone, Copy)]
pub struct Instance<'t> {
    tape: &'t Tape<'t>,
    position: u32,
}

/// The type and contents of an [`Instance`], for matching on.
pub enum Content<'t> {
    Null,
    Bool(bool),
    /// The number as it was written.
    Number(&'t str),
    String(&'t str),
    Array(Children<'t>),
    Object(Pairs<'t>),
    /// A Rust value that JSON cannot represent, such as NaN. The text describes it.
    Opaque(&'t str),
}

impl<'t> Instance<'t> {
    #[inline]
    pub(super) fn new(tape: &'t Tape<'t>, position: u32) -> Self {
        Instance { tape, position }
    }

    #[inline]
    fn token(self) -> Token {
        self.tape.tokens[self.position as usize]
    }

    /// The kind of token. This is cheaper than [`Instance::content`], which also slices the text.
    #[inline]
    pub fn kind(self) -> TokenKind {
        self.token().kind
    }

    /// The position on the tape, which identifies this instance within its document.
    #[inline]
    pub fn position(self) -> u32 {
        self.position
    }

    /// The position after this instance and all its descendants.
    #[inline]
    fn end(self) -> u32 {
        let token = self.token();
        if matches!(token.kind, TokenKind::Array | TokenKind::Object) {
            token.end
        } else {
            self.position + 1
        }
    }

    /// How many tokens this instance spans: itself, and its values and keys at any depth.
    pub fn size(self) -> usize {
        (self.end() - self.position) as usize
    }

    #[inline]
    pub fn tape(self) -> &'t Tape<'t> {
        self.tape
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn content(self) -> Content<'t> {
        let Token { kind, start, end } = self.token();
        let range = start as usize..end as usize;
        let children =
            Children { next: Instance::new(self.tape, self.position + 1), remaining: start };
        match kind {
            TokenKind::Null => Content::Null,
            TokenKind::False => Content::Bool(false),
            TokenKind::True => Content::Bool(true),
            TokenKind::Digits | TokenKind::Number => Content::Number(&self.tape.text[range]),
            TokenKind::Plain => Content::String(&self.tape.text[range]),
            TokenKind::Copied => Content::String(&self.tape.copied[range]),
            TokenKind::Array => Content::Array(children),
            TokenKind::Object => Content::Object(Pairs { values: children }),
            TokenKind::Opaque => Content::Opaque(&self.tape.copied[range]),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn as_str(self) -> Option<&'t str> {
        let Token { kind, start, end } = self.token();
        match kind {
            TokenKind::Plain => self.tape.text.get(start as usize..end as usize),
            TokenKind::Copied => self.tape.copied.get(start as usize..end as usize),
            _ => None,
        }
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.token().kind == TokenKind::Null
    }

    /// Whether this is a number that is written with neither a point nor an exponent.
    #[inline]
    pub fn is_digits(self) -> bool {
        self.token().kind == TokenKind::Digits
    }

    /// Iterates over the items of an array. For any other value the iterator is empty.
    #[inline]
    pub fn items(self) -> Children<'t> {
        self.children_if(TokenKind::Array)
    }

    /// Iterates over the members of an object. For any other value the iterator is empty.
    #[inline]
    pub fn members(self) -> Pairs<'t> {
        Pairs { values: self.children_if(TokenKind::Object) }
    }

    /// Iterates over the children if this instance is of the given kind, and otherwise over nothing.
    #[inline]
    fn children_if(self, kind: TokenKind) -> Children<'t> {
        let token = self.token();
        // For a container, `start` is the number of children.
        let remaining = if token.kind == kind { token.start } else { 0 };
        Children { next: Instance::new(self.tape, self.position + 1), remaining }
    }

    /// Returns the value of the first member with this key, by linear search.
    #[inline]
    pub fn get(self, key: &str) -> Option<Instance<'t>> {
        self.member_values().find(|value| value.has_key(key))
    }

    /// Iterates over the values of an object's members, without reading their keys. For any other
    /// value the iterator is empty.
    #[inline]
    pub fn member_values(self) -> impl Iterator<Item = Instance<'t>> {
        let mut values = self.members().values;
        std::iter::from_fn(move || {
            // A key is always one token.
            values.next.position += 1;
            values.next()
        })
    }

    /// Whether this instance, which must be the value of an object's member, has this key. Most
    /// keys are ruled out by their length.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn has_key(self, key: &str) -> bool {
        let Token { start, end, .. } = self.key().token();
        (end - start) as usize == key.len() && is_same_key(self.key_bytes(), key.as_bytes())
    }

    /// Returns the key of this instance, which must be the value of an object's member. A slice of
    /// bytes is cheaper to take than one of text, whose ends have to be checked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn key_bytes(self) -> &'t [u8] {
        let Token { kind, start, end } = self.key().token();
        let text: &str = if kind == TokenKind::Plain { &self.tape.text } else { &self.tape.copied };
        text.as_bytes().get(start as usize..end as usize).unwrap_or_default()
    }

    /// Returns the item at `index` in constant time. That is possible only if every item of the
    /// array is a single token, so this returns `None` if any item has children.
    pub fn flat_item(self, index: usize) -> Option<Instance<'t>> {
        let count = self.items().len();
        if index < count && self.size() == count + 1 {
            Some(Instance::new(self.tape, self.position + 1 + index as u32))
        } else {
            None
        }
    }

    /// Returns the key of this instance, which must be the value of an object's member.
    #[inline]
    pub fn key(self) -> Instance<'t> {
        Instance::new(self.tape, self.position - 1)
    }

    /// The name of the JSON type, or the description of an opaque value.
    pub fn type_name(self) -> &'t str {
        match self.content() {
            Content::Null => "null",
            Content::Bool(_) => "boolean",
            Content::Number(_) => "number",
            Content::String(_) => "string",
            Content::Array(_) => "array",
            Content::Object(_) => "object",
            Content::Opaque(what) => what,
        }
    }

    /// Iterates over this instance and all its values and keys, at any depth.
    fn descendants(self) -> impl Iterator<Item = Instance<'t>> {
        (self.position..self.end()).map(move |position| Instance::new(self.tape, position))
    }

    /// Counts the keys in this value, at any depth.
    pub fn key_count(self) -> usize {
        self.descendants().map(|part| part.members().len()).sum()
    }

    /// Returns the description of the first opaque part of this value, if there is one.
    pub fn find_opaque(self) -> Option<&'t str> {
        self.descendants().find(|part| part.kind() == TokenKind::Opaque).map(Instance::type_name)
    }
}

/// The items of an array.
#[derive(Clone)]
pub struct Children<'t> {
    next: Instance<'t>,
    remaining: u32,
}

impl<'t> Iterator for Children<'t> {
    type Item = Instance<'t>;

    #[inline]
    fn next(&mut self) -> Option<Instance<'t>> {
        self.remaining = self.remaining.checked_sub(1)?;
        let child = self.next;
        self.next.position = child.end();
        Some(child)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining as usize, Some(self.remaining as usize))
    }
}

impl ExactSizeIterator for Children<'_> {}

/// The keys and values of an object.
#[derive(Clone)]
pub struct Pairs<'t> {
    values: Children<'t>,
}

impl<'t> Iterator for Pairs<'t> {
    type Item = (&'t str, Instance<'t>);

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Option<Self::Item> {
        // A key is always one token. Step over it, so that `values` yields the member's value.
        let key = self.values.next;
        self.values.next.position += 1;
        let value = self.values.next()?;
        Some((key.as_str()?, value))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.values.size_hint()
    }
}

impl ExactSizeIterator for Pairs<'_> {}

/// Writes compact JSON. An opaque value is written as its description in angle brackets.
impl fmt::Display for Instance<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |index| if index == 0 { "" } else { "," };
        match self.content() {
            Content::Array(items) => {
                f.write_char('[')?;
                for (index, item) in items.enumerate() {
                    write!(f, "{}{item}", comma(index))?;
                }
                f.write_char(']')
            }
            Content::Object(members) => {
                f.write_char('{')?;
                for (index, (key, value)) in members.enumerate() {
                    write!(f, "{}{}:{value}", comma(index), Quoted(key))?;
                }
                f.write_char('}')
            }
            Content::Opaque(what) => write!(f, "<{what}>"),
            Content::Null => f.write_str("null"),
            Content::Bool(truth) => write!(f, "{truth}"),
            Content::Number(text) => f.write_str(text),
            Content::String(text) => Quoted(text).fmt(f),
        }
    }
}
