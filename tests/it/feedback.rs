//! One retry hears of every fault: of structure, and of each rule whose own inputs are sound.

#![allow(dead_code)]

use qv::{Contract, Gate, Outcome, Verified};
use serde_json::{Value, json};

use crate::support::loaded;

#[derive(Debug, Verified)]
#[invariant(total == sum(lines, |line| line.cost) + tip, name = "sum")]
#[invariant(present(date) || len(lines) > 5, name = "dated")]
struct Receipt {
    #[qv(format = "date")]
    date: String,
    #[qv(max_items = 2)]
    lines: Vec<Line>,
    #[serde(default)]
    tip: u8,
    #[serde(alias = "sum")]
    total: u8,
}

#[derive(Debug, Verified)]
#[serde(tag = "kind")]
#[invariant(cost != 7)]
struct Line {
    cost: u8,
    #[qv(min_length = 1)]
    name: Option<String>,
}

#[qv::invariants]
impl Receipt {
    #[invariant]
    fn never_runs_here(&self) -> bool {
        panic!()
    }
}

/// The paths in the feedback that are not among the violations.
#[track_caller]
fn also(reply: Value) -> Vec<String> {
    fn run<T: 'static>(contract: Contract<T>, reply: &str) -> Vec<String> {
        contract.add_invariant("nor_this", "", |_| -> bool { panic!() }).unwrap();
        let Outcome::Retry(retry) = Gate::new(&contract).submit(reply) else { panic!() };
        assert_eq!(retry.error.violations, *contract.validate(reply).issues());
        let paths = retry
            .feedback
            .lines()
            .filter_map(|line| Some(line.strip_prefix("- ")?.split_once(": ")?.0));
        paths.skip(retry.error.violations.len()).map(str::to_owned).collect()
    }
    let typed = run(Contract::<Receipt>::new(), &reply.to_string());
    assert_eq!(typed, run(loaded::<Receipt>(), &reply.to_string()));
    typed
}

fn line(cost: impl Into<Value>, name: &str) -> Value {
    json!({"kind": "Line", "cost": cost.into(), "name": name})
}

#[test]
fn a_rule_with_sound_inputs_is_listed() {
    assert_eq!(also(json!({"date": "today", "lines": [line(1, "a")], "sum": 2})), ["$.total"]);
    assert_eq!(also(json!({"lines": [line(7, "")], "total": 2})), ["$.lines[0].cost", "$.total"]);
}

#[test]
fn one_that_holds_or_reads_a_fault_is_not() {
    let date = "2026-01-01";
    for reply in [
        json!({"date": "today", "lines": [line(1, "a")], "total": 1}),
        json!({"date": date, "lines": [line(1, "a"), line(300, "a")], "total": 2}),
        json!({"date": date, "lines": [line(1, "a")], "total": 2, "tip": -1}),
        json!({"date": date, "lines": [line(1, "a")]}),
        json!({"date": date, "lines": [line(1, "a"), line(1, "a"), line(1, "a")], "total": 2}),
        json!([]),
    ] {
        assert_eq!(also(reply.clone()), [""; 0], "{reply}");
    }
}
