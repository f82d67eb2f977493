//! Reads a provider's response, whether a body or a stream, into a reply.
//!
//! This module splits the bytes into frames, and `payloads` reads what the frames hold.

use std::fmt;

use super::api::Api;
use super::payloads::{Framing, Payloads};
use crate::protocol::Stream;
use crate::protocol::read::Blocks;
use crate::protocol::read::binary::BinaryFrames;
use crate::protocol::read::draft::UNREADABLE;
use crate::protocol::read::follower::{Change, Follower};
use crate::protocol::read::frames::{Frame, Frames};
use crate::protocol::reply::Reply;

/// The number of bytes that are read between two checks of the size limit.
const PIECE_BYTES: usize = 1 << 20;

/// How many times longer than the size limit a stream may be, if its blocks are kept. They also
/// hold the reasoning, which the size limit does not count.
const STREAM_OVERHEAD: usize = 16;

/// Reads a provider's response in chunks, which may be split anywhere.
///
/// The response may be a body or a stream. The reader detects which from the content.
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
    /// Replaces `frames` if the response turns out to be Amazon's binary event stream.
    binary: Option<BinaryFrames>,
    /// How many bytes have been read.
    received: usize,
    /// Whether reading has stopped, because the response is too long or its framing is corrupt.
    has_given_up: bool,
    payloads: Payloads,
    /// Follows the arguments of the tool that [`ReplyReader::tool`] names.
    arguments: Option<Follower>,
    /// Whether the provider has replaced those arguments, so that no later fragment continues them.
    has_lost_arguments: bool,
}

impl ReplyReader {
    /// Creates a reader for one response of this API.
    pub fn new(api: Api) -> Self {
        let mut payloads = Payloads::new(api);
        payloads.draft.new_text = Some(String::new());
        ReplyReader::from_payloads(payloads)
    }

    fn from_payloads(payloads: Payloads) -> Self {
        ReplyReader {
            frames: Frames::default(),
            binary: None,
            received: 0,
            has_given_up: false,
            payloads,
            arguments: None,
            has_lost_arguments: false,
        }
    }

    /// Creates a reader that also keeps the turn as the provider wrote it.
    pub(crate) fn with_blocks(api: Api) -> Self {
        ReplyReader::from_payloads(Payloads::with_blocks(api))
    }

    /// Makes [`push`](ReplyReader::push) return the fragments of the arguments of the first call of
    /// this tool, instead of the text.
    ///
    /// ```
    /// # use qv_runtime::{Api, ReplyReader};
    /// let mut reader = ReplyReader::new(Api::OpenAiChat).tool("add");
    /// let call = r#"{"index":0,"function":{"name":"add","arguments":"{\"a\":"}}"#;
    /// let delta = format!(r#"{{"tool_calls":[{call}]}}"#);
    /// let event = format!("data: {{\"choices\":[{{\"delta\":{delta}}}]}}\n\n");
    /// assert_eq!(reader.push(event), r#"{"a":"#);
    /// ```
    #[must_use]
    pub fn tool(mut self, name: impl Into<String>) -> Self {
        self.payloads.draft.new_text = None;
        self.arguments = Some(Follower::new(Some(name.into())));
        self
    }

    /// Reads a chunk, and returns the text that it adds to the answer.
    ///
    /// Pass that text to [`Gate::push`](crate::Gate::push) to check the answer while it streams.
    pub fn push(&mut self, chunk: impl AsRef<[u8]>) -> &str {
        if let Some(new_text) = &mut self.payloads.draft.new_text {
            new_text.clear();
        }
        self.read_chunk(chunk.as_ref());
        let draft = &mut self.payloads.draft;
        if let Some(arguments) = &mut self.arguments
            && !self.has_lost_arguments
        {
            match arguments.catch_up(draft) {
                Change::Grown(fragment) => return fragment,
                Change::Replaced(_) => self.has_lost_arguments = true,
            }
        }
        draft.new_text.as_deref().unwrap_or_default()
    }

    /// Reads a chunk, and returns how the output that `follower` follows has changed.
    pub(crate) fn follow<'f>(&mut self, chunk: &[u8], follower: &'f mut Follower) -> Change<'f> {
        self.read_chunk(chunk);
        follower.catch_up(&mut self.payloads.draft)
    }

    fn read_chunk(&mut self, chunk: &[u8]) {
        // The chunk is read in pieces so that the size limit holds however large the chunk is.
        for piece in chunk.chunks(PIECE_BYTES) {
            if self.has_given_up {
                break;
            }
            if let Err(cause) = self.read_piece(piece) {
                self.has_given_up = true;
                self.payloads.draft.fail(UNREADABLE, cause);
            }
        }
    }

    /// Reads a piece, which must not be empty, and then checks the size limit.
    fn read_piece(&mut self, piece: &[u8]) -> Result<(), String> {
        let payloads = &mut self.payloads;
        // A binary frame starts with its length, whose first byte is zero. Text never does.
        if self.received == 0 && piece[0] == 0 && payloads.protocol.stream == Stream::Binary {
            self.binary = Some(BinaryFrames::default());
        }
        if let Some(binary) = &mut self.binary {
            let mut read_event = |data: &[u8]| {
                payloads.read_frame(Frame::Event { data, is_error: false });
            };
            binary
                .push(piece, &mut read_event)
                .map_err(|cause| format!("the response is not an event stream: {cause}"))?;
        } else {
            self.frames.push(piece, &mut |frame| payloads.read_frame(frame));
        }
        let pending = self.frames.pending() + self.binary.as_ref().map_or(0, BinaryFrames::pending);
        let limit = payloads.limits.input_bytes;
        if pending.max(payloads.draft.size()) > limit {
            return Err(format!("the response is longer than {limit} bytes"));
        }
        self.received += piece.len();
        let stream_limit = limit.saturating_mul(STREAM_OVERHEAD);
        if payloads.draft.blocks.is_some() && self.received > stream_limit {
            return Err(format!("the stream is longer than {stream_limit} bytes"));
        }
        Ok(())
    }

    /// Ends the response, and returns the reply.
    ///
    /// A stream that breaks off gives a truncated reply. A response that is empty or cannot be read
    /// gives a provider error.
    pub fn finish(self) -> Reply {
        self.into_payloads().finish()
    }

    /// Ends the response of a reader that keeps blocks.
    pub(crate) fn finish_with_blocks(self) -> (Reply, Box<Blocks>) {
        self.into_payloads().finish_with_blocks()
    }

    /// Reads whatever is still buffered at the end of the response.
    fn into_payloads(self) -> Payloads {
        let ReplyReader { mut frames, binary, has_given_up, mut payloads, .. } = self;
        if !has_given_up {
            frames.finish(&mut |frame| payloads.read_frame(frame));
            payloads.has_events |= !frames.data.is_empty();
            let framing = Framing { is_error: frames.is_error, may_be_truncated: true };
            payloads.read_text(&frames.data, framing);
            payloads.read_text(&frames.unframed, Framing { is_error: false, ..framing });
        }
        if binary.is_some_and(|binary| binary.pending() > 0) {
            payloads.mark_truncated();
        }
        payloads
    }
}

/// Reads a complete response into `payloads`, and then calls `finish`.
#[inline]
fn read_all<R>(mut payloads: Payloads, response: &[u8], finish: fn(&mut Payloads) -> R) -> R {
    // A body does not need to be split into lines first.
    if payloads.read_if_json(response) {
        return finish(&mut payloads);
    }
    let mut reader = ReplyReader::from_payloads(payloads);
    reader.push(response);
    finish(&mut reader.into_payloads())
}

impl Api {
    /// Reads a complete response, whether a body or a stream, and whatever its HTTP status.
    pub fn read(self, response: impl AsRef<[u8]>) -> Reply {
        read_all(Payloads::new(self), response.as_ref(), Payloads::finish)
    }

    /// Reads a complete response, and returns both the reply and the turn as the provider wrote it,
    /// which a retry sends back.
    pub(crate) fn read_with_blocks(self, response: &[u8]) -> (Reply, Box<Blocks>) {
        read_all(Payloads::with_blocks(self), response, Payloads::finish_with_blocks)
    }
}

impl fmt::Debug for ReplyReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplyReader")
            .field("api", &self.payloads.protocol.name)
            .finish_non_exhaustive()
    }
}
