//! Splits a text response into JSON payloads. It may be server-sent events, JSON Lines or one body.
//!
//! For example, `"event: error\ndata: {}\n\n"` gives one [`Frame::Event`], and `"{}\n{}\n"` gives a
//! [`Frame::Line`] for each line. A body that spans several lines collects in [`Frames::unframed`].

use qv_core::json::BYTE_ORDER_MARK;

pub enum Frame<'f> {
    /// The data of a server-sent event, and whether the event is named `error`.
    Event { data: &'f [u8], is_error: bool },
    /// A line outside any event. It is a payload only if it is complete JSON by itself.
    Line(&'f [u8]),
}

/// The callback that receives each frame. It returns false for a line that is not a payload.
pub type Emit<'e> = &'e mut dyn FnMut(Frame<'_>) -> bool;

#[derive(Default)]
pub struct Frames {
    /// The start of a line whose end has not arrived yet.
    partial_line: Vec<u8>,
    /// The data of the current event.
    pub data: Vec<u8>,
    /// Whether the current event is named `error`.
    pub is_error: bool,
    /// The lines outside any event that are not payloads by themselves. They are a body, or an
    /// error in the middle of a stream.
    pub unframed: Vec<u8>,
    /// Whether the last chunk ended with `\r`, so that a `\n` next belongs to the same line break.
    is_after_carriage_return: bool,
    /// Whether a line has been read. Only the first line may start with a byte order mark.
    has_begun: bool,
}

impl Frames {
    /// Returns the number of bytes that are buffered.
    pub fn pending(&self) -> usize {
        self.partial_line.len() + self.data.len() + self.unframed.len()
    }

    /// Calls `emit` with each frame that `chunk` completes.
    pub fn push(&mut self, mut chunk: &[u8], emit: Emit<'_>) {
        if self.is_after_carriage_return && !chunk.is_empty() {
            self.is_after_carriage_return = false;
            chunk = chunk.strip_prefix(b"\n").unwrap_or(chunk);
        }
        while let Some(end) = memchr::memchr2(b'\n', b'\r', chunk) {
            let (line, rest) = chunk.split_at(end);
            self.is_after_carriage_return = rest == b"\r";
            chunk = rest.strip_prefix(b"\r\n").unwrap_or(&rest[1..]);
            if !self.partial_line.is_empty() {
                self.partial_line.extend_from_slice(line);
                self.read_buffered_line(emit);
            } else if self.data.is_empty()
                && let Some(data) = line.strip_prefix(b"data:")
                && let Some(after_blank_line) = chunk.strip_prefix(b"\n")
            {
                // Nearly every event is a single line of data, which can be read without a copy.
                self.has_begun = true;
                let is_error = std::mem::take(&mut self.is_error);
                emit(Frame::Event { data, is_error });
                chunk = after_blank_line;
            } else {
                self.read_line(line, emit);
            }
        }
        self.partial_line.extend_from_slice(chunk);
    }

    /// Reads `partial_line` as a complete line, and keeps its allocation for the next one.
    fn read_buffered_line(&mut self, emit: Emit<'_>) {
        let mut line = std::mem::take(&mut self.partial_line);
        self.read_line(&line, emit);
        line.clear();
        self.partial_line = line;
    }

    fn read_line(&mut self, mut line: &[u8], emit: Emit<'_>) {
        if !self.has_begun {
            self.has_begun = true;
            line = line.strip_prefix(BYTE_ORDER_MARK.as_bytes()).unwrap_or(line);
        }
        if let Some(data) = line.strip_prefix(b"data:") {
            self.data.extend_from_slice(data);
            self.data.push(b'\n');
        } else if let Some(name) = line.strip_prefix(b"event:") {
            self.is_error |= name.trim_ascii() == b"error";
        } else if line.trim_ascii().is_empty() {
            self.end_event(emit);
        } else {
            self.read_unframed_line(line, emit);
        }
    }

    fn end_event(&mut self, emit: Emit<'_>) {
        let is_error = std::mem::take(&mut self.is_error);
        if !self.data.is_empty() || is_error {
            emit(Frame::Event { data: &self.data, is_error });
            self.data.clear();
        }
    }

    /// Reads a line that is neither blank nor an event's name or data.
    fn read_unframed_line(&mut self, line: &[u8], emit: Emit<'_>) {
        // Once a body has started, each further line is part of it, even a line of valid JSON.
        if self.unframed.is_empty() {
            // A line that starts with a colon is a comment.
            let ignored: [&[u8]; 3] = [b"id:", b"retry:", b":"];
            if ignored.iter().any(|prefix| line.starts_with(prefix)) {
                return;
            }
            let is_payload = emit(Frame::Line(line));
            if is_payload {
                return;
            }
        }
        self.unframed.extend_from_slice(line);
        self.unframed.push(b'\n');
    }

    /// Ends the input. The caller must still read what is left in `data` and `unframed`.
    pub fn finish(&mut self, emit: Emit<'_>) {
        // A line that was cut off within a field's name, such as `dat`, has nothing to read.
        let fields: [&[u8]; 4] = [b"data:", b"event:", b"id:", b"retry:"];
        let is_only_a_field_name = fields.iter().any(|field| field.starts_with(&self.partial_line));
        if !is_only_a_field_name {
            self.read_buffered_line(emit);
        }
    }
}
