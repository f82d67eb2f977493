//! Message templates: text with paths in braces, such as `{total} is too high`.

use std::fmt;

use super::tree::{Expr, Path};

const UNMATCHED_BRACE: &str =
    "a brace in the message has no partner; write `{{` or `}}` for one that is text";

/// A parsed message template.
#[derive(Clone, Debug)]
pub struct Template<N>(pub Vec<Piece<N>>);

#[derive(Clone, Debug)]
pub enum Piece<N> {
    Text(String),
    /// A path, whose value is inserted into the message.
    Value(Expr<N>),
}

impl<N> Template<N> {
    /// Parses a template. `parse_path` parses the text between a pair of braces. `{{` and `}}` are
    /// escapes for literal braces.
    pub fn parse(
        mut rest: &str,
        mut parse_path: impl FnMut(&str) -> Result<Expr<N>, String>,
    ) -> Result<Template<N>, String> {
        let mut pieces = Vec::new();
        while let Some(at) = rest.find(['{', '}']) {
            let (brace, after) = rest[at..].split_at(1);
            if let Some(after) = after.strip_prefix(brace) {
                pieces.push(Piece::Text(rest[..=at].to_owned()));
                rest = after;
                continue;
            }
            if brace == "}" {
                return Err(UNMATCHED_BRACE.to_owned());
            }
            let end = closing_brace(after).ok_or(UNMATCHED_BRACE)?;
            let value = parse_path(&after[..end])?;
            if value.as_path().is_none() {
                return Err(format!(
                    "braces in a message hold a field, as in `{{total}}`, and not `{value}`"
                ));
            }
            pieces.push(Piece::Text(rest[..at].to_owned()));
            pieces.push(Piece::Value(value));
            rest = &after[end + 1..];
        }
        pieces.push(Piece::Text(rest.to_owned()));
        Ok(Template(pieces))
    }

    /// Returns the expressions in braces, in order.
    pub fn values(&self) -> impl Iterator<Item = &Expr<N>> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Text(_) => None,
            Piece::Value(value) => Some(value),
        })
    }

    /// Returns the paths in braces, in order.
    pub fn paths(&self) -> Vec<&Path<N>> {
        let mut paths = Vec::new();
        for value in self.values() {
            if let Some(path) = value.as_path() {
                paths.push(path);
            }
        }
        paths
    }
}

/// Returns the offset of the first `}` that is not inside a quoted key.
fn closing_brace(text: &str) -> Option<usize> {
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (offset, byte) in text.bytes().enumerate() {
        if byte == b'}' && !is_quoted {
            return Some(offset);
        }
        if byte == b'"' && !is_escaped {
            is_quoted = !is_quoted;
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    None
}

impl<N> fmt::Display for Template<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => f.write_str(&text.replace('{', "{{").replace('}', "}}"))?,
                Piece::Value(value) => write!(f, "{{{value}}}")?,
            }
        }
        Ok(())
    }
}
