//! Reads a field through serde, and checks its keywords before or after serde runs.

use std::cell::Cell;
use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::deserializer::{JsonDeserializer, JsonText};
use super::error::Error;
use super::nested;
use crate::decode::{Decoder, Members, Options};
use crate::json::{Content, Instance, KeySet};
use crate::keyword::{Keywords, find_repeat};
use crate::number::Number;
use crate::text::Quoted;
use crate::verified::walk::Walker;
use crate::violation::{Segment, message};

/// A function that checks the keywords of a decoded value.
type Walk<T> = fn(&T, &mut Walker<'_>, &Keywords);

/// Reads the next value with the serde `function`, and then checks the result with `walk`. The
/// function alone decides which JSON it accepts.
pub fn read<T>(
    decoder: &mut Decoder<'_>,
    keywords: &Keywords,
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
    walk: Walk<T>,
) -> Option<T> {
    let text = if_error_free(decoder, |decoder| Some(decoder.json.skip_text()))?;
    let value = deserialize(decoder, "value", text, function)?;
    check_value(decoder, &value, keywords, walk);
    Some(value)
}

/// Reads a flattened field with the serde `function`, and then checks the result with `walk`. The
/// input is an object of the `members` that no other field has consumed.
pub fn read_members<'a, T>(
    decoder: &mut Decoder<'a>,
    members: &mut Members<'a>,
    keywords: &Keywords,
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
    walk: Walk<T>,
) -> Option<T> {
    let text = if_error_free(decoder, |decoder| Some(remaining_members(decoder, members)))?;
    let value = deserialize(decoder, "value", &text, function)?;
    check_value(decoder, &value, keywords, walk);
    Some(value)
}

/// Consumes the remaining members, and returns them as the text of a JSON object.
fn remaining_members<'a>(decoder: &mut Decoder<'a>, members: &mut Members<'a>) -> String {
    let mut object = String::from("{");
    let mut keys = KeySet::default();
    while let Some((key, _)) = members.next_entry(decoder) {
        if !keys.insert(key.clone()) {
            members.skip_duplicate(decoder);
            continue;
        }
        let value = members.under_key(decoder, |decoder| decoder.json.skip_text());
        if object != "{" {
            object.push(',');
        }
        _ = write!(object, "{}:{value}", Quoted(&key));
    }
    object + "}"
}

/// Runs the user's `function` on `text`, which is JSON. An error or a panic is a violation.
pub(crate) fn deserialize<T>(
    decoder: &mut Decoder<'_>,
    target: &str,
    text: &str,
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Option<T> {
    decoder.halt_if_exhausted(decoder.meter.spend(1 + text.len() as u64 / 32));
    if decoder.json.sink.is_halted() {
        return None;
    }
    let source = JsonText::new(text, decoder.options);
    source.prefers_integers.set(nested::prefers_integers());
    let attempt = || call_with_integer_retry(&source, &function);
    let outcome = nested::enter(decoder, || catch_unwind(AssertUnwindSafe(attempt)));
    // The function may have swallowed the error of a nested validation that used up the budget.
    decoder.halt_if_exhausted(decoder.meter.spend(1));
    let violations = match outcome {
        Ok(Ok(value)) => return Some(value),
        Ok(Err(error)) => error.into_violations(target, &source.root()),
        Err(payload) => {
            let describe = |cause: &str| message::conversion(target, cause, &source.root());
            message::panicked(&*payload, describe).into()
        }
    };
    decoder.json.report_all(violations);
    None
}

/// Calls `function` on `source`. If it fails after receiving a float such as `3.0`, it is called
/// again with such numbers as integers.
///
/// The schema accepts `3.0` as an integer, but a function that buffers its input never asks the
/// deserializer for an integer, and so receives a float.
fn call_with_integer_retry<T>(
    source: &JsonText<'_>,
    function: &impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let result = function(source.root());
    if result.is_ok() || !source.gave_a_whole_float.get() {
        return result;
    }
    source.prefers_integers.set(true);
    nested::prefer_integers();
    function(source.root())
}

/// Runs the user's `function` on `null`. Returns `None` if it fails.
pub(crate) fn deserialize_null<T>(
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Option<T> {
    function(JsonText::new("null", Options::DEFAULT).root()).ok()
}

/// Checks the keywords of the default value that replaces a missing key or item, as garde and
/// validator do. Violations are reported under `place`.
pub fn check_default<T>(
    decoder: &mut Decoder<'_>,
    place: Segment<'_>,
    default: Option<T>,
    keywords: &Keywords,
    walk: Walk<T>,
) -> Option<T> {
    let mark = decoder.json.sink.mark();
    check_value(decoder, default.as_ref()?, keywords, walk);
    decoder.json.sink.enclose(mark, || place);
    default
}

/// Checks the keywords of a decoded value. The violations are ranked at the decoder's current
/// offset.
fn check_value<T>(decoder: &mut Decoder<'_>, value: &T, keywords: &Keywords, walk: Walk<T>) {
    let rank = decoder.json.offset();
    let sink = &mut decoder.json.sink;
    let mark = sink.mark();
    walk(value, &mut Walker::new(sink, &decoder.meter, decoder.options), keywords);
    sink.rank_since(mark, rank);
}

/// Runs `decode`, and returns its result only if it reported no error and validation has not
/// halted.
fn if_error_free<'a, T>(
    decoder: &mut Decoder<'a>,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<T>,
) -> Option<T> {
    let errors_before = decoder.json.sink.tally().errors;
    let value = decode(decoder)?;
    let sink = &decoder.json.sink;
    if sink.tally().errors != errors_before || sink.is_halted() {
        return None;
    }
    Some(value)
}

/// Reads a field whose schema is that of another type. `check` validates the JSON as that other
/// type, and `decode` then reads the same JSON as the field's real type.
///
/// An `Option` accepts null whatever its schema says, as it does in serde.
pub fn shown_as<'a, T>(
    decoder: &mut Decoder<'a>,
    keywords: &Keywords,
    is_option: bool,
    check: fn(&mut Decoder<'_>, &Keywords),
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<T>,
) -> Option<T> {
    thread_local! {
        /// Whether a `check` is running. If one check could start another, a recursive type would
        /// be read twice at each level. The flag belongs to the thread because the recursion may go
        /// through `Deserialize`, and so through another decoder.
        static IS_CHECKING: Cell<bool> = const { Cell::new(false) };
    }

    /// Clears the flag when it is dropped, including on an early return or a panic.
    struct CheckingGuard;

    impl Drop for CheckingGuard {
        fn drop(&mut self) {
            IS_CHECKING.set(false);
        }
    }

    let is_none = decoder.at_null() && is_option && !keywords.is_required;
    let start = decoder.json.offset();
    if !is_none && !IS_CHECKING.get() {
        IS_CHECKING.set(true);
        let _guard = CheckingGuard;
        if_error_free(decoder, |decoder| {
            check(decoder, keywords);
            Some(())
        })?;
        decoder.json.seek(start);
    }
    decode(decoder)
}

/// Consumes the next value, and checks the keywords that apply to its JSON type.
pub fn check_json(decoder: &mut Decoder<'_>, keywords: &Keywords) {
    if let Some(tape) = decoder.json.partial_tape() {
        check_instance(decoder, tape.root(), keywords);
    }
}

/// Checks `keywords` on `json`, and the inner keywords on its items or members.
fn check_instance(decoder: &mut Decoder<'_>, json: Instance<'_>, keywords: &Keywords) {
    if keywords.is_empty() {
        return;
    }
    let rank = decoder.json.offset();
    let mut check_child = |child: Instance<'_>, segment: Segment<'_>| {
        let mark = decoder.json.sink.mark();
        check_instance(decoder, child, keywords.inner());
        decoder.json.sink.enclose(mark, || segment);
    };
    match json.content() {
        Content::Array(items) => {
            let count = items.len();
            for (index, item) in items.enumerate() {
                check_child(item, Segment::Index(index));
            }
            keywords.item_count.check(count, &mut decoder.json.sink, rank);
            if keywords.unique_items {
                match find_repeat(json, &decoder.meter) {
                    Ok(Some(repeat)) => decoder.json.reject(|| repeat.violation()),
                    Ok(None) => {}
                    Err(exhausted) => decoder.halt_if_exhausted(Err(exhausted)),
                }
            }
        }
        Content::Object(members) => {
            let count = members.len();
            for (key, value) in members {
                check_child(value, Segment::from(key));
            }
            keywords.property_count.check(count, &mut decoder.json.sink, rank);
        }
        Content::String(text) => keywords.check_text(text, &mut decoder.json.sink, rank),
        Content::Number(text) if let Some(value) = Number::parse(text) => {
            keywords.check_number(&value, None, &text, &mut decoder.json.sink, rank);
        }
        Content::Null if keywords.is_required => {
            decoder.json.reject(|| message::wrong_type("a value", "null", &json));
        }
        _ => {}
    }
}
