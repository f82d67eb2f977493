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
use crate::protocol::read::frames::{Frame, Frames};
use crate::protocol::reply::Reply;

/// The number of bytes that are read between two checks of the size limit.
const PIECE_BYTES: usize = 1 << 20;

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
    has_begun: bool,
    /// Whether reading has stopped, because the response is too long or its framing is corrupt.
    has_given_up: bool,
    payloads: Payloads,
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
            has_begun: false,
            has_given_up: false,
            payloads,
        }
    }

    /// Reads a chunk, and returns the text that it adds to the answer.
    ///
    /// Pass that text to [`Gate::push`](crate::Gate::push) to check the answer while it streams.
    pub fn push(&mut self, chunk: impl AsRef<[u8]>) -> &str {
        if let Some(new_text) = &mut self.payloads.draft.new_text {
            new_text.clear();
        }
        // The chunk is read in pieces so that the size limit holds however large the chunk is.
        for piece in chunk.as_ref().chunks(PIECE_BYTES) {
            if self.has_given_up {
                break;
            }
            if let Err(cause) = self.read_piece(piece) {
                self.has_given_up = true;
                self.payloads.draft.fail(UNREADABLE, cause);
            }
        }
        self.payloads.draft.new_text.as_deref().unwrap_or_default()
    }

    /// Reads a piece, which must not be empty, and then checks the size limit.
    fn read_piece(&mut self, piece: &[u8]) -> Result<(), String> {
        let payloads = &mut self.payloads;
        if !self.has_begun {
            self.has_begun = true;
            // A binary frame starts with its length, whose first byte is zero. Text never does.
            if piece[0] == 0 && payloads.protocol.stream == Stream::Binary {
                self.binary = Some(BinaryFrames::default());
            }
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
        Ok(())
    }

    /// Ends the response, and returns the reply.
    ///
    /// A stream that breaks off gives a truncated reply. A response that is empty or cannot be read
    /// gives a provider error.
    pub fn finish(self) -> Reply {
        self.into_payloads().finish()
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

/// Reads a complete response into `payloads`.
#[inline]
fn read_all(mut payloads: Payloads, response: &[u8]) -> Payloads {
    // A body does not need to be split into lines first.
    if payloads.read_if_json(response) {
        return payloads;
    }
    let mut reader = ReplyReader::from_payloads(payloads);
    reader.push(response);
    reader.into_payloads()
}

impl Api {
    /// Reads a complete response, whether a body or a stream, and whatever its HTTP status.
    pub fn read(self, response: impl AsRef<[u8]>) -> Reply {
        read_all(Payloads::new(self), response.as_ref()).finish()
    }

    /// Reads a complete response, and returns both the reply and the turn as the provider wrote it,
    /// which a retry sends back.
    pub(crate) fn read_with_blocks(self, response: &[u8]) -> (Reply, Box<Blocks>) {
        let mut payloads = Payloads::new(self);
        payloads.draft.blocks = Some(Box::default());
        let mut payloads = read_all(payloads, response);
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
