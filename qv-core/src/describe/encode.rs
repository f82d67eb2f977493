//! Writes a Rust value as JSON on a tape: for defaults, uniqueness, contexts, and explaining a rule.

use crate::decode::{Options, Sets};
use crate::json::{Content, Tape};

/// How a value is written.
#[derive(Clone, Copy)]
pub enum Encoding<'e> {
    Whole,
    /// The same, with the items of each set in the order in which they were read.
    AsRead(&'e Sets<'e>, &'e Options<'e>),
    /// For a schema. It leaves out what `Serialize` skips or rewrites, which may be a secret.
    Public,
}

/// The name of the opaque value that stands for what [`Encoding::Public`] leaves out.
const PRIVATE: &str = "a value that is not serialized";

/// What `Verified::__encode` writes to. Each call of that puts exactly one value on the tape.
pub struct Encoder<'e> {
    pub tape: Tape<'static>,
    pub(crate) encoding: Encoding<'e>,
}

impl Encoding<'_> {
    /// The tape of the one value that `write` encodes.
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

    /// Stands for a field or variant that `Serialize` skips or rewrites.
    pub fn push_private(&mut self) {
        self.tape.push_opaque(PRIVATE);
    }

    /// Stands for a value that only the user's own code could write.
    pub fn push_converted(&mut self) {
        self.tape.push_opaque("a value that qv can read but not write");
    }

    /// Starts a member of the open object, and returns its position for [`Encoder::end_member`].
    pub fn begin_member(&mut self, key: &str) -> usize {
        let position = self.tape.end();
        self.tape.push_string(key);
        position
    }

    /// Ends a member whose value has been written. A private one is left out.
    pub fn end_member(&mut self, position: usize) {
        if let Content::Opaque(PRIVATE) = self.tape.at(position + 1).content() {
            self.tape.rewind(position);
        }
    }

    /// Flattens the value that was written at `position` into the open object.
    pub fn end_flattened(&mut self, position: usize) {
        match self.tape.at(position).content() {
            Content::Object(_) => self.tape.flatten(position),
            // Its keys are unknown, so it gets a made-up one. The other members can still be read.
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
