//! Reads a value of any shape: into a tree, or just to get past it.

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

/// Containers of this size are skimmed only once, so that looking ahead for a tag at every
/// level of a document does not read its depths again and again.
const REMEMBERED_BYTES: usize = 256;

/// What to do on the way through a value. Its syntax is checked in every mode.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Build,
    Skip,
    /// The value will be read again, so duplicate keys are left for then.
    Skim,
}

impl<'a> Reader<'a> {
    /// Reads the next value into a tree. A repeated key is a violation, and stays in the tree.
    pub fn node(&mut self) -> Option<Node<'a>> {
        self.any(Mode::Build)
    }

    /// Passes a value that nothing will read.
    pub fn skip(&mut self) {
        self.any(Mode::Skip);
    }

    /// Passes a value that will be read later.
    pub fn skim(&mut self) {
        self.any(Mode::Skim);
    }

    fn any(&mut self, mode: Mode) -> Option<Node<'a>> {
        match self.peek() {
            b'"' => self.string().map(Node::String),
            b'-' | b'0'..=b'9' => self.number().map(|text| Node::Number(Cow::Borrowed(text))),
            b't' => self.word("true").map(|()| Node::Bool(true)),
            b'f' => self.word("false").map(|()| Node::Bool(false)),
            b'n' => self.word("null").map(|()| Node::Null),
            b'[' | b'{' => self.container(mode),
            _ => {
                self.fail(self.at, Cause::Value);
                None
            }
        }
    }

    fn container(&mut self, mode: Mode) -> Option<Node<'a>> {
        let start = self.at;
        if mode == Mode::Skim
            && let Some(&end) = self.ends.as_ref().and_then(|ends| ends.get(&start))
        {
            self.at = end;
            return Some(Node::Null);
        }
        self.open()?;
        let node = if self.byte(start) == b'[' { self.elements(mode) } else { self.members(mode) };
        if mode == Mode::Skim && self.at - start >= REMEMBERED_BYTES {
            self.ends.get_or_insert_default().insert(start, self.at);
        }
        node.filter(|_| !self.sink.is_halted())
    }

    fn elements(&mut self, mode: Mode) -> Option<Node<'a>> {
        let (mut items, mut index) = (Vec::new(), 0);
        while self.next_element(index == 0) {
            let mark = self.sink.mark();
            let item = self.any(mode);
            self.sink.enclose(mark, || Segment::Index(index));
            if mode == Mode::Build {
                items.push(item?);
            }
            index += 1;
        }
        Some(Node::Array(items))
    }

    fn members(&mut self, mode: Mode) -> Option<Node<'a>> {
        let (mut members, mut keys, mut first) = (Vec::new(), KeySet::default(), true);
        while self.next_member(first) {
            first = false;
            let key = self.key()?;
            let mark = self.sink.mark();
            if mode != Mode::Skim && !keys.insert(key.clone()) {
                self.reject(|| message::duplicate_key(&key));
            }
            let value = self.any(mode);
            self.sink.enclose(mark, || Segment::from(&*key));
            if mode == Mode::Build {
                members.push((key, value?));
            }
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
    pub fn to_node(&self) -> Node<'a> {
        Reader::over(self.text, self.limits).node().unwrap_or(Node::Null)
    }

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
