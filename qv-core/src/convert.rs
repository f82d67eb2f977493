//! Types that are read as one type and then turned into another, by the user's own code.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::Value;

use crate::decode::Decoder;
use crate::json::Node;
use crate::keyword::Keywords;
use crate::number::Digits;
use crate::verified::{Verified, walk_both};
use crate::violation::{Tally, message};
use crate::walk::{ChangedPass, Pass, Walker};

/// Decodes a `W` and, if that is sound, converts it. `convert` also gets the JSON it came from.
///
/// The conversion consumes the `W`, so its invariants run here. The sink drops their violations
/// again if the document turns out to have faults of structure. A conversion may rely on those
/// invariants, so it does not run if one failed.
fn decode_then<'a, W: Verified, T, E: Display>(
    decoder: &mut Decoder<'a>,
    target: &str,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<W>,
    convert: impl FnOnce(W, &dyn Fn() -> Node<'a>) -> Result<T, E>,
) -> Option<T> {
    decoder.json.peek();
    let start = decoder.json.offset();
    let Tally { errors, rules, .. } = decoder.json.sink.tally();
    let wire = decode(decoder)
        .filter(|_| decoder.json.sink.tally().errors == errors && !decoder.json.sink.is_halted())?;
    wire.__walk::<ChangedPass>(
        &mut Walker::new(&mut decoder.json.sink, &decoder.meter, decoder.options),
        &Keywords::NONE,
    );

    if decoder.json.sink.tally().rules > rules || decoder.json.sink.is_halted() {
        return None;
    }

    let json = decoder.json.passed(start);
    run(decoder, target, &json, || convert(wire, &|| json.to_node()))
}

/// Runs the user's conversion of `json`. An error or a panic is a violation.
pub(crate) fn run<T, E: Display>(
    decoder: &mut Decoder<'_>,
    target: &str,
    json: &dyn Display,
    convert: impl FnOnce() -> Result<T, E>,
) -> Option<T> {
    let violation = |cause: &str| message::conversion(target, cause, json);
    match catch_unwind(AssertUnwindSafe(|| convert().map_err(|error| error.to_string()))) {
        Ok(Ok(value)) => return Some(value),
        Ok(Err(cause)) => decoder.json.reject(|| violation(&cause)),
        Err(payload) => decoder.json.reject(|| message::panicked(&*payload, violation)),
    }
    None
}

/// `#[serde(from = "W")]` and `#[serde(try_from = "W")]`.
pub fn converted<'a, W: Verified, T, E: Display>(
    decoder: &mut Decoder<'a>,
    target: &str,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<W>,
    convert: impl FnOnce(W) -> Result<T, E>,
) -> Option<T> {
    decode_then(decoder, target, decode, |wire, _| convert(wire))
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
    deserialize: impl FnOnce(&Value) -> Result<T, serde_json::Error>,
) -> Option<T> {
    decode_then(
        decoder,
        target,
        |decoder| W::__decode(decoder, keywords),
        |_, json| deserialize(&plain_integers(json()).to_value()),
    )
}

/// The value of such a field when its key is missing, if `W` allows that.
pub fn deserialized_missing<W: Verified, T>(
    deserialize: impl FnOnce(&Value) -> Result<T, serde_json::Error>,
) -> Option<T> {
    W::__missing().and_then(|_| deserialize(&Value::Null).ok())
}

/// Respells `3.0` as `3`: the schema calls it an integer, and serde would not.
pub(crate) fn plain_integers(node: Node<'_>) -> Node<'_> {
    match node {
        Node::Number(text) => Digits::parse(&text)
            .and_then(Digits::to_integer::<i128>)
            .map_or(Node::Number(text), Node::number),
        Node::Array(items) => Node::Array(items.into_iter().map(plain_integers).collect()),
        Node::Object(members) => Node::Object(
            members.into_iter().map(|(key, value)| (key, plain_integers(value))).collect(),
        ),
        other => other,
    }
}
