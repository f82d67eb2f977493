//! No key that a model meant is lost to a spelling, to an earlier variant or to a dialect.

use std::fmt::Debug;

use qv::{Api, Contract, Dialect, Gate, GateOptions, Outcome, Verified};
use serde_json::json;

use crate::answer_choice::{Payment, judge, outcome};
use crate::gate::retry;

#[test]
fn a_key_that_nearly_matches_is_a_retry_that_names_the_spelling() {
    fn check<T: Debug>(contract: &Contract<T>) {
        for (reply, line) in [
            (
                r#"{"amount": 1, "dryRun": true}"#,
                "$.dryRun: Property 'dryRun' should be spelled 'dry_run'",
            ),
            (r#"{"amount": 1, "parts": [{}, {"Tax-Rate": 1}]}"#, "should be spelled 'tax_rate'"),
            (r#"{"Amount": 1, "dry_run": true}"#, "should be spelled 'amount'"),
        ] {
            let feedback = retry(Gate::new(contract).submit(reply)).feedback;
            assert!(feedback.contains(line), "{feedback}");
        }
        assert!(contract.is(r#"{"amount": 1, "dryRun": true}"#));
        for reply in [
            r#"{"amount": 1, "dry_run": true, "dryRun": true, "dry": 1}"#,
            r#"{"amount": 1, "parts": [{"tax": 1, "taxRate": 1}], "other": {"dryRun": 1}}"#,
        ] {
            assert_eq!(Gate::new(contract).submit(reply).name(), "valid", "{reply}");
        }
    }
    check(&Contract::<Payment>::new());
    #[cfg(feature = "dynamic")]
    check(&crate::support::loaded::<Payment>());
}

#[test]
fn an_untagged_variant_is_chosen_as_the_dialect_showed_it() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(untagged)]
    enum Scope {
        Team {
            team: u8,
        },
        Project {
            team: u8,
            project: u8,
            #[serde(default)]
            tags: Vec<u8>,
        },
    }
    #[derive(Debug, Verified)]
    struct Nested {
        scope: Scope,
    }
    #[derive(Debug, Verified)]
    struct Flat {
        #[serde(flatten)]
        scope: Scope,
    }
    fn read<T: Verified>(dialect: Dialect, reply: &str) -> Option<T> {
        let mut gate =
            Gate::with_options(&Contract::<T>::new(), GateOptions::new().dialect(dialect));
        if let Outcome::Valid(accepted) = gate.submit(reply) { Some(accepted.value) } else { None }
    }
    let project = || Some(Scope::Project { team: 1, project: 2, tags: Vec::new() });
    for (dialect, reply, expected) in [
        (Dialect::OpenAi, r#"{"team": 1, "project": 2, "tags": []}"#, project()),
        (Dialect::OpenAi, r#"{"team": 1, "project": 2, "tags": null}"#, project()),
        (Dialect::Anthropic, r#"{"team": 1, "project": 2, "note": 0}"#, project()),
        (Dialect::OpenAi, r#"{"team": 1, "note": 0}"#, Some(Scope::Team { team: 1 })),
        (Dialect::OpenAi, r#"{"team": 1, "project": 256}"#, None),
        (Dialect::Plain, r#"{"team": 1, "project": 2}"#, Some(Scope::Team { team: 1 })),
    ] {
        let nested = read::<Nested>(dialect, &format!(r#"{{"scope": {reply}}}"#));
        assert_eq!(nested.map(|nested| nested.scope), expected, "{reply}");
        assert_eq!(read::<Flat>(dialect, reply).map(|flat| flat.scope), expected, "{reply}");
    }
}

#[test]
fn a_dialect_that_requires_every_key_cannot_express_a_double_option() {
    #[derive(Verified)]
    struct Patch {
        note: Option<Option<String>>,
    }
    let contract = Contract::<Patch>::new();
    let error = contract.export(Dialect::OpenAi).unwrap_err().to_string();
    assert!(error.contains("$.note") && error.contains("differs from null"), "{error}");
    assert!(contract.export(Dialect::Anthropic).is_ok());
    let request = contract.tool_request(Api::OpenAiChat, "patch").unwrap();
    assert!(request["tools"][0]["function"].get("strict").is_none());
}

#[test]
fn a_near_miss_is_found_in_a_branch_that_it_kept_from_being_chosen() {
    #[derive(Debug, Verified)]
    struct Budget {
        max_cost: u8,
    }
    #[derive(Debug, Verified)]
    struct Job {
        id: u8,
        #[serde(flatten)]
        budget: Option<Budget>,
    }
    let misspelled = json!({"keyword": "additionalProperties"});
    assert_eq!(outcome::<Job>(r#"{"id": 1, "maxCost": 1}"#), misspelled);
    let reply = r#"{"amount": 1, "dry_run": null, "dryRun": true}"#.to_owned();
    assert_eq!(judge::<Payment>(&reply, GateOptions::new().dialect(Dialect::OpenAi)), misspelled);
}

#[test]
#[cfg(feature = "dynamic")]
fn a_loaded_schema_chooses_the_variant_that_its_type_chooses() {
    #[derive(Debug, Verified)]
    struct From {
        a: u8,
    }
    #[derive(Debug, Verified)]
    #[invariant(a < b)]
    struct Span {
        a: u8,
        b: u8,
    }
    #[derive(Debug, Verified)]
    #[serde(untagged)]
    enum Shape {
        From(From),
        Span(Span),
        InFrom { i: From },
        InSpan { i: Span },
        Froms(Vec<From>),
        Spans(Vec<Span>),
    }
    #[derive(Debug, Verified)]
    struct Outer {
        s: Shape,
    }
    let loaded = crate::support::loaded::<Outer>();
    for dialect in [Dialect::OpenAi, Dialect::Anthropic] {
        for layout in ["@", r#"{"i": @}"#, "[@]"] {
            for (inner, expected) in [
                (r#"{"a": 5}"#, "valid"),
                (r#"{"a": 5, "note": 0}"#, "valid"),
                (r#"{"a": 5, "b": 6}"#, "valid"),
                (r#"{"a": 5, "b": 1}"#, "retry"),
                (r#"{"a": 5, "b": 256}"#, "retry"),
                (r#"{"a": 5, "B": 6}"#, "retry"),
            ] {
                let reply = format!(r#"{{"s": {}}}"#, layout.replace('@', inner));
                let options = GateOptions::new().dialect(dialect);
                let typed =
                    Gate::with_options(&Contract::<Outer>::new(), options.clone()).submit(&reply);
                assert_eq!(typed.name(), expected, "{reply}");
                assert_eq!(
                    Gate::with_options(&loaded, options).submit(&reply).name(),
                    expected,
                    "{reply}"
                );
            }
        }
    }
}

#[test]
#[cfg(feature = "dynamic")]
fn choosing_a_closed_variant_is_linear_and_counts_as_work() {
    let node = |key: &str| json!({"type": "object", "properties": {key: {}, "next": {"$ref": "#"}, "ids": {"items": {}}}});
    let contract = Contract::from_schema(&json!({"anyOf": [node("a"), node("b")]})).unwrap();
    let mut value = json!({"b": 1, "ids": vec![0; 1_000]});
    for _ in 0..50 {
        value = json!({"b": 1, "next": value});
    }
    let reply = json!({ "value": value }).to_string();
    let outcome_within = |work| {
        let mut limits = qv::Limits::default();
        limits.work = work;
        let options = GateOptions::new().dialect(Dialect::Anthropic);
        Gate::with_options(&contract.clone().limits(limits), options).submit(&reply)
    };
    assert_eq!(outcome_within(5_000).name(), "valid");
    assert_eq!(retry(outcome_within(500)).error.violations[0].keyword, "limit");
}
