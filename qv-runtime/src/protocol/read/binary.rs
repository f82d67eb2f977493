//! Splits Amazon's binary event stream into payloads.
//!
//! A frame is its length, the length of its headers and a checksum of those two; then the headers,
//! a JSON payload, and a checksum of all before it. Numbers are four bytes, big-endian.

use qv_core::text::Quoted;

const PRELUDE: usize = 12;
const CHECKSUM: usize = 4;

#[derive(Default)]
pub struct BinaryFrames {
    /// The start of a frame.
    pending: Vec<u8>,
}

impl BinaryFrames {
    pub fn pending(&self) -> usize {
        self.pending.len()
    }

    /// Calls `emit` with each frame as the JSON `{"<event type>": <payload>}`.
    pub fn push(&mut self, chunk: &[u8], emit: &mut dyn FnMut(&[u8])) -> Result<(), &'static str> {
        self.pending.extend_from_slice(chunk);
        let mut rest = &self.pending[..];
        while let Some(prelude) = rest.get(..PRELUDE) {
            let length = number(checked(prelude)?);
            let Some(frame) = rest.get(..length.max(PRELUDE + CHECKSUM)) else { break };
            let (headers, payload) = checked(frame)?[PRELUDE..]
                .split_at_checked(number(&frame[4..]))
                .ok_or(MALFORMED)?;
            emit(&as_json(headers, payload).ok_or(MALFORMED)?);
            rest = &rest[frame.len()..];
        }
        self.pending.drain(..self.pending.len() - rest.len());
        Ok(())
    }
}

const MALFORMED: &str = "the headers of a frame are malformed";

fn number(bytes: &[u8]) -> usize {
    bytes.iter().take(4).fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// The bytes before their checksum.
fn checked(bytes: &[u8]) -> Result<&[u8], &'static str> {
    let (content, checksum) = bytes.split_at(bytes.len() - CHECKSUM);
    if crc32fast::hash(content).to_be_bytes() == checksum {
        Ok(content)
    } else {
        Err("a frame does not match its checksum")
    }
}

fn as_json(headers: &[u8], payload: &[u8]) -> Option<Vec<u8>> {
    let headers = read_headers(headers)?;
    let header = |wanted: &str| {
        headers
            .iter()
            .find(|(name, _)| *name == wanted.as_bytes())
            .map(|(_, value)| String::from_utf8_lossy(value))
    };
    let payload = if payload.trim_ascii().is_empty() { b"{}" } else { payload };
    if let Some(code) = header(":exception-type").or(header(":error-code")) {
        let body: serde_json::Value = serde_json::from_slice(payload).unwrap_or_default();
        let own = body["message"].as_str().or(body["Message"].as_str()).map(Into::into);
        let message =
            header(":error-message").or(own).unwrap_or_else(|| String::from_utf8_lossy(payload));
        return Some(
            serde_json::json!({ "error": { "code": code, "message": message } })
                .to_string()
                .into_bytes(),
        );
    }
    Some([format!("{{{}:", Quoted(&header(":event-type")?)).as_bytes(), payload, b"}"].concat())
}

/// Each header is the length of its name, the name, a byte for its type, and its value.
fn read_headers(mut rest: &[u8]) -> Option<Vec<(&[u8], &[u8])>> {
    let mut headers = Vec::new();
    while let Some(&length) = rest.split_off_first() {
        let name = rest.split_off(..usize::from(length))?;
        let length = match rest.split_off_first()? {
            0 | 1 => 0,
            2 => 1,
            3 => 2,
            4 => 4,
            5 | 8 => 8,
            6 | 7 => number(rest.split_off(..2)?),
            9 => 16,
            _ => return None,
        };
        headers.push((name, rest.split_off(..length)?));
    }
    Some(headers)
}
