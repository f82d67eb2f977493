//! A plan of tool calls, checked by rules across its variants: `cargo run --example tool_plan`.

use qv::{Contract, Dialect, Verified};

const MAX_WRITES: usize = 1;

/// What the agent is allowed to touch.
#[derive(Verified)]
struct Sandbox {
    site: String,
    workers: Vec<String>,
}

#[derive(Debug, Verified)]
#[qv(context = Sandbox)]
#[invariant(unique(steps, |s| s.id), at = s.id)]
#[invariant(all(steps, |s| contains(context::workers, s.worker)), at = s.worker, offer)]
#[invariant(
    all(steps, |s| implies(present(s.Fetch), starts_with(s.Fetch.url, context::site))),
    at = s.Fetch.url,
    message = "this address is on another site",
)]
#[invariant(
    all(steps, |s| all(default(s.Write.inputs, []), |input| any(steps, |other| other.id == input))),
    at = input,
    message = format!("no step has the id {input}"),
)]
#[invariant(acyclic(steps, |s| s.id, |s| s.Write.inputs))]
#[invariant(count(steps, |s| present(s.Write)) <= MAX_WRITES)]
#[invariant(present(last(steps).Answer), message = "the last step must be the answer")]
struct Plan {
    steps: Vec<Step>,
}

#[derive(Debug, Verified)]
#[serde(tag = "tool", rename_all = "lowercase")]
enum Step {
    Fetch { id: u32, worker: String, url: String },
    Write { id: u32, worker: String, path: String, inputs: Vec<u32> },
    Answer { id: u32, worker: String, text: String },
}

const GOOD: &str = r#"{"steps": [
    {"tool": "fetch", "id": 1, "worker": "scout", "url": "https://example.com/prices"},
    {"tool": "write", "id": 2, "worker": "clerk", "path": "prices.csv", "inputs": [1]},
    {"tool": "answer", "id": 3, "worker": "clerk", "text": "The prices are in prices.csv."}
]}"#;

const BAD: &str = r#"{"steps": [
    {"tool": "fetch", "id": 1, "worker": "admin", "url": "https://example.org/prices"},
    {"tool": "write", "id": 2, "worker": "clerk", "path": "prices.csv", "inputs": [1, 7]},
    {"tool": "write", "id": 3, "worker": "clerk", "path": "notes.txt", "inputs": [3]}
]}"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sandbox = Sandbox {
        site: "https://example.com/".to_owned(),
        workers: vec!["scout".to_owned(), "clerk".to_owned()],
    };
    let contract = Contract::<Plan>::new().with_context(sandbox);

    // Because of `offer`, a provider that enforces this schema cannot write another worker.
    let schema = contract.export(Dialect::OpenAi)?;
    assert!(schema.to_string().contains(r#""enum":["scout","clerk"]"#));
    println!("{}", contract.prompt());

    println!("valid: {:#?}\n", contract.instantiate(GOOD)?);
    let verdict = contract.validate(BAD);
    println!("invalid:\n{}", verdict.issues());
    assert_eq!(verdict.issues().len(), 6);
    Ok(())
}
