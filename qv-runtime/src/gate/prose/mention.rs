//! Tells a value that is given as an answer from one that a sentence only speaks of.

use std::ops::Range;

use super::markup::{self, Found};
use super::{Fenced, Scanner};

/// Only this much of a line is looked at on each side of a value.
const CONTEXT_BYTES: usize = 160;

/// After one of these, a list of small numbers at the end of a sentence is what the sentence says.
const LINKING: [&str; 22] = [
    "is", "are", "be", "was", "were", "equals", "get", "got", "gives", "yields", "returns", "it",
    "it's", "actually", "rather", "instead", "mean", "meant", "say", "answer", "result", "output",
];
const CITING: [&str; 7] =
    ["source", "sources", "reference", "references", "citation", "citations", "see"];
const HEDGING: [&str; 10] =
    ["not", "cannot", "never", "wrong", "incorrect", "would", "if", "unless", "or", "nor"];

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Answer,
    /// The sentence denies or questions it. It is no answer, but it still contradicts another.
    Doubtful,
    /// It is no answer, and spoils none.
    Mention,
}

/// How the bracketed `region` stands in its line. `follows_a_value` says that only white space lies
/// between it and the last answer.
pub fn standing(
    text: &str,
    region: Range<usize>,
    scanner: &Scanner,
    follows_a_value: bool,
) -> Standing {
    let value = &text[region.clone()];
    let start =
        text.ceil_char_boundary(scanner.line_start.max(region.start.saturating_sub(CONTEXT_BYTES)));
    let touching = if follows_a_value { "" } else { &text[start..region.start] };
    let before = without_opening_marks(touching);
    let after = rest_of_line(text, region.end);
    let is_empty = value.len() >= 2
        && value.get(1..value.len() - 1).is_some_and(|inside| inside.trim().is_empty());
    let is_citation = is_citation(value);
    let last_word = words(before).next_back().unwrap_or_default();
    let is_last = |list: &[&str]| list.iter().any(|word| word.eq_ignore_ascii_case(last_word));
    let goes_on = goes_on(after);

    let is_index = (value.starts_with('[') || is_empty)
        && touching.ends_with(|c: char| c.is_alphanumeric() || "])".contains(c));
    let is_checkbox = value == "[ ]" && (goes_on || is_list_marker(before));
    let is_code = scanner.fence == Some(Fenced::Code) && !before.is_empty();
    if (is_index && (is_citation || is_empty || goes_on || value.len() <= 4))
        || is_checkbox
        || is_code
        || scanner.is_in_fenced_reasoning()
    {
        return Standing::Mention;
    }
    if before.ends_with([':', '：']) {
        return if is_citation && is_last(&CITING) { Standing::Mention } else { Standing::Answer };
    }
    let is_list_of_one = is_citation && !value.contains(',');
    let starts_a_sentence = before.is_empty()
        || is_list_marker(before)
        || (before.ends_with(['.', '!', '。']) && !is_list_of_one && !goes_on);
    if starts_a_sentence {
        return match goes_on {
            true if is_citation || is_empty => Standing::Mention,
            true if hedges(after.split(['.', '!']).next().unwrap_or_default())
                && !after.starts_with(char::is_uppercase) =>
            {
                Standing::Doubtful
            }
            _ => Standing::Answer,
        };
    }
    let sentence = before.rsplit(['.', '!', '?', ';', ',']).next().unwrap_or_default();
    let names_the_answer = words(sentence).any(|word| {
        ["answer", "result", "output"].iter().any(|own| own.eq_ignore_ascii_case(word))
    });
    let is_assigned = before.ends_with(['=', '>', '→']);
    if goes_on
        || (is_empty && !names_the_answer)
        || (is_citation && !is_last(&LINKING) && !is_assigned)
    {
        Standing::Mention
    } else if hedges(sentence) || after.starts_with('?') {
        Standing::Doubtful
    } else {
        Standing::Answer
    }
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && !"'’".contains(c)).filter(|word| !word.is_empty())
}

fn hedges(sentence: &str) -> bool {
    words(sentence).any(|word| {
        word.ends_with("n't")
            || word.ends_with("n’t")
            || HEDGING.iter().any(|hedge| hedge.eq_ignore_ascii_case(word))
    })
}

/// As `[1]`, `[2, 5]` or `[3-4]`.
fn is_citation(value: &str) -> bool {
    let is_reference = |number: &str| {
        (1..=3).contains(&number.len()) && number.bytes().all(|byte| byte.is_ascii_digit())
    };
    let inside = value.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    inside.is_some_and(|inside| {
        inside.len() <= 32 && inside.split([',', '-']).map(str::trim_ascii).all(is_reference)
    })
}

fn is_list_marker(before: &str) -> bool {
    matches!(
        before.trim_start().trim_start_matches(|c: char| c.is_ascii_digit()),
        "-" | "+" | "•" | ">" | "." | ")"
    )
}

/// The text before a value, without the quotes, emphasis and tags that open around it.
fn without_opening_marks(mut before: &str) -> &str {
    loop {
        before = before.trim_end_matches(|c: char| c.is_whitespace() || "`*_\"'“‘".contains(c));
        match before.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')) {
            Some((earlier, name))
                if name.trim_start_matches('/').starts_with(char::is_alphabetic) =>
            {
                before = earlier
            }
            _ => return before,
        }
    }
}

/// The text after a value up to the end of its line or the next markup, without what closes around it.
fn rest_of_line(text: &str, start: usize) -> &str {
    let ends_here = |&at: &usize| {
        let rest = &text.as_bytes()[at..];
        b"\n\r".contains(&rest[0])
            || rest.starts_with(b"```")
            || (markup::may_start(rest[0])
                && matches!(markup::find(text.as_bytes(), at, true), Found::Markup(..)))
    };
    let limit = text.floor_char_boundary(start + CONTEXT_BYTES);
    let mut after = &text[start..(start..limit).find(ends_here).unwrap_or(limit)];
    loop {
        after = after.trim_start_matches(|c: char| c.is_whitespace() || "`*_\"'”’".contains(c));
        match after.strip_prefix("</").and_then(|rest| rest.split_once('>')) {
            Some((_, later)) => after = later,
            None => return after,
        }
    }
}

/// Whether the sentence goes on with this text.
fn goes_on(after: &str) -> bool {
    match after.strip_prefix(['.', '!', '?', ';', ',']) {
        Some(rest) if after.starts_with('.') => rest.starts_with(char::is_lowercase),
        Some(rest) if after.starts_with([';', ',']) => !rest.trim().is_empty(),
        Some(_) => false,
        None => {
            after.contains(char::is_alphanumeric) && !after.starts_with(['{', '[', '。'])
                || after.starts_with([')', ']', '}'])
        }
    }
}
