//! Unwrapping, repair and streaming. The first byte picks the options and the size of the chunks.

#![no_main]

use std::sync::LazyLock;

use qv::{Contract, Dialect, Gate, GateOptions, Outcome, Stop, Verified};
use qv_fuzz::Doc;

static CONTRACT: LazyLock<Contract<Doc>> = LazyLock::new(Contract::new);

fn summary(outcome: &Outcome<Doc>) -> String {
    match outcome {
        Outcome::Valid(accepted) => format!("{} {}", accepted.json, accepted.warnings),
        Outcome::Retry(retry) => retry.feedback.clone(),
        other => panic!("{other:?}"),
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, reply)) = input.split_first() else { return };
    let dialect = if choice & 4 == 0 { Dialect::Plain } else { Dialect::OpenAi };
    let options =
        GateOptions::new().repair(choice & 1 != 0).unwrapping(choice & 2 != 0).dialect(dialect);

    let mut whole = Gate::with_options(&CONTRACT, options.clone());
    whole.push(reply).unwrap();
    let expected = whole.finish(Stop::Finished);

    let mut gate = Gate::with_options(&CONTRACT, options.stream_rules(true));
    let mut is_doomed = false;
    let mut items = Vec::new();
    for chunk in reply.chunks(1 + usize::from(choice >> 3)) {
        is_doomed |= gate.push(chunk).is_err();
        items.extend(gate.take_items::<i16>("/n").unwrap());
        gate.take_text("/s").unwrap();
    }
    let snapshot = gate.snapshot();
    match (gate.finish(Stop::Finished), &expected) {
        (Outcome::Valid(accepted), _) if !accepted.value.n.starts_with(&items) => {
            panic!("{items:?}")
        }
        // What was taken came from a value that was not the answer.
        (Outcome::Retry(retry), Outcome::Valid(_)) => {
            assert!(retry.error.violations[0].keyword == "ambiguous" && !Doc::is_valid(reply));
        }
        (streamed, _) => assert_eq!(summary(&streamed), summary(&expected)),
    }

    // A dialect may ask for a wrapper, and so for another document.
    let is_valid_as_it_stands = dialect == Dialect::Plain && Doc::is_valid(reply);
    match expected {
        Outcome::Valid(accepted) => {
            assert!(Doc::is_valid(&accepted.json));
            // Only what follows a doomed value can save the reply, by showing it to be no answer.
            assert!(!is_doomed || accepted.json.len() < reply.trim_ascii().len());
            assert!(
                !is_valid_as_it_stands || (accepted.json.as_bytes() == reply && snapshot.is_some())
            );
        }
        Outcome::Retry(retry) => {
            assert!(retry.feedback.len() < 4_000);
            // The gate refuses two things that the contract takes.
            let first = &retry.error.violations[0];
            let is_an_envelope = first.keyword == "envelope";
            let is_a_near_miss = first.message.contains("should be spelled");
            assert!(is_an_envelope || is_a_near_miss || !is_valid_as_it_stands);
        }
        _ => {}
    }
});
