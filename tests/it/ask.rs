//! `Contract::ask`: its requests, its retries and its outcomes.

mod conversation;
mod prompts;
mod servers;
mod shapes;
mod streams;
pub mod turns;

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use qv::{Api, Ask, Contract, Gate, GateOptions, Outcome, OutcomeError, Verified};
use serde_json::{Value, json};

use self::turns::{Script, events, script};
use crate::gate::Bill;

const GOOD: &str = r#"{"items":[3,4],"total":7}"#;
const WRONG: &str = r#"{"items":[3,4],"total":8}"#;
pub const APIS: [Api; 7] = [
    Api::OpenAiChat,
    Api::OpenAiResponses,
    Api::Anthropic,
    Api::Gemini,
    Api::GeminiInteractions,
    Api::Ollama,
    Api::Bedrock,
];

fn ask_with_defaults(api: Api, request: Value) -> Ask<Bill> {
    Contract::new().ask(api, request).unwrap()
}

/// Asks without the contract in the prompt, so that the user's turns stay as they are.
fn ask(api: Api, request: Value) -> Ask<Bill> {
    ask_with_defaults(api, request).show_contract(false)
}

/// Returns a request of an API with the one user message "hi".
fn greeting(api: Api) -> Value {
    script(api, "", false, "").request
}

/// The outcome and the requests. The last response repeats.
fn run<T>(ask: Ask<T>, responses: &[impl AsRef<[u8]>]) -> (Outcome<T>, Vec<Value>) {
    let mut sent = Vec::new();
    let Ok(outcome) = ask.send(|body| {
        sent.push(body);
        Ok::<_, Infallible>(&responses[sent.len().min(responses.len()) - 1])
    });
    (outcome, sent)
}

fn body(api: Api, output: &str) -> String {
    script(api, output, false, "").body.to_string()
}

fn first_request<T: std::fmt::Debug>(ask: Ask<T>) -> Value {
    ask.send(Err::<&str, _>).unwrap_err()
}

#[test]
fn every_api_retries_with_the_turn_and_the_feedback() {
    for (api, is_call) in APIS.into_iter().flat_map(|api| [(api, false), (api, true)]) {
        let options = if is_call { GateOptions::new().tool("submit") } else { GateOptions::new() };
        let wrong = api.read(script(api, WRONG, is_call, "").body.to_string());
        let Outcome::Retry(retry) =
            Gate::with_options(&Contract::<Bill>::new(), options).submit(wrong)
        else {
            panic!("{api:?}")
        };
        let Script { request, key, body, stream, next } =
            script(api, WRONG, is_call, &retry.feedback);
        let good = script(api, GOOD, is_call, "");
        for responses in
            [[body, good.body].map(|body| body.to_string().into_bytes()), [stream, good.stream]]
        {
            let plain = ask(api, request.clone());
            let (outcome, sent) =
                run(if is_call { plain.tool("submit") } else { plain }, &responses);
            assert_eq!(
                (outcome.name(), outcome.attempts().len()),
                ("valid", 2),
                "{api:?} {outcome:?}"
            );
            let mut expected = sent[0].clone();
            expected[key] = next.clone();
            if api == Api::Ollama {
                // Ollama cannot force a call, so its first message may ask for one.
                expected[key][0] = sent[0][key][0].clone();
            }
            assert_eq!(sent[1], expected, "{api:?}, as a call: {is_call}");
        }
    }
}

#[test]
fn the_first_request_is_the_users_with_the_fragment() {
    let contract = Contract::<Bill>::new();
    let choices = [
        ("/tool_choice", json!("required")),
        ("/tool_choice", json!({"type": "function", "name": "submit"})),
        ("/tool_choice", json!({"type": "tool", "name": "submit"})),
        (
            "/toolConfig/functionCallingConfig",
            json!({"mode": "ANY", "allowedFunctionNames": ["submit"]}),
        ),
        (
            "/generation_config/tool_choice/allowed_tools",
            json!({"mode": "any", "tools": ["submit"]}),
        ),
        ("/tool_choice", Value::Null),
        ("/toolConfig/toolChoice", json!({"tool": {"name": "submit"}})),
    ];
    for (api, (place, choice)) in APIS.into_iter().zip(choices) {
        let mut expected = contract.output_request(api).unwrap();
        expected["model"] = "m".into();
        assert_eq!(first_request(ask(api, json!({"model": "m"}))), expected);

        let sent = first_request(ask(api, json!({})).tool("submit").options(GateOptions::new()));
        assert_eq!(sent.pointer(place).unwrap_or_default(), &choice, "{api:?}");
        let tools = if api == Api::Bedrock { "/toolConfig/tools" } else { "/tools" };
        assert_eq!(
            sent.pointer(tools),
            contract.tool_request(api, "submit").unwrap().pointer(tools)
        );
        assert_eq!(
            sent,
            first_request(ask(api, json!({})).options(GateOptions::new().tool("submit")))
        );
    }
}

#[test]
fn the_users_keys_stay_and_a_format_is_replaced() {
    let old = json!({"properties": {"stale": {}}});
    for (api, request, kept) in [
        (
            Api::Gemini,
            json!({"generationConfig": {"temperature": 1, "responseSchema": old}}),
            "/generationConfig/temperature",
        ),
        (
            Api::Gemini,
            json!({"generation_config": {"seed": 1, "response_json_schema": old}}),
            "/generation_config/seed",
        ),
        (
            Api::Anthropic,
            json!({"output_config": {"effort": 1, "format": {"schema": old}}}),
            "/output_config/effort",
        ),
        (
            Api::OpenAiResponses,
            json!({"text": {"verbosity": 1, "format": {"schema": old}}}),
            "/text/verbosity",
        ),
    ] {
        let sent = first_request(ask(api, request));
        assert_eq!(sent.pointer(kept), Some(&json!(1)));
        assert_eq!(sent.as_object().unwrap().len(), 1, "{sent}");
        assert!(
            sent.to_string().contains("total") && !sent.to_string().contains("stale"),
            "{sent}"
        );
    }
}

#[test]
fn the_users_tools_and_choice_stay() {
    let own = json!([{"name": "look"}, {"name": "submit", "stale": true}]);
    let request = json!({"tools": [{"googleSearch": {}}, {"functionDeclarations": own}]});
    let gemini = first_request(ask(Api::Gemini, request).tool("submit"));
    let request = json!({"tools": own, "tool_choice": {"type": "auto"}});
    let anthropic = first_request(ask(Api::Anthropic, request).tool("submit"));
    for tools in [&gemini["tools"][1]["functionDeclarations"], &anthropic["tools"]] {
        assert_eq!(
            json!([tools[0], tools[1]["name"], tools[1]["stale"], tools[2]]),
            json!([own[0], "submit", null, null])
        );
    }
    assert_eq!(anthropic["tool_choice"], json!({"type": "auto"}));

    let thinking = json!({"thinking": {"type": "adaptive"}});
    assert!(first_request(ask(Api::Anthropic, thinking).tool("submit"))["tool_choice"].is_null());
}

#[test]
fn options_keep_the_dialect() {
    let ask = Contract::<Vec<u8>>::new().ask(Api::Anthropic, json!({})).unwrap();
    let responses =
        [r#"{"value":[300]}"#, "no", r#"{"value":[3]}"#].map(|text| body(Api::Anthropic, text));
    let (outcome, sent) = run(ask.options(GateOptions::new().retries(2)), &responses);
    assert_eq!(outcome.into_result().unwrap(), [3]);
    assert_eq!(sent[2]["messages"].as_array().unwrap().len(), 4);
}

#[test]
fn what_cannot_be_sent_is_a_clear_error() {
    fn cause<T>(ask: Ask<T>) -> String {
        let (outcome, sent) = run(ask, &[""]);
        let Outcome::ProviderError(unanswered) = outcome else { panic!() };
        assert_eq!((&*unanswered.error.code, sent.len()), ("unsendable_request", 0));
        unanswered.error.message
    }
    let api = Api::OpenAiChat;
    let error = Contract::<Bill>::new().ask(api, json!("hi")).unwrap_err();
    assert!(error.to_string().contains("not a JSON object"));
    assert!(cause(ask(api, json!({})).tool("a b")).contains("`a b`"));
    assert!(cause(ask(Api::Ollama, json!({"prompt": "hi"})).tool("a")).contains("/api/chat"));
    assert!(ask(api, json!({})).tool("a b").start().is_err());
}

#[test]
fn what_an_api_cannot_express_goes_into_the_prompt_at_once() {
    #[derive(Debug, Verified)]
    struct Counts {
        #[serde(rename = "a b")]
        counts: BTreeMap<String, u8>,
    }
    const REPLY: &str = r#"{"a b":{"a":1}}"#;
    fn assert_prompted<T: std::fmt::Debug>(ask: Ask<T>, response: String, cause: &str) {
        let (outcome, sent) = run(ask, &[response]);
        let Outcome::Valid(accepted) = outcome else { panic!("{outcome:?}") };
        let warning = &accepted.warnings[0].message;
        assert!(warning.contains(cause) && warning.contains(".prompted()"), "{warning}");
        assert_eq!((sent.len(), sent[0].as_object().unwrap().len()), (1, 1), "{sent:?}");
    }
    let counts = |api| Contract::<Counts>::new().ask(api, greeting(api)).unwrap();
    let api = Api::OpenAiChat;
    assert_prompted(counts(api), body(api, REPLY), "map");
    let own_strict =
        json!({"messages": [], "tools": [{"function": {"name": "submit", "strict": true}}]});
    let strict = Contract::<Counts>::new().ask(api, own_strict).unwrap().tool("submit");
    assert_prompted(strict, body(api, REPLY), "map");
    let response = script(api, REPLY, true, "").body.to_string();
    assert_eq!(
        run(counts(api).tool("submit"), &[response]).0.into_result().unwrap().counts["a"],
        1
    );

    let api = Api::Anthropic;
    assert_prompted(counts(api).tool("submit"), body(api, REPLY), "refuses this name");
    let api = Api::Ollama;
    let list = Contract::<Vec<u8>>::new().ask(api, greeting(api)).unwrap();
    assert_prompted(list.tool("submit"), body(api, "[1]"), "are an object");
}

#[test]
fn errors_and_refusals_are_not_retried() {
    for api in APIS {
        let (outcome, sent) =
            run(ask(api, json!({})), &[r#"{"error":{"code":"busy","message":"later"}}"#]);
        let error = outcome.into_result().unwrap_err();
        assert!(matches!(error, OutcomeError::ProviderError(_)));
        assert_eq!((&*error.to_string(), sent.len()), ("later (busy)", 1));

        let (outcome, sent) = run(ask(api, json!({})), &[body(api, WRONG)]);
        assert!(
            matches!(outcome.into_result(), Err(OutcomeError::Failed(error)) if !error.retryable)
        );
        assert_eq!(sent.len(), 2);

        let mut blocked = body(api, WRONG);
        for reason in ["\"stop\"", "\"STOP\"", "\"end_turn\"", "\"completed\""] {
            blocked = blocked.replace(reason, "\"content_filter\"");
        }
        let (outcome, sent) = run(ask(api, json!({})), &[blocked]);
        assert!(matches!(outcome.into_result(), Err(OutcomeError::Refused(_))), "{api:?}");
        assert_eq!(sent.len(), 1);
    }
    let retry = Gate::new(&Contract::<Bill>::new()).submit(WRONG).into_result().unwrap_err();
    assert!(matches!(&retry, OutcomeError::Failed(error) if error.retryable));
    let _: Box<dyn std::error::Error + Send + Sync> = retry.into();
}

#[test]
fn malformed_output_is_an_attempt() {
    let groq = |code: &str, output: &str| json!({"error": {"code": code, "message": "secret", "failed_generation": output}});
    for (api, report, told) in [
        (Api::OpenAiChat, groq("json_validate_failed", WRONG), "total == sum(items)"),
        (Api::OpenAiChat, groq("json_validate_failed", GOOD), "json_validate_failed"),
        (Api::OpenAiChat, groq("tool_use_failed", "<function=submit>"), "<function=submit>"),
        (
            Api::Gemini,
            json!({"candidates": [{"finishReason": "MALFORMED_FUNCTION_CALL"}]}),
            "MALFORMED_FUNCTION_CALL",
        ),
        (Api::Bedrock, json!({"stopReason": "malformed_model_output"}), "malformed_model_output"),
        (
            Api::Bedrock,
            json!({"message": "Model produced invalid sequence as part of ToolUse."}),
            "invalid sequence",
        ),
        (Api::Ollama, json!({"error": "error parsing tool call: raw='secret'"}), "error parsing"),
        (
            Api::GeminiInteractions,
            json!({"error": {"code": "malformed_tool_call", "message": "secret"}}),
            "malformed_tool_call",
        ),
    ] {
        let (outcome, sent) = run(ask(api, json!({})), &[report.to_string(), body(api, GOOD)]);
        assert_eq!((outcome.name(), outcome.attempts().len()), ("valid", 2));
        assert!(sent[1].to_string().contains(told), "{}", sent[1]);

        let withheld =
            ask(api, json!({})).tool("submit").options(GateOptions::new().withhold_output(true));
        let (outcome, sent) = run(withheld, &[report.to_string()]);
        assert_eq!((outcome.name(), sent.len()), ("failed", 2));
        assert!(!format!("{outcome:?}").contains("secret"));
    }
}

#[test]
fn a_turn_of_reasoning_alone_is_not_sent_back() {
    for api in APIS {
        let Script { request, key, body, stream, .. } = script(api, "", false, "");
        for response in [body.to_string().into_bytes(), stream] {
            let (_, sent) = run(ask(api, request.clone()), &[response]);
            let turns = sent[1][key].to_string();
            assert!(turns.contains("hi") && turns.contains("Reply again"), "{turns}");
            assert!(
                ["assistant", "model", "hmm"].iter().all(|word| !turns.contains(word)),
                "{turns}"
            );
        }
    }
}

#[test]
fn a_cut_call_goes_back_with_arguments_that_parse() {
    let chunk = json!({"choices": [{"delta": {"tool_calls": [{"index": 0, "function": {"name": "submit", "arguments": "{\"it"}}]}}]});
    let (_, sent) = run(ask(Api::OpenAiChat, json!({})).tool("submit"), &[events([chunk])]);
    let [turn, result] = [0, 1].map(|index| &sent[1]["messages"][index]);
    assert_eq!(turn["tool_calls"][0]["function"]["arguments"], "{}");
    assert!(result["tool_call_id"].is_string());
    assert_eq!(turn["tool_calls"][0]["id"], result["tool_call_id"]);
}

#[test]
fn a_call_that_was_not_asked_for_is_answered_before_the_feedback() {
    let response = script(Api::Anthropic, GOOD, true, "").body.to_string();
    let (_, sent) = run(ask(Api::Anthropic, json!({})), &[response]);
    let blocks = sent[1]["messages"][1]["content"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(blocks.iter().map(|block| &block["type"])),
        ["tool_result", "tool_result", "text"]
    );
}

#[test]
fn ollama_generate_continues_its_prompt() {
    let responses = [WRONG, GOOD].map(|text| json!({"response": text, "done": true}).to_string());
    let (outcome, sent) = run(ask(Api::Ollama, json!({"prompt": "hi"})), &responses);
    assert_eq!(outcome.name(), "valid");
    assert!(
        sent[1]["prompt"]
            .as_str()
            .unwrap()
            .starts_with(&format!("hi\n\nYou replied:\n{WRONG}\n\nYour reply"))
    );
    assert!(sent[1]["messages"].is_null());
}

#[test]
fn responses_sends_only_what_the_server_can_take() {
    let api = Api::OpenAiResponses;
    let (_, sent) = run(ask(api, json!({"input": "hi", "conversation": "c"})), &[body(api, WRONG)]);
    assert_eq!(sent[1]["input"].as_array().unwrap().len(), 1);

    let response = body(api, WRONG).replace("encrypted_content", "other");
    let (_, sent) = run(ask(api, json!({"input": "hi", "store": false})), &[response]);
    assert_eq!(sent[1]["input"][1]["type"], "message");
}

#[test]
fn the_future_is_send() {
    fn finish<F: Future + Send>(future: F) -> Poll<F::Output> {
        pin!(future).poll(&mut Context::from_waker(Waker::noop()))
    }
    for (last, expected) in [(Ok(body(Api::Gemini, GOOD)), Ok("valid")), (Err("down"), Err("down"))]
    {
        let mut responses = [Ok(body(Api::Gemini, WRONG)), last].into_iter();
        let future = ask(Api::Gemini, json!({}))
            .send_async(|_| std::future::ready(responses.next().unwrap()));
        assert_eq!(finish(future).map_ok(|outcome| outcome.name()), Poll::Ready(expected));
    }
}
