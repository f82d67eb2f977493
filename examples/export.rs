//! Schemas for providers, a prompt and a file: `cargo run --example export [FOLDER]`.

use qv::{Api, Dialect, Registry, Verified};

/// A meeting to put in the calendar.
#[derive(Verified)]
#[serde(deny_unknown_fields)]
#[qv(id = "https://calendar.example/schemas/meeting/1.0.0")]
#[invariant(start < end)]
struct Meeting {
    #[qv(format = "date-time")]
    start: String,
    #[qv(format = "date-time")]
    end: String,
    #[qv(unique_items, items(format = "email"))]
    guests: Option<Vec<String>>,
}

fn main() -> Result<(), qv::Error> {
    let mut registry = Registry::new();
    let contract = registry.add::<Meeting>()?;

    println!("{}", contract.prompt());
    println!("OpenAI's schema: {:#}\n", contract.export(Dialect::OpenAi)?);
    println!("Anthropic's tool: {:#}", contract.tool_request(Api::Anthropic, "add_meeting")?);

    if let Some(folder) = std::env::args_os().nth(1) {
        registry.write_dir(&folder)?;
        registry.assert_fresh(&folder);
    }
    Ok(())
}
