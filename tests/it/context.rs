//! The context: how it is given, what it costs, and that its values stay out of messages.

#![allow(dead_code)]

use qv::{Contract, Dialect, Gate, IssueType, Limits, Outcome, Verified};
use serde_json::{Value, json};

use crate::support::loaded;

#[derive(Verified)]
#[serde(rename_all = "camelCase")]
struct Given {
    source_page: String,
    #[serde(default)]
    #[qv(maximum = 900)]
    most: u32,
    #[serde(default)]
    notes: Vec<Note>,
}

#[derive(Verified)]
struct Note {
    secret_text: String,
}

#[derive(Debug, Verified)]
#[qv(context = Given)]
#[invariant(cost <= context::most)]
struct Report {
    claims: Vec<Claim>,
    cost: u32,
}

#[derive(Debug, Verified)]
#[qv(context = Given)]
#[invariant(
    contains(squeeze(context::source_page), squeeze(quote))
        || any(context::notes, |note| contains(lower(note.secret_text), quote)),
    name = "is_quoted",
    at = quote
)]
struct Claim {
    quote: String,
}

fn report(quotes: &[&str], cost: u32) -> String {
    json!({"claims": Vec::from_iter(quotes.iter().map(|quote| json!({"quote": quote}))), "cost": cost}).to_string()
}

/// The issues, which must be the same on both paths.
#[track_caller]
fn issues(context: Option<Value>, limits: Limits, json: &str) -> qv::Violations {
    fn run<T>(contract: Contract<T>, context: &Option<Value>, json: &str) -> qv::Violations {
        let given = context.clone().map(|context| contract.with_context(context));
        given.unwrap_or(contract).validate(json).issues().clone()
    }
    let typed = run(Contract::<Report>::new().limits(limits), &context, json);
    assert_eq!(typed, run(loaded::<Report>().limits(limits), &context, json));
    typed
}

#[test]
fn nested_types_see_it_under_its_json_names_and_with_its_defaults() {
    let found = issues(
        Some(json!({"sourcePage": "It opens\n  at nine."})),
        Limits::default(),
        &report(&["opens at", "at ten"], 1),
    );
    assert_eq!(found.aggregate().paths, ["$.claims[1].quote", "$.cost"]);
    assert_eq!(Report::schema().as_value()["qv:context"]["required"], json!(["sourcePage"]));
}

#[test]
fn one_that_is_missing_or_does_not_fit_is_not_retried() {
    for context in [None, Some(json!({})), Some(json!({"sourcePage": "", "most": 901}))] {
        let found = issues(context.clone(), Limits::default(), &report(&[], 0));
        assert_eq!(found[0].issue_type, IssueType::InvariantEvaluationError);
        let contract = context
            .into_iter()
            .fold(Contract::<Report>::new(), |contract, context| contract.with_context(context));
        assert_eq!(Gate::new(&contract).submit(report(&[], 0)).name(), "failed");
    }
    let undeclared =
        Contract::from_schema(&json!({"qwed:constraints": ["self < context::most"]})).unwrap();
    assert_eq!(
        Gate::new(&undeclared.with_context(json!({"most": "3"}))).submit("1").name(),
        "retry"
    );
    assert_eq!(Gate::new(&undeclared.with_context(json!({}))).submit("1").name(), "failed");
    assert!(undeclared.lint().iter().any(|finding| finding.code == "undeclared_context"));
}

#[test]
fn a_misfit_names_only_a_declared_field() {
    #[derive(Verified)]
    #[serde(deny_unknown_fields)]
    #[invariant(len(code) < 9)]
    struct Private {
        #[serde(default)]
        rates: std::collections::BTreeMap<String, u8>,
        #[serde(default)]
        #[qv(pattern = "^[0-9]*$")]
        code: String,
        #[serde(default)]
        tags: std::collections::BTreeSet<String>,
    }
    #[derive(Debug, Verified)]
    #[qv(context = Private)]
    #[invariant(self <= len(context::rates))]
    struct Count(u8);

    for (context, field) in [
        (json!({"rates": {"secret": "x"}}), "`rates`"),
        (json!({"rates": {"a": 7777}}), "`rates`"),
        (json!({"code": "secret"}), "`code`"),
        (json!({"code": "777777777"}), ""),
        (json!({"tags": ["secret", "secret"]}), "`tags`"),
        (json!({"secret": 1}), ""),
        (json!("secret"), ""),
    ] {
        let typed = Contract::<Count>::new().with_context(context.clone()).validate("0");
        let told = json!(typed.issues()).to_string();
        assert!(told.contains("does not fit") && told.contains(field), "{told}");
        assert!(!told.contains("secret") && !told.contains("7777"), "{told}");
        assert_eq!(loaded::<Count>().with_context(context).validate("0").issues(), typed.issues());
    }
}

#[test]
fn it_is_read_once_for_each_with_context() {
    use std::sync::atomic::{AtomicUsize, Ordering};
    static READS: AtomicUsize = AtomicUsize::new(0);

    #[derive(Verified)]
    struct Counted {
        most: u8,
    }
    #[qv::invariants]
    impl Counted {
        #[invariant]
        fn is_counted(&self) -> bool {
            READS.fetch_add(1, Ordering::Relaxed);
            true
        }
    }
    #[derive(Verified)]
    #[qv(context = Counted)]
    #[invariant(self <= context::most)]
    struct Cost(u8);

    let contract = Contract::<Cost>::new().with_context(json!({"most": 2}));
    assert_eq!(["1", "2", "3"].map(|json| contract.clone().is(json)), [true, true, false]);
    assert!(contract.with_context(json!({"most": 3})).is("3"));
    assert_eq!(READS.load(Ordering::Relaxed), 2);
}

#[test]
fn its_type_need_not_be_shared_between_threads() {
    #[derive(Verified)]
    struct Local {
        name: std::rc::Rc<str>,
    }
    #[derive(Verified)]
    #[qv(context = Local)]
    #[invariant(self == context::name)]
    struct Name(String);

    let contract = Contract::<Name>::new().with_context(json!({"name": "a"}));
    assert_eq!([r#""a""#, r#""b""#, r#""a""#].map(|json| contract.is(json)), [true, false, true]);
}

#[test]
fn its_values_and_its_schema_reach_no_model() {
    let contract =
        Contract::<Report>::new().with_context(json!({"sourcePage": "hidden", "most": 777}));
    let Outcome::Retry(retry) = Gate::new(&contract).submit(report(&["x"], 800)) else { panic!() };
    let exports = [Dialect::Plain, Dialect::OpenAi, Dialect::Mcp]
        .map(|dialect| contract.export(dialect).unwrap().to_string());
    for text in
        [retry.feedback, json!(retry.error).to_string(), contract.prompt()].iter().chain(&exports)
    {
        assert!(
            ["hidden", "777", "Note", "qv:context"].iter().all(|word| !text.contains(word)),
            "{text}"
        );
    }
    assert!(contract.markdown().contains("## The context"));
}

#[test]
fn what_reads_only_the_context_is_worked_out_once() {
    let page = "word ".repeat(20_000);
    let context = json!({"sourcePage": page, "notes": [{"secret_text": format!("{page}END")}]});
    let json = report(&["end"; 200], 0);
    // Enough to search both texts for each quote, and not to rewrite either as often.
    let mut limits = Limits::default();
    limits.work = 200 * 2 * 3_125 + 100_000;
    assert_eq!(issues(Some(context.clone()), limits, &json).len(), 0);
    limits.work /= 2;
    assert_eq!(issues(Some(context), limits, &json)[0].issue_type, IssueType::LimitExceeded);
}

#[test]
fn a_method_may_take_it() {
    #[derive(Debug, Verified)]
    struct Cost(u32);

    #[qv::invariants]
    impl Cost {
        #[invariant]
        fn is_allowed(&self, given: &Given) -> bool {
            self.0 <= given.most
        }
    }

    let given = Given { source_page: String::new(), most: 5, notes: Vec::new() };
    assert_eq!(
        ["5", "6"].map(|json| Cost::validate_json_with(json, &given).is_ok()),
        [true, false]
    );
    assert!(Cost::validate_json_with("5", &json!({"sourcePage": "", "most": 5})).is_ok());
    assert!(Cost(6).verify_with(&given).is_err());
    assert_eq!(
        Cost::validate_json("0").unwrap_err().to_string(),
        "$: is_allowed could not be evaluated: no context was given"
    );
}

#[test]
fn a_diff_knows_contexts_and_warnings() {
    let is_breaking = |old: &Value, new: &Value| {
        let [old, new] = [old, new].map(|schema| Contract::from_schema(schema).unwrap());
        old.diff(&new).is_breaking()
    };
    let needs = |keys: &[&str]| json!({"qv:context": {"required": keys}});
    let rule =
        |severity: &str| json!({"qwed:constraints": [{"rule": "a > 1", "severity": severity}]});
    for (wide, narrow) in [
        (needs(&["a"]), needs(&["a", "b"])),
        (json!({}), needs(&[])),
        (rule("warning"), rule("error")),
    ] {
        assert_eq!(
            [is_breaking(&wide, &narrow), is_breaking(&narrow, &wide)],
            [true, false],
            "{narrow}"
        );
    }
    assert!(!is_breaking(&json!({}), &rule("warning")));
}

#[test]
fn a_message_may_tell_one_of_its_values() {
    #[derive(Verified)]
    struct Order {
        paid: u8,
    }

    #[derive(Debug, Verified)]
    #[qv(context = Order)]
    #[invariant(total <= context::paid, message = format!("at most {context::paid}"))]
    struct Refund {
        total: u8,
    }

    let found = Refund::validate_json_with(r#"{"total": 9}"#, &Order { paid: 7 }).unwrap_err();
    assert_eq!(found.to_string(), "$.total: at most 7");
}
