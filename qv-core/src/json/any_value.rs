//! Reads a value of any shape: into a tree, or as text for a violation to quote.

use std::borrow::Cow;
use std::fmt::{self, Write};

use super::keys::KeySet;
use super::node::Node;
use super::reader::Reader;
use super::syntax::Cause;
use super::tape::Tape;
use crate::limits::Limits;
use crate::text::Quoted;
use crate::violation::{Segment, Violations, message};

impl<'a> Reader<'a> {
    /// Reads the next value into a tree. A repeated key is a violation, and stays in the tree.
    pub fn node(&mut self) -> Option<Node<'a>> {
        let node = match self.peek() {
            b'"' => self.string().map(Node::String),
            b'-' | b'0'..=b'9' => self.number().map(|text| Node::Number(Cow::Borrowed(text))),
            b't' => self.word("true").map(|()| Node::Bool(true)),
            b'f' => self.word("false").map(|()| Node::Bool(false)),
            b'n' => self.word("null").map(|()| Node::Null),
            b'[' => self.open().and_then(|()| self.elements()),
            b'{' => self.open().and_then(|()| self.members()),
            _ => {
                self.fail(self.at, Cause::Value);
                None
            }
        };
        node.filter(|_| !self.sink.is_halted())
    }

    fn elements(&mut self) -> Option<Node<'a>> {
        let mut items = Vec::new();
        while self.next_element(items.is_empty()) {
            let mark = self.sink.mark();
            let item = self.node();
            self.sink.enclose(mark, || Segment::Index(items.len()));
            items.push(item?);
        }
        Some(Node::Array(items))
    }

    fn members(&mut self) -> Option<Node<'a>> {
        let (mut members, mut keys) = (Vec::new(), KeySet::default());
        while self.next_member(members.is_empty()) {
            let key = self.key()?;
            let mark = self.sink.mark();
            if !keys.insert(key.clone()) {
                self.reject(|| message::duplicate_key(&key));
            }
            let value = self.node();
            self.sink.enclose(mark, || Segment::from(&*key));
            members.push((key, value?));
        }
        Some(Node::Object(members))
    }

    /// Passes the next value, and returns it in a form that a violation can quote.
    pub fn pass(&mut self) -> Passed<'a> {
        self.peek();
        let start = self.at;
        // A trial that fails is thrown away, and one that is kept reads everything itself.
        if self.sink.in_trial() {
            self.skim()
        } else {
            self.skip()
        }
        self.passed(start)
    }

    /// Passes the next value, checking it in full, and returns it as it was written.
    pub fn skip_text(&mut self) -> &'a str {
        self.peek();
        let start = self.at;
        self.skip();
        self.since(start)
    }

    /// The value that was read from `start` up to the cursor.
    pub fn passed(&self, start: usize) -> Passed<'a> {
        Passed { text: self.since(start), limits: self.limits }
    }
}

/// The text of one value.
pub struct Passed<'a> {
    text: &'a str,
    limits: &'a Limits,
}

impl<'a> Passed<'a> {
    pub fn to_tape(&self) -> Option<Tape<'a>> {
        Reader::over(self.text, self.limits).tape()
    }

    pub fn type_name(&self) -> &'static str {
        match self.text.as_bytes().first() {
            Some(b'[') => "array",
            Some(b'{') => "object",
            Some(b'"') => "string",
            Some(b't' | b'f') => "boolean",
            Some(b'n') | None => "null",
            Some(_) => "number",
        }
    }
}

/// Compact JSON, token by token, so that quoting the start of a large value reads no more than that.
impl fmt::Display for Passed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut reader = Reader::over(self.text, self.limits);
        loop {
            match reader.peek() {
                0 => return Ok(()),
                b'"' => Quoted(&reader.string().unwrap_or_default()).fmt(f)?,
                byte => {
                    reader.advance(1);
                    f.write_char(byte.into())?;
                }
            }
        }
    }
}

impl<'a> Node<'a> {
    /// Reads a whole document, and fails only if it is not JSON within the limits.
    pub fn parse(input: &'a [u8], limits: &'a Limits) -> Result<Node<'a>, Violations> {
        let mut reader = Reader::new(input, limits);
        let node = reader.node();
        reader.end();
        node.filter(|_| !reader.sink.is_halted())
            .ok_or_else(|| reader.sink.finish().unwrap_or_else(|fatal| fatal))
    }
}
