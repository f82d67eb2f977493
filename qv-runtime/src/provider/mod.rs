//! Providers: a module for each, with its subset of JSON Schema, its requests and its replies. No HTTP.

mod anthropic;
mod api;
mod bedrock;
pub mod dialect;
mod export;
mod gemini;
mod mcp;
mod ollama;
mod openai;
mod read;
pub mod reply;
mod request;
mod retry;
mod stop;

pub use self::api::Api;
pub use self::read::ReplyReader;
pub use self::retry::Rejected;
