//! Parses JSON token by token, and allows the syntax mistakes that repair covers.
//!
//! Those are trailing commas, comments, raw line breaks in strings, single quotes, bare keys, and
//! `True`, `False` and `None`. So `{ok: True,}` is read as `{"ok": true}`, with three warnings.
//! Numbers and escapes are still read by the strict reader.

use qv_core::json::{BYTE_ORDER_MARK, Reader, Tape};
use qv_core::violation::{KeywordName, Segment, Sink, message};
use qv_core::{IssueType, Limits};

#[derive(Clone, Copy, PartialEq)]
pub enum ParseFailure {
    /// The text ends inside the value.
    Cut,
    /// The text has a mistake that repair does not cover.
    Broken,
}

type ParseResult<T> = Result<T, ParseFailure>;

/// Adds the warning that `what` was repaired.
pub fn warn_repaired(sink: &mut Sink, what: &str) {
    sink.warning(Sink::IN_ORDER, || {
        message::warning(
            KeywordName::Repair,
            IssueType::Repaired,
            "valid JSON of the right types",
            format!("repaired {what}"),
        )
    });
}

/// Reads all of `text` as one value, with a warning in `sink` for each repair.
pub fn parse(text: &str, limits: &Limits, sink: &mut Sink) -> ParseResult<Tape<'static>> {
    let rest = text.trim_start_matches(BYTE_ORDER_MARK);
    let mut parser = LenientParser { rest, limits, sink, tape: Tape::default() };
    parser.value(0)?;
    parser.skip_space_and_comments()?;
    if parser.rest.is_empty() { Ok(parser.tape.finish()) } else { Err(ParseFailure::Broken) }
}

/// Whether a character may be part of a bare key or a literal.
pub fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '$')
}

struct LenientParser<'p, 't> {
    rest: &'t str,
    limits: &'t Limits,
    sink: &'p mut Sink,
    tape: Tape<'static>,
}

impl<'t> LenientParser<'_, 't> {
    fn skip_space_and_comments(&mut self) -> ParseResult<()> {
        loop {
            self.rest = self.rest.trim_start_matches([' ', '\n', '\r', '\t']);
            self.rest = match self.rest.as_bytes() {
                [b'/', b'/', ..] => self.rest.split_once(['\n', '\r']).map_or("", |(_, rest)| rest),
                [b'/', b'*', ..] => {
                    let (_, rest) = self.rest[2..].split_once("*/").ok_or(ParseFailure::Cut)?;
                    rest
                }
                [b'/'] => return Err(ParseFailure::Cut),
                _ => return Ok(()),
            };
            warn_repaired(self.sink, "a comment");
        }
    }

    /// Returns the first byte of the next token.
    fn peek(&mut self) -> ParseResult<u8> {
        self.skip_space_and_comments()?;
        self.rest.bytes().next().ok_or(ParseFailure::Cut)
    }

    /// Consumes `byte` if it is the next token, and returns whether it was.
    fn eat(&mut self, byte: u8) -> ParseResult<bool> {
        let found = self.peek()? == byte;
        if found {
            self.rest = &self.rest[1..];
        }
        Ok(found)
    }

    /// Consumes the characters for which `belongs` holds. If they reach the end of the text inside
    /// a container, the text was cut.
    fn read_while(&mut self, belongs: fn(char) -> bool, depth: usize) -> ParseResult<&'t str> {
        let end = self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len());
        let (run, rest) = self.rest.split_at(end);
        self.rest = rest;
        if rest.is_empty() && depth > 0 { Err(ParseFailure::Cut) } else { Ok(run) }
    }

    fn value(&mut self, depth: usize) -> ParseResult<()> {
        match self.peek()? {
            b'[' | b'{' if depth == self.limits.nesting => return Err(ParseFailure::Broken),
            b'[' => {
                let array = self.tape.open_array();
                self.items(b']', |parser, index| parser.child(Segment::Index(index), depth))?;
                self.tape.close(array);
            }
            b'{' => {
                let object = self.tape.open_object();
                self.items(b'}', |parser, _| parser.member(depth))?;
                self.tape.close(object);
            }
            b'"' | b'\'' => {
                let text = self.string()?;
                self.tape.push_string(&text);
            }
            _ => self.number_or_literal(depth)?,
        }
        Ok(())
    }

    fn number_or_literal(&mut self, depth: usize) -> ParseResult<()> {
        let word = self.read_while(|c| is_word_char(c) || matches!(c, '-' | '+' | '.'), depth)?;
        let json = match word {
            "True" => "true",
            "False" => "false",
            "None" => "null",
            other => other,
        };
        if json != word {
            warn_repaired(self.sink, "a Python literal");
        }
        let scalar = Tape::parse(json.as_bytes(), self.limits).map_err(|_| ParseFailure::Broken)?;
        self.tape.push_instance(scalar.root());
        Ok(())
    }

    /// Reads an item or the value of a member, and adds `segment` to the paths of its warnings.
    fn child(&mut self, segment: Segment<'_>, depth: usize) -> ParseResult<()> {
        let mark = self.sink.mark();
        let result = self.value(depth + 1);
        self.sink.enclose(mark, || segment);
        result
    }

    /// Reads from an opening bracket to `close`, and calls `item` for each item or member.
    fn items(
        &mut self,
        close: u8,
        item: impl Fn(&mut Self, usize) -> ParseResult<()>,
    ) -> ParseResult<()> {
        self.rest = &self.rest[1..];
        let mut index = 0;
        let mut is_closed = self.eat(close)?;
        while !is_closed {
            item(self, index)?;
            index += 1;
            let has_comma = self.eat(b',')?;
            is_closed = self.eat(close)?;
            if has_comma && is_closed {
                warn_repaired(self.sink, "a trailing comma");
            } else if !has_comma && !is_closed {
                return Err(ParseFailure::Broken);
            }
        }
        Ok(())
    }

    fn member(&mut self, depth: usize) -> ParseResult<()> {
        let first = self.peek()?;
        let mark = self.sink.mark();
        let key = if matches!(first, b'"' | b'\'') {
            self.string()?
        } else {
            warn_repaired(self.sink, "a bare key");
            let word = self.read_while(is_word_char, depth + 1)?;
            if word.is_empty() {
                return Err(ParseFailure::Broken);
            }
            word.to_owned()
        };
        self.sink.enclose(mark, || key.as_str().into());
        if !self.eat(b':')? {
            return Err(ParseFailure::Broken);
        }
        self.tape.push_string(&key);
        self.child(key.as_str().into(), depth)
    }

    /// Rewrites the string as strict JSON, and decodes that with the strict reader.
    fn string(&mut self) -> ParseResult<String> {
        let mut chars = self.rest.chars();
        let quote = chars.next();
        let is_single_quoted = quote == Some('\'');
        let mut json = String::from('"');
        let mut has_line_break = false;
        loop {
            match chars.next().ok_or(ParseFailure::Cut)? {
                c if Some(c) == quote => break,
                '\\' => match chars.next().ok_or(ParseFailure::Cut)? {
                    '\'' if is_single_quoted => json.push('\''),
                    escaped => json.extend(['\\', escaped]),
                },
                '"' => json.push_str("\\\""),
                c @ ('\n' | '\r') => {
                    has_line_break = true;
                    json.push_str(if c == '\n' { "\\n" } else { "\\r" });
                }
                c => json.push(c),
            }
        }
        self.rest = chars.as_str();
        json.push('"');
        if is_single_quoted {
            warn_repaired(self.sink, "single quotes");
        }
        if has_line_break {
            warn_repaired(self.sink, "a raw line break in a string");
        }
        let text = Reader::over(&json, self.limits).string().ok_or(ParseFailure::Broken)?;
        Ok(text.into_owned())
    }
}
