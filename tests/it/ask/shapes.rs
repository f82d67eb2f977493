//! Retries after responses that no script has: recorded ones, odd ones and broken ones.

use qv::{Api, Contract};
use serde_json::{Value, json};

use super::turns::{Script, events, script};
use super::{APIS, WRONG, ask, run};
use crate::support::corpus;

#[test]
fn signed_reasoning_is_joined() {
    let detail = |text, signature| json!({"type": "reasoning.text", "index": 0, "text": text, "signature": signature});
    let deltas = [detail("a", ""), detail("b", ""), detail("", "s")]
        .map(|own| json!({"content": "x", "reasoning_details": [own]}));
    let stream = events(deltas.map(|delta| json!({"choices": [{"delta": delta}]})));
    let (_, sent) = run(ask(Api::OpenAiChat, json!({})), &[stream]);
    assert_eq!(sent[1]["messages"][0]["reasoning_details"], json!([detail("ab", "s")]));
}

#[test]
fn a_schema_over_the_strict_limits_goes_as_a_plain_tool() {
    #[derive(qv::Verified)]
    struct Level<T> {
        inner: T,
    }
    type Four<T> = Level<Level<Level<Level<T>>>>;
    let contract = Contract::<Four<Four<Four<u8>>>>::new();
    assert!(contract.tool_request(Api::OpenAiChat, "submit").is_err());
    let (_, sent) = run(contract.ask(Api::OpenAiChat, json!({})).unwrap().tool("submit"), &[""]);
    assert!(sent[0]["tools"][0]["function"]["strict"].is_null());
}

/// Puts values of the wrong type in every place of a request and a response.
#[test]
fn no_shape_panics() {
    fn variants(value: &Value) -> Vec<Value> {
        let mut all = vec![json!(null), json!(1), json!("x"), json!([1]), json!({})];
        let keys: Vec<String> = match value {
            Value::Array(items) => (0..items.len()).map(|index| index.to_string()).collect(),
            Value::Object(members) => members.keys().cloned().collect(),
            _ => Vec::new(),
        };
        for pointer in keys.iter().map(|key| format!("/{key}")) {
            for inner in variants(value.pointer(&pointer).unwrap()) {
                let mut outer = value.clone();
                *outer.pointer_mut(&pointer).unwrap() = inner;
                all.push(outer);
            }
        }
        all
    }
    for api in APIS {
        let Script { request, body, .. } = script(api, WRONG, true, "");
        for response in variants(&body) {
            run(ask(api, request.clone()).tool("submit"), &[response.to_string()]).0.name();
        }
        for request in variants(&request).into_iter().filter(Value::is_object) {
            let ask = || ask(api, request.clone());
            for ask in [ask(), ask().prompted(), ask().tool("submit").show_contract(true)] {
                run(ask, &[body.to_string()]).0.name();
            }
        }
    }
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn recorded_turns_keep_their_signatures_and_calls() {
    for (api, file, parts) in [
        (
            Api::Anthropic,
            "anthropic/messages-thinking-text-tool-call.sse",
            ["signature", "tool_use_id"],
        ),
        (
            Api::Anthropic,
            "anthropic/messages-truncated-tool-call.sse",
            ["\"input\":{}", "tool_use_id"],
        ),
        (
            Api::GeminiInteractions,
            "gemini/interactions-two-tool-calls.sse",
            ["signature_REDACTED_1", "\"y\":20"],
        ),
        (
            Api::OpenAiResponses,
            "openai/responses-commentary-then-tool-call.json",
            ["commentary", "function_call_output"],
        ),
    ] {
        let response = std::fs::read(corpus(&format!("recordings/{file}"))).unwrap();
        let next = run(ask(api, json!({})).tool("submit"), &[response]).1[1].to_string();
        assert!(parts.iter().all(|part| next.contains(part)), "{file}: {next}");
    }
}
