//! Providers' bodies and streams, and request fragments.

use qv::{Api, Contract, Reply, ReplyReader, Stop};
use serde_json::{Value, json};

use crate::gate::Bill;
use crate::support::{corpus, parse, read};

fn in_chunks(api: Api, bytes: &[u8], size: usize) -> Reply {
    let mut reader = ReplyReader::new(api);
    for chunk in bytes.chunks(size) {
        _ = reader.push(chunk);
    }
    reader.finish()
}

fn outcome(reply: &Reply) -> &'static str {
    match &reply.stop {
        Stop::Finished if reply.tool_calls.is_empty() => "output",
        Stop::Finished => "tool_calls",
        Stop::Truncated => "truncated",
        Stop::Refused(refusal) if refusal.blocked => "blocked",
        Stop::Refused(_) => "refusal",
        Stop::Error(_) => "error",
        _ => "unknown",
    }
}

/// Returns the API of an entry in the index of the recordings.
pub fn api_of(entry: &Value) -> Api {
    match (entry["provider"].as_str().unwrap(), entry["api"].as_str().unwrap()) {
        ("openai", "chat") => Api::OpenAiChat,
        ("openai", _) => Api::OpenAiResponses,
        ("anthropic", _) => Api::Anthropic,
        ("gemini", "interactions") => Api::GeminiInteractions,
        ("gemini", _) => Api::Gemini,
        _ => Api::Ollama,
    }
}

#[test]
#[ignore = "needs the public test data that QV_CORPORA names"]
fn recordings() {
    let index = parse(&read(corpus("recordings/index.json")));
    for entry in index.as_array().unwrap() {
        let api = api_of(entry);
        let bytes =
            std::fs::read(corpus(&format!("recordings/{}", entry["file"].as_str().unwrap())))
                .unwrap();
        let reply = api.read(&bytes);
        let mut found =
            json!({"outcome": outcome(&reply), "stop": reply.reason, "text": reply.text});
        match &reply.stop {
            Stop::Refused(refusal) => {
                (found["refusal"], found["message"], found["category"]) =
                    (json!(refusal.message), json!(refusal.message), json!(refusal.category));
            }
            Stop::Error(error) => {
                (found["error_code"], found["message"]) = (json!(error.code), json!(error.message));
            }
            Stop::Truncated => {
                found["partial_tool_call"] = json!(
                    reply
                        .tool_calls
                        .last()
                        .map(|call| json!({"name": call.name, "arguments_text": call.arguments}))
                );
            }
            _ => {
                found["tool_calls"] = reply
                    .tool_calls
                    .iter()
                    .map(|call| json!({"name": call.name, "arguments": parse(&call.arguments)}))
                    .collect();
            }
        }
        for (key, expected) in entry["expected"].as_object().unwrap() {
            assert_eq!(&found[key], expected, "{key} of {}", entry["file"]);
        }
        for size in (1..40).chain([97, 1024]) {
            assert_eq!(
                in_chunks(api, &bytes, size),
                reply,
                "{} in chunks of {size}",
                entry["file"]
            );
        }
        // Cut anywhere, a response is truncated, or has already said how it ends.
        for end in (0..bytes.len()).step_by(bytes.len() / 150 + 1) {
            let mut cut = api.read(&bytes[..end]);
            // The usage may come after the stop reason.
            cut.usage = reply.usage;
            let stops_twice = entry["file"].as_str().unwrap().contains("two-finish")
                || outcome(&reply) == "error";
            assert!(
                cut.stop == Stop::Truncated
                    || cut == reply
                    || outcome(&cut) == "refusal"
                    || stops_twice
                    || matches!(&cut.stop, Stop::Error(error) if error.code == "empty_reply" && !bytes[..end].contains(&b'{')),
                "{} cut at {end}: {cut:?}",
                entry["file"]
            );
        }
    }
    assert_eq!(index.as_array().unwrap().len(), 36);
}

fn events(events: Value) -> String {
    events
        .as_array()
        .unwrap()
        .iter()
        .map(|event| format!(": keep-alive\ndata: {event}\n\n"))
        .collect()
}

#[test]
fn what_the_recordings_do_not_cover() {
    let delta = |text: &str, reason: Value| json!({"choices": [{"index": 1, "delta": {"content": "other"}}, {"index": 0, "delta": {"content": text, "reasoning": "hm"}, "finish_reason": reason}]});
    let step = |index: u8, kind: &str| json!({"event_type": "step.start", "index": index, "step": {"type": kind}});
    let text = |index: u8, text: &str| json!({"event_type": "step.delta", "index": index, "delta": {"type": "text", "text": text}});
    let cases = [
        (Api::OpenAiChat, events(json!([delta("{}", json!(null))])) + "data: [DONE]\n\n", "unknown", "{}"),
        (Api::OpenAiChat, events(json!([delta("{}", json!(null))])), "truncated", "{}"),
        (Api::OpenAiChat, events(json!([delta("a", json!(null)), delta("b", json!("content_filter"))])), "blocked", "ab"),
        (Api::OpenAiChat, events(json!([delta("a", json!("eos"))])), "unknown", "a"),
        (Api::OpenAiChat, "data: {oops}\n\n".to_owned() + &events(json!([delta("a", json!("stop"))])), "error", "a"),
        (Api::OpenAiChat, "<html>502</html>".to_owned(), "error", ""),
        (Api::OpenAiChat, json!({"type": "message", "content": []}).to_string(), "error", ""),
        (Api::OpenAiChat, String::new(), "error", ""),
        (Api::OpenAiResponses, json!({"object": "response", "status": "incomplete", "incomplete_details": {"reason": "content_filter"}}).to_string(), "blocked", ""),
        (Api::OpenAiResponses, events(json!([
            {"type": "response.output_item.added", "output_index": 0, "item": {"type": "message", "phase": "commentary"}},
            {"type": "response.output_text.delta", "output_index": 0, "delta": "aside"},
            {"type": "response.output_text.delta", "output_index": 1, "delta": "a"},
            {"type": "error", "code": "busy", "message": "Later."}
        ])), "error", "a"),
        (Api::Anthropic, events(json!([{"type": "message_start"}, {"type": "error", "error": {"type": "overloaded_error", "message": "Overloaded"}}])), "error", ""),
        (Api::Anthropic, json!({"type": "message", "stop_reason": "end_turn", "content": [
            {"type": "text", "text": "a"}, {"type": "tool_use", "name": "f", "input": {}}, {"type": "fallback"}, {"type": "text", "text": "b"}
        ]}).to_string(), "output", "ab"),
        (Api::Gemini, format!("{:#}", json!([{"candidates": [{"content": {"parts": [{"text": "a"}]}}]}, {"candidates": [{"finishReason": "STOP"}]}])), "output", "a"),
        (Api::Gemini, events(json!([{"candidates": [{"finishReason": "STOP"}]}, {"candidates": [{"content": {"parts": [{"text": "a"}]}}]}])), "truncated", "a"),
        (Api::Gemini, json!({"candidates": [{"finishReason": "MALFORMED_FUNCTION_CALL"}]}).to_string(), "error", ""),
        (Api::GeminiInteractions, events(json!([
            step(0, "model_output"), text(0, "first"), step(1, "thought"), text(1, "hm"), step(2, "model_output"), text(2, "last"),
            {"event_type": "interaction.completed", "interaction": {"status": "budget_exceeded"}}
        ])), "truncated", "firstlast"),
        (Api::Ollama, format!("{}\n{}", json!({"message": {"content": "a", "thinking": "hm"}, "done": false}), json!({"message": {"content": "b"}, "done": true})), "output", "ab"),
        (Api::Ollama, json!({"error": "no such model"}).to_string(), "error", ""),
    ];
    for (api, response, expected, text) in cases {
        let reply = api.read(&response);
        assert_eq!((outcome(&reply), reply.text.as_str()), (expected, text), "{response}");
        assert_eq!(
            in_chunks(api, response.replace('\n', "\r\n").as_bytes(), 1).stop,
            reply.stop,
            "{response}"
        );
    }
}

#[test]
fn arguments_keep_their_digits_and_repeated_keys() {
    let arguments = r#"{"n":12345678901234567.89,"n":1}"#;
    let body = format!(
        r#"{{"type":"message","stop_reason":"tool_use","content":[{{"type":"tool_use","id":"t1","name":"f","input":{arguments}}}]}}"#
    );
    let call = Api::Anthropic.read(body).tool_calls.remove(0);
    assert_eq!((call.id.as_deref(), call.arguments.as_str()), (Some("t1"), arguments));
}

#[test]
fn request_fragments() {
    let contract = Contract::<Bill>::new();
    let cases = [
        (Api::OpenAiChat, "/response_format/json_schema/schema", "/tools/0/function/parameters"),
        (Api::OpenAiResponses, "/text/format/schema", "/tools/0/parameters"),
        (Api::Anthropic, "/output_config/format/schema", "/tools/0/input_schema"),
        (
            Api::Gemini,
            "/generationConfig/responseJsonSchema",
            "/tools/0/functionDeclarations/0/parametersJsonSchema",
        ),
        (Api::GeminiInteractions, "/response_format/schema", "/tools/0/parameters"),
        (Api::Ollama, "/format", "/tools/0/function/parameters"),
    ];
    for (api, output, tool) in cases {
        let schema = contract.export(api.dialect()).unwrap();
        assert_eq!(contract.output_request(api).unwrap().pointer(output), Some(&schema));
        assert_eq!(contract.tool_request(api, "pay").unwrap().pointer(tool), Some(&schema));
        assert!(contract.tool_request(api, "pay now").is_err());
    }
    let format = &contract.output_request(Api::OpenAiChat).unwrap()["response_format"];
    assert_eq!(
        json!([format["type"], format["json_schema"]["name"], format["json_schema"]["strict"]]),
        json!(["json_schema", "Bill", true])
    );
    assert_eq!(contract.mcp_tool("shop.pay").unwrap()["inputSchema"]["type"], "object");
}
