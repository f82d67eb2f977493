//! Finds the one JSON value in a reply that also holds reasoning, fences or prose.
//!
//! The reply is scanned once. Where something opens like JSON, its whole extent is one region, and
//! nothing inside it is looked at again. In any doubt the result is a violation, which costs a retry;
//! a guess could cost a wrong answer.

use std::ops::Range;

use qv_core::json::{BYTE_ORDER_MARK, Node, Reader, Tape};
use qv_core::violation::{Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use super::landmarks::{QUOTES, closing_tag, extent, opens_like_json, reasoning_tag};
use super::lenient::{self, Failure};
use crate::schema::graph::Types;

/// The place of the value, and a warning that says what lay around it.
pub fn unwrap(
    text: &str,
    root: Types,
    repair: bool,
    limits: &Limits,
) -> Result<(Range<usize>, Option<Violation>), Violations> {
    let mut scanner = Scanner {
        text,
        root,
        repair,
        limits,
        found: Found::default(),
        has_reasoning: false,
        has_fence: false,
    };
    scanner.scan()?;
    let Scanner { found, has_reasoning, has_fence, .. } = scanner;
    if let Some(doubt) = found.doubt {
        return Err(explain(text, doubt, limits));
    }
    let Some(answer) =
        found.answers.first.clone().or(found.others.first.clone().filter(|_| !found.others.differ))
    else {
        let fallback = || {
            message::syntax(format!(
                "the reply holds no JSON {}",
                if root == Types::ANY { "value".to_owned() } else { root.phrase() }
            ))
            .into()
        };
        return Err(found
            .broken
            .map_or_else(fallback, |broken| explain(text, Doubt::Broken(broken), limits)));
    };
    if found.answers.differ {
        return Err(message::ambiguous("values").into());
    }
    let kinds = [
        (has_reasoning, "a reasoning block"),
        (has_fence, "a Markdown fence"),
        (found.has_prose || (found.answers.count > 0 && found.others.count > 0), "prose"),
        (found.answers.count > 1, "a repeat of the value"),
    ];
    let removed: Vec<_> =
        kinds.into_iter().filter_map(|(is_there, what)| is_there.then_some(what)).collect();
    let warning = || {
        message::warning(
            "unwrap",
            IssueType::Unwrapped,
            "a JSON value alone",
            format!("removed {}", removed.join(", ")),
        )
    };
    Ok((answer, (!removed.is_empty()).then(warning)))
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

/// Values of one class: the first, and whether any differs from it.
#[derive(Default)]
struct Candidates {
    first: Option<Range<usize>>,
    spelling: Option<String>,
    count: usize,
    differ: bool,
}

/// What has been seen since the last reasoning block that had no opening tag.
#[derive(Default)]
struct Found {
    /// Those of the root's kind.
    answers: Candidates,
    others: Candidates,
    doubt: Option<Doubt>,
    /// A broken region that is probably prose, such as `[1 of 2]`.
    broken: Option<Range<usize>>,
    has_prose: bool,
    /// Brackets of prose that are open.
    depth: usize,
}

struct Scanner<'s> {
    text: &'s str,
    root: Types,
    repair: bool,
    limits: &'s Limits,
    found: Found,
    has_reasoning: bool,
    has_fence: bool,
}

fn cut_off(inside: &str) -> Violations {
    message::truncated(format!("the reply ends inside {inside}")).into()
}

impl Scanner<'_> {
    fn scan(&mut self) -> Result<(), Violations> {
        let (text, mut starts_line) = (self.text, true);
        let mut at = text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len();
        while let Some(&byte) = text.as_bytes().get(at) {
            let rest = &text.as_bytes()[at..];
            let was_first = std::mem::replace(&mut starts_line, byte == b'\n');
            at += match byte {
                _ if byte.is_ascii_whitespace() => {
                    starts_line |= was_first;
                    1
                }
                b'<' if let Some((length, name, closes)) = reasoning_tag(rest) => {
                    (self.has_reasoning, starts_line) = (true, true);
                    if closes {
                        self.found = Found::default();
                        length
                    } else {
                        closing_tag(rest, |closed| closed == name)
                            .ok_or_else(|| cut_off("a reasoning block"))?
                    }
                }
                b'`' | b'~' if rest.starts_with(&[byte; 3]) => {
                    (self.has_fence, self.found.depth) = (true, 0);
                    let ticks = rest.iter().take_while(|&&next| next == byte).count();
                    let language = rest[ticks..]
                        .iter()
                        .take_while(|next| next.is_ascii_alphanumeric())
                        .count();
                    if language > 0 && rest[ticks + language..].trim_ascii_start().is_empty() {
                        return Err(cut_off("a Markdown fence that has only just opened"));
                    }
                    ticks + language
                }
                b'{' | b'[' if opens_like_json(&text[at..]) => {
                    self.region(at..at + extent(rest))?
                }
                b'"' if was_first && self.is_cut_string(at) => return Err(cut_off("a JSON value")),
                _ if was_first && let Some(length) = self.scalar_line(at) => length,
                _ => self.prose(byte),
            };
        }
        if self.found.depth > 0 && self.found.answers.count > 0 {
            self.found.doubt.get_or_insert(Doubt::Unclosed);
        }
        Ok(())
    }

    fn prose(&mut self, byte: u8) -> usize {
        let found = &mut self.found;
        found.has_prose = true;
        match byte {
            b'{' | b'[' => found.depth += 1,
            // What it closes lost its opening, and may have held the value.
            b'}' | b']' if found.depth == 0 && found.answers.count > 0 => {
                _ = found.doubt.get_or_insert(Doubt::Enclosed)
            }
            b'}' | b']' => found.depth = found.depth.saturating_sub(1),
            _ => {}
        }
        1
    }

    fn is_cut_string(&self, start: usize) -> bool {
        self.root.has(Types::STRING) && {
            let mut reader = Reader::over(&self.text[start..], self.limits);
            reader.skim();
            reader.sink.finish().is_err_and(|found| found[0].issue_type == IssueType::Truncated)
        }
    }

    /// A number, string, boolean or null is an answer only if it has a line to itself.
    fn scalar_line(&mut self, start: usize) -> Option<usize> {
        let rest = self
            .text
            .get(start..)
            .filter(|_| self.root.without(Types::OBJECT).without(Types::ARRAY) != Types::NONE)?;
        let mut reader = Reader::over(rest, self.limits);
        let node = Some(reader.peek())
            .filter(|first| !matches!(first, b'{' | b'['))
            .and_then(|_| reader.node())?;
        let ends_line = matches!(
            rest[reader.offset()..].trim_start_matches([' ', '\t', '\r']).bytes().next(),
            None | Some(b'\n')
        );
        (ends_line && self.root.has(Types::of(Tape::of(&node).root()))).then(|| {
            self.candidate(start..start + reader.offset(), &node);
            reader.offset()
        })
    }

    /// Returns the length of the region.
    fn region(&mut self, region: Range<usize>) -> Result<usize, Violations> {
        let source = &self.text[region.clone()];
        let strict = Node::parse(source.as_bytes(), self.limits);
        let lenient = strict
            .as_ref()
            .err()
            .map(|_| lenient::parse(source, self.limits, &mut Sink::new(self.limits)));
        match (&strict, &lenient) {
            (Ok(node), _) => self.candidate(region, node),
            (_, Some(Ok(node))) if self.repair => self.candidate(region, node),
            (_, Some(Err(Failure::Cut))) if region.end == self.text.len() => {
                return Err(cut_off("a JSON value"));
            }
            _ => {
                let may_hold = |types, opening| self.root.has(types) && source.contains(opening);
                // An odd quote can make a region swallow the end of a reasoning block.
                if may_hold(Types::OBJECT, '{')
                    || may_hold(Types::ARRAY, '[')
                    || closing_tag(source.as_bytes(), |_| true).is_some()
                {
                    self.found.doubt.get_or_insert(Doubt::Broken(region));
                } else {
                    self.found.has_prose = true;
                    self.found.broken.get_or_insert(region);
                }
            }
        }
        Ok(source.len())
    }

    fn candidate(&mut self, region: Range<usize>, node: &Node<'_>) {
        let is_answer = self.root.has(Types::of(Tape::of(node).root()));
        let (before, after) = (
            self.text[..region.start].trim_ascii_end(),
            self.text[region.end..].trim_ascii_start(),
        );
        let is_member =
            before.strip_suffix(':').is_some_and(|key| key.trim_ascii_end().ends_with(QUOTES))
                || after
                    .strip_prefix(',')
                    .is_some_and(|next| next.trim_ascii_start().starts_with(QUOTES));
        if is_answer && (self.found.depth > 0 || is_member) {
            self.found.doubt.get_or_insert(Doubt::Enclosed);
        }
        let class = if is_answer { &mut self.found.answers } else { &mut self.found.others };
        class.count += 1;
        if let Some(first) = class.first.clone().filter(|_| !class.differ) {
            let spell_first = || {
                lenient::parse(&self.text[first], self.limits, &mut Sink::new(self.limits))
                    .ok()?
                    .canonical()
                    .ok()
            };
            class.spelling = class.spelling.take().or_else(spell_first);
            class.differ = class.spelling != node.canonical().ok();
        }
        class.first.get_or_insert(region);
    }
}
