//! A type with garde's or validator's attributes gets the verdict of that crate, which is the oracle.

#![allow(clippy::excessive_precision, reason = "bounds that an `f32` rounds are under test")]

use std::collections::BTreeMap;
use std::sync::LazyLock;

use fastrand::Rng;
use qv::Verified;
use regex::{Regex, RegexBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::support::{accepts, rejects};

static ANY_CASE: LazyLock<Regex> =
    LazyLock::new(|| RegexBuilder::new("^[ab]+$").case_insensitive(true).build().unwrap());

fn joined(random: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..random.usize(..=most)).map(|_| *random.choice(pieces).unwrap()).collect()
}

fn text(random: &mut Rng) -> Value {
    joined(random, &["a", "b", "A", "@", "1", "٣", "é", "日", "😀", " ", "\r"], 4).into()
}

fn email(random: &mut Rng) -> Value {
    let local = joined(random, &["a", "b", ".", "+", "\"", " ", &"c".repeat(40)], 3);
    let domain = match random.u8(..8) {
        0 => random.choice(["[1.2.3.4]", "[::1]", "[IPv6:::1]", "[1.2.3]"]).unwrap().to_owned(),
        _ => joined(random, &["x", "x", "y.z", ".", "-", "_", "@", "ü", &"d".repeat(40)], 3),
    };
    format!("{local}@{domain}").into()
}

fn url(random: &mut Rng) -> Value {
    let scheme = random.choice(["http://", "https://", "x:", ""]).unwrap();
    let pieces = ["a.b", "ü", " ", "/", ":80", ":99999", "%", "[::1]", "?q"];
    format!("{scheme}{}", joined(random, &pieces, 3)).into()
}

fn address(random: &mut Rng) -> Value {
    random.choice(["1.2.3.4", "::1", "1.2.3", "01.2.3.4", "::ffff:1.2.3.4"]).unwrap().into()
}

fn number(random: &mut Rng) -> Value {
    random.i8(-3..13).into()
}

fn tenths(random: &mut Rng) -> Value {
    (f32::from(random.i8(-2..6)) / 10.0).into()
}

fn texts(random: &mut Rng) -> Value {
    (0..random.usize(..4))
        .map(|_| if random.u8(..9) == 0 { Value::Null } else { text(random) })
        .collect()
}

fn record(random: &mut Rng) -> Value {
    (0..random.usize(..3)).map(|key| (key.to_string(), number(random))).collect()
}

#[track_caller]
fn compare<T: Verified + DeserializeOwned>(make: fn(&mut Rng) -> Value, oracle: fn(&T) -> bool) {
    const COUNT: usize = 1_500;
    let mut random = Rng::with_seed(11);
    let mut valid = 0;
    for _ in 0..COUNT {
        let document = match random.u8(..20) {
            0 => json!({}),
            1 => json!({ "x": null }),
            _ => json!({ "x": make(&mut random) }),
        };
        let json = document.to_string();
        let Ok(value) = serde_json::from_str::<T>(&json) else {
            assert!(!T::is_valid(&json), "{json}");
            continue;
        };
        let expected = oracle(&value);
        assert_eq!(T::is_valid(&json), expected, "{json}");
        assert_eq!(value.verify().is_ok(), expected, "verify: {json}");
        valid += usize::from(expected);
    }
    assert!((10..COUNT - 10).contains(&valid), "{valid} valid values test only one side");
}

macro_rules! cases {
    ($oracle:ident: $($(#[cfg $condition:tt])? $name:ident($make:ident) { $($field:tt)* })*) => {
        mod $oracle {
            use ::$oracle::Validate as _;

            use super::*;
            $(
                #[test]
                $(#[cfg $condition])?
                fn $name() {
                    #[derive(Deserialize, Verified, ::$oracle::Validate)]
                    struct T { $($field)* }
                    compare::<T>($make, |value| value.validate().is_ok());
                }
            )*
        }
    };
}

#[derive(Default, Deserialize, Verified, ::garde::Validate, ::validator::Validate)]
#[serde(default)]
struct Nested {
    #[serde(rename = "0")]
    #[garde(range(min = 1))]
    #[validate(range(min = 1))]
    first: i8,
}

cases! { garde:
    simple_length(text) { #[garde(length(min = 2, max = 4))] x: String }
    bytes(text) { #[garde(length(bytes, min = 3, max = 6))] x: Option<String> }
    chars(text) { #[garde(length(chars, equal = 2))] x: String }
    utf16(text) { #[garde(length(utf16, min = 2, max = 3))] x: String }
    two_lengths(text) { #[garde(length(chars, min = 2), length(bytes, max = 4))] x: String }
    map_length(record) { #[garde(length(max = 1))] x: BTreeMap<String, i8> }
    unicode_classes(text) { #[garde(pattern(r"^\d|\w\s.$"))] x: String }
    own_regex(text) { #[garde(pattern(ANY_CASE))] x: String }
    pattern_and_part(text) { #[garde(pattern("^[a-z@]+$"), contains("@"))] x: String }
    inner_of_an_option(texts) { #[garde(inner(length(max = 2)))] x: Option<Vec<String>> }
    inner_twice(texts) { #[garde(inner(inner(length(max = 3))))] x: Option<Vec<String>> }
    inner_of_items(texts) { #[garde(inner(inner(length(chars, min = 1))))] x: Vec<Option<String>> }
    required_items(texts) { #[garde(required, inner(inner(required)))] x: Option<Vec<Option<String>>> }
    integers(number) { #[garde(range(min = -1, max = 10))] x: Option<i8> }
    singles(tenths) { #[garde(range(min = 0.1, max = 0.3))] x: f32 }
    rounded_bounds(tenths) { #[garde(range(min = 0.100_000_004, max = 0.299_999_999))] x: f32 }
    emails(email) { #[garde(email)] x: String }
    #[cfg(feature = "url")]
    urls(url) { #[garde(url)] x: String }
    addresses(address) { #[garde(ipv6)] x: String }
    defaults(text) { #[serde(default)] #[garde(length(min = 1))] x: String }
    required_defaults(text) { #[serde(default)] #[garde(required)] x: Option<String> }
    dive(record) { #[serde(default)] #[garde(dive)] x: Nested }
}

cases! { validator:
    length(text) { #[validate(length(min = 2, max = 3))] x: String }
    list_length(texts) { #[validate(length(equal = 2))] x: Option<Vec<String>> }
    own_regex(text) { #[validate(regex(path = *ANY_CASE), contains(pattern = "b"))] x: String }
    exclusive(number) { #[validate(range(exclusive_min = 0, exclusive_max = 10))] x: i8 }
    singles(tenths) { #[validate(range(max = 0.1))] x: f32 }
    #[cfg(feature = "url")]
    emails(email) { #[validate(email)] x: String }
    #[cfg(feature = "url")]
    urls(url) { #[validate(url)] x: Option<String> }
    any_address(address) { #[validate(ip)] x: String }
    version_4(address) { #[validate(ip(v4))] x: String }
    skipped(text) { #[validate(length(min = 1))] x: String, #[validate(skip, required)] y: Option<u8> }
    nested(record) { #[serde(default)] #[validate(nested)] x: Nested }
}

#[test]
fn the_attributes_of_every_crate_hold_at_once() {
    #[derive(Verified)]
    struct T {
        #[schemars(range(min = 5, max = 100))]
        #[garde(range(min = 1, max = 10))]
        a: Option<u8>,
        #[qv(maximum = 18446744073709551614)]
        #[validate(range(max = u64::MAX - 2))]
        b: Option<u64>,
        #[qv(pattern = "a")]
        #[schemars(pattern("b"), contains(pattern = "c"))]
        c: Option<String>,
    }
    accepts::<T>(r#"{"a": 10, "b": 18446744073709551613, "c": "cba"}"#);
    rejects::<T>(r#"{"a": 50, "b": 18446744073709551614}"#, &["$.a maximum", "$.b maximum"]);
    rejects::<T>(r#"{"a": 4, "c": "ab"}"#, &["$.a minimum", "$.c pattern"]);
}

#[test]
fn a_check_on_a_value_is_not_made_on_the_json_that_a_function_reads() {
    fn split<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Vec<String>, D::Error> {
        Ok(String::deserialize(from)?.split(',').map(str::to_owned).collect())
    }
    #[derive(Verified)]
    struct T {
        #[serde(deserialize_with = "split")]
        #[schemars(with = "String")]
        #[garde(length(max = 2))]
        x: Vec<String>,
    }
    assert!(T::is_valid(r#"{"x": "one,two"}"#));
    assert!(!T::is_valid(r#"{"x": ",,"}"#));
}

#[test]
#[allow(warnings, reason = "the build warns that the format is not checked")]
fn a_keyword_that_the_build_warns_of_is_not_checked() {
    #[derive(Verified)]
    #[serde(untagged)]
    enum Moment {
        Text(String),
        Seconds(u32),
    }
    #[derive(Verified)]
    struct T {
        #[schemars(extend("format" = "date-time"))]
        at: Moment,
    }
    assert!(T::is_valid(r#"{"at": "soon"}"#));
    assert_eq!(T::schema().as_value()["properties"]["at"]["format"], "date-time");
}

#[test]
fn the_default_of_a_missing_item_is_checked() {
    #[derive(Verified)]
    struct T(
        u8,
        #[serde(default)]
        #[garde(range(min = 1))]
        u32,
    );

    assert_eq!(T::validate_json("[1]").err().unwrap()[0].path, "$[1]");
}
