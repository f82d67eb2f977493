//! Splits Amazon's binary event stream into payloads.
//!
//! A frame has the layout below. Its numbers are four bytes long and big-endian. The first three
//! fields are its prelude, and each checksum covers all the bytes before it.
//!
//! ```text
//! | frame length | headers length | checksum | headers | JSON payload | checksum |
//! ```

use qv_core::text::Quoted;
use serde_json::{Value, json};

const NUMBER_BYTES: usize = 4;
const PRELUDE_BYTES: usize = 12;
const CHECKSUM_BYTES: usize = 4;
const MIN_FRAME_BYTES: usize = PRELUDE_BYTES + CHECKSUM_BYTES;

const MALFORMED: &str = "the headers of a frame are malformed";

#[derive(Default)]
pub struct BinaryFrames {
    /// The start of a frame whose end has not arrived yet.
    pending: Vec<u8>,
}

struct FrameHeader<'h> {
    name: &'h [u8],
    value: &'h [u8],
}

impl BinaryFrames {
    /// Returns the number of bytes that are buffered.
    pub fn pending(&self) -> usize {
        self.pending.len()
    }

    /// Calls `emit` with each frame that `chunk` completes, as `{"<event type>": <payload>}`.
    pub fn push(&mut self, chunk: &[u8], emit: &mut dyn FnMut(&[u8])) -> Result<(), &'static str> {
        self.pending.extend_from_slice(chunk);
        let mut rest = &self.pending[..];
        while let Some(prelude) = rest.get(..PRELUDE_BYTES) {
            let lengths = verify_checksum(prelude)?;
            let frame_length = big_endian(&lengths[..NUMBER_BYTES]).max(MIN_FRAME_BYTES);
            let headers_length = big_endian(&lengths[NUMBER_BYTES..]);
            let Some(frame) = rest.get(..frame_length) else { break };
            let content = &verify_checksum(frame)?[PRELUDE_BYTES..];
            let (headers, payload) = content.split_at_checked(headers_length).ok_or(MALFORMED)?;
            emit(&frame_to_json(headers, payload).ok_or(MALFORMED)?);
            rest = &rest[frame.len()..];
        }
        let consumed = self.pending.len() - rest.len();
        self.pending.drain(..consumed);
        Ok(())
    }
}

/// Reads a big-endian number of at most four bytes.
fn big_endian(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// Verifies the checksum at the end of `bytes`, and returns the bytes before it.
fn verify_checksum(bytes: &[u8]) -> Result<&[u8], &'static str> {
    let (content, checksum) = bytes.split_at(bytes.len() - CHECKSUM_BYTES);
    if crc32fast::hash(content).to_be_bytes() == checksum {
        Ok(content)
    } else {
        Err("a frame does not match its checksum")
    }
}

/// Converts an event to `{"<event type>": <payload>}`, and an exception or an error to
/// `{"error": {"code": …, "message": …}}`. Returns `None` if the headers are malformed.
fn frame_to_json(headers: &[u8], payload: &[u8]) -> Option<Vec<u8>> {
    let headers = read_headers(headers)?;
    let header = |name: &str| {
        let found = headers.iter().find(|header| header.name == name.as_bytes())?;
        Some(String::from_utf8_lossy(found.value))
    };
    let payload = if payload.trim_ascii().is_empty() { b"{}" } else { payload };
    if let Some(code) = header(":exception-type").or(header(":error-code")) {
        let text = str::from_utf8(payload).unwrap_or_default();
        let body: Value = serde_json::from_str(text).unwrap_or_default();
        let in_body = body["message"].as_str().or(body["Message"].as_str()).map(Into::into);
        let message = header(":error-message")
            .or(in_body)
            .unwrap_or_else(|| String::from_utf8_lossy(payload));
        let error = json!({ "error": { "code": code, "message": message } });
        return Some(error.to_string().into_bytes());
    }
    let event_type = header(":event-type")?;
    let opening = format!("{{{}:", Quoted(&event_type));
    Some([opening.as_bytes(), payload, b"}"].concat())
}

/// Parses the headers of a frame. Each consists of one byte for the length of its name, the name,
/// one byte for the type of its value, and the value.
fn read_headers(mut rest: &[u8]) -> Option<Vec<FrameHeader<'_>>> {
    let mut headers = Vec::new();
    while let Some(&name_length) = rest.split_off_first() {
        let name = rest.split_off(..usize::from(name_length))?;
        let value_type = rest.split_off_first()?;
        let value_length = match value_type {
            0 | 1 => 0,                                // true, false
            2 => 1,                                    // byte
            3 => 2,                                    // short
            4 => 4,                                    // integer
            5 | 8 => 8,                                // long, timestamp
            6 | 7 => big_endian(rest.split_off(..2)?), // byte array, string
            9 => 16,                                   // UUID
            _ => return None,
        };
        let value = rest.split_off(..value_length)?;
        headers.push(FrameHeader { name, value });
    }
    Some(headers)
}
