//! Work grows with the size of a document, and what may grow faster counts against the limit.

use std::collections::{BTreeMap, BTreeSet};

use qv::{Contract, Gate, GateOptions, IssueType, Limits, Stop, Verified};
use serde_json::{Value, json};

use crate::support::{brief, loaded};

fn with_work<T>(contract: &Contract<T>, work: u64) -> Contract<T> {
    let mut limits = Limits::default();
    limits.work = work;
    contract.clone().limits(limits)
}

/// The least budget, within a tenth, under which the document is valid.
fn steps<T>(contract: &Contract<T>, json: &str) -> u64 {
    assert!(contract.is(json), "{}", contract.validate(json).issues());
    let mut work = 100;
    while !with_work(contract, work).is(json) {
        work += work / 10;
    }
    work
}

#[derive(Verified)]
struct Given {
    ids: Vec<u32>,
    names: BTreeSet<String>,
    rows: Vec<Row>,
}

#[derive(Verified)]
struct Row {
    id: u32,
}

fn rows(size: u32) -> Value {
    (0..size).map(|id| json!({ "id": id })).collect()
}

fn names(size: u32) -> Value {
    (0..size).map(|id| format!("n{id}")).collect()
}

/// Four times the document and its context must take about four times the steps, not sixteen.
#[track_caller]
fn is_linear<T: Verified>(document: fn(u32) -> Value) {
    let [small, large] = [100, 400].map(|size| {
        let context =
            json!({"ids": Vec::from_iter(0..size), "names": names(size), "rows": rows(size)});
        let json = document(size).to_string();
        [
            steps(&Contract::<T>::new().with_context(context.clone()), &json),
            steps(&loaded::<T>().with_context(context), &json),
        ]
    });
    assert!(large[0] <= small[0] * 8 && large[1] <= small[1] * 8, "{small:?} {large:?}");
}

macro_rules! linear {
    ($($name:ident: [$($rule:tt)*])*) => {$(
        #[test]
        fn $name() {
            #[derive(Verified)]
            #[qv(context = Given)]
            #[invariant($($rule)*)]
            struct T {
                picks: Vec<u32>,
                names: Vec<String>,
                rows: Vec<Row>,
                groups: Vec<Vec<u32>>,
            }
            is_linear::<T>(|size| {
                let picks = Vec::from_iter(0..size);
                json!({"picks": picks, "names": names(size), "rows": rows(size), "groups": [picks, [7], picks]})
            });
        }
    )*};
}

linear! {
    membership_in_the_context: [all(picks, |x| contains(context::ids, x))]
    membership_in_a_set: [all(names, |name| contains(context::names, name)), at = name]
    membership_in_the_document: [all(rows, |row| contains(picks, row.id))]
    a_search_by_key: [all(picks, |x| any(context::rows, |row| row.id == x))]
    a_count_by_key: [all(picks, |x| count(rows, |row| x == row.id) == 1)]
    an_exclusion_by_key: [all(picks, |x| all(rows, |row| row.id != x + 1000))]
    what_does_not_depend_on_the_item: [all(picks, |x| x <= max(picks) && x <= sum(rows, |row| row.id) + 1)]
    what_depends_only_on_an_outer_item: [all(groups, |group| all(group, |x| x <= max(group) && contains(group, x)))]
    a_list_that_the_item_chooses: [all(picks, |x| contains(groups[x % 2 * 2], x))]
    a_list_of_the_context_that_it_chooses: [all(picks, |x| contains(if x > 5 { context::ids } else { context::ids }, x))]
    positions_in_the_context: [all(picks, |x| context::rows[x].id == x)]
    acyclicity: [acyclic(rows, |row| row.id, |row| row.id + 1)]
}

#[test]
fn the_rules_of_nested_values_share_one_index_of_the_context() {
    #[derive(Verified)]
    #[qv(context = Given)]
    #[invariant(contains(context::ids, id) && id <= max(context::ids) && context::rows[id].id == id)]
    struct Pick {
        id: u32,
    }
    is_linear::<Vec<Pick>>(rows);

    let context = json!({"ids": Vec::from_iter(0..150_000), "names": [], "rows": rows(2_000)});
    let json = rows(2_000).to_string();
    assert!(Contract::<Vec<Pick>>::new().with_context(context.clone()).is(&json));
    assert!(loaded::<Vec<Pick>>().with_context(context).is(&json));
}

#[test]
fn an_index_gives_the_results_of_a_search() {
    let mut random = fastrand::Rng::with_seed(3);
    let values = json!([0, 1, 1.0, 2.5, 25e-1, 3, 4, 5, 6, 7, 8, 9, "1", true, null, [1], {}]);
    let values = values.as_array().unwrap();
    // The second of each pair says the same in a way that is not indexed.
    let pairs = [
        ("contains(list, x)", "contains(if i >= 0 { list } else { list }, x)"),
        ("any(list, |y| y == x)", "any(list, |y| y == x && true)"),
        ("all(list, |y| x != y)", "all(list, |y| x != y && true)"),
        ("count(list, |y| y == x) > 1", "count(list, |y| y == x && true) > 1"),
    ];
    let mut verdicts = BTreeSet::new();
    for (indexed, searched) in pairs {
        let [indexed, searched] = [indexed, searched].map(|test| {
            let rule = format!("count(wanted, |x, i| {test}) % 2 == 0");
            Contract::from_schema(&json!({ "qwed:constraints": [rule] })).unwrap()
        });
        for _ in 0..300 {
            let mut list = |size| {
                let mut pick = || {
                    let kinds = if random.u8(..30) == 0 { values.len() } else { 12 };
                    values[random.usize(..kinds)].clone()
                };
                Vec::from_iter((0..size).map(|_| pick()))
            };
            let json = json!({"list": list(14), "wanted": list(20)}).to_string();
            let [a, b] = [&indexed, &searched].map(|contract| {
                contract.validate(&json).issues().first().map(|found| found.issue_type.as_str())
            });
            assert_eq!(a, b, "{json}");
            verdicts.insert(a);
        }
    }
    assert_eq!(verdicts.len(), 3);
}

#[test]
fn compiled_caches_give_the_results_of_plain_rust() {
    #[derive(Verified)]
    #[invariant(found == sum(groups, |g| count(wanted, |x| contains(g, x) && x < max(g))))]
    #[invariant(twice == sum(groups, |g| count(wanted, |x| count(g, |y| y == x) > 1)))]
    #[invariant(shifted == sum(wanted, |d| count(wanted, |x| any(groups[0], |y| y + d == x))))]
    struct T {
        groups: Vec<Vec<u8>>,
        wanted: Vec<u8>,
        found: usize,
        twice: usize,
        shifted: usize,
    }
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..50 {
        let mut list = || Vec::from_iter((0..random.usize(1..30)).map(|_| random.u8(..25)));
        let groups = [list(), list(), list()];
        let wanted = list();
        let count = |test: &dyn Fn(u8) -> bool| wanted.iter().filter(|&&x| test(x)).count();
        let mut found = 0;
        let mut twice = 0;
        for group in &groups {
            found += count(&|x| group.contains(&x) && group.iter().any(|&y| x < y));
            twice += count(&|x| group.iter().filter(|&&y| y == x).count() > 1);
        }
        let shifted: usize =
            wanted.iter().map(|d| count(&|x| groups[0].iter().any(|y| y + d == x))).sum();
        let document = json!({"groups": groups, "wanted": wanted, "found": found, "twice": twice, "shifted": shifted});
        crate::support::accepts::<T>(&document.to_string());
    }
}

#[derive(Debug, Verified)]
#[invariant(all(v, |x| all(v, |y| x + y >= 0)), name = "slow", severity = "warning")]
#[invariant(sum(v) >= 0)]
struct Warned {
    v: Vec<i32>,
}

#[derive(Debug, Verified)]
#[invariant(all(v, |x| all(v, |y| x + y >= 0)), name = "slow")]
struct Refused {
    v: Vec<i32>,
}

#[test]
fn a_rule_that_runs_out_of_work_is_named_and_a_warning_stays_one() {
    fn check<T, U>(warned: &Contract<T>, refused: &Contract<U>) {
        let json = json!({ "v": vec![1; 100] }).to_string();
        let verdict = with_work(warned, 1_000).validate(&json);
        assert!(verdict.is_valid());
        assert_eq!(verdict.issues()[0].issue_type, IssueType::LimitExceeded);
        assert_eq!(verdict.issues()[0].invariant.as_deref(), Some("slow"));

        let refused = with_work(refused, 1_000);
        let verdict = refused.validate(&json);
        assert!(verdict.issues()[0].message.contains("the rule 'slow' could not be checked"));
        assert_eq!(Gate::new(&refused).submit(json).name(), "failed");
    }
    check(&Contract::<Warned>::new(), &Contract::<Refused>::new());
    check(&loaded::<Warned>(), &loaded::<Refused>());
}

#[test]
fn explaining_a_failure_cannot_change_a_verdict() {
    #[derive(Verified)]
    #[invariant(all(v, |x| x > 0), at = x, severity = "warning")]
    #[invariant(len(v) > 0 && sum(v) == 0)]
    struct T {
        v: Vec<i32>,
    }
    let json = json!([{ "v": vec![0; 40] }, { "v": vec![0; 40] }]).to_string();
    for work in 80..200 {
        assert!(with_work(&Contract::<Vec<T>>::new(), work).is(&json), "{work}");
        assert!(with_work(&loaded::<Vec<T>>(), work).is(&json), "{work}");
    }
}

#[test]
fn nested_values_share_a_sum_over_the_context() {
    #[derive(Verified)]
    #[qv(context = Given)]
    #[invariant(id <= sum(context::ids))]
    struct T {
        id: u32,
    }
    is_linear::<Vec<T>>(rows);
}

#[test]
fn the_work_of_a_sum_does_not_depend_on_its_decimals() {
    #[derive(Verified)]
    #[invariant(total == sum(parts))]
    struct T {
        parts: Vec<f64>,
        total: f64,
    }
    let [cents, eighths] = [0.25, 0.125].map(|part| {
        let json = json!({"parts": vec![part; 1_000], "total": part * 1_000.0});
        steps(&Contract::<T>::new(), &json.to_string())
    });
    assert_eq!(cents, eighths);
}

#[test]
fn scanning_inside_a_lookaround_is_counted() {
    let contract = Contract::from_schema(&json!({"pattern": "(?=.*[A-Z])(?=.*[0-9])"})).unwrap();
    let keyword = |contract: &Contract<Value>, text: String| {
        contract.validate(json!(text).to_string()).issues().first().map(|found| found.keyword)
    };
    assert_eq!(keyword(&contract, format!("{}A1", "a".repeat(2_000_000))), None);
    assert_eq!(keyword(&contract, "a".repeat(200)), Some("pattern"));
    assert_eq!(keyword(&with_work(&contract, 1_000), "a".repeat(200)), Some("limit"));
    assert_eq!(keyword(&contract, "a".repeat(40_000)), Some("limit"));

    let rereading = Contract::from_schema(&json!({"pattern": "^(?:(?=.*z).)*$"})).unwrap();
    assert_eq!(keyword(&rereading, format!("{}z", "a".repeat(400_000))), Some("limit"));
    let doubled = Contract::from_schema(&json!({"pattern": "\\b(\\w+) \\1\\b"})).unwrap();
    assert_eq!(keyword(&doubled, format!("{}the the", "ab cd ".repeat(30_000))), None);

    let repeated = Contract::from_schema(&json!({"pattern": "^(a*)\\1b"})).unwrap();
    assert_eq!(keyword(&repeated, "a".repeat(2_000)), Some("pattern"));
    assert_eq!(keyword(&with_work(&repeated, 100_000), "a".repeat(40_000)), Some("limit"));
}

#[test]
fn the_gate_has_one_budget_for_the_patterns_of_all_keys() {
    let schema = json!({"properties": {"a": {}}, "patternProperties": {"^(?=a)(a|a)*\\1$": {}}, "additionalProperties": false});
    let contract = with_work(&Contract::from_schema(&schema).unwrap(), 20_000);
    let keys = BTreeMap::from_iter((0..2_000).map(|n| (format!("{}!{n}", "a".repeat(40)), 1)));
    let json = json!(keys).to_string();
    let mut gate = Gate::with_options(&contract, GateOptions::new().repair(true).stream_hook(true));
    // The hook cannot tell whether the first key is allowed, so it leaves the rest alone.
    assert!(gate.push(&json).is_ok());
    let outcome = gate.finish(Stop::Finished);
    assert_eq!(
        outcome.attempts()[0].violations.iter().map(|found| found.keyword).collect::<Vec<_>>(),
        ["limit"]
    );
}

#[test]
fn a_repeated_alias_is_found_in_one_pass() {
    #[derive(Verified)]
    struct T {
        #[serde(alias = "b")]
        a: u8,
    }
    // Looking back from each key would take billions of comparisons.
    let others: String = (0..100_000).map(|n| format!(r#""k{n}":0,"#)).collect();
    let json = format!(r#"{{{others}{}"a":0}}"#, r#""b":0,"#.repeat(100_000));
    assert_eq!(brief(loaded::<T>().validate(json).issues())[0], "$.b duplicateKey");
}
