//! Kinds of rule that people write as code, each as a type and as its exported schema.
//! The documents are model-written.

#![allow(dead_code)]

use std::collections::BTreeMap;

use qv::{Contract, IssueType, Verified};
use serde_json::{Value, json};

use crate::support::loaded;

macro_rules! records {
    ($($name:ident $fields:tt)*) => { $(#[derive(Verified)] struct $name $fields)* };
}

records! {
    Tag { id: u8, name: String }
    Task { id: String, depends_on: Vec<String> }
    Citation { evidence_id: String }
    Action { tool: String }
    Finding { evidence: Option<Vec<String>> }
    Hook { name: String }
    Hooked { hooks: Option<Vec<Hook>> }
    Numbered { number: u8 }
    Day { day: u8 }
    Nth { n: u8 }
    Sprint { days: Vec<Nth> }
}

#[derive(Verified)]
enum Matching {
    Exact,
    PathPrefix,
}

fn check<T: Verified, Given: Verified>(rule: &str, [good, bad, context]: [Value; 3]) {
    let given = Given::validate_value(&context).unwrap();
    let written = Contract::from_schema(&json!({"qwed:constraints": [rule]})).unwrap();
    for (document, faults) in [(good, 0), (bad, 1)] {
        let json = document.to_string();
        let typed = T::validate_json_with(&json, &given).err().unwrap_or_default();
        assert_eq!(typed.len(), faults, "{typed}");
        assert!(
            typed.iter().all(|found| found.issue_type == IssueType::MathVerificationFailed),
            "{typed}"
        );
        assert_eq!(*loaded::<T>().with_context(context.clone()).validate(&json).issues(), typed);
        assert_eq!(written.with_context(context.clone()).is(&json), faults == 0);
    }
}

macro_rules! cases {
    ($($name:ident $fields:tt $given:tt [$($rule:tt)*] $good:tt $bad:tt $context:tt)*) => {$(
        #[test]
        fn $name() {
            #[derive(Verified)]
            struct Given $given

            #[derive(Verified)]
            #[qv(context = Given)]
            #[invariant($($rule)*)]
            struct T $fields

            check::<T, Given>(stringify!($($rule)*), [json!($good), json!($bad), json!($context)]);
        }
    )*};
}

cases! {
    quote_in_a_chunk { quote: String } { chunks: BTreeMap<String, String> }
        [any(context::chunks, |c| contains(c, quote))]
        {"quote": "opens at nine"} {"quote": "opens at ten"} {"chunks": {"1": "The mill is old.", "2": "The gate opens at nine."}}
    no_banned_word { text: String } { banned: Vec<String> }
        [all(context::banned, |w| !contains(lower(text), lower(w)))]
        {"text": "A plain kettle"} {"text": "A CHEAP kettle"} {"banned": ["cheap"]}
    verbatim_citation { citation: String } { source: String }
        [contains(context::source, citation)]
        {"citation": "nine"} {"citation": "ten"} {"source": "The gate opens at nine."}
    offered_tag { name: String } { tags: Vec<Tag> }
        [any(context::tags, |t| t.name == name)]
        {"name": "billing"} {"name": "weather"} {"tags": [{"id": 1, "name": "billing"}]}
    distinct_options { options: Vec<String> } {  }
        [unique(options, |o| lower(squeeze(o)))]
        {"options": ["Oak", "Elm", "Ash"]} {"options": ["Oak", " oak ", "Ash"]} {}
    dependency_order { steps: Vec<Task> } {  }
        [acyclic(steps, |s| s.id, |s| s.depends_on)]
        {"steps": [{"id": "b", "depends_on": ["a"]}, {"id": "a", "depends_on": []}]} {"steps": [{"id": "a", "depends_on": ["b"]}, {"id": "b", "depends_on": ["a"]}]} {}
    mirrored_ids { insufficient: bool, citations: Vec<Citation>, evidence_ids: Vec<String> } {  }
        [insufficient || (len(citations) > 0 && len(citations) == len(evidence_ids) && all(citations, |c, i| c.evidence_id == evidence_ids[i]))]
        {"insufficient": false, "citations": [{"evidence_id": "e1"}, {"evidence_id": "e2"}], "evidence_ids": ["e1", "e2"]} {"insufficient": false, "citations": [{"evidence_id": "e1"}, {"evidence_id": "e2"}], "evidence_ids": ["e2", "e1"]} {}
    fixed_sequence { plan: String, steps: Vec<Action> } {  }
        [implies(plan == "report", len(steps) == 2 && steps[0].tool == "load" && steps[1].tool == "draw")]
        {"plan": "report", "steps": [{"tool": "load"}, {"tool": "draw"}]} {"plan": "report", "steps": [{"tool": "draw"}, {"tool": "load"}]} {}
    known_specs { findings: Vec<Finding> } { spec_ids: Vec<String> }
        [all(findings, |f| implies(present(f.evidence), all(f.evidence, |id| contains(context::spec_ids, id))))]
        {"findings": [{"evidence": ["s1"]}]} {"findings": [{"evidence": ["s1", "s9"]}]} {"spec_ids": ["s1"]}
    confirmed_hooks { steps: Vec<Hooked> } { confirmed: Vec<String> }
        [all(steps, |s| implies(present(s.hooks), all(s.hooks, |h| contains(context::confirmed, h.name))))]
        {"steps": [{"hooks": [{"name": "lint"}]}]} {"steps": [{"hooks": [{"name": "wipe"}]}]} {"confirmed": ["lint"]}
    leading_slash { kind: Matching, value: String } {  }
        [implies(kind == "Exact" || kind == "PathPrefix", matches(value, "^/"))]
        {"kind": "Exact", "value": "/shop"} {"kind": "Exact", "value": "shop"} {}
    no_dot_segment { kind: Matching, value: String } {  }
        [implies(kind == "Exact" || kind == "PathPrefix", !matches(value, "/[.]$"))]
        {"kind": "Exact", "value": "/shop"} {"kind": "Exact", "value": "/a/."} {}
    arrival { departs: String, duration: String, arrives: String } {  }
        [seconds(arrives) == seconds(departs) + seconds(duration)]
        {"departs": "2031-01-01T10:00:00Z", "duration": "PT2H", "arrives": "2031-01-01T13:00:00+01:00"} {"departs": "2031-01-01T10:00:00Z", "duration": "PT3H", "arrives": "2031-01-01T13:00:00+01:00"} {}
    numbered_days { days: Vec<Numbered> } {  }
        [all(days, |x, i| x.number == i + 1)]
        {"days": [{"number": 1}, {"number": 2}]} {"days": [{"number": 2}, {"number": 1}]} {}
    days_across_sprints { total: u8, sprints: Vec<Sprint> } {  }
        [total == sum(sprints, |s| len(s.days)) && all(sprints, |s, i| all(s.days, |d, j| d.n == j + 1 + sum(sprints, |t, k| if k < i { len(t.days) } else { 0 })))]
        {"start": "2031-01-01", "end": "2031-01-09", "total": 3, "sprints": [{"n": 1, "total": 2, "start": "2031-01-01", "end": "2031-01-02", "days": [{"n": 1}, {"n": 2}]}, {"n": 2, "total": 1, "start": "2031-01-09", "end": "2031-01-09", "days": [{"n": 3}]}]} {"start": "2031-01-01", "end": "2031-01-09", "total": 3, "sprints": [{"n": 1, "total": 2, "start": "2031-01-01", "end": "2031-01-02", "days": [{"n": 1}, {"n": 2}]}, {"n": 2, "total": 1, "start": "2031-01-09", "end": "2031-01-09", "days": [{"n": 1}]}]} {}
    days_in_order { days: Vec<Day> } {  }
        [all(days, |x, i| x.day == i + 1)]
        {"days": [{"day": 1}, {"day": 2}]} {"days": [{"day": 2}, {"day": 1}]} {}
}
