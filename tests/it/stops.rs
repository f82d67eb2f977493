//! Responses that are neither an answer nor a cut answer: blocks, unfinished turns and cut errors.

use qv::{Api, Contract, Gate, GateOptions, Outcome, Refusal, Stop};
use serde_json::{Value, json};

use crate::ask::APIS;

fn refusal(api: Api, body: &Value) -> Refusal {
    match api.read(body.to_string()).stop {
        Stop::Refused(refusal) => refusal,
        other => panic!("{body} gave {other:?}"),
    }
}

#[test]
fn a_block_that_comes_as_an_error_is_a_refusal_with_its_text() {
    let azure = json!({"error": {"code": "content_filter", "status": 400, "message": "Filtered."}});
    let mut cases = vec![(Api::OpenAiChat, azure.clone()), (Api::OpenAiResponses, azure)];
    for code in ["safety", "recitation", "prohibited_content", "content_blocked"] {
        let error = json!({"code": code, "message": "Filtered."});
        cases.push((Api::GeminiInteractions, json!({"error": error})));
        cases.push((
            Api::GeminiInteractions,
            json!({"object": "interaction", "status": "failed", "errors": [error]}),
        ));
    }
    for (api, body) in cases {
        let refusal = refusal(api, &body);
        assert!(refusal.blocked && refusal.category.is_some(), "{body}");
        assert_eq!(refusal.message.as_deref(), Some("Filtered."));
    }
}

#[test]
fn a_refusal_in_the_content_keeps_its_text_unless_output_is_withheld() {
    let guardrail = json!({"stopReason": "guardrail_intervened", "output": {"message": {"content": [{"text": "Not here."}]}}});
    let anthropic = json!({"type": "message", "stop_reason": "refusal", "content": [{"type": "text", "text": "Not here."}]});
    for (api, body) in [(Api::Bedrock, guardrail), (Api::Anthropic, anthropic)] {
        assert_eq!(refusal(api, &body).message.as_deref(), Some("Not here."));

        let options = GateOptions::new().withhold_output(true);
        let mut gate = Gate::with_options(&Contract::<u8>::new(), options);
        let outcome = gate.submit(api.read(body.to_string()));
        assert_eq!(outcome.name(), "refused");
        assert!(!format!("{outcome:?}").contains("Not here"));

        let parts = ["1".into(), api.read(body.to_string())];
        let outcome = gate.submit_parts(qv::Merge::Continuation, parts);
        assert_eq!(outcome.name(), "refused");
        assert!(!format!("{outcome:?}").contains("Not here"));
    }
}

#[test]
fn an_unfinished_turn_is_a_provider_error() {
    let text = json!([{"type": "text", "text": "1"}]);
    let mut cases = Vec::new();
    for reason in ["pause_turn", "compaction"] {
        let body = json!({"type": "message", "stop_reason": reason, "content": text});
        cases.push((Api::Anthropic, body, reason));
    }
    for status in ["queued", "in_progress"] {
        cases.push((Api::OpenAiResponses, json!({"object": "response", "status": status}), status));
        let body = json!({"object": "interaction", "status": status});
        cases.push((Api::GeminiInteractions, body, status));
    }
    for (api, body, code) in cases {
        let outcome = Gate::new(&Contract::<u8>::new()).submit(api.read(body.to_string()));
        let Outcome::ProviderError(unanswered) = outcome else { panic!("{body}: {outcome:?}") };
        assert_eq!(unanswered.error.code, code);
    }
}

#[test]
fn an_error_that_is_cut_anywhere_after_its_first_sign_is_a_provider_error() {
    // `|` marks the point from which the text can only be an error.
    let errors = [
        r#"{"er|ror": {"message": "Rate limit, für \"m\"", "code": 429}}"#,
        r#"[ {"er|ror": {"code": 503, "status": "UNAVAILABLE"}}]"#,
        r#"{"type": "error"|, "error": {"type": "overloaded_error", "message": "Overloaded"}}"#,
        r#"{"id": "a, {b", "error": "|model not found"}"#,
        r#"{"message": "|Too many requests"}"#,
        "event: error\ndata: {|\"code\": \"busy\"}",
    ];
    for api in APIS {
        for marked in errors {
            let text = marked.replace('|', "");
            for end in marked.find('|').unwrap()..=text.len() {
                let stop = api.read(&text.as_bytes()[..end]).stop;
                assert!(matches!(stop, Stop::Error(_)), "{api:?}, {text} cut at {end}: {stop:?}");
            }
        }
    }
}

#[test]
fn a_cut_answer_that_mentions_an_error_is_still_truncated() {
    let content = json!([{"type": "output_text", "text": "\", \"error\": \"none"}]);
    let output = json!([{"type": "message", "error": "inner", "content": content}]);
    let body =
        format!(r#"{{"id": "r", "error": null, "output": {output}, "status": "completed"}}"#);
    for end in 1..body.len() {
        assert_eq!(Api::OpenAiResponses.read(&body[..end]).stop, Stop::Truncated, "cut at {end}");
    }
}
