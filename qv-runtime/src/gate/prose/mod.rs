//! The one scanner of the text around a value, for unwrapping and for the streaming hook.
//!
//! It passes white space, reasoning and markup, and stops at everything else for its caller to
//! decide. It can stop at any byte and go on when more has come.

pub mod markup;

use qv_core::json::BYTE_ORDER_MARK;

pub use self::markup::ends_reasoning;
use self::markup::{Markup, MarkupMatch};

/// What the scanner stops at.
pub enum Landmark {
    /// A byte of prose or of a value. It is for the caller to [`Scanner::pass`] it.
    Text(u8),
    /// Everything so far has turned out to be reasoning.
    AllWasReasoning,
    Fence,
}

/// Reasoning that has begun.
#[derive(Clone, Copy, PartialEq)]
enum Reasoning {
    /// It ends when as many tags with this stem have closed as opened.
    Block { stem: &'static str, depth: usize },
    /// A channel other than the final one, and whether the model has ended its message there.
    Channel { has_ended: bool },
}

/// What a Markdown fence holds, by its language.
#[derive(Clone, Copy, PartialEq)]
enum Fenced {
    Json,
    Code,
    Reasoning,
}

#[derive(Default)]
pub struct Scanner {
    pub at: usize,
    /// Where the text of the current line starts: after its break, or after the last markup.
    pub line_start: usize,
    /// Whether that text has begun.
    pub is_in_line: bool,
    fence: Option<Fenced>,
    reasoning: Option<Reasoning>,
    has_channels: bool,
    /// The last thing passed was a fence that opens with a language.
    pub has_just_opened_a_fence: bool,
    pub has_reasoning: bool,
    pub has_fence: bool,
    pub has_tool_call: bool,
    /// An end-of-turn token has come. What follows it is from turns that the model made up.
    pub has_ended: bool,
}

impl Scanner {
    /// Moves on to the next landmark, if the text has one yet. `is_whole` says that no more will come.
    pub fn next(&mut self, text: &[u8], is_whole: bool) -> Option<Landmark> {
        let mark = BYTE_ORDER_MARK.as_bytes();
        if self.at == 0 && text.starts_with(mark) {
            self.start_line(mark.len());
        } else if self.at == 0 && !is_whole && mark.starts_with(text) {
            return None;
        }
        while !self.has_ended {
            if self.reasoning.is_some() {
                self.at +=
                    text[self.at..].iter().take_while(|&&byte| !markup::may_start(byte)).count();
            }
            let byte = *text.get(self.at)?;
            let found = if markup::may_start(byte) {
                markup::find(text, self.at, is_whole)
            } else {
                MarkupMatch::Nothing
            };
            match found {
                MarkupMatch::TooEarly => return None,
                MarkupMatch::Markup(markup, length) => {
                    self.start_line(length);
                    if self.take(markup) {
                        return Some(Landmark::AllWasReasoning);
                    }
                }
                MarkupMatch::Nothing if self.reasoning.is_some() => self.at += 1,
                MarkupMatch::Nothing => match byte {
                    b'\n' | b'\r' => self.start_line(1),
                    b' ' | b'\t' => self.at += 1,
                    b'`' | b'~' => return self.fence(&text[self.at..], is_whole),
                    _ => return Some(Landmark::Text(byte)),
                },
            }
        }
        None
    }

    /// Passes prose or a value.
    pub fn pass(&mut self, length: usize) {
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

    /// Whether this is a fence in another language than JSON.
    pub fn is_in_code(&self) -> bool {
        self.fence == Some(Fenced::Code)
    }

    /// What a whole text ends inside of, if it was cut.
    pub fn unfinished(&self) -> Option<&'static str> {
        match self.reasoning {
            Some(Reasoning::Block { .. } | Reasoning::Channel { has_ended: false }) => {
                Some("a reasoning block")
            }
            _ => {
                self.has_just_opened_a_fence.then_some("a Markdown fence that has only just opened")
            }
        }
    }

    fn start_line(&mut self, after: usize) {
        self.at += after;
        self.line_start = self.at;
        self.is_in_line = false;
    }

    /// Returns whether the markup shows that all before it was reasoning, whose start the prompt held.
    fn take(&mut self, markup: Markup) -> bool {
        let is_first_channel = !self.has_channels;
        match (markup, &mut self.reasoning) {
            (Markup::Opens(opened), Some(Reasoning::Block { stem, depth })) if opened == *stem => {
                *depth += 1
            }
            (Markup::Closes(closed), Some(Reasoning::Block { stem, depth })) if closed == *stem => {
                *depth -= 1;
                self.reasoning = self
                    .reasoning
                    .filter(|open| !matches!(open, Reasoning::Block { depth: 0, .. }));
            }
            (Markup::EndOfTurn, Some(Reasoning::Block { .. }) | None) => self.has_ended = true,
            (_, Some(Reasoning::Block { .. })) => {}
            (Markup::Channel { is_final }, _) => {
                self.reasoning = (!is_final).then_some(Reasoning::Channel { has_ended: false });
                self.has_channels = true;
                self.has_reasoning = true;
                return self.forget_if(is_first_channel);
            }
            (Markup::EndOfChannel, _) => {
                self.reasoning = None;
                self.has_reasoning = true;
                return self.forget_if(is_first_channel);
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
                return self.forget_if(true);
            }
            (Markup::ToolCall, None) => self.has_tool_call = true,
        }
        false
    }

    fn forget_if(&mut self, was_reasoning: bool) -> bool {
        if was_reasoning {
            self.fence = None;
            self.has_just_opened_a_fence = false;
            self.has_tool_call = false;
        }
        was_reasoning
    }

    /// `rest` starts with a backtick or a tilde, which may start a fence.
    fn fence(&mut self, rest: &[u8], is_whole: bool) -> Option<Landmark> {
        const LONGEST: usize = 64;
        let window = &rest[..rest.len().min(LONGEST)];
        let ticks = window.iter().take_while(|&&byte| byte == rest[0]).count();
        let language =
            window[ticks..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        if !is_whole && ticks + language == rest.len() && rest.len() < LONGEST {
            return None;
        }
        if ticks < 3 {
            return Some(Landmark::Text(rest[0]));
        }
        // A word that touches a closing fence is prose.
        let language =
            if self.is_in_a_fence() && !rest[ticks..].starts_with(b"json") { 0 } else { language };
        let name = String::from_utf8_lossy(&rest[ticks..ticks + language]).to_ascii_lowercase();
        self.fence = match name.as_str() {
            "" => self.fence.is_none().then_some(Fenced::Json),
            _ if name.starts_with("json") => Some(Fenced::Json),
            _ if markup::says_reasoning(&name).is_some() => Some(Fenced::Reasoning),
            _ => Some(Fenced::Code),
        };
        self.has_fence = true;
        self.has_just_opened_a_fence = language > 0;
        self.start_line(ticks + language);
        Some(Landmark::Fence)
    }
}
