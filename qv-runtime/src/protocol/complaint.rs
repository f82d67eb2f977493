//! Recognises a provider's error about the schema or the tool that qv added to a request.
//!
//! Providers have no code for that, so the words of the error decide. A wrong guess is cheap in
//! either direction: one more request that fails in the same way, or an error that the caller
//! would have had anyway. It never changes what is valid.

use super::read::draft::UNREADABLE;
use super::reply::ProviderError;

/// The way in which a request holds the contract.
#[derive(Clone, Copy)]
pub enum Carrier {
    OutputFormat,
    Tool,
}

/// The names for a schema, wherever it is sent. These lists are in the form that [`words`] gives.
const SCHEMA_NAMES: [&str; 6] =
    ["schema", "schemas", "strict", "grammar", "structured output", "structured outputs"];

const FORMAT_NAMES: [&str; 8] = [
    "response format",
    "output config",
    "output format",
    "text format",
    "response mime type",
    "json mode",
    "invalid format",
    "guided decoding",
];

const TOOL_NAMES: [&str; 5] =
    ["tool", "tools", "function calling", "function declarations", "function call"];

/// Parts of the codes of errors that no change to the request's form can cure. Their messages may
/// still mention tools, as in "your messages and tools resulted in 200000 tokens".
const UNRELATED_CODES: [&str; 18] = [
    "401",
    "402",
    "403",
    "413",
    "429",
    "rate_limit",
    "throttl",
    "quota",
    "resource_exhausted",
    "overloaded",
    "billing",
    "auth",
    "permission",
    "api_key",
    "model_not_found",
    "context_length",
    "context_size",
    "empty_reply",
];

/// Phrases of the same errors, for the servers that give them no code.
const UNRELATED_PHRASES: [&str; 5] =
    ["rate limit", "too many requests", "api key", "context length", "context window"];

/// Returns whether an error names what qv added to the request.
///
/// `details` is any other text of the error, such as the parameter at fault. `model` is the name in
/// the request, which errors quote and which may itself contain a word such as "tool".
pub fn is_about_the_contract(
    error: &ProviderError,
    details: &str,
    carrier: Carrier,
    model: Option<&str>,
) -> bool {
    let code = error.code.to_ascii_lowercase();
    if UNRELATED_CODES.iter().any(|part| code.contains(part)) {
        return false;
    }
    // The message for an unreadable response is qv's own, and may quote the model's output.
    let message = if error.code == UNREADABLE { "" } else { &error.message };
    let mut text = format!("{message} {details}");
    if let Some(model) = model
        && model.contains(|c: char| !c.is_ascii_alphabetic())
    {
        text = text.replace(model, " ");
    }
    let words = words(&text);
    let has_any = |names: &[&str]| names.iter().any(|name| words.contains(&format!(" {name} ")));
    let carrier_names: &[&str] = match carrier {
        Carrier::OutputFormat => &FORMAT_NAMES,
        Carrier::Tool => &TOOL_NAMES,
    };
    !has_any(&UNRELATED_PHRASES) && (has_any(&SCHEMA_NAMES) || has_any(carrier_names))
}

/// Returns the words of a text in lowercase, each between spaces, and leaves out links.
///
/// `tool_choice` and `toolChoice` both give ` tool choice `. A hyphen does not end a word, because
/// it joins the parts of a model's name.
fn words(text: &str) -> String {
    let mut words = " ".to_owned();
    for piece in text.split_whitespace() {
        let before_link = piece.split("http").next().unwrap_or_default();
        let mut follows_lowercase = false;
        for c in before_link.chars() {
            let is_in_word = c.is_alphanumeric() || c == '-';
            let ends_a_word = !is_in_word || (follows_lowercase && c.is_uppercase());
            if ends_a_word && !words.ends_with(' ') {
                words.push(' ');
            }
            if is_in_word {
                words.push(c.to_ascii_lowercase());
            }
            follows_lowercase = c.is_lowercase();
        }
        if !words.ends_with(' ') {
            words.push(' ');
        }
    }
    words
}
