//! An invented quote is caught, fed back and corrected: `cargo run --example citations`.

use std::convert::Infallible;

use qv::{Contract, Gate, Verified};

/// What the model was given, for rules to check its answer against.
#[derive(Verified)]
struct Source {
    page: String,
}

#[derive(Debug, Verified)]
#[qv(context = Source)]
#[invariant(
    all(claims, |claim| contains(squeeze(context::page), squeeze(claim.quote))),
    name = "quotes_are_real",
    at = claim.quote,
    message = format!("the page does not say \"{claim.quote}\"; copy its words exactly"),
)]
#[invariant(len(claims) >= 3, severity = "warning", message = "few claims")]
struct Summary {
    claims: Vec<Claim>,
}

#[derive(Debug, Verified)]
struct Claim {
    /// The words of the page that support a point.
    #[qv(min_length = 10)]
    quote: String,
}

const PAGE: &str = "The mill was built in 1820. Its wheel
    still turns on Sundays, and the gate opens at nine.";

const SCRIPT: [&str; 2] = [
    r#"{"claims": [{"quote": "Its wheel still turns"}, {"quote": "entry is free for children"}]}"#,
    r#"{"claims": [{"quote": "Its wheel still turns"}, {"quote": "the gate opens at nine"}]}"#,
];

fn main() -> Result<(), qv::OutcomeError> {
    let contract = Contract::<Summary>::new().with_context(Source { page: PAGE.to_owned() });
    let Ok(outcome) = Gate::new(&contract).run(|turn| {
        if let Some(feedback) = turn.feedback {
            println!("feedback: {feedback}\n");
            assert!(feedback.contains("$.claims[1].quote") && !feedback.contains("$.claims[0]"));
        }
        println!("model: {}\n", SCRIPT[turn.attempt - 1]);
        Ok::<_, Infallible>(SCRIPT[turn.attempt - 1])
    });
    assert_eq!(outcome.attempts().len(), 2);
    println!("valid: {:#?}", outcome.into_result()?);
    Ok(())
}
