//! A conversation that is driven step by step, and the caller's own rejections.

use qv::{Api, Contract, Gate, GateOptions, IssueType, Outcome};
use serde_json::{Value, json};

use super::turns::{events, script};
use super::{APIS, GOOD, WRONG, ask, body, greeting, run};
use crate::gate::{Bill, retry};

#[test]
fn a_provider_error_leaves_the_request_and_uses_no_attempt() {
    let busy = r#"{"error": {"code": 429, "message": "slow down"}}"#;
    for api in APIS {
        let mut conversation = ask(api, greeting(api)).start().unwrap();
        for (output, expected) in [(WRONG, "retry"), (GOOD, "valid")] {
            let before = conversation.request().clone();
            assert_eq!(conversation.submit(busy).name(), "provider_error");
            assert_eq!(*conversation.request(), before);
            assert_eq!(conversation.submit(body(api, output)).name(), expected);
        }
    }
}

#[test]
fn a_rejected_turn_goes_back_like_an_invalid_one() {
    for api in APIS {
        for is_call in [false, true] {
            let plain = ask(api, greeting(api));
            let mut conversation =
                if is_call { plain.tool("submit") } else { plain }.start().unwrap();
            let mut expected = conversation.request().clone();
            let good = script(api, GOOD, is_call, "").stream;
            assert_eq!(conversation.submit(&good).name(), "valid");

            assert_eq!(conversation.reject("/items/1", "sold out").name(), "retry");
            let second = retry(conversation.reject("/total", "over budget"));
            assert_eq!((second.error.violations.len(), second.error.attempts.len()), (2, 1));
            let next = script(api, GOOD, is_call, &second.feedback);
            let first_message = expected[next.key][0].clone();
            expected[next.key] = next.next;
            if api == Api::Ollama {
                expected[next.key][0] = first_message;
            }
            assert_eq!(*conversation.request(), expected, "{api:?}");

            assert_eq!(conversation.submit(&good).attempts().len(), 2);
            let last = conversation.reject("", "still wrong");
            assert_eq!((last.name(), last.attempts().len()), ("failed", 2));
            assert_eq!(conversation.submit(&good).name(), "failed");
        }
    }
}

#[test]
fn a_rejection_has_a_path_and_the_value_there() {
    let rejected = |options, pointer| {
        let mut gate = Gate::with_options(&Contract::<Bill>::new(), options);
        assert_eq!(gate.submit(r#"Here: {"items": [30, 41], "total": 71}"#).name(), "valid");
        retry(gate.reject(pointer, "sold\nout"))
    };
    let found = rejected(GateOptions::new(), "/items/1");
    let violation = &found.error.violations[0];
    assert_eq!((&*violation.path, &*violation.received), ("$.items[1]", "41"));
    assert_eq!(violation.issue_type, IssueType::InvariantViolation);
    assert!(found.feedback.contains(r"- $.items[1]: sold\nout"), "{}", found.feedback);

    let withheld = rejected(GateOptions::new().withhold_output(true), "/items/1");
    assert!(withheld.feedback.contains("sold") && !format!("{withheld:?}").contains("41"));
    assert!(rejected(GateOptions::new(), "items").feedback.contains(r#"$: at "items": sold"#));
}

#[test]
fn only_a_valid_reply_can_be_rejected() {
    let mut gate = Gate::new(&Contract::<Bill>::new());
    assert_eq!(gate.reject("", "no").name(), "failed");
    assert_eq!(gate.submit(WRONG).name(), "retry");
    assert_eq!(gate.reject("", "no").name(), "failed");
    assert_eq!(gate.submit(GOOD).attempts().len(), 2);
    gate.reset();
    assert_eq!(gate.reject("", "no").attempts().len(), 0);
}

fn message(content: &[Value], reason: &str) -> String {
    let usage = json!({"input_tokens": 10, "output_tokens": 1});
    json!({"type": "message", "content": content, "stop_reason": reason, "usage": usage})
        .to_string()
}

#[test]
fn a_paused_turn_is_sent_back_and_uses_no_attempt() {
    let api = Api::Anthropic;
    let search =
        |input| json!({"type": "server_tool_use", "id": "s", "name": "web_search", "input": input});
    let query = search(json!({"query": "tea"}));
    let result = json!({"type": "web_search_tool_result", "tool_use_id": "s", "content": []});
    let text = |text| json!({"type": "text", "text": text});
    let streamed_pause = events([
        json!({"type": "content_block_start", "index": 0, "content_block": search(json!({}))}),
        json!({"type": "content_block_delta", "index": 0, "delta": {"type": "input_json_delta", "partial_json": "{\"query\": \"tea\"}"}}),
        json!({"type": "message_delta", "delta": {"stop_reason": "pause_turn"}, "usage": {"input_tokens": 10, "output_tokens": 1}}),
    ]);
    let responses = [
        streamed_pause,
        message(&[result.clone(), query.clone()], "pause_turn").into(),
        message(&[result.clone(), text(WRONG)], "end_turn").into(),
        message(&[text(GOOD)], "end_turn").into(),
    ];
    let (outcome, sent) = run(ask(api, greeting(api)), &responses);
    assert_eq!((outcome.name(), outcome.attempts().len()), ("valid", 2));
    assert_eq!(outcome.usage().unwrap().input_tokens, 40);
    let user = &sent[0]["messages"][0];
    assert_eq!(sent[1]["messages"], json!([user, {"role": "assistant", "content": [query]}]));
    assert_eq!(
        sent[3]["messages"][1]["content"],
        json!([query, result, query, result, text(WRONG)])
    );
    assert_eq!(sent[3]["messages"].as_array().unwrap().len(), 3);

    let (outcome, sent) = run(ask(api, greeting(api)), &responses[1..2]);
    let Outcome::ProviderError(unanswered) = outcome else { panic!("{outcome:?}") };
    assert_eq!((&*unanswered.error.code, sent.len()), ("pause_turn", 21));
}

#[test]
fn a_rejection_counts_the_tokens_of_its_reply_once() {
    let api = Api::Anthropic;
    let good = message(&[json!({"type": "text", "text": GOOD})], "end_turn");
    let mut conversation = ask(api, greeting(api)).start().unwrap();
    let tokens = |outcome: Outcome<Bill>| outcome.usage().unwrap().input_tokens;
    assert_eq!(tokens(conversation.submit(&good)), 10);
    assert_eq!(tokens(conversation.reject("", "a")), 10);
    assert_eq!(tokens(conversation.reject("", "b")), 10);
    assert_eq!(tokens(conversation.submit(&good)), 20);
}

#[test]
fn a_turn_is_judged_as_a_whole_and_goes_back_as_a_whole() {
    let api = Api::Anthropic;
    let text = |text: &str| json!({"type": "text", "text": text});
    let call = json!({"type": "server_tool_use", "id": "s", "name": "web_search", "input": {}});
    let result = json!({"type": "web_search_tool_result", "tool_use_id": "s", "content": []});
    let after_a_pause = |rest: &[Value], reason| {
        let mut conversation = ask(api, greeting(api)).start().unwrap();
        let paused = conversation.submit(message(&[text(GOOD), call.clone()], "pause_turn"));
        assert_eq!(paused.usage().unwrap().input_tokens, 10);
        (conversation.submit(message(rest, reason)), conversation.request().clone())
    };
    let only_result = [result.clone()];
    assert_eq!(after_a_pause(&only_result, "end_turn").0.name(), "valid");

    let other = text("\nThe example was:\n{\"items\": [], \"total\": 0}");
    let (outcome, _) = after_a_pause(&[result.clone(), other], "end_turn");
    assert_eq!(retry(outcome).error.violations[0].keyword, "ambiguous");

    let (_, request) = after_a_pause(&only_result, "max_tokens");
    assert_eq!(request["messages"][1]["content"], json!([text(GOOD), call, result]));
}

#[test]
fn a_retry_has_no_call_of_a_server_tool_without_its_result() {
    let api = Api::Anthropic;
    let call = |id| json!({"type": "server_tool_use", "id": id, "name": "web_search", "input": {}});
    let result = json!({"type": "web_search_tool_result", "tool_use_id": "a", "content": []});
    let turns_after = |resumed: &[Value]| {
        let mut conversation = ask(api, greeting(api)).start().unwrap();
        retry(conversation.submit(message(&[call("a"), call("b")], "pause_turn")));
        let start = json!({"type": "message_start", "message": {"content": resumed}});
        conversation.push(events([start])).unwrap();
        retry(conversation.cancel());
        conversation.request()["messages"].as_array().unwrap().clone()
    };
    assert!(turns_after(&[]).iter().all(|turn| turn["role"] == "user"));
    let one_result = [result.clone()];
    assert_eq!(turns_after(&one_result)[1]["content"], json!([call("a"), result]));
}

#[test]
fn a_paused_text_continues_from_what_the_model_is_shown() {
    let api = Api::Anthropic;
    let turn = |text: &str, reason| message(&[json!({"type": "text", "text": text})], reason);
    let contract = Contract::<Vec<String>>::new();
    let mut conversation = contract.ask(api, greeting(api)).unwrap().start().unwrap();
    retry(conversation.submit(turn(r#"{"value":["green "#, "pause_turn")));
    assert_eq!(conversation.request()["messages"][1]["content"][0]["text"], r#"{"value":["green"#);
    let outcome = conversation.submit(turn(r#" tea"]}"#, "end_turn"));
    assert_eq!(outcome.into_result().unwrap(), ["green tea"]);
}

#[test]
fn text_after_streamed_arguments_gets_feedback_wherever_they_are_split() {
    let api = Api::OpenAiChat;
    let delta = |function: Value| {
        let call = json!({"index": 0, "function": function});
        json!({"choices": [{"delta": {"tool_calls": [call]}}]})
    };
    for tail in ["}", "]", r#","total":1}"#, r#""total":1}"#] {
        let arguments = format!("{GOOD}{tail}");
        for split in 0..arguments.len() {
            let (first, second) = arguments.split_at(split);
            let response = events([
                delta(json!({"name": "bill", "arguments": first})),
                delta(json!({"arguments": second})),
                json!({"choices": [{"finish_reason": "tool_calls"}]}),
            ]);
            let mut conversation = ask(api, greeting(api)).tool("bill").start().unwrap();
            let violations = retry(conversation.submit(response)).error.violations;
            assert_eq!(violations[0].issue_type, IssueType::InvalidJson, "{first} | {second}");
        }
    }
}
