//! Accumulates a reply while the events of a response are being read.
//!
//! A provider's module reports what each event holds to a [`Draft`]. The `push_*` methods append to
//! the output so far. The `close_*` methods receive a whole value, which overrides its fragments.

use std::collections::BTreeMap;

use foldhash::HashSet;
use qv_core::text::excerpt;

use super::blocks::Blocks;
use super::calls::{AssemblyError, Calls, Fragment};
use super::json::Json;
use crate::protocol::reply::{ProviderError, Refusal, Reply, Stop};
use crate::protocol::stop::Reasons;
use crate::protocol::usage::TokenCounts;

/// The error code for a response that qv cannot read.
pub const UNREADABLE: &str = "unreadable_reply";

/// The number of a response's alternative completions that are read.
const MAX_CHOICES: usize = 8;

/// The keys under which providers put a model's output.
const OUTPUT_KEYS: [&str; 9] = [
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

/// A reply that is still being read.
#[derive(Default)]
pub struct Draft {
    /// Returns the stop reasons of all providers.
    all_reasons: Option<fn() -> Vec<&'static Reasons>>,
    /// The text of the current message.
    text: String,
    /// The index of the current message, in a format whose turns have several messages.
    message_index: usize,
    /// The text of the other messages, by index.
    other_messages: BTreeMap<usize, String>,
    /// The text that has arrived since the reader last cleared this. `None` if nobody needs it.
    pub(crate) new_text: Option<String>,
    calls: Calls,
    /// Changes whenever the text or the calls change in any way other than by growing.
    pub(crate) revision: usize,
    /// The turn as the provider wrote it. `None` if nobody needs it.
    pub(crate) blocks: Option<Box<Blocks>>,
    /// The indices of blocks that are neither the answer nor a call for the client to make.
    skipped: HashSet<usize>,
    /// Whether a call has interrupted the text, so that any further text replaces the text so far.
    pub is_interrupted: bool,
    /// Whether text has arrived in fragments, which a whole message then replaces.
    pub has_deltas: bool,
    pub has_reasoning: bool,
    refusal: String,
    /// Whether the text is the message of a refusal that has no other.
    pub text_explains_refusal: bool,
    /// The name of the part, such as `choices`, that is missing if the response has no answer.
    missing_part: Option<&'static str>,
    has_answer: bool,
    /// Whether a payload had the shape of a whole body.
    pub is_body: bool,
    /// Whether the stream reached its final event.
    pub has_ended: bool,
    stop: Option<Stop>,
    /// The provider's own name for `stop`.
    reason: Option<String>,
    error: Option<ProviderError>,
    pub tokens: TokenCounts,
    /// The choices after the first, by index. They matter only if the first choice announces a tool
    /// call but holds none. Position 0, and any choice that has not been seen, is an empty draft.
    later_choices: Vec<Draft>,
    /// An estimate of the memory that the text, the refusal and the calls use.
    bytes: usize,
}

impl Draft {
    #[inline]
    pub fn new(all_reasons: fn() -> Vec<&'static Reasons>) -> Self {
        Draft { all_reasons: Some(all_reasons), ..Draft::default() }
    }

    /// Returns what a stop reason means. The format's `own` list has priority over the others.
    pub fn interpret_reason(&self, own: &Reasons, reason: &str, message: Json<'_>) -> Stop {
        own.interpret(reason, message, self.all_reasons.unwrap_or(Vec::new))
    }

    /// Calls `update` on the blocks of the turn, if they are being kept.
    #[inline]
    pub fn update_blocks(&mut self, update: impl FnOnce(&mut Blocks)) {
        if let Some(blocks) = &mut self.blocks {
            update(blocks);
        }
    }

    /// Appends to the text. Content that is not a string makes the reply unreadable.
    #[inline]
    pub fn push_text(&mut self, text: Json<'_>) {
        match text.str() {
            Some(text) => self.push_str(text),
            None => self.reject_if_present(text, "text that is not a string"),
        }
    }

    #[inline]
    pub fn push_str(&mut self, text: &str) {
        self.resume();
        self.bytes += text.len();
        self.text.push_str(text);
        if let Some(new_text) = &mut self.new_text {
            new_text.push_str(text);
        }
    }

    pub fn push_refusal(&mut self, text: &str) {
        self.bytes += text.len();
        self.refusal.push_str(text);
    }

    /// Sets the whole refusal, from a body or a closing event.
    pub fn close_refusal(&mut self, whole: &str) {
        self.bytes = self.bytes - self.refusal.len() + whole.len();
        whole.clone_into(&mut self.refusal);
    }

    /// Estimates the memory that the draft uses, in bytes.
    pub(crate) fn size(&self) -> usize {
        let mut size = self.bytes + self.skipped.len() * size_of::<usize>();
        for choice in &self.later_choices {
            size += choice.size();
        }
        size
    }

    /// Returns the draft of a choice other than the first, or `None` beyond [`MAX_CHOICES`].
    pub fn later_choice(&mut self, index: usize) -> Option<&mut Draft> {
        if index >= MAX_CHOICES {
            return None;
        }
        while self.later_choices.len() <= index {
            self.later_choices.push(Draft { all_reasons: self.all_reasons, ..Draft::default() });
        }
        Some(&mut self.later_choices[index])
    }

    /// If the first choice announces a tool call but holds none, uses the calls of a later choice,
    /// and that choice's stop reason.
    fn adopt_missing_calls(&mut self) {
        if self.later_choices.is_empty() {
            return;
        }
        let announces_a_call =
            self.stop == Some(Stop::Finished) && self.reason.as_deref() == Some("tool_calls");
        if !announces_a_call || !self.calls.is_empty() {
            return;
        }
        let mut later = std::mem::take(&mut self.later_choices).into_iter();
        let Some(choice) = later.find(|choice| !choice.calls.is_empty()) else { return };
        self.calls = choice.calls;
        self.stop = choice.stop;
        self.reason = choice.reason;
        self.refusal.push_str(&choice.refusal);
        if self.error.is_none() {
            self.error = choice.error;
        }
    }

    /// Returns the text of the current message.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Returns the start of the reply's text, or else of the arguments of its call of `tool`.
    pub(crate) fn output_so_far(&mut self, tool: Option<&str>) -> &str {
        if let Some(name) = tool {
            return self.calls.arguments_so_far(name);
        }
        match self.other_messages.first_key_value() {
            Some((&index, first)) if index < self.message_index || self.text.is_empty() => first,
            _ => &self.text,
        }
    }

    /// Returns the rest of `whole`, if it starts with the text of the current message.
    #[inline]
    pub fn text_added_by<'w>(&self, whole: &'w str) -> Option<&'w str> {
        // An empty `String` has a dangling pointer, which is slow in glibc's AVX-512 `memcmp`.
        if self.text.is_empty() { Some(whole) } else { whole.strip_prefix(&*self.text) }
    }

    /// Sets the whole text of the current message, from a closing event. Empty text is ignored.
    pub fn close_text(&mut self, whole: &str) {
        match self.text_added_by(whole) {
            Some("") => {}
            Some(rest) => self.push_str(rest),
            None if whole.is_empty() => {}
            None => {
                self.revision += 1;
                self.bytes += whole.len();
                whole.clone_into(&mut self.text);
            }
        }
    }

    /// Makes the message at `index` the current one. Without an index, nothing changes.
    pub fn select_message(&mut self, index: Option<usize>) {
        if let Some(index) = index
            && index != self.message_index
        {
            let text = self.other_messages.remove(&index).unwrap_or_default();
            let previous = std::mem::replace(&mut self.text, text);
            if !previous.is_empty() {
                self.other_messages.insert(self.message_index, previous);
            }
            self.message_index = index;
            self.revision += 1;
        }
    }

    /// Joins the messages into one. A line break between them keeps `1` and `2` from becoming `12`.
    pub fn join_messages(&mut self) {
        if self.other_messages.is_empty() {
            return;
        }
        let mut messages = std::mem::take(&mut self.other_messages);
        messages.insert(self.message_index, std::mem::take(&mut self.text));
        let mut texts = Vec::new();
        for (_, text) in messages {
            if !text.is_empty() {
                texts.push(text);
            }
        }
        self.text = texts.join("\n");
    }

    /// Discards the text of the message at `index`, which becomes the current one.
    pub fn drop_message(&mut self, index: usize) {
        self.select_message(Some(index));
        self.text.clear();
        self.revision += 1;
    }

    /// Discards the text of all messages.
    pub fn drop_text(&mut self) {
        self.text.clear();
        self.other_messages.clear();
        self.revision += 1;
    }

    /// Adds a fragment of a call, unless the fragment is empty or its block is skipped.
    pub fn push_call(&mut self, fragment: &Fragment<'_>) {
        if !self.is_skipped(fragment.index) && fragment.bytes() > 0 {
            self.resume();
            self.bytes += fragment.bytes();
            self.calls.push(fragment);
        }
    }

    /// Adds a call that arrives whole, and only once.
    pub fn push_whole_call(&mut self, whole: &Fragment<'_>) {
        self.resume();
        self.bytes += whole.bytes();
        self.calls.push_whole(whole);
    }

    /// Applies a closing event that holds a whole call.
    pub fn close_call(&mut self, whole: &Fragment<'_>) {
        if self.is_skipped(whole.index) {
            return;
        }
        self.bytes += whole.bytes();
        self.revision += 1;
        if let Err(cause) = self.calls.close(whole) {
            self.fail_to_assemble(cause);
        }
    }

    /// Applies the list of calls in a body or a closing event.
    pub fn close_calls(&mut self, listed: Vec<Fragment<'_>>) {
        self.revision += 1;
        if listed.is_empty() {
            return;
        }
        // Calls are counted as they are consumed, because `close_all` stops at its first error.
        let counted = listed.into_iter().inspect(|whole| self.bytes += whole.bytes());
        if let Err(cause) = self.calls.close_all(counted) {
            self.fail_to_assemble(cause);
        }
    }

    /// Records that the block at `index` has ended.
    pub fn end_block(&mut self, index: Option<usize>) {
        self.calls.end_block(index);
    }

    pub fn drop_calls(&mut self) {
        self.calls = Calls::default();
        self.revision += 1;
    }

    /// Marks the block at `index` as neither the answer nor a call for the client to make.
    pub fn skip_block(&mut self, index: Option<usize>) {
        if let Some(index) = index {
            self.skipped.insert(index);
        }
    }

    /// Undoes [`Draft::skip_block`].
    pub fn unskip_block(&mut self, index: Option<usize>) {
        if let Some(index) = index {
            self.skipped.remove(&index);
        }
    }

    pub fn is_skipped(&self, index: Option<usize>) -> bool {
        index.is_some_and(|index| self.skipped.contains(&index))
    }

    /// Returns the items of a list. Content that is not a list makes the reply unreadable.
    #[inline]
    pub fn items<'j>(&mut self, list: Json<'j>) -> impl Iterator<Item = Json<'j>> + use<'j> {
        if !list.is_array() {
            self.reject_if_present(list, "a list that is not one");
        }
        list.items()
    }

    /// Skips a part of an unknown kind. If the part looks like output, the reply is unreadable.
    pub fn skip_unknown(&mut self, part: Json<'_>) {
        let looks_like_output = part.str().is_some()
            || part.members().any(|(key, value)| OUTPUT_KEYS.contains(&key) && value.has_content());
        if looks_like_output {
            self.reject_if_present(part, "a part of an unknown kind");
        }
    }

    /// Makes the reply unreadable if `part` has any content. `what` describes it in the error.
    #[inline]
    pub fn reject_if_present(&mut self, part: Json<'_>, what: &str) {
        if let Some(found) = part.instance
            && part.has_content()
        {
            self.fail(
                UNREADABLE,
                format!("the response holds {what}, which may be output: {}", excerpt(found)),
            );
        }
    }

    fn fail_to_assemble(&mut self, cause: AssemblyError) {
        let message = format!("the tool calls of the response cannot be put together: {cause}");
        self.fail(UNREADABLE, message);
    }

    /// Records how the turn ended. If a stream reports that twice, the more severe report is kept,
    /// and of two equally severe reports the later one.
    pub fn record_stop(&mut self, stop: Stop, reason: Option<&str>) {
        let severity = |stop: &Stop| match stop {
            Stop::Finished | Stop::Unknown(_) => 0,
            Stop::Truncated => 1,
            Stop::Refused(_) => 2,
            Stop::Error(_) => 3,
        };
        if self.stop.as_ref().is_none_or(|earlier| severity(&stop) >= severity(earlier)) {
            self.stop = Some(stop);
            self.reason = reason.map(str::to_owned);
        }
    }

    /// Records how the turn ended, and marks every call as finished if it ended normally. This is
    /// for formats in which a call has no closing event of its own.
    pub fn record_stop_and_end_calls(&mut self, stop: Stop, reason: Option<&str>) {
        if stop == Stop::Finished {
            self.calls.end_all();
        }
        self.record_stop(stop, reason);
    }

    /// Forgets a normal stop, because the model has continued after it.
    #[inline]
    pub fn resume(&mut self) {
        if matches!(self.stop, Some(Stop::Finished | Stop::Unknown(_))) {
            self.stop = None;
            self.reason = None;
        }
    }

    /// Records an error. The first error is kept, except that the provider's own error replaces
    /// [`UNREADABLE`], which is less informative.
    pub fn fail(&mut self, code: &str, message: impl Into<String>) {
        let takes_priority = match &self.error {
            Some(earlier) => earlier.code == UNREADABLE && code != UNREADABLE,
            None => true,
        };
        if takes_priority {
            self.error = Some(ProviderError::new(code, message));
        }
    }

    /// Records a provider's error, in any of the shapes that providers use. Returns false, and
    /// records nothing, if `error` is absent or empty.
    #[inline]
    pub fn fail_if_error(&mut self, error: Json<'_>) -> bool {
        let Some(whole) = error.instance else { return false };
        if !error.has_content() {
            return false;
        }
        let [code, status, kind, message, capitalised, detail] =
            error.fields(["code", "status", "type", "message", "Message", "detail"]);
        let code = code.str().or(status.str()).or(code.number()).or(kind.str()).or(status.number());
        let message = match error.str().or(message.or(capitalised).or(detail).str()) {
            Some(text) => text.to_owned(),
            None => whole.to_string(),
        };
        self.fail(code.unwrap_or("error"), message);
        self.update_blocks(|blocks| blocks.keep_error(error));
        true
    }

    /// Records whether an event had an answer under the key `name`. The response is reported as
    /// empty only if none of its events had one.
    #[inline]
    pub fn note_answer(&mut self, answer: Json<'_>, name: &'static str) {
        self.has_answer |= answer.exists();
        self.missing_part = if self.has_answer { None } else { Some(name) };
    }

    /// Builds the reply, and takes its parts out of the draft.
    pub(crate) fn finish(&mut self) -> Reply {
        self.join_messages();
        self.adopt_missing_calls();
        let has_only_reasoning =
            self.has_reasoning && self.calls.is_empty() && self.text.trim_ascii_start().is_empty();
        let tool_calls = match self.calls.finish() {
            Ok(tool_calls) => tool_calls,
            Err(cause) => {
                self.fail_to_assemble(cause);
                Vec::new()
            }
        };
        let stop = self.take_stop();
        Reply {
            text: std::mem::take(&mut self.text),
            tool_calls,
            stop,
            reason: self.reason.take(),
            usage: self.tokens.to_usage(),
            has_only_reasoning,
        }
    }

    /// Decides how the turn ended. An error outranks a refusal, which outranks any other stop.
    fn take_stop(&mut self) -> Stop {
        if let Some(error) = self.error.take() {
            let all_reasons = self.all_reasons.unwrap_or(Vec::new)();
            if !all_reasons.iter().any(|reasons| reasons.is_block(&error)) {
                return Stop::Error(error);
            }
            return Stop::Refused(Refusal {
                message: Some(error.message),
                category: Some(error.code),
                blocked: true,
            });
        }
        let mut stop = self.stop.take().unwrap_or_else(|| self.stop_without_reason());
        if !self.refusal.is_empty() && !matches!(stop, Stop::Error(_)) {
            return Stop::Refused(Refusal::new(std::mem::take(&mut self.refusal)));
        }
        if let Stop::Refused(Refusal { message: message @ None, .. }) = &mut stop
            && self.text_explains_refusal
            && !self.text.trim().is_empty()
        {
            *message = Some(self.text.clone());
        }
        stop
    }

    /// Infers how the turn ended, for a response that gave no stop reason.
    fn stop_without_reason(&self) -> Stop {
        if !self.has_ended {
            return Stop::Truncated;
        }
        match self.missing_part {
            Some(part) => Stop::Error(ProviderError::empty(format!("the response has no {part}"))),
            None => Stop::Unknown(String::new()),
        }
    }
}
