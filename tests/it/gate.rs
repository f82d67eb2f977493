//! The gate's states, its errors and feedback, its drivers, merging and tools.

use std::task::{Context, Poll, Waker};

use qv::{
    Contract, Gate, GateOptions, IssueType, Merge, Outcome, ProviderError, Refusal, Reply, Retry,
    Stop, ToolCall, Tools, Verified,
};
use serde_json::{json, to_value};

use crate::methods::Review;
use crate::support::brief;

#[derive(Debug, PartialEq, Verified)]
#[serde(deny_unknown_fields)]
#[qv(id = "https://shop.example/schemas/bill/1.0.0")]
#[invariant(total == sum(items))]
pub struct Bill {
    items: Vec<u32>,
    total: u32,
    memo: Option<String>,
}

const GOOD: &str = r#"{"items":[1200,34],"total":1234}"#;
const WRONG: &str = r#"{"items":[1200,34],"total":987}"#;

fn gate(options: GateOptions) -> Gate<Bill> {
    Gate::with_options(&Contract::new(), options)
}

#[track_caller]
pub fn retry<T: std::fmt::Debug>(outcome: Outcome<T>) -> Retry {
    if let Outcome::Retry(retry) = outcome { retry } else { panic!("{outcome:?}") }
}

#[test]
fn one_retry_and_then_the_canonical_error() {
    let mut gate = gate(GateOptions::new().agent_id("billing"));
    assert!(retry(gate.submit(WRONG)).error.retryable);
    let Outcome::Failed(error) = gate.submit(WRONG) else { panic!() };
    let expected = json!({
        "error": "output_validation_failed", "schema_id": "https://shop.example/schemas/bill/1.0.0", "agent_id": "billing",
        "violations": Bill::validate_json(WRONG).unwrap_err(), "raw_output": WRONG, "retryable": false
    });
    assert_eq!((to_value(&error).unwrap(), error.attempts.len()), (expected, 2));
    assert_eq!(gate.submit(GOOD).name(), "failed");
    gate.reset();
    assert_eq!(
        [WRONG, GOOD, WRONG].map(|reply| gate.submit(reply).name()),
        ["retry", "valid", "retry"]
    );
}

#[test]
fn retries_are_adjustable() {
    assert_eq!(gate(GateOptions::new().retries(0)).submit(WRONG).name(), "failed");
    let mut gate = gate(GateOptions::new().retries(2));
    assert_eq!([WRONG; 3].map(|reply| gate.submit(reply).name()), ["retry", "retry", "failed"]);
}

#[test]
fn the_stop_decides_before_the_content() {
    let mut gate = gate(GateOptions::new());
    assert_eq!(gate.submit(Reply::new(GOOD, Stop::Refused(Refusal::new("No.")))).name(), "refused");
    assert_eq!(
        gate.submit(Reply::new(GOOD, Stop::Error(ProviderError::new("busy", "Later.")))).name(),
        "provider_error"
    );
    let cut = retry(gate.submit(Reply::new(GOOD, Stop::Truncated)));
    assert!(
        brief(&cut.error.violations) == ["$ truncated"]
            && cut.feedback.starts_with("Your reply was cut off")
    );
    let Outcome::Valid(accepted) = gate.submit(Reply::new(GOOD, Stop::Unknown("eos".into())))
    else {
        panic!()
    };
    assert!(accepted.warnings[0].message.contains("'eos'") && accepted.attempts.len() == 3);
}

#[test]
fn a_panic_in_a_rule_is_not_retried() {
    let Outcome::Failed(error) =
        Gate::new(&Contract::<Review>::new()).submit(r#"{"stars":1,"body":"boom"}"#)
    else {
        panic!()
    };
    assert!(!error.retryable);
}

#[test]
fn raw_output_is_cut_or_withheld() {
    let error = retry(gate(GateOptions::new().raw_output_bytes(3)).submit("éééé")).error;
    assert_eq!(error.raw_output, "é… [truncated: 8 bytes in all]");
    for reply in [WRONG, r#"{"items":["987"],"total":1,"x":987}"#, "987 is it"] {
        let outcome = gate(GateOptions::new().withhold_output(true)).submit(reply);
        assert!(
            !format!("{outcome:?}").contains("987") && !format!("{outcome:?}").contains("1234"),
            "{outcome:?}"
        );
    }
}

#[test]
fn feedback_names_the_fault_but_dictates_no_number() {
    let expected = "Your reply does not meet the schema.\n\
        - $.total: expected `total == sum(items)` to hold, received 987\n\
        Re-read your source and correct whichever value you misread. Do not change a value just to make a rule hold.\n\
        Reply again with the whole corrected JSON value and nothing else.";
    assert_eq!(retry(gate(GateOptions::new()).submit(WRONG)).feedback, expected);

    #[derive(Debug, Verified)]
    #[invariant(sum(items) == total)]
    struct Backwards {
        items: Vec<u32>,
        total: u32,
    }
    assert!(
        !retry(Gate::new(&Contract::<Backwards>::new()).submit(WRONG)).feedback.contains("1234")
    );
    assert!(
        retry(gate(GateOptions::new()).submit(Bill::schema().to_value().to_string()))
            .feedback
            .starts_with("You replied with the schema")
    );
}

#[test]
fn feedback_names_the_item_and_repeats_nothing() {
    #[derive(Debug, Verified)]
    #[invariant(all(weights, |weight| weight <= most))]
    struct Load {
        weights: Vec<u32>,
        most: u32,
    }
    #[qv::invariants]
    impl Load {
        /// A load is one parcel.
        #[invariant]
        fn is_single(&self) -> bool {
            self.weights.len() == 1
        }
    }
    let outcome = Gate::new(&Contract::<Load>::new()).submit(r#"{"weights":[1,90],"most":50}"#);
    assert_eq!(
        Vec::from_iter(retry(outcome).feedback.lines().skip(1).take(2)),
        [
            "- $: expected `all(weights, |weight| weight <= most)` to hold, received values that break it in weights[1]",
            "- $: A load is one parcel."
        ]
    );
}

#[test]
fn feedback_shows_how_to_write_a_date() {
    #[derive(Debug, Verified)]
    struct Day(#[qv(format = "date")] String);
    let feedback = retry(Gate::new(&Contract::<Day>::new()).submit(r#""1/2/26""#)).feedback;
    let line = r#"- $: expected format 'date' (YYYY-MM-DD), as in "2024-01-31", received "1/2/26""#;
    assert!(feedback.contains(line), "{feedback}");
}

#[test]
fn feedback_is_bounded_and_keeps_the_reply_on_its_lines() {
    let members: Vec<_> = (0..5_000)
        .map(|n| format!(r#""{n}\n- $.x: {}":"{}""#, "é".repeat(400), "\\n".repeat(400)))
        .collect();
    let feedback =
        retry(gate(GateOptions::new()).submit(format!("{{{}}}", members.join(",")))).feedback;
    let listed = feedback.lines().filter(|line| line.starts_with("- $")).count();
    assert!(
        feedback.len() < 4_000
            && listed > 0
            && feedback.contains(&format!("- {} more left out.", 5_002 - listed)),
        "{feedback}"
    );
    assert_eq!(feedback.lines().count(), listed + 3);
}

#[test]
fn the_driver_runs_the_loop() {
    let mut turns = Vec::new();
    let outcome = gate(GateOptions::new()).run(|turn| {
        turns.push((turn.attempt, turn.previous.map(|reply| reply.text), turn.feedback.is_some()));
        Ok::<_, ()>([WRONG, GOOD][turn.attempt - 1])
    });
    assert_eq!(turns, [(1, None, false), (2, Some(WRONG.to_owned()), true)]);
    assert_eq!(
        Vec::from_iter(outcome.unwrap().attempts().iter().map(|attempt| attempt.violations.len())),
        [1, 0]
    );
    assert_eq!(
        gate(GateOptions::new())
            .run(|turn| if turn.attempt == 1 { Ok(WRONG) } else { Err("no route") })
            .unwrap_err(),
        "no route"
    );
}

#[test]
fn the_async_driver_is_send_and_needs_no_runtime() {
    fn finish<F: Future + Send>(future: F) -> F::Output {
        let Poll::Ready(output) =
            std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop()))
        else {
            panic!()
        };
        output
    }
    let mut gate = gate(GateOptions::new());
    let outcome =
        finish(gate.run_async(|turn| async move { Ok::<_, ()>([WRONG, GOOD][turn.attempt - 1]) }));
    assert_eq!(outcome.unwrap().into_value().unwrap().total, 1234);
    assert_eq!(finish(gate.run_async(|_| async { Err::<&str, _>(7) })).unwrap_err(), 7);
}

#[test]
fn merged_parts_are_validated_whole() {
    let merge =
        |merge, parts: &[&str]| gate(GateOptions::new()).submit_parts(merge, parts.iter().copied());
    let parts = [Reply::new(&GOOD[..12], Stop::Truncated), Reply::from(&GOOD[12..])];
    assert_eq!(
        gate(GateOptions::new()).submit_parts(Merge::Continuation, parts.clone()).name(),
        "valid"
    );
    assert_eq!(
        brief(&retry(gate(GateOptions::new()).submit_parts(Merge::Patch, parts)).error.violations),
        ["$ truncated"]
    );

    let patched = merge(
        Merge::Patch,
        &[
            r#"{"items":[1],"memo":"m","x":{"y":1}}"#,
            "```json\n{\"total\":1,\"memo\":null,\"x\":null}\n```",
        ],
    );
    assert_eq!(patched.into_value(), Some(Bill { items: vec![1], total: 1, memo: None }));
    assert_eq!(
        brief(&retry(merge(Merge::Patch, &[GOOD, r#"{"total":1,"total":1234}"#])).error.violations),
        ["$.total duplicateKey"]
    );

    #[derive(Debug, Verified)]
    #[invariant(low <= high)]
    struct Range {
        #[serde(default)]
        low: i8,
        #[serde(default = "nine")]
        high: i8,
    }
    fn nine() -> i8 {
        9
    }
    let parts = [r#"{"low":5}"#, r#"{"high":3}"#];
    assert!(parts.iter().all(Range::is_valid));
    assert_eq!(
        brief(
            &retry(Gate::new(&Contract::<Range>::new()).submit_parts(Merge::Patch, parts))
                .error
                .violations
        ),
        ["$.low invariant"]
    );
}

#[test]
fn patches_follow_rfc_7396() {
    let patch = |parts: [&str; 2]| {
        Gate::new(&Contract::<serde_json::Value>::new())
            .submit_parts(Merge::Patch, parts)
            .into_value()
            .unwrap()
    };
    assert_eq!(
        patch([r#"{"a":{"b":1,"c":2},"e":null}"#, r#"{"a":{"b":null,"d":{"x":null}}}"#]),
        json!({"a": {"c": 2, "d": {}}, "e": null})
    );
    assert_eq!(patch([r#"{"a":[1,2]}"#, r#"{"a":[3]}"#]), json!({"a": [3]}));
    assert_eq!(patch(["[1]", r#"{"a":1,"b":null}"#]), json!({"a": 1}));
}

fn calling(calls: &[(&str, &str)]) -> Reply {
    let mut reply = Reply::default();
    reply.tool_calls.extend(calls.iter().map(|&(name, arguments)| ToolCall::new(name, arguments)));
    reply
}

#[test]
fn tool_calls_are_checked_before_dispatch() {
    let mut tools = Tools::new(GateOptions::new())
        .tool("pay", &Contract::new(), |bill: Bill| bill.total)
        .tool("tip", &Contract::<u32>::new(), |tip| tip);
    let mut outcomes = tools
        .submit(&calling(&[("pay", GOOD), ("pay", WRONG), ("refund", "{}")]))
        .into_iter()
        .map(|call| call.outcome);
    assert_eq!(outcomes.next().unwrap().into_value(), Some(1234));
    assert_eq!(
        retry(outcomes.next().unwrap()).error.schema_id,
        "https://shop.example/schemas/bill/1.0.0"
    );
    let unknown = retry(outcomes.next().unwrap());
    assert!(
        unknown.error.violations[0].issue_type == IssueType::UnknownTool
            && unknown.feedback.contains(r#""pay", "tip""#)
    );
    assert_eq!(
        Vec::from_iter(
            tools
                .submit(&calling(&[("tip", "1"), ("tip", "-1")]))
                .iter()
                .map(|call| call.outcome.name())
        ),
        ["valid", "failed"]
    );
}

#[test]
fn a_gate_can_read_one_tool() {
    let submit = |calls| gate(GateOptions::new().tool("pay")).submit(calling(calls));
    assert_eq!(submit(&[("look", "{}"), ("pay", GOOD)]).name(), "valid");
    assert_eq!(brief(&retry(submit(&[])).error.violations), ["$ tool"]);
    assert_eq!(
        brief(&retry(submit(&[("pay", GOOD), ("pay", WRONG)])).error.violations),
        ["$ ambiguous"]
    );
}

#[test]
#[cfg(feature = "tracing")]
fn an_event_for_each_outcome_holds_no_payload() {
    use std::sync::{Arc, Mutex};

    use tracing::{Event, Metadata, Subscriber, span};

    struct Log(Arc<Mutex<String>>);
    impl Subscriber for Log {
        fn event(&self, event: &Event<'_>) {
            event.record(&mut |field: &tracing::field::Field, value: &dyn std::fmt::Debug| {
                *self.0.lock().unwrap() += &format!("{field}={value:?} ");
            });
        }
        fn enabled(&self, _: &Metadata<'_>) -> bool {
            true
        }
        fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
            span::Id::from_u64(1)
        }
        fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
        fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
        fn enter(&self, _: &span::Id) {}
        fn exit(&self, _: &span::Id) {}
    }
    let log = Arc::<Mutex<String>>::default();
    // With one subscriber, a call site that another test's thread reaches first would be switched off.
    let _second = tracing::Dispatch::new(Log(Arc::default()));
    tracing::subscriber::with_default(Log(log.clone()), || {
        _ = gate(GateOptions::new()).submit(WRONG);
    });
    assert_eq!(
        *log.lock().unwrap(),
        r#"outcome="retry" schema_id="https://shop.example/schemas/bill/1.0.0" attempt=1 keywords="invariant" "#
    );

    let body = json!({"response": WRONG, "done": true, "prompt_eval_count": 9, "eval_count": 4});
    tracing::subscriber::with_default(Log(log.clone()), || {
        _ = gate(GateOptions::new()).submit(qv::Api::Ollama.read(body.to_string()));
    });
    let tokens = "input_tokens=9 output_tokens=4 cached_tokens=0 reasoning_tokens=0 ";
    assert!(log.lock().unwrap().ends_with(tokens));
}
