//! `Verified` for maps, which are objects in JSON.

use std::any::Any;
use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, btree_map, hash_map};
use std::hash::{BuildHasher, Hash};

use serde_json::Value;

use super::prelude::*;
use crate::decode::{Members, Options};
use crate::describe::integer_key_phrase;
use crate::json::KeySet;
use crate::rule::ContextValue;
use crate::rule::view::{Lookup, Many, Map};
use crate::sort;
use crate::text::Quoted;
use crate::verified::MapKey;
use crate::violation::Segment;

/// Implements `Verified` and `Operand` for maps. Each row has the generic parameters in brackets,
/// the type, its key and value types, its iterators over keys and over values, and whether it
/// iterates in a deterministic order.
macro_rules! maps {
    ($(
        [$($generics:tt)*] $type:ty, $key:ty => $value:ty, $keys:ty, $values:ty,
        ordered: $ordered:literal;
    )*) => {$(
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

            fn __members<'a>(
                decoder: &mut Decoder<'a>,
                members: &mut Members<'a>,
                keywords: &Keywords,
            ) -> Option<Self> {
                decode(
                    decoder,
                    members,
                    keywords,
                    |map: &Self, key| map.contains_key(key),
                    |map, key, value| _ = map.insert(key, value),
                )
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

        impl<'a, $($generics)*> Operand<'a, Many<Map<'a, Self>, $values>> for $type {
            #[inline]
            fn view(&'a self) -> Eval<Many<Map<'a, Self>, $values>> {
                Ok(Many(Map(self), self.values()))
            }
        }

        impl<$($generics)*> Lookup for $type
        where
            $key: Verified + MapKey,
        {
            type Key = $key;
            type Value = $value;
            type Keys<'a> = $keys where Self: 'a;

            #[inline]
            fn all_keys(&self) -> Self::Keys<'_> {
                self.keys()
            }

            #[inline]
            fn find(&self, text: &str) -> Option<&$value> {
                self.get(&parse_key::<$key>(text)?)
            }
        }
    )*};
}

maps! {
    [K: Ord, V] BTreeMap<K, V>, K => V,
        btree_map::Keys<'a, K, V>, btree_map::Values<'a, K, V>, ordered: true;
    [K: Eq + Hash, V, S: BuildHasher + Default + 'static] HashMap<K, V, S>, K => V,
        hash_map::Keys<'a, K, V>, hash_map::Values<'a, K, V>, ordered: false;
    [] serde_json::Map<String, Value>, String => Value,
        serde_json::map::Keys<'a>, serde_json::map::Values<'a>, ordered: true;
}

#[cfg(feature = "indexmap")]
maps! {
    [K: Eq + Hash, V, S: BuildHasher + Default + 'static] indexmap::IndexMap<K, V, S>, K => V,
        indexmap::map::Keys<'a, K, V>, indexmap::map::Values<'a, K, V>, ordered: true;
}

/// Converts the text of a key, without its quotes, to a key of the type `K`.
#[inline]
fn parse_key<K: Verified + MapKey>(text: &str) -> Option<K> {
    // Most keys are plain strings, which need no decoder.
    let mut key: Option<K> = None;
    if let Some(string) = (&mut key as &mut dyn Any).downcast_mut::<Option<String>>() {
        *string = Some(text.to_owned());
        return key;
    }
    let json = if K::IS_INTEGER { text.to_owned() } else { Quoted(text).to_string() };
    let key = K::__decode(&mut Decoder::over(&json, Options::DEFAULT), &Keywords::NONE)?;
    // An enum also reads its aliases, but a rule knows each variant only by its name.
    let is_an_enum = K::__KIND_0 & (kind::STRING | kind::NUMBER) == 0;
    if is_an_enum && key_text(&key) != text { None } else { Some(key) }
}

/// Decodes all the remaining members of an object into a map.
fn decode<'a, M: Default, K: Verified + MapKey, V: Verified>(
    decoder: &mut Decoder<'a>,
    members: &mut Members<'a>,
    keywords: &Keywords,
    contains: impl Fn(&M, &K) -> bool,
    insert: impl Fn(&mut M, K, V),
) -> Option<M> {
    let mut map = M::default();
    // The map itself detects repeated keys, except for entries that failed and so are not in it.
    // From the first failure on, this set records the keys as well.
    let mut keys_since_failure: Option<KeySet<'a>> = None;
    let mut count = 0;
    while let Some((text, offset)) = members.next_entry(decoder) {
        if let Some(keys) = &mut keys_since_failure
            && !keys.insert(text.clone())
        {
            members.skip_duplicate(decoder);
            continue;
        }
        let key = members.under_key(decoder, |decoder| decode_key::<K>(decoder, &text, offset));
        if key.as_ref().is_some_and(|key| contains(&map, key)) {
            members.skip_duplicate(decoder);
            continue;
        }
        count += 1;
        let value = members.under_key(decoder, |decoder| V::__decode(decoder, keywords.inner()));
        if let (Some(key), Some(value)) = (key, value) {
            insert(&mut map, key, value);
        } else {
            keys_since_failure.get_or_insert_default().insert(text);
        }
    }
    let rank = decoder.json.offset();
    keywords.property_count.check(count, &mut decoder.json.sink, rank);
    keys_since_failure.is_none().then_some(map)
}

/// Decodes the key at `offset`, whose unescaped text is `text`. The cursor stays at the value.
fn decode_key<K: Verified + MapKey>(
    decoder: &mut Decoder<'_>,
    text: &str,
    offset: usize,
) -> Option<K> {
    if K::IS_INTEGER {
        return decode_integer_key(decoder, text);
    }
    let value_at = decoder.json.offset();
    decoder.json.seek(offset);
    let key = K::__decode(decoder, &Keywords::NONE);
    decoder.json.seek(value_at);
    key
}

/// Decodes an integer from the text of a key. Only the canonical form is accepted, so `"01"` and
/// `"1.0"` are rejected.
fn decode_integer_key<K: Verified>(decoder: &mut Decoder<'_>, text: &str) -> Option<K> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_canonical = text == "0"
        || (!digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit()));
    let mut key_decoder = Decoder::over(text, decoder.options);
    let decoded = K::__decode(&mut key_decoder, &Keywords::NONE);
    let key = if is_canonical && key_decoder.json.sink.is_empty() { decoded } else { None };
    if key.is_none() {
        decoder
            .json
            .reject(|| message::wrong_key(&integer_key_phrase(&K::__describe().wire()), text));
    }
    key
}

/// Returns the text of a key in JSON, without quotes.
fn key_text<K: Verified>(key: &K) -> Cow<'static, str> {
    let tape = key.to_tape();
    match tape.root().as_str() {
        Some(text) => text.to_owned().into(),
        None => tape.root().to_string().into(),
    }
}

/// Writes the entries as an object. An unordered map is sorted by key, so that its JSON is the same
/// in every run.
fn encode<'a, K: Verified, V: Verified>(
    entries: impl Iterator<Item = (&'a K, &'a V)>,
    is_ordered: bool,
    encoder: &mut Encoder<'_>,
) {
    let mut members: Vec<_> = entries.map(|(key, value)| (key_text(key), value)).collect();
    if !is_ordered {
        sort::by(&mut members, |(a, _), (b, _)| a.cmp(b));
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
            || Segment::Key(key_text(key)),
            |walker| {
                key.__walk::<P>(walker, &Keywords::NONE);
                value.__walk::<P>(walker, keywords.inner());
            },
        );
    }
}
