//! Scripted servers that refuse or ignore what real ones do.

use std::convert::Infallible;

use qv::{Api, Ask, GateOptions, IssueType, Outcome};
use serde_json::{Value, json};

use super::turns::script;
use super::{APIS, GOOD, WRONG, ask_with_defaults, body, greeting, run};
use crate::gate::Bill;

const RULE: &str = "total == sum(items)";

/// Sends to a server that is a function of the request. Returns the outcome and the requests.
fn serve(ask: Ask<Bill>, server: impl Fn(&Value) -> Value) -> (Outcome<Bill>, Vec<Value>) {
    let mut sent = Vec::new();
    let Ok(outcome) = ask.send(|request| {
        assert!(sent.len() < 4, "too many requests: {request}");
        let response = server(&request).to_string();
        sent.push(request);
        Ok::<_, Infallible>(response)
    });
    (outcome, sent)
}

fn has_key(value: &Value, key: &str) -> bool {
    value.to_string().contains(&format!("\"{key}\":"))
}

/// A model that keeps the rule only if its messages state it. It calls the tool only if `calls`.
fn model(api: Api, request: &Value, calls: bool) -> Value {
    let turns = &request[script(api, "", false, "").key];
    let output = if turns.to_string().contains(RULE) { GOOD } else { WRONG };
    script(api, output, calls, "").body
}

fn default_ask(api: Api, with_tool: bool) -> Ask<Bill> {
    let ask = ask_with_defaults(api, greeting(api));
    if with_tool { ask.tool("submit") } else { ask }
}

#[test]
fn a_server_that_uses_the_schema_only_as_a_grammar_is_right_at_once() {
    for api in [Api::OpenAiChat, Api::Ollama] {
        let (outcome, sent) = serve(default_ask(api, false), |request| model(api, request, false));
        assert_eq!((outcome.name(), sent.len()), ("valid", 1), "{api:?}");
    }
}

#[test]
fn a_local_server_gets_a_tool_choice_that_it_understands() {
    // LM Studio refuses a choice by name, and llama.cpp ignores it.
    let api = Api::OpenAiChat;
    let (outcome, sent) = serve(default_ask(api, true), |request| {
        model(api, request, request["tool_choice"] == "required")
    });
    assert_eq!((outcome.name(), sent.len()), ("valid", 1));

    // Ollama cannot force a call, so its model needs to be asked.
    let api = Api::Ollama;
    let (outcome, sent) = serve(default_ask(api, true), |request| {
        model(api, request, request["messages"].to_string().contains("`submit`"))
    });
    assert_eq!((outcome.name(), sent.len()), ("valid", 1));
}

#[test]
fn a_server_that_refuses_the_schema_or_the_tool_is_asked_in_the_prompt() {
    let error =
        |message: &str| json!({"error": {"type": "invalid_request_error", "message": message}});
    let bare = |message: &str| json!({"message": message});
    let google = |message: &str| json!({"error": {"code": 400, "status": "INVALID_ARGUMENT", "message": message}});
    let in_param = json!({"error": {"message": "Unsupported parameter.", "param": "text.format"}});
    let forwarded = json!({"error": {"code": 400, "message": "Provider returned error", "metadata": {"raw": "json_schema is not supported"}}});
    // Each row has the API, whether a tool is used, the key that the server refuses, and its error.
    let rows = [
        (
            Api::OpenAiChat,
            false,
            "json_schema",
            error("This response_format type is unavailable now"),
        ),
        (
            Api::OpenAiChat,
            false,
            "json_schema",
            error("Failed to initialize samplers: failed to parse grammar"),
        ),
        (Api::OpenAiChat, false, "json_schema", forwarded),
        (
            Api::OpenAiChat,
            false,
            "json_schema",
            json!({"object": "error", "message": {"detail": [{"loc": ["body", "response_format"]}]}}),
        ),
        (
            Api::OpenAiChat,
            true,
            "tool_choice",
            error("Thinking mode does not support this tool_choice"),
        ),
        (Api::OpenAiResponses, false, "format", in_param),
        (Api::OpenAiResponses, true, "strict", error("Invalid schema for function 'submit'")),
        (Api::Anthropic, false, "output_config", error("Schema is too complex for compilation.")),
        (
            Api::Anthropic,
            true,
            "tool_choice",
            error("tool_choice: type \"tool\" is not supported for this model."),
        ),
        (
            Api::Gemini,
            false,
            "responseJsonSchema",
            google("JSON mode is not enabled for this model"),
        ),
        (
            Api::Gemini,
            true,
            "functionDeclarations",
            google("Function calling is not enabled for this model"),
        ),
        (
            Api::GeminiInteractions,
            false,
            "response_format",
            google("The specified schema has too many states"),
        ),
        (Api::GeminiInteractions, true, "tools", google("Unknown name \"tool_choice\"")),
        (Api::Ollama, false, "format", json!({"error": "invalid JSON schema in format"})),
        (Api::Ollama, true, "tools", json!({"error": "gemma3:1b does not support tools"})),
        (
            Api::Bedrock,
            false,
            "outputConfig",
            bare("This model doesn't support the outputConfig field."),
        ),
        (Api::Bedrock, true, "strict", bare("This model doesn't support the strict field.")),
        (
            Api::Bedrock,
            true,
            "toolChoice",
            bare("This model doesn't support the toolConfig.toolChoice.tool field."),
        ),
    ];
    for (api, with_tool, refused_key, error) in rows {
        let server = |request: &Value| {
            if has_key(request, refused_key) { error.clone() } else { model(api, request, false) }
        };
        // The fallback uses no attempt, so it works without any retry.
        let ask = default_ask(api, with_tool).options(GateOptions::new().retries(0));
        let (outcome, sent) = serve(ask, server);
        let Outcome::Valid(accepted) = outcome else { panic!("{error}: {outcome:?}") };
        assert_eq!((sent.len(), accepted.attempts.len()), (2, 1), "{error}");
        assert_eq!(sent[1], serve(default_ask(api, with_tool).prompted(), server).1[0]);

        let warning = &accepted.warnings[0];
        let qv::Stop::Error(cause) = api.read(error.to_string()).stop else { panic!("{error}") };
        assert_eq!(warning.issue_type, IssueType::PromptFallback);
        assert!(
            warning.message.contains(&cause.message) && warning.message.contains(".prompted()")
        );

        // There is only one fallback, and none from a request that was prompted already.
        let (outcome, sent) = serve(default_ask(api, with_tool), |_| error.clone());
        assert_eq!((outcome.name(), sent.len()), ("provider_error", 2));
        assert_eq!(serve(default_ask(api, with_tool).prompted(), |_| error.clone()).1.len(), 1);
    }
}

#[test]
fn an_error_in_plain_text_counts_but_a_web_page_does_not() {
    let api = Api::OpenAiChat;
    for (error, expected) in [
        ("Failed to deserialize the JSON body into the target type: response_format: no", "valid"),
        (r#"<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN">"#, "provider_error"),
        (r#"{"error": {"message": "Bad schema, or too many requ"#, "provider_error"),
    ] {
        let (outcome, _) = run(default_ask(api, false), &[error.to_owned(), body(api, GOOD)]);
        assert_eq!(outcome.name(), expected, "{error}");
    }
}

#[test]
fn any_other_error_is_posted_once() {
    let errors = [
        json!({"code": "invalid_api_key", "message": "Incorrect API key provided"}),
        json!({"type": "permission_error", "message": "Access to this tool is restricted"}),
        json!({"code": 429, "message": "Too many schema compilations"}),
        json!({"message": "Rate limit reached for tools"}),
        json!({"code": "context_length_exceeded", "message": "Reduce the messages or tools."}),
        json!({"message": "model \"acme/tool_7b\" not found"}),
        json!({"message": "The model `llama3-groq-tool-use` does not exist"}),
        json!({"message": "Restricted in your region. See https://a.example/docs/tools/schema"}),
        json!({"message": "temperature must be at most 1"}),
    ];
    for api in APIS {
        for error in &errors {
            for with_tool in [false, true] {
                let mut request = greeting(api);
                request["model"] = "acme/tool_7b".into();
                let ask = ask_with_defaults(api, request);
                let ask = if with_tool { ask.tool("submit") } else { ask };
                let (outcome, sent) = serve(ask, |_| json!({"error": error}));
                assert_eq!((outcome.name(), sent.len()), ("provider_error", 1), "{error}");
            }
        }
        // Here qv added no tool, so the error is about the user's own.
        let about_tools = json!({"error": {"message": "tools.0.name: Field required"}});
        assert_eq!(serve(default_ask(api, false), |_| about_tools.clone()).1.len(), 1);
    }
}

#[test]
fn a_fallback_after_a_retry_keeps_the_feedback_and_the_attempt() {
    let api = Api::OpenAiChat;
    let responses = [
        script(api, WRONG, true, "").body.to_string(),
        json!({"error": {"message": "This model does not support the tool role"}}).to_string(),
        body(api, WRONG),
    ];
    let (outcome, sent) = run(default_ask(api, true), &responses);
    let Outcome::Failed(error) = outcome else { panic!("{outcome:?}") };
    assert_eq!((sent.len(), error.attempts.len()), (3, 2));
    assert_eq!(error.violations.last().unwrap().issue_type, IssueType::PromptFallback);
    let [only] = &sent[2]["messages"].as_array().unwrap()[..] else { panic!("{}", sent[2]) };
    let text = only["content"].as_str().unwrap();
    assert!(text.contains(WRONG) && text.contains("$.total") && !text.contains("tool"), "{text}");
}

#[test]
fn bedrock_never_gets_text_beside_a_tool_result() {
    let api = Api::Bedrock;
    let unasked_calls = script(api, GOOD, true, "").body.to_string();
    let ask = default_ask(api, false).options(GateOptions::new().retries(2));
    let (outcome, sent) = run(ask, &[unasked_calls, body(api, ""), body(api, GOOD)]);
    assert_eq!(outcome.name(), "valid");
    let last = sent[2]["messages"].as_array().unwrap().last().unwrap();
    assert!(
        last["content"].as_array().unwrap().iter().all(|block| block["toolResult"].is_object())
    );
    assert_eq!(last.to_string().matches("Reply again").count(), 2, "{last}");
}
