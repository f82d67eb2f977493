//! Hostile input meets a limit, or takes linear time. A slower algorithm would hang these tests.

use std::collections::BTreeMap;

use qv::Verified;
use serde_json::Value;

use crate::support::{brief, on_small_stack, violations};

#[track_caller]
fn exceeds<T: Verified>(json: &str, limit: &str) {
    let found = violations::<T>(json);
    assert_eq!((found.len(), found[0].keyword), (1, "limit"), "{found}");
    assert!(found[0].message.contains(limit), "{found}");
}

pub fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    [open.repeat(depth), core.to_owned(), close.repeat(depth)].concat()
}

#[derive(Verified)]
#[serde(untagged)]
pub enum Loose {
    A { next: Box<Loose>, a: u8 },
    B { next: Box<Loose>, b: u8 },
    C { next: Box<Loose>, c: u8 },
    End(String),
}

#[derive(Verified)]
#[serde(tag = "op")]
pub enum Tagged {
    #[invariant(present(next))]
    Not {
        next: Option<Box<Tagged>>,
    },
    Abs {
        next: Box<Tagged>,
    },
    Leaf {
        data: Vec<u8>,
    },
}

#[test]
fn nesting() {
    on_small_stack(|| {
        #[derive(Verified)]
        struct Open {}
        exceeds::<Value>(&"[".repeat(1_000_000), "`nesting`");
        exceeds::<u8>(&"[".repeat(1_000_000), "`nesting`");
        exceeds::<Open>(&r#"{"a":"#.repeat(1_000_000), "`nesting`");
        exceeds::<Value>(&nested("[", "", "]", 129), "`nesting`");
        assert!(Value::is_valid(nested("[", "", "]", 128)));
    });
}

#[test]
fn nesting_at_the_limit_fits_a_small_stack() {
    on_small_stack(|| {
        #[derive(Verified)]
        struct Flat {
            #[serde(flatten)]
            rest: BTreeMap<String, Option<Wrapper>>,
        }
        #[derive(Verified)]
        #[serde(untagged)]
        enum Wrapper {
            Number(u8),
            Flat(Box<Flat>),
        }
        Loose::validate_json(nested(r#"{"next":"#, r#""end""#, r#","c":1}"#, 128))
            .ok()
            .unwrap()
            .verify()
            .unwrap();
        Flat::validate_json(nested(r#"{"k":"#, "1", "}", 128)).ok().unwrap().verify().unwrap();
        let found =
            violations::<Tagged>(nested(r#"{"next":"#, r#"{"op":"Not"}"#, r#","op":"Not"}"#, 127));
        assert_eq!(found[0].pointer, "/next".repeat(127));
    });
}

#[test]
fn values_built_in_rust_may_be_too_deep() {
    on_small_stack(|| {
        let deep = (0..1_000).fold(Value::Null, |inner, _| Value::Array(vec![inner]));
        assert_eq!(Value::validate_value(&deep).unwrap_err()[0].keyword, "limit");
        assert_eq!(deep.verify().unwrap_err()[0].keyword, "limit");
    });
}

#[test]
fn a_type_that_recurses_without_reading_meets_the_limit() {
    #[derive(Verified)]
    #[serde(untagged)]
    enum Ouroboros {
        Again(Box<Ouroboros>),
        Number(u8),
    }
    exceeds::<Ouroboros>("1", "`nesting`");
}

#[test]
fn sizes() {
    exceeds::<String>(&" ".repeat((64 << 20) + 1), "`input_bytes`");
    for number in [
        "1e999999999",
        "1e-99999999999999999999",
        "1e1001",
        &"9".repeat(1001),
        &format!("0.{}", "0".repeat(1000)),
    ] {
        exceeds::<f64>(number, "`number_digits`");
        exceeds::<u8>(number, "`number_digits`");
    }
    assert_eq!(f64::validate_json("1e-1000"), Ok(0.0));
}

#[test]
fn a_million_bad_elements_are_counted() {
    let found = violations::<Vec<u8>>(format!("[{}true]", "true,".repeat(999_999)));
    assert_eq!((found.len(), found.omitted(), found.aggregate().count), (100, 999_900, 1_000_000));
    assert!(found.to_string().ends_with("… and 999900 more"));
}

#[test]
fn a_huge_key_is_cut_in_paths() {
    let found =
        violations::<BTreeMap<String, Vec<u8>>>(format!(r#"{{"{}":[true]}}"#, "k".repeat(1 << 20)));
    assert!(found[0].path.len() < 1100 && found[0].path.ends_with("…\"][0]"));
}

#[test]
fn uniqueness_and_unknown_keys_are_linear() {
    #[derive(Verified)]
    struct Item {
        id: u32,
    }
    #[derive(Verified)]
    struct Items(#[qv(unique_items)] Vec<Item>);
    let items: String = (0..200_000).map(|id| format!(r#"{{"id":{id}}},"#)).collect();
    let found = violations::<Items>(format!(r#"[{items}{{"id":7}}]"#));
    assert_eq!(found[0].received, r#"{"id":7} at positions 7 and 200000"#);

    let keys: String = (0..200_000).map(|id| format!(r#""k{id}":0,"#)).collect();
    assert_eq!(
        brief(&violations::<Item>(format!(r#"{{{keys}"id":1,"k7":0}}"#))),
        ["$.k7 duplicateKey"]
    );
}

#[test]
fn a_recursive_untagged_enum_is_not_exponential() {
    assert!(Loose::is_valid(nested(r#"{"next":"#, r#""end""#, r#","c":1}"#, 100)));
    let found = violations::<Loose>(nested(r#"{"next":"#, "1", r#","c":1}"#, 100));
    assert_eq!((found.len(), &found[0].pointer), (1, &"/next".repeat(100)));
}

#[test]
fn tags_last_at_every_level_read_the_depths_once() {
    let leaf = format!(r#"{{"data":[{}0],"op":"Leaf"}}"#, "0,".repeat(1_000_000));
    assert!(Tagged::is_valid(nested(r#"{"next":"#, &leaf, r#","op":"Abs"}"#, 120)));
}

#[test]
fn growing_fractions_meet_the_work_budget() {
    #[derive(Verified)]
    #[invariant(sum(self, |x| 1 / x) > 0)]
    struct Harmonic(Vec<u32>);
    let numbers: Vec<_> = (1..100_000).map(|n| n.to_string()).collect();
    exceeds::<Harmonic>(&format!("[{}]", numbers.join(",")), "`work`");
}
