//! What the parts of the streaming hook share: the reply so far, and how to check it.

use std::borrow::Cow;
use std::ops::Range;

use qv_core::Limits;
use qv_core::json::{Reader, plain_prefix};

use crate::contract::Settings;
use crate::gate::judge::Judge;
use crate::schema::graph::Graph;
use crate::schema::validate::Leniency;

/// The reply so far, and the schema and settings that apply to it.
pub struct Input<'c> {
    pub text: &'c [u8],
    pub graph: &'c Graph,
    pub settings: &'c Settings,
}

impl<'c> Input<'c> {
    #[inline]
    pub fn new<T>(judge: &'c Judge<T>, text: &'c [u8]) -> Self {
        let contract = &judge.contract;
        Input { text, graph: contract.source.lenient_graph(), settings: &contract.settings }
    }

    #[inline]
    pub fn limits(&self) -> &'c Limits {
        &self.settings.limits
    }

    /// Decodes the JSON string at `place`, which includes its quotes. Returns `None` if it is
    /// malformed.
    pub fn string(&self, place: Range<usize>) -> Option<Cow<'c, str>> {
        match &self.text[place] {
            [b'"', plain @ .., b'"'] if plain_prefix(plain) == plain.len() => {
                str::from_utf8(plain).ok().map(Cow::Borrowed)
            }
            escaped => Reader::over(str::from_utf8(escaped).ok()?, self.limits()).string(),
        }
    }
}

/// What the gate will overlook or change when it judges the whole reply. A check of a part of the
/// reply has to allow for the same.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub leniency: Leniency,
    pub repairs: bool,
    /// Whether repair or the dialect may drop a member whose value is null.
    pub drops_nulls: bool,
    /// Whether the contract is a Rust type, which rounds a number when it stores it in a float.
    pub rounds_floats: bool,
}

impl Tolerance {
    pub fn of<T>(judge: &Judge<T>) -> Self {
        Tolerance {
            leniency: judge.leniency(),
            repairs: judge.options.repair,
            drops_nulls: judge.may_rewrite(),
            rounds_floats: judge.contract.source.is_typed(),
        }
    }
}

/// An array or an object that has not closed yet.
pub struct OpenContainer {
    pub is_object: bool,
    /// The offset of its opening bracket.
    pub start: usize,
    /// How many children have begun.
    pub count: usize,
    /// Where the current key is in the reply, including its quotes.
    pub key: Range<usize>,
}
