//! Classifies a value by its position in its line, to decide whether it is given as the answer.
//!
//! Layout decides. The two lists of English words only keep a value in a sentence from being
//! accepted as the answer, and they never matter if another value has its lines to itself.

use std::ops::Range;

use crate::gate::prose::markup::{self, MarkupMatch};
use crate::gate::prose::{Arrival, Scanner};

/// How much of a line is examined on each side of a value.
const CONTEXT_BYTES: usize = 160;

/// The longest text between brackets that may be a citation or a lone number.
const MAX_NUMBERS_BYTES: usize = 32;

const COLONS: [char; 2] = [':', '：'];

const CITING: [&str; 7] =
    ["source", "sources", "reference", "references", "citation", "citations", "see"];
const HEDGING: [&str; 10] =
    ["not", "cannot", "never", "wrong", "incorrect", "would", "if", "unless", "or", "nor"];

/// The role that a value's line gives it.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    /// The value has its lines to itself.
    Alone,
    /// The value follows a colon, or starts or ends a sentence: `The result is {"a": 1}.`
    Given,
    /// The value is placed like a given one, but its sentence denies, questions or cites it:
    /// `It is not {"a": 1}.`
    Doubtful,
    /// A sentence continues around the value: `I used {"a": 1} as the input.`
    Mention,
    /// The brackets are an index, a checkbox, or part of some code: `args[0]`.
    Code,
}

/// How a value relates to its line.
pub struct Setting {
    pub standing: Standing,
    /// Whether the value is empty or a list of one number, and shares its line with text.
    pub is_trivial: bool,
}

impl Setting {
    /// Classifies the bracketed value in `region`, at whose start the scanner is.
    ///
    /// `follows_a_value` says that only white space lies between `region` and the previous value.
    pub fn of(
        text: &str,
        region: Range<usize>,
        scanner: &Scanner,
        follows_a_value: bool,
    ) -> Setting {
        let value = &text[region.clone()];
        let start = scanner.line_start.max(region.start.saturating_sub(CONTEXT_BYTES));
        let raw_before =
            if follows_a_value { "" } else { &text[text.ceil_char_boundary(start)..region.start] };
        let after = rest_of_line(text, region.end);
        let line = ValueInLine {
            value,
            inside: value.get(1..value.len() - 1).unwrap_or_default().trim_ascii(),
            raw_before,
            before: without_opening_marks(raw_before),
            after,
            sentence_continues: continues_sentence(after),
        };

        let is_code = is_part_of_code(scanner, &text[region.end..]);
        let standing = if is_code || line.is_index() || line.is_checkbox() {
            Standing::Code
        } else if line.is_alone() {
            Standing::Alone
        } else if line.is_only_mentioned() {
            Standing::Mention
        } else if line.is_cited() || line.is_denied() {
            Standing::Doubtful
        } else {
            Standing::Given
        };
        Setting { standing, is_trivial: line.is_trivial() }
    }
}

/// A bracketed value and the text on each side of it.
struct ValueInLine<'t> {
    value: &'t str,
    /// The value without its brackets and the white space next to them.
    inside: &'t str,
    /// The text of the line before the value, exactly as written.
    raw_before: &'t str,
    /// The text before the value, without the quotes, emphasis and tags that open around it.
    before: &'t str,
    /// The text after the value, without the quotes, emphasis and tags that close around it.
    after: &'t str,
    /// Whether `after` continues the value's sentence.
    sentence_continues: bool,
}

impl ValueInLine<'_> {
    /// Recognises a value with nothing but quotes, emphasis and tags around it: `**[1, 2]**`.
    fn is_alone(&self) -> bool {
        self.before.is_empty() && self.after.is_empty()
    }

    /// Recognises an empty value or a list of one number beside text: `as shown in [1]`.
    fn is_trivial(&self) -> bool {
        let is_one_number = self.value.starts_with('[')
            && self.inside.len() <= MAX_NUMBERS_BYTES
            && self.inside.parse::<f64>().is_ok();
        (self.inside.is_empty() || is_one_number) && !self.is_alone()
    }

    /// Recognises brackets that touch an expression: `args[0]`, `f()[1]` or `interface{}`.
    fn is_index(&self) -> bool {
        let touches_expression =
            self.raw_before.ends_with(|c: char| c.is_ascii_alphanumeric() || "])".contains(c));
        let has_index_shape = self.value.starts_with('[') || self.inside.is_empty();
        touches_expression && has_index_shape && !self.inside.contains(',')
    }

    /// Recognises the box of a task list: `- [ ] Send the bill`.
    fn is_checkbox(&self) -> bool {
        self.value == "[ ]" && (self.sentence_continues || is_list_marker(self.before))
    }

    /// Recognises a value after a colon, or after a sign at the end of a sentence:
    /// `Result: [1, 2]`, `x = [1, 2]` or `sorted -> [1, 2]`.
    fn is_introduced(&self) -> bool {
        let follows_sign = self.before.ends_with(['=', '>', '→']);
        self.before.ends_with(COLONS)
            || (follows_sign && !self.inside.is_empty() && !self.sentence_continues)
    }

    /// Recognises a value that starts its line or list item, or is a whole sentence:
    /// `- {"a": 1} is the result` or `Done. {"a": 1}`.
    fn starts_sentence(&self) -> bool {
        let is_whole_sentence = self.before.ends_with(['.', '!', '。']) && !self.sentence_continues;
        self.before.is_empty() || is_list_marker(self.before) || is_whole_sentence
    }

    /// Recognises a short value that could be a citation: `[1, 2]` or `[3-5]`.
    fn has_citation_shape(&self) -> bool {
        self.inside.len() <= MAX_NUMBERS_BYTES
            && self.inside.bytes().all(|byte| b"0123456789,- ".contains(&byte))
    }

    /// Recognises numbers that follow a citing word: `Sources: [1, 2]`.
    fn is_cited(&self) -> bool {
        self.has_citation_shape()
            && words(self.before).next_back().is_some_and(|word| is_among(word, &CITING))
    }

    /// Recognises a value that its sentence denies or questions: `{"a": 1} would be wrong`,
    /// `It is not {"a": 1}` or `Is it {"a": 1}?`.
    fn is_denied(&self) -> bool {
        if self.starts_sentence() {
            let rest_of_sentence = self.after.split(['.', '!']).next().unwrap_or_default();
            let is_new_sentence = self.after.starts_with(char::is_uppercase);
            return self.sentence_continues && !is_new_sentence && hedges(rest_of_sentence);
        }
        if self.before.ends_with(COLONS) {
            return false;
        }
        let clause = self.before.rsplit(['.', '!', '?', ';', ',']).next().unwrap_or_default();
        hedges(clause) || self.after.starts_with('?')
    }

    /// Recognises a value in the middle of a sentence: `I used {"a": 1} as the input`.
    fn is_only_mentioned(&self) -> bool {
        if self.is_introduced() {
            return false;
        }
        if self.is_trivial() {
            // Even at the end of a sentence this is a mention: `as shown in [1].`
            let follows_text = !self.before.is_empty() && !is_list_marker(self.before);
            return self.sentence_continues || follows_text;
        }
        if self.has_citation_shape() {
            // Even at the start of a sentence this is a mention: `[1, 2] show that`.
            return self.sentence_continues;
        }
        self.sentence_continues && !self.starts_sentence()
    }
}

/// Recognises a value among other code in a fence of another language, such as `x = [1, 2]` in a
/// Python fence. A value that is all of its fence does not count. `after` is the rest of the reply.
fn is_part_of_code(scanner: &Scanner, after: &str) -> bool {
    let after = after.trim_ascii_start();
    let ends_fence = after.is_empty() || after.starts_with(['`', '~']);
    let fills_fence = scanner.has_just_opened_a_fence && ends_fence;
    scanner.is_in_code() && !fills_fence
}

/// Whether only white space or markup follows `position` in its line.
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

/// Whether a sentence has a word of denial or doubt, such as `not`, `isn't` or `would`.
fn hedges(sentence: &str) -> bool {
    words(sentence)
        .any(|word| word.ends_with("n't") || word.ends_with("n’t") || is_among(word, &HEDGING))
}

/// Recognises the marker of a list item or a block quote, such as `-`, `1.`, `2)` or `>`.
fn is_list_marker(before: &str) -> bool {
    let after_digits = before.trim_start().trim_start_matches(|c: char| c.is_ascii_digit());
    matches!(after_digits, "-" | "+" | "•" | ">" | "." | ")")
}

/// Removes the quotes, emphasis and tags that open around a value from the text before it.
/// For example, `Result: **<code>` becomes `Result:`.
fn without_opening_marks(mut before: &str) -> &str {
    loop {
        before = before.trim_end_matches(|c: char| c.is_whitespace() || "`*_\"'“‘".contains(c));
        match strip_trailing_tag(before) {
            Some(earlier) => before = earlier,
            None => return before,
        }
    }
}

/// Removes a tag such as `<code>` or `</b>` from the end of `text`.
fn strip_trailing_tag(text: &str) -> Option<&str> {
    let (earlier, name) = text.strip_suffix('>')?.rsplit_once('<')?;
    let is_tag = name.trim_start_matches('/').starts_with(char::is_alphabetic);
    is_tag.then_some(earlier)
}

/// Returns the text from `start` to the end of the line or the next markup, without the quotes,
/// emphasis and tags that close around a value. For example, `</code>** is it` becomes `is it`.
fn rest_of_line(text: &str, start: usize) -> &str {
    let limit = text.floor_char_boundary(start + CONTEXT_BYTES);
    let end = (start..limit).find(|&at| is_line_boundary(text.as_bytes(), at)).unwrap_or(limit);
    let mut after = &text[start..end];
    loop {
        after = after.trim_start_matches(|c: char| c.is_whitespace() || "`*_\"'”’".contains(c));
        match after.strip_prefix("</").and_then(|rest| rest.split_once('>')) {
            Some((_, later)) => after = later,
            None => return after,
        }
    }
}

/// Whether a line break, a fence of backticks or markup starts at `at`.
fn is_line_boundary(text: &[u8], at: usize) -> bool {
    if matches!(text[at], b'\n' | b'\r') || text[at..].starts_with(b"```") {
        return true;
    }
    markup::may_start(text[at])
        && matches!(markup::find(text, at, Arrival::Complete), MarkupMatch::Markup(..))
}

/// Whether the text after a value continues its sentence. `as input`, `, which` and `.length` do;
/// `. Next` and `!` do not.
fn continues_sentence(after: &str) -> bool {
    let mut rest = after.chars();
    match rest.next() {
        Some('.') => rest.as_str().starts_with(char::is_lowercase),
        Some(';' | ',') => !rest.as_str().trim().is_empty(),
        Some(')' | ']' | '}') => true,
        Some('!' | '?' | '。' | '{' | '[') => false,
        _ => after.contains(char::is_alphanumeric),
    }
}
