//! Syntax, encodings, strings and numbers.

use qv::Verified;
use serde_json::Value;

use crate::support::{brief, violations};

#[test]
fn syntax_messages_name_the_cause_and_the_place() {
    let cases: [(&[u8], &str); 13] = [
        (b"", "the input is empty"),
        (b" \n", "the input is empty"),
        (b"```json\n{}\n```", "a Markdown fence, which is not part of JSON, at line 1, column 1"),
        (b"{\"a\":1,\n}", "a trailing comma, at line 2, column 1"),
        (b"[1,]", "a trailing comma"),
        ("{\"é\":1} ok".as_bytes(), "text after the value, at line 1, column 9"),
        (b"\xFF\xFE{\0}\0", "UTF-16"),
        (b"{\0}\0", "UTF-16"),
        (b"[\"caf\xE9\"]", "invalid UTF-8, at line 1, column 6"),
        (b"[\"a\nb\"]", "a raw line break"),
        (b"[01]", "a malformed number"),
        (b"[True]", "a Python literal"),
        (b"[1]\0", "text after the value"),
    ];
    for (json, cause) in cases {
        let found = violations::<Value>(json);
        assert_eq!((found.len(), found[0].keyword), (1, "syntax"), "{found}");
        assert!(found[0].message.contains(cause), "{found}");
    }
}

#[test]
fn every_cut_of_a_document_is_truncated() {
    #[derive(Verified)]
    struct Doc {
        text: String,
        list: Vec<Option<f64>>,
        flag: bool,
    }
    let json = r#"{"text": "é\u00e9\ud83c\udf89\n🎉", "list": [-1.5e+3, null], "other": {"x": [false]}, "flag": true}"#;
    assert_eq!(Doc::validate_json(json).unwrap().text, "éé🎉\n🎉");
    for end in 1..json.len() {
        let found = violations::<Doc>(&json.as_bytes()[..end]);
        assert_eq!((found.len(), found[0].keyword), (1, "truncated"), "{end}: {found}");
    }
}

#[test]
fn a_fault_of_syntax_has_a_path_and_stands_alone() {
    assert_eq!(brief(&violations::<Vec<Vec<u8>>>("[[true], [1, nul]]")), ["$[1][1] syntax"]);
}

#[test]
fn one_byte_order_mark_is_skipped() {
    assert_eq!(u8::validate_json("\u{FEFF}7"), Ok(7));
    assert!(!u8::is_valid("\u{FEFF}\u{FEFF}7"));
}

#[test]
fn floats_round_correctly() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let text = match random.u8(..3) {
            0 => format!(
                "{:e}",
                Some(f64::from_bits(random.u64(..)))
                    .filter(|value| value.is_finite())
                    .unwrap_or(0.0)
            ),
            1 => format!(
                "{}.{:03}",
                random.i64(-999_999_999_999..999_999_999_999),
                random.u32(..1000)
            ),
            _ => format!("0.{}{}e{}", random.u64(..), random.u64(..), random.i32(-330..300)),
        };
        assert_eq!(
            f64::validate_json(&text).unwrap().to_bits(),
            text.parse::<f64>().unwrap().to_bits(),
            "{text}"
        );
    }
    // Just above a tie between two `f32`s, and exactly on it once rounded to an `f64`.
    assert_eq!(f32::validate_json("16777217.0000000001"), Ok(16_777_218.0));
}

#[test]
fn strings_are_read_as_serde_json_reads_them() {
    let mut random = fastrand::Rng::with_seed(2);
    let pieces = [
        "a",
        "some words ",
        "a run of more than thirty-two plain bytes",
        "é",
        "🎉",
        "\\n",
        "\\\"",
        "\\\\",
        "\\/",
        "\\u0041",
        "\\ud83c\\udf89",
        "\\ud83c",
        "\\x",
        "\t",
        "\u{7f}",
    ];
    for _ in 0..5_000 {
        let json = format!(
            "\"{}\"",
            (0..random.usize(..12)).map(|_| random.choice(pieces).unwrap()).collect::<String>()
        );
        assert_eq!(String::validate_json(&json).ok(), serde_json::from_str(&json).ok(), "{json}");
    }
}

#[test]
fn escapes_are_read_at_every_place_in_a_block() {
    let mut random = fastrand::Rng::with_seed(3);
    let pieces = ["a", "abcdefg", "é", "🎉", r"\n", r#"\""#, r"\\", r"\u00e9"];
    for _ in 0..5_000 {
        let mut strings = Vec::new();
        for _ in 0..3 {
            let mut text = "a".repeat(random.usize(..40));
            for _ in 0..random.usize(..40) {
                text += random.choice(pieces).unwrap();
            }
            strings.push(format!("\"{text}\""));
        }
        let json = format!("[{}]", strings.join(","));
        let expected: Vec<String> = serde_json::from_str(&json).unwrap();
        assert_eq!(Vec::<String>::validate_json(&json), Ok(expected), "{json}");
    }
}

#[test]
fn a_key_of_any_length_is_the_same_with_escapes_or_spaces() {
    #[derive(Verified)]
    struct Distinct(#[qv(unique_items)] Vec<Value>);

    for length in 0..70 {
        let start = "k".repeat(length);
        let is_distinct_from = |member: &str| {
            let padding = " ".repeat(40);
            Distinct::is_valid(format!(r#"[{{"{start}a":1}},{{{member}}}]{padding}"#))
        };
        assert!(!is_distinct_from(&format!(r#""{start}a":1"#)));
        assert!(!is_distinct_from(&format!(r#" "{start}a" :1"#)));
        assert!(!is_distinct_from(&format!(r#""{start}\u0061":1"#)));
        assert!(is_distinct_from(&format!(r#""{start}a\":":1"#)));
        assert!(is_distinct_from(&format!(r#""{start}b":1"#)));
    }
}

#[test]
fn keys_match_however_they_are_written() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(deny_unknown_fields)]
    struct Keys {
        a: u8,
        a_name_longer_than_sixteen_bytes: u8,
        a_name_longer_than_sixteen_bytes_too: u8,
        #[serde(rename = "q\"\\")]
        quoted: u8,
    }
    let json = r#"{"q\"\\":4, "a_name_longer_than_sixteen_bytes_too" : 3, "a_name_longer_than_sixteen_bytes":2,"\u0061":1}"#;
    let expected = Keys {
        a: 1,
        a_name_longer_than_sixteen_bytes: 2,
        a_name_longer_than_sixteen_bytes_too: 3,
        quoted: 4,
    };
    assert_eq!(Keys::validate_json(json), Ok(expected));
    assert_eq!(violations::<Keys>(r#"{"q"\":4}"#)[0].keyword, "syntax");
}

#[test]
fn floats_of_up_to_twenty_digits_are_rounded_as_the_standard_library_rounds_them() {
    let mut random = fastrand::Rng::with_seed(15);
    for _ in 0..30_000 {
        // An odd multiple of a power of two, with 54 bits, lies halfway between two floats.
        let tie = u128::from(random.u64(1 << 53..1 << 54) | 1) * 5u128.pow(3);
        let (digits, places) = match random.u8(..3) {
            0 => (tie + random.u128(..3) - 1, 3),
            _ => (u128::from(random.u64(..) >> random.u32(..64)), random.usize(..30)),
        };
        let padded = format!("{digits:0width$}", width = places + 1);
        let (whole, fraction) = padded.split_at(padded.len() - places);
        let point = if places == 0 { "" } else { "." };
        let exponent = random.choice(["", "", "e-5", "E-012", "e+3", "e-30"]).unwrap();
        let number =
            format!("{}{whole}{point}{fraction}{exponent}", random.choice(["", "-"]).unwrap());
        let read =
            <f64 as qv::Verified>::validate_json(number.clone() + &" ".repeat(random.usize(..20)));
        assert_eq!(read.unwrap().to_bits(), number.parse::<f64>().unwrap().to_bits(), "{number}");
    }
}
