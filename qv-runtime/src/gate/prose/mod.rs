//! Scans the text around a value, both for unwrapping and for the streaming hook.
//!
//! The scanner skips white space, reasoning and markup, and stops at everything else so that its
//! caller can decide. In `<think>Hm.</think> [1]` it first stops at the `[`. It can pause at any
//! byte, and resume when more text has arrived.

pub mod markup;

use qv_core::json::BYTE_ORDER_MARK;

pub use self::markup::{Arrival, ends_reasoning};
use self::markup::{Markup, MarkupMatch, prefix_length};

/// What the scanner stops at.
pub enum Landmark {
    /// A byte of prose or of a value. The caller must move past it with [`Scanner::skip`].
    Text(u8),
    /// Everything so far was reasoning whose start was in the prompt, as a lone `</think>` shows.
    AllWasReasoning,
    /// A line of backticks or tildes that opens or closes a Markdown fence.
    Fence,
}

/// Reasoning that is open at the scanner's position.
#[derive(Clone, Copy, PartialEq)]
enum Reasoning {
    /// A block, which ends when as many tags with this stem have closed as opened.
    Block { stem: &'static str, depth: usize },
    /// A channel other than the final one, and whether the model has ended its message there.
    Channel { has_ended: bool },
}

/// What a Markdown fence holds, according to its language.
#[derive(Clone, Copy, PartialEq)]
enum Fenced {
    Json,
    Code,
    Reasoning,
}

#[derive(Default)]
pub struct Scanner {
    /// The offset of the next byte to scan.
    pub at: usize,
    /// Where the text of the current line starts: after the line break, or after the last markup.
    pub line_start: usize,
    /// Whether the current line has any prose or value before `at`.
    pub is_in_line: bool,
    fence: Option<Fenced>,
    reasoning: Option<Reasoning>,
    has_channels: bool,
    /// Whether a fence has opened with a language, and no prose or value has followed yet.
    pub has_just_opened_a_fence: bool,
    pub has_reasoning: bool,
    pub has_fence: bool,
    pub has_tool_call: bool,
    /// Whether an end-of-turn token was seen. Any later text is from turns that the model made up.
    pub has_ended: bool,
}

impl Scanner {
    /// Advances to the next landmark. Returns `None` if the text has no further landmark yet.
    pub fn next(&mut self, text: &[u8], arrival: Arrival) -> Option<Landmark> {
        let mark = BYTE_ORDER_MARK.as_bytes();
        if self.at == 0 && text.starts_with(mark) {
            self.start_line_after(mark.len());
        } else if self.at == 0 && arrival == Arrival::Streaming && mark.starts_with(text) {
            return None;
        }
        while !self.has_ended {
            if self.reasoning.is_some() {
                // Only markup matters inside reasoning.
                let rest = &text[self.at..];
                self.at += prefix_length(rest, |&byte| !markup::may_start(byte));
            }
            let byte = *text.get(self.at)?;
            let found = if markup::may_start(byte) {
                markup::find(text, self.at, arrival)
            } else {
                MarkupMatch::Nothing
            };
            match found {
                MarkupMatch::TooEarly => return None,
                MarkupMatch::Markup(markup, length) => {
                    self.start_line_after(length);
                    if let Some(landmark) = self.apply(markup) {
                        return Some(landmark);
                    }
                }
                MarkupMatch::Nothing if self.reasoning.is_some() => self.at += 1,
                MarkupMatch::Nothing => match byte {
                    b'\n' | b'\r' => self.start_line_after(1),
                    b' ' | b'\t' => self.at += 1,
                    b'`' | b'~' => return self.scan_fence(&text[self.at..], arrival),
                    _ => return Some(Landmark::Text(byte)),
                },
            }
        }
        None
    }

    /// Skips `length` bytes of prose or of a value.
    pub fn skip(&mut self, length: usize) {
        self.at += length;
        self.is_in_line = true;
        self.has_just_opened_a_fence = false;
    }

    pub fn is_in_fenced_reasoning(&self) -> bool {
        self.fence == Some(Fenced::Reasoning)
    }

    pub fn is_in_a_fence(&self) -> bool {
        self.fence.is_some()
    }

    /// Whether the scanner is in a fence of a language other than JSON.
    pub fn is_in_code(&self) -> bool {
        self.fence == Some(Fenced::Code)
    }

    /// Describes what a fully scanned text ends inside of, if the text was cut.
    pub fn unfinished(&self) -> Option<&'static str> {
        if let Some(Reasoning::Block { .. } | Reasoning::Channel { has_ended: false }) =
            self.reasoning
        {
            return Some("a reasoning block");
        }
        self.has_just_opened_a_fence.then_some("a Markdown fence that has only just opened")
    }

    fn start_line_after(&mut self, length: usize) {
        self.at += length;
        self.line_start = self.at;
        self.is_in_line = false;
    }

    /// Updates the state for a piece of markup. Returns a landmark if the caller must know of it.
    fn apply(&mut self, markup: Markup) -> Option<Landmark> {
        match (markup, &mut self.reasoning) {
            // In a block, only tags with the same stem and the end of the turn count.
            (Markup::Opens(opened), Some(Reasoning::Block { stem, depth })) if opened == *stem => {
                *depth += 1;
            }
            (Markup::Closes(closed), Some(Reasoning::Block { stem, depth })) if closed == *stem => {
                *depth -= 1;
                if *depth == 0 {
                    self.reasoning = None;
                }
            }
            (Markup::EndOfTurn, Some(Reasoning::Block { .. }) | None) => self.has_ended = true,
            (_, Some(Reasoning::Block { .. })) => {}

            (Markup::Channel { is_final }, _) => {
                let is_first_channel = !self.has_channels;
                self.reasoning =
                    if is_final { None } else { Some(Reasoning::Channel { has_ended: false }) };
                self.has_channels = true;
                self.has_reasoning = true;
                if is_first_channel {
                    return Some(self.discard_earlier_text());
                }
            }
            (Markup::EndOfChannel, _) => {
                self.reasoning = None;
                self.has_reasoning = true;
                if !self.has_channels {
                    return Some(self.discard_earlier_text());
                }
            }
            (Markup::Token | Markup::EndOfTurn, Some(Reasoning::Channel { has_ended })) => {
                *has_ended = true;
                self.has_ended = markup == Markup::EndOfTurn;
            }
            (_, Some(Reasoning::Channel { .. })) | (Markup::Token, None) => {}

            (Markup::Opens(stem), None) => {
                self.reasoning = Some(Reasoning::Block { stem, depth: 1 });
                self.has_reasoning = true;
            }
            (Markup::Closes(_), None) => {
                self.has_reasoning = true;
                return Some(self.discard_earlier_text());
            }
            (Markup::ToolCall, None) => self.has_tool_call = true,
        }
        None
    }

    /// Forgets any open fence and any tool call, because the text so far was reasoning.
    fn discard_earlier_text(&mut self) -> Landmark {
        self.fence = None;
        self.has_just_opened_a_fence = false;
        self.has_tool_call = false;
        Landmark::AllWasReasoning
    }

    /// Recognises a fence such as `~~~json`. `rest` starts with a backtick or a tilde.
    fn scan_fence(&mut self, rest: &[u8], arrival: Arrival) -> Option<Landmark> {
        const MIN_TICKS: usize = 3;
        const MAX_BYTES: usize = 64;
        let window = &rest[..rest.len().min(MAX_BYTES)];
        let ticks = prefix_length(window, |&byte| byte == rest[0]);
        let word = prefix_length(&window[ticks..], u8::is_ascii_alphanumeric);
        let may_grow = arrival == Arrival::Streaming && rest.len() < MAX_BYTES;
        if may_grow && ticks + word == rest.len() {
            return None;
        }
        if ticks < MIN_TICKS {
            return Some(Landmark::Text(rest[0]));
        }
        // A word that touches a closing fence is prose, not a language.
        let is_closing = self.is_in_a_fence() && !rest[ticks..].starts_with(b"json");
        let end = if is_closing { ticks } else { ticks + word };
        let language = String::from_utf8_lossy(&rest[ticks..end]).to_ascii_lowercase();
        self.fence = if language.is_empty() && self.is_in_a_fence() {
            None
        } else if language.is_empty() || language.starts_with("json") {
            Some(Fenced::Json)
        } else if markup::reasoning_stem(&language).is_some() {
            Some(Fenced::Reasoning)
        } else {
            Some(Fenced::Code)
        };
        self.has_fence = true;
        self.has_just_opened_a_fence = !language.is_empty();
        self.start_line_after(end);
        Some(Landmark::Fence)
    }
}
