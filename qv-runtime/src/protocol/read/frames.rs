//! Splits text into JSON payloads, be they server-sent events, JSON Lines or one body.

use qv_core::json::BYTE_ORDER_MARK;

pub enum Frame<'f> {
    /// The data of an event, and whether the event is named `error`.
    Event { data: &'f [u8], is_error: bool },
    /// A line outside any event, which is a payload if it is JSON as it stands.
    Line(&'f [u8]),
}

/// Takes a frame, and returns whether it could.
pub type Emit<'e> = &'e mut dyn FnMut(Frame<'_>) -> bool;

#[derive(Default)]
pub struct Frames {
    /// The start of a line that the last chunk cut.
    line: Vec<u8>,
    /// The data of the open event.
    pub data: Vec<u8>,
    pub is_error: bool,
    /// Lines outside any event that are no payload alone: a body, or an error in mid-stream.
    pub bare: Vec<u8>,
    after_return: bool,
    has_begun: bool,
}

impl Frames {
    /// The bytes that are held.
    pub fn pending(&self) -> usize {
        self.line.len() + self.data.len() + self.bare.len()
    }

    pub fn push(&mut self, mut chunk: &[u8], emit: Emit<'_>) {
        if !chunk.is_empty() && std::mem::take(&mut self.after_return) {
            chunk = chunk.strip_prefix(b"\n").unwrap_or(chunk);
        }
        while let Some(end) = memchr::memchr2(b'\n', b'\r', chunk) {
            let (line, rest) = chunk.split_at(end);
            self.after_return = rest == b"\r";
            chunk = rest.strip_prefix(b"\r\n").unwrap_or(&rest[1..]);
            // Nearly every event is one line of data, which can be read where it lies.
            if let (Some(data), Some(after)) =
                (line.strip_prefix(b"data:"), chunk.strip_prefix(b"\n"))
                && self.line.is_empty()
                && self.data.is_empty()
            {
                self.has_begun = true;
                emit(Frame::Event { data, is_error: std::mem::take(&mut self.is_error) });
                chunk = after;
            } else if self.line.is_empty() {
                self.take_line(line, emit);
            } else {
                self.line.extend_from_slice(line);
                self.end_line(emit);
            }
        }
        self.line.extend_from_slice(chunk);
    }

    fn end_line(&mut self, emit: Emit<'_>) {
        let mut line = std::mem::take(&mut self.line);
        self.take_line(&line, emit);
        line.clear();
        self.line = line;
    }

    fn take_line(&mut self, mut line: &[u8], emit: Emit<'_>) {
        if !std::mem::replace(&mut self.has_begun, true) {
            line = line.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(line);
        }
        if let Some(data) = line.strip_prefix(b"data:") {
            self.data.extend_from_slice(data);
            self.data.push(b'\n');
        } else if let Some(name) = line.strip_prefix(b"event:") {
            self.is_error |= name.trim_ascii() == b"error";
        } else if line.trim_ascii().is_empty() {
            let is_error = std::mem::take(&mut self.is_error);
            if !self.data.is_empty() || is_error {
                emit(Frame::Event { data: &self.data, is_error });
                self.data.clear();
            }
        } else {
            let is_field =
                [&b"id:"[..], b"retry:", b":"].iter().any(|field| line.starts_with(field));
            if !(self.bare.is_empty() && (is_field || emit(Frame::Line(line)))) {
                self.bare.extend_from_slice(line);
                self.bare.push(b'\n');
            }
        }
    }

    /// Ends the input. What was left open stays in `data` and `bare`.
    pub fn finish(&mut self, emit: Emit<'_>) {
        // The start of a field's name is all that came of its line.
        if ![&b"data:"[..], b"event:", b"id:", b"retry:"]
            .iter()
            .any(|field| field.starts_with(&self.line))
        {
            self.end_line(emit);
        }
    }
}
