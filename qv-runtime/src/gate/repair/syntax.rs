//! Reads JSON with the slips of syntax that repair allows, token by token.
//!
//! Those are trailing commas, comments, raw line breaks in strings, single quotes, bare keys, and
//! `True`, `False` and `None`. Numbers and escapes are still read by the strict reader.

use std::borrow::Cow;

use qv_core::json::{Node, Reader};
use qv_core::violation::{Segment, Sink, message};
use qv_core::{IssueType, Limits};

#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    /// The text ends inside the value.
    Cut,
    Broken,
}

type Read<T> = Result<T, Failure>;

/// Warns of a repair.
pub fn note(sink: &mut Sink, what: &str) {
    sink.warning(Sink::IN_ORDER, || {
        message::warning(
            "repair",
            IssueType::Repaired,
            "valid JSON of the right types",
            format!("repaired {what}"),
        )
    });
}

/// Reads all of `text` as one value, with a warning in `sink` for each repair.
pub fn parse<'t>(text: &'t str, limits: &'t Limits, sink: &mut Sink) -> Read<Node<'t>> {
    let mut parser =
        Parser { rest: text.trim_start_matches(qv_core::json::BYTE_ORDER_MARK), limits, sink };
    let node = parser.value(0)?;
    parser.pass_space()?;
    if parser.rest.is_empty() { Ok(node) } else { Err(Failure::Broken) }
}

pub fn is_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '$')
}

struct Parser<'p, 't> {
    rest: &'t str,
    limits: &'t Limits,
    sink: &'p mut Sink,
}

impl<'t> Parser<'_, 't> {
    fn pass_space(&mut self) -> Read<()> {
        loop {
            self.rest = self.rest.trim_start_matches([' ', '\n', '\r', '\t']);
            self.rest = match self.rest.as_bytes() {
                [b'/', b'/', ..] => self.rest.split_once(['\n', '\r']).map_or("", |(_, rest)| rest),
                [b'/', b'*', ..] => self.rest[2..].split_once("*/").ok_or(Failure::Cut)?.1,
                [b'/'] => return Err(Failure::Cut),
                _ => return Ok(()),
            };
            note(self.sink, "a comment");
        }
    }

    fn peek(&mut self) -> Read<u8> {
        self.pass_space()?;
        self.rest.bytes().next().ok_or(Failure::Cut)
    }

    fn eat(&mut self, byte: u8) -> Read<bool> {
        let found = self.peek()? == byte;
        self.rest = &self.rest[usize::from(found)..];
        Ok(found)
    }

    /// A run of characters, which must not be the end of a container's text.
    fn take(&mut self, belongs: fn(char) -> bool, depth: usize) -> Read<&'t str> {
        let run;
        (run, self.rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        if self.rest.is_empty() && depth > 0 { Err(Failure::Cut) } else { Ok(run) }
    }

    fn value(&mut self, depth: usize) -> Read<Node<'t>> {
        match self.peek()? {
            b'[' | b'{' if depth == self.limits.nesting => Err(Failure::Broken),
            b'[' => self
                .items(b']', |parser, index| parser.child(Segment::Index(index), depth))
                .map(Node::Array),
            b'{' => self.items(b'}', |parser, _| parser.member(depth)).map(Node::Object),
            b'"' | b'\'' => self.string().map(Node::String),
            _ => {
                let word = self.take(|c| is_word(c) || matches!(c, '-' | '+' | '.'), depth)?;
                let python = [("True", "true"), ("False", "false"), ("None", "null")]
                    .into_iter()
                    .find(|(python, _)| *python == word);
                python.inspect(|_| note(self.sink, "a Python literal"));
                Node::parse(python.map_or(word, |(_, json)| json).as_bytes(), self.limits)
                    .map_err(|_| Failure::Broken)
            }
        }
    }

    fn child(&mut self, segment: Segment<'_>, depth: usize) -> Read<Node<'t>> {
        let mark = self.sink.mark();
        let node = self.value(depth + 1);
        self.sink.enclose(mark, || segment);
        node
    }

    fn items<T>(&mut self, close: u8, item: impl Fn(&mut Self, usize) -> Read<T>) -> Read<Vec<T>> {
        self.rest = &self.rest[1..];
        let mut items = Vec::new();
        let mut is_closed = self.eat(close)?;
        while !is_closed {
            items.push(item(self, items.len())?);
            let has_comma = self.eat(b',')?;
            is_closed = self.eat(close)?;
            match (has_comma, is_closed) {
                (true, true) => note(self.sink, "a trailing comma"),
                (false, false) => return Err(Failure::Broken),
                _ => {}
            }
        }
        Ok(items)
    }

    fn member(&mut self, depth: usize) -> Read<(Cow<'t, str>, Node<'t>)> {
        let first = self.peek()?;
        let mark = self.sink.mark();
        let key = if matches!(first, b'"' | b'\'') {
            self.string()?
        } else {
            note(self.sink, "a bare key");
            Some(self.take(is_word, depth + 1)?)
                .filter(|key| !key.is_empty())
                .ok_or(Failure::Broken)?
                .into()
        };
        self.sink.enclose(mark, || (&*key).into());
        if !self.eat(b':')? {
            return Err(Failure::Broken);
        }
        self.child((&*key).into(), depth).map(|value| (key.clone(), value))
    }

    /// Respells the string as JSON would have it, and reads that.
    fn string(&mut self) -> Read<Cow<'t, str>> {
        let mut chars = self.rest.chars();
        let (quote, mut json, mut has_break) = (chars.next(), String::from('"'), false);
        loop {
            match chars.next().ok_or(Failure::Cut)? {
                c if Some(c) == quote => break,
                '\\' => match chars.next().ok_or(Failure::Cut)? {
                    '\'' if quote == Some('\'') => json.push('\''),
                    escaped => json.extend(['\\', escaped]),
                },
                '"' => json.push_str("\\\""),
                c @ ('\n' | '\r') => {
                    has_break = true;
                    json.push_str(if c == '\n' { "\\n" } else { "\\r" });
                }
                c => json.push(c),
            }
        }
        self.rest = chars.as_str();
        json.push('"');
        for (_, what) in
            [(quote == Some('\''), "single quotes"), (has_break, "a raw line break in a string")]
                .into_iter()
                .filter(|(applies, _)| *applies)
        {
            note(self.sink, what);
        }
        Reader::over(&json, self.limits)
            .string()
            .map(|text| text.into_owned().into())
            .ok_or(Failure::Broken)
    }
}
