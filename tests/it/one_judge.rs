//! The gate asks the type. Where the schema differs from it, the hook, the envelope test and the
//! feedback stand aside.

#![allow(dead_code)]

use std::sync::atomic::{AtomicUsize, Ordering};

use qv::{Contract, Dialect, Gate, GateOptions, Outcome, Stop, Verified};
use serde::{Deserialize, Deserializer};
use serde_json::{Value, json};

fn loose<'de, D: Deserializer<'de>>(from: D) -> Result<u8, D::Error> {
    let text = Value::deserialize(from)?.to_string();
    text.trim_matches(['"', '[', ']']).parse().map_err(serde::de::Error::custom)
}

fn trimmed<'de, D: Deserializer<'de>>(from: D) -> Result<String, D::Error> {
    Ok(String::deserialize(from)?.trim().to_owned())
}

#[track_caller]
fn streams<T: Verified>(reply: &str) {
    assert!(T::is_valid(reply), "{reply}");
    let mut gate = Gate::with_options(&Contract::<T>::new(), GateOptions::new().stream_hook(true));
    for byte in reply.bytes() {
        gate.push([byte]).unwrap_or_else(|found| panic!("{reply}: {found}"));
    }
    assert_eq!(gate.finish(Stop::Finished).name(), "valid", "{reply}");
}

#[test]
fn what_the_type_accepts_passes_the_hook_and_the_envelope_test() {
    #[derive(Verified)]
    #[serde(deny_unknown_fields)]
    struct Closed {
        #[serde(default, deserialize_with = "loose")]
        n: u8,
        #[serde(default, deserialize_with = "trimmed")]
        #[qv(max_length = 2)]
        code: String,
        #[schemars(skip)]
        hidden: Option<u8>,
        #[schemars(transform = |schema: &mut schemars::Schema| _ = schema.insert("maximum".to_owned(), 1.into()))]
        transformed: Option<u8>,
        #[garde(length(bytes, min = 3))]
        bytes: Option<String>,
        mode: Option<Mode>,
    }
    #[derive(Verified)]
    enum Mode {
        Shown,
        #[schemars(skip)]
        Hidden,
    }
    #[derive(Verified)]
    struct Open {
        a: Option<u8>,
        #[schemars(skip)]
        b: Option<u8>,
        #[schemars(skip)]
        input: Option<Value>,
    }
    for reply in [
        r#"{"n": "5"}"#,
        r#"{"n": [5]}"#,
        r#"{"code": "  ab  "}"#,
        r#"{"hidden": 1, "transformed": 2, "bytes": "日", "mode": "Hidden"}"#,
    ] {
        streams::<Closed>(reply);
    }
    streams::<Open>(r#"{"b": 1}"#);
    streams::<Open>(r#"{"input": {"a": 1}}"#);

    let mut gate =
        Gate::with_options(&Contract::<Closed>::new(), GateOptions::new().stream_hook(true));
    assert!(gate.push(r#"{"n": "5", "hidden": ""#).is_err());
}

fn feedback<T: Verified>(reply: &str) -> String {
    let Outcome::Retry(retry) = Gate::new(&Contract::<T>::new()).submit(reply) else {
        panic!("{reply}")
    };
    retry.feedback
}

#[test]
fn feedback_lists_only_rules_that_the_type_would_find_broken() {
    #[derive(Verified)]
    #[invariant(len(code) == 2, message = "two letters")]
    #[invariant(count > 5, message = "too few")]
    struct T {
        #[serde(deserialize_with = "trimmed")]
        code: String,
        count: u8,
        other: bool,
        either: Option<Either>,
    }
    #[derive(Verified)]
    #[serde(untagged)]
    enum Either {
        #[invariant(size > 5, message = "too small")]
        Number {
            #[serde(deserialize_with = "loose")]
            n: u8,
            size: u8,
        },
        Text {
            n: String,
        },
    }
    let told = feedback::<T>(
        r#"{"code": " ab ", "count": 1, "other": 0, "either": {"n": "x", "size": 1}}"#,
    );
    assert!(
        told.contains("too few") && !told.contains("two letters") && !told.contains("too small"),
        "{told}"
    );
}

#[test]
fn a_method_runs_once_for_one_reply() {
    static RUNS: AtomicUsize = AtomicUsize::new(0);

    #[derive(Verified)]
    struct T {
        n: u8,
        note: Option<String>,
    }

    #[qv::invariants]
    impl T {
        #[invariant]
        fn is_even(&self) -> bool {
            RUNS.fetch_add(1, Ordering::Relaxed);
            self.n.is_multiple_of(2)
        }
    }

    let plain = GateOptions::new;
    for options in [plain(), plain().repair(true), plain().dialect(Dialect::OpenAi).repair(true)] {
        for reply in [r#"{"n": 1, "note": null}"#, "```json\n{\"n\": 1}\n```", r#"Here: {"n": 1}"#]
        {
            let outcome = Gate::with_options(&Contract::<T>::new(), options.clone()).submit(reply);
            assert_eq!((outcome.name(), RUNS.swap(0, Ordering::Relaxed)), ("retry", 1), "{reply}");
        }
    }
}

#[test]
fn a_gate_keeps_a_bounded_record_of_provider_errors_and_refusals() {
    let mut gate = Gate::new(&Contract::<u8>::new());
    assert_eq!(gate.submit("x").name(), "retry");
    let error = qv::Api::OpenAiChat.read(json!({"error": {"message": "busy"}}).to_string());
    let most = (0..200).map(|_| gate.submit(error.clone()).attempts().len()).max();
    assert_eq!(most, Some(18));
    assert_eq!(gate.submit("x").name(), "failed");

    let mut reader = qv::ReplyReader::new(qv::Api::OpenAiChat);
    let delta = json!({"choices": [{"delta": {"refusal": "n".repeat(1 << 20)}}]});
    let event = format!("data: {delta}\n\n");
    for _ in 0..70 {
        reader.push(&event);
    }
    let Stop::Error(error) = reader.finish().stop else { panic!("the whole refusal was kept") };
    assert!(error.message.contains("longer than"), "{error:?}");
}

#[test]
fn a_violation_from_a_later_release_is_read() {
    let mut written = json!(u8::validate_json("-1").unwrap_err()[0]);
    written["keyword"] = "someday".into();
    written["issue_type"] = "something_new".into();
    let read: qv::Violation = serde_json::from_value(written).unwrap();
    assert_eq!((read.keyword, read.issue_type), ("someday", qv::IssueType::Unknown));
}

#[test]
#[cfg(feature = "dynamic")]
fn a_null_of_the_dialect_is_dropped_where_a_rule_can_tell() {
    let nullable = json!({"type": ["integer", "null"]});
    let schema = json!({"type": "object", "properties": {"a": nullable, "b": nullable}, "qwed:constraints": ["len(self) == 1"]});
    let contract = Contract::from_schema(&schema).unwrap();
    let mut gate = Gate::with_options(&contract, GateOptions::new().dialect(Dialect::OpenAi));
    assert_eq!(gate.submit(r#"{"a": null, "b": 1}"#).name(), "valid");
}
