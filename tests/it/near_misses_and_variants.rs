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

/// The name of the outcome in a dialect that closes objects, and any feedback. A type and its
/// schema must agree on both.
#[cfg(feature = "dynamic")]
#[track_caller]
fn closed_outcome<T: Verified>(value: &str) -> String {
    #[derive(Verified)]
    struct Outer<T> {
        s: T,
    }
    fn describe<T>(contract: &Contract<T>, reply: &str) -> String {
        let options = GateOptions::new().dialect(Dialect::Anthropic);
        match Gate::with_options(contract, options).submit(reply) {
            Outcome::Retry(retry) => retry.feedback,
            other => other.name().to_owned(),
        }
    }
    let reply = format!(r#"{{"s": {value}}}"#);
    let typed = describe(&Contract::<Outer<T>>::new(), &reply);
    assert_eq!(typed, describe(&crate::support::loaded::<Outer<T>>(), &reply), "{value}");
    typed
}

#[test]
#[cfg(feature = "dynamic")]
fn a_type_and_its_schema_count_the_same_keys_as_unknown() {
    #[derive(Verified)]
    struct From {
        a: u8,
    }
    #[derive(Verified)]
    #[invariant(a < b)]
    struct Span {
        a: u8,
        b: u8,
    }
    #[derive(Verified)]
    #[serde(untagged)]
    enum Either<A, B> {
        A(A),
        B(B),
    }
    #[derive(Verified)]
    struct Nothing {}
    #[derive(Verified)]
    struct Flat {
        #[serde(flatten)]
        inner: Either<From, Span>,
    }
    #[derive(Verified)]
    struct Other {
        a: u8,
        c: u8,
    }
    #[derive(Verified)]
    #[serde(tag = "u")]
    enum Tagged {
        S { a: u8 },
        L { a: u8 },
    }
    #[derive(Verified)]
    struct Owned<T> {
        owner: T,
    }
    for (outcome, expected) in [
        (closed_outcome::<Either<Nothing, Span>>(r#"{"a": 5, "b": 1}"#), "`a < b`"),
        (closed_outcome::<Either<Span, Nothing>>(r#"{"a": 1, "b": 256}"#), "at most 255"),
        (closed_outcome::<Either<Flat, Other>>(r#"{"a": 2, "b": 2, "c": 1}"#), "`a < b`"),
        (closed_outcome::<Either<From, Span>>(r#"{"b": 256}"#), "at most 255"),
        (closed_outcome::<Either<Tagged, Other>>(r#"{"a": 1, "c": 5, "z": 0}"#), "valid"),
        (
            closed_outcome::<Either<Owned<From>, Owned<u8>>>(r#"{"owner": {"a": 1, "z": 0}}"#),
            "valid",
        ),
    ] {
        assert!(outcome.contains(expected), "{outcome}");
    }
}

#[test]
#[cfg(feature = "dynamic")]
fn a_key_that_is_declared_outside_a_union_does_not_choose_a_branch() {
    let by_email = json!({"properties": {"email": {}}, "required": ["email"]});
    let by_phone =
        json!({"properties": {"id": {}, "name": {}, "phone": {}}, "required": ["phone"]});
    let shared = json!({"type": "object", "properties": {"id": {}, "name": {}}});
    let schema = json!({"allOf": [shared, {"anyOf": [by_email, by_phone]}]});
    let contract = Contract::from_schema(&schema).unwrap();
    for extra in ["", r#", "z": 0"#] {
        let reply = format!(r#"{{"id": 1, "name": "n", "email": "e"{extra}}}"#);
        let options = GateOptions::new().dialect(Dialect::Anthropic);
        assert_eq!(
            Gate::with_options(&contract, options).submit(&reply).name(),
            "valid",
            "{reply}"
        );
    }
}

#[test]
fn the_tag_says_whose_keys_a_near_miss_is_compared_with() {
    #[derive(Debug, Verified)]
    #[serde(tag = "t", content = "c")]
    enum Action {
        Run { dry_run: Option<bool> },
        Env(std::collections::BTreeMap<String, String>),
        Log(std::collections::BTreeMap<String, serde_json::Value>),
    }
    let misspelled = json!({"keyword": "additionalProperties"});
    assert_eq!(outcome::<Action>(r#"{"t": "Run", "c": {"dryRun": true}}"#), misspelled);
    let logged = r#"{"t": "Log", "c": {"dryRun": true}, "z": 1}"#;
    assert_eq!(Gate::new(&Contract::<Action>::new()).submit(logged).name(), "valid");
}

#[test]
#[cfg(feature = "dynamic")]
fn a_fault_inside_a_member_does_not_choose_the_variant_that_ignores_it() {
    #[derive(Verified)]
    #[serde(untagged)]
    enum Delete<T> {
        All { table: String },
        Some { table: String, only: T },
    }
    #[derive(Verified)]
    struct Flat<T> {
        #[serde(flatten)]
        delete: Delete<T>,
    }
    #[derive(Verified)]
    #[serde(tag = "kind")]
    enum Filter {
        Before { year: u8 },
        Owner { name: String },
    }
    fn assert_reported<T: Verified>(only: &str) {
        let reply = format!(r#"{{"table": "users", "only": {only}}}"#);
        for outcome in [closed_outcome::<Delete<T>>(&reply), closed_outcome::<Flat<T>>(&reply)] {
            assert!(outcome.contains("$.s.only"), "{only}: {outcome}");
        }
    }
    assert_reported::<Vec<u8>>(r#"[{"id": 1}, {"id": 2}]"#);
    assert_reported::<Vec<u8>>(r#"{"from": 1}"#);
    assert_reported::<Filter>(r#"{"kind": "After", "year": 1}"#);
    assert_reported::<Filter>(r#"{"year": 1}"#);
    assert_reported::<Filter>(r#"{"kind": "Before", "year": 256, "why": "old", "note": {"a": 1}}"#);
}
