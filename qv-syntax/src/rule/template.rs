//! A message with paths in braces.

use std::fmt;

use super::tree::{Expr, Path};

#[derive(Clone, Debug)]
pub struct Template<N>(pub Vec<Piece<N>>);

#[derive(Clone, Debug)]
pub enum Piece<N> {
    Text(String),
    /// A path.
    Value(Expr<N>),
}

impl<N> Template<N> {
    /// `path` reads what stands between two braces. `{{` and `}}` are braces themselves.
    pub fn parse(
        mut rest: &str,
        mut path: impl FnMut(&str) -> Result<Expr<N>, String>,
    ) -> Result<Template<N>, String> {
        let mut pieces = Vec::new();
        while let Some(at) = rest.find(['{', '}']) {
            let (brace, after) = rest[at..].split_at(1);
            if let Some(after) = after.strip_prefix(brace) {
                pieces.push(Piece::Text(rest[..=at].to_owned()));
                rest = after;
                continue;
            }
            let end = closing_brace(after).filter(|_| brace == "{");
            let end = end.ok_or(
                "a brace in the message has no partner; write `{{` or `}}` for one that is text",
            )?;
            let value = path(&after[..end])?;
            if value.as_path().is_none() {
                return Err(format!(
                    "braces in a message hold a field, as in `{{total}}`, and not `{value}`"
                ));
            }
            pieces.extend([Piece::Text(rest[..at].to_owned()), Piece::Value(value)]);
            rest = &after[end + 1..];
        }
        pieces.push(Piece::Text(rest.to_owned()));
        Ok(Template(pieces))
    }

    pub fn values(&self) -> impl Iterator<Item = &Expr<N>> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Text(_) => None,
            Piece::Value(value) => Some(value),
        })
    }

    pub fn paths(&self) -> Vec<&Path<N>> {
        self.values().filter_map(Expr::as_path).collect()
    }
}

/// The first `}` that is not inside a quoted key.
fn closing_brace(text: &str) -> Option<usize> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.bytes().position(|byte| {
        is_quoted ^= byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        byte == b'}' && !is_quoted
    })
}

impl<N> fmt::Display for Template<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|piece| match piece {
            Piece::Text(text) => f.write_str(&text.replace('{', "{{").replace('}', "}}")),
            Piece::Value(value) => write!(f, "{{{value}}}"),
        })
    }
}
