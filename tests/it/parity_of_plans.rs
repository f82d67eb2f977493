//! Rules on variants, maps, keys and constants give the same violations compiled and interpreted.

use std::collections::{BTreeMap, HashMap};

use qv::{Contract, Verified};
use serde_json::{Value, json};

use crate::parity::compare_rules;
use crate::support::{accepts, loaded, rejects, schema, sorted};
use crate::zoo::{Colour, documents};

fn exported_rules<T: Verified>() -> Vec<String> {
    let rules = schema::<T>()["qwed:constraints"].as_array().unwrap().clone();
    rules.iter().map(|rule| rule.as_str().or(rule["rule"].as_str()).unwrap().to_owned()).collect()
}

#[derive(Verified)]
#[serde(rename_all = "camelCase")]
struct Note {
    note_text: String,
}

/// Defines a module of tests for one way of tagging.
macro_rules! tagged {
    ($($name:ident [$($tagging:tt)*] [$($other:tt)*] $exported:expr;)*) => {$(
        mod $name {
            use super::*;

            #[derive(Verified)]
            #[serde($($tagging)* rename_all = "lowercase")]
            enum Step {
                #[serde(alias = "get", rename_all = "camelCase")]
                Fetch { page_url: String, depth: Option<u8>, tags: Vec<String>, colour: Colour },
                // The same keys as in `Fetch`, which a rule on `Fetch` must not read.
                #[serde(rename_all = "camelCase")]
                Write { page_url: String, depth: u8, tags: Option<Vec<String>> },
                Say(Note),
                #[serde(alias = "halt")]
                Stop,
                $($other)*
                Unknown,
            }

            #[test]
            fn variants() {
                #[derive(Verified)]
                #[invariant(count(steps, |s| present(s.Write)) <= 1)]
                #[invariant(
                    all(steps, |s| implies(present(s.Fetch), starts_with(s.Fetch.page_url, "a"))),
                    at = s.Fetch.page_url,
                    message = format!("{s.Fetch.page_url} is elsewhere"),
                    name = "on_site"
                )]
                #[invariant(sum(steps, |s| default(s.Fetch.depth, 0)) < 2)]
                #[invariant(!present(steps[default(first.Fetch.depth, 0)].Say))]
                #[invariant(all(steps, |s| !present(s.Say) || s.Say.note_text != "a"))]
                #[invariant(present(last(steps).Stop) == present(first.Say))]
                #[invariant(!present(steps[0].Unknown) && !present(first.Stop))]
                #[invariant(!any(steps, |s| present(s.Fetch.colour.Red)))]
                #[invariant(
                    all(steps, |s| all(default(s.Write.tags, []), |t| t != "b")),
                    at = t,
                    name = "no_b"
                )]
                #[invariant(acyclic(steps, |s| default(s.Fetch.page_url, "c"), |s| s.Fetch.tags))]
                struct Plan {
                    steps: Vec<Step>,
                    first: Option<Step>,
                }
                compare_rules::<Plan>();
            }

            #[test]
            fn exported_form() {
                #[derive(Verified)]
                #[invariant(!present(step.Write) || step.Write.page_url != "")]
                #[invariant(present(step.Stop))]
                struct One {
                    step: Step,
                }
                assert_eq!(exported_rules::<One>(), $exported);
            }

            #[test]
            fn common_fields() {
                #[derive(Verified)]
                #[serde($($tagging)* rename_all_fields = "camelCase")]
                enum Task {
                    Run { task_id: u8, after: Vec<u8>, #[qv(format = "date-time")] due: String },
                    Wait { #[qv(format = "date-time")] due: String, after: Vec<u8>, task_id: u8 },
                }
                #[derive(Verified)]
                #[invariant(unique(tasks, |t| t.task_id), at = t.task_id, name = "ids")]
                #[invariant(acyclic(tasks, |t| t.task_id, |t| t.after))]
                #[invariant(unique(tasks, |t| t.due))]
                #[invariant(all(tasks, |t| all(t.after, |a| a < 5)), at = a, name = "small")]
                #[invariant(default(last(tasks).task_id, 0) != 1)]
                struct Tasks {
                    tasks: Vec<Task>,
                }
                compare_rules::<Tasks>();
            }

            #[test]
            fn a_variant_has_its_own_formats() {
                #[derive(Verified)]
                #[serde($($tagging)*)]
                enum Span {
                    Times { #[qv(format = "date-time")] from: String, #[qv(format = "date-time")] to: String },
                    Words { from: String, to: String },
                }
                #[derive(Verified)]
                #[invariant(all(spans, |s| implies(present(s.Times), s.Times.from == s.Times.to)))]
                #[invariant(unique(spans, |s| default(s.Times.from, "2026-01-01T00:00:00Z")))]
                struct Spans {
                    spans: Vec<Span>,
                }
                compare_rules::<Spans>();
            }
        }
    )*};
}

tagged! {
    internal [tag = "type",] [#[serde(other)]] [
        r#"!(step.type == "write") || step.pageUrl != """#,
        r#"contains(["stop", "halt"], step.type)"#,
    ];
    adjacent [tag = "kind", content = "c",] [#[serde(other)]] [
        r#"!(step.kind == "write") || step.c.pageUrl != """#,
        r#"contains(["stop", "halt"], step.kind)"#,
    ];
    external [] [] [r#"!present(step.write) || step.write.pageUrl != """#, r#"is(step, "stop")"#];
}

#[test]
fn nested_flattened_and_generic_enums() {
    #[derive(Verified)]
    #[serde(tag = "mode")]
    enum Mode {
        Fast { level: u8 },
        Slow,
    }
    #[derive(Verified)]
    enum Tree<T> {
        Leaf(Option<u8>),
        Pair(u8, u8),
        Node { next: Option<Box<Self>>, mode: Mode, label: T },
    }
    #[derive(Verified)]
    struct Wrapped(Tree<String>);
    #[derive(Verified)]
    #[invariant(default(mode.Fast.level, 0) != 1)]
    #[invariant(present(tree.Leaf) || present(tree.Pair))]
    #[invariant(!present(tree.Node.mode.Slow))]
    #[invariant(default(tree.Node.next.Leaf, 9) > 3)]
    #[invariant(default(tree.Node.label, "") != "a")]
    struct Job {
        #[serde(flatten)]
        mode: Mode,
        tree: Wrapped,
    }
    let contract = loaded::<Job>();
    let mut failed = BTreeMap::new();
    for json in documents(&schema::<Job>(), 4_000).iter().map(Value::to_string) {
        let typed = Job::validate_json(&json).err().unwrap_or_default();
        if typed.iter().all(|violation| violation.invariant.is_some()) {
            assert_eq!(sorted(&typed), sorted(contract.validate(&json).issues()), "{json}");
            failed.extend(typed.into_iter().map(|violation| (violation.invariant, ())));
        }
    }
    assert_eq!(failed.len(), 5, "{failed:?}");
}

const MAX_ITEMS: usize = 2;
const FLOOR: f64 = -0.5;
const PREFIX: &str = "a";

mod limits {
    pub const KEY: &str = "b";
}

#[test]
fn maps_keys_and_small_forms() {
    #[derive(Verified)]
    struct Row {
        a: u8,
        b: String,
        #[qv(format = "date-time")]
        at: String,
    }
    #[derive(Verified)]
    #[serde(rename_all = "camelCase")]
    #[invariant(default(by_name[name], 0) < 2)]
    #[invariant(by_name["a"] > 1)]
    #[invariant(!present(by_name[limits::KEY]))]
    #[invariant(all(keys(by_name), |k| k != name), at = k, name = "other_keys")]
    #[invariant(contains(keys(by_name), name))]
    #[invariant(default(by_number[rate * 2], "") != "a")]
    #[invariant(contains(keys(by_number), rate) || sum(keys(by_number)) < 1)]
    #[invariant(present(by_colour[colour]) || present(by_colour["red"]))]
    #[invariant(unique(rows, |r| (r.a % 2, r.b)))]
    #[invariant(unique(rows, |r| (r.at, r.a > 1)), at = r.at, name = "times")]
    #[invariant(min(rate, 1) < max(len(rows), FLOOR) && max(name, "b") == "b")]
    #[invariant(starts_with(name, PREFIX) == ends_with(name, "b"))]
    #[invariant(len(default(extra, [])) <= MAX_ITEMS && rate > FLOOR)]
    #[invariant(all(default(extra, []), |x, i| x > i), at = x, name = "rising")]
    #[invariant(last(rows).a != u8::MIN + 1)]
    #[invariant(contains([MAX_ITEMS, MAX_ITEMS], len(rows)))]
    struct Everything {
        name: String,
        rate: f64,
        colour: Colour,
        by_name: BTreeMap<String, u8>,
        by_number: BTreeMap<u8, String>,
        by_colour: BTreeMap<Colour, bool>,
        rows: Vec<Row>,
        extra: Option<Vec<u8>>,
    }
    // A map iterates in the order of its keys, and a document in its own, so the keys are in order.
    let contract = loaded::<Everything>();
    let mut failures = BTreeMap::new();
    let mut sound = 0;
    for mut document in documents(&schema::<Everything>(), 4_000) {
        document.sort_all_objects();
        let json = document.to_string();
        let typed = Everything::validate_json(&json).err().unwrap_or_default();
        if typed.iter().any(|violation| violation.invariant.is_none()) {
            continue;
        }
        assert_eq!(sorted(&typed), sorted(contract.validate(&json).issues()), "{json}");
        sound += 1;
        for name in typed.into_iter().filter_map(|violation| violation.invariant) {
            *failures.entry(name).or_insert(0) += 1;
        }
    }
    assert_eq!(failures.len(), 16, "{failures:?}");
    assert!(failures.values().all(|&count| count < sound), "{failures:?} of {sound}");
}

#[test]
fn quotes_and_numbers_in_a_context() {
    #[derive(Verified)]
    struct Claim {
        page: String,
        quote: String,
        amount: f64,
    }
    #[derive(Verified)]
    struct Given {
        pages: HashMap<String, String>,
    }
    #[derive(Verified)]
    #[qv(context = Given)]
    #[invariant(all(claims, |c| contains(keys(context::pages), c.page)), at = c.page, offer)]
    #[invariant(
        all(claims, |c| implies(present(context::pages[c.page]), has_quote(context::pages[c.page], c.quote))),
        at = c.quote
    )]
    #[invariant(all(claims, |c| has_number(default(context::pages[c.page], "3"), c.amount)))]
    #[invariant(all(claims, |c| any(context::pages, |p| has_quote(lower(p), c.quote))))]
    #[invariant(!any(claims, |c| has_quote(c.page, c.quote)))]
    struct Report {
        claims: Vec<Claim>,
    }
    let given = json!({"pages": {"a": "ab a 1,5 and 2", "b": "C: b, 0.50"}});
    let typed = Contract::<Report>::new().with_context(given.clone());
    let interpreted = loaded::<Report>().with_context(given);
    let mut failed = BTreeMap::new();
    for json in documents(&schema::<Report>(), 2_000).iter().map(Value::to_string) {
        let found = typed.validate(&json);
        assert_eq!(sorted(found.issues()), sorted(interpreted.validate(&json).issues()), "{json}");
        failed
            .extend(found.issues().iter().filter_map(|found| Some((found.invariant.clone()?, ()))));
    }
    assert_eq!(failed.len(), 5, "{failed:?}");
}

#[test]
fn the_schema_holds_the_value_of_a_constant() {
    #[derive(Verified)]
    #[invariant(n - FLOOR <= Self::MOST && starts_with(text, PREFIX))]
    struct T {
        n: u8,
        text: String,
    }
    impl T {
        const MOST: u64 = 7;
    }
    assert_eq!(exported_rules::<T>(), [r#"n - -0.5 <= 7 && starts_with(text, "a")"#]);
    accepts::<T>(r#"{"n": 6, "text": "ab"}"#);
    rejects::<T>(r#"{"n": 7, "text": "ab"}"#, &["$ invariant"]);
}

#[test]
fn a_rule_without_a_form_in_json_is_only_listed() {
    const LONG: &str = include_str!("../../docs/architecture.md");
    const LONGER: &str = include_str!("../../docs/rules.md");
    #[derive(Verified)]
    enum Shape {
        Circle { id: u8 },
        Square { id: u8 },
    }
    #[derive(Verified)]
    #[invariant(shape.id > 0, name = "flattened_common_field")]
    #[invariant(!present(rest["text"]), name = "flattened_map")]
    #[invariant(text != LONG && text != LONGER, name = "long")]
    #[invariant(text != "nan" || shape.id < f64::NAN, name = "nan")]
    struct T {
        text: String,
        #[serde(flatten)]
        shape: Shape,
        #[serde(flatten)]
        rest: BTreeMap<String, u8>,
    }
    assert_eq!(schema::<T>().get("qwed:constraints"), None);
    assert_eq!(schema::<T>()["qv:methods"].as_array().unwrap().len(), 4);
    assert!(T::is_valid(r#"{"text": "", "Circle": {"id": 1}}"#));
    assert!(!T::is_valid(r#"{"text": "", "Circle": {"id": 0}}"#));
    assert!(!T::is_valid(r#"{"text": "nan", "Circle": {"id": 1}}"#));
}

#[test]
fn an_option_prefers_a_field_to_the_item_of_an_inner_closure() {
    #[derive(Verified)]
    #[invariant(all(rows, |row| all(row, |n| n > 0)), at = n, message = format!("{n}"))]
    struct T {
        rows: Vec<Vec<u8>>,
        n: u8,
    }
    assert_eq!(rejects::<T>(r#"{"rows": [[0]], "n": 7}"#, &["$.n invariant"])[0].message, "7");
}

#[test]
fn a_method_can_report_at_a_field_of_a_variant() {
    #[derive(Verified)]
    #[serde(tag = "kind", content = "with")]
    enum Step {
        Fetch {
            #[serde(rename = "URL")]
            url: String,
        },
        Stop,
    }
    #[derive(Verified)]
    struct T {
        step: Step,
    }
    #[qv::invariants]
    impl T {
        #[invariant(at = step.Fetch.url)]
        fn stops(&self) -> bool {
            matches!(self.step, Step::Stop)
        }
    }
    let found = T::validate_json(r#"{"step": {"kind": "Fetch", "with": {"URL": ""}}}"#);
    assert_eq!(found.err().unwrap()[0].path, "$.step.with.URL");
}

#[test]
fn a_test_of_a_tag_does_not_reach_a_parameter_that_shadows_it() {
    #[derive(Verified)]
    #[serde(tag = "kind")]
    enum Person {
        Admin,
        Guest,
    }
    #[derive(Verified)]
    #[serde(tag = "kind")]
    struct Talk {
        #[qv(format = "date-time")]
        from: String,
        #[qv(format = "date-time")]
        to: String,
    }
    #[derive(Verified)]
    #[invariant(all(people, |x| implies(present(x.Admin), all(talks, |x| x.from <= x.to))))]
    struct Day {
        people: Vec<Person>,
        talks: Vec<Talk>,
    }
    let talk =
        json!({"kind": "Talk", "from": "2020-01-01T08:00:00-05:00", "to": "2020-01-01T09:00:00Z"});
    let day = json!({"people": [{"kind": "Admin"}], "talks": [talk]});
    rejects::<Day>(&day.to_string(), &["$ invariant"]);
}

#[test]
#[cfg(feature = "chrono")]
fn a_string_finds_the_key_that_is_spelled_like_it() {
    #[derive(Verified)]
    #[invariant(present(by_time[name]) || present(by_colour[name]))]
    #[invariant(!contains([PREFIX, "b"], name))]
    struct T {
        by_time: BTreeMap<chrono::DateTime<chrono::Utc>, u8>,
        by_colour: BTreeMap<Colour, u8>,
        name: String,
    }
    let time = "2020-01-01T00:00:00+00:00";
    let document = |name| json!({"by_time": {time: 1}, "by_colour": {"navy": 1}, "name": name});
    accepts::<T>(&document(time).to_string());
    accepts::<T>(&document("blue").to_string());
    rejects::<T>(&document("navy").to_string(), &["$ invariant"]);
}

#[test]
fn an_outer_test_of_a_tag_does_not_hide_the_format_of_another_variant() {
    #[derive(Verified)]
    #[serde(tag = "kind")]
    enum Slot {
        Timed {
            #[qv(format = "date-time")]
            from: String,
            #[qv(format = "date-time")]
            to: String,
        },
        Loose {
            from: String,
            to: String,
        },
    }
    // The closure's `k` shadows the field.
    #[derive(Verified)]
    #[invariant(implies(present(slots[k].Loose), all(slots, |_slot, k| {
        implies(present(slots[k].Timed), slots[k].Timed.from < slots[k].Timed.to)
    })))]
    struct Shadowed {
        slots: Vec<Slot>,
        k: u8,
    }
    #[derive(Verified)]
    #[invariant(implies(present(s.Loose), default(s.Timed.from, s.Loose.from) < s.Loose.to))]
    #[invariant(implies(
        present(s.Loose),
        (if present(s.Timed) { s.Loose.to } else { s.Loose.from }) < s.Loose.to
    ))]
    struct DeadBranches {
        s: Slot,
    }
    // As text these are in order, but as instants they are not.
    let slot = |kind| json!({"kind": kind, "from": "2020-01-01T08:00:00-05:00", "to": "2020-01-01T09:00:00Z"});
    let json = json!({"slots": [slot("Timed"), slot("Loose")], "k": 1});
    rejects::<Shadowed>(&json.to_string(), &["$ invariant"]);
    // In JSON, `s.to` in a dead branch could be the field of either variant.
    assert_eq!(schema::<DeadBranches>().get("qwed:constraints"), None);
    assert_eq!(schema::<DeadBranches>()["qv:methods"].as_array().unwrap().len(), 2);
    let found = DeadBranches::validate_json(json!({"s": slot("Loose")}).to_string());
    assert_eq!(found.err().unwrap().len(), 1);
}
