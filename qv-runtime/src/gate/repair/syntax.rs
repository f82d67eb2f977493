//! Reads JSON with the slips of syntax that repair allows, token by token.
//!
//! Those are trailing commas, comments, raw line breaks in strings, single quotes, bare keys, and
//! `True`, `False` and `None`. Numbers and escapes are still read by the strict reader.

use qv_core::json::{BYTE_ORDER_MARK, Reader, Tape};
use qv_core::violation::{KeywordName, Segment, Sink, message};
use qv_core::{IssueType, Limits};

#[derive(Clone, Copy, PartialEq)]
pub enum ParseFailure {
    /// The text ends inside the value.
    Cut,
    Broken,
}

type Read<T> = Result<T, ParseFailure>;

/// Warns of a repair.
pub fn note(sink: &mut Sink, what: &str) {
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
pub fn parse(text: &str, limits: &Limits, sink: &mut Sink) -> Read<Tape<'static>> {
    let rest = text.trim_start_matches(BYTE_ORDER_MARK);
    let mut parser = LenientParser { rest, limits, sink, tape: Tape::default() };
    parser.value(0)?;
    parser.pass_space()?;
    if parser.rest.is_empty() { Ok(parser.tape.finish()) } else { Err(ParseFailure::Broken) }
}

pub fn is_word(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '$')
}

struct LenientParser<'p, 't> {
    rest: &'t str,
    limits: &'t Limits,
    sink: &'p mut Sink,
    tape: Tape<'static>,
}

impl<'t> LenientParser<'_, 't> {
    fn pass_space(&mut self) -> Read<()> {
        loop {
            self.rest = self.rest.trim_start_matches([' ', '\n', '\r', '\t']);
            self.rest = match self.rest.as_bytes() {
                [b'/', b'/', ..] => self.rest.split_once(['\n', '\r']).map_or("", |(_, rest)| rest),
                [b'/', b'*', ..] => self.rest[2..].split_once("*/").ok_or(ParseFailure::Cut)?.1,
                [b'/'] => return Err(ParseFailure::Cut),
                _ => return Ok(()),
            };
            note(self.sink, "a comment");
        }
    }

    fn peek(&mut self) -> Read<u8> {
        self.pass_space()?;
        self.rest.bytes().next().ok_or(ParseFailure::Cut)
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
        if self.rest.is_empty() && depth > 0 { Err(ParseFailure::Cut) } else { Ok(run) }
    }

    fn value(&mut self, depth: usize) -> Read<()> {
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
            _ => self.word(depth)?,
        }
        Ok(())
    }

    /// A number or a literal.
    fn word(&mut self, depth: usize) -> Read<()> {
        let word = self.take(|c| is_word(c) || matches!(c, '-' | '+' | '.'), depth)?;
        let json = match word {
            "True" => "true",
            "False" => "false",
            "None" => "null",
            other => other,
        };
        if json != word {
            note(self.sink, "a Python literal");
        }
        let scalar = Tape::parse(json.as_bytes(), self.limits).map_err(|_| ParseFailure::Broken)?;
        self.tape.push_instance(scalar.root());
        Ok(())
    }

    fn child(&mut self, segment: Segment<'_>, depth: usize) -> Read<()> {
        let mark = self.sink.mark();
        let result = self.value(depth + 1);
        self.sink.enclose(mark, || segment);
        result
    }

    /// Reads from an opening bracket to `close`, with `item` for each item or member.
    fn items(&mut self, close: u8, item: impl Fn(&mut Self, usize) -> Read<()>) -> Read<()> {
        self.rest = &self.rest[1..];
        let mut index = 0;
        let mut is_closed = self.eat(close)?;
        while !is_closed {
            item(self, index)?;
            index += 1;
            let has_comma = self.eat(b',')?;
            is_closed = self.eat(close)?;
            if has_comma && is_closed {
                note(self.sink, "a trailing comma");
            } else if !has_comma && !is_closed {
                return Err(ParseFailure::Broken);
            }
        }
        Ok(())
    }

    fn member(&mut self, depth: usize) -> Read<()> {
        let first = self.peek()?;
        let mark = self.sink.mark();
        let key = if matches!(first, b'"' | b'\'') {
            self.string()?
        } else {
            note(self.sink, "a bare key");
            let word = self.take(is_word, depth + 1)?;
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

    /// Respells the string as JSON would have it, and reads that.
    fn string(&mut self) -> Read<String> {
        let mut chars = self.rest.chars();
        let (quote, mut json, mut has_break) = (chars.next(), String::from('"'), false);
        loop {
            match chars.next().ok_or(ParseFailure::Cut)? {
                c if Some(c) == quote => break,
                '\\' => match chars.next().ok_or(ParseFailure::Cut)? {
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
            .map(|text| text.into_owned())
            .ok_or(ParseFailure::Broken)
    }
}
