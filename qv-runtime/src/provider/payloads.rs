//! Parses the JSON payloads of a response, and hands each event to the provider's module.
//!
//! This module also handles what is the same in every format: error events, `[DONE]`, a connection
//! that closes inside a payload, and a response that is not in the expected format.

use qv_core::json::{Instance, Reader, Spare};
use qv_core::text::{cut, excerpt};
use qv_core::{IssueType, Limits};

use super::api::Api;
use crate::protocol::read::Blocks;
use crate::protocol::read::cut_error::is_start_of_an_error;
use crate::protocol::read::draft::{Draft, UNREADABLE};
use crate::protocol::read::frames::Frame;
use crate::protocol::read::json::Json;
use crate::protocol::reply::{ProviderError, Reply, Stop};
use crate::protocol::{Protocol, Stream};

/// The data of the last event in a [`Stream::EventsThenDone`].
const DONE: &[u8] = b"[DONE]";

/// The levels of nesting that are allowed for the provider's envelope. It surrounds arguments that
/// may themselves be at the limit.
const ENVELOPE_NESTING: usize = 16;

/// The number of bytes of invalid text from which an error's excerpt is made.
const EXCERPT_BYTES: usize = 200;

/// Reads the payloads of one response into a draft.
pub struct Payloads {
    pub protocol: &'static Protocol,
    pub limits: Limits,
    pub draft: Draft,
    /// The buffers of the last payload's tape, for the next payload to reuse.
    spare: Spare,
    /// The number of payloads that have been read.
    count: usize,
    /// Whether the response ends inside a payload.
    is_truncated: bool,
    /// Whether any payload was an event of a stream.
    pub has_events: bool,
    /// Whether any payload was in the expected format, or was an error.
    is_recognised: bool,
    /// An excerpt of the first payload that was not recognised.
    first_unrecognised: Option<String>,
}

/// What the framing around a payload says about it.
#[derive(Clone, Copy, Default)]
pub struct Framing {
    /// Whether the payload is the data of an event named `error`.
    pub is_error: bool,
    /// Whether the connection closed inside the payload or right after it.
    pub may_be_truncated: bool,
}

impl Payloads {
    #[inline]
    pub fn new(api: Api) -> Self {
        let mut limits = Limits::default();
        limits.nesting += ENVELOPE_NESTING;
        Payloads {
            protocol: api.protocol(),
            limits,
            draft: Draft::new(Api::all_reasons),
            spare: Spare::default(),
            count: 0,
            is_truncated: false,
            has_events: false,
            is_recognised: false,
            first_unrecognised: None,
        }
    }

    /// Creates payloads whose draft also keeps the turn as the provider wrote it.
    pub fn with_blocks(api: Api) -> Self {
        let mut payloads = Payloads::new(api);
        payloads.draft.blocks = Some(Box::default());
        payloads
    }

    /// Reads a frame. Returns false for a line that is not a payload by itself.
    pub fn read_frame(&mut self, frame: Frame<'_>) -> bool {
        match frame {
            Frame::Event { data, is_error } => {
                self.has_events = true;
                self.read_text(data, Framing { is_error, may_be_truncated: false });
                true
            }
            Frame::Line(line) => self.read_if_json(line),
        }
    }

    /// Reads `text` if it is exactly one JSON object or array, and returns whether it was.
    pub fn read_if_json(&mut self, text: &[u8]) -> bool {
        if !matches!(text.trim_ascii(), [b'{', .., b'}'] | [b'[', .., b']']) {
            return false;
        }
        let limits = self.limits;
        let mut reader = Reader::new(text, &limits);
        let Some(tape) = reader.unchecked_tape(std::mem::take(&mut self.spare)) else {
            return false;
        };
        let is_one_value = reader.rest().trim_ascii_start().is_empty();
        if is_one_value {
            self.read_payload(tape.root(), Framing::default());
        }
        self.spare = tape.into_spare();
        is_one_value
    }

    /// Reads text that holds any number of JSON values, which `[DONE]` may follow.
    pub fn read_text(&mut self, text: &[u8], framing: Framing) {
        let text = text.trim_ascii();
        if framing.is_error && !text.starts_with(b"{") {
            if text.is_empty() {
                self.draft.fail("error", "the stream reported an error");
            } else {
                self.draft.fail("error", String::from_utf8_lossy(text));
            }
            return;
        }
        let before_done = text.strip_suffix(DONE);
        if before_done.is_none() && self.is_start_of_done(text) {
            return;
        }
        let limits = self.limits;
        let mut reader = Reader::new(before_done.unwrap_or(text), &limits);
        let mut last_payload = text;
        while !reader.rest().trim_ascii_start().is_empty() {
            last_payload = reader.rest();
            if let Some(tape) = reader.unchecked_tape(std::mem::take(&mut self.spare)) {
                self.read_payload(tape.root(), framing);
                self.spare = tape.into_spare();
            }
        }
        if before_done.is_some() && self.protocol.stream == Stream::EventsThenDone {
            self.draft.has_ended = true;
        }
        if reader.sink.is_halted() {
            let violations = reader.sink.finish().unwrap_or_else(|violations| violations);
            let fatal = &violations[0];
            if framing.may_be_truncated && fatal.issue_type == IssueType::Truncated {
                self.read_cut_payload(last_payload, framing);
            } else {
                self.fail_as_invalid(text, &fatal.message);
            }
        }
    }

    /// Records that the connection closed inside this payload, which may be an error or an answer.
    fn read_cut_payload(&mut self, payload: &[u8], framing: Framing) {
        let payload = String::from_utf8_lossy(payload);
        if framing.is_error || is_start_of_an_error(&payload) {
            let start = cut(payload.trim(), EXCERPT_BYTES);
            self.draft.fail(UNREADABLE, format!("the provider's error was cut off: {start}"));
        } else {
            self.mark_truncated();
        }
    }

    /// Returns whether `text` is empty, or is a `[DONE]` that was cut off.
    fn is_start_of_done(&self, text: &[u8]) -> bool {
        // Outside a stream of events, a lone `[` is the start of an array.
        DONE.starts_with(text) && (text != b"[" || self.has_events)
    }

    fn fail_as_invalid(&mut self, text: &[u8], cause: &str) {
        let start = String::from_utf8_lossy(&text[..text.len().min(EXCERPT_BYTES)]);
        // Some servers answer a bad request with a plain sentence.
        if start.starts_with(char::is_alphabetic) {
            self.draft.update_blocks(|blocks| blocks.error_details = start.to_string());
        }
        let start = excerpt(start);
        let message = format!("the response is not JSON or an event stream: {cause}, in: {start}");
        self.draft.fail(UNREADABLE, message);
    }

    /// Records that the response ends inside a payload.
    pub fn mark_truncated(&mut self) {
        self.is_truncated = true;
        // The payload may have held more output, unless the stream's final event came before it.
        if !self.draft.has_ended {
            self.draft.resume();
        }
    }

    fn read_payload(&mut self, payload: Instance<'_>, framing: Framing) {
        self.count += 1;
        let payload = Json { instance: Some(payload) };
        // Without server-sent events, Gemini streams the elements of one array.
        if payload.is_array() {
            for event in payload.items() {
                self.read_event(event, framing);
            }
        } else {
            self.read_event(payload, framing);
        }
    }

    /// Reads a whole body, or one event of a stream.
    fn read_event(&mut self, event: Json<'_>, framing: Framing) {
        let draft = &mut self.draft;
        let mut has_failed = read_error_members(draft, event);
        let is_known = (self.protocol.read)(draft, event);
        if !has_failed {
            let is_itself_an_error = framing.is_error || (!is_known && has_error_message(event));
            if is_itself_an_error {
                has_failed = draft.fail_if_error(event);
            }
        }
        if is_known || has_failed {
            self.is_recognised = true;
        } else if event.has_content() {
            draft.skip_unknown(event);
            if self.first_unrecognised.is_none() {
                self.first_unrecognised = event.instance.map(excerpt);
            }
        }
    }

    /// Takes the reply like [`Payloads::finish`], and the turn as the provider wrote it.
    pub fn finish_with_blocks(&mut self) -> (Reply, Box<Blocks>) {
        let blocks = self.draft.blocks.take().unwrap_or_default();
        (self.finish(), blocks)
    }

    /// Takes the reply. `self` must not be used afterwards; it is borrowed only because it is too
    /// large to move cheaply.
    pub fn finish(&mut self) -> Reply {
        // A body has no final event. It is complete if it is all that the response holds.
        let is_whole_body =
            self.draft.is_body && self.count == 1 && !self.has_events && !self.is_truncated;
        self.draft.has_ended |= is_whole_body;
        let mut reply = self.draft.finish();
        if self.is_recognised {
            return reply;
        }
        if let Some(payload) = &self.first_unrecognised {
            let message = format!("this is not a response of {}: {payload}", self.protocol.name);
            reply.stop = Stop::Error(ProviderError::new(UNREADABLE, message));
        } else if !self.is_truncated && !matches!(reply.stop, Stop::Error(_)) {
            reply.stop = Stop::Error(ProviderError::empty("the response is empty"));
        }
        reply
    }
}

/// Records the errors among an event's members, and returns whether there were any.
#[inline]
fn read_error_members(draft: &mut Draft, event: Json<'_>) -> bool {
    let mut has_failed = false;
    let Some(object) = event.instance else { return false };
    for member in object.member_values() {
        let key = member.key_bytes();
        let value = Json::non_null(member);
        if key == b"error" {
            // With `"error": true`, the details are in the event's other members.
            let error = if value.is_true() { event } else { value };
            has_failed |= draft.fail_if_error(error);
        } else if key.starts_with(b"x_") {
            // Groq puts its errors under a key of its own.
            has_failed |= draft.fail_if_error(value.get("error"));
        }
    }
    has_failed
}

/// Returns whether an event has a message such as a bare error has: `{"message": "Forbidden"}`.
fn has_error_message(event: Json<'_>) -> bool {
    // Mistral's message may be an object.
    if event.get("object").text() == "error" {
        return true;
    }
    let messages = event.fields(["message", "Message", "detail"]);
    messages.iter().any(|message| message.str().is_some() || message.is_array())
}
