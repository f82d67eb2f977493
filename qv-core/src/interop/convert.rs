//! Decodes values that are validated as one type, `W`, and then converted to another by the user's
//! own code.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Error, JsonDeserializer, deserialize, deserialize_null};
use crate::decode::Decoder;
use crate::keyword::Keywords;
use crate::verified::walk::{ChangedPass, Pass, Walker};
use crate::verified::{Verified, check_keywords_and_invariants};
use crate::violation::message;

/// Decodes a `W`. If it is valid, returns it with the offset at which its JSON starts.
///
/// The conversion consumes the `W`, so the invariants of `W` run here. The sink discards their
/// violations if the document turns out to have structural errors. A conversion may rely on those
/// invariants, so it does not run if one of them failed.
fn decode_source<'a, W: Verified>(
    decoder: &mut Decoder<'a>,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<W>,
) -> Option<(W, usize)> {
    decoder.json.peek();
    let start = decoder.json.offset();
    let before = decoder.json.sink.tally();
    let source = decode(decoder)?;
    if decoder.json.sink.tally().errors > before.errors || decoder.json.sink.is_halted() {
        return None;
    }
    source.__walk::<ChangedPass>(&mut Walker::after(decoder), &Keywords::NONE);
    if decoder.json.sink.tally().rules > before.rules || decoder.json.sink.is_halted() {
        return None;
    }
    Some((source, start))
}

/// Implements `#[serde(from = "W")]` and `#[serde(try_from = "W")]`. An error or a panic in
/// `convert` is reported as a violation.
pub fn converted<'a, W: Verified, T, E: Display>(
    decoder: &mut Decoder<'a>,
    target: &str,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<W>,
    convert: impl FnOnce(W) -> Result<T, E>,
) -> Option<T> {
    let (source, start) = decode_source(decoder, decode)?;
    let json = decoder.json.value_text(start);
    let violation = |cause: &str| message::conversion(target, cause, &json);
    let attempt = || convert(source).map_err(|error| error.to_string());
    match catch_unwind(AssertUnwindSafe(attempt)) {
        Ok(Ok(value)) => return Some(value),
        Ok(Err(cause)) => decoder.json.reject(|| violation(&cause)),
        Err(payload) => decoder.json.reject(|| message::panicked(&*payload, violation)),
    }
    None
}

/// Checks a converted value for `verify`, by turning it back into a `W` with
/// `#[serde(into = "W")]`.
pub fn verify_as<P: Pass, W: Verified>(walker: &mut Walker<'_>, into: impl FnOnce() -> W) {
    if P::KEYWORDS {
        check_keywords_and_invariants(&into(), walker);
    }
}

/// Implements `#[qv(schema = W)]`: validates the JSON as a `W`, and then passes the same JSON to
/// serde.
pub fn deserialized<W: Verified, T>(
    decoder: &mut Decoder<'_>,
    keywords: &Keywords,
    target: &str,
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Option<T> {
    let (_, start) = decode_source(decoder, |decoder| W::__decode(decoder, keywords))?;
    deserialize(decoder, target, decoder.json.since(start), function)
}

/// Returns the value of a `#[qv(schema = W)]` field whose key is missing. If `W` may be missing,
/// the value is what serde reads from `null`.
pub fn deserialized_missing<W: Verified, T>(
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Option<T> {
    let _missing = W::__missing()?;
    deserialize_null(function)
}
