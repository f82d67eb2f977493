//! Field keywords, when decoding and in `verify`.

use std::collections::BTreeMap;

use qv::Verified;

use crate::support::{accepts, brief, rejects, schema};

/// Declares a newtype with keywords, and checks documents against it.
macro_rules! holds {
    ($type:ty, ($($keyword:tt)*), good: [$($good:expr),*], bad: [$($bad:expr => $fault:literal),*]) => {{
        #[derive(Verified)]
        struct Subject(#[qv($($keyword)*)] $type);
        $(accepts::<Subject>($good).verify().unwrap();)*
        $(rejects::<Subject>($bad, &[$fault]);)*
    }};
}

#[test]
fn bounds() {
    holds!(i32, (minimum = -2, maximum = 7), good: ["-2", "7", "7.0"], bad: ["-3" => "$ minimum", "8" => "$ maximum", "1e30" => "$ maximum"]);
    holds!(u8, (minimum = 0.5, exclusive_maximum = 3), good: ["1", "2"], bad: ["0" => "$ minimum", "-9" => "$ minimum", "3" => "$ exclusiveMaximum"]);
    holds!(u8, (maximum = 1000), good: ["255"], bad: ["256" => "$ maximum"]);
    holds!(f64, (exclusive_minimum = 0, maximum = 0.3), good: ["1e-300", "0.3"], bad: ["-0.0" => "$ exclusiveMinimum", "0.30000000000000004" => "$ maximum"]);
    holds!(f32, (minimum = 0.1), good: ["0.1"], bad: ["0.09999" => "$ minimum"]);
    holds!(u64, (maximum = 9007199254740992), good: ["9007199254740992"], bad: ["9007199254740993" => "$ maximum"]);
    holds!(Option<Box<u8>>, (minimum = 1), good: ["null", "1"], bad: ["0" => "$ minimum"]);
}

#[test]
fn multiples_are_exact() {
    holds!(f64, (multiple_of = 0.01), good: ["19.99", "0.07", "-1e20", "0"], bad: ["19.999" => "$ multipleOf", "1e-30" => "$ multipleOf"]);
    holds!(i64, (multiple_of = 5), good: ["-15"], bad: ["7" => "$ multipleOf"]);
}

#[test]
fn lengths_count_code_points() {
    holds!(String, (min_length = 2, max_length = 3), good: [r#""🎉🎉""#, r#""ééé""#], bad: [r#""🎉""# => "$ minLength", r#""abcd""# => "$ maxLength"]);
}

#[test]
fn patterns_are_ecma_262() {
    holds!(String, (pattern = r"^[A-Z]{2}-\d+$"), good: [r#""AB-12""#], bad: [r#""AB-""# => "$ pattern", r#""AB-1\n""# => "$ pattern"]);
    holds!(String, (pattern = r"^\d*\d$"), good: [r#""12""#], bad: [r#""""# => "$ pattern"]);
    holds!(String, (pattern = r"^a*b?a$"), good: [r#""aa""#], bad: [r#""ab""# => "$ pattern"]);
    holds!(String, (pattern = r"\w\s\p{Letter}"), good: [r#""-a\u00a0é-""#], bad: [r#""é é""# => "$ pattern"]);
    holds!(String, (pattern = r"^[a&&[-]+$"), good: [r#""a&[-""#], bad: [r#""b""# => "$ pattern"]);
    holds!(String, (pattern = r"^(?<x>\u{1F389}|\cJ)$"), good: [r#""🎉""#, r#""\n""#], bad: [r#""J""# => "$ pattern"]);

    #[derive(Verified)]
    struct Dot(#[qv(pattern = r"^.\b")] String);
    assert_eq!(
        [r#""aé""#, r#""ab""#, r#""\ra""#, r#""\u2028a""#].map(Dot::is_valid),
        [true, false, false, false]
    );
}

#[test]
fn the_short_cut_for_web_addresses_agrees_with_a_full_parser() {
    #[derive(Verified)]
    struct Link(#[qv(format = "uri")] String);
    let (oracle, mut random) = (crate::support::oracle::<Link>(), fastrand::Rng::with_seed(6));
    for _ in 0..20_000 {
        let rest: String = (0..random.usize(..6))
            .map(|_| {
                if random.bool() {
                    random.choice(['a', '/', '?', '#']).unwrap()
                } else {
                    random.char(..'\u{82}')
                }
            })
            .collect();
        let link = serde_json::json!(format!("https://{rest}"));
        assert_eq!(Link::validate_value(&link).is_ok(), oracle.is_valid(&link), "{link}");
    }
}

#[test]
fn collections() {
    holds!(Vec<u8>, (min_items = 1, max_items = 2, unique_items), good: ["[1,2]"],
        bad: ["[]" => "$ minItems", "[1,2,3]" => "$ maxItems", "[1,1.0]" => "$ uniqueItems"]);
    holds!(Vec<Vec<String>>, (items(min_items = 1, items(max_length = 1))), good: [r#"[["a"]]"#],
        bad: ["[[]]" => "$[0] minItems", r#"[["a","bc"]]"# => "$[0][1] maxLength"]);
    holds!(BTreeMap<String, u8>, (min_properties = 1, max_properties = 1, values(minimum = 1)), good: [r#"{"a":1}"#],
        bad: ["{}" => "$ minProperties", r#"{"a":1,"b":1}"# => "$ maxProperties", r#"{"a":0}"# => "$.a minimum"]);
}

#[test]
fn keywords_of_a_field_and_of_its_newtype_both_hold() {
    #[derive(Verified)]
    #[qv(minimum = 1, maximum = 100)]
    struct Percent(u8);
    holds!(Percent, (minimum = 10, maximum = 200), good: ["10", "100"], bad: ["0" => "$ minimum", "9" => "$ minimum", "101" => "$ maximum"]);
    holds!(Vec<Option<Percent>>, (items(multiple_of = 5)), good: ["[5,null]"], bad: ["[7]" => "$[0] multipleOf", "[105]" => "$[0] maximum"]);
}

#[test]
fn verify_checks_a_value_built_in_rust() {
    #[derive(Verified)]
    #[serde(rename_all = "camelCase")]
    #[invariant(unit_price > 5)]
    struct Line {
        #[qv(minimum = 0)]
        unit_price: f64,
        #[qv(max_items = 1, items(format = "email"))]
        contacts: Vec<String>,
    }
    let faults = |unit_price, contacts: &[&str]| {
        let line =
            Line { unit_price, contacts: contacts.iter().map(|text| text.to_string()).collect() };
        brief(&line.verify().err().unwrap_or_default())
    };
    assert_eq!(faults(6.0, &["a@b.example"]), [""; 0]);
    assert_eq!(
        faults(-1.0, &["a@b.example", "b"]),
        ["$.unitPrice minimum", "$.contacts[1] format", "$.contacts maxItems"]
    );
    assert_eq!(faults(f64::NAN, &[]), ["$.unitPrice type"]);
    assert_eq!(faults(f64::INFINITY, &[]), ["$.unitPrice type"]);
    assert_eq!(faults(1.0, &[]), ["$.unitPrice invariant"]);
}

#[test]
fn examples_are_exported() {
    #[derive(Verified)]
    struct Tags(#[qv(example = ["a\"", "b"], example = [])] Vec<String>);
    assert_eq!(schema::<Tags>()["examples"], serde_json::json!([["a\"", "b"], []]));
}
