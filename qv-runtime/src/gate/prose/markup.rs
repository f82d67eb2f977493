//! Recognises the markup of reasoning, channels and tool calls by its shape.
//!
//! For example, `<think>`, `[THINK]` and `<|begin_of_thought|>` all open reasoning.

/// The greatest length of a tag, including its attributes.
const TAG_BYTES: usize = 128;

const BRACKETS: [(&str, &str); 5] = [("<", ">"), ("[", "]"), ("◁", "▷"), ("【", "】"), ("⟨", "⟩")];

/// The bars around the name of a special token, as in `<|end|>`.
const BARS: [char; 2] = ['|', '｜'];

/// A tag whose name contains one of these stems opens or closes reasoning.
const STEMS: [&str; 6] = ["think", "thought", "reasoning", "reflection", "analysis", "scratchpad"];

/// The tokens that end a turn with or without bars, as in `<eos>`.
const END_TOKENS: [&str; 2] = ["eos", "end_of_turn"];

/// The tokens that end a turn only between bars, as in `<|im_end|>`.
const BARRED_END_TOKENS: [&str; 8] =
    ["im_end", "eot_id", "eot", "end", "return", "endoftext", "end_of_text", "end▁of▁sentence"];

/// What follows `<|end|>` if the turn continues in another channel.
const NEXT_CHANNEL: [&[u8]; 3] = [b"<|start|>assistant", b"<|channel|>", BARE_FINAL];

// What remains of the channel headers if the server removed the special tokens.
const BARE_FINAL: &[u8] = b"assistantfinal";
const BARE_ANALYSIS: &[u8] = b"analysis";

#[derive(Clone, Copy, PartialEq)]
pub enum Markup {
    /// Opens reasoning, as `<think>` does. Tags are paired by this stem of their names.
    Opens(&'static str),
    /// Closes reasoning, as `</think>` does.
    Closes(&'static str),
    /// The header of a channel, which lasts until the next header or [`Markup::EndOfChannel`].
    Channel {
        is_final: bool,
    },
    /// The token `<channel|>`.
    EndOfChannel,
    ToolCall,
    EndOfTurn,
    /// Any other special token, such as `<|start|>`.
    Token,
}

pub enum MarkupMatch {
    /// The markup, and its length in bytes.
    Markup(Markup, usize),
    Nothing,
    /// More text is needed to decide.
    TooEarly,
}

/// Whether more text may follow.
#[derive(Clone, Copy, PartialEq)]
pub enum Arrival {
    Complete,
    Streaming,
}

/// Whether markup may start with this byte. `0xE2` and `0xE3` start the non-ASCII brackets.
pub fn may_start(byte: u8) -> bool {
    matches!(byte, b'<' | b'[' | b'a' | 0xE2 | 0xE3)
}

/// Counts the bytes at the start of `text` for which `is_included` holds.
#[inline]
pub fn prefix_length(text: &[u8], is_included: impl Fn(&u8) -> bool) -> usize {
    let mut length = 0;
    while length < text.len() && is_included(&text[length]) {
        length += 1;
    }
    length
}

/// Returns the stem that marks `name` as reasoning, such as `think` for `Thinking`.
pub fn reasoning_stem(name: &str) -> Option<&'static str> {
    let name = name.to_ascii_lowercase();
    STEMS.iter().find(|&&stem| name.contains(stem)).copied()
}

/// Recognises the markup that starts at the offset `at`.
pub fn find(text: &[u8], at: usize, arrival: Arrival) -> MarkupMatch {
    let (before, rest) = text.split_at(at);
    if rest.starts_with(BARE_FINAL) {
        return MarkupMatch::Markup(Markup::Channel { is_final: true }, BARE_FINAL.len());
    }
    if at == 0 && is_bare_analysis_header(rest) {
        return MarkupMatch::Markup(Markup::Channel { is_final: false }, BARE_ANALYSIS.len());
    }
    if arrival == Arrival::Streaming && may_become_markup(rest, at) {
        return MarkupMatch::TooEarly;
    }
    match BRACKETS.iter().find(|(open, _)| rest.starts_with(open.as_bytes())) {
        Some((open, close)) => find_tag(before, rest, open, close, arrival),
        None => MarkupMatch::Nothing,
    }
}

/// Recognises a header that runs into its text, as in `analysisThe user wants`.
fn is_bare_analysis_header(text: &[u8]) -> bool {
    matches!(text.strip_prefix(BARE_ANALYSIS), Some([b'A'..=b'Z' | b'{' | b'[', ..]))
}

/// Whether all of `rest` is the start of a bare header or of a bracket, as `assistantfi` is.
fn may_become_markup(rest: &[u8], at: usize) -> bool {
    BARE_FINAL.starts_with(rest)
        || (at == 0 && BARE_ANALYSIS.starts_with(rest))
        || BRACKETS.iter().any(|(open, _)| open.as_bytes().starts_with(rest))
}

/// Recognises the tag at the start of `rest`, which starts with the bracket `open`.
fn find_tag(before: &[u8], rest: &[u8], open: &str, close: &str, arrival: Arrival) -> MarkupMatch {
    let is_streaming = arrival == Arrival::Streaming;
    let is_square = open == "[";
    let inside = &rest[open.len()..];
    let ends_name = |&end: &usize| {
        inside[end..].starts_with(close.as_bytes()) || !may_be_in_tag(inside[end], is_square)
    };
    let end = match (0..inside.len().min(TAG_BYTES)).find(ends_name) {
        Some(end) => end,
        None if is_streaming && inside.len() < TAG_BYTES => return MarkupMatch::TooEarly,
        None => return MarkupMatch::Nothing,
    };
    let Some(after) = inside[end..].strip_prefix(close.as_bytes()) else {
        return MarkupMatch::Nothing;
    };
    let Ok(name) = str::from_utf8(&inside[..end]) else { return MarkupMatch::Nothing };
    let Some(markup) = classify(name, is_square) else { return MarkupMatch::Nothing };
    let length = rest.len() - after.len();

    if let Markup::Channel { .. } = markup {
        return channel_header(name, length, after, arrival);
    }
    if rest.starts_with(b"<|end|>")
        && let Some(found) = end_before_next_channel(length, after, arrival)
    {
        return found;
    }
    // The next two bytes show whether the tag is quoted, or is the text of a link.
    let follows_quote = matches!(before.last(), Some(b'`' | b'"' | b'\''));
    if is_streaming && after.len() < 2 && (is_square || follows_quote) {
        return MarkupMatch::TooEarly;
    }
    let may_be_prose = is_square && matches!(markup, Markup::Opens(_));
    if (may_be_prose && is_link_or_aside(before, name, after)) || is_quoted(before, after) {
        return MarkupMatch::Nothing;
    }
    MarkupMatch::Markup(markup, length)
}

/// Whether a tag may contain this byte. Square brackets allow less, as JSON uses them too.
fn may_be_in_tag(byte: u8, is_square: bool) -> bool {
    if is_square {
        byte.is_ascii_alphabetic() || b"/_: -|".contains(&byte)
    } else {
        !b"<>\n{".contains(&byte)
    }
}

/// Recognises an `<|end|>` that does not end the turn, as in `<|end|><|start|>assistant`.
fn end_before_next_channel(length: usize, after: &[u8], arrival: Arrival) -> Option<MarkupMatch> {
    let next = after[..after.len().min(TAG_BYTES)].trim_ascii_start();
    if NEXT_CHANNEL.iter().any(|header| next.starts_with(header)) {
        return Some(MarkupMatch::Markup(Markup::Token, length));
    }
    let may_grow = arrival == Arrival::Streaming && after.len() < TAG_BYTES;
    if may_grow && NEXT_CHANNEL.iter().any(|header| header.starts_with(next)) {
        return Some(MarkupMatch::TooEarly);
    }
    None
}

/// Recognises the square brackets of prose: `[Analysis](url)`, or `see my [analysis] below`.
fn is_link_or_aside(before: &[u8], name: &str, after: &[u8]) -> bool {
    after.starts_with(b"(") || (name.contains(char::is_lowercase) && !ends_line_or_tag(before))
}

/// Whether `text`, without trailing blanks, is empty or ends with a line break, `>` or `]`.
fn ends_line_or_tag(text: &[u8]) -> bool {
    let window = &text[text.len().saturating_sub(TAG_BYTES)..];
    let last = window.iter().rfind(|byte| !b" \t".contains(byte));
    last.is_none_or(|byte| b"\n>]".contains(byte))
}

/// Recognises a tag that is only mentioned, between quotes or backticks: `the "<think>" tag`.
fn is_quoted(before: &[u8], after: &[u8]) -> bool {
    let [earlier @ .., quote @ (b'`' | b'"' | b'\'')] = before else { return false };
    let [closing, later @ ..] = after else { return false };
    let starts_word =
        earlier.last().is_none_or(|byte| byte.is_ascii_whitespace() || b"(:,[".contains(byte));
    starts_word && closing == quote && later.first() != Some(quote)
}

/// Returns the markup that the text between a tag's brackets denotes.
fn classify(inside: &str, is_square: bool) -> Option<Markup> {
    let name = inside.trim_matches(BARS);
    let has_opening_bar = inside.starts_with(BARS);
    let has_closing_bar = inside.ends_with(BARS);
    let has_both_bars = has_opening_bar && has_closing_bar;
    if name == "channel" && has_opening_bar {
        return Some(Markup::Channel { is_final: false });
    }
    if name == "channel" && has_closing_bar {
        return Some(Markup::EndOfChannel);
    }
    let lower = name.trim_ascii().to_ascii_lowercase();
    let is_end_token =
        END_TOKENS.contains(&name) || (has_both_bars && BARRED_END_TOKENS.contains(&name));
    if is_end_token && !is_square {
        return Some(Markup::EndOfTurn);
    }

    let has_attributes = !is_square && lower.contains('=');
    let name = if has_attributes { lower.split([' ', '\t', '=']).next()? } else { &lower };
    let has_end_word = has_word(name, &["end", "stop", "close"]);
    let is_self_closing = name.ends_with('/');
    // A name with spaces counts only if it marks a boundary, as `[begin thinking]` does.
    let is_phrase = name.contains(' ') && !has_end_word && !has_word(name, &["begin", "start"]);
    if is_phrase || is_self_closing {
        return None;
    }
    if let Some(stem) = reasoning_stem(name) {
        // The closing forms are `<end_of_thought>`, `</think>` and `<think|>`.
        let closes = has_end_word || name.starts_with('/') || (has_closing_bar && !has_opening_bar);
        return Some(if closes { Markup::Closes(stem) } else { Markup::Opens(stem) });
    }
    if is_tool_call_tag(name, has_attributes) {
        return Some(Markup::ToolCall);
    }
    has_both_bars.then_some(Markup::Token)
}

fn has_word(name: &str, words: &[&str]) -> bool {
    name.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| words.contains(&word))
}

/// Recognises the names in `<tool_call>`, `<tool_use>`, `<|python_tag|>` and `<function=add>`.
fn is_tool_call_tag(name: &str, has_attributes: bool) -> bool {
    (name.contains("tool") && (name.contains("call") || name.ends_with("use")))
        || name.starts_with("function_call")
        || name == "python_tag"
        || (has_attributes && matches!(name, "function" | "invoke"))
}

/// Reads the part of a channel's header that comes `after` its tag. The header
/// `<|channel|>final<|message|>` ends with its second token, and `<|channel>thought` with its name.
fn channel_header(tag: &str, tag_length: usize, after: &[u8], arrival: Arrival) -> MarkupMatch {
    const MESSAGE: &[u8] = b"<|message|>";
    let window = &after[..after.len().min(TAG_BYTES)];
    let trimmed = window.trim_ascii_start();
    let name_length = prefix_length(trimmed, u8::is_ascii_alphabetic);
    let name_end = window.len() - trimmed.len() + name_length;
    let end = if tag.ends_with(BARS) {
        memchr::memmem::find(window, MESSAGE).map(|start| start + MESSAGE.len())
    } else {
        (name_end < window.len()).then_some(name_end)
    };
    if end.is_none() && arrival == Arrival::Streaming && window.len() < TAG_BYTES {
        return MarkupMatch::TooEarly;
    }
    let is_final = trimmed[..name_length].eq_ignore_ascii_case(b"final");
    MarkupMatch::Markup(Markup::Channel { is_final }, tag_length + end.unwrap_or(name_end))
}

/// Whether markup that ends reasoning or the turn starts at `at`, in a complete text.
pub fn ends_reasoning(text: &[u8], at: usize) -> bool {
    if !may_start(text[at]) {
        return false;
    }
    let MarkupMatch::Markup(markup, _) = find(text, at, Arrival::Complete) else { return false };
    matches!(
        markup,
        Markup::Closes(_) | Markup::Channel { .. } | Markup::EndOfChannel | Markup::EndOfTurn
    )
}
