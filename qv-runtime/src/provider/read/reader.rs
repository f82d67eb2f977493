//! Reads a provider's body or stream into a reply.

use std::fmt;

use qv_core::Limits;
use qv_core::json::{Node, Reader};

use super::draft::{Draft, Json, Wire};
use super::frames::{Frame, Frames};
use crate::provider::api::Api;
use crate::provider::reply::Reply;

const UNREADABLE: &str = "unreadable_reply";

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
    events: Events,
}

struct Events {
    wire: &'static Wire,
    limits: Limits,
    draft: Draft,
    has_payload: bool,
    is_recognised: bool,
}

impl ReplyReader {
    /// A reader of this API's responses.
    pub fn new(api: Api) -> Self {
        let mut limits = Limits::default();
        // The envelope adds levels around arguments that may be at the limit themselves.
        limits.nesting += 16;
        ReplyReader {
            frames: Frames::default(),
            events: Events {
                wire: api.wire(),
                limits,
                draft: Draft::default(),
                has_payload: false,
                is_recognised: false,
            },
        }
    }

    /// Reads a chunk, and returns the answer text that it adds, to pass to [`Gate::push`](crate::Gate::push).
    pub fn push(&mut self, chunk: impl AsRef<[u8]>) -> &str {
        let (before, most) = (self.events.draft.text.len(), self.events.limits.input_bytes);
        if self.frames.pending().max(before) > most {
            self.events.draft.fail(UNREADABLE, format!("the response is longer than {most} bytes"));
        } else {
            self.frames.push(chunk.as_ref(), &mut |frame| self.events.frame(frame));
        }
        self.events.draft.text.get(before..).unwrap_or_default()
    }

    /// The reply. One that gave no stop reason is truncated; one that cannot be read is a provider error.
    pub fn finish(self) -> Reply {
        let ReplyReader { frames, mut events } = self;
        frames
            .finish(&mut |frame| events.frame(frame))
            .iter()
            .for_each(|open| events.payloads(open, true));
        if events.has_payload && !events.is_recognised {
            events
                .draft
                .fail(UNREADABLE, format!("this is not a response of {}", events.wire.name));
        }
        events.draft.finish()
    }
}

impl Events {
    fn frame(&mut self, frame: Frame<'_>) -> bool {
        match frame {
            Frame::Event(data) => self.payloads(data, false),
            Frame::Line(line) => {
                let limits = self.limits;
                let Ok(node) = Node::parse(line, &limits) else { return false };
                self.payload(&node);
            }
        }
        true
    }

    /// Reads the values in `text`. `may_be_cut` says that the connection closed inside it.
    fn payloads(&mut self, text: &[u8], may_be_cut: bool) {
        let (limits, text) = (self.limits, text.trim_ascii());
        if b"[DONE]".starts_with(text) {
            return;
        }
        let mut reader = Reader::new(text.strip_suffix(b"[DONE]").unwrap_or(text), &limits);
        while !reader.rest().trim_ascii_start().is_empty() {
            reader.node().inspect(|node| self.payload(node));
        }
        match reader.sink.is_halted().then(|| reader.sink.finish().unwrap_or_else(|fatal| fatal)) {
            // Unless a stop reason came before it, the reply is truncated anyway.
            Some(fatal) if may_be_cut && fatal[0].keyword == "truncated" => {}
            Some(fatal) => self.draft.fail(
                UNREADABLE,
                format!("the response is not JSON or an event stream: {}", fatal[0].message),
            ),
            None => {}
        }
    }

    fn payload(&mut self, node: &Node<'_>) {
        self.has_payload = true;
        // Without server-sent events, Gemini streams the elements of one array.
        for event in
            if let Node::Array(events) = node { events } else { std::slice::from_ref(node) }
        {
            let event = Json(Some(event));
            self.is_recognised |=
                self.draft.fail_with(event.get("error")) | (self.wire.read)(&mut self.draft, event);
        }
    }
}

impl Api {
    /// Reads a whole response, body or stream, of any HTTP status.
    pub fn read(self, response: impl AsRef<[u8]>) -> Reply {
        let mut reader = ReplyReader::new(self);
        reader.push(response);
        reader.finish()
    }
}

impl fmt::Debug for ReplyReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplyReader").field("api", &self.events.wire.name).finish_non_exhaustive()
    }
}
