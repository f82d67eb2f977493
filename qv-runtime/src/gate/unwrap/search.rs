//! Collects the values of a reply that may be its answer.
//!
//! The reply is scanned once. Where something opens like JSON, its whole extent becomes one
//! candidate, and nothing inside it is scanned again. So `Use {tax} in {"a": [1]}` has the one
//! candidate `{"a": [1]}`.

use std::ops::Range;

use qv_core::json::Reader;
use qv_core::violation::{Sink, message};
use qv_core::{IssueType, Limits, Violations};

use super::brackets::{extent, opens_like_json};
use super::choose::{Candidate, Doubt, Wholeness};
use super::explain_doubt;
use super::fragment::is_member_or_item;
use super::sentence::{Setting, Standing, ends_its_line};
use super::sketch::has_a_placeholder;
use crate::gate::options::GateOptions;
use crate::gate::prose::{Arrival, Landmark, Scanner, ends_reasoning};
use crate::gate::repair::syntax::{self, ParseFailure};
use crate::schema::graph::Types;

/// A mention up to this long, such as the `[1]` in `[see [1]]`, is incidental to the brackets
/// around it, and so does not count as enclosed by them.
const SHORT_MENTION_BYTES: usize = 5;

/// What the search has seen since the last reasoning block that had no opening tag.
#[derive(Default)]
pub struct Findings {
    pub candidates: Vec<Candidate>,
    /// The first reason that the search found to distrust the candidates.
    pub doubt: Option<Doubt>,
    pub has_prose: bool,
    /// Whether some candidate is a whole value of the root's type, and is more than a mention.
    has_a_value: bool,
    /// The end of the last whole value that was more than a mention.
    last_value_end: Option<usize>,
    /// Whether a fence in a language other than JSON has opened.
    has_code: bool,
    /// How many fences have opened, apart from those that hold reasoning.
    fences: usize,
    /// How many brackets of prose are open that began where a value could, as in `Result: {see`.
    enclosing_brackets: usize,
    /// How many brackets and parentheses are open inside a sentence, as in `the total (with tax`.
    asides: usize,
}

impl Findings {
    /// Whether the reply holds anything more than one value in at most one JSON fence.
    pub fn has_other_text(&self) -> bool {
        self.has_prose || self.has_code || self.candidates.len() > 1 || self.fences > 1
    }

    /// Records a doubt, unless there is an earlier one.
    fn add_doubt(&mut self, doubt: Doubt) {
        self.doubt.get_or_insert(doubt);
    }
}

pub struct AnswerSearch<'s> {
    text: &'s str,
    root: Types,
    repair: bool,
    limits: &'s Limits,
    scanner: Scanner,
    found: Findings,
    /// The last result of [`AnswerSearch::fence_end`], so that each fence is searched only once.
    known_fence_end: usize,
}

impl<'s> AnswerSearch<'s> {
    pub fn new(text: &'s str, root: Types, options: &GateOptions, limits: &'s Limits) -> Self {
        AnswerSearch {
            text,
            root,
            repair: options.repair,
            limits,
            scanner: Scanner::default(),
            found: Findings::default(),
            known_fence_end: 0,
        }
    }

    /// Scans the whole reply, and returns the findings and the scanner in its final state.
    /// Fails if the reply ends inside a value, reasoning, or a fence that has only just opened.
    pub fn run(mut self) -> Result<(Findings, Scanner), Violations> {
        while let Some(landmark) = self.scanner.next(self.text.as_bytes(), Arrival::Complete) {
            match landmark {
                Landmark::AllWasReasoning => self.found = Findings::default(),
                Landmark::Fence => self.record_fence(),
                Landmark::Text(_) if self.scanner.is_in_fenced_reasoning() => self.scanner.skip(1),
                Landmark::Text(byte) => {
                    let length = self.read_text(byte)?;
                    self.scanner.skip(length);
                }
            }
        }
        if let Some(inside) = self.scanner.unfinished() {
            return Err(ends_inside(inside));
        }
        if self.found.enclosing_brackets > 0 && self.found.has_a_value {
            self.found.add_doubt(Doubt::Unclosed);
        }
        Ok((self.found, self.scanner))
    }

    fn record_fence(&mut self) {
        self.found.enclosing_brackets = 0;
        self.found.has_code |= self.scanner.is_in_code();
        if self.scanner.is_in_a_fence() && !self.scanner.is_in_fenced_reasoning() {
            self.found.fences += 1;
        }
    }

    /// Reads the value or the byte of prose that starts with `byte`, and returns its length.
    fn read_text(&mut self, byte: u8) -> Result<usize, Violations> {
        let starts_line = !self.scanner.is_in_line;
        if starts_line {
            self.found.asides = 0;
        }
        let opens_value =
            matches!(byte, b'{' | b'[') && opens_like_json(&self.text[self.scanner.at..]);
        if opens_value && !self.is_literal_bracket() {
            return self.read_bracketed();
        }
        if starts_line && let Some(length) = self.read_scalar_line()? {
            return Ok(length);
        }
        self.read_prose(byte);
        Ok(1)
    }

    /// Reads a byte of prose, and keeps count of the brackets that prose opens and closes.
    fn read_prose(&mut self, byte: u8) {
        self.found.has_prose = true;
        if !b"{[()]}".contains(&byte) || self.is_literal_bracket() || self.scanner.is_in_code() {
            return;
        }
        match byte {
            b'{' | b'[' if self.may_enclose_a_value() => self.found.enclosing_brackets += 1,
            b'{' | b'[' | b'(' => self.found.asides += 1,
            _ => self.close_prose_bracket(byte),
        }
    }

    fn close_prose_bracket(&mut self, byte: u8) {
        if self.found.asides > 0 {
            self.found.asides -= 1;
        } else if self.found.enclosing_brackets > 0 {
            self.found.enclosing_brackets -= 1;
        } else if byte != b')' && self.found.has_a_value && self.may_close_a_larger_value() {
            self.found.add_doubt(Doubt::Enclosed);
        }
    }

    /// Whether the current bracket is only a character, and opens or closes nothing.
    fn is_literal_bracket(&self) -> bool {
        let (before, rest) = self.text.as_bytes().split_at(self.scanner.at);
        is_quoted_bracket(before, &rest[1..]) || is_emoticon_mouth(before)
    }

    /// Recognises an opening bracket of prose where a value could start: at the start of a line,
    /// after a colon as in `Result: {see`, or inside another such bracket.
    fn may_enclose_a_value(&self) -> bool {
        let line = &self.text.as_bytes()[self.scanner.line_start..self.scanner.at];
        let before = line.trim_ascii_end();
        let is_value_position = before.is_empty() || before.ends_with(b":");
        self.found.enclosing_brackets > 0 || (is_value_position && self.found.asides == 0)
    }

    /// Recognises an unmatched closing bracket that may end a larger value whose opening was lost,
    /// such as the last brace of `{"a": 1}}`. The smiley `:]` does not count.
    fn may_close_a_larger_value(&self) -> bool {
        let is_smiley = self.text.as_bytes()[..self.scanner.at].ends_with(b":");
        let after = self.text[self.scanner.at + 1..].trim_start_matches([' ', '\t']);
        let ends_like_a_value = after.is_empty() || after.starts_with(['\n', '\r', '`', ',']);
        !is_smiley && (self.follows_a_value() || ends_like_a_value)
    }

    /// Whether only white space lies between the last value and the scanner.
    fn follows_a_value(&self) -> bool {
        let Some(end) = self.found.last_value_end else { return false };
        self.text.as_bytes()[..self.scanner.at].trim_ascii_end().len() == end
    }

    /// Whether the scanner is in a fence of another language, and past the first text in it.
    fn is_amid_code(&self) -> bool {
        self.scanner.is_in_code() && !self.scanner.has_just_opened_a_fence
    }

    /// Reads a number, string, boolean or null that has its line to itself, and returns its length.
    /// A scalar anywhere else is never a candidate.
    fn read_scalar_line(&mut self) -> Result<Option<usize>, Violations> {
        let start = self.scanner.at;
        let accepts_scalars = self.root.without(Types::OBJECT | Types::ARRAY) != Types::NONE;
        let Some(rest) = self.text.get(start..) else { return Ok(None) };
        if !accepts_scalars || rest.starts_with(['{', '[']) {
            return Ok(None);
        }
        let mut reader = Reader::over(rest, self.limits);
        let Some(scalar) = reader.partial_tape() else {
            let is_cut_string = is_truncated(reader.sink) && rest.starts_with('"');
            if is_cut_string && self.root.has(Types::STRING) {
                return Err(ends_inside("a JSON value"));
            }
            return Ok(None);
        };
        let region = start..start + reader.offset();
        let types = Types::of(scalar.root());
        if !ends_its_line(self.text, region.end) || !self.root.has(types) {
            return Ok(None);
        }
        let standing = if self.is_amid_code() { Standing::Code } else { Standing::Alone };
        let setting = Setting { standing, is_trivial: false };
        self.add_candidate(region, types, setting, Wholeness::Whole);
        Ok(Some(reader.offset()))
    }

    /// Reads the bracketed region at the scanner as a candidate, and returns its length.
    fn read_bracketed(&mut self) -> Result<usize, Violations> {
        let start = self.scanner.at;
        // Code has its own rules for quotes, so a bracket in it must not reach past its fence.
        let limit = if self.is_amid_code() { self.fence_end(start) } else { self.text.len() };
        let region = start..start + extent(&self.text.as_bytes()[start..limit]);
        let source = &self.text[region.clone()];
        let form = self.wholeness(region.clone())?;
        if form != Wholeness::Whole && swallows_end_of_reasoning(source) {
            self.found.add_doubt(Doubt::Broken(region.clone()));
        }
        let setting = Setting::of(self.text, region.clone(), &self.scanner, self.follows_a_value());
        let types = if source.starts_with('{') { Types::OBJECT } else { Types::ARRAY };
        self.add_candidate(region, types, setting, form);
        Ok(source.len())
    }

    /// Decides whether a region is JSON, a template or broken. Fails if the reply ends inside it.
    fn wholeness(&self, region: Range<usize>) -> Result<Wholeness, Violations> {
        // An error counts the lines before it, so the reader gets no more text than the region.
        let source = &self.text[region.clone()];
        let mut strict = Reader::over(source, self.limits);
        strict.skip_without_key_check();
        strict.end();
        if !strict.sink.is_halted() {
            return Ok(Wholeness::Whole);
        }
        match syntax::parse(source, self.limits, &mut Sink::new(self.limits)) {
            Err(ParseFailure::Cut) if region.end == self.text.len() => {
                Err(self.explain_unfinished(region, strict.sink))
            }
            Ok(_) if self.repair => Ok(Wholeness::Whole),
            Err(_) if has_a_placeholder(source) => Ok(Wholeness::Template),
            _ => Ok(Wholeness::Broken),
        }
    }

    /// Returns the offset of the line break before the current fence closes, or else the end of
    /// the reply.
    fn fence_end(&mut self, from: usize) -> usize {
        if self.known_fence_end <= from {
            let rest = &self.text[from..];
            let precedes_fence = |&line_break: &usize| {
                let line = rest[line_break + 1..].trim_start_matches([' ', '\t', '>']);
                line.starts_with("```") || line.starts_with("~~~")
            };
            let found = memchr::memchr_iter(b'\n', rest.as_bytes()).find(precedes_fence);
            self.known_fence_end = from + found.unwrap_or(rest.len());
        }
        self.known_fence_end
    }

    /// Explains a region that is still open at the end of the reply. `strict_errors` holds what
    /// the strict reader found in it.
    fn explain_unfinished(&self, region: Range<usize>, strict_errors: Sink) -> Violations {
        let source = &self.text[region.clone()];
        if self.scanner.is_in_a_fence() && has_fence_after_curly_quote(source) {
            let cause = "a string ends in a curly quote; JSON needs plain double quotes";
            return message::syntax(cause.to_owned()).into();
        }
        let is_json_so_far = is_truncated(strict_errors);
        if is_json_so_far {
            explain_doubt(self.text, Doubt::Broken(region), self.limits)
        } else {
            ends_inside("a JSON value")
        }
    }

    fn add_candidate(
        &mut self,
        region: Range<usize>,
        types: Types,
        setting: Setting,
        form: Wholeness,
    ) {
        let is_mention = matches!(setting.standing, Standing::Mention | Standing::Code);
        let is_short_mention = is_mention && region.len() <= SHORT_MENTION_BYTES;
        let is_inside_brackets = self.found.enclosing_brackets > 0 && !is_short_mention;
        let is_enclosed = is_inside_brackets || is_member_or_item(self.text, &region);
        if form == Wholeness::Whole && !is_mention {
            self.found.last_value_end = Some(region.end);
            self.found.has_a_value |= self.root.has(types);
        }
        self.found.candidates.push(Candidate { region, types, setting, form, is_enclosed });
    }
}

/// Recognises a bracket that is alone between quotes or backticks: `start with "{"`. In `"{"a": 1}`
/// the second quote opens a key instead.
fn is_quoted_bracket(before: &[u8], after: &[u8]) -> bool {
    let [.., opening @ (b'"' | b'\'' | b'`')] = before else { return false };
    let [closing, later @ ..] = after else { return false };
    opening == closing && !later.first().is_some_and(u8::is_ascii_alphanumeric)
}

/// Recognises the text before the bracket of `:-[` or `;-)`.
fn is_emoticon_mouth(before: &[u8]) -> bool {
    before.ends_with(b":-") || before.ends_with(b";-")
}

/// Recognises a region that an unmatched quote has stretched over the end of a reasoning block:
/// `{"a": "b}</think>{"a": "c"}`.
fn swallows_end_of_reasoning(source: &str) -> bool {
    (0..source.len()).any(|at| ends_reasoning(source.as_bytes(), at))
}

/// Recognises a string that ends in a curly quote, as in `{"a": "b”}`, with a fence after it.
/// A model that closed its fence did finish, and only failed to close the string.
fn has_fence_after_curly_quote(source: &str) -> bool {
    let Some((_, after)) = source.rsplit_once('”') else { return false };
    after.contains("```") || after.contains("~~~")
}

/// Whether a reader's first error is that its text ended too early.
fn is_truncated(errors: Sink) -> bool {
    errors.finish().is_err_and(|found| found[0].issue_type == IssueType::Truncated)
}

fn ends_inside(what: &str) -> Violations {
    message::truncated(format!("the reply ends inside {what}")).into()
}
