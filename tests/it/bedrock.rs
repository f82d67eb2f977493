//! Bedrock's Converse: bodies, its binary stream, and request fragments.

use qv::{Api, Contract, Dialect, Reply, ReplyReader, Stop};
use serde_json::{Value, json};

use crate::gate::Bill;
use crate::support::parse;

fn frame(kind: &str, name: &str, payload: &Value) -> Vec<u8> {
    let mut headers = vec![4, b'f', b'l', b'a', b'g', 0];
    for (name, value) in [(kind, name), (":content-type", "application/json")] {
        headers.extend(
            [&[name.len() as u8], name.as_bytes(), &[7, 0, value.len() as u8], value.as_bytes()]
                .concat(),
        );
    }
    let payload = payload.to_string().into_bytes();
    let mut frame = [16 + headers.len() + payload.len(), headers.len()]
        .map(|length| (length as u32).to_be_bytes())
        .concat();
    frame.extend(crc32fast::hash(&frame).to_be_bytes());
    frame.extend([headers, payload].concat());
    frame.extend(crc32fast::hash(&frame).to_be_bytes());
    frame
}

pub fn stream(events: &Value) -> Vec<u8> {
    events
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|event| frame(":event-type", event[0].as_str().unwrap(), &event[1]))
        .collect()
}

fn whole_turn() -> Vec<u8> {
    let delta = |index: u8, delta: Value| json!(["contentBlockDelta", {"contentBlockIndex": index, "delta": delta, "p": "abc"}]);
    let start = |index: u8, call: Value| json!(["contentBlockStart", {"contentBlockIndex": index, "start": {"toolUse": call}}]);
    stream(&json!([
        ["messageStart", {"role": "assistant"}],
        delta(0, json!({"reasoningContent": {"text": "{\"a\":0}"}})),
        delta(1, json!({"text": "é"})),
        start(2, json!({"toolUseId": "s", "name": "search", "type": "server_tool_use"})),
        delta(2, json!({"toolUse": {"input": "{}"}})),
        start(3, json!({"toolUseId": "t", "name": "pay"})),
        delta(3, json!({"toolUse": {"input": "{\"a\":"}})),
        delta(3, json!({"toolUse": {"input": "1}"}})),
        ["contentBlockStop", {"contentBlockIndex": 3}],
        ["messageStop", {"stopReason": "tool_use"}],
    ]))
}

fn body(content: Value, reason: &str) -> Reply {
    Api::Bedrock.read(
        json!({"output": {"message": {"content": content}}, "stopReason": reason}).to_string(),
    )
}

#[test]
fn a_stream_gives_what_the_body_does_however_it_is_split() {
    let content = json!([
        {"reasoningContent": {"reasoningText": {"text": "hm"}}},
        {"citationsContent": {"content": [{"text": "é"}]}},
        {"toolUse": {"toolUseId": "s", "name": "search", "input": {}, "type": "server_tool_use"}},
        {"toolUse": {"toolUseId": "t", "name": "pay", "input": {"a": 1}}}
    ]);
    let expected = body(content, "tool_use");
    let call = &expected.tool_calls[0];
    assert_eq!(
        (&*expected.text, expected.tool_calls.len(), &*call.name, &*call.arguments),
        ("é", 1, "pay", r#"{"a":1}"#)
    );
    let bytes = whole_turn();
    for at in 1..bytes.len() {
        let mut reader = ReplyReader::new(Api::Bedrock);
        let text = reader.push(&bytes[..at]).to_owned() + reader.push(&bytes[at..]);
        assert_eq!((text.as_str(), reader.finish()), ("é", expected.clone()));
        assert_eq!(Api::Bedrock.read(&bytes[..at]).stop, Stop::Truncated);
    }
}

#[test]
fn no_damaged_stream_is_finished() {
    let bytes = whole_turn();
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 4;
        assert!(matches!(Api::Bedrock.read(damaged).stop, Stop::Error(_)), "{at}");
    }
}

#[test]
fn stops_and_errors() {
    let stop = |reason| body(json!([]), reason).stop;
    assert_eq!(stop("model_context_window_exceeded"), Stop::Truncated);
    assert!(matches!(stop("content_filtered"), Stop::Refused(refusal) if refusal.blocked));
    assert!(matches!(stop("malformed_tool_use"), Stop::Error(_)));

    let error = |response: &[u8]| match Api::Bedrock.read(response).stop {
        Stop::Error(error) => error.to_string(),
        other => panic!("{other:?}"),
    };
    assert_eq!(error(br#"{"message":"No such model."}"#), "No such model. (error)");
    let exception = frame(":exception-type", "throttlingException", &json!({"message": "Later."}));
    assert_eq!(error(&[whole_turn(), exception].concat()), "Later. (throttlingException)");
}

#[test]
fn request_fragments() {
    let contract = Contract::<Bill>::new();
    let schema = contract.export(Dialect::Anthropic).unwrap();
    let format = &contract.output_request(Api::Bedrock).unwrap()["outputConfig"]["textFormat"];
    assert_eq!(parse(format["structure"]["jsonSchema"]["schema"].as_str().unwrap()), schema);
    assert_eq!(
        contract.tool_request(Api::Bedrock, "pay").unwrap(),
        json!({"toolConfig": {"tools": [{"toolSpec": {"name": "pay", "description": "Bill", "strict": true, "inputSchema": {"json": schema}}}]}})
    );
}
