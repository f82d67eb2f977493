//! Token usage, from responses and in outcomes.

use qv::{Api, Contract, Gate, GateOptions, Merge, Reply, Usage};
use serde_json::{Value, json};

use crate::ask::turns::events;
use crate::support::{corpus, parse, read};

/// Returns the input, output, cached and reasoning tokens.
pub fn counts(usage: Option<Usage>) -> Option<[u64; 4]> {
    let Usage { input_tokens, output_tokens, cached_tokens, reasoning_tokens, .. } = usage?;
    Some([input_tokens, output_tokens, cached_tokens, reasoning_tokens])
}

/// Each response reports 100 tokens of input, of which 30 were cached, and 20 tokens of output, of
/// which 5 were reasoning.
#[test]
fn every_provider_gives_the_same_meaning() {
    let chat = json!({
        "prompt_tokens": 100, "prompt_tokens_details": {"cached_tokens": 30},
        "completion_tokens": 20, "completion_tokens_details": {"reasoning_tokens": 5},
        "total_tokens": 120,
    });
    let reasoning_only_in_total = json!({
        "prompt_tokens": 100, "num_cached_tokens": 30, "completion_tokens": 15, "total_tokens": 120,
    });
    let response = json!({"object": "response", "status": "completed", "usage": {
        "input_tokens": 100, "input_tokens_details": {"cached_tokens": 30},
        "output_tokens": 20, "output_tokens_details": {"reasoning_tokens": 5},
    }});
    let anthropic_start = json!({"type": "message_start", "message": {"usage": {
        "input_tokens": 60, "cache_read_input_tokens": 30, "cache_creation_input_tokens": 10,
        "output_tokens": 1,
    }}});
    let anthropic_end = json!({"type": "message_delta", "usage": {
        "cache_read_input_tokens": null, "output_tokens": 20,
        "output_tokens_details": {"thinking_tokens": 5},
    }});
    let compacted = json!({"type": "message", "usage": {
        "input_tokens": 10, "cache_read_input_tokens": 30, "output_tokens": 12,
        "output_tokens_details": {"thinking_tokens": 5},
        "iterations": [
            {"type": "compaction", "input_tokens": 60, "output_tokens": 8},
            {"type": "message", "input_tokens": 10, "output_tokens": 12},
        ],
    }});
    let gemini = json!({"usageMetadata": {
        "promptTokenCount": 90, "toolUsePromptTokenCount": 10, "cachedContentTokenCount": 30,
        "candidatesTokenCount": 15, "thoughtsTokenCount": 5,
    }});
    let interaction = json!({"object": "interaction", "usage": {
        "total_input_tokens": 90, "total_tool_use_tokens": 10, "total_cached_tokens": 30,
        "total_output_tokens": 15, "total_thought_tokens": 5,
    }});
    let body = |body: Value| body.to_string().into_bytes();
    for (api, response) in [
        (Api::OpenAiChat, body(json!({"choices": [], "usage": chat}))),
        (Api::OpenAiChat, body(json!({"choices": [], "usage": reasoning_only_in_total}))),
        (Api::OpenAiChat, events([json!({"usage": chat}), json!({"choices": [], "usage": null})])),
        (Api::OpenAiChat, events([json!({"choices": [], "x_groq": {"usage": chat}})])),
        (
            Api::OpenAiResponses,
            events([json!({"type": "response.completed", "response": response})]),
        ),
        (Api::OpenAiResponses, body(response)),
        (Api::Anthropic, events([anthropic_start, anthropic_end])),
        (Api::Anthropic, body(compacted)),
        (
            Api::Gemini,
            events([json!({"usageMetadata": {"promptTokenCount": 200}}), gemini.clone()]),
        ),
        (Api::Gemini, body(gemini)),
        (
            Api::GeminiInteractions,
            events([json!({"event_type": "interaction.completed", "interaction": interaction})]),
        ),
        (Api::GeminiInteractions, body(interaction)),
    ] {
        let text = String::from_utf8_lossy(&response);
        assert_eq!(counts(api.read(&response).usage), Some([100, 20, 30, 5]), "{text}");
    }
}

#[test]
fn bedrock_counts_its_cache_apart() {
    let usage = json!({
        "inputTokens": 60, "cacheReadInputTokens": 30, "cacheWriteInputTokens": 10, "outputTokens": 20,
    });
    let body = json!({"stopReason": "end_turn", "usage": usage}).to_string().into_bytes();
    let stream = crate::bedrock::stream(&json!([
        ["messageStop", {"stopReason": "end_turn"}],
        ["metadata", {"usage": usage}],
    ]));
    for response in [body, stream] {
        assert_eq!(counts(Api::Bedrock.read(response).usage), Some([100, 20, 30, 0]));
    }
}

fn reply(text: &str, input_tokens: u64) -> Reply {
    let body =
        json!({"response": text, "done": true, "prompt_eval_count": input_tokens, "eval_count": 1});
    Api::Ollama.read(body.to_string())
}

#[test]
fn what_is_not_a_count_is_not_reported() {
    for usage in [json!(null), json!({}), json!(7), json!({"prompt_tokens": -1}), json!([1])] {
        let body = json!({"choices": [{"message": {"content": "1"}}], "usage": usage});
        assert_eq!(Api::OpenAiChat.read(body.to_string()).usage, None);
    }
}

#[test]
fn an_outcome_adds_up_its_exchange() {
    let mut gate = Gate::with_options(&Contract::<Vec<u8>>::new(), GateOptions::new().retries(2));
    assert_eq!(gate.submit("[300]").usage(), None);
    assert_eq!(counts(gate.submit(reply("[300]", 10)).usage()), Some([10, 1, 0, 0]));
    let valid = gate.submit(reply("[3]", 20));
    assert_eq!(counts(valid.usage()), Some([30, 2, 0, 0]));
    let serialized = json!(valid);
    assert_eq!(serialized["usage"]["input_tokens"], 30);
    assert_eq!(serialized["attempts"][2]["usage"]["input_tokens"], 20);
    assert_eq!(serialized["attempts"][0].get("usage"), None);

    // The next exchange starts from zero, and a sum cannot overflow.
    let parts = [reply("[", u64::MAX), reply("1]", 1)];
    let merged = gate.submit_parts(Merge::Continuation, parts);
    assert_eq!(counts(merged.usage()), Some([u64::MAX, 2, 0, 0]));
}

#[test]
fn forgotten_provider_errors_still_count() {
    let mut gate = Gate::new(&Contract::<u8>::new());
    let failed = json!({"done": true, "done_reason": "unload", "prompt_eval_count": 1});
    for _ in 0..50 {
        assert_eq!(gate.submit(Api::Ollama.read(failed.to_string())).name(), "provider_error");
    }
    assert_eq!(counts(gate.submit(reply("1", 1)).usage()), Some([51, 1, 0, 0]));
}

/// Returns the last number that follows `"key":` in a response.
fn last_number(response: &str, key: &str) -> Option<u64> {
    let (_, after) = response.rsplit_once(&format!("\"{key}\":"))?;
    after.trim_start().split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// The oracle is the provider's own total.
#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn recorded_usage_adds_up_to_the_providers_total() {
    let mut compared = 0;
    for entry in parse(&read(corpus("recordings/index.json"))).as_array().unwrap() {
        let file = entry["file"].as_str().unwrap();
        let response = read(corpus(&format!("recordings/{file}")));
        let total = last_number(&response, "total_tokens");
        let Some(total) = total.or(last_number(&response, "totalTokenCount")) else { continue };
        let usage = crate::providers::api_of(entry).read(&response).usage.expect(file);
        assert_eq!(usage.input_tokens + usage.output_tokens, total, "{file}");
        compared += 1;
    }
    assert!(compared >= 15, "{compared}");
}

#[test]
fn a_count_may_be_written_as_a_float_or_as_text() {
    let body = r#"{"response": "1", "done": true, "prompt_eval_count": 12.0, "eval_count": "3"}"#;
    let usage = Api::Ollama.read(body).usage.unwrap();
    assert_eq!((usage.input_tokens, usage.output_tokens), (12, 3));
}
