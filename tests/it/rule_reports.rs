//! Positions, literals, cycles and times in rules, and where and how a rule reports. Each on both paths.

#![allow(dead_code)]

use std::collections::BTreeMap;

use qv::{Contract, Verified};
use serde_json::{Value, json};

use crate::support::loaded;

#[track_caller]
fn lines<T: Verified>(document: Value) -> Vec<String> {
    let json = document.to_string();
    let typed = Contract::<T>::new().validate(&json);
    assert_eq!(typed, loaded::<T>().validate(&json));
    assert_eq!(typed.is_valid(), T::is_valid(&json));
    typed.issues().to_string().lines().map(str::to_owned).collect()
}

#[derive(Verified)]
#[serde(rename_all = "camelCase")]
struct Line {
    cost: i8,
    line_id: u8,
}

#[test]
fn each_offending_item_has_its_own_violation() {
    #[derive(Verified)]
    #[invariant(all(lines, |l, i| 10 / l.cost > 0), at = l.cost, message = format!("{{{i}}} of {name}: {l.line_id}"))]
    #[invariant(unique(lines, |l| l.line_id), at = l.line_id)]
    #[invariant(sorted(lines, |l| l.line_id), at = l, severity = "warning")]
    #[invariant(implies(present(rates), all(rates, |r| r > 0)), at = r)]
    struct T {
        name: String,
        lines: Vec<Line>,
        rates: Option<BTreeMap<String, i8>>,
    }

    let items =
        [(2, -1), (1, 0), (2, 1), (2, -5)].map(|(id, cost)| json!({"cost": cost, "lineId": id}));
    assert_eq!(
        lines::<T>(json!({"name": "tea", "lines": items, "rates": {"1": 0, "b": 1}})),
        [
            "$.lines[0].cost: {0} of tea: 2",
            "$.lines[1].cost: all(lines, |l, i| 10 / l.cost > 0) could not be evaluated: division by zero",
            "$.lines[3].cost: {3} of tea: 2",
            "$.lines[2].lineId: unique(lines, |l| l.lineId) is false: lines[2] (2) repeats lines[0]",
            "$.lines[3].lineId: unique(lines, |l| l.lineId) is false: lines[3] (2) repeats lines[0]",
            "warning: $.lines[1]: sorted(lines, |l| l.lineId) is false: lines[1] (1) is less than lines[0]",
            r#"$.rates["1"]: rates["1"] fails: r (0) <= 0"#,
        ]
    );
}

#[test]
fn a_warning_does_not_refuse_and_a_plain_message_stays_as_it_is() {
    #[derive(Verified)]
    #[invariant(self > 2, severity = "warning", message = "{it} is small")]
    struct T(u8);

    assert!(T::is_valid("1"));
    assert_eq!(lines::<T>(json!(1)), ["warning: $: {it} is small"]);
}

#[test]
fn positions_and_literals() {
    #[derive(Verified)]
    #[serde(rename_all = "lowercase")]
    enum Size {
        Small,
        Large,
        Huge,
    }

    #[derive(Verified)]
    #[invariant(rows[at][0].cost == default(rows[at - 1][0].cost, 0) + 1, name = "steps")]
    #[invariant(contains(["small", "large"], size) && contains([-1, 0, 1, 0.5], at), name = "listed")]
    struct T {
        rows: Vec<Vec<Line>>,
        at: f64,
        size: Size,
    }

    let rows = json!([[{"lineId": 0, "cost": 1}], [{"lineId": 0, "cost": 2}]]);
    let at = |at: f64, size: &str| lines::<T>(json!({"rows": rows, "at": at, "size": size}));
    assert_eq!([at(0.0, "small"), at(1.0, "large")], [[""; 0]; 2]);
    assert_eq!(at(1.0, "huge"), [r#"$: contains(["small", "large"], size) is false"#]);
    assert!(at(-1.0, "small")[0].ends_with("`rows[at][0].cost` is missing, null or out of range"));
    assert!(at(0.5, "small")[0].ends_with("a position is not a whole number"));
}

#[derive(Verified)]
struct Step {
    id: u32,
    after: Vec<u32>,
    parent: Option<u32>,
}

#[derive(Verified)]
#[invariant(acyclic(self, |s| s.id, |s| s.after))]
#[invariant(acyclic(self, |s| s.id, |s| s.parent))]
struct Plan(Vec<Step>);

#[test]
fn a_cycle_is_found_exactly_when_some_step_reaches_itself() {
    let mut random = fastrand::Rng::with_seed(14);
    let mut cycles = 0;
    for _ in 0..500 {
        let links: Vec<Vec<usize>> =
            (0..6).map(|_| (0..8).filter(|_| random.u8(..9) == 0).collect()).collect();
        let mut reached = links.clone();
        for _ in 0..6 {
            let further = |ids: &Vec<usize>| {
                Vec::from_iter(ids.iter().filter_map(|&id| links.get(id)).flatten().copied())
            };
            reached = reached.iter().map(further).collect();
        }
        // A way of seven links among six steps repeats one of them.
        let has_cycle = reached.iter().any(|ids| !ids.is_empty());
        let steps = (0..).zip(&links).map(|(id, after)| json!({"id": id, "after": after}));
        assert_eq!(!lines::<Plan>(steps.collect()).is_empty(), has_cycle, "{links:?}");
        cycles += usize::from(has_cycle);
    }
    assert!((100..400).contains(&cycles), "{cycles}");
    let parents = json!([{"id": 1, "after": [], "parent": 2}, {"id": 2, "after": [], "parent": 1}]);
    assert_eq!(lines::<Plan>(parents), ["$: self has the cycle 1 → 2 → 1"]);
}

#[test]
fn a_long_cycle_needs_no_stack() {
    let steps = (0..100_000).map(|id| format!(r#"{{"id":{id},"after":[{}]}}"#, (id + 1) % 100_000));
    let found =
        Plan::validate_json(format!("[{}]", Vec::from_iter(steps).join(","))).err().unwrap();
    assert!(found[0].message.ends_with("7 → 99992 more → 0"), "{found}");
}

#[test]
fn times_are_exact() {
    let holds = |rule: &str| {
        let verdict =
            Contract::from_schema(&json!({"qwed:constraints": [rule]})).unwrap().validate("1");
        verdict.issues().first().map_or("holds", |found| found.issue_type.as_str())
    };
    for rule in [
        r#""PT1H" > "PT2M" && "PT60M" == "PT1H" && "P1W" == "P7D" && "P1Y" > "P6M" && "P1M" != "P30D""#,
        r#"seconds("P1DT1.5S") == 86401.5 && days("-PT8H") * 3 == -1 && days("1969-12-31") == -1"#,
        r#"seconds("1969-12-31T23:59:59.25Z") == -0.75 && seconds("1970-01-01T00:00:01") == 1"#,
    ] {
        assert_eq!(holds(rule), "holds", "{rule}");
    }
    for rule in [
        r#""P1M" <= "P30D""#,
        r#"days("P1Y") > 0"#,
        r#"days("2026-02-30") > 0"#,
        r#"days("PT") > 0"#,
    ] {
        assert_eq!(holds(rule), "invariant_evaluation_error", "{rule}");
    }
}

#[cfg(feature = "chrono")]
#[test]
fn seconds_and_days_agree_with_chrono() {
    #[derive(Verified)]
    #[invariant(seconds(time) == stamp && days(date) * 86400 == stamp - rest)]
    struct T {
        time: chrono::DateTime<chrono::FixedOffset>,
        date: chrono::NaiveDate,
        stamp: i64,
        rest: i64,
    }

    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..500 {
        let stamp = random.i64(-60_000_000_000..250_000_000_000);
        let utc = chrono::DateTime::from_timestamp(stamp, 0).unwrap();
        let time =
            utc.with_timezone(&chrono::FixedOffset::east_opt(60 * random.i32(-700..700)).unwrap());
        let document = json!({"time": time, "date": utc.date_naive(), "stamp": stamp, "rest": stamp.rem_euclid(86_400)});
        assert_eq!(lines::<T>(document), [""; 0]);
    }
}

#[test]
fn a_bad_form_is_refused_at_load() {
    for (entry, cause) in [
        (json!("matches(a, b)"), "a pattern is a string literal"),
        (json!(r#"matches(a, "(")"#), "bad pattern"),
        (json!(r#"contains([1, "a"], a)"#), "literals of one type"),
        (json!("len([1]) == 1"), "goes first in `contains`"),
        (json!("acyclic(a, |x| x)"), "write `acyclic(list, |x| x.id, |x| x.after)`"),
        (json!({"rule": "any(a, |x| x)", "at": "x"}), "`all`, `unique` or `sorted`"),
        (json!({"rule": "all(context::a, |x| x)", "at": "x"}), "a field of the document"),
        (json!({"rule": "a", "template": "{a"}), "no partner"),
        (json!({"rule": "a", "severity": "low"}), "`warning` or `error`"),
        (json!("context::b"), "no field `b`"),
    ] {
        let schema = json!({"qwed:constraints": [entry], "qv:context": {"properties": {"a": {}}, "additionalProperties": false}});
        let error = Contract::from_schema(&schema).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn reading_a_long_list_by_position_is_linear() {
    let schema = json!({"qwed:constraints": ["all(self, |row, i| self[i][0] == i)"]});
    let mut limits = qv::Limits::default();
    limits.work = 3 * 5_000;
    let contract = Contract::from_schema(&schema).unwrap().limits(limits);
    assert!(contract.is(Value::from_iter((0..5_000).map(|i| json!([i]))).to_string()));
}
