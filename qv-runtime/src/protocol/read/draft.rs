//! A reply while its events are being read.

use std::collections::{BTreeMap, BTreeSet};

use qv_core::text::excerpt;

use super::blocks::Blocks;
use super::calls::{Calls, Fragment, Unplaced};
use super::json::Json;
use crate::protocol::reply::{ProviderError, Refusal, Reply, Stop};
use crate::protocol::stop::Reasons;

/// The code of a response that qv cannot read.
pub const UNREADABLE: &str = "unreadable_reply";

#[derive(Default)]
pub struct Draft {
    /// Gives the stop reasons of all providers.
    all_reasons: Option<fn() -> Vec<&'static Reasons>>,
    /// The text of the current message.
    text: String,
    /// Where a format has several messages: the index of the current one, and the others.
    current: usize,
    others: BTreeMap<usize, String>,
    /// The text that has come since it was last taken, if anyone asks for that.
    pub(crate) fresh: Option<String>,
    calls: Calls,
    /// The turn as the provider wrote it, if anyone asks for that.
    pub(crate) blocks: Option<Box<Blocks>>,
    /// The indices of blocks that are neither the answer nor a call for the client to make.
    pub skipped: BTreeSet<usize>,
    /// Whether text that starts now replaces the text so far.
    pub is_interrupted: bool,
    /// Whether text has come in fragments, which a whole message then replaces.
    pub has_deltas: bool,
    pub has_reasoning: bool,
    refusal: String,
    /// What a response lacks that has no answer at all, as in `choices`.
    lacks: Option<&'static str>,
    has_answer: bool,
    /// Whether a payload had the shape of a whole body.
    pub is_body: bool,
    /// Whether the stream reached its end mark.
    pub has_ended: bool,
    stop: Option<(Stop, Option<String>)>,
    error: Option<ProviderError>,
    /// The other choices, by their index. They count only if this one lacks the call that it announces.
    later_choices: BTreeMap<usize, Draft>,
    /// About how much memory the answer takes.
    bytes: usize,
}

impl Draft {
    pub fn new(all_reasons: fn() -> Vec<&'static Reasons>) -> Self {
        Draft { all_reasons: Some(all_reasons), ..Draft::default() }
    }

    /// What a stop reason means, by this format's `own` list if that has it.
    pub fn meaning_of(&self, own: &Reasons, reason: &str, message: Json<'_>) -> Stop {
        own.stop(reason, message, self.all_reasons.unwrap_or(Vec::new))
    }

    /// Updates the blocks of the turn, if they are being kept.
    #[inline]
    pub fn keep(&mut self, update: impl FnOnce(&mut Blocks)) {
        if let Some(blocks) = &mut self.blocks {
            update(blocks);
        }
    }

    /// Adds to the text. Anything but a string is unreadable.
    #[inline]
    pub fn push_text(&mut self, text: Json<'_>) {
        match text.str() {
            Some(text) => self.push_str(text),
            None => self.expect_nothing(text, "text that is not a string"),
        }
    }

    #[inline]
    pub fn push_str(&mut self, text: &str) {
        self.resume();
        self.bytes += text.len();
        self.text.push_str(text);
        if let Some(fresh) = &mut self.fresh {
            fresh.push_str(text);
        }
    }

    pub fn push_refusal(&mut self, text: &str) {
        self.bytes += text.len();
        self.refusal.push_str(text);
    }

    /// Takes the whole refusal from a body or a closing event.
    pub fn close_refusal(&mut self, whole: &str) {
        self.bytes = self.bytes - self.refusal.len() + whole.len();
        whole.clone_into(&mut self.refusal);
    }

    /// About how much memory it takes.
    pub(crate) fn size(&self) -> usize {
        let later: usize = self.later_choices.values().map(Draft::size).sum();
        self.bytes + self.skipped.len() * size_of::<usize>() + later
    }

    /// The draft of another choice than the first. Only the first few are read.
    pub fn later_choice(&mut self, index: usize) -> Option<&mut Draft> {
        const MOST_CHOICES: usize = 8;
        if index >= MOST_CHOICES {
            return None;
        }
        let all_reasons = self.all_reasons;
        Some(
            self.later_choices
                .entry(index)
                .or_insert_with(|| Draft { all_reasons, ..Draft::default() }),
        )
    }

    /// Takes the calls of a later choice, and how that ended, if this one says that it made a call.
    fn adopt_missing_calls(&mut self) {
        if self.later_choices.is_empty() {
            return;
        }
        let announces_a_call =
            matches!(&self.stop, Some((Stop::Finished, Some(reason))) if reason == "tool_calls");
        if !announces_a_call || !self.calls.is_empty() {
            return;
        }
        let mut later = std::mem::take(&mut self.later_choices).into_values();
        let Some(choice) = later.find(|choice| !choice.calls.is_empty()) else { return };
        self.calls = choice.calls;
        self.stop = choice.stop;
        self.refusal.push_str(&choice.refusal);
        self.error = self.error.take().or(choice.error);
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Takes the whole text of the current message from a closing event, unless that has none.
    pub fn close_text(&mut self, whole: &str) {
        match whole.strip_prefix(&*self.text) {
            Some("") => {}
            Some(rest) => self.push_str(rest),
            None if whole.is_empty() => {}
            None => {
                self.bytes += whole.len();
                whole.clone_into(&mut self.text);
            }
        }
    }

    /// Makes the message at `index` the current one.
    pub fn turn_to_message(&mut self, index: usize) {
        if index != self.current {
            let text = self.others.remove(&index).unwrap_or_default();
            let previous = std::mem::replace(&mut self.text, text);
            if !previous.is_empty() {
                self.others.insert(self.current, previous);
            }
            self.current = index;
        }
    }

    /// Joins the messages into one. A line break keeps `1` and `2` from becoming `12`.
    pub fn join_messages(&mut self) {
        if !self.others.is_empty() {
            self.others.insert(self.current, std::mem::take(&mut self.text));
            let messages =
                std::mem::take(&mut self.others).into_values().filter(|text| !text.is_empty());
            self.text = Vec::from_iter(messages).join("\n");
        }
    }

    pub fn drop_message(&mut self, index: usize) {
        self.turn_to_message(index);
        self.text.clear();
    }

    pub fn drop_text(&mut self) {
        self.text.clear();
        self.others.clear();
    }

    /// Adds a fragment of a call, unless its block is skipped.
    pub fn push_call(&mut self, fragment: &Fragment<'_>) {
        if !self.is_skipped(fragment.index) && fragment.bytes() > 0 {
            self.resume();
            self.bytes += fragment.bytes();
            self.calls.push(fragment);
        }
    }

    /// Adds a call that comes whole, and only once.
    pub fn push_whole_call(&mut self, whole: &Fragment<'_>) {
        self.resume();
        self.bytes += whole.bytes();
        self.calls.push_whole(whole);
    }

    /// Takes a closing event that holds a whole call.
    pub fn close_call(&mut self, whole: &Fragment<'_>) {
        if !self.is_skipped(whole.index) {
            self.bytes += whole.bytes();
            let placed = self.calls.close(whole);
            self.expect_placed(placed);
        }
    }

    /// Takes a body, or a closing event that lists the calls.
    pub fn close_calls<'f>(&mut self, wholes: impl Iterator<Item = Fragment<'f>>) {
        let placed = self.calls.close_all(wholes.inspect(|whole| self.bytes += whole.bytes()));
        self.expect_placed(placed);
    }

    pub fn end_block(&mut self, index: Option<usize>) {
        self.calls.end_block(index);
    }

    pub fn drop_calls(&mut self) {
        self.calls = Calls::default();
    }

    pub fn is_skipped(&self, index: Option<usize>) -> bool {
        index.is_some_and(|index| self.skipped.contains(&index))
    }

    /// The items of a list. Anything else is unreadable.
    #[inline]
    pub fn items<'j>(&mut self, list: Json<'j>) -> impl Iterator<Item = Json<'j>> + use<'j> {
        if !list.is_array() {
            self.expect_nothing(list, "a list that is not one");
        }
        list.items()
    }

    /// Passes over a part of a kind that is not known, unless it has what output would have.
    pub fn pass_unknown(&mut self, part: Json<'_>) {
        const OUTPUT: [&str; 9] = [
            "text",
            "content",
            "delta",
            "arguments",
            "partial_json",
            "input",
            "tool_calls",
            "function",
            "output",
        ];
        if part.str().is_some()
            || part.members().any(|(key, value)| OUTPUT.contains(&key) && value.is_something())
        {
            self.expect_nothing(part, "a part of an unknown kind");
        }
    }

    #[inline]
    pub fn expect_nothing(&mut self, part: Json<'_>, what: &str) {
        if let Some(found) = part.0.filter(|_| part.is_something()) {
            self.fail(
                UNREADABLE,
                format!("the response holds {what}, which may be output: {}", excerpt(found)),
            );
        }
    }

    fn expect_placed<T: Default>(&mut self, placed: Result<T, Unplaced>) -> T {
        placed.unwrap_or_else(|why| {
            self.fail(
                UNREADABLE,
                format!("the tool calls of the response cannot be put together: {why}"),
            );
            T::default()
        })
    }

    /// Records how the turn ended. A stream may say so twice, and then a normal end hides no other.
    pub fn stop(&mut self, stop: Stop, reason: Option<&str>) {
        let rank = |stop: &Stop| match stop {
            Stop::Finished | Stop::Unknown(_) => 0,
            Stop::Truncated => 1,
            Stop::Refused(_) => 2,
            Stop::Error(_) => 3,
        };
        if self.stop.as_ref().is_none_or(|(earlier, _)| rank(&stop) >= rank(earlier)) {
            self.stop = Some((stop, reason.map(str::to_owned)));
        }
    }

    /// As [`Draft::stop`], in a format where calls have no closing event of their own.
    pub fn stop_with_calls(&mut self, stop: Stop, reason: Option<&str>) {
        if stop == Stop::Finished {
            self.calls.end_all();
        }
        self.stop(stop, reason);
    }

    /// Forgets a normal stop, because the model has gone on after it.
    #[inline]
    pub fn resume(&mut self) {
        self.stop.take_if(|(stop, _)| matches!(stop, Stop::Finished | Stop::Unknown(_)));
    }

    /// Records an error. The provider's own says more than that its response cannot be read.
    pub fn fail(&mut self, code: &str, message: impl Into<String>) {
        if self
            .error
            .as_ref()
            .is_none_or(|earlier| earlier.code == UNREADABLE && code != UNREADABLE)
        {
            self.error = Some(ProviderError::new(code, message));
        }
    }

    /// Records an error in any of the shapes that providers use, and returns whether there is one.
    #[inline]
    pub fn fail_with(&mut self, error: Json<'_>) -> bool {
        let Some(whole) = error.0.filter(|_| error.is_something()) else { return false };
        let [code, status, kind, message, capitalised, detail] =
            error.fields(["code", "status", "type", "message", "Message", "detail"]);
        let code = code.str().or(status.str()).or(code.number()).or(kind.str()).or(status.number());
        let message = error
            .owned()
            .or(message.or(capitalised).or(detail).owned())
            .unwrap_or_else(|| whole.to_string());
        self.fail(code.unwrap_or("error"), message);
        // Groq's servers put what the model wrote into the error.
        if let Some(output) = error.get("failed_generation").owned() {
            self.keep(|blocks| blocks.failed_output = Some(output));
        }
        true
    }

    /// Decides in the order: error, refusal, truncation, output.
    pub(crate) fn finish(mut self) -> Reply {
        self.join_messages();
        self.adopt_missing_calls();
        let calls = std::mem::take(&mut self.calls);
        let has_only_reasoning =
            self.has_reasoning && calls.is_empty() && self.text.trim_ascii_start().is_empty();
        let tool_calls = self.expect_placed(calls.finish());
        let (stop, reason) = match (self.stop, self.lacks) {
            (Some(stop), _) => stop,
            (None, _) if !self.has_ended => (Stop::Truncated, None),
            (None, Some(lacking)) => {
                (Stop::Error(ProviderError::empty(format!("the response has no {lacking}"))), None)
            }
            (None, None) => (Stop::Unknown(String::new()), None),
        };
        let stop = match self.error {
            Some(error) => Stop::Error(error),
            None if !self.refusal.is_empty() && !matches!(stop, Stop::Error(_)) => {
                Stop::Refused(Refusal::new(self.refusal))
            }
            None => stop,
        };
        Reply { text: self.text, tool_calls, stop, reason, has_only_reasoning }
    }

    /// Notes whether an event had an answer in it. Once one had, the response lacks nothing.
    #[inline]
    pub fn note_answer(&mut self, answer: Json<'_>, name: &'static str) {
        self.has_answer |= answer.exists();
        self.lacks = (!self.has_answer).then_some(name);
    }
}
