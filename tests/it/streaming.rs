//! The streaming hook and snapshots.

use std::fmt::Debug;

use qv::{Contract, Dialect, Gate, GateOptions, Stop, Verified};
use serde_json::{Value, json};

use crate::gate::retry;
use crate::support::schema;
use crate::unwrap_and_repair::{Sale, cases, summary};
use crate::zoo::{self, documents, for_each_type, shuffled};

fn hooked<T: Verified>(options: GateOptions) -> Gate<T> {
    Gate::with_options(&Contract::new(), options.stream_hook(true))
}

/// The reply up to the byte that dooms it, and the violation.
fn doom<T: Verified>(reply: &str, options: GateOptions) -> Option<(&str, String)> {
    let mut gate = hooked::<T>(options);
    let (end, violations) = reply
        .bytes()
        .enumerate()
        .find_map(|(at, byte)| Some((at + 1, gate.push([byte]).err()?)))?;
    Some((&reply[..end], format!("{} {}", violations[0].path, violations[0].keyword)))
}

#[test]
fn the_message_of_a_syntax_error_does_not_depend_on_the_chunks() {
    let mistakes =
        ["// no", "/* no", "/x", "```", "True", "Tx", "None", "NaN", "Infinity", "“a”", "\u{a0}1"];
    let in_escapes = [r#"{"memo":"é\"#, r#"{"memo":"\u00"#, r#"{"memo":"\ud83d\ude0"#];
    let half_pairs = [r#"{"memo":"\udc00"#, r#"{"qty":1,"\udc00"#, r#"{"memo":"\ud83d\u0041"#];
    let between_tokens = [r#"{"qty":"#, r#"{"qty":1"#, r#"{"qty":1,"#];
    for start in [between_tokens, in_escapes, half_pairs].concat() {
        for mistake in mistakes {
            let reply = format!("{start}{mistake}\n}}");
            let failure = |chunk_bytes| {
                let mut gate = hooked::<Sale>(GateOptions::new());
                let mut chunks = reply.as_bytes().chunks(chunk_bytes);
                chunks.find_map(|chunk| gate.push(chunk).err()).unwrap().to_string()
            };
            assert_eq!(failure(1), failure(reply.len()), "{reply}");
        }
    }
}

#[test]
fn a_doomed_stream_is_known_at_the_first_byte_that_shows_it() {
    let long = format!(r#"{{"memo":"{}"#, "\\u00e9".repeat(41));
    let cases = [
        (r#"{"qty":""#, "$.qty type"),
        (r#"{"qty":2.5,"#, "$.qty type"),
        (r#"{"role""#, "$.role additionalProperties"),
        (r#"{"state":"done""#, "$.state enum"),
        (r#"{"tags":["a",{"#, "$.tags[1] type"),
        (r#"{"tags":["a","b","c",""#, "$.tags maxItems"),
        (r#"{"qty":1,}"#, "$ syntax"),
        (&long, "$.memo maxLength"),
        ("<think>{\"x\":1}</think>\n```json\n{\"x\"", "$.x additionalProperties"),
    ];
    for (prefix, fault) in cases {
        assert_eq!(
            doom::<Sale>(&format!("{prefix} and more"), GateOptions::new()),
            Some((prefix, fault.to_owned()))
        );
    }
    assert_eq!(
        doom::<Sale>("[1]", GateOptions::new().unwrapping(false)),
        Some(("[", "$ type".to_owned()))
    );
    assert_eq!(
        doom::<Vec<zoo::Role>>(r#"[{"kind":"Boss"}]"#, GateOptions::new()),
        Some((r#"[{"kind":"Boss""#, "$[0].kind enum".to_owned()))
    );
    let late_tag = r#"{"level":"high","kind":"Staff""#;
    assert_eq!(
        doom::<zoo::Role>(late_tag, GateOptions::new()).map(|(prefix, _)| prefix),
        Some(late_tag)
    );
}

#[test]
fn the_hook_sees_through_a_wrapper_and_not_into_strings() {
    let options = || GateOptions::new().dialect(Dialect::OpenAi);
    assert_eq!(
        doom::<Vec<u8>>(r#"{"value":[1,300,2]}"#, options()),
        Some((r#"{"value":[1,300,"#, "$[1] maximum".to_owned()))
    );

    #[derive(Verified)]
    #[serde(tag = "type")]
    enum Command {
        Set { value: u8 },
        Clear,
    }
    assert_eq!(doom::<Command>(r#"{"value":5,"type":"Set"}"#, options()), None);

    #[derive(Verified)]
    #[serde(untagged)]
    enum Either {
        Text(String),
        List(Vec<u8>),
    }
    assert_eq!(doom::<Either>(r#""</think>[1.5]""#, GateOptions::new()), None);
}

#[test]
fn the_hook_asks_for_no_required_key_and_runs_no_invariant() {
    assert_eq!(
        doom::<Vec<crate::gate::Bill>>(r#"[{},{"items":[1],"total":2},"#, GateOptions::new()),
        None
    );
}

#[test]
fn cancelling_is_an_attempt_with_the_violation_that_doomed_it() {
    let mut gate = hooked::<Sale>(GateOptions::new());
    assert!(gate.push(r#"{"role":"#).is_err());
    assert!(retry(gate.cancel()).feedback.contains("$.role"));
    assert!(gate.push(r#"{"qty":1}"#).is_ok());
    assert_eq!(gate.finish(Stop::Finished).attempts().len(), 2);
}

#[test]
fn no_reply_that_ends_valid_is_condemned_on_the_way() {
    for case in cases()["cases"].as_array().unwrap() {
        for (mode, repair) in [("default", false), ("repair", true)]
            .into_iter()
            .filter(|(mode, _)| case[mode].get("value").is_some())
        {
            assert_eq!(
                doom::<Sale>(case["reply"].as_str().unwrap(), GateOptions::new().repair(repair)),
                None,
                "{} in {mode} mode",
                case["name"]
            );
        }
    }
    assert_eq!(doom::<Sale>(r#"{tax} aside: {"qty":2}"#, GateOptions::new()), None);
    let mut lenient = Gate::with_options(
        &Contract::<Sale>::new().strict(false),
        GateOptions::new().stream_hook(true),
    );
    assert!(lenient.push(r#"{"role":{"a":1},"#).is_ok());
}

/// Whether `later` shows everything that `earlier` did.
fn has_grown(earlier: &Value, later: &Value) -> bool {
    match (earlier, later) {
        (Value::String(earlier), Value::String(later)) => later.starts_with(earlier),
        (Value::Array(earlier), Value::Array(later)) => {
            earlier.len() <= later.len() && earlier.iter().zip(later).all(|(a, b)| has_grown(a, b))
        }
        (Value::Object(earlier), Value::Object(later)) => {
            earlier.iter().all(|(key, a)| later.get(key).is_some_and(|b| has_grown(a, b)))
        }
        _ => earlier == later,
    }
}

fn any_chunking_gives_the_one_shot_result<T: Verified + Debug>() {
    let (contract, mut random, mut condemned) =
        (Contract::<T>::new(), fastrand::Rng::with_seed(9), 0);
    for document in documents(&schema::<T>(), 120) {
        let (json, options) = (
            shuffled(&document, &mut random),
            GateOptions::new().unwrapping(random.bool()).stream_hook(true),
        );
        let expected =
            summary(Gate::with_options(&contract, options.clone()).submit(json.as_str()));
        let mut gate = Gate::with_options(&contract, options);
        // Every split in two, then single bytes, then chunks of random sizes.
        let halves = (1..json.len()).map(|at| vec![at, json.len() - at]);
        for sizes in halves.chain([
            vec![1; json.len()],
            Vec::from_iter((0..json.len()).map(|_| random.usize(1..9))),
        ]) {
            let (mut rest, mut is_doomed, mut shown) = (json.as_bytes(), false, None::<Value>);
            for &size in &sizes {
                is_doomed |= gate.push(rest.split_off(..size.min(rest.len())).unwrap()).is_err();
                if sizes.len() > 2 {
                    let snapshot = gate.snapshot().map(|snapshot| snapshot.unverified().clone());
                    assert!(
                        shown.is_none_or(|shown| snapshot
                            .as_ref()
                            .is_some_and(|now| has_grown(&shown, now))),
                        "{json}"
                    );
                    shown = snapshot;
                }
            }
            assert!(
                !is_doomed || expected.get("keyword").is_some(),
                "{json} is valid, and was condemned"
            );
            assert_eq!(summary(gate.finish(Stop::Finished)), expected, "{json}");
            condemned += usize::from(is_doomed);
            gate.reset();
        }
        if document.is_object() || document.is_array() {
            for prefix in (0..json.len()).map(|end| &json.as_bytes()[..end]) {
                let mut gate = Gate::with_options(&contract, GateOptions::new().repair(true));
                _ = gate.push(prefix);
                assert_eq!(
                    gate.finish(Stop::Finished).name(),
                    "retry",
                    "{}",
                    String::from_utf8_lossy(prefix)
                );
            }
        }
    }
    assert!(condemned > 0);
}

#[test]
fn chunking_changes_nothing_and_no_prefix_is_valid() {
    for_each_type!(any_chunking_gives_the_one_shot_result);
}

#[test]
fn snapshots_show_text_as_it_comes_and_numbers_once_finished() {
    let mut gate = Gate::new(&Contract::<Sale>::new());
    let chunks: [&[u8]; 7] = [
        b"Sure:\n",
        b"{\"me",
        b"mo\":\"caf\xC3",
        b"\xA9\\ud83c",
        b"\\udf89\",\"qty\":1",
        b"2,\"tags\":[\"",
        b"a\"]}",
    ];
    let shown = chunks.map(|chunk| {
        gate.push(chunk).map(|()| serde_json::to_value(gate.snapshot()).unwrap()).unwrap()
    });
    let expected = json!([null, {}, {"memo": "caf"}, {"memo": "café"}, {"memo": "café🎉"}, {"memo": "café🎉", "qty": 12, "tags": [""]}, {"memo": "café🎉", "qty": 12, "tags": ["a"]}]);
    assert_eq!(Value::from(shown.to_vec()), expected);
}

#[test]
fn a_stream_ends_at_the_limit_of_input() {
    let mut limits = qv::Limits::default();
    limits.input_bytes = 10;
    let mut gate = Gate::new(&Contract::<String>::new().limits(limits));
    assert!((0..9).any(|_| gate.push("\"abc").is_err()));
    assert_eq!(summary(gate.finish(Stop::Finished)), json!({"keyword": "limit"}));
}
