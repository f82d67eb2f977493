//! Splits bytes into JSON payloads, be they server-sent events, JSON Lines or one body.

use qv_core::json::BYTE_ORDER_MARK;

pub enum Frame<'f> {
    /// The data of an event.
    Event(&'f [u8]),
    /// A line outside any event, which is a payload if it is JSON as it stands.
    Line(&'f [u8]),
}

#[derive(Default)]
pub struct Frames {
    line: Vec<u8>,
    data: Vec<u8>,
    /// Lines outside any event that are no payload alone: a body, or an error in mid-stream.
    bare: Vec<u8>,
    after_return: bool,
    has_begun: bool,
}

impl Frames {
    /// The bytes that are held.
    pub fn pending(&self) -> usize {
        self.line.len() + self.data.len() + self.bare.len()
    }

    /// `emit` returns whether it took the frame.
    pub fn push(&mut self, chunk: &[u8], emit: &mut dyn FnMut(Frame<'_>) -> bool) {
        for piece in chunk.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')) {
            let follows_return = std::mem::replace(&mut self.after_return, piece.ends_with(b"\r"));
            match piece {
                b"\n" if follows_return => {}
                [line @ .., b'\n' | b'\r'] => {
                    self.line.extend_from_slice(line);
                    self.end_line(emit);
                }
                _ => self.line.extend_from_slice(piece),
            }
        }
    }

    fn end_line(&mut self, emit: &mut dyn FnMut(Frame<'_>) -> bool) {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        let line = self
            .line
            .strip_prefix(BYTE_ORDER_MARK.as_bytes())
            .filter(|_| is_first)
            .unwrap_or(&self.line);
        if let Some(data) = line.strip_prefix(b"data:") {
            self.data.extend_from_slice(data);
            self.data.push(b'\n');
        } else if line.trim_ascii().is_empty() {
            if !self.data.is_empty() {
                emit(Frame::Event(&self.data));
                self.data.clear();
            }
        } else {
            let is_field = [&b"event:"[..], b"id:", b"retry:", b":"]
                .iter()
                .any(|field| line.starts_with(field));
            let is_taken = if self.bare.is_empty() {
                is_field || emit(Frame::Line(line))
            } else {
                is_field && line.starts_with(b"event:")
            };
            if !is_taken {
                self.bare.extend_from_slice(line);
                self.bare.push(b'\n');
            }
        }
        self.line.clear();
    }

    /// Ends the input, and returns what was left open: an event, and the bare lines.
    pub fn finish(mut self, emit: &mut dyn FnMut(Frame<'_>) -> bool) -> [Vec<u8>; 2] {
        // The start of a field's name is all that came of its line.
        if ![&b"data:"[..], b"event:", b"id:", b"retry:"]
            .iter()
            .any(|field| field.starts_with(&self.line))
        {
            self.end_line(emit);
        }
        [self.data, self.bare]
    }
}
