//! Types that are read as one type and then turned into another, by the user's own code.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Error, JsonDeserializer, deserialize, deserialize_null};
use crate::decode::Decoder;
use crate::keyword::Keywords;
use crate::verified::walk::{ChangedPass, Pass, Walker};
use crate::verified::{Verified, walk_both};
use crate::violation::{Tally, message};

/// Decodes a `W`, and returns it with the offset of its JSON if it is valid.
///
/// The conversion consumes the `W`, so its invariants run here. The sink drops their violations
/// again if the document turns out to have faults of structure. A conversion may rely on those
/// invariants, so it does not run if one failed.
fn decode_source<'a, W: Verified>(
    decoder: &mut Decoder<'a>,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<W>,
) -> Option<(W, usize)> {
    decoder.json.peek();
    let start = decoder.json.offset();
    let Tally { errors, rules, .. } = decoder.json.sink.tally();
    let source = decode(decoder)?;
    if decoder.json.sink.tally().errors > errors || decoder.json.sink.is_halted() {
        return None;
    }
    source.__walk::<ChangedPass>(&mut Walker::after(decoder), &Keywords::NONE);
    if decoder.json.sink.tally().rules > rules || decoder.json.sink.is_halted() {
        return None;
    }
    Some((source, start))
}

/// `#[serde(from = "W")]` and `#[serde(try_from = "W")]`. An error or a panic is a violation.
pub fn converted<'a, W: Verified, T, E: Display>(
    decoder: &mut Decoder<'a>,
    target: &str,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<W>,
    convert: impl FnOnce(W) -> Result<T, E>,
) -> Option<T> {
    let (source, start) = decode_source(decoder, decode)?;
    let json = decoder.json.passed(start);
    let violation = |cause: &str| message::conversion(target, cause, &json);
    match catch_unwind(AssertUnwindSafe(|| convert(source).map_err(|error| error.to_string()))) {
        Ok(Ok(value)) => return Some(value),
        Ok(Err(cause)) => decoder.json.reject(|| violation(&cause)),
        Err(payload) => decoder.json.reject(|| message::panicked(&*payload, violation)),
    }
    None
}

/// For `verify`: checks a converted value as the `W` that `#[serde(into = "W")]` makes of it.
pub fn verify_as<P: Pass, W: Verified>(walker: &mut Walker<'_>, into: impl FnOnce() -> W) {
    if P::KEYWORDS {
        walk_both(&into(), walker);
    }
}

/// `#[qv(schema = W)]`: checks the JSON as a `W`, then hands it to serde.
pub fn deserialized<W: Verified, T>(
    decoder: &mut Decoder<'_>,
    keywords: &Keywords,
    target: &str,
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Option<T> {
    let (_, start) = decode_source(decoder, |decoder| W::__decode(decoder, keywords))?;
    deserialize(decoder, target, decoder.json.since(start), function)
}

/// The value of such a field when its key is missing, if `W` allows that.
pub fn deserialized_missing<W: Verified, T>(
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Option<T> {
    W::__missing().and_then(|_| deserialize_null(function))
}
