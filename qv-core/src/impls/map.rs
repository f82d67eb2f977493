//! Maps.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use serde_json::Value;

use super::prelude::*;
use crate::decode::Members;
use crate::describe::integer_key_phrase;
use crate::json::KeySet;
use crate::rule::ContextValue;
use crate::rule::view::{Many, Map};
use crate::verified::MapKey;
use crate::violation::Segment;

macro_rules! maps {
    ($([$($generics:tt)*] $type:ty, $key:ty => $value:ty, $values:ty, ordered: $ordered:literal;)*) => {$(
        impl<$($generics)*> Verified for $type
        where
            $key: Verified + MapKey,
            $value: Verified,
        {
            const __KIND_0: Kind = kind::MAP | kind::SHARES | kind::INHERITED;
            const __KIND_1: Kind = <$value>::__KIND_0;
            const __KIND_2: Kind = <$value>::__KIND_1;
            const __KIND_3: Kind = <$value>::__KIND_2;

            fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                decoder.object(|decoder, members| Self::__members(decoder, members, keywords))
            }

            fn __members<'a>(decoder: &mut Decoder<'a>, members: &mut Members<'a>, keywords: &Keywords) -> Option<Self> {
                decode(decoder, members, keywords, |map: &Self, key| map.contains_key(key), |map, key, value| _ = map.insert(key, value))
            }

            fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
                let mark = walker.sink.mark();
                walk::<P, _, _>(self.iter(), walker, keywords);
                if !$ordered {
                    walker.sink.sort_by_key_since(mark);
                }
                if P::KEYWORDS {
                    keywords.property_count.check(self.len(), walker.sink, Sink::IN_ORDER);
                }
            }

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                encode(self.iter(), $ordered, encoder);
            }

            fn __describe() -> Type {
                Type::Map { key: <$key>::__describe, value: <$value>::__describe }
            }
        }

        impl<'a, $($generics)*> Operand<'a, Many<Map, $values>> for $type {
            #[inline]
            fn view(&'a self) -> Eval<Many<Map, $values>> {
                Many::new(self.values())
            }
        }
    )*};
}

maps! {
    [K: Ord, V] BTreeMap<K, V>, K => V, std::collections::btree_map::Values<'a, K, V>, ordered: true;
    [K: Eq + Hash, V, S: BuildHasher + Default + 'static] HashMap<K, V, S>, K => V,
        std::collections::hash_map::Values<'a, K, V>, ordered: false;
    [] serde_json::Map<String, Value>, String => Value, serde_json::map::Values<'a>, ordered: true;
}

#[cfg(feature = "indexmap")]
maps! {
    [K: Eq + Hash, V, S: BuildHasher + Default + 'static] indexmap::IndexMap<K, V, S>, K => V,
        indexmap::map::Values<'a, K, V>, ordered: true;
}

fn decode<'a, M: Default, K: Verified + MapKey, V: Verified>(
    decoder: &mut Decoder<'a>,
    members: &mut Members<'a>,
    keywords: &Keywords,
    contains: impl Fn(&M, &K) -> bool,
    insert: impl Fn(&mut M, K, V),
) -> Option<M> {
    // The map itself finds repeated keys, except those of entries that were bad.
    let (mut map, mut bad, mut count) = (M::default(), None::<KeySet<'a>>, 0);
    while let Some((text, offset)) = members.next_entry(decoder) {
        let is_new = bad.as_mut().is_none_or(|bad| bad.insert(text.clone()));
        let key = is_new
            .then(|| members.under_key(decoder, |decoder| key::<K>(decoder, &text, offset)))
            .flatten();
        if !is_new || key.as_ref().is_some_and(|key| contains(&map, key)) {
            members.pass_duplicate(decoder);
            continue;
        }
        count += 1;
        match key.zip(members.under_key(decoder, |decoder| V::__decode(decoder, keywords.inner())))
        {
            Some((key, value)) => insert(&mut map, key, value),
            None => _ = bad.get_or_insert_default().insert(text),
        }
    }
    let rank = decoder.json.offset();
    keywords.property_count.check(count, &mut decoder.json.sink, rank);
    bad.is_none().then_some(map)
}

fn key<K: Verified + MapKey>(decoder: &mut Decoder<'_>, text: &str, offset: usize) -> Option<K> {
    if K::IS_INTEGER {
        return integer_key(decoder, text);
    }
    let value_at = decoder.json.offset();
    decoder.json.seek(offset);
    let key = K::__decode(decoder, &Keywords::NONE);
    decoder.json.seek(value_at);
    key
}

/// Each integer has one spelling as a key, so `"01"` and `"1.0"` are refused.
fn integer_key<K: Verified>(decoder: &mut Decoder<'_>, text: &str) -> Option<K> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = text == "0"
        || (!digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit()));
    let mut inside = Decoder::over(text, decoder.options);
    let key = K::__decode(&mut inside, &Keywords::NONE)
        .filter(|_| is_plain && inside.json.sink.is_empty());
    if key.is_none() {
        decoder
            .json
            .reject(|| message::wrong_key(&integer_key_phrase(&K::__describe().wire()), text));
    }
    key
}

/// A key as it stands between its quotes.
fn spell<K: Verified>(key: &K) -> Cow<'static, str> {
    let tape = key.to_tape();
    match tape.root().as_str() {
        Some(text) => text.to_owned().into(),
        None => tape.root().to_string().into(),
    }
}

/// A map without an order of its own is sorted, so that its JSON is the same in every run.
fn encode<'a, K: Verified, V: Verified>(
    entries: impl Iterator<Item = (&'a K, &'a V)>,
    is_ordered: bool,
    encoder: &mut Encoder<'_>,
) {
    let mut members: Vec<_> = entries.map(|(key, value)| (spell(key), value)).collect();
    if !is_ordered {
        members.sort_by(|(a, _), (b, _)| a.cmp(b));
    }
    let object = encoder.tape.open_object();
    for (key, value) in members {
        encoder.tape.push_string(&key);
        value.__encode(encoder);
    }
    encoder.tape.close(object);
}

fn walk<'a, P: Pass, K: Verified, V: Verified>(
    entries: impl Iterator<Item = (&'a K, &'a V)>,
    walker: &mut Walker<'_>,
    keywords: &Keywords,
) {
    for (key, value) in entries {
        walker.child::<P>(
            || Segment::Key(spell(key)),
            |walker| {
                key.__walk::<P>(walker, &Keywords::NONE);
                value.__walk::<P>(walker, keywords.inner());
            },
        );
    }
}
