//! A document as one flat list of tokens, for code that must look at a value more than once.
//!
//! Unlike a tree it takes one allocation, and twelve bytes for each value or key. Each value has a
//! position in it, by which what was found out about the value can be remembered.

use std::borrow::Cow;

use super::instance::Instance;
use super::keys::KeySet;
use super::reader::Reader;
use super::scan::plain_prefix;
use super::syntax::Cause;
use super::tape_builder::number_kind;
use super::value::overflows_f64;
use crate::limits::Limits;
use crate::violation::message::{self, Limit};
use crate::violation::{Segment, Violations};

#[derive(Clone, Copy, PartialEq)]
pub enum TokenKind {
    Null,
    False,
    True,
    /// A number that is written with digits alone.
    Digits,
    /// A number with a point or an exponent.
    Number,
    /// A string that stands in the document as it is.
    Plain,
    /// A string whose text is in the tape's copies.
    Copied,
    Array,
    /// Its children are keys and values in turn.
    Object,
    /// A Rust value with no spelling in JSON, such as NaN. Its name is in the tape's copies.
    Opaque,
}

#[derive(Clone, Copy)]
pub(super) struct Token {
    pub kind: TokenKind,
    /// For a scalar, where its text starts. For a container, how many items or members it has.
    pub start: u32,
    /// For a scalar, where its text ends. For a container, the position after its last descendant.
    pub end: u32,
}

#[derive(Default)]
pub struct Tape<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) copied: String,
    pub(super) tokens: Vec<Token>,
    pub(super) has_repeated_keys: bool,
}

/// The memory of a tape that is no longer needed, for reading the next.
#[derive(Default)]
pub struct Spare {
    tokens: Vec<Token>,
    copied: String,
}

/// Tokens hold offsets in 32 bits.
const MAX_BYTES: usize = u32::MAX as usize;

impl<'a> Tape<'a> {
    /// Reads a whole document, and fails only if it is not JSON within the limits.
    pub fn parse(input: &'a [u8], limits: &'a Limits) -> Result<Tape<'a>, Violations> {
        let mut reader = Reader::new(input, limits);
        let tape = reader.tape();
        reader.end();
        tape.filter(|_| !reader.sink.is_halted())
            .ok_or_else(|| reader.sink.finish().unwrap_or_else(|fatal| fatal))
    }

    #[inline]
    pub fn root(&self) -> Instance<'_> {
        Instance::new(self, 0)
    }

    pub fn into_spare(mut self) -> Spare {
        self.tokens.clear();
        self.copied.clear();
        Spare { tokens: self.tokens, copied: self.copied }
    }

    /// The length of the strings that it holds copies of.
    pub fn copied_bytes(&self) -> usize {
        self.copied.len()
    }

    pub fn has_repeated_keys(&self) -> bool {
        self.has_repeated_keys
    }
}

impl<'a> Reader<'a> {
    /// Reads the next value. A repeated key, or a number that no `f64` holds, is a violation and
    /// stays on the tape.
    pub fn tape(&mut self) -> Option<Tape<'a>> {
        self.read_tape::<true>(self.with_room_for_the_rest(Spare::default()))
    }

    /// As [`Reader::tape`], for a value that may be a small part of what is left to read.
    pub fn partial_tape(&mut self) -> Option<Tape<'a>> {
        self.read_tape::<true>(Spare::default())
    }

    /// As [`Reader::tape`], but repeated keys are left for whoever reads that part in earnest.
    pub fn unchecked_tape(&mut self, spare: Spare) -> Option<Tape<'a>> {
        self.read_tape::<false>(self.with_room_for_the_rest(spare))
    }

    #[inline]
    fn with_room_for_the_rest(&self, mut spare: Spare) -> Spare {
        // Few documents have more than a token for seven bytes.
        spare.tokens.reserve(8 + self.rest().len().min(MAX_BYTES) / 7);
        spare
    }

    fn read_tape<const CHECKS_KEYS: bool>(
        &mut self,
        Spare { tokens, copied }: Spare,
    ) -> Option<Tape<'a>> {
        if self.text.len() > MAX_BYTES {
            let limits = Limits { input_bytes: MAX_BYTES, ..*self.limits };
            self.halt(|| message::limit(Limit::InputBytes, &limits));
        }
        let mut tape =
            Tape { text: Cow::Borrowed(self.text), tokens, copied, has_repeated_keys: false };
        self.record::<CHECKS_KEYS>(&mut tape);
        (!self.sink.is_halted()).then_some(tape)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record<const CHECKS_KEYS: bool>(&mut self, tape: &mut Tape<'a>) -> Option<()> {
        match self.peek() {
            b'"' => self.record_text(tape)?,
            b'-' | b'0'..=b'9' => self.record_number(tape)?,
            b't' => self.word("true").map(|()| tape.push(TokenKind::True, 0, 0))?,
            b'f' => self.word("false").map(|()| tape.push(TokenKind::False, 0, 0))?,
            b'n' => self.word("null").map(|()| tape.push(TokenKind::Null, 0, 0))?,
            b'[' => self.record_array::<CHECKS_KEYS>(tape)?,
            b'{' => self.record_object::<CHECKS_KEYS>(tape)?,
            _ => self.fail(self.at, Cause::Value),
        }
        Some(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record_text(&mut self, tape: &mut Tape<'a>) -> Option<()> {
        self.at += 1;
        let start = self.at;
        self.at += plain_prefix(self.rest());
        if self.byte(self.at) == b'"' {
            tape.push(TokenKind::Plain, start, self.at);
            self.at += 1;
        } else {
            let before = tape.copied.len();
            self.unescape_into(start, &mut tape.copied)?;
            tape.push(TokenKind::Copied, before, tape.copied.len());
        }
        Some(())
    }

    /// `text` is a string that this reader has read.
    #[inline]
    #[expect(clippy::ptr_arg, reason = "whether it is borrowed decides")]
    fn record_string(&self, text: &Cow<'a, str>, tape: &mut Tape<'a>) {
        match text {
            Cow::Borrowed(plain) => {
                let start = plain.as_ptr().addr() - self.text.as_ptr().addr();
                tape.push(TokenKind::Plain, start, start + plain.len());
            }
            Cow::Owned(unescaped) => tape.push_copy(TokenKind::Copied, unescaped),
        }
    }

    fn record_number(&mut self, tape: &mut Tape<'a>) -> Option<()> {
        let start = self.at;
        if let Some(short) = self.tiny_integer().or_else(|| self.short_number()) {
            let kind = if short.is_whole() { TokenKind::Digits } else { TokenKind::Number };
            tape.push(kind, start, self.at);
            return Some(());
        }
        let text = self.number()?;
        if overflows_f64(text) {
            self.reject(|| message::float_overflow(text));
        }
        tape.push(number_kind(text), start, self.at);
        Some(())
    }

    fn record_array<const CHECKS_KEYS: bool>(&mut self, tape: &mut Tape<'a>) -> Option<()> {
        self.open()?;
        let position = tape.open(TokenKind::Array);
        let mut count = 0;
        while self.next_element(count == 0) {
            let mark = self.sink.mark();
            self.record::<CHECKS_KEYS>(tape);
            self.sink.enclose(mark, || Segment::Index(count));
            count += 1;
        }
        tape.close_with_count(position, count);
        Some(())
    }

    fn record_object<const CHECKS_KEYS: bool>(&mut self, tape: &mut Tape<'a>) -> Option<()> {
        self.open()?;
        let position = tape.open(TokenKind::Object);
        let mut keys = KeySet::default();
        let mut count = 0;
        while self.next_member(count == 0) {
            let (mark, key_at) = (self.sink.mark(), self.at);
            let key = self.key()?;
            self.record_string(&key, tape);
            if CHECKS_KEYS && !keys.insert(key) {
                tape.has_repeated_keys = true;
                self.reject_repeat(key_at);
            }
            self.record::<CHECKS_KEYS>(tape);
            if self.sink.mark() != mark {
                self.enclose_under_key(mark, key_at);
            }
            count += 1;
        }
        tape.close_with_count(position, count);
        Some(())
    }
}
