//! Finds the one JSON value in a reply that also holds reasoning, fences or prose.
//!
//! The reply is scanned once. Where something opens like JSON, its whole extent is one region, and
//! nothing inside it is looked at again. In any doubt the result is a violation, which costs a retry;
//! a guess could cost a wrong answer.

mod brackets;
pub mod choose;
pub mod envelope;
mod sentence;
mod sketch;

use std::ops::Range;

use qv_core::json::{Reader, Tape};
use qv_core::violation::{KeywordName, Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use self::brackets::{QUOTES, extent, opens_like_json};
use self::choose::{Candidate, Chooser, Doubt, ExpectedRoot, Wholeness};
use self::envelope::Envelope;
use self::sentence::{Setting, Standing, ends_its_line};
use self::sketch::has_a_placeholder;
use super::options::GateOptions;
use super::prose::{Landmark, Scanner, ends_reasoning};
use super::repair::syntax::{self, ParseFailure, is_word};
use crate::schema::graph::Types;

/// The value of a reply, and a warning that says what lay around it.
pub type Unwrapped<'t> = (&'t str, Option<Violation>);

pub fn unwrap<'t>(
    text: &'t str,
    root: ExpectedRoot<'_>,
    options: &GateOptions,
    limits: &Limits,
) -> Result<Unwrapped<'t>, Violations> {
    let mut search = AnswerSearch {
        text,
        root: root.types,
        repair: options.repair,
        limits,
        scanner: Scanner::default(),
        found: Findings::default(),
        known_fence_end: 0,
    };
    search.run()?;
    let AnswerSearch { mut found, scanner, .. } = search;
    if scanner.has_tool_call {
        return Err(Envelope::ToolCall.violation().into());
    }
    let chosen = Chooser { text, root, limits }.choose(&found.candidates);
    let answer = match (chosen, found.doubt.take()) {
        (Err(Doubt::Ambiguous) | Ok(_), Some(doubt)) | (Err(doubt), _) => {
            return Err(explain(text, doubt, limits));
        }
        (Ok(Some(answer)), None) => answer.region.clone(),
        (Ok(None), None) => {
            let broken =
                found.candidates.iter().find(|candidate| candidate.form != Wholeness::Whole);
            return Err(match broken {
                Some(broken) => explain(text, Doubt::Broken(broken.region.clone()), limits),
                None => {
                    no_value(root.types, !found.candidates.is_empty(), scanner.has_reasoning).into()
                }
            });
        }
    };
    if !options.prose && (found.has_other_text() || has_reasoning(&text[answer.end..])) {
        let cause = "the reply has other text beside its JSON value";
        return Err(message::syntax(cause.to_owned()).into());
    }
    let answer = &text[answer];
    let repeats =
        found.candidates.iter().filter(|other| text[other.region.clone()] == *answer).count() - 1;
    let kinds = [
        (scanner.has_reasoning, "a reasoning block"),
        (scanner.has_fence, "a Markdown fence"),
        (found.has_prose || found.candidates.len() > 1 + repeats, "prose"),
        (repeats > 0, "a repeat of the value"),
        (scanner.has_ended, "an end-of-turn token and what follows it"),
    ];
    let kinds: Vec<_> =
        kinds.into_iter().filter_map(|(is_there, what)| is_there.then_some(what)).collect();
    Ok((answer, (!kinds.is_empty()).then(|| removed(&kinds.join(", ")))))
}

/// Whether reasoning opens in a text that has no prose and no value.
fn has_reasoning(text: &str) -> bool {
    let mut scanner = Scanner::default();
    while let Some(Landmark::Fence) = scanner.next(text.as_bytes(), true) {}
    scanner.has_reasoning || scanner.is_in_fenced_reasoning()
}

/// The warning that something around the value was removed.
pub fn removed(what: &str) -> Violation {
    message::warning(
        KeywordName::Unwrap,
        IssueType::Unwrapped,
        "a JSON value alone",
        ["removed ", what].concat(),
    )
}

fn no_value(root: Types, has_mention: bool, has_reasoning: bool) -> Violation {
    let kind = if root == Types::ANY { "value".to_owned() } else { root.phrase() };
    let except = match (has_mention, has_reasoning) {
        (true, _) => ", except one that a sentence only mentions",
        (false, true) => " outside its reasoning",
        (false, false) => "",
    };
    message::syntax(format!("the reply holds no JSON {kind}{except}"))
}

fn explain(text: &str, doubt: Doubt, limits: &Limits) -> Violations {
    let enclosed = || {
        message::syntax("a value stands inside brackets or text that is not JSON".to_owned()).into()
    };
    let region = match doubt {
        Doubt::Broken(region) => region,
        Doubt::Ambiguous => return message::ambiguous("values").into(),
        Doubt::Enclosed => return enclosed(),
        Doubt::Unclosed => return message::syntax("a bracket is never closed".to_owned()).into(),
    };
    // Reading from the start of the reply gives lines and columns that count from there.
    let mut reader = Reader::over(text, limits);
    reader.seek(region.start);
    reader.skim();
    reader.sink.finish().err().unwrap_or_else(enclosed)
}

/// What has been seen since the last reasoning block that had no opening tag.
#[derive(Default)]
struct Findings {
    candidates: Vec<Candidate>,
    /// Whether one of them is a whole value of the root's kind, and more than a mention.
    has_a_value: bool,
    /// Where the last value that was more than a mention ends.
    last_end: Option<usize>,
    doubt: Option<Doubt>,
    has_prose: bool,
    /// Whether a fence in another language has opened.
    has_code: bool,
    /// How many have opened, apart from those of reasoning.
    fences: usize,
    /// Brackets of prose that are open where a value could stand.
    depth: usize,
    /// Brackets and parentheses that are open inside a sentence.
    asides: usize,
}

impl Findings {
    /// Whether there is more than one value in at most one JSON fence.
    fn has_other_text(&self) -> bool {
        self.has_prose || self.has_code || self.candidates.len() > 1 || self.fences > 1
    }
}

struct AnswerSearch<'s> {
    text: &'s str,
    root: Types,
    repair: bool,
    limits: &'s Limits,
    scanner: Scanner,
    found: Findings,
    known_fence_end: usize,
}

fn cut_off(inside: &str) -> Violations {
    message::truncated(format!("the reply ends inside {inside}")).into()
}

impl AnswerSearch<'_> {
    fn run(&mut self) -> Result<(), Violations> {
        while let Some(landmark) = self.scanner.next(self.text.as_bytes(), true) {
            match landmark {
                Landmark::AllWasReasoning => self.found = Findings::default(),
                Landmark::Fence => {
                    self.found.depth = 0;
                    self.found.has_code |= self.scanner.is_in_code();
                    self.found.fences += usize::from(
                        self.scanner.is_in_a_fence() && !self.scanner.is_in_fenced_reasoning(),
                    );
                }
                Landmark::Text(_) if self.scanner.is_in_fenced_reasoning() => self.scanner.pass(1),
                Landmark::Text(byte) => {
                    let length = self.text_at(byte)?;
                    self.scanner.pass(length);
                }
            }
        }
        if let Some(inside) = self.scanner.unfinished() {
            return Err(cut_off(inside));
        }
        if self.found.depth > 0 && self.found.has_a_value {
            self.found.doubt.get_or_insert(Doubt::Unclosed);
        }
        Ok(())
    }

    /// Takes what starts with `byte`, and returns its length.
    fn text_at(&mut self, byte: u8) -> Result<usize, Violations> {
        let at = self.scanner.at;
        let starts_line = !self.scanner.is_in_line;
        if starts_line {
            self.found.asides = 0;
        }
        if matches!(byte, b'{' | b'[')
            && opens_like_json(&self.text[at..])
            && !self.is_only_a_bracket()
        {
            return self.region();
        }
        if starts_line && let Some(length) = self.scalar_line()? {
            return Ok(length);
        }
        self.prose(byte);
        Ok(1)
    }

    /// The text of this line before the scanner, without the white space at its end.
    fn before(&self) -> &[u8] {
        self.text.as_bytes()[self.scanner.line_start..self.scanner.at].trim_ascii_end()
    }

    /// Whether the bracket at hand is quoted, as in `"{"`, or is the mouth of `:-[`.
    fn is_only_a_bracket(&self) -> bool {
        let (before, rest) = self.text.as_bytes().split_at(self.scanner.at);
        let is_quoted = matches!((before.last(), rest.get(1), rest.get(2)), (Some(a @ (b'"' | b'\'' | b'`')), Some(b), after) if a == b && !after.is_some_and(u8::is_ascii_alphanumeric));
        is_quoted || before.ends_with(b":-") || before.ends_with(b";-")
    }

    fn prose(&mut self, byte: u8) {
        self.found.has_prose = true;
        if !b"{[()]}".contains(&byte) || self.is_only_a_bracket() || self.scanner.is_in_code() {
            return;
        }
        let before = self.before();
        let could_be_a_value = before.is_empty() || before.ends_with(b":");
        let is_a_smile = self.text.as_bytes()[..self.scanner.at].ends_with(b":");
        let after = self.text[self.scanner.at + 1..].trim_start_matches([' ', '\t']);
        let follows_a_value = self.follows_a_value();
        let found = &mut self.found;
        match byte {
            b'{' | b'[' if found.depth > 0 || (could_be_a_value && found.asides == 0) => {
                found.depth += 1
            }
            b'{' | b'[' | b'(' => found.asides += 1,
            _ if found.asides > 0 => found.asides -= 1,
            _ if found.depth > 0 => found.depth -= 1,
            // What it closes lost its opening, and may have held the value.
            b'}' | b']'
                if found.has_a_value
                    && !is_a_smile
                    && (follows_a_value
                        || after.is_empty()
                        || after.starts_with(['\n', '\r', '`', ','])) =>
            {
                found.doubt.get_or_insert(Doubt::Enclosed);
            }
            _ => {}
        }
    }

    fn follows_a_value(&self) -> bool {
        self.found.last_end.is_some_and(|end| {
            self.text.as_bytes()[..self.scanner.at].trim_ascii_end().len() == end
        })
    }

    /// A number, string, boolean or null is an answer only if it has a line to itself.
    fn scalar_line(&mut self) -> Result<Option<usize>, Violations> {
        let start = self.scanner.at;
        let takes_scalars = self.root.without(Types::OBJECT | Types::ARRAY) != Types::NONE;
        let Some(rest) =
            self.text.get(start..).filter(|rest| takes_scalars && !rest.starts_with(['{', '[']))
        else {
            return Ok(None);
        };
        let mut reader = Reader::over(rest, self.limits);
        let Some(scalar) = reader.partial_tape() else {
            let is_cut = reader
                .sink
                .finish()
                .is_err_and(|found| found[0].issue_type == IssueType::Truncated);
            return if is_cut && rest.starts_with('"') && self.root.has(Types::STRING) {
                Err(cut_off("a JSON value"))
            } else {
                Ok(None)
            };
        };
        let region = start..start + reader.offset();
        let types = Types::of(scalar.root());
        if !ends_its_line(self.text, region.end) || !self.root.has(types) {
            return Ok(None);
        }
        let is_code = self.scanner.is_in_code() && !self.scanner.has_just_opened_a_fence;
        let standing = if is_code { Standing::Code } else { Standing::Alone };
        self.add(region, types, Setting { standing, is_slight: false }, Wholeness::Whole);
        Ok(Some(reader.offset()))
    }

    /// Takes the bracketed region at hand, and returns its length.
    fn region(&mut self) -> Result<usize, Violations> {
        let start = self.scanner.at;
        let mut rest = &self.text[start..];
        // Code has its own idea of quotes, so a bracket in it must not reach past its fence.
        if self.scanner.is_in_code() && !self.scanner.has_just_opened_a_fence {
            rest = &rest[..self.fence_end(start) - start];
        }
        // An error counts the lines before it, so the reader gets no more text than the region.
        let source = &rest[..extent(rest.as_bytes())];
        let region = start..start + source.len();
        let mut strict = Reader::over(source, self.limits);
        strict.skim();
        strict.end();
        let lenient = strict
            .sink
            .is_halted()
            .then(|| syntax::parse(source, self.limits, &mut Sink::new(self.limits)));
        let form = match lenient {
            Some(Err(ParseFailure::Cut)) if region.end == self.text.len() => {
                let is_cut = strict
                    .sink
                    .finish()
                    .is_err_and(|found| found[0].issue_type == IssueType::Truncated);
                return Err(self.unfinished(region, is_cut));
            }
            None => Wholeness::Whole,
            Some(Ok(_)) if self.repair => Wholeness::Whole,
            Some(Err(_)) if has_a_placeholder(source) => Wholeness::Template,
            Some(_) => Wholeness::Broken,
        };
        // An odd quote can make a region swallow the end of a reasoning block.
        if form != Wholeness::Whole
            && (0..source.len()).any(|at| ends_reasoning(source.as_bytes(), at))
        {
            self.found.doubt.get_or_insert(Doubt::Broken(region.clone()));
        }
        let setting = Setting::of(self.text, region.clone(), &self.scanner, self.follows_a_value());
        let types = if source.starts_with('{') { Types::OBJECT } else { Types::ARRAY };
        self.add(region, types, setting, form);
        Ok(source.len())
    }

    /// Where the line that closes the current fence starts, or else the end of the reply.
    fn fence_end(&mut self, from: usize) -> usize {
        if self.known_fence_end <= from {
            let rest = &self.text[from..];
            let closes = |&offset: &usize| {
                let line = rest[offset + 1..].trim_start_matches([' ', '\t', '>']);
                line.starts_with("```") || line.starts_with("~~~")
            };
            let found = memchr::memchr_iter(b'\n', rest.as_bytes()).find(closes);
            self.known_fence_end = from + found.unwrap_or(rest.len());
        }
        self.known_fence_end
    }

    /// The violation for a region that runs to the end of the reply. `is_cut` says that it is JSON so far.
    fn unfinished(&self, region: Range<usize>, is_cut: bool) -> Violations {
        let source = &self.text[region.clone()];
        // The model finished, if it closed its fence. It only failed to close a string.
        let after_a_curly_quote = source.rsplit_once('”').map(|(_, after)| after);
        if self.scanner.is_in_a_fence()
            && after_a_curly_quote
                .is_some_and(|after| after.contains("```") || after.contains("~~~"))
        {
            let cause = "a string ends in a curly quote; JSON needs plain double quotes";
            return message::syntax(cause.to_owned()).into();
        }
        if is_cut {
            explain(self.text, Doubt::Broken(region), self.limits)
        } else {
            cut_off("a JSON value")
        }
    }

    fn add(&mut self, region: Range<usize>, types: Types, setting: Setting, form: Wholeness) {
        let is_a_mention = matches!(setting.standing, Standing::Mention | Standing::Code);
        // A mention of a few bytes, as in `[see [1]]`, is not what the brackets around it are about.
        let is_inside_brackets = self.found.depth > 0 && (!is_a_mention || region.len() > 5);
        let is_enclosed = is_inside_brackets || is_part(self.text, &region);
        if form == Wholeness::Whole && !is_a_mention {
            self.found.last_end = Some(region.end);
            self.found.has_a_value |= self.root.has(types);
        }
        self.found.candidates.push(Candidate { region, types, setting, form, is_enclosed });
    }
}

/// Whether a value stands like a member or an item of a larger one whose brackets were left out.
fn is_part(text: &str, region: &Range<usize>) -> bool {
    let before = text[..region.start].trim_ascii_end();
    let after = text[region.end..].trim_ascii_start();
    let has_a_key =
        before.strip_suffix(':').is_some_and(|key| key.trim_ascii_end().ends_with(QUOTES));
    let follows_an_item = before.strip_suffix(',').is_some_and(|earlier| {
        let item = earlier.trim_end_matches(|c: char| is_word(c) || ".-".contains(c));
        let starts_a_list = item
            .trim_end_matches(' ')
            .bytes()
            .next_back()
            .is_none_or(|byte| b"\n,".contains(&byte));
        starts_a_list && Tape::parse(&earlier.as_bytes()[item.len()..], &Limits::default()).is_ok()
    });
    let precedes_an_item = after.strip_prefix(',').map(str::trim_ascii_start).is_some_and(|next| {
        let rest = next.trim_start_matches(|c: char| is_word(c) || ".-".contains(c));
        let item = next[..next.len() - rest.len()].trim_end_matches('.');
        let ends = rest
            .trim_start_matches(' ')
            .bytes()
            .next()
            .is_none_or(|byte| b",]}\n\r`".contains(&byte));
        next.starts_with(QUOTES)
            || (ends && Tape::parse(item.as_bytes(), &Limits::default()).is_ok())
    });
    has_a_key || follows_an_item || precedes_an_item
}
