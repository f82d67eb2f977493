//! Streamed tool calls, with the quirks of real servers in any mix.

use fastrand::Rng;
use qv::{Api, Reply, ReplyReader, Stop};
use serde_json::{Value, json};

type Call = (&'static str, Value);

fn calls(random: &mut Rng) -> Vec<Call> {
    let arguments = json!([{}, {"city": "Oslo"}, {"city": "Lima"}, {"dry_run": true, "folder": "a{\"b}"}, {"a": {"a": {"b": [1, {}]}}}]);
    let call = |random: &mut Rng| {
        (
            random.choice(["purge", "weather", "find"]).unwrap(),
            random.choice(arguments.as_array().unwrap()).unwrap().clone(),
        )
    };
    (0..random.u8(1..4)).map(|_| call(random)).collect()
}

/// The fragments in which a server sends these arguments.
fn fragments(arguments: &Value, quirk: u8, random: &mut Rng) -> Vec<String> {
    let whole = arguments.to_string();
    if whole == "{}" && random.bool() {
        return Vec::new();
    }
    let mut ends: Vec<_> = (1..whole.len()).filter(|_| random.u8(..6) == 0).collect();
    ends.push(whole.len());
    let starts = [0].into_iter().chain(ends.clone());
    let mut pieces: Vec<_> = starts
        .zip(ends)
        .map(|(start, end)| whole[if quirk == 1 { 0 } else { start }..end].to_owned())
        .collect();
    match quirk {
        2 => pieces.push(whole),
        3 => pieces.insert(0, "{}".to_owned()),
        _ => {}
    }
    pieces
}

fn stream(events: impl IntoIterator<Item = Value>) -> String {
    events.into_iter().map(|event| format!("data: {event}\n\n")).collect()
}

fn chat(calls: &[Call], random: &mut Rng) -> String {
    let [indices, ids, arguments, ending] = [3, 4, 6, 3].map(|kinds| random.u8(..kinds));
    let [repeats_name, splits_name] = [0; 2].map(|_| random.u8(..4) == 0);
    let mut events = Vec::new();
    for (position, (name, value)) in calls.iter().enumerate() {
        let index = json!([position, 0, null])[usize::from(indices)].clone();
        let id = format!("call_{position}");
        let (head, tail) = name.split_at(if splits_name { 2 } else { name.len() });
        let mut deltas =
            vec![json!({"index": index, "id": id, "function": {"name": head, "arguments": ""}})];
        if splits_name {
            deltas.push(json!({"index": index, "function": {"name": tail}}));
        }
        for (count, piece) in fragments(value, arguments, random).into_iter().enumerate() {
            // A new id beside a name would be a new call.
            let other = if repeats_name { id.clone() } else { format!("other_{position}_{count}") };
            let id = json!([null, id, "", other])[usize::from(ids)].clone();
            deltas.push(json!({"index": index, "id": id, "function": {"name": repeats_name.then_some(name), "arguments": piece}}));
        }
        events.extend(
            deltas.into_iter().map(|call| json!({"choices": [{"delta": {"tool_calls": [call]}}]})),
        );
    }
    let whole = |(position, (name, value)): (usize, &Call)| json!({"id": format!("call_{position}"), "function": {"name": name, "arguments": value.to_string()}});
    events.extend(match ending {
        0 => Some(json!({"choices": [{"delta": {}, "finish_reason": "tool_calls"}]})),
        1 => Some(json!({"choices": [{"message": {"tool_calls": Vec::from_iter(calls.iter().enumerate().map(whole))}, "finish_reason": "stop"}]})),
        _ => None,
    });
    stream(events) + "data: [DONE]\n\n"
}

fn responses(calls: &[Call], random: &mut Rng) -> String {
    let [has_added, has_deltas, has_done, has_item_done, has_output, shares_index] =
        [0; 6].map(|_| random.bool());
    let (mut events, mut output) = (Vec::new(), Vec::new());
    for (position, (name, value)) in calls.iter().enumerate() {
        let index = if shares_index { 0 } else { position };
        let item = |arguments: &str| json!({"type": "function_call", "call_id": format!("call_{position}"), "name": name, "arguments": arguments});
        if has_added || !(has_item_done || has_output) {
            events.push(json!({"type": "response.output_item.added", "output_index": index, "item": item("")}));
        }
        for piece in fragments(value, 0, random).into_iter().filter(|_| has_deltas) {
            events.push(json!({"type": "response.function_call_arguments.delta", "output_index": index, "delta": piece}));
        }
        if has_done {
            events.push(json!({"type": "response.function_call_arguments.done", "output_index": index, "arguments": value.to_string()}));
        }
        if has_item_done {
            events.push(json!({"type": "response.output_item.done", "output_index": index, "item": item(&value.to_string())}));
        }
        output.extend(has_output.then(|| item(&value.to_string())));
    }
    events.push(json!({"type": "response.completed", "response": {"status": "completed", "output": output}}));
    stream(events)
}

fn anthropic(calls: &[Call], random: &mut Rng) -> String {
    let [is_in_start, has_deltas, shares_index] = [0; 3].map(|_| random.bool());
    let mut events = Vec::new();
    for (position, (name, value)) in calls.iter().enumerate() {
        let index = if shares_index { 0 } else { position };
        let input = if is_in_start { value.clone() } else { json!({}) };
        events.push(json!({"type": "content_block_start", "index": index, "content_block": {"type": "tool_use", "id": format!("t{position}"), "name": name, "input": input}}));
        for piece in fragments(value, 0, random).into_iter().filter(|_| has_deltas || !is_in_start)
        {
            events.push(json!({"type": "content_block_delta", "index": index, "delta": {"type": "input_json_delta", "partial_json": piece}}));
        }
        events.push(json!({"type": "content_block_stop", "index": index}));
    }
    events.push(json!({"type": "message_delta", "delta": {"stop_reason": "tool_use"}}));
    stream(events)
}

/// Whether the calls came back. Panics if anything else did, other than an error or broken JSON.
#[track_caller]
fn came_back(reply: &Reply, calls: &[Call], response: &str) -> bool {
    if matches!(reply.stop, Stop::Error(_) | Stop::Truncated) {
        return false;
    }
    assert_eq!(reply.tool_calls.len(), calls.len(), "{response}");
    let is_back = |(found, (name, value)): (&qv::ToolCall, &Call)| {
        assert_eq!(found.name, *name, "{response}");
        serde_json::from_str::<Value>(&found.arguments)
            .inspect(|found| assert_eq!(found, value, "{response}"))
            .is_ok()
    };
    reply.tool_calls.iter().zip(calls).map(is_back).filter(|is_back| !is_back).count() == 0
}

#[test]
fn calls_come_back_as_they_were_or_as_an_error() {
    const STREAMS: usize = 2_000;
    type Server = fn(&[Call], &mut Rng) -> String;
    let servers: [(Api, Server, usize); 3] = [
        (Api::OpenAiChat, chat, 90),
        (Api::OpenAiResponses, responses, 75),
        (Api::Anthropic, anthropic, 100),
    ];
    for (api, server, least_percent) in servers {
        let mut random = Rng::with_seed(12);
        let mut whole = 0;
        for _ in 0..STREAMS {
            let calls = calls(&mut random);
            let response = server(&calls, &mut random);
            let mut reader = ReplyReader::new(api);
            for chunk in response.as_bytes().chunks(random.usize(1..200)) {
                reader.push(chunk);
            }
            whole += usize::from(came_back(&reader.finish(), &calls, &response));

            let cut = &response[..random.usize(..response.len())];
            came_back(&api.read(cut), &calls, cut);
        }
        assert!(whole * 100 >= STREAMS * least_percent, "{api:?}: only {whole} came back");
    }
}

fn error_code(api: Api, response: impl AsRef<[u8]>) -> String {
    match api.read(response).stop {
        Stop::Error(error) => error.code,
        other => format!("no error, but {other:?}"),
    }
}

#[test]
fn what_cannot_be_placed_is_unreadable() {
    let delta = |delta: Value| json!({"choices": [{"delta": delta}]});
    let call = |call: Value| delta(json!({"tool_calls": [call]}));
    let open = call(json!({"index": 0, "id": "a", "function": {"name": "purge"}}));
    let more = |index: u8, arguments: &str| {
        call(json!({"index": index, "function": {"arguments": arguments}}))
    };
    for events in [
        vec![open.clone(), more(1, r#"{"dry_run":true}"#)],
        vec![open.clone(), more(0, r#"{"a":1}"#), more(0, r#"{"a":2}"#)],
        vec![
            open.clone(),
            call(
                json!({"index": 0, "id": "b", "function": {"name": "purge", "arguments": "{\"dry"}}),
            ),
        ],
        vec![delta(json!({"content": {"a": 1}}))],
        vec![delta(json!({"content": [{"type": "novel", "text": "{}"}]}))],
        vec![delta(json!({"tool_calls": {"function": {"name": "purge"}}}))],
        vec![open.clone(), json!({"delta": {"arguments": "{}"}})],
    ] {
        let response =
            stream(events.into_iter().chain([json!({"choices": [{"finish_reason": "stop"}]})]));
        assert_eq!(error_code(Api::OpenAiChat, &response), "unreadable_reply", "{response}");
    }
    let orphan = json!({"type": "content_block_delta", "index": 3, "delta": {"type": "input_json_delta", "partial_json": "{}"}});
    assert_eq!(error_code(Api::Anthropic, stream([orphan])), "unreadable_reply");
}

#[test]
fn errors_keep_their_codes() {
    assert_eq!(
        error_code(Api::OpenAiChat, r#"{"error":{"code":429,"message":"Slow down"}}"#),
        "429"
    );
    assert_eq!(error_code(Api::OpenAiChat, r#"{"detail":"Not Found"}"#), "error");
    assert_eq!(error_code(Api::OpenAiChat, "event: error\ndata: {\"code\":\"busy\"}\n\n"), "busy");
    assert_eq!(error_code(Api::OpenAiChat, ": waiting\n\ndata: [DONE]\n\n"), "empty_reply");
    assert_eq!(error_code(Api::Gemini, r#"{"usageMetadata":{}}"#), "empty_reply");
}

#[test]
fn a_reason_means_the_same_in_any_spelling_and_a_later_one_hides_nothing() {
    let stop = |reasons: &[&str]| {
        let events = reasons
            .iter()
            .map(|reason| json!({"choices": [{"delta": {}, "finish_reason": reason}]}));
        Api::OpenAiChat.read(stream(events)).stop
    };
    for reasons in [&["MAX_TOKENS"][..], &["max_output_length"], &["length", "stop"]] {
        assert_eq!(stop(reasons), Stop::Truncated, "{reasons:?}");
    }
    assert!(matches!(stop(&["guardrail_intervened"]), Stop::Refused(refusal) if refusal.blocked));
    assert!(matches!(stop(&["network_error"]), Stop::Error(_)));
    assert_eq!(stop(&["end_turn"]), Stop::Finished);
}

#[test]
fn the_size_limit_counts_arguments() {
    let event = stream([
        json!({"choices": [{"delta": {"tool_calls": [{"function": {"name": "f", "arguments": "a".repeat(1 << 20)}}]}}]}),
    ]);
    let mut reader = ReplyReader::new(Api::OpenAiChat);
    for _ in 0..66 {
        _ = reader.push(&event);
    }
    assert!(
        matches!(reader.finish().stop, Stop::Error(error) if error.message.contains("longer than"))
    );
}

#[test]
fn argument_fragments_join_to_the_arguments_whatever_the_quirk() {
    let mut random = Rng::with_seed(6);
    let mut whole = 0;
    for round in 0..400 {
        let (name, arguments) = calls(&mut random).remove(0);
        let pieces = fragments(&arguments, (round % 4) as u8, &mut random);
        let mut reader = ReplyReader::new(Api::OpenAiChat).tool(name);
        let mut joined = String::new();
        for piece in &pieces {
            let call =
                json!({"index": 0, "id": "a", "function": {"name": name, "arguments": piece}});
            let event = json!({"choices": [{"delta": {"tool_calls": [call]}}]});
            joined += reader.push(format!("data: {event}\n\n"));
        }
        let whole_arguments = arguments.to_string();
        assert!(whole_arguments.starts_with(&joined), "{pieces:?}");
        // An empty object may be a placeholder, and two fragments may be read in two ways.
        let is_unambiguous = reader
            .finish()
            .tool_calls
            .iter()
            .any(|call| call.arguments != "{}" && call.arguments == whole_arguments);
        if is_unambiguous {
            whole += 1;
            assert_eq!(joined, arguments.to_string(), "{pieces:?}");
        }
    }
    assert!(whole > 250);
}
