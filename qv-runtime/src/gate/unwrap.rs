//! Finds the one JSON value in a reply that also holds reasoning, fences or prose.
//!
//! The reply is scanned once. Where something opens like JSON, its whole extent is one region, and
//! nothing inside it is looked at again. In any doubt the result is a violation, which costs a retry;
//! a guess could cost a wrong answer.

use std::ops::Range;

use qv_core::json::{Reader, Tape};
use qv_core::violation::{Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use super::envelope::Envelope;
use super::lenient::{self, Failure, is_word};
use super::prose::{
    Landmark, QUOTES, Scanner, Standing, ends_reasoning, extent, opens_like_json, standing,
};
use crate::schema::graph::Types;

/// The value of a reply, and a warning that says what lay around it.
pub type Unwrapped<'t> = (&'t str, Option<Violation>);

pub fn unwrap<'t>(
    text: &'t str,
    root: Types,
    repair: bool,
    limits: &Limits,
) -> Result<Unwrapped<'t>, Violations> {
    let mut search =
        Search { text, root, repair, limits, scanner: Scanner::default(), found: Found::default() };
    search.run()?;
    let Search { found, scanner, .. } = search;
    if scanner.has_tool_call {
        return Err(Envelope::ToolCall.violation().into());
    }
    if let Some(doubt) = found.doubt {
        return Err(explain(text, doubt, limits));
    }
    if found.answers.differ {
        return Err(message::ambiguous("values").into());
    }
    let other = found.others.answer.clone().filter(|_| !found.others.differ);
    let Some(answer) = found.answers.answer.clone().or(other) else {
        return Err(match found.broken {
            Some(broken) => explain(text, Doubt::Broken(broken), limits),
            None => no_value(root, found.has_mention, scanner.has_reasoning).into(),
        });
    };
    let kinds = [
        (scanner.has_reasoning, "a reasoning block"),
        (scanner.has_fence, "a Markdown fence"),
        (found.has_prose || (found.answers.count > 0 && found.others.count > 0), "prose"),
        (found.answers.count > 1, "a repeat of the value"),
    ];
    let kinds: Vec<_> =
        kinds.into_iter().filter_map(|(is_there, what)| is_there.then_some(what)).collect();
    Ok((&text[answer], (!kinds.is_empty()).then(|| removed(&kinds.join(", ")))))
}

/// The warning that something around the value was removed.
pub fn removed(what: &str) -> Violation {
    message::warning(
        "unwrap",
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

/// Why no value of the reply can be trusted.
enum Doubt {
    Broken(Range<usize>),
    /// A value stands where it may be part of a larger one.
    Enclosed,
    /// A bracket after the value may open its correction.
    Unclosed,
}

fn explain(text: &str, doubt: Doubt, limits: &Limits) -> Violations {
    let enclosed = || {
        message::syntax("a value stands inside brackets or text that is not JSON".to_owned()).into()
    };
    let region = match doubt {
        Doubt::Broken(region) => region,
        Doubt::Enclosed => return enclosed(),
        Doubt::Unclosed => return message::syntax("a bracket is never closed".to_owned()).into(),
    };
    // Reading from the start of the reply gives lines and columns that count from there.
    let mut reader = Reader::over(text, limits);
    reader.seek(region.start);
    reader.skim();
    reader.sink.finish().err().unwrap_or_else(enclosed)
}

/// Values of one class.
#[derive(Default)]
struct Candidates {
    first: Option<Range<usize>>,
    /// The first as a value, once another is compared with it.
    parsed: Option<Tape<'static>>,
    /// The first that is not doubtful.
    answer: Option<Range<usize>>,
    count: usize,
    differ: bool,
}

/// What has been seen since the last reasoning block that had no opening tag.
#[derive(Default)]
struct Found {
    /// Those of the root's kind.
    answers: Candidates,
    others: Candidates,
    /// Where the last candidate ends.
    last_end: Option<usize>,
    doubt: Option<Doubt>,
    /// A broken region that is probably prose, such as `[1 of 2]`.
    broken: Option<Range<usize>>,
    has_prose: bool,
    has_mention: bool,
    /// Brackets of prose that are open where a value could stand.
    depth: usize,
    /// Brackets and parentheses that are open inside a sentence.
    asides: usize,
}

struct Search<'s> {
    text: &'s str,
    root: Types,
    repair: bool,
    limits: &'s Limits,
    scanner: Scanner,
    found: Found,
}

fn cut_off(inside: &str) -> Violations {
    message::truncated(format!("the reply ends inside {inside}")).into()
}

impl Search<'_> {
    fn run(&mut self) -> Result<(), Violations> {
        while let Some(landmark) = self.scanner.next(self.text.as_bytes(), true) {
            match landmark {
                Landmark::AllWasReasoning => self.found = Found::default(),
                Landmark::Fence => self.found.depth = 0,
                Landmark::Text(byte) => {
                    let length = self.text_at(byte)?;
                    self.scanner.pass(length);
                }
            }
        }
        if let Some(inside) = self.scanner.unfinished() {
            return Err(cut_off(inside));
        }
        if self.found.depth > 0 && self.found.answers.count > 0 {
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
        if !b"{[()]}".contains(&byte) || self.is_only_a_bracket() {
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
                if found.answers.count > 0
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
        let Some(node) = reader.node() else {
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
        let after = rest[reader.offset()..].trim_start_matches([' ', '\t', '\r']);
        let ends_line = after.is_empty() || after.starts_with('\n') || after.starts_with("<|");
        let types = Types::of(Tape::of(&node).root());
        if !ends_line || !self.root.has(types) || self.scanner.is_in_fenced_reasoning() {
            return Ok(None);
        }
        self.candidate(start..start + reader.offset(), types, Standing::Answer);
        Ok(Some(reader.offset()))
    }

    /// Takes the bracketed region at hand, and returns its length.
    fn region(&mut self) -> Result<usize, Violations> {
        let start = self.scanner.at;
        let rest = &self.text[start..];
        // An error counts the lines before it, so the reader gets no more text than the region.
        let source = &rest[..extent(rest.as_bytes())];
        let region = start..start + source.len();
        let mut strict = Reader::over(source, self.limits);
        strict.skim();
        strict.end();
        let lenient = strict
            .sink
            .is_halted()
            .then(|| lenient::parse(source, self.limits, &mut Sink::new(self.limits)));
        let standing = standing(self.text, region.clone(), &self.scanner, self.follows_a_value());
        let types = if source.starts_with('{') { Types::OBJECT } else { Types::ARRAY };
        match lenient {
            Some(Err(Failure::Cut)) if region.end == self.text.len() => {
                let own = strict
                    .sink
                    .finish()
                    .err()
                    .filter(|found| found[0].issue_type == IssueType::Truncated);
                return Err(own.map_or_else(
                    || cut_off("a JSON value"),
                    |_| explain(self.text, Doubt::Broken(region), self.limits),
                ));
            }
            None => self.candidate(region, types, standing),
            Some(Ok(_)) if self.repair => self.candidate(region, types, standing),
            Some(_) => self.broken(region, standing),
        }
        Ok(source.len())
    }

    fn broken(&mut self, region: Range<usize>, standing: Standing) {
        let source = &self.text[region.clone()];
        let may_hold = |types, opening| self.root.has(types) && source.contains(opening);
        let may_be_the_answer = standing != Standing::Mention
            && (may_hold(Types::OBJECT, '{') || may_hold(Types::ARRAY, '['));
        // An odd quote can make a region swallow the end of a reasoning block.
        if may_be_the_answer || (0..source.len()).any(|at| ends_reasoning(source.as_bytes(), at)) {
            self.found.doubt.get_or_insert(Doubt::Broken(region));
        } else {
            self.found.has_prose = true;
            self.found.broken.get_or_insert(region);
        }
    }

    fn candidate(&mut self, region: Range<usize>, types: Types, standing: Standing) {
        let is_of_root_kind = self.root.has(types);
        if is_of_root_kind
            && (is_part(self.text, &region)
                || (self.found.depth > 0 && self.is_inside_brackets(standing, &region)))
        {
            self.found.doubt.get_or_insert(Doubt::Enclosed);
        }
        self.found.has_mention |= standing != Standing::Answer;
        if standing == Standing::Mention {
            self.found.has_prose = true;
            return;
        }
        self.found.last_end = Some(region.end);
        let (text, limits) = (self.text, self.limits);
        let parse = |region: Range<usize>| {
            lenient::parse(&text[region], limits, &mut Sink::new(limits))
                .ok()
                .map(|node| Tape::of(&node))
        };
        let class = if is_of_root_kind { &mut self.found.answers } else { &mut self.found.others };
        class.count += 1;
        if let Some(first) = class
            .first
            .clone()
            .filter(|first| !class.differ && text[first.clone()] != text[region.clone()])
        {
            class.parsed = class.parsed.take().or_else(|| parse(first));
            class.differ = class.parsed.as_ref().map(Tape::root)
                != parse(region.clone()).as_ref().map(Tape::root);
        }
        if standing == Standing::Answer {
            class.answer.get_or_insert(region.clone());
        }
        class.first.get_or_insert(region);
    }

    /// A mention of a few bytes, as in `[see [1]]`, is not what the brackets around it are about.
    fn is_inside_brackets(&self, standing: Standing, region: &Range<usize>) -> bool {
        standing != Standing::Mention || region.len() > 5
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
