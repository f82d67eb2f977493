//! The contract in the prompt, and the rules for tools.

use qv::{Api, Contract};
use serde_json::{Value, json};

use super::{APIS, GOOD, ask, ask_with_defaults, body, first_request, greeting, run};
use crate::gate::Bill;

fn prompt() -> String {
    Contract::<Bill>::new().prompt()
}

fn has_text(request: &Value, text: &str) -> bool {
    request.to_string().contains(json!(text).to_string().trim_matches('"'))
}

#[test]
fn the_contract_is_shown_by_default_only_where_a_server_may_hide_it() {
    for api in APIS {
        let is_shown = |ask| has_text(&first_request(ask), &prompt());
        let default = || ask_with_defaults(api, greeting(api));
        assert_eq!(is_shown(default()), matches!(api, Api::OpenAiChat | Api::Ollama));
        assert!(is_shown(default().show_contract(true)) && is_shown(default().prompted()));
        assert!(!is_shown(default().show_contract(false)));
    }
    let raw = json!({"prompt": "[INST] hi [/INST]", "raw": true});
    assert_eq!(first_request(ask_with_defaults(Api::Ollama, raw.clone()))["prompt"], raw["prompt"]);
}

/// In these requests, `+` ends the string that gets the prompt, and `{"+": part}` marks a new part.
fn requests_with_marks() -> Vec<(Api, Value)> {
    let user = |content: Value| json!({"role": "user", "content": content});
    let reply = json!({"role": "assistant", "content": "b"});
    let image = json!({"type": "image"});
    let part = json!({"+": {"type": "text", "text": "@"}});
    let bare_part = json!({"+": {"text": "@"}});
    let mut cases = Vec::new();
    for api in [Api::OpenAiChat, Api::Anthropic, Api::Ollama] {
        let turns = json!([user(json!("a")), reply, user(json!("c+")), reply]);
        cases.push((api, json!({"messages": turns})));
        cases.push((api, json!({"messages": [user(json!([image, part]))]})));
        let only_system = json!([{"role": "system", "content": "a"}, {"+": user(json!("@"))}]);
        cases.push((api, json!({"messages": only_system})));
    }
    let input_text = json!({"+": {"type": "input_text", "text": "@"}});
    let result = json!({"type": "function_call_output", "output": "d"});
    let gemini_result = json!({"role": "user", "parts": [{"functionResponse": {}}]});
    let bedrock_result = user(json!([{"toolResult": {"content": []}}]));
    cases.extend([
        (Api::Ollama, json!({"prompt": "a+"})),
        (Api::OpenAiChat, json!({"prompt": "a+"})),
        (Api::OpenAiResponses, json!({"input": "a+"})),
        (Api::OpenAiResponses, json!({"input": [user(json!("a+")), result]})),
        (Api::OpenAiResponses, json!({"input": [user(json!([image, input_text]))]})),
        (Api::Gemini, json!({"contents": [{"role": "user", "parts": [{"text": "a"}, bare_part]}, gemini_result]})),
        (Api::GeminiInteractions, json!({"input": "a+"})),
        (Api::GeminiInteractions, json!({"input": [image, part]})),
        (Api::GeminiInteractions, json!({"input": [{"type": "user_input", "content": [image, part]}, result]})),
        (Api::Bedrock, json!({"messages": [user(json!([{"text": "a"}, bare_part])), reply, bedrock_result]})),
    ]);
    cases
}

/// Replaces the marks with the prompt, or removes them if there is none.
fn fill_marks(value: &Value, prompt: Option<&str>) -> Value {
    match value {
        Value::String(text) if text == "@" => prompt.into(),
        Value::String(text) => {
            text.replace('+', &prompt.map_or(String::new(), |text| format!("\n\n{text}"))).into()
        }
        Value::Array(items) => {
            let kept = items.iter().filter(|item| prompt.is_some() || item.get("+").is_none());
            kept.map(|item| fill_marks(item.get("+").unwrap_or(item), prompt)).collect()
        }
        Value::Object(members) => {
            members.iter().map(|(key, inner)| (key.clone(), fill_marks(inner, prompt))).collect()
        }
        other => other.clone(),
    }
}

#[test]
fn the_prompt_joins_the_last_user_message_and_nothing_else_changes() {
    for (api, marked) in requests_with_marks() {
        let sent = first_request(ask(api, fill_marks(&marked, None)).prompted());
        assert_eq!(sent, fill_marks(&marked, Some(&prompt())), "{api:?}");
    }
}

#[test]
fn prompted_keeps_the_users_format_and_reads_the_plain_dialect() {
    let api = Api::OpenAiChat;
    let mut request = greeting(api);
    request["response_format"] = json!({"type": "json_object"});
    let list = || Contract::<Vec<u8>>::new().ask(api, request.clone()).unwrap();
    let (outcome, sent) = run(list().tool("submit").prompted(), &[body(api, "[1]")]);
    assert_eq!(sent[0]["response_format"], request["response_format"]);
    let qv::Outcome::Valid(accepted) = outcome else { panic!("{outcome:?}") };
    assert!(accepted.warnings.is_empty() && !has_text(&sent[0], "\"value\""));

    assert!(has_text(&first_request(list())["messages"], "under the key \"value\""));
}

#[test]
fn a_call_that_is_not_forced_is_asked_for() {
    let asks = |api, own: Value| {
        let mut request = greeting(api);
        request.as_object_mut().unwrap().extend(own.as_object().unwrap().clone());
        has_text(&first_request(ask(api, request).tool("submit")), "calling the tool `submit`")
    };
    for api in APIS {
        assert_eq!(asks(api, json!({})), api == Api::Ollama, "{api:?}");
    }
    let look = json!([{"type": "function", "function": {"name": "look"}}]);
    let gemini = |mode| json!({"tool_config": {"function_calling_config": {"mode": mode}}});
    for (api, own, is_asked) in [
        (Api::OpenAiChat, json!({"tool_choice": "auto"}), true),
        (Api::OpenAiChat, json!({"tool_choice": "required"}), false),
        (Api::OpenAiChat, json!({"tool_choice": "required", "tools": look}), true),
        (Api::Anthropic, json!({"thinking": {"type": "adaptive"}}), true),
        (Api::Anthropic, json!({"tool_choice": {"type": "tool", "name": "submit"}}), false),
        (Api::Gemini, gemini("AUTO"), true),
        (Api::Gemini, gemini("ANY"), false),
        (Api::Bedrock, json!({"toolConfig": {"toolChoice": {"auto": {}}}}), true),
    ] {
        assert_eq!(asks(api, own.clone()), is_asked, "{own}");
    }
    let among_others = first_request(ask(Api::OpenAiChat, json!({"tools": look})).tool("submit"));
    assert_eq!(among_others["tool_choice"]["function"]["name"], "submit");
}

#[test]
fn the_users_strict_wins() {
    let own = json!({"name": "submit", "strict": false});
    for (api, request, pointer) in [
        (Api::OpenAiChat, json!({"tools": [{"function": own}]}), "/tools/0/function"),
        (Api::OpenAiResponses, json!({"tools": [own]}), "/tools/0"),
        (Api::Anthropic, json!({"tools": [own]}), "/tools/0"),
        (
            Api::Bedrock,
            json!({"toolConfig": {"tools": [{"toolSpec": own}]}}),
            "/toolConfig/tools/0/toolSpec",
        ),
    ] {
        let fragment = Contract::<Bill>::new().non_strict_tool_request(api, "submit").unwrap();
        let mut expected = fragment.pointer(pointer).unwrap().clone();
        expected["strict"] = false.into();
        assert_eq!(
            first_request(ask(api, request).tool("submit")).pointer(pointer),
            Some(&expected)
        );
    }
}

#[test]
fn a_prompted_request_does_not_force_a_call() {
    let both = json!([{"name": "look"}, {"name": "submit"}]);
    let groups = json!([{"googleSearch": {}}, {"functionDeclarations": [{"name": "submit"}]}]);
    for (api, request, left) in [
        (
            Api::OpenAiResponses,
            json!({"tools": [both[1]], "tool_choice": "auto", "parallel_tool_calls": false}),
            json!({}),
        ),
        (
            Api::OpenAiResponses,
            json!({"tools": both, "tool_choice": "required"}),
            json!({"tools": [both[0]], "tool_choice": "none"}),
        ),
        (
            Api::Anthropic,
            json!({"tools": both, "tool_choice": {"type": "auto"}}),
            json!({"tools": [both[0]], "tool_choice": {"type": "auto"}}),
        ),
        (
            Api::OpenAiResponses,
            json!({"tools": both, "tool_choice": {"mode": "auto", "tools": both}}),
            json!({"tools": [both[0]], "tool_choice": "none"}),
        ),
        (
            Api::Gemini,
            json!({"tools": {"functionDeclarations": [both[1]], "googleSearch": {}}}),
            json!({"tools": [groups[0]]}),
        ),
        (
            Api::Gemini,
            json!({"tools": groups, "toolConfig": {"functionCallingConfig": {"mode": "ANY"}}}),
            json!({"tools": [groups[0]], "toolConfig": {"functionCallingConfig": {"mode": "NONE"}}}),
        ),
        (
            Api::Bedrock,
            json!({"toolConfig": {"tools": [{"toolSpec": both[1]}], "toolChoice": {"any": {}}}}),
            json!({}),
        ),
    ] {
        let (outcome, mut sent) =
            run(ask(api, request).tool("submit").prompted(), &[body(api, GOOD)]);
        assert_eq!(outcome.name(), "valid");
        let is_turns = |key: &str| ["input", "messages", "contents"].contains(&key);
        sent[0].as_object_mut().unwrap().retain(|key, _| !is_turns(key));
        assert_eq!(sent[0], left, "{api:?}");
    }
}

#[test]
fn prompted_chooses_the_same_variant_as_the_schema_would() {
    #[derive(Debug, qv::Verified)]
    #[serde(untagged)]
    enum Delete {
        Some { table: String, ids: Vec<u8> },
        All { table: String },
    }
    let api = Api::OpenAiChat;
    let ask = Contract::<Delete>::new().ask(api, greeting(api)).unwrap().prompted();
    let outcome = ask.start().unwrap().submit(body(api, r#"{"table": "users", "ids": ["x"]}"#));
    assert!(crate::gate::retry(outcome).feedback.contains("$.ids[0]"));
}
