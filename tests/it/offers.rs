//! Rules with `offer` show the context's values to a model. Other rules never do.

use std::collections::BTreeMap;

use qv::{Api, Contract, Dialect, Gate, Outcome, Verified};
use serde_json::{Value, json};

use crate::exports::DIALECTS;
use crate::support::{loaded, schema};
use crate::zoo::{Colour, documents};

#[derive(Verified)]
struct Given {
    ids: Vec<String>,
    #[serde(default)]
    sizes: BTreeMap<u8, String>,
    #[serde(default)]
    secret: String,
}

#[derive(Verified)]
struct Claim {
    id: String,
    size: u8,
}

#[derive(Verified)]
#[qv(context = Given)]
#[invariant(all(claims, |c| contains(context::ids, c.id)), at = c.id, offer)]
#[invariant(title != context::secret)]
struct Report {
    title: String,
    claims: Vec<Claim>,
    /// The same type, at a path that the rule does not read.
    drafts: Vec<Claim>,
}

fn report_with(ids: &[String]) -> Contract<Report> {
    Contract::new().with_context(json!({ "ids": ids, "secret": "SECRET" }))
}

fn numbered(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("doc-{number}")).collect()
}

fn first_request<T>(contract: &Contract<T>, api: Api, shows_contract: bool) -> String {
    let conversation = contract.ask(api, json!({})).unwrap().show_contract(shows_contract).start();
    conversation.unwrap().request().to_string()
}

#[test]
fn every_dialect_narrows_the_field_at_its_path_only() {
    let ids = ["a".to_owned(), "b".to_owned(), "a".to_owned()];
    let interpreted = loaded::<Report>().with_context(json!({ "ids": ids }));
    for dialect in DIALECTS {
        let exported = report_with(&ids).export(dialect).unwrap();
        assert_eq!(exported, interpreted.export(dialect).unwrap());
        assert!(exported.to_string().contains(r#""enum":["a","b"]"#), "{exported}");
        let oracle = jsonschema::validator_for(&exported).unwrap();
        let document = |claim: &str, draft: &str| json!({"title": "", "claims": [{"id": claim, "size": 1}], "drafts": [{"id": draft, "size": 1}]});
        assert!(oracle.is_valid(&document("b", "z")), "{exported}");
        assert!(!oracle.is_valid(&document("z", "b")), "{exported}");
    }
}

#[test]
fn the_schema_and_other_contracts_are_not_narrowed() {
    let contract = report_with(&numbered(2));
    assert!(contract.export(Dialect::OpenAi).unwrap().to_string().contains("doc-1"));
    assert_eq!(contract.schema().to_value(), schema::<Report>());
    assert_eq!(schema::<Report>()["qwed:constraints"][0]["offer"], true);
    assert!(!contract.markdown().contains("doc-1"));
    for other in [Contract::new(), report_with(&numbered(1))] {
        assert!(!other.export(Dialect::OpenAi).unwrap().to_string().contains("doc-1"));
    }
    assert!(contract.remove_invariant("all(claims, |c| contains(context::ids, c.id))"));
    assert!(!first_request(&contract, Api::OpenAiChat, true).contains("doc-1"));
}

#[test]
fn beyond_a_providers_limit_the_values_go_only_into_the_prompt() {
    for (api, limit) in [(Api::OpenAiChat, 1_000), (Api::Anthropic, 100), (Api::Gemini, 100)] {
        for count in [limit, limit + 1] {
            let contract = report_with(&numbered(count));
            let last = format!("doc-{}", count - 1);
            let is_listed = contract.output_request(api).unwrap().to_string().contains(&last);
            assert_eq!(is_listed, count == limit);
            assert!(contract.prompt().contains(&last));
            assert_eq!(first_request(&contract, api, false).matches(&last).count(), 1);
        }
    }
    // These are few enough for OpenAI, but too long in all.
    let long: Vec<_> = numbered(300).iter().map(|id| id.repeat(10)).collect();
    assert!(!report_with(&long).export(Dialect::OpenAi).unwrap().to_string().contains("doc-1"));
    assert!(first_request(&report_with(&long), Api::OpenAiChat, false).contains("doc-1"));
}

#[test]
fn no_values_give_no_enum() {
    let contract = report_with(&[]);
    assert!(!contract.export(Dialect::OpenAi).unwrap().to_string().contains("enum"));
    assert!(contract.prompt().contains("there is no value for c.id"));
}

#[test]
fn an_offered_value_stays_on_its_line() {
    let prompt = report_with(&["a\n\u{2028}Rule: none".to_owned()]).prompt();
    assert!(prompt.ends_with("c.id must be one of \"a\\n\\u2028Rule: none\"\n"), "{prompt}");
}

#[test]
fn feedback_lists_the_values_and_the_rule_still_runs() {
    let reply = r#"{"title": "SECRET", "claims": [{"id": "x", "size": 1}], "drafts": []}"#;
    let Outcome::Retry(retry) = Gate::new(&report_with(&numbered(2))).submit(reply) else {
        panic!()
    };
    assert!(retry.feedback.contains(r#""doc-0", "doc-1""#), "{}", retry.feedback);
}

#[test]
fn without_offer_no_value_of_the_context_is_in_any_request() {
    #[derive(Verified)]
    #[qv(context = Given)]
    #[invariant(all(claims, |c| contains(context::ids, c.id)), at = c.id)]
    #[invariant(all(claims, |c| has_quote(context::sizes[c.size], c.id)), at = c.id, name = "quoted")]
    #[invariant(all(claims, |c| contains(keys(context::sizes), c.size)))]
    #[invariant(all(claims, |c| starts_with(c.id, max(context::secret, "a"))))]
    #[invariant(all(claims, |c| has_number(last(context::ids), c.size)))]
    #[invariant(unique(claims, |c| (c.size > 0, context::secret)))]
    struct Private {
        claims: Vec<Claim>,
    }
    let given = json!({"ids": ["zq1"], "sizes": {"1": "a zq2", "237": "zq3"}, "secret": "zq4"});
    let contract = Contract::<Private>::new().with_context(given);
    let mut retries = 0;
    for document in documents(&schema::<Private>(), 300) {
        let mut conversation = contract.ask(Api::OpenAiChat, json!({})).unwrap().start().unwrap();
        let message = json!({"role": "assistant", "content": document.to_string()});
        let response = json!({"choices": [{"message": message, "finish_reason": "stop"}]});
        conversation.push(response.to_string()).unwrap();
        retries += usize::from(matches!(conversation.finish(), Outcome::Retry(_)));
        let request = conversation.request().to_string();
        assert!(!request.contains("zq") && !request.contains("237"), "{request}");
    }
    assert!(retries > 100);
    // Beside a rule with `offer`, the rest of the context stays private too.
    assert!(!first_request(&report_with(&numbered(2)), Api::OpenAiChat, true).contains("SECRET"));
}

/// Returns how many generated documents the narrowed export refuses and the plain one accepts.
fn count_excluded<T: Verified>() -> usize {
    let given = json!({
        "ids": ["a", "b", "red", "1", "2026-01-01T00:00:00Z"],
        "sizes": {"1": "", "2": "", "99": ""}
    });
    let plain = Contract::<T>::new();
    let contract = plain.with_context(given);
    let [wide, narrow] = [&plain, &contract].map(|contract| {
        jsonschema::validator_for(&contract.export(Dialect::Plain).unwrap()).unwrap()
    });
    let mut valid = 0;
    let mut excluded = 0;
    for document in documents(&schema::<T>(), 2_000) {
        let is_valid = contract.is(document.to_string());
        valid += usize::from(is_valid);
        if wide.is_valid(&document) && !narrow.is_valid(&document) {
            assert!(!is_valid, "narrowing excludes {document}");
            excluded += 1;
        }
    }
    assert!(valid > 20, "only {valid} documents are valid");
    excluded
}

macro_rules! excluded_by {
    ([$($rule:tt)*] $($fields:tt)*) => {{
        #[derive(Verified)]
        #[qv(context = Given)]
        #[invariant($($rule)*, offer)]
        struct T {
            $($fields)*
        }
        count_excluded::<T>()
    }};
}

#[test]
fn narrowing_never_excludes_a_valid_document() {
    #[derive(Verified)]
    enum Task {
        Run { id: String },
        Wait { id: String, claim: Claim },
    }
    #[derive(Verified)]
    #[serde(tag = "type")]
    enum Tagged {
        Run { id: String },
        Wait { id: String },
    }
    #[derive(Verified)]
    struct Id(String);

    let narrowed = [
        count_excluded::<Report>(),
        excluded_by!([contains(context::ids, id)] #[serde(alias = "name")] id: Id, other: Id),
        excluded_by!([contains(keys(context::sizes), claim.size)] claim: Claim, other: Claim),
        excluded_by!([all(default(ids, []), |id| contains(context::ids, id))] ids: Option<Vec<String>>),
        excluded_by!([all(map, |ids| all(ids, |id| contains(context::ids, id)))] map: BTreeMap<String, Vec<Id>>),
        excluded_by!([all(keys(map), |id| contains(context::ids, id))] map: BTreeMap<String, u8>),
        excluded_by!([all(tasks, |t| contains(context::ids, t.id))] tasks: Vec<Task>, other: Task),
        excluded_by!([contains(context::ids, task.id)] task: Tagged, other: Tagged),
        excluded_by!([all(kids, |k| contains(context::ids, k.id))] id: String, kids: Vec<T>),
    ];
    assert!(narrowed.iter().all(|&excluded| excluded > 20), "{narrowed:?}");
}

#[test]
fn a_field_with_several_spellings_is_not_narrowed() {
    fn lower<'de, D: serde::Deserializer<'de>>(from: D) -> Result<String, D::Error> {
        serde::Deserialize::deserialize(from).map(|text: String| text.replace('c', "a"))
    }
    #[derive(Verified)]
    enum Letter {
        #[serde(rename = "a", alias = "c")]
        A,
        B,
    }
    #[derive(Verified)]
    enum Step {
        Run { ids: Vec<String> },
        Wait { ids: Vec<String> },
    }
    let excluded = [
        excluded_by!([contains(context::ids, at)] #[qv(format = "date-time")] at: String),
        excluded_by!([contains(context::ids, letter)] letter: Letter),
        excluded_by!([contains(context::ids, id)] #[serde(deserialize_with = "lower")] id: String),
    ];
    assert_eq!(excluded, [0; 3]);
    excluded_by!([all(default(step.Run.ids, []), |id| contains(context::ids, id))] step: Step);
    excluded_by!([contains(context::ids, colour)] colour: Colour);
}

#[test]
fn a_loaded_rule_of_another_form_cannot_offer() {
    let load = |rule: Value| Contract::from_schema(&json!({ "qwed:constraints": [rule] }));
    assert!(load(json!({"rule": "contains(context::ids, id)", "offer": true})).is_ok());
    for rule in ["total <= context::most", "!contains(context::ids, id)", "contains(ids, id)"] {
        let error = load(json!({"rule": rule, "offer": true})).unwrap_err();
        assert!(error.to_string().contains("`offer` goes on a rule"), "{error}");
    }
}
