//! The gate's loop, with a scripted model: `cargo run --example agent_loop`.

use std::convert::Infallible;

use qv::{Contract, Gate, GateOptions, Outcome, Refusal, Reply, Stop, Verified};

#[derive(Debug, Verified)]
#[serde(deny_unknown_fields)]
#[invariant(total == sum(items))]
struct Bill {
    items: Vec<f64>,
    total: f64,
}

const WRONG: &str = r#"{"items": [10, 20], "total": 300}"#;
const RIGHT: &str = "Here it is:\n```json\n{\"items\": [10, 20], \"total\": 30}\n```";

fn converse(gate: &mut Gate<Bill>, title: &str, script: &[Reply]) -> &'static str {
    println!("\n== {title}");
    let Ok(outcome) = gate.run(|turn| {
        if let Some(feedback) = turn.feedback {
            println!("feedback: {feedback}");
        }
        let reply = script[turn.attempt - 1].clone();
        println!("model: {:?}", reply.text);
        Ok::<_, Infallible>(reply)
    });
    match &outcome {
        Outcome::Valid(accepted) => println!("valid: {:?}\n{}", accepted.value, accepted.warnings),
        Outcome::Refused(refused) => println!("{}", refused.refusal),
        Outcome::Failed(error) => println!("failed: {}", serde_json::json!(error)),
        other => println!("{other:?}"),
    }
    outcome.name()
}

fn main() {
    let options = GateOptions::new().agent_id("billing").stream_hook(true);
    let mut gate = Gate::with_options(&Contract::<Bill>::new(), options);
    let refusal = Reply::new("", Stop::Refused(Refusal::new("I can't help with that.")));

    assert_eq!(
        converse(&mut gate, "A wrong total, corrected on retry", &[WRONG.into(), RIGHT.into()]),
        "valid"
    );
    assert_eq!(converse(&mut gate, "A hard failure", &[WRONG.into(), WRONG.into()]), "failed");
    assert_eq!(converse(&mut gate, "A refusal", &[refusal]), "refused");

    println!("\n== A stream cancelled early");
    let stream =
        format!(r#"{{"items": [10, 20], "story": "{}"}}"#, "Once upon a time. ".repeat(100));
    let read = stream.as_bytes().chunks(8).take_while(|chunk| gate.push(chunk).is_ok()).count() + 1;
    let Outcome::Retry(retry) = gate.cancel() else { panic!("the first failure is retried") };
    println!(
        "cancelled at chunk {read} of {}: {}",
        stream.len().div_ceil(8),
        retry.error.violations
    );
}
