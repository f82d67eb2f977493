//! Providers: a module for each, with its subset of JSON Schema, its requests and its replies.
//!
//! `api` and `dialect` list them, and `reader` reads a response of any of them. There is no HTTP here.

mod anthropic;
pub mod api;
mod bedrock;
pub mod dialect;
mod gemini;
mod mcp;
mod ollama;
mod openai;
mod reader;

pub use self::api::Api;
pub use self::reader::ReplyReader;
