//! Finds the one JSON value in a reply that also holds reasoning, fences or prose.
//!
//! The reply is scanned once. Where something opens like JSON, its whole extent is one region, and
//! nothing inside it is looked at again. In any doubt the result is a violation, which costs a retry;
//! a guess could cost a wrong answer.

use std::ops::Range;

use qv_core::json::{BYTE_ORDER_MARK, Node, Reader};
use qv_core::violation::{Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use super::lenient::{self, Failure, is_word};
use crate::outline::Types;

const REASONING_TAGS: [&str; 5] = ["think", "thinking", "thought", "reasoning", "reflection"];

/// The length of the reasoning tag at the start of `text`, its name, and whether it closes a block.
pub fn reasoning_tag(text: &[u8]) -> Option<(usize, &'static str, bool)> {
    let inside = text.strip_prefix(b"<")?;
    let (closes, inside) =
        inside.strip_prefix(b"/").map_or((false, inside), |inside| (true, inside));
    let is_named = |name: &&str| {
        inside.get(..name.len()).is_some_and(|word| word.eq_ignore_ascii_case(name.as_bytes()))
            && inside.get(name.len()) == Some(&b'>')
    };
    REASONING_TAGS
        .into_iter()
        .find(is_named)
        .map(|name| (name.len() + 2 + usize::from(closes), name, closes))
}

/// Where the first closing tag ends that `wanted` takes the name of.
pub fn closing_tag(text: &[u8], wanted: impl Fn(&str) -> bool) -> Option<usize> {
    (0..text.len()).find_map(|at| {
        reasoning_tag(&text[at..])
            .filter(|&(_, name, closes)| closes && wanted(name))
            .map(|(length, ..)| at + length)
    })
}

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
}

fn explain(text: &str, doubt: Doubt, limits: &Limits) -> Violations {
    let enclosed = || {
        message::syntax("a value stands inside brackets or text that is not JSON".to_owned()).into()
    };
    let Doubt::Broken(region) = doubt else { return enclosed() };
    // Reading from the start of the reply gives lines and columns that count from there.
    let mut reader = Reader::over(text, limits);
    reader.seek(region.start);
    reader.leap();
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
                    ticks
                        + rest[ticks..]
                            .iter()
                            .take_while(|next| next.is_ascii_alphanumeric())
                            .count()
                }
                b'{' | b'[' if opens_like_json(&text[at..]) => {
                    self.region(at..at + extent(rest))?
                }
                _ if was_first && let Some(length) = self.scalar_line(at) => length,
                _ => self.prose(byte),
            };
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

    /// A number, string, boolean or null is an answer only if it has a line to itself.
    fn scalar_line(&mut self, start: usize) -> Option<usize> {
        let rest = self
            .text
            .get(start..)
            .filter(|_| self.root.without(Types::OBJECT).without(Types::ARRAY) != Types(0))?;
        let mut reader = Reader::over(rest, self.limits);
        let node = Some(reader.peek())
            .filter(|first| !matches!(first, b'{' | b'['))
            .and_then(|_| reader.node())?;
        let ends_line = matches!(
            rest[reader.offset()..].trim_start_matches([' ', '\t', '\r']).bytes().next(),
            None | Some(b'\n')
        );
        (ends_line && self.root.has(Types::of(&node))).then(|| {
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
        let is_answer = self.root.has(Types::of(node));
        let (before, after) = (
            self.text[..region.start].trim_ascii_end(),
            self.text[region.end..].trim_ascii_start(),
        );
        let is_member = before.ends_with("\":")
            || after.strip_prefix(',').is_some_and(|next| next.trim_ascii_start().starts_with('"'));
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

/// Tells `{"a": …` and `[1, …` from the brackets of prose, such as `{tax}` and `[see below]`.
fn opens_like_json(text: &str) -> bool {
    let inside = text[1..].trim_ascii_start();
    let (word, after) = inside.split_at(inside.find(|c| !is_word(c)).unwrap_or(inside.len()));
    let is_common = inside.is_empty()
        || inside.starts_with(['"', '\''])
        || inside.starts_with("//")
        || inside.starts_with("/*");
    is_common
        || if text.starts_with('{') {
            inside.starts_with('}')
                || (!word.is_empty() && after.trim_ascii_start().starts_with(':'))
        } else {
            let is_number =
                inside.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit())
                    || inside == "-";
            let is_literal = |literal: &&str| {
                *literal == word || (after.is_empty() && literal.starts_with(word))
            };
            is_number
                || inside.starts_with(['[', ']', '{'])
                || ["true", "false", "null", "True", "False", "None"].iter().any(is_literal)
        }
}

/// The length of the bracketed region at the start of `text`, JSON or not. If it is never closed,
/// it runs to the end of the reply or of the reasoning.
fn extent(text: &[u8]) -> usize {
    let (mut at, mut depth, mut previous) = (0, 0usize, b' ');
    let past = |from: usize, end: &[u8]| {
        text[from..]
            .windows(end.len())
            .position(|window| window == end)
            .map_or(text.len(), |found| from + found + end.len())
    };
    while let Some(&byte) = text.get(at) {
        // An apostrophe, or the slashes of a URL, open nothing in the middle of a word.
        let starts_token = b"{[,:".contains(&previous);
        at = match (byte, text.get(at + 1)) {
            (b'"', _) => string_end(text, at),
            (b'\'', _) if starts_token => string_end(text, at),
            (b'/', Some(b'/')) if text[at - 1] != b':' => past(at, b"\n"),
            (b'/', Some(b'*')) => past(at + 2, b"*/"),
            (b'<', _) if reasoning_tag(&text[at..]).is_some_and(|(.., closes)| closes) => {
                return at;
            }
            (b'}' | b']', _) if depth == 1 => return at + 1,
            _ => {
                depth = depth + usize::from(matches!(byte, b'{' | b'['))
                    - usize::from(matches!(byte, b'}' | b']'));
                at + 1
            }
        };
        previous = if byte.is_ascii_whitespace() || byte == b'/' { previous } else { byte };
    }
    text.len()
}

fn string_end(text: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while at < text.len() && text[at] != text[start] {
        at += 1 + usize::from(text[at] == b'\\');
    }
    text.len().min(at + 1)
}
