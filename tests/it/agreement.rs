//! The ways in which a schema and a decoder tend to disagree, a test for each.

use std::collections::{BTreeMap, BTreeSet};

use qv::{IssueType, Verified};
use serde_json::{Value, json};

use crate::support::{accepts, rejects, schema, typed_rejects};

#[derive(Debug, PartialEq, Verified)]
struct Pair {
    a: u8,
    b: u8,
}

#[derive(Debug, PartialEq, Verified)]
#[serde(tag = "kind", deny_unknown_fields)]
enum Payment {
    Cash,
    Card { last4: String },
    Ledger { id: u128, entries: BTreeMap<u8, u8> },
}

#[derive(Verified)]
struct Distinct<T>(#[qv(unique_items)] Vec<T>);

#[test]
fn integers_may_be_written_as_floats() {
    assert_eq!(["3.0", "3e2", "-0"].map(accepts::<u32>), [3, 300, 0]);
}

#[test]
fn integers_are_not_coerced() {
    rejects::<u32>("3.5", &["$ type"]);
    rejects::<u32>("4294967296", &["$ maximum"]);
    rejects::<u32>(r#""3""#, &["$ type"]);
}

#[test]
fn a_large_integer_with_a_point_is_exact() {
    assert_eq!(accepts::<u64>("9007199254740993.0"), 9_007_199_254_740_993);
}

#[test]
fn floats_never_become_infinite() {
    rejects::<f32>("1e39", &["$ maximum"]);
    typed_rejects::<f32>("-1e400", &["$ minimum"]);
    typed_rejects::<f64>("1e400", &["$ maximum"]);
    typed_rejects::<Value>("[-1e400]", &["$[0] minimum"]);
}

#[test]
#[cfg(feature = "rust_decimal")]
fn a_decimal_keeps_every_digit() {
    for json in ["12345678901234567.89", r#""12345678901234567.89""#] {
        assert_eq!(accepts::<rust_decimal::Decimal>(json).to_string(), "12345678901234567.89");
    }
}

#[test]
fn a_struct_is_not_an_array() {
    rejects::<Pair>("[1,2]", &["$ type"]);
}

#[test]
fn duplicate_keys_are_found_through_escapes() {
    typed_rejects::<Pair>(r#"{"a":1,"\u0061":2,"b":1}"#, &["$.a duplicateKey"]);
    typed_rejects::<BTreeMap<String, u8>>(r#"{"a":1,"\u0061":2}"#, &["$.a duplicateKey"]);
    typed_rejects::<Pair>(
        r#"{"a":1,"b":1,"x":[{"y":1,"y":1}],"x":1}"#,
        &["$.x[0].y duplicateKey", "$.x duplicateKey"],
    );
}

#[test]
fn a_set_drops_nothing() {
    rejects::<BTreeSet<u8>>("[1,1]", &["$ uniqueItems"]);
}

#[test]
fn uniqueness_is_json_equality() {
    rejects::<Distinct<Value>>("[1,1.0]", &["$ uniqueItems"]);
    accepts::<Distinct<Value>>("[1,true]");
    rejects::<Distinct<Value>>(r#"[{"a":1,"b":2},{"b":2,"a":1}]"#, &["$ uniqueItems"]);
}

#[test]
fn nans_cannot_be_compared() {
    let found = Distinct(vec![f64::NAN, f64::NAN]).verify().unwrap_err();
    let unverified = found
        .iter()
        .find(|violation| violation.issue_type == IssueType::UniquenessValidationError)
        .unwrap();
    assert_eq!(
        unverified.message,
        "uniqueItems could not be verified deterministically: item 0 holds NaN"
    );
}

#[test]
fn integer_keys_are_in_range_and_plain() {
    rejects::<BTreeMap<u8, bool>>(
        r#"{"256":true,"01":true,"255":true}"#,
        &[r#"$["256"] propertyNames"#, r#"$["01"] propertyNames"#],
    );
}

#[test]
fn a_unit_variant_is_only_a_string() {
    #[derive(Verified)]
    enum Letter {
        A,
    }
    rejects::<Letter>(r#"{"A":null}"#, &["$ type"]);
}

#[test]
fn a_closed_unit_variant_is_closed() {
    rejects::<Payment>(r#"{"kind":"Cash","iban":"x"}"#, &["$.iban additionalProperties"]);
}

#[test]
fn paths_survive_a_late_tag() {
    rejects::<Payment>(r#"{"last4":true,"kind":"Card"}"#, &["$.last4 type"]);
}

#[test]
fn tagged_enums_hold_wide_integers_and_integer_keys() {
    let json = format!(r#"{{"id":{},"entries":{{"1":2}},"kind":"Ledger"}}"#, u128::MAX);
    assert_eq!(
        accepts::<Payment>(&json),
        Payment::Ledger { id: u128::MAX, entries: [(1, 2)].into() }
    );
}

#[test]
fn an_untagged_enum_names_the_closest_variant() {
    #[derive(Verified)]
    #[serde(untagged)]
    enum Shape {
        Name(String),
        Circle { radius: f64 },
        Pair(Pair),
    }
    rejects::<Shape>(r#"{"a":1,"b":"2"}"#, &["$.b type"]);
}

#[test]
fn a_closed_struct_can_flatten_a_tagged_enum() {
    #[derive(Verified)]
    #[serde(deny_unknown_fields)]
    struct Sale {
        id: u8,
        #[serde(flatten)]
        payment: Payment,
    }
    assert_eq!(
        accepts::<Sale>(r#"{"last4":"1234","id":1,"kind":"Card"}"#).payment,
        Payment::Card { last4: "1234".into() }
    );
    rejects::<Sale>(
        r#"{"last4":"1234","id":1,"kind":"Card","tip":1}"#,
        &["$.tip additionalProperties"],
    );
}

#[test]
fn a_flattened_option_is_never_none_by_mistake() {
    #[derive(Verified)]
    struct Outer {
        #[serde(flatten)]
        pair: Option<Pair>,
    }
    assert_eq!(accepts::<Outer>(r#"{"x":1}"#).pair, None);
    assert_eq!(accepts::<Outer>(r#"{"a":1,"b":2}"#).pair, Some(Pair { a: 1, b: 2 }));
    rejects::<Outer>(r#"{"a":1,"b":"2"}"#, &["$.b type"]);
    rejects::<Outer>(r#"{"a":1}"#, &["$.b required"]);
}

#[test]
fn an_alias_is_one_spelling_or_the_other() {
    #[derive(Verified)]
    #[invariant(a > 0)]
    struct Aliased {
        #[serde(alias = "b")]
        a: u8,
    }
    assert_eq!(accepts::<Aliased>(r#"{"b":1}"#).a, 1);
    rejects::<Aliased>(r#"{"a":1,"b":2}"#, &["$.b duplicateKey"]);
    rejects::<Aliased>(r#"{"b":0}"#, &["$.a invariant"]);
    rejects::<Aliased>("{}", &["$.a required"]);
}

#[test]
fn other_takes_an_unknown_tag() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(tag = "kind")]
    enum Event {
        Click {
            x: u8,
        },
        #[serde(other)]
        Unknown,
    }
    #[derive(Debug, PartialEq, Verified)]
    enum Level {
        Low,
        #[serde(other)]
        Unknown,
    }
    #[derive(Verified)]
    #[invariant(self != "Unknown")]
    struct Known(Level);
    assert_eq!(accepts::<Event>(r#"{"kind":"Scroll","y":1}"#), Event::Unknown);
    rejects::<Event>(r#"{"kind":"Click"}"#, &["$.x required"]);
    assert_eq!(accepts::<Level>(r#""Mid""#), Level::Unknown);
    rejects::<Known>(r#""Mid""#, &["$ invariant"]);
}

#[test]
fn a_default_does_not_stand_in_for_null() {
    #[derive(Verified)]
    struct Post {
        #[serde(default)]
        tags: Vec<String>,
    }
    assert!(accepts::<Post>("{}").tags.is_empty());
    rejects::<Post>(r#"{"tags":null}"#, &["$.tags type"]);
}

#[test]
fn violations_use_json_names() {
    #[derive(Verified)]
    #[serde(rename_all = "camelCase")]
    #[invariant(unit_price > r#type)]
    struct Item {
        unit_price: u8,
        r#type: u8,
    }
    rejects::<Item>("{}", &["$.unitPrice required", "$.type required"]);
    assert_eq!(
        rejects::<Item>(r#"{"unitPrice":1,"type":2}"#, &["$.unitPrice invariant"])[0].expected,
        "unitPrice > type"
    );
}

#[test]
fn keywords_on_newtypes_and_maps_are_enforced_and_exported() {
    #[derive(Verified)]
    struct Age(#[qv(maximum = 150)] u8);
    #[derive(Verified)]
    struct Ages(#[qv(max_properties = 1)] BTreeMap<String, Age>);
    rejects::<Ages>(r#"{"a":151,"b":1}"#, &["$.a maximum", "$ maxProperties"]);
    assert_eq!(
        (&schema::<Ages>()["maxProperties"], &schema::<Age>()["maximum"]),
        (&json!(1), &json!(150))
    );
}

#[test]
fn strings_are_code_points_and_patterns_and_formats_are_strict() {
    #[derive(Verified)]
    struct Texts(
        #[qv(max_length = 3)] String,
        #[qv(pattern = "^\\d+$")] String,
        #[qv(format = "date-time")] String,
    );
    rejects::<Texts>(r#"["ééé","٣","2031-03-04T05:06:07"]"#, &["$[1] pattern", "$[2] format"]);
}

#[test]
fn a_lone_surrogate_is_a_violation_at_its_path() {
    typed_rejects::<BTreeMap<String, String>>(r#"{"a":"\ud83c"}"#, &["$.a syntax"]);
}

#[test]
fn nested_rules_need_no_opt_in() {
    #[derive(Verified)]
    #[invariant(quantity > 0)]
    struct Line {
        quantity: u8,
    }
    rejects::<Option<Vec<Line>>>(r#"[{"quantity":0}]"#, &["$[0].quantity invariant"]);
    rejects::<BTreeMap<String, Line>>(r#"{"k":{"quantity":0}}"#, &["$.k.quantity invariant"]);
}

#[test]
fn sums_do_not_wrap() {
    #[derive(Verified)]
    #[invariant(total == sum(items))]
    struct Bill {
        items: Vec<u64>,
        total: u64,
    }
    let found =
        rejects::<Bill>(r#"{"items":[18446744073709551615,1],"total":0}"#, &["$.total invariant"]);
    assert_eq!(found[0].message, "total (0) != sum(items) (18446744073709551616)");
}
