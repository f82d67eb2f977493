//! Writes a Rust value as JSON on a tape.
//!
//! qv needs this to show defaults, to check uniqueness, to read contexts, and to explain why a rule
//! failed.

use crate::decode::{Options, Sets};
use crate::json::{Content, Tape};

/// How a value is written.
#[derive(Clone, Copy)]
pub enum Encoding<'e> {
    /// Writes the whole value.
    Whole,
    /// Writes the whole value, with the items of each set in the order in which they were read.
    AsRead(&'e Sets<'e>, &'e Options<'e>),
    /// Writes the value for use in a schema. Whatever `Serialize` skips or rewrites is left out,
    /// because it may be a secret.
    Public,
}

/// The name of the opaque value that replaces whatever [`Encoding::Public`] leaves out.
const PRIVATE: &str = "a value that is not serialized";

/// The output of `Verified::__encode`. Each call of that method puts exactly one value on the tape.
pub struct Encoder<'e> {
    pub tape: Tape<'static>,
    pub(crate) encoding: Encoding<'e>,
}

impl Encoding<'_> {
    /// Returns the tape of the one value that `write` encodes.
    pub(crate) fn to_tape(self, write: &dyn Fn(&mut Encoder<'_>)) -> Tape<'static> {
        let mut encoder = Encoder { tape: Tape::default(), encoding: self };
        write(&mut encoder);
        encoder.tape.finish()
    }
}

impl Encoder<'_> {
    pub fn is_public(&self) -> bool {
        matches!(self.encoding, Encoding::Public)
    }

    /// Writes a placeholder for a field or variant that `Serialize` skips or rewrites.
    pub fn push_private(&mut self) {
        self.tape.push_opaque(PRIVATE);
    }

    /// Writes a placeholder for a value that only the user's own code could write.
    pub fn push_converted(&mut self) {
        self.tape.push_opaque("a value that qv can read but not write");
    }

    /// Starts a member of the open object, and returns its position for [`Encoder::end_member`].
    pub fn begin_member(&mut self, key: &str) -> usize {
        let position = self.tape.end();
        self.tape.push_string(key);
        position
    }

    /// Ends a member whose value has been written. If the value is private, removes the member.
    pub fn end_member(&mut self, position: usize) {
        if let Content::Opaque(PRIVATE) = self.tape.at(position + 1).content() {
            self.tape.rewind(position);
        }
    }

    /// Flattens the value that was written at `position` into the open object.
    pub fn end_flattened(&mut self, position: usize) {
        match self.tape.at(position).content() {
            Content::Object(_) => self.tape.flatten(position),
            // The keys of an opaque value are unknown, so it is stored under a made-up key. That
            // way the other members of the object can still be read.
            Content::Opaque(what) if what != PRIVATE => {
                let what = what.to_owned();
                self.tape.rewind(position);
                self.tape.push_string("…");
                self.tape.push_opaque(&what);
            }
            _ => self.tape.rewind(position),
        }
    }
}
