//! Where a value stands in its line.
//!
//! Layout decides. The two lists of words only keep a sentence's value from being taken as the answer,
//! and never matter if another value has its lines to itself.

use std::ops::Range;

use crate::gate::prose::Scanner;
use crate::gate::prose::markup::{self, MarkupMatch};

/// Only this much of a line is looked at on each side of a value.
const CONTEXT_BYTES: usize = 160;

const CITING: [&str; 7] =
    ["source", "sources", "reference", "references", "citation", "citations", "see"];
const HEDGING: [&str; 10] =
    ["not", "cannot", "never", "wrong", "incorrect", "would", "if", "unless", "or", "nor"];

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// It has its lines to itself.
    Alone,
    /// It follows a colon, or starts or ends a sentence.
    Given,
    /// As that, but the sentence denies, questions or cites it.
    Doubtful,
    /// A sentence goes on around it.
    Mention,
    /// An index, a checkbox, or part of some code.
    Code,
}

/// A bracketed value and its line.
pub struct Setting {
    pub standing: Standing,
    /// Whether it is empty or a list of one number, and shares its line with text.
    pub is_slight: bool,
}

impl Setting {
    /// `follows_a_value` says that only white space lies between `region` and the last value.
    pub fn of(
        text: &str,
        region: Range<usize>,
        scanner: &Scanner,
        follows_a_value: bool,
    ) -> Setting {
        let value = &text[region.clone()];
        let start = scanner.line_start.max(region.start.saturating_sub(CONTEXT_BYTES));
        let touching =
            if follows_a_value { "" } else { &text[text.ceil_char_boundary(start)..region.start] };
        let before = without_opening_marks(touching);
        let after = rest_of_line(text, region.end);
        let goes_on = goes_on(after);
        let inside = value.get(1..value.len() - 1).unwrap_or_default().trim_ascii();
        let is_number =
            value.starts_with('[') && inside.len() <= 32 && inside.parse::<f64>().is_ok();
        let is_slight =
            (inside.is_empty() || is_number) && !(before.is_empty() && after.is_empty());

        let is_index = (value.starts_with('[') || inside.is_empty())
            && touching.ends_with(|c: char| c.is_ascii_alphanumeric() || "])".contains(c))
            && !inside.contains(',');
        let is_checkbox = value == "[ ]" && (goes_on || is_list_marker(before));
        let rest = text[region.end..].trim_ascii_start();
        let fills_its_fence =
            scanner.has_just_opened_a_fence && (rest.is_empty() || rest.starts_with(['`', '~']));
        let is_code = scanner.is_in_code() && !fills_its_fence;

        let is_introduced = before.ends_with([':', '：'])
            || (before.ends_with(['=', '>', '→']) && !inside.is_empty() && !goes_on);
        let starts_a_sentence = before.is_empty()
            || is_list_marker(before)
            || (before.ends_with(['.', '!', '。']) && !goes_on);
        let sentence = before.rsplit(['.', '!', '?', ';', ',']).next().unwrap_or_default();
        let is_numbers =
            inside.len() <= 32 && inside.bytes().all(|byte| b"0123456789,- ".contains(&byte));
        let is_cited =
            is_numbers && words(before).next_back().is_some_and(|word| is_among(word, &CITING));
        let is_denied = if starts_a_sentence {
            goes_on
                && !after.starts_with(char::is_uppercase)
                && hedges(after.split(['.', '!']).next().unwrap_or_default())
        } else {
            !before.ends_with([':', '：']) && (hedges(sentence) || after.starts_with('?'))
        };
        let is_only_mentioned = if is_introduced {
            false
        } else if is_slight || is_numbers {
            goes_on || (is_slight && !before.is_empty() && !is_list_marker(before))
        } else {
            goes_on && !starts_a_sentence
        };
        let standing = if is_index || is_checkbox || is_code {
            Standing::Code
        } else if before.is_empty() && after.is_empty() {
            Standing::Alone
        } else if is_only_mentioned {
            Standing::Mention
        } else if is_cited || is_denied {
            Standing::Doubtful
        } else {
            Standing::Given
        };
        Setting { standing, is_slight }
    }
}

/// Whether nothing but markup follows this position in its line.
pub fn ends_its_line(text: &str, position: usize) -> bool {
    let after = text[position..].trim_start_matches([' ', '\t', '\r']);
    let at = text.len() - after.len();
    after.is_empty()
        || after.starts_with('\n')
        || after.starts_with("<|")
        || markup::ends_reasoning(text.as_bytes(), at)
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && !"'’".contains(c)).filter(|word| !word.is_empty())
}

fn is_among(word: &str, list: &[&str]) -> bool {
    list.iter().any(|known| known.eq_ignore_ascii_case(word))
}

fn hedges(sentence: &str) -> bool {
    words(sentence)
        .any(|word| word.ends_with("n't") || word.ends_with("n’t") || is_among(word, &HEDGING))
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
                && matches!(markup::find(text.as_bytes(), at, true), MarkupMatch::Markup(..)))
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
