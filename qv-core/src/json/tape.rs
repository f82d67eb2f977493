//! A document as one flat list of tokens, for code that must look at a value more than once.
//!
//! Unlike a tree, the list takes one allocation, with twelve bytes for each value or key. Each
//! value has a position in the list, which callers can use as the key of a cache.
//!
//! For example, `{"a": [1, true]}` becomes:
//!
//! ```text
//! position  kind    start      end
//! 0         Object  1 member   position 5
//! 1         Plain   byte 2     byte 3
//! 2         Array   2 items    position 5
//! 3         Digits  byte 7     byte 8
//! 4         True    unused     unused
//! ```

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

/// The type of a token, which also determines where its text is stored.
#[derive(Clone, Copy, PartialEq)]
pub enum TokenKind {
    Null,
    False,
    True,
    /// A number that is written with digits alone.
    Digits,
    /// A number with a point or an exponent.
    Number,
    /// A string without escapes, whose text is in the document.
    Plain,
    /// A string whose text is in the tape's buffer of copies.
    Copied,
    Array,
    /// An object, whose children are alternating keys and values.
    Object,
    /// A Rust value that JSON cannot represent, such as NaN. A description of it is in the tape's
    /// buffer of copies.
    Opaque,
}

/// One value or key on a tape.
#[derive(Clone, Copy)]
pub(super) struct Token {
    pub kind: TokenKind,
    /// For a scalar, where its text starts. For a container, how many items or members it has.
    pub start: u32,
    /// For a scalar, where its text ends. For a container, the position after its last descendant.
    pub end: u32,
}

/// One JSON value and all its descendants, as tokens in document order.
#[derive(Default)]
pub struct Tape<'a> {
    /// The text that numbers and plain strings point into. It is the document, or for a tape that
    /// was built from Rust values, just the numbers.
    pub(super) text: Cow<'a, str>,
    /// The text that copied strings and opaque values point into.
    pub(super) copied: String,
    pub(super) tokens: Vec<Token>,
    pub(super) has_repeated_keys: bool,
}

/// The emptied buffers of a tape, which can be reused to read the next one.
#[derive(Default)]
pub struct Spare {
    tokens: Vec<Token>,
    copied: String,
}

/// The size of the largest document that fits on a tape, since tokens hold 32-bit offsets.
const MAX_BYTES: usize = u32::MAX as usize;

impl<'a> Tape<'a> {
    /// Reads a whole document. This fails only if the input is not JSON or exceeds a limit.
    pub fn parse(input: &'a [u8], limits: &'a Limits) -> Result<Tape<'a>, Violations> {
        let mut reader = Reader::new(input, limits);
        let tape = reader.tape();
        reader.end();
        match tape {
            Some(tape) if !reader.sink.is_halted() => Ok(tape),
            _ => Err(reader.sink.finish().unwrap_or_else(|fatal| fatal)),
        }
    }

    #[inline]
    pub fn root(&self) -> Instance<'_> {
        Instance::new(self, 0)
    }

    /// Discards the contents, and keeps the allocations for reuse.
    pub fn into_spare(mut self) -> Spare {
        self.tokens.clear();
        self.copied.clear();
        Spare { tokens: self.tokens, copied: self.copied }
    }

    /// The total length of the strings that were copied onto this tape.
    pub fn copied_bytes(&self) -> usize {
        self.copied.len()
    }

    pub fn has_repeated_keys(&self) -> bool {
        self.has_repeated_keys
    }
}

impl<'a> Reader<'a> {
    /// Reads the next value onto a tape, reserving room as if it filled the rest of the document.
    ///
    /// A repeated key, or a number that overflows an `f64`, is reported but stays on the tape.
    pub fn tape(&mut self) -> Option<Tape<'a>> {
        self.read_tape::<true>(self.reserve_for_rest(Spare::default()))
    }

    /// Reads the next value like [`Reader::tape`], but reserves no room. Use this for a value that
    /// may be a small part of the remaining text.
    pub fn partial_tape(&mut self) -> Option<Tape<'a>> {
        self.read_tape::<true>(Spare::default())
    }

    /// Reads the next value like [`Reader::tape`], but reuses the buffers of `spare` and does not
    /// look for repeated keys. Those are left for the code that later validates that part.
    pub fn unchecked_tape(&mut self, spare: Spare) -> Option<Tape<'a>> {
        self.read_tape::<false>(self.reserve_for_rest(spare))
    }

    #[inline]
    fn reserve_for_rest(&self, mut spare: Spare) -> Spare {
        // Few documents have more than one token for every seven bytes.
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
        if self.sink.is_halted() { None } else { Some(tape) }
    }

    /// Reads the next value and appends its tokens to `tape`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record<const CHECKS_KEYS: bool>(&mut self, tape: &mut Tape<'a>) -> Option<()> {
        match self.peek() {
            b'"' => self.record_string_value(tape)?,
            b'-' | b'0'..=b'9' => self.record_number(tape)?,
            b't' => self.literal("true").map(|()| tape.push(TokenKind::True, 0, 0))?,
            b'f' => self.literal("false").map(|()| tape.push(TokenKind::False, 0, 0))?,
            b'n' => self.literal("null").map(|()| tape.push(TokenKind::Null, 0, 0))?,
            b'[' => self.record_array::<CHECKS_KEYS>(tape)?,
            b'{' => self.record_object::<CHECKS_KEYS>(tape)?,
            _ => self.fail(self.at, Cause::Value),
        }
        Some(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record_string_value(&mut self, tape: &mut Tape<'a>) -> Option<()> {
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

    /// Reads a key and its colon, and appends the key.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record_key(&mut self, tape: &mut Tape<'a>) -> Option<Cow<'a, str>> {
        if let Some(range) = self.compact_key() {
            tape.push(TokenKind::Plain, range.start, range.end);
            return Some(Cow::Borrowed(self.text.get(range).unwrap_or_default()));
        }
        let key = self.key()?;
        match &key {
            // A borrowed key is a slice of the document, so its offset follows from its address.
            Cow::Borrowed(plain) => {
                let start = plain.as_ptr().addr() - self.text.as_ptr().addr();
                tape.push(TokenKind::Plain, start, start + plain.len());
            }
            Cow::Owned(unescaped) => tape.push_copy(TokenKind::Copied, unescaped),
        }
        Some(key)
    }

    #[inline]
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
            let mark = self.sink.mark();
            let key_at = self.at;
            let key = self.record_key(tape)?;
            if CHECKS_KEYS && !keys.insert(key) {
                tape.has_repeated_keys = true;
                self.reject_duplicate_key(key_at);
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
