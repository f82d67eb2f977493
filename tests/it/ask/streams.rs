//! A conversation whose responses arrive in chunks.

use qv::{Api, Contract, Conversation, GateOptions, Outcome, ReplyReader, Verified};
use serde_json::{Value, json};

use super::turns::{events, script};
use super::{APIS, greeting};
use crate::gate::retry;

#[derive(Debug, PartialEq, Verified)]
#[invariant(all(sizes, |size| size < 10), at = size)]
struct Sizes {
    sizes: Vec<u8>,
    summary: String,
}

const GOOD: &str = r#"{"sizes":[1,2,3],"summary":"three small sizes"}"#;
/// The fault is in the first half, which a script sends as a fragment of its own.
const WRONG: &str = r#"{"sizes":[1,20,3],"summary":"a long summary that is never needed"}"#;

fn start(api: Api, request: Value, is_call: bool) -> Conversation<Sizes> {
    let options = GateOptions::new().stream_rules(true);
    let ask = Contract::new().ask(api, request).unwrap().options(options).show_contract(false);
    if is_call { ask.tool("submit") } else { ask }.start().unwrap()
}

/// Pushes a response byte by byte, until a push fails. Returns the items and the text.
fn stream(conversation: &mut Conversation<Sizes>, response: &[u8]) -> (Vec<u8>, String, bool) {
    let mut items = Vec::new();
    let mut text = String::new();
    for byte in response {
        if conversation.push([*byte]).is_err() {
            return (items, text, false);
        }
        items.extend(conversation.take_items::<u8>("/sizes").unwrap());
        text += &conversation.take_text("/summary").unwrap();
    }
    (items, text, true)
}

#[test]
fn every_api_gives_items_and_text_from_its_text_and_from_a_call() {
    for api in APIS {
        for is_call in [false, true] {
            let mut conversation = start(api, greeting(api), is_call);
            let response = script(api, GOOD, is_call, "").stream;
            let expected = (vec![1, 2, 3], "three small sizes".to_owned(), true);
            assert_eq!(stream(&mut conversation, &response), expected, "{api:?} {is_call}");
            assert_eq!(conversation.snapshot().unwrap().to_string(), GOOD);
            assert_eq!(conversation.finish().into_value().unwrap().sizes, [1, 2, 3]);
        }
    }
}

#[test]
fn cancelling_gives_the_request_that_a_whole_turn_would() {
    for api in APIS {
        for is_call in [false, true] {
            let mut conversation = start(api, greeting(api), is_call);
            let first = conversation.request().clone();
            let (.., is_whole) = stream(&mut conversation, &script(api, WRONG, is_call, "").stream);
            assert!(!is_whole, "{api:?} {is_call}");
            let feedback = retry(conversation.cancel()).feedback;
            assert!(feedback.contains("$.sizes[1]"), "{feedback}");

            // These APIs send the output in one piece here. A stopped call has its brackets closed.
            let is_one_piece = api == Api::OpenAiResponses
                || (is_call && matches!(api, Api::Gemini | Api::Ollama));
            let output = match (is_one_piece, is_call) {
                (true, _) => WRONG.to_owned(),
                (false, true) => format!("{}\"}}", &WRONG[..WRONG.len() / 2]),
                (false, false) => WRONG[..WRONG.len() / 2].to_owned(),
            };
            let expected = script(api, &output, is_call, &feedback);
            let turns = |request: &Value| request[expected.key].as_array().unwrap()[1..].to_vec();
            let mut next = expected.next.as_array().unwrap()[1..].to_vec();
            if api == Api::Gemini && !is_call {
                // The signature comes after the text, so it never arrived.
                next[0]["parts"].as_array_mut().unwrap().pop();
            }
            assert_eq!(turns(conversation.request()), next, "{api:?} {is_call}");
            assert_eq!(conversation.request()["tools"], first["tools"]);

            let (items, ..) = stream(&mut conversation, &script(api, GOOD, is_call, "").stream);
            assert_eq!(items, [1, 2, 3]);
            assert_eq!(conversation.finish().attempts().len(), 2);
        }
    }
}

#[test]
fn cancelling_at_any_byte_is_a_retry_in_which_every_call_has_a_result() {
    for api in APIS {
        let response = script(api, GOOD, true, "").stream;
        for end in (0..response.len()).step_by(7) {
            let mut conversation = start(api, greeting(api), true);
            conversation.push(&response[..end]).unwrap();
            assert_eq!(retry(conversation.cancel()).error.violations[0].keyword, "truncated");
            let request = conversation.request()[script(api, GOOD, true, "").key].to_string();
            let calls = request.matches(r#""name":"look""#).count();
            assert_eq!(calls > 0, request.contains("was not run"), "{api:?}: {request}");
            assert!(request.contains("cut off"), "{api:?}: {request}");
        }
    }
}

#[test]
fn cancelling_reports_an_error_that_has_already_arrived() {
    let mut conversation = start(Api::OpenAiChat, greeting(Api::OpenAiChat), false);
    conversation
        .push(events([json!({"error": {"code": "overloaded", "message": "busy"}})]))
        .unwrap();
    assert!(matches!(conversation.cancel(), Outcome::ProviderError(_)));
}

#[test]
fn a_stopped_response_is_not_assumed_to_be_in_the_servers_conversation() {
    let request = json!({"conversation": "c", "input": "hi"});
    let mut conversation = start(Api::OpenAiResponses, request, true);
    let call = json!({"type": "function_call", "call_id": "a", "name": "submit", "arguments": ""});
    let response = events([
        json!({"type": "response.output_item.added", "output_index": 0, "item": call}),
        json!({"type": "response.function_call_arguments.delta", "output_index": 0, "delta": &WRONG[..15]}),
    ]);
    assert!(conversation.push(response).is_err());
    retry(conversation.cancel());
    let input = &conversation.request()["input"];
    assert_eq!(input[0]["content"], "hi");
    assert_eq!(input[1]["arguments"], r#"{"sizes":[1,20]}"#);
    assert_eq!(input[2]["call_id"], "a");
}

#[test]
fn a_paused_turn_gives_its_items_again_from_the_start() {
    let turn = |text: &str, reason| {
        events([
            json!({"type": "content_block_delta", "index": 0, "delta": {"type": "text_delta", "text": text}}),
            json!({"type": "message_delta", "delta": {"stop_reason": reason}}),
        ])
    };
    let mut conversation = start(Api::Anthropic, greeting(Api::Anthropic), false);
    assert_eq!(stream(&mut conversation, &turn(&GOOD[..13], "pause_turn")).0, [1]);
    retry(conversation.finish());
    assert_eq!(stream(&mut conversation, &turn(&GOOD[13..], "end_turn")).0, [1, 2, 3]);
    assert_eq!(conversation.finish().name(), "valid");
}

#[test]
fn text_that_proves_to_be_commentary_is_not_the_answer() {
    let response = |commentary: &str| {
        let delta = |index: u8, text| json!({"type": "response.output_text.delta", "output_index": index, "delta": text});
        let item = json!({"type": "message", "phase": "commentary"});
        events([
            delta(0, commentary),
            json!({"type": "response.output_item.done", "output_index": 0, "item": item}),
            delta(1, GOOD),
            json!({"type": "response.completed", "response": {"status": "completed"}}),
        ])
    };
    let mut conversation = start(Api::OpenAiResponses, greeting(Api::OpenAiResponses), false);
    assert_eq!(stream(&mut conversation, &response("Let me see.")).0, [1, 2, 3]);
    assert_eq!(conversation.finish().name(), "valid");
    // These items were handed out before anything showed that they were a draft.
    assert_eq!(stream(&mut conversation, &response(r#"{"sizes":[7,"#)).0, [7]);
    assert_eq!(retry(conversation.finish()).error.violations[0].keyword, "ambiguous");
}

#[test]
fn a_reader_gives_the_arguments_of_its_tool_as_they_arrive() {
    for api in APIS {
        let mut reader = ReplyReader::new(api).tool("submit");
        let mut fragments = Vec::new();
        for byte in script(api, GOOD, true, "").stream {
            fragments.push(reader.push([byte]).to_owned());
        }
        fragments.retain(|fragment| !fragment.is_empty());
        assert_eq!(fragments.concat(), GOOD, "{api:?}");
        let is_one_piece = matches!(api, Api::OpenAiResponses | Api::Gemini | Api::Ollama);
        assert_eq!(fragments.len(), if is_one_piece { 1 } else { 2 }, "{api:?}");
    }
}
