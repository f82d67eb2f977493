//! Splits a rule into tokens.

use std::fmt;

use crate::json::Reader;
use crate::limits::Limits;
use crate::text::Printable;

/// Why a rule cannot be read.
#[derive(Clone, Debug)]
pub struct SyntaxError {
    /// In characters, from one.
    pub column: usize,
    pub cause: String,
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, at column {}", Printable(&self.cause), self.column)
    }
}

#[derive(Clone, PartialEq)]
pub enum RuleToken<'a> {
    Number(&'a str),
    Text(String),
    Word(&'a str),
    Symbol(&'a str),
    End,
}

const SYMBOLS: [&str; 24] = [
    "::", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "+", "-", "*", "/", "%", "!", "|", "(",
    ")", "{", "}", "[", "]", ",", ".",
];

/// The tokens with their columns, ending in [`RuleToken::End`].
pub fn tokens(rule: &str) -> Result<Vec<(RuleToken<'_>, usize)>, SyntaxError> {
    let mut out = Vec::new();
    let (mut rest, mut column) = (rule, 1);
    while let Some(first) = rest.chars().next() {
        let length = if first.is_whitespace() {
            first.len_utf8()
        } else {
            let (token, length) =
                token(rest, first).map_err(|cause| SyntaxError { column, cause })?;
            out.push((token, column));
            length
        };
        column += rest[..length].chars().count();
        rest = &rest[length..];
    }
    out.push((RuleToken::End, column));
    Ok(out)
}

/// Numbers and strings are JSON's.
fn token(rest: &str, first: char) -> Result<(RuleToken<'_>, usize), String> {
    let mut json = Reader::over(rest, &Limits::DEFAULT);
    if first.is_ascii_digit() {
        let number = json.number().ok_or("a malformed or overlong number")?;
        Ok((RuleToken::Number(number), number.len()))
    } else if first == '"' {
        let text = json.string().ok_or("a malformed or unclosed string")?;
        Ok((RuleToken::Text(text.into_owned()), json.offset()))
    } else if first.is_alphabetic() || first == '_' {
        let length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        Ok((RuleToken::Word(&rest[..length]), length))
    } else {
        let symbol =
            SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)).ok_or_else(
                || match first {
                    '=' => "`=` is not an operator; write `==`".to_owned(),
                    '\'' => "strings take double quotes".to_owned(),
                    _ => format!("`{first}` is not part of the rule language"),
                },
            )?;
        Ok((RuleToken::Symbol(symbol), symbol.len()))
    }
}
