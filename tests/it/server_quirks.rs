//! Replies of the kinds that real models and servers are reported to send.

use qv::{Api, Contract, Gate, GateOptions, Outcome, Reply, ReplyReader, Stop, Tools};
use serde_json::{Value, json};

fn api(name: &str) -> Option<Api> {
    Some(match name {
        "text" => return None,
        "openai-chat" => Api::OpenAiChat,
        "openai-responses" => Api::OpenAiResponses,
        "anthropic" => Api::Anthropic,
        "gemini" => Api::Gemini,
        "gemini-interactions" => Api::GeminiInteractions,
        "ollama" => Api::Ollama,
        other => panic!("{other}"),
    })
}

/// The outcomes of a case whose reply comes in these chunks.
fn outcomes<'c>(
    case: &Value,
    contract: &Contract<Value>,
    chunks: impl Iterator<Item = &'c [u8]>,
) -> Vec<Outcome<Value>> {
    let api = api(case["from"].as_str().unwrap());
    let options = GateOptions::new()
        .repair(case["repair"] == true)
        .prose(case["flags"][0] != "--no-prose")
        .dialect(api.map(Api::dialect).unwrap_or_default());
    let mut gate = Gate::with_options(contract, options.clone().stream_hook(true));
    let Some(api) = api else {
        let is_stopped = chunks.filter(|chunk| gate.push(chunk).is_err()).count() > 0;
        assert!(
            !is_stopped || case["expect"]["outcome"] != "valid",
            "the hook stops {}",
            case["name"]
        );
        return vec![gate.finish(Stop::Finished)];
    };
    let mut reader = ReplyReader::new(api);
    for chunk in chunks {
        _ = reader.push(chunk);
    }
    let mut reply: Reply = reader.finish();
    assert_eq!(reply, api.read(case["reply"].as_str().unwrap()), "{}", case["name"]);
    let Some(name) = case["tool"].as_str() else { return vec![gate.submit(reply)] };
    if reply.tool_calls.iter().any(|call| call.name == name) {
        reply.tool_calls.retain(|call| call.name == name);
    }
    let mut tools = Tools::new(options).tool(name, contract, |arguments| arguments);
    tools.submit(&reply).into_iter().map(|call| call.outcome).collect()
}

#[track_caller]
fn assert_expected(case: &Value, outcomes: &[Outcome<Value>]) {
    let (name, expected) = (&case["name"], &case["expect"]);
    let mut values = Vec::new();
    for outcome in outcomes {
        assert_eq!(expected["outcome"], outcome.name(), "{name}: {outcome:?}");
        let said = match outcome {
            Outcome::Valid(accepted) => {
                values.push(accepted.value.clone());
                continue;
            }
            Outcome::Retry(retry) => {
                let keyword = retry.error.violations[0].keyword;
                assert!(
                    expected["keyword"].as_str().is_none_or(|own| own == keyword),
                    "{name}: {}",
                    retry.feedback
                );
                assert_eq!(retry.feedback.contains("shorter"), keyword == "truncated", "{name}");
                assert_eq!(
                    retry.feedback.contains("Call the tool again"),
                    case["tool"].is_string(),
                    "{name}"
                );
                retry.feedback.clone()
            }
            Outcome::ProviderError(unanswered) => unanswered.error.message.clone(),
            _ => String::new(),
        };
        let says =
            |words: &Vec<Value>| words.iter().any(|word| said.contains(word.as_str().unwrap()));
        assert!(expected["says_one_of"].as_array().is_none_or(says), "{name}: {said}");
    }
    assert_eq!(expected.get("values").unwrap_or(&json!([])), &json!(values), "{name}");
}

#[test]
fn each_case_whole_and_split_at_every_byte() {
    run_cases(include_str!("../cases/servers.json"));
}

#[test]
fn each_case_of_finding_the_answer() {
    run_cases(include_str!("../cases/gate.json"));
}

fn run_cases(file: &str) {
    // qv reads the file, so that a long number is the same float under any feature of serde_json.
    let file = <Value as qv::Verified>::validate_json(file).unwrap();
    for case in file["cases"].as_array().unwrap() {
        let contract = Contract::from_schema(&case["schema"]).unwrap();
        let reply = case["reply"].as_str().unwrap().as_bytes();
        assert_expected(case, &outcomes(case, &contract, reply.chunks(1)));
        for at in 0..=reply.len() {
            let (first, second) = reply.split_at(at);
            assert_expected(case, &outcomes(case, &contract, [first, second].into_iter()));
        }
    }
}

#[test]
fn a_refusal_is_not_hidden_by_a_later_null() {
    for part in ["message", "delta"] {
        let message = r#"{"content":"2","refusal":"No.","refusal":null}"#;
        let body = format!(r#"{{"choices":[{{"{part}":{message},"finish_reason":"stop"}}]}}"#);
        let reply = Api::OpenAiChat.read(&body);
        assert!(matches!(reply.stop, Stop::Refused(_)), "{reply:?}");
    }
}
