//! OpenAI's chat responses around a document, and the structs that a client would read them into.

use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
pub struct Completion {
    pub id: String,
    pub model: String,
    pub choices: Vec<Choice>,
    pub usage: Option<Usage>,
}

#[derive(Deserialize)]
pub struct Choice {
    #[serde(alias = "delta")]
    pub message: Message,
    pub finish_reason: Option<String>,
}

#[derive(Deserialize)]
pub struct Message {
    pub content: Option<String>,
    pub refusal: Option<String>,
}

#[derive(Deserialize)]
pub struct Usage {
    pub prompt_tokens: u32,
    pub completion_tokens: u32,
}

fn envelope(object: &str, choice: Value) -> Value {
    json!({
        "id": "chatcmpl-B9MBs8CjcvOU2jLn4n570S5qMJKcT", "object": object, "created": 1_741_569_952,
        "model": "gpt-4.1-2025-04-14", "system_fingerprint": "fp_06737a9306", "choices": [choice],
    })
}

pub fn body(document: &[u8]) -> Vec<u8> {
    let message =
        json!({"role": "assistant", "content": str::from_utf8(document).unwrap(), "refusal": null});
    let mut body = envelope(
        "chat.completion",
        json!({"index": 0, "message": message, "logprobs": null, "finish_reason": "stop"}),
    );
    body["usage"] = json!({"prompt_tokens": 412, "completion_tokens": 96, "total_tokens": 508});
    body.to_string().into()
}

/// Server-sent events, with eight characters in each.
pub fn stream(document: &[u8]) -> Vec<u8> {
    let event = |delta: Value, reason: Option<&str>| {
        let choice = json!({"index": 0, "delta": delta, "logprobs": null, "finish_reason": reason});
        format!("data: {}\n\n", envelope("chat.completion.chunk", choice))
    };
    let characters = Vec::from_iter(str::from_utf8(document).unwrap().chars());
    let deltas =
        characters.chunks(8).map(|delta| event(json!({"content": String::from_iter(delta)}), None));
    String::from_iter(deltas.chain([event(json!({}), Some("stop")), "data: [DONE]\n\n".to_owned()]))
        .into()
}

pub fn fenced(document: &[u8]) -> Vec<u8> {
    [b"```json\n", document, b"\n```"].concat()
}
