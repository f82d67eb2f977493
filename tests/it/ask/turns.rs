//! One turn of a model in each API: some reasoning, and then text, or calls of `look` and `submit`.

use qv::Api;
use serde_json::{Value, json};

use crate::support::parse;

const NOT_RUN: &str = "This call was not run.";

pub struct Script {
    pub request: Value,
    /// Where the request has its turns.
    pub key: &'static str,
    pub body: Value,
    /// The same turn as a stream.
    pub stream: Vec<u8>,
    /// The turns of the request that should follow.
    pub next: Value,
}

struct Turn<'t> {
    output: &'t str,
    /// The output in two fragments.
    halves: [&'t str; 2],
    is_call: bool,
    feedback: &'t str,
}

pub fn script(api: Api, output: &str, is_call: bool, feedback: &str) -> Script {
    let halves = output.split_at(output.len() / 2).into();
    let turn = Turn { output, halves, is_call, feedback };
    match api {
        Api::OpenAiChat => chat(&turn),
        Api::OpenAiResponses => responses(&turn),
        Api::Anthropic => anthropic(&turn),
        Api::Gemini => gemini(&turn),
        Api::GeminiInteractions => interactions(&turn),
        Api::Ollama => ollama(&turn),
        Api::Bedrock => bedrock(&turn),
        _ => panic!("{api:?} has no script"),
    }
}

pub fn events(events: impl IntoIterator<Item = Value>) -> Vec<u8> {
    events.into_iter().flat_map(|event| format!("data: {event}\n\n").into_bytes()).collect()
}

fn user(content: impl Into<Value>) -> Value {
    json!({"role": "user", "content": content.into()})
}

fn chat(turn: &Turn<'_>) -> Script {
    let mut message =
        json!({"role": "assistant", "content": turn.output, "reasoning_content": "hmm."});
    let mut deltas = vec![
        json!({"role": "assistant", "reasoning_content": "hmm"}),
        json!({"reasoning_content": "."}),
    ];
    let mut answers = vec![user(turn.feedback)];
    if turn.is_call {
        let call = |id, name, arguments| json!({"id": id, "type": "function", "function": {"name": name, "arguments": arguments}, "extra_content": {"signature": id}});
        message["content"] = Value::Null;
        message["tool_calls"] = json!([call("a", "look", "{}"), call("b", "submit", turn.output)]);
        deltas.extend(
            [call("a", "look", "{}"), call("b", "submit", "")]
                .map(|call| json!({"tool_calls": [call]})),
        );
        deltas.extend(
            turn.halves.map(|half| json!({"tool_calls": [{"function": {"arguments": half}}]})),
        );
        answers = [("a", NOT_RUN), ("b", turn.feedback)]
            .map(|(id, text)| json!({"role": "tool", "tool_call_id": id, "content": text}))
            .into();
    } else {
        deltas.extend(turn.halves.map(|half| json!({"content": half})));
    }
    let mut chunks =
        Vec::from_iter(deltas.iter().map(|delta| json!({"choices": [{"delta": delta}]})));
    chunks.push(json!({"choices": [{"delta": {}, "finish_reason": "stop"}]}));
    Script {
        request: json!({"messages": [user("hi")]}),
        key: "messages",
        body: json!({"choices": [{"message": message, "finish_reason": "stop"}]}),
        stream: events(chunks),
        next: [vec![user("hi"), message], answers].concat().into(),
    }
}

fn responses(turn: &Turn<'_>) -> Script {
    let mut items =
        vec![json!({"type": "reasoning", "id": "r", "summary": [], "encrypted_content": "hmm"})];
    let mut answers = vec![user(turn.feedback)];
    if turn.is_call {
        items.extend([("a", "look", "{}"), ("b", "submit", turn.output)].map(|(id, name, arguments)| json!({"type": "function_call", "call_id": id, "name": name, "arguments": arguments})));
        answers = [("a", NOT_RUN), ("b", turn.feedback)]
            .map(
                |(id, text)| json!({"type": "function_call_output", "call_id": id, "output": text}),
            )
            .into();
    } else {
        items.push(json!({"type": "message", "role": "assistant", "phase": "final_answer", "content": [{"type": "output_text", "text": turn.output}]}));
    }
    let done = items.iter().enumerate().map(|(index, item)| json!({"type": "response.output_item.done", "output_index": index, "item": item}));
    let end =
        json!({"type": "response.completed", "response": {"status": "completed", "output": []}});
    Script {
        request: json!({"input": "hi"}),
        key: "input",
        body: json!({"object": "response", "status": "completed", "output": items}),
        stream: events(done.chain([end])),
        next: [vec![user("hi")], items, answers].concat().into(),
    }
}

fn anthropic(turn: &Turn<'_>) -> Script {
    let start = |index: u8, block| json!({"type": "content_block_start", "index": index, "content_block": block});
    let delta = |index: u8, kind: &str, key: &str, text: &str| json!({"type": "content_block_delta", "index": index, "delta": {"type": kind, key: text}});
    let mut blocks = vec![json!({"type": "thinking", "thinking": "hmm", "signature": "s"})];
    let mut stream = vec![
        json!({"type": "message_start", "message": {"content": []}}),
        start(0, json!({"type": "thinking", "thinking": ""})),
        delta(0, "thinking_delta", "thinking", "hmm"),
        delta(0, "signature_delta", "signature", "s"),
        start(1, json!({"type": "text", "text": ""})),
    ];
    let mut answers = json!([{"type": "text", "text": turn.feedback}]);
    if turn.is_call {
        let call = |id, name, input| json!({"type": "tool_use", "id": id, "name": name, "input": parse(input)});
        blocks.extend([call("a", "look", "{}"), call("b", "submit", turn.output)]);
        stream.extend([start(2, call("a", "look", "{}")), start(3, call("b", "submit", "{}"))]);
        stream.extend(turn.halves.map(|half| delta(3, "input_json_delta", "partial_json", half)));
        answers = json!([("a", NOT_RUN), ("b", turn.feedback)].map(|(id, text)| json!({"type": "tool_result", "tool_use_id": id, "is_error": true, "content": text})));
    } else {
        blocks.push(json!({"type": "text", "text": turn.output}));
        stream.extend(turn.halves.map(|half| delta(1, "text_delta", "text", half)));
    }
    stream.push(json!({"type": "message_delta", "delta": {"stop_reason": "end_turn"}}));
    Script {
        request: json!({"messages": [user("hi")]}),
        key: "messages",
        body: json!({"type": "message", "content": blocks, "stop_reason": "end_turn"}),
        stream: events(stream),
        next: json!([user("hi"), {"role": "assistant", "content": blocks}, user(answers)]),
    }
}

fn gemini(turn: &Turn<'_>) -> Script {
    let mut parts = vec![json!({"text": "hmm", "thought": true})];
    let mut fragments = parts.clone();
    let mut answers = json!([{"text": turn.feedback}]);
    if turn.is_call {
        parts.push(json!({"functionCall": {"name": "look"}, "thoughtSignature": "s"}));
        parts.push(
            json!({"functionCall": {"id": "b", "name": "submit", "args": parse(turn.output)}}),
        );
        fragments.clone_from(&parts);
        answers = json!([
            {"functionResponse": {"name": "look", "response": {"error": NOT_RUN}}},
            {"functionResponse": {"id": "b", "name": "submit", "response": {"error": turn.feedback}}},
        ]);
    } else {
        let signature = json!({"text": "", "thoughtSignature": "s"});
        parts.extend([json!({"text": turn.output}), signature.clone()]);
        fragments.extend(turn.halves.map(|half| json!({"text": half})));
        fragments.push(signature);
    }
    let chunks =
        fragments.iter().map(|part| json!({"candidates": [{"content": {"parts": [part]}}]}));
    Script {
        request: json!({"contents": [{"parts": [{"text": "hi"}]}]}),
        key: "contents",
        body: json!({"candidates": [{"content": {"parts": parts}, "finishReason": "STOP"}]}),
        stream: events(chunks.chain([json!({"candidates": [{"finishReason": "STOP"}]})])),
        next: json!([{"role": "user", "parts": [{"text": "hi"}]}, {"role": "model", "parts": parts}, {"role": "user", "parts": answers}]),
    }
}

fn interactions(turn: &Turn<'_>) -> Script {
    let said = |kind, text| json!({"type": kind, "content": [{"type": "text", "text": text}]});
    let start = |index: u8, step| json!({"event_type": "step.start", "index": index, "step": step});
    let delta =
        |index: u8, delta| json!({"event_type": "step.delta", "index": index, "delta": delta});
    let summary = json!({"type": "text", "text": "hmm"});
    let mut steps = vec![json!({"type": "thought", "summary": [summary], "signature": "s"})];
    let mut stream = vec![
        start(0, json!({"type": "thought"})),
        delta(0, json!({"type": "thought_summary", "content": summary})),
        delta(0, json!({"type": "thought_signature", "signature": "s"})),
    ];
    let mut answers = vec![said("user_input", turn.feedback)];
    if turn.is_call {
        let call = |id, name, text| json!({"type": "function_call", "id": id, "name": name, "arguments": parse(text)});
        steps.extend([call("a", "look", "{}"), call("b", "submit", turn.output)]);
        stream.extend([start(1, call("a", "look", "{}")), start(2, call("b", "submit", "{}"))]);
        stream.extend(
            turn.halves.map(|half| delta(2, json!({"type": "arguments_delta", "arguments": half}))),
        );
        answers = [("a", "look", NOT_RUN), ("b", "submit", turn.feedback)].map(|(id, name, text)| json!({"type": "function_result", "call_id": id, "name": name, "is_error": true, "result": text})).into();
    } else {
        steps.push(said("model_output", turn.output));
        stream.push(start(1, json!({"type": "model_output"})));
        stream.extend(turn.halves.map(|half| delta(1, json!({"type": "text", "text": half}))));
    }
    stream.push(
        json!({"event_type": "interaction.completed", "interaction": {"status": "completed"}}),
    );
    Script {
        request: json!({"input": "hi"}),
        key: "input",
        body: json!({"object": "interaction", "status": "completed", "steps": steps}),
        stream: events(stream),
        next: [vec![said("user_input", "hi")], steps, answers].concat().into(),
    }
}

fn ollama(turn: &Turn<'_>) -> Script {
    let mut message = json!({"role": "assistant", "content": "", "thinking": "hmm"});
    let mut fragments = vec![message.clone()];
    let mut answers = vec![user(turn.feedback)];
    if turn.is_call {
        let calls = [("look", "{}"), ("submit", turn.output)]
            .map(|(name, text)| json!({"function": {"name": name, "arguments": parse(text)}}));
        message["tool_calls"] = json!(calls);
        fragments.extend(calls.map(|call| json!({"tool_calls": [call]})));
        answers = [("look", NOT_RUN), ("submit", turn.feedback)]
            .map(|(name, text)| json!({"role": "tool", "tool_name": name, "content": text}))
            .into();
    } else {
        message["content"] = turn.output.into();
        fragments.extend(turn.halves.map(|half| json!({"content": half})));
    }
    let lines = fragments.iter().map(|part| json!({"message": part, "done": false}));
    Script {
        request: json!({"messages": [user("hi")]}),
        key: "messages",
        body: json!({"message": message, "done": true, "done_reason": "stop"}),
        stream: lines
            .chain([json!({"done": true})])
            .flat_map(|line| format!("{line}\n").into_bytes())
            .collect(),
        next: [vec![user("hi"), message], answers].concat().into(),
    }
}

fn bedrock(turn: &Turn<'_>) -> Script {
    let delta = |index: u8, delta| json!(["contentBlockDelta", {"contentBlockIndex": index, "delta": delta}]);
    let mut blocks =
        vec![json!({"reasoningContent": {"reasoningText": {"text": "hmm", "signature": "s"}}})];
    let mut frames = vec![
        delta(0, json!({"reasoningContent": {"text": "hmm"}})),
        delta(0, json!({"reasoningContent": {"signature": "s"}})),
    ];
    let mut answers = json!([{"text": turn.feedback}]);
    if turn.is_call {
        for (index, id, name, input) in [(1, "a", "look", "{}"), (2, "b", "submit", turn.output)] {
            blocks.push(json!({"toolUse": {"toolUseId": id, "name": name, "input": parse(input)}}));
            frames.push(json!(["contentBlockStart", {"contentBlockIndex": index, "start": {"toolUse": {"toolUseId": id, "name": name}}}]));
        }
        frames.extend(turn.halves.map(|half| delta(2, json!({"toolUse": {"input": half}}))));
        answers = json!([("a", NOT_RUN), ("b", turn.feedback)].map(|(id, text)| json!({"toolResult": {"toolUseId": id, "status": "error", "content": [{"text": text}]}})));
    } else {
        blocks.push(json!({"text": turn.output}));
        frames.extend(turn.halves.map(|half| delta(1, json!({"text": half}))));
    }
    frames.push(json!(["messageStop", {"stopReason": "end_turn"}]));
    let (first, message) =
        (user(json!([{"text": "hi"}])), json!({"role": "assistant", "content": blocks}));
    Script {
        request: json!({"messages": [first]}),
        key: "messages",
        body: json!({"output": {"message": message}, "stopReason": "end_turn"}),
        stream: crate::bedrock::stream(&frames.into()),
        next: json!([first, message, user(answers)]),
    }
}
