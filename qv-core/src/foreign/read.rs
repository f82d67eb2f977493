//! Hands a value to serde, and checks keywords around that.

use std::cell::Cell;

use serde_json::{Map, Value};

use crate::convert::{plain_integers, run};
use crate::decode::{Decoder, Members};
use crate::json::{Node, Tape};
use crate::keyword::{Keywords, find_repeat};
use crate::number::Number;
use crate::verified::Verified;
use crate::violation::Segment;
use crate::walk::Walker;

/// The keyword pass over a value.
type Walk<T> = fn(&T, &mut Walker<'_>, &Keywords);

/// `deserialize` decides what it reads, and `walk` then checks the value that it returns.
pub fn read<T>(
    decoder: &mut Decoder<'_>,
    keywords: &Keywords,
    deserialize: impl FnOnce(&Value) -> Result<T, serde_json::Error>,
    walk: Walk<T>,
) -> Option<T> {
    let json = sound(decoder, Decoder::any)?;
    convert(decoder, &plain_integers(json).to_value(), keywords, deserialize, walk)
}

/// As [`read`], from the members of a shared object that no other field has taken.
pub fn read_members<'a, T>(
    decoder: &mut Decoder<'a>,
    members: &mut Members<'a>,
    keywords: &Keywords,
    deserialize: impl FnOnce(&Value) -> Result<T, serde_json::Error>,
    walk: Walk<T>,
) -> Option<T> {
    let rest = sound(decoder, |decoder| Map::__members(decoder, members, &Keywords::NONE))?;
    convert(decoder, &Value::Object(rest), keywords, deserialize, walk)
}

fn convert<T>(
    decoder: &mut Decoder<'_>,
    json: &Value,
    keywords: &Keywords,
    deserialize: impl FnOnce(&Value) -> Result<T, serde_json::Error>,
    walk: Walk<T>,
) -> Option<T> {
    let value = run(decoder, "value", json, || deserialize(json))?;
    let (mark, rank) = (decoder.json.sink.mark(), decoder.json.offset());
    let sink = &mut decoder.json.sink;
    walk(&value, &mut Walker::new(sink, &decoder.meter, decoder.options), keywords);
    sink.rank_since(mark, rank);
    Some(value)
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
    if let Some(json) = decoder.any() {
        check_node(decoder, &json, keywords);
    }
}

fn check_node(decoder: &mut Decoder<'_>, json: &Node<'_>, keywords: &Keywords) {
    if keywords.is_empty() {
        return;
    }
    let rank = decoder.json.offset();
    let mut check_child = |child: &Node<'_>, segment: Segment<'_>| {
        let mark = decoder.json.sink.mark();
        check_node(decoder, child, keywords.inner());
        decoder.json.sink.enclose(mark, || segment);
    };
    match json {
        Node::Array(items) => {
            (0..).zip(items).for_each(|(index, item)| check_child(item, Segment::Index(index)));
            keywords.item_count.check(items.len(), &mut decoder.json.sink, rank);
            if keywords.unique_items {
                match find_repeat(Tape::of(json).root(), &decoder.meter) {
                    Ok(Some(repeat)) => decoder.json.reject(|| repeat.violation()),
                    other => decoder.afford(other.map(drop)),
                }
            }
        }
        Node::Object(members) => {
            members.iter().for_each(|(key, value)| check_child(value, Segment::from(&**key)));
            keywords.property_count.check(members.len(), &mut decoder.json.sink, rank);
        }
        Node::String(text) => keywords.check_text(text, &mut decoder.json.sink, rank),
        Node::Number(text) if let Some(value) = Number::parse(text) => {
            keywords.check_number(&value, None, text, &mut decoder.json.sink, rank);
        }
        Node::Null if keywords.is_required => {
            decoder.json.reject(|| crate::violation::message::wrong_type("a value", "null", json));
        }
        _ => {}
    }
}
