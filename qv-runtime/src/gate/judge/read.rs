//! Extracts the JSON text from a reply, by unwrapping it and repairing its syntax as needed.

use std::borrow::Cow;

use qv_core::json::{Reader, Tape};
use qv_core::violation::{Sink, message};
use qv_core::{IssueType, Limits, Violations};

use super::Judge;
use crate::export::profile::WRAPPER_KEY;
use crate::gate::repair::syntax::{self, ParseFailure};
use crate::gate::unwrap::root::ExpectedRoot;
use crate::gate::unwrap::{Unwrapped, unwrap};

impl<T> Judge<T> {
    /// Returns the one value in a reply, as JSON. Each removal and repair adds a warning.
    pub fn read<'r>(
        &self,
        reply: &'r [u8],
        warnings: &mut Sink,
    ) -> Result<Cow<'r, str>, Violations> {
        let strict_errors = match as_json(reply, self.limits()) {
            Ok(json) => return Ok(json.into()),
            Err(errors) => errors,
        };
        let is_recoverable = strict_errors[0].issue_type == IssueType::InvalidJson
            && !reply.trim_ascii().is_empty()
            && !reply.contains(&0);
        let may_recover = self.options.unwrap || self.options.repair;
        if !is_recoverable || !may_recover {
            return Err(strict_errors);
        }
        let Ok(mut text) = str::from_utf8(reply) else { return Err(strict_errors) };
        if self.options.unwrap {
            let root = ExpectedRoot {
                types: self.root_types(),
                graph: self.contract.source.lenient_graph(),
                is_wrapped: self.is_wrapped,
            };
            let Unwrapped { value, warning } = unwrap(text, root, &self.options, self.limits())?;
            if let Some(warning) = warning {
                warnings.warning(Sink::IN_ORDER, || warning);
            }
            text = value;
        }
        if !self.options.repair {
            return Ok(text.into());
        }
        match syntax::parse(text, self.limits(), warnings) {
            Ok(tape) => Ok(tape.root().to_string().into()),
            Err(ParseFailure::Cut) => {
                Err(message::truncated("the reply ends inside a JSON value".to_owned()).into())
            }
            Err(ParseFailure::Broken) => Err(strict_errors),
        }
    }
}

/// Whether `text` is the same JSON as `json`, apart from white space and escapes.
pub fn is_same_value(text: &[u8], json: &str, limits: &Limits) -> bool {
    let Ok(text) = as_json(text, limits) else { return false };
    if text.trim_ascii() == json.trim_ascii() {
        return true;
    }
    let Some(compact_text) = compact(text, limits) else { return false };
    compact(json, limits) == Some(compact_text)
}

fn compact(json: &str, limits: &Limits) -> Option<String> {
    let tape = Tape::parse(json.as_bytes(), limits).ok()?;
    Some(tape.root().to_string())
}

/// Returns the text of a reply that is JSON as it stands, or else its syntax error.
fn as_json<'r>(reply: &'r [u8], limits: &Limits) -> Result<&'r str, Violations> {
    let mut reader = Reader::new(reply, limits);
    reader.skip_without_key_check();
    reader.end();
    reader.sink.finish()?;
    Ok(qv_core::json::to_str(reply).unwrap_or_default())
}

/// Returns the content of a reply that is just one JSON fence around an object or an array.
pub fn inside_the_fence(reply: &[u8]) -> Option<&[u8]> {
    let inside = reply.trim_ascii().strip_prefix(b"```")?.strip_suffix(b"```")?;
    let inside = inside.strip_prefix(b"json").unwrap_or(inside).trim_ascii();
    matches!(inside, [b'{' | b'[', ..]).then_some(inside)
}

/// Returns the value of an object whose only key is the wrapper's: `[1]` for `{"value": [1]}`.
/// `json` must be valid JSON.
pub fn inside_the_wrapper<'j>(json: &'j str, limits: &Limits) -> Option<&'j str> {
    let mut reader = Reader::over(json, limits);
    if reader.peek() != b'{' {
        return None;
    }
    reader.advance(1);
    if reader.key()? != WRAPPER_KEY {
        return None;
    }
    // Peeking skips the white space before the value.
    reader.peek();
    let start = reader.offset();
    reader.skip_without_key_check();
    let end = reader.offset();
    if reader.peek() == b'}' { Some(&json[start..end]) } else { None }
}
