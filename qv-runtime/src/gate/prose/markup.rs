//! Recognises the markup of reasoning, channels and tool calls by its shape.

/// No tag is longer, with its attributes.
const TAG_BYTES: usize = 128;

const BRACKETS: [(&str, &str); 5] = [("<", ">"), ("[", "]"), ("◁", "▷"), ("【", "】"), ("⟨", "⟩")];

/// A tag whose name holds one of these opens or closes reasoning.
const STEMS: [&str; 6] = ["think", "thought", "reasoning", "reflection", "analysis", "scratchpad"];

/// The special tokens that end a turn. Only the first two are written without bars.
const END_TOKENS: [&str; 10] = [
    "eos",
    "end_of_turn",
    "im_end",
    "eot_id",
    "eot",
    "end",
    "return",
    "endoftext",
    "end_of_text",
    "end▁of▁sentence",
];

/// What follows `<|end|>` if the turn goes on in another channel.
const NEXT_CHANNEL: [&[u8]; 3] = [b"<|start|>assistant", b"<|channel|>", BARE_FINAL];

/// What is left of a final channel's header where the server removed the special tokens.
const BARE_FINAL: &[u8] = b"assistantfinal";
const BARE_ANALYSIS: &[u8] = b"analysis";

#[derive(Clone, Copy, PartialEq)]
pub enum Markup {
    /// With the stem of its name, by which it is paired.
    Opens(&'static str),
    Closes(&'static str),
    /// The header of a channel. It goes on until the next one, or until [`Markup::EndOfChannel`].
    Channel {
        is_final: bool,
    },
    EndOfChannel,
    ToolCall,
    EndOfTurn,
    /// Another special token, such as `<|start|>`.
    Token,
}

pub enum MarkupMatch {
    /// With its length.
    Markup(Markup, usize),
    Nothing,
    /// It cannot be told before more has come.
    TooEarly,
}

/// Whether markup may start with this byte.
pub fn may_start(byte: u8) -> bool {
    matches!(byte, b'<' | b'[' | b'a' | 0xE2 | 0xE3)
}

pub fn says_reasoning(name: &str) -> Option<&'static str> {
    let name = name.to_ascii_lowercase();
    STEMS.into_iter().find(|stem| name.contains(stem))
}

/// The markup at `at`. `is_whole` says that no more text will come.
pub fn find(text: &[u8], at: usize, is_whole: bool) -> MarkupMatch {
    let (before, rest) = text.split_at(at);
    let may_become =
        |whole: &[u8]| !is_whole && rest.len() <= whole.len() && whole.starts_with(rest);
    if rest.starts_with(BARE_FINAL) {
        return MarkupMatch::Markup(Markup::Channel { is_final: true }, BARE_FINAL.len());
    }
    if at == 0
        && rest
            .strip_prefix(BARE_ANALYSIS)
            .and_then(|after| after.first())
            .is_some_and(|next| next.is_ascii_uppercase() || b"{[".contains(next))
    {
        return MarkupMatch::Markup(Markup::Channel { is_final: false }, BARE_ANALYSIS.len());
    }
    if may_become(BARE_FINAL)
        || (at == 0 && may_become(BARE_ANALYSIS))
        || BRACKETS.iter().any(|(open, _)| may_become(open.as_bytes()))
    {
        return MarkupMatch::TooEarly;
    }
    let Some((open, close)) =
        BRACKETS.into_iter().find(|(open, _)| rest.starts_with(open.as_bytes()))
    else {
        return MarkupMatch::Nothing;
    };
    let is_square = open == "[";
    let inside = &rest[open.len()..];
    let is_past = |byte: &u8| {
        if is_square {
            !(byte.is_ascii_alphabetic() || b"/_: -|".contains(byte))
        } else {
            b"<>\n{".contains(byte)
        }
    };
    let end = (0..inside.len().min(TAG_BYTES))
        .find(|&end| inside[end..].starts_with(close.as_bytes()) || is_past(&inside[end]));
    let Some(end) = end else {
        return if is_whole || inside.len() >= TAG_BYTES {
            MarkupMatch::Nothing
        } else {
            MarkupMatch::TooEarly
        };
    };
    let (Some(after), Ok(name)) =
        (inside[end..].strip_prefix(close.as_bytes()), str::from_utf8(&inside[..end]))
    else {
        return MarkupMatch::Nothing;
    };
    let length = rest.len() - after.len();
    let Some(markup) = classify(name, is_square) else { return MarkupMatch::Nothing };
    if let Markup::Channel { .. } = markup {
        return channel(after, length, name.ends_with(['|', '｜']), is_whole);
    }
    if rest.starts_with(b"<|end|>") {
        let next = after[..after.len().min(TAG_BYTES)].trim_ascii_start();
        if NEXT_CHANNEL.iter().any(|header| next.starts_with(header)) {
            return MarkupMatch::Markup(Markup::Token, length);
        }
        if !is_whole
            && after.len() < TAG_BYTES
            && NEXT_CHANNEL.iter().any(|header| header.starts_with(next))
        {
            return MarkupMatch::TooEarly;
        }
    }
    // What follows tells a tag that is quoted, or is the text of a link.
    if !is_whole
        && after.len() < 2
        && (is_square || before.last().is_some_and(|byte| b"`\"'".contains(byte)))
    {
        return MarkupMatch::TooEarly;
    }
    let starts_line = || {
        before
            .iter()
            .rev()
            .take(TAG_BYTES)
            .find(|byte| !b" \t".contains(byte))
            .is_none_or(|byte| b"\n>]".contains(byte))
    };
    let is_prose = is_square
        && matches!(markup, Markup::Opens(_))
        && (after.starts_with(b"(") || (name.contains(char::is_lowercase) && !starts_line()));
    if is_prose || is_quoted(before, after) {
        MarkupMatch::Nothing
    } else {
        MarkupMatch::Markup(markup, length)
    }
}

/// Whether a tag stands alone between two quotes or backticks, and so is only spoken of.
fn is_quoted(before: &[u8], after: &[u8]) -> bool {
    match (before, after) {
        ([earlier @ .., quote @ (b'`' | b'"' | b'\'')], [closing, later @ ..]) => {
            closing == quote
                && later.first() != Some(quote)
                && earlier
                    .last()
                    .is_none_or(|byte| byte.is_ascii_whitespace() || b"(:,[".contains(byte))
        }
        _ => false,
    }
}

/// What the text between a tag's brackets means.
fn classify(inside: &str, is_square: bool) -> Option<Markup> {
    let bars = ['|', '｜'];
    let name = inside.trim_matches(bars);
    let (opens_with_a_bar, closes_with_a_bar) = (inside.starts_with(bars), inside.ends_with(bars));
    if name == "channel" && (opens_with_a_bar || closes_with_a_bar) {
        return Some(if opens_with_a_bar {
            Markup::Channel { is_final: false }
        } else {
            Markup::EndOfChannel
        });
    }
    let lower = name.trim_ascii().to_ascii_lowercase();
    let end_tokens =
        if opens_with_a_bar && closes_with_a_bar { &END_TOKENS[..] } else { &END_TOKENS[..2] };
    if !is_square && end_tokens.contains(&name) {
        return Some(Markup::EndOfTurn);
    }
    let has_attributes = !is_square && lower.contains('=');
    let name = if has_attributes { lower.split([' ', '\t', '=']).next()? } else { &lower };
    let words = || name.split(|c: char| !c.is_ascii_alphanumeric());
    let ends = words().any(|word| matches!(word, "end" | "stop" | "close"));
    let is_name =
        !name.contains(' ') || ends || words().any(|word| matches!(word, "begin" | "start"));
    let is_tool_call = (name.contains("tool") && (name.contains("call") || name.ends_with("use")))
        || name.starts_with("function_call")
        || name == "python_tag"
        || (has_attributes && matches!(name, "function" | "invoke"));
    match says_reasoning(name) {
        _ if !is_name || name.ends_with('/') => None,
        Some(stem) if ends || name.starts_with('/') || (closes_with_a_bar && !opens_with_a_bar) => {
            Some(Markup::Closes(stem))
        }
        Some(stem) => Some(Markup::Opens(stem)),
        None if is_tool_call => Some(Markup::ToolCall),
        None => (opens_with_a_bar && closes_with_a_bar).then_some(Markup::Token),
    }
}

/// A channel's header, of which `length` bytes come before its name. It may go on up to `<|message|>`.
fn channel(header: &[u8], length: usize, has_message_token: bool, is_whole: bool) -> MarkupMatch {
    let window = &header[..header.len().min(TAG_BYTES)];
    let word = window.trim_ascii_start();
    let name = word.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let end = if has_message_token {
        memchr::memmem::find(window, b"<|message|>").map(|start| start + "<|message|>".len())
    } else {
        (name < word.len()).then_some(window.len() - word.len() + name)
    };
    if end.is_none() && !is_whole && window.len() < TAG_BYTES {
        return MarkupMatch::TooEarly;
    }
    let is_final = word[..name].eq_ignore_ascii_case(b"final");
    MarkupMatch::Markup(
        Markup::Channel { is_final },
        length + end.unwrap_or(window.len() - word.len() + name),
    )
}

/// Whether the end of reasoning or of the turn starts here, as far as a whole text shows.
pub fn ends_reasoning(text: &[u8], at: usize) -> bool {
    may_start(text[at])
        && matches!(
            find(text, at, true),
            MarkupMatch::Markup(
                Markup::Closes(_)
                    | Markup::Channel { .. }
                    | Markup::EndOfChannel
                    | Markup::EndOfTurn,
                _
            )
        )
}
