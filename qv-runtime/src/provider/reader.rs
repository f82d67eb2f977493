//! Reads a provider's body or stream into a reply.

use std::fmt;

use qv_core::json::{Instance, Reader, Spare};
use qv_core::text::excerpt;
use qv_core::{IssueType, Limits};

use super::api::Api;
use crate::protocol::read::Blocks;
use crate::protocol::read::binary::BinaryFrames;
use crate::protocol::read::draft::{Draft, UNREADABLE};
use crate::protocol::read::frames::{Frame, Frames};
use crate::protocol::read::json::Json;
use crate::protocol::reply::{ProviderError, Reply, Stop};
use crate::protocol::{Protocol, Stream};

/// Reads a provider's response in chunks that may be split anywhere. A body and a stream are told
/// apart by their content.
///
/// ```
/// # use qv_runtime::{Api, ReplyReader, Stop};
/// let mut reader = ReplyReader::new(Api::OpenAiChat);
/// let text = reader.push("data: {\"choices\":[{\"delta\":{\"content\":\"[1]\"}}]}\n\n");
/// assert_eq!(text, "[1]");
/// assert_eq!(reader.finish().stop, Stop::Truncated);
/// ```
pub struct ReplyReader {
    frames: Frames,
    /// In place of those, for a stream in Amazon's binary format.
    binary: Option<BinaryFrames>,
    has_begun: bool,
    /// Whether nothing more is read, because the response is too long or its framing is lost.
    has_given_up: bool,
    payloads: Payloads,
}

/// Hands each payload to the provider's module.
struct Payloads {
    protocol: &'static Protocol,
    limits: Limits,
    draft: Draft,
    spare: Spare,
    count: usize,
    /// Whether the response ends inside one.
    is_cut: bool,
    /// Whether any was an event of a stream.
    has_events: bool,
    is_recognised: bool,
    /// The start of the first that is not of this format.
    stranger: Option<String>,
}

/// How a payload came.
#[derive(Clone, Copy, Default)]
struct Framing {
    is_error: bool,
    /// The connection closed inside it or right after it.
    may_be_cut: bool,
}

impl ReplyReader {
    /// A reader of this API's responses.
    pub fn new(api: Api) -> Self {
        let mut payloads = Payloads::new(api);
        payloads.draft.fresh = Some(String::new());
        ReplyReader::with(payloads)
    }

    fn with(payloads: Payloads) -> Self {
        ReplyReader {
            frames: Frames::default(),
            binary: None,
            has_begun: false,
            has_given_up: false,
            payloads,
        }
    }

    /// Reads a chunk, and returns the answer text that it adds, to pass to [`Gate::push`](crate::Gate::push).
    pub fn push(&mut self, chunk: impl AsRef<[u8]>) -> &str {
        self.payloads.draft.fresh.iter_mut().for_each(String::clear);
        // In pieces, so that the limit holds however large the chunk is.
        for piece in chunk.as_ref().chunks(1 << 20) {
            if !self.has_given_up
                && let Err(cause) = self.read(piece)
            {
                self.has_given_up = true;
                self.payloads.draft.fail(UNREADABLE, cause);
            }
        }
        self.payloads.draft.fresh.as_deref().unwrap_or_default()
    }

    fn read(&mut self, piece: &[u8]) -> Result<(), String> {
        let payloads = &mut self.payloads;
        // A frame starts with its length, whose first byte is zero. No text starts so.
        if !std::mem::replace(&mut self.has_begun, true)
            && piece[0] == 0
            && payloads.protocol.stream == Stream::Binary
        {
            self.binary = Some(BinaryFrames::default());
        }
        match &mut self.binary {
            Some(binary) => binary
                .push(piece, &mut |data| _ = payloads.frame(Frame::Event { data, is_error: false }))
                .map_err(|cause| format!("the response is not an event stream: {cause}"))?,
            None => self.frames.push(piece, &mut |frame| payloads.frame(frame)),
        }
        let pending = self.frames.pending() + self.binary.as_ref().map_or(0, BinaryFrames::pending);
        let most = payloads.limits.input_bytes;
        if pending.max(payloads.draft.size()) > most {
            Err(format!("the response is longer than {most} bytes"))
        } else {
            Ok(())
        }
    }

    /// The reply. A stream that just stops is truncated; a response that is empty or cannot be read
    /// is a provider error.
    pub fn finish(self) -> Reply {
        self.into_payloads().finish()
    }

    /// Reads what is left open.
    fn into_payloads(self) -> Payloads {
        let ReplyReader { mut frames, binary, has_given_up, mut payloads, .. } = self;
        if !has_given_up {
            frames.finish(&mut |frame| payloads.frame(frame));
            payloads.has_events |= !frames.data.is_empty();
            payloads.read(&frames.data, Framing { is_error: frames.is_error, may_be_cut: true });
            payloads.read(&frames.bare, Framing { is_error: false, may_be_cut: true });
        }
        if binary.is_some_and(|binary| binary.pending() > 0) {
            payloads.cut();
        }
        payloads
    }
}

impl Payloads {
    fn new(api: Api) -> Self {
        let mut limits = Limits::default();
        // The envelope adds levels around arguments that may be at the limit themselves.
        limits.nesting += 16;
        Payloads {
            protocol: api.protocol(),
            limits,
            draft: Draft::new(Api::all_reasons),
            spare: Spare::default(),
            count: 0,
            is_cut: false,
            has_events: false,
            is_recognised: false,
            stranger: None,
        }
    }

    #[inline]
    fn read_all(mut self, response: &[u8]) -> Self {
        // A body need not be split into lines first.
        if self.read_if_json(response) {
            return self;
        }
        let mut reader = ReplyReader::with(self);
        reader.push(response);
        reader.into_payloads()
    }

    fn frame(&mut self, frame: Frame<'_>) -> bool {
        match frame {
            Frame::Event { data, is_error } => {
                self.has_events = true;
                self.read(data, Framing { is_error, may_be_cut: false });
                true
            }
            Frame::Line(line) => self.read_if_json(line),
        }
    }

    /// Reads text that is one JSON object or array, and returns whether it is.
    fn read_if_json(&mut self, text: &[u8]) -> bool {
        if !matches!(text.trim_ascii(), [b'{', .., b'}'] | [b'[', .., b']']) {
            return false;
        }
        let limits = self.limits;
        let mut reader = Reader::new(text, &limits);
        let Some(tape) = reader.unchecked_tape(std::mem::take(&mut self.spare)) else {
            return false;
        };
        let is_all = reader.rest().trim_ascii_start().is_empty();
        if is_all {
            self.payload(tape.root(), false);
        }
        self.spare = tape.into_spare();
        is_all
    }

    /// Reads the values in `text`.
    fn read(&mut self, text: &[u8], framing: Framing) {
        let text = text.trim_ascii();
        if framing.is_error && !text.starts_with(b"{") {
            let message = if text.is_empty() {
                "the stream reported an error".into()
            } else {
                String::from_utf8_lossy(text)
            };
            return self.draft.fail("error", message);
        }
        let before_done = text.strip_suffix(b"[DONE]");
        if before_done.is_none() && b"[DONE]".starts_with(text) && (text != b"[" || self.has_events)
        {
            return;
        }
        let limits = self.limits;
        let mut reader = Reader::new(before_done.unwrap_or(text), &limits);
        while !reader.rest().trim_ascii_start().is_empty() {
            if let Some(tape) = reader.unchecked_tape(std::mem::take(&mut self.spare)) {
                self.payload(tape.root(), framing.is_error);
                self.spare = tape.into_spare();
            }
        }
        self.draft.has_ended |=
            before_done.is_some() && self.protocol.stream == Stream::EventsThenDone;
        if reader.sink.is_halted() {
            let fatal = &reader.sink.finish().unwrap_or_else(|fatal| fatal)[0];
            if framing.may_be_cut && fatal.issue_type == IssueType::Truncated {
                return self.cut();
            }
            let start = excerpt(String::from_utf8_lossy(&text[..text.len().min(200)]));
            self.draft.fail(
                UNREADABLE,
                format!(
                    "the response is not JSON or an event stream: {}, in: {start}",
                    fatal.message
                ),
            );
        }
    }

    /// A payload was cut. It may have held more output, unless the end mark came before it.
    fn cut(&mut self) {
        self.is_cut = true;
        if !self.draft.has_ended {
            self.draft.resume();
        }
    }

    fn payload(&mut self, payload: Instance<'_>, is_error: bool) {
        self.count += 1;
        let payload = Json(Some(payload));
        // Without server-sent events, Gemini streams the elements of one array.
        if payload.is_array() {
            payload.items().for_each(|event| self.event(event, is_error));
        } else {
            self.event(payload, is_error);
        }
    }

    fn event(&mut self, event: Json<'_>, is_error: bool) {
        let draft = &mut self.draft;
        let mut has_failed = false;
        for (key, value) in event.members() {
            // Groq has its errors under a key of its own.
            has_failed |= match key {
                "error" if value.is_true() => draft.fail_with(event),
                "error" => draft.fail_with(value),
                _ => key.starts_with("x_") && draft.fail_with(value.get("error")),
            };
        }
        let is_known = (self.protocol.read)(draft, event);
        let is_bare_error = || {
            event
                .fields(["message", "Message", "detail"])
                .iter()
                .any(|text| text.str().is_some() || text.is_array())
        };
        if !has_failed && (is_error || (!is_known && is_bare_error())) {
            has_failed = draft.fail_with(event);
        }
        if is_known || has_failed {
            self.is_recognised = true;
        } else if event.is_something() {
            draft.pass_unknown(event);
            self.stranger = self.stranger.take().or(event.0.map(excerpt));
        }
    }

    fn finish(mut self) -> Reply {
        self.draft.has_ended |=
            self.draft.is_body && self.count == 1 && !self.has_events && !self.is_cut;
        let mut reply = self.draft.finish();
        match self.stranger {
            _ if self.is_recognised => {}
            Some(stranger) => {
                let message =
                    format!("this is not a response of {}: {stranger}", self.protocol.name);
                reply.stop = Stop::Error(ProviderError::new(UNREADABLE, message));
            }
            None if self.is_cut || matches!(reply.stop, Stop::Error(_)) => {}
            None => reply.stop = Stop::Error(ProviderError::empty("the response is empty")),
        }
        reply
    }
}

impl Api {
    /// Reads a whole response, body or stream, of any HTTP status.
    pub fn read(self, response: impl AsRef<[u8]>) -> Reply {
        Payloads::new(self).read_all(response.as_ref()).finish()
    }

    /// As [`Api::read`], and also gives the turn as the provider wrote it, for a retry.
    pub(crate) fn read_with_blocks(self, response: &[u8]) -> (Reply, Box<Blocks>) {
        let mut payloads = Payloads::new(self);
        payloads.draft.blocks = Some(Box::default());
        let mut payloads = payloads.read_all(response);
        let blocks = payloads.draft.blocks.take().unwrap_or_default();
        (payloads.finish(), blocks)
    }
}

impl fmt::Debug for ReplyReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplyReader")
            .field("api", &self.payloads.protocol.name)
            .finish_non_exhaustive()
    }
}
