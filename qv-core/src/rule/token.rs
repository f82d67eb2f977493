//! Splits a rule into tokens.

use std::fmt;

use crate::json::Reader;
use crate::limits::Limits;
use crate::text::Printable;

/// An error in the text of a rule.
#[derive(Clone, Debug)]
pub struct SyntaxError {
    /// The column of the error, counted in characters from one.
    pub column: usize,
    pub cause: String,
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, at column {}", Printable(&self.cause), self.column)
    }
}

/// A token of the rule language.
#[derive(Clone, PartialEq)]
pub enum RuleToken<'a> {
    Number(&'a str),
    /// A string literal, with its escapes decoded.
    Text(String),
    /// An identifier or a keyword.
    Word(&'a str),
    Symbol(&'a str),
    End,
}

/// A token and the column at which it starts.
#[derive(Clone)]
pub struct LocatedToken<'a> {
    pub token: RuleToken<'a>,
    pub column: usize,
}

/// The two-character symbols come first, so that `<=` is not read as `<` and `=`.
const SYMBOLS: [&str; 24] = [
    "::", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "+", "-", "*", "/", "%", "!", "|", "(",
    ")", "{", "}", "[", "]", ",", ".",
];

/// Splits `rule` into tokens. The last token is always [`RuleToken::End`].
pub fn tokenize(rule: &str) -> Result<Vec<LocatedToken<'_>>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = rule;
    let mut column = 1;
    while let Some(first) = rest.chars().next() {
        let length = if first.is_whitespace() {
            first.len_utf8()
        } else {
            let (token, length) =
                read_token(rest, first).map_err(|cause| SyntaxError { column, cause })?;
            tokens.push(LocatedToken { token, column });
            length
        };
        column += rest[..length].chars().count();
        rest = &rest[length..];
    }
    tokens.push(LocatedToken { token: RuleToken::End, column });
    Ok(tokens)
}

/// Reads the token at the start of `rest`, whose first character is `first`. Returns the token and
/// its length in bytes. Numbers and strings follow JSON's grammar.
fn read_token(rest: &str, first: char) -> Result<(RuleToken<'_>, usize), String> {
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
    } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        Ok((RuleToken::Symbol(symbol), symbol.len()))
    } else {
        Err(match first {
            '=' => "`=` is not an operator; write `==`".to_owned(),
            '\'' => "strings take double quotes".to_owned(),
            _ => format!("`{first}` is not part of the rule language"),
        })
    }
}
