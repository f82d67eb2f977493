//! One value on a tape.

use std::fmt::{self, Write};

use super::tape::{Tape, Token, TokenKind};
use crate::text::Quoted;

/// A value or a key of a document; JSON Schema calls that an instance.
#[derive(Clone, Copy)]
pub struct Instance<'t> {
    tape: &'t Tape<'t>,
    position: u32,
}

/// What an instance is.
pub enum Content<'t> {
    Null,
    Bool(bool),
    /// As it was written.
    Number(&'t str),
    String(&'t str),
    Array(Children<'t>),
    Object(Pairs<'t>),
    /// A Rust value with no spelling in JSON, such as NaN. The text names it.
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

    /// What it is, without the cost of finding its text.
    #[inline]
    pub fn kind(self) -> TokenKind {
        self.token().kind
    }

    /// What tells it from every other instance of its document.
    #[inline]
    pub fn position(self) -> u32 {
        self.position
    }

    /// The position after it and all that it holds.
    #[inline]
    fn end(self) -> u32 {
        let token = self.token();
        if matches!(token.kind, TokenKind::Array | TokenKind::Object) {
            token.end
        } else {
            self.position + 1
        }
    }

    /// How many values and keys it is made of.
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
        let children = Children { next: Instance::new(self.tape, self.position + 1), left: start };
        match kind {
            TokenKind::Null => Content::Null,
            TokenKind::False => Content::Bool(false),
            TokenKind::True => Content::Bool(true),
            TokenKind::Digits | TokenKind::Number => Content::Number(&self.tape.text[range]),
            TokenKind::Plain => Content::String(&self.tape.text[range]),
            TokenKind::Copied => Content::String(&self.tape.copied[range]),
            TokenKind::Array => Content::Array(children),
            TokenKind::Object => Content::Object(Pairs(children)),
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

    /// Whether it is a number that is written with neither a point nor an exponent.
    #[inline]
    pub fn is_digits(self) -> bool {
        self.token().kind == TokenKind::Digits
    }

    /// Its items; none if it is not an array.
    #[inline]
    pub fn items(self) -> Children<'t> {
        if let Content::Array(items) = self.content() {
            items
        } else {
            Children { next: self, left: 0 }
        }
    }

    /// Its members; none if it is not an object.
    #[inline]
    pub fn members(self) -> Pairs<'t> {
        if let Content::Object(members) = self.content() {
            members
        } else {
            Pairs(Children { next: self, left: 0 })
        }
    }

    #[inline]
    pub fn get(self, key: &str) -> Option<Instance<'t>> {
        self.members().find(|&(name, _)| name == key).map(|(_, value)| value)
    }

    /// The item at `index`, if no item of this array holds others, so that it can be found at once.
    pub fn flat_item(self, index: usize) -> Option<Instance<'t>> {
        let count = self.items().len();
        (index < count && self.size() == count + 1)
            .then(|| Instance::new(self.tape, self.position + 1 + index as u32))
    }

    /// The key of a member, given its value.
    pub fn key(self) -> Instance<'t> {
        Instance::new(self.tape, self.position - 1)
    }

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

    /// How many keys it has, at any depth.
    pub fn key_count(self) -> usize {
        let parts = (self.position..self.end()).map(|position| Instance::new(self.tape, position));
        parts.map(|part| part.members().len()).sum()
    }

    /// The name of the first part that is not JSON.
    pub fn find_opaque(self) -> Option<&'t str> {
        let mut parts =
            (self.position..self.end()).map(|position| Instance::new(self.tape, position));
        parts.find(|part| part.token().kind == TokenKind::Opaque).map(Instance::type_name)
    }
}

/// The items of an array.
#[derive(Clone)]
pub struct Children<'t> {
    next: Instance<'t>,
    left: u32,
}

impl<'t> Iterator for Children<'t> {
    type Item = Instance<'t>;

    #[inline]
    fn next(&mut self) -> Option<Instance<'t>> {
        self.left = self.left.checked_sub(1)?;
        let child = self.next;
        self.next.position = child.end();
        Some(child)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left as usize, Some(self.left as usize))
    }
}

impl ExactSizeIterator for Children<'_> {}

/// The keys and values of an object.
#[derive(Clone)]
pub struct Pairs<'t>(Children<'t>);

impl<'t> Iterator for Pairs<'t> {
    type Item = (&'t str, Instance<'t>);

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Option<Self::Item> {
        let key = self.0.next;
        self.0.next.position += 1;
        let value = self.0.next()?;
        Some((key.as_str()?, value))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl ExactSizeIterator for Pairs<'_> {}

/// Compact JSON.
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
