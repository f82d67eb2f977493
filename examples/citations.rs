//! An invented quote is caught, fed back and corrected: `cargo run --example citations`.

use std::collections::BTreeMap;
use std::convert::Infallible;

use qv::{Contract, Gate, Verified};

/// What the model was given, for rules to check its answer against.
#[derive(Verified)]
struct Sources {
    pages: BTreeMap<String, String>,
}

#[derive(Debug, Verified)]
#[qv(context = Sources)]
#[invariant(all(claims, |c| contains(keys(context::pages), c.page)), at = c.page, offer)]
#[invariant(
    all(claims, |c| implies(present(context::pages[c.page]), has_quote(context::pages[c.page], c.quote))),
    name = "quotes_are_real",
    at = c.quote,
)]
#[invariant(
    all(claims, |c| implies(present(c.amount), has_number(c.quote, c.amount))),
    name = "amounts_are_quoted",
    at = c.amount,
)]
#[invariant(len(claims) >= 3, severity = "warning", message = "few claims")]
struct Summary {
    claims: Vec<Claim>,
}

#[derive(Debug, Verified)]
struct Claim {
    /// The name of the page.
    page: String,
    /// The words of that page that support a point.
    quote: String,
    /// The amount of money in the quote, if there is one.
    amount: Option<f64>,
}

const PAGES: [(&str, &str); 2] = [
    ("history", "The mill was built in 1820. It’s wheel-driven,\n and still turns on Sundays."),
    ("prices", "A tour for a group costs 150 euros."),
];

/// The first reply cuts a number in two. Its plain apostrophe is no fault.
const SCRIPT: [&str; 2] = [
    r#"{"claims": [
        {"page": "history", "quote": "It's wheel-driven, and still turns"},
        {"page": "prices", "quote": "50 euros", "amount": 50}
    ]}"#,
    r#"{"claims": [
        {"page": "history", "quote": "It's wheel-driven, and still turns"},
        {"page": "prices", "quote": "costs 150 euros", "amount": 150}
    ]}"#,
];

fn main() -> Result<(), qv::OutcomeError> {
    let pages = PAGES.map(|(name, text)| (name.to_owned(), text.to_owned())).into();
    let contract = Contract::<Summary>::new().with_context(Sources { pages });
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
