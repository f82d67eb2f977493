//! Follows a reply as it grows, and looks at each byte once.
//!
//! `watcher` splits the reply into tokens, and `relaxed` tracks the schemas that they can still
//! satisfy. `rules` runs each rule once its values have arrived. `outline` records where values
//! are, so that `take` can hand out a list's items or a string's text.

mod input;
mod outline;
mod relaxed;
mod rules;
mod snapshot;
mod string;
mod take;
mod watcher;

use qv_core::Violations;
use qv_core::violation::message::{self, Limit};

pub use self::snapshot::Snapshot;
use self::take::Cursors;
use self::watcher::Watcher;
use super::judge::Judge;

/// One reply that is being streamed.
#[derive(Default)]
pub struct Stream {
    /// The chunks so far.
    text: Vec<u8>,
    /// Follows `text`, once something needs that.
    watcher: Option<Box<Watcher>>,
    /// How much of each list and string has been taken.
    cursors: Cursors,
}

impl Stream {
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Adds a chunk, and returns whether the reply can still become valid.
    #[inline]
    pub fn push<T>(&mut self, judge: &Judge<T>, chunk: &[u8]) -> bool {
        let limit = judge.limits().input_bytes;
        // One byte past the limit is kept, so that validation sees that the limit was exceeded.
        let room = limit.saturating_add(1) - self.text.len();
        self.text.extend_from_slice(&chunk[..chunk.len().min(room)]);
        let is_invalid = judge.options.checks_chunks() && self.watch(judge).fatal().is_some();
        !is_invalid && self.text.len() <= limit
    }

    /// Returns the violations that no later chunk can fix, if any have been found.
    pub fn fatal<T>(&self, judge: &Judge<T>) -> Option<Violations> {
        if let Some(fatal) = self.watcher.as_ref().and_then(|watcher| watcher.fatal()) {
            return Some(fatal.clone());
        }
        if self.text.len() > judge.limits().input_bytes {
            return Some(message::limit(Limit::InputBytes, judge.limits()).into());
        }
        None
    }

    /// Brings the watcher up to date with the text, and creates it if necessary.
    #[inline]
    fn watch<T>(&mut self, judge: &Judge<T>) -> &Watcher {
        let watcher = self.watcher.get_or_insert_with(|| Box::new(Watcher::new(judge, 0)));
        watcher.advance(judge, &self.text);
        watcher
    }

    pub fn snapshot<T>(&mut self, judge: &Judge<T>) -> Option<Snapshot> {
        let json = self.closed_json(judge)?;
        Snapshot::of(&json, self.watch(judge).is_wrapped(), judge.limits())
    }

    /// Returns the value so far as JSON, with its open string and containers closed.
    pub fn closed_json<T>(&mut self, judge: &Judge<T>) -> Option<String> {
        self.watch(judge);
        self.watcher.as_ref()?.closed_json(&self.text)
    }
}
