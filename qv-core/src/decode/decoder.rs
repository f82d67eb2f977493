//! The state of one decoding.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::sets::Sets;
use super::union::{AllowedNames, Chosen, Site};
use crate::json::Reader;
use crate::keyword::Keywords;
use crate::limits::{Exhausted, Limits, Meter};
use crate::rule::Context;
use crate::rule::changes::InvariantChanges;
use crate::violation::message::{self, Limit};

/// What a contract may adjust.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Whether a key that a closed object forbids is an error, rather than a warning.
    pub strict: bool,
    pub limits: &'a Limits,
    pub changes: &'a InvariantChanges,
    pub context: Option<&'a Context<'a>>,
    /// Whether the text was written from parsed values, whose floats have lost their digits.
    pub has_rounded_floats: bool,
    /// Whether an untagged variant is chosen as if its objects were closed, which is how a model saw them.
    pub closes_variants: bool,
    /// Is set if the document may have a key that its object does not declare.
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

    pub fn note_unknown_key(&self) {
        if let Some(flag) = self.has_unknown_key {
            flag.set(true);
        }
    }

    /// Whether a number is a float that stands for several integers, as those from 2⁵³ on do.
    pub(crate) fn may_be_rounded(&self, number: &str) -> bool {
        self.has_rounded_floats
            && number.contains(['.', 'e', 'E'])
            && number.parse().is_ok_and(|float: f64| float.abs() >= (1u64 << 53) as f64)
    }
}

/// A type's decoding function. As a pointer it is inlined more readily than behind `Fn`.
pub type Decode<T> = fn(&mut Decoder<'_>, &Keywords) -> Option<T>;

pub struct Decoder<'a> {
    pub(crate) json: Reader<'a>,
    pub(crate) options: Options<'a>,
    pub(crate) meter: Meter,
    /// The variants that nested untagged enums settled on, so that each is searched for only once.
    pub(super) choices: Option<BTreeMap<Site, Chosen>>,
    /// How many keys no type had a use for.
    pub(super) unknown_keys: usize,
    /// What the closest variants of the untagged enums in progress would have accepted.
    pub(super) allowed_names: Vec<AllowedNames>,
    pub(crate) sets: Sets<'a>,
    /// An offset, and how many pointers have been entered there.
    pointers: (usize, u8),
}

impl<'a> Decoder<'a> {
    #[inline]
    pub(crate) fn new(input: &'a [u8], options: Options<'a>) -> Self {
        Decoder::with(Reader::new(input, options.limits), options)
    }

    /// For a part of a document, which is known to be text.
    #[inline]
    pub(crate) fn over(text: &'a str, options: Options<'a>) -> Self {
        Decoder::with(Reader::over(text, options.limits), options)
    }

    #[inline]
    fn with(json: Reader<'a>, options: Options<'a>) -> Self {
        Decoder {
            json,
            options,
            meter: Meter::new(options.limits),
            choices: None,
            unknown_keys: 0,
            allowed_names: Vec::new(),
            sets: Sets::default(),
            pointers: (0, 0),
        }
    }

    /// Passes a value that is not of the `expected` JSON type.
    #[inline]
    pub(crate) fn mismatch<T>(&mut self, expected: &'static str) -> Option<T> {
        self.pass_mismatch(expected);
        None
    }

    #[cold]
    fn pass_mismatch(&mut self, expected: &'static str) {
        self.json.peek();
        let start = self.json.offset();
        let found = self.json.skip_and_capture();
        // A variant that cannot read a value knows none of its keys.
        if self.options.closes_variants
            && self.json.sink.in_trial()
            && let Some(tape) = found.to_tape()
        {
            self.unknown_keys += tape.root().key_count();
        }
        self.json
            .sink
            .type_error(start, start, || message::wrong_type(expected, found.type_name(), &found));
    }

    /// Halts if the work budget is used up.
    pub(crate) fn afford(&mut self, spent: Result<(), Exhausted>) {
        if spent.is_err() {
            self.json.exceed(Limit::Work);
        }
    }

    /// Decodes what a `Box` or its kin points to. A type that holds only a pointer to itself would
    /// recurse without reading anything, so that counts as nesting.
    pub(crate) fn pointee<T>(&mut self, decode: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        const MAX_IN_PLACE: u8 = 16;
        self.json.peek();
        let outer = self.pointers;
        self.pointers =
            (self.json.offset(), if outer.0 == self.json.offset() { outer.1 + 1 } else { 1 });
        if self.pointers.1 > MAX_IN_PLACE {
            self.json.exceed(Limit::Nesting);
        }
        let value = if self.json.sink.is_halted() { None } else { decode(self) };
        self.pointers = outer;
        value
    }
}
