//! The decoder's state and options.

use std::cell::Cell;

use foldhash::HashMap;

use super::sets::Sets;
use super::union::{AllowedNames, Chosen, Site};
use crate::json::{Reader, ValueText};
use crate::keyword::Keywords;
use crate::limits::{Exhausted, Limits, Meter};
use crate::rule::Context;
use crate::rule::changes::InvariantChanges;
use crate::violation::message::{self, Limit};

/// The settings of one validation, which a contract may adjust.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Whether a key that a closed object forbids is an error, rather than a warning.
    pub strict: bool,
    pub limits: &'a Limits,
    /// The invariants that were added or removed at run time.
    pub changes: &'a InvariantChanges,
    /// The context that rules can read, if one was given.
    pub context: Option<&'a Context<'a>>,
    /// Whether the text was serialized from parsed values, whose floats may have been rounded.
    pub has_rounded_floats: bool,
    /// Whether to choose an untagged variant as if its objects were closed. This is for a model
    /// that was shown closed objects.
    pub closes_variants: bool,
    /// A flag that is set if the document may have a key that its object does not declare.
    ///
    /// The decoder also counts such keys, in `Decoder::unknown_keys`, but that count cannot replace
    /// this flag. Each trial of an untagged variant resets the count, and the count is dropped with
    /// the decoder. The flag is never reset, and it belongs to the caller, so it outlives the
    /// decoder. The gate reads it afterwards to decide whether to look for misspelled keys.
    pub has_unknown_key: Option<&'a Cell<bool>>,
}

impl Options<'_> {
    pub const DEFAULT: Options<'static> = Options {
        strict: true,
        limits: &Limits::DEFAULT,
        changes: InvariantChanges::NONE,
        context: None,
        has_rounded_floats: false,
        closes_variants: false,
        has_unknown_key: None,
    };

    /// Sets [`Options::has_unknown_key`], if the caller supplied that flag.
    pub fn note_unknown_key(&self) {
        if let Some(flag) = self.has_unknown_key {
            flag.set(true);
        }
    }

    /// Whether `number` may be the result of rounding a different integer to a float. From 2⁵³ on,
    /// several integers round to the same float.
    pub(crate) fn may_be_rounded(&self, number: &str) -> bool {
        self.has_rounded_floats
            && number.contains(['.', 'e', 'E'])
            && number.parse().is_ok_and(|float: f64| float.abs() >= (1u64 << 53) as f64)
    }
}

/// A type's decoding function. A function pointer is inlined more readily than an `impl Fn`.
pub type Decode<T> = fn(&mut Decoder<'_>, &Keywords) -> Option<T>;

/// Reads one document into Rust values, and checks keywords along the way.
pub struct Decoder<'a> {
    pub(crate) json: Reader<'a>,
    pub(crate) options: Options<'a>,
    pub(crate) meter: Meter,
    /// The variants already chosen for nested untagged enums, so that each is searched for once.
    pub(super) choices: Option<HashMap<Site, Chosen>>,
    /// How many keys no type has claimed. Untagged enums rank their variants by this count.
    ///
    /// The count is reset before each variant is tried, so it forgets the keys that discarded
    /// trials saw, and it is dropped with the decoder. The caller therefore learns about unknown
    /// keys from the flag [`Options::has_unknown_key`], which is never reset and outlives the
    /// decoder.
    pub(super) unknown_keys: usize,
    /// The enum names that the closest variants would have accepted, for the untagged enums that
    /// are being decoded.
    pub(super) allowed_names: Vec<AllowedNames>,
    pub(crate) sets: Sets<'a>,
    pointers: PointerChain,
}

/// The pointers, such as `Box`, that were entered one inside another without reading any input.
#[derive(Clone, Copy)]
struct PointerChain {
    offset: usize,
    length: u8,
}

impl<'a> Decoder<'a> {
    #[inline]
    pub(crate) fn new(input: &'a [u8], options: Options<'a>) -> Self {
        Decoder::with_reader(Reader::new(input, options.limits), options)
    }

    /// Creates a decoder for a part of a document, which is already known to be UTF-8.
    #[inline]
    pub(crate) fn over(text: &'a str, options: Options<'a>) -> Self {
        Decoder::with_reader(Reader::over(text, options.limits), options)
    }

    #[inline]
    fn with_reader(json: Reader<'a>, options: Options<'a>) -> Self {
        Decoder {
            json,
            options,
            meter: Meter::new(options.limits),
            choices: None,
            unknown_keys: 0,
            allowed_names: Vec::new(),
            sets: Sets::default(),
            pointers: PointerChain { offset: 0, length: 0 },
        }
    }

    /// Reports that the next value is not of the `expected` JSON type, and skips it.
    #[inline]
    pub(crate) fn mismatch<T>(&mut self, expected: &'static str) -> Option<T> {
        self.reject_mismatch(expected);
        None
    }

    #[cold]
    fn reject_mismatch(&mut self, expected: &'static str) {
        self.json.peek();
        let start = self.json.offset();
        let found = self.json.skip_and_capture();
        // A variant that cannot read this value declares none of the keys in it, so they all count
        // as unknown when the variants are ranked.
        if self.is_ranking_by_keys() {
            self.unknown_keys += key_count(&found);
        }
        self.json
            .sink
            .type_error(start, start, || message::wrong_type(expected, found.type_name(), &found));
    }

    /// Whether a variant is being tried, and will be ranked by the keys that it does not declare.
    #[inline]
    fn is_ranking_by_keys(&self) -> bool {
        self.options.closes_variants && self.json.sink.in_trial()
    }

    /// Returns how much the member whose value is next counts against a variant that ignores it,
    /// without moving the cursor.
    ///
    /// The keys inside the value count too. Otherwise a variant that drops a whole member could
    /// rank above one that reads it and finds a fault inside.
    #[inline]
    pub(super) fn weight_of_ignored_member(&mut self) -> usize {
        if !self.is_ranking_by_keys() || !matches!(self.json.peek(), b'[' | b'{') {
            return 1;
        }
        1 + self.count_keys_ahead()
    }

    #[cold]
    fn count_keys_ahead(&mut self) -> usize {
        let start = self.json.offset();
        let value = self.json.skip_and_capture();
        if !self.json.sink.is_halted() {
            self.json.seek(start);
        }
        key_count(&value)
    }

    /// Takes the result of charging the meter, and halts if the work budget is exhausted.
    pub(crate) fn halt_if_exhausted(&mut self, spent: Result<(), Exhausted>) {
        if spent.is_err() {
            self.json.exceed(Limit::Work);
        }
    }

    /// Decodes the target of a `Box` or another pointer.
    ///
    /// A type that holds only a pointer to itself would recurse forever without reading anything. A
    /// long chain of pointers at one offset is therefore reported as exceeding the nesting limit.
    pub(crate) fn pointee<T>(&mut self, decode: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        const MAX_CHAIN_LENGTH: u8 = 16;
        self.json.peek();
        let offset = self.json.offset();
        let outer = self.pointers;
        let length = if outer.offset == offset { outer.length + 1 } else { 1 };
        self.pointers = PointerChain { offset, length };
        if length > MAX_CHAIN_LENGTH {
            self.json.exceed(Limit::Nesting);
        }
        let value = if self.json.sink.is_halted() { None } else { decode(self) };
        self.pointers = outer;
        value
    }
}

/// Counts the keys in a value, at any depth. A value that is not valid JSON has none.
fn key_count(value: &ValueText<'_>) -> usize {
    value.to_tape().map_or(0, |tape| tape.root().key_count())
}
