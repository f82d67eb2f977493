//! Hands a value to serde, and checks keywords around that.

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

/// The keyword pass over a value.
type Walk<T> = fn(&T, &mut Walker<'_>, &Keywords);

/// `function` decides what it reads, and `walk` then checks the value that it returns.
pub fn read<T>(
    decoder: &mut Decoder<'_>,
    keywords: &Keywords,
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
    walk: Walk<T>,
) -> Option<T> {
    let text = sound(decoder, |decoder| Some(decoder.json.skip_text()))?;
    let value = deserialize(decoder, "value", text, function)?;
    check_value(decoder, &value, keywords, walk);
    Some(value)
}

/// As [`read`], from the members of a shared object that no other field has taken.
pub fn read_members<'a, T>(
    decoder: &mut Decoder<'a>,
    members: &mut Members<'a>,
    keywords: &Keywords,
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
    walk: Walk<T>,
) -> Option<T> {
    let text = sound(decoder, |decoder| Some(remaining_members(decoder, members)))?;
    let value = deserialize(decoder, "value", &text, function)?;
    check_value(decoder, &value, keywords, walk);
    Some(value)
}

/// The members that are left, as the text of an object.
fn remaining_members<'a>(decoder: &mut Decoder<'a>, members: &mut Members<'a>) -> String {
    let mut object = String::from("{");
    let mut keys = KeySet::default();
    while let Some((key, _)) = members.next_entry(decoder) {
        if !keys.insert(key.clone()) {
            members.pass_duplicate(decoder);
            continue;
        }
        let value = members.under_key(decoder, |decoder| decoder.json.skip_text());
        let comma = if object.len() == 1 { "" } else { "," };
        _ = write!(object, "{comma}{}:{value}", Quoted(&key));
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
    decoder.afford(decoder.meter.spend(1 + text.len() as u64 / 32));
    if decoder.json.sink.is_halted() {
        return None;
    }
    let source = JsonText::new(text, decoder.options);
    source.prefers_integers.set(nested::prefers_integers());
    let attempt = || {
        let result = function(source.root());
        if result.is_ok() || !source.gave_a_whole_float.get() {
            return result;
        }
        // The schema calls `3.0` an integer. A function that buffers its input never asks for one.
        source.prefers_integers.set(true);
        nested::prefer_integers();
        function(source.root())
    };
    let outcome = nested::enter(decoder, || catch_unwind(AssertUnwindSafe(attempt)));
    // The function may have swallowed the error of a nested validation that used up the budget.
    decoder.afford(decoder.meter.spend(1));
    let violations = match outcome {
        Ok(Ok(value)) => return Some(value),
        Ok(Err(error)) => error.into_violations(target, &source.root()),
        Err(payload) => {
            message::panicked(&*payload, |cause| message::conversion(target, cause, &source.root()))
                .into()
        }
    };
    decoder.json.raise_all(violations);
    None
}

/// What the user's `function` makes of null.
pub(crate) fn deserialize_null<T>(
    function: impl Fn(JsonDeserializer<'_, '_>) -> Result<T, Error>,
) -> Option<T> {
    function(JsonText::new("null", Options::DEFAULT).root()).ok()
}

/// Checks the default that stands in for a missing key or item, as garde and validator do.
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

fn check_value<T>(decoder: &mut Decoder<'_>, value: &T, keywords: &Keywords, walk: Walk<T>) {
    let rank = decoder.json.offset();
    let sink = &mut decoder.json.sink;
    let mark = sink.mark();
    walk(value, &mut Walker::new(sink, &decoder.meter, decoder.options), keywords);
    sink.rank_since(mark, rank);
}

/// What `decode` gives, if it finds no fault.
fn sound<'a, T>(
    decoder: &mut Decoder<'a>,
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<T>,
) -> Option<T> {
    let errors = decoder.json.sink.tally().errors;
    let value = decode(decoder);
    value.filter(|_| decoder.json.sink.tally().errors == errors && !decoder.json.sink.is_halted())
}

/// Checks a value as what its schema shows, and then decodes it as what it is. An `Option` takes
/// null whatever its schema shows, as it does in serde.
pub fn shown_as<'a, T>(
    decoder: &mut Decoder<'a>,
    keywords: &Keywords,
    is_option: bool,
    check: fn(&mut Decoder<'_>, &Keywords),
    decode: impl FnOnce(&mut Decoder<'a>) -> Option<T>,
) -> Option<T> {
    thread_local! {
        /// A recursive type would be read twice at each level if one check could start another.
        /// That may go through `Deserialize`, and so through another decoder.
        static IS_CHECKING: Cell<bool> = const { Cell::new(false) };
    }
    struct Checking;
    impl Drop for Checking {
        fn drop(&mut self) {
            IS_CHECKING.set(false);
        }
    }

    let is_none = decoder.at_null() && is_option && !keywords.is_required;
    let start = decoder.json.offset();
    if !is_none && !IS_CHECKING.replace(true) {
        let _checking = Checking;
        sound(decoder, |decoder| {
            check(decoder, keywords);
            Some(())
        })?;
        decoder.json.seek(start);
    }
    decode(decoder)
}

/// Passes a value, and checks the keywords that apply to whatever it is in JSON.
pub fn check_json(decoder: &mut Decoder<'_>, keywords: &Keywords) {
    if let Some(tape) = decoder.json.partial_tape() {
        check_instance(decoder, tape.root(), keywords);
    }
}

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
                    other => decoder.afford(other.map(drop)),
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
