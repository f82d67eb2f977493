//! The rule language, compiled by the derive.

use std::collections::{BTreeMap, BTreeSet};

use qv::{IssueType, Verified};
use serde_json::json;

use crate::support::{accepts, rejects, schema};

#[derive(Default, Verified)]
#[serde(rename_all = "lowercase")]
enum Status {
    #[default]
    Open,
    #[serde(alias = "settled")]
    Paid,
}

#[derive(Verified)]
#[serde(rename_all = "camelCase")]
struct Line {
    quantity: u32,
    unit_price: f64,
    origin: Option<Box<Origin>>,
}

#[derive(Verified)]
struct Origin {
    #[serde(rename = "country-code")]
    country: String,
}

#[derive(Default, Verified)]
struct Money(f64);

/// Checks documents against one rule, on a struct in which every field has a default.
macro_rules! rule {
    (($($rule:tt)*) $(, ok: $good:literal)* $(, $bad:literal => $message:literal)* $(,)?) => {{
        #[derive(Default, Verified)]
        #[serde(default)]
        #[invariant($($rule)*)]
        struct Subject {
            a: f64, b: f64, c: f64, n: i128, big: u128, small: f32, money: Money, flag: bool, s: String, t: String,
            opt: Option<u8>, status: Status, later: Option<Status>, list: Vec<f64>, words: Vec<String>, states: Vec<Status>,
            lines: Vec<Line>, set: BTreeSet<u8>, map: BTreeMap<String, u8>, holes: Vec<Option<u8>>,
        }
        $(accepts::<Subject>($good);)*
        $(
            let path = crate::support::violations::<Subject>($bad)[0].path.clone();
            assert_eq!(rejects::<Subject>($bad, &[&format!("{path} invariant")])[0].to_string(), $message);
        )*
    }};
}

#[test]
fn arithmetic_is_exact() {
    rule!((a + b == c), ok: r#"{"a":1.1,"b":2.2,"c":3.3}"#, ok: r#"{"a":1e300,"b":1e299,"c":1.1e300}"#,
        r#"{"a":10,"b":0.01,"c":10.00}"# => "$: a + b (10.01) != c (10)",
        r#"{"a":0.1,"b":0.2,"c":0.30000000000000004}"# => "$: a + b (0.3) != c (0.30000000000000004)");
    rule!((a / 3 * 3 == a && -a % 4 == -(2.5 - 1)), ok: r#"{"a":5.5}"#);
    rule!((a / b == c), ok: r#"{"a":1,"b":-8,"c":-0.125}"#, r#"{"a":2,"b":-6}"# => "$: a / b (-1/3) != c (0)");
    rule!((n * n * n + big > 1e114), ok: r#"{"n":170141183460469231731687303715884105727}"#, r#"{"n":2,"big":1}"# => "$: n * n * n + big (9) <= 1e114");
    rule!((small * 3 == money), ok: r#"{"small":0.1,"money":0.3}"#);
    rule!((abs(a - b) <= 0x10 + 1_0.), ok: r#"{"b":26}"#, r#"{"a":-27}"# => "$: abs(a - b) (27) > 16 + 10 (26)");
}

#[test]
fn rounding() {
    rule!((round(a, 2) == b && round_even(a, 2) == c),
        ok: r#"{"a":2.665,"b":2.67,"c":2.66}"#, ok: r#"{"a":-2.675,"b":-2.68,"c":-2.68}"#, ok: r#"{"a":-0.005,"b":-0.01,"c":0}"#);
    rule!((round(a, -2) == b && round_even(a, -2) == c), ok: r#"{"a":250,"b":300,"c":200}"#);
    rule!((round(a / 3, 1) == b), ok: r#"{"a":2,"b":0.7}"#);
    rule!((approx(a, b, 0.01)), ok: r#"{"a":1.01,"b":1}"#, r#"{"a":1.02,"b":1}"# => "$: a (1.02) is not within 0.01 of b (1)");
}

#[test]
fn what_cannot_be_evaluated_is_a_violation() {
    rule!((a / b > 0), "{}" => "$: a / b > 0 could not be evaluated: division by zero");
    rule!((b == 0 || a % b > 0), ok: "{}");
    rule!((a <= min(list)), "{}" => "$.a: a <= min(list) could not be evaluated: an empty list has no `min` or `max`");
    rule!((number(s) == 12.5), ok: r#"{"s":"1250e-2"}"#,
        r#"{"s":"12,5"}"# => "$.s: number(s) == 12.5 could not be evaluated: a value is not a number",
        r#"{"s":"1e999999999"}"# => "$.s: number(s) == 12.5 could not be evaluated: a number has too many digits");
    rule!((round(a, b) == a), r#"{"b":0.5}"# => "$: round(a, b) == a could not be evaluated: the places to round to must be a whole number within ±1000");

    #[derive(Verified)]
    #[invariant(1 / self > 0)]
    struct Divisor(u8);
    assert_eq!(
        rejects::<Divisor>("0", &["$ invariant"])[0].issue_type,
        IssueType::InvariantEvaluationError
    );
}

#[test]
fn list_functions() {
    rule!((a == sum(lines, |l| l.quantity * l.unit_price)), ok: r#"{"a":3.3,"lines":[{"quantity":3,"unitPrice":1.1}]}"#,
        r#"{"a":1}"# => "$.a: a (1) != sum(lines, |l| l.quantity * l.unitPrice) (0)");
    rule!((max(list) - min(list) == 3 && max(words) == "b"), ok: r#"{"list":[2,-1,0],"words":["a","b","B"]}"#);
    rule!((count(list, |x| x > 0) == 1 && count(list) == 2 && len(map) + len(s) == 3), ok: r#"{"list":[1,0],"map":{"k":1},"s":"é🎉"}"#);
    rule!((all(lines, |l| l.quantity > 0)), ok: "{}",
        r#"{"lines":[{"quantity":1,"unitPrice":1},{"quantity":0,"unitPrice":1}]}"# => "$: lines[1] fails: l.quantity (0) <= 0");
    rule!((all(map, |v| contains(set, v))), ok: r#"{"map":{"k":1},"set":[1]}"#, r#"{"map":{"k":2}}"# => r#"$: map["k"] fails: contains(set, v) is false"#);
    rule!((any(list, |x| all(list, |y| y <= x * a))), ok: r#"{"a":1,"list":[1,2]}"#, r#"{"list":[1]}"# => "$: any(list, |x| all(list, |y| y <= x * a)) is false");
    rule!((unique(list) && unique(words, |w| len(w))), ok: r#"{"list":[1,10,0.1],"words":["a","bb"]}"#, r#"{"list":[1,1.0]}"# => "$: unique(list) is false: list[1] (1) repeats list[0]");
    rule!((sorted(list)), ok: r#"{"list":[1,1,2]}"#, ok: "{}", r#"{"list":[2,1]}"# => "$: sorted(list) is false: list[1] (1) is less than list[0]");
    rule!((sum(holes, |x| default(x, 5)) == 6), ok: r#"{"holes":[1,null]}"#);
}

#[test]
fn plain_strings_compare_by_code_point_whatever_they_hold() {
    rule!((s < t), ok: r#"{"s":"Z","t":"a"}"#, ok: r#"{"s":"\uffff","t":"🎉"}"#,
        ok: r#"{"t":"2026-01-01T01:00:00+02:00","s":"2025-12-31T23:00:00.001Z"}"#,
        r#"{"s":"b","t":"a"}"# => r#"$.s: s ("b") >= t ("a")"#);
    rule!((s != t && unique(words) && !contains(words, s)), ok: r#"{"s":"P1W","t":"P7D",
        "words":["2026-01-01T00:00:00Z","2026-01-01T01:00:00+01:00","P7D","PT168H"]}"#);
}

#[test]
fn unit_enums_compare_with_their_spelling() {
    rule!((implies(status == "paid", a > 0)), ok: "{}", r#"{"status":"settled"}"# => r#"$: status == "paid", but a (0) <= 0"#);
    rule!((contains(states, "paid") && "open" != default(later, "paid") && unique(states)), ok: r#"{"states":["open","settled"]}"#);
}

#[test]
fn options_are_read_through_default_or_under_present() {
    rule!((implies(present(opt), opt > 1)), ok: "{}", ok: r#"{"opt":null}"#, r#"{"opt":1}"# => "$: present(opt), but opt (1) <= 1");
    rule!((!present(opt) || opt > 1), ok: "{}", ok: r#"{"opt":2}"#);
    rule!((a == if !present(opt) { 7 } else if flag { opt } else { -opt }), ok: r#"{"a":7}"#, ok: r#"{"a":-2,"opt":2}"#);
    rule!((all(lines, |l| default(l.origin.country, "DE") == "DE" || present(l.origin) && len(l.origin.country) == 3)),
        ok: r#"{"lines":[{"quantity":1,"unitPrice":1},{"quantity":1,"unitPrice":1,"origin":{"country-code":"FRA"}}]}"#);
}

#[derive(Verified)]
#[serde(rename_all = "kebab-case")]
#[invariant(unit_price * r#type >= line.unit_price)]
#[invariant(all(parts, |price| price <= list), name = "parts_are_cheaper", at = line.origin.country, message = "too dear")]
struct Renamed {
    unit_price: f64,
    r#type: u8,
    line: Line,
    parts: Vec<u8>,
    #[serde(rename = "price")]
    list: u8,
}

#[test]
fn rules_are_exported_and_reported_in_json_names() {
    let expected = json!([
        r#"self["unit-price"] * type >= line.unitPrice"#,
        {"rule": "all(parts, |price| price <= self.price)", "name": "parts_are_cheaper", "pointer": "/line/origin/country-code", "message": "too dear"}
    ]);
    assert_eq!(schema::<Renamed>()["qwed:constraints"], expected);
    let json =
        r#"{"unit-price":1,"type":1,"line":{"quantity":1,"unitPrice":2},"parts":[3],"price":2}"#;
    let found =
        rejects::<Renamed>(json, &["$ invariant", r#"$.line.origin["country-code"] invariant"#]);
    assert_eq!(
        (found[1].message.as_str(), found[1].invariant.as_deref()),
        ("too dear", Some("parts_are_cheaper"))
    );
}

#[test]
fn invariants_see_defaults_and_run_inside_out() {
    #[derive(Verified)]
    #[invariant(used <= quota)]
    struct Seat {
        used: u8,
        #[serde(default = "five")]
        quota: u8,
    }
    fn five() -> u8 {
        5
    }
    #[derive(Verified)]
    #[invariant(len(seats) < 2, at = seats)]
    #[invariant(all(seats, |seat| seat.quota > 5))]
    struct Plan {
        seats: Vec<Seat>,
        teams: BTreeMap<String, Option<Seat>>,
    }
    accepts::<Seat>(r#"{"used":5}"#);
    let json = r#"{"teams":{"x":{"used":6},"y":null},"seats":[{"used":1},{"used":9}]}"#;
    rejects::<Plan>(
        json,
        &[
            "$.seats[1].used invariant",
            "$.teams.x.used invariant",
            "$.seats invariant",
            "$ invariant",
        ],
    );
}
