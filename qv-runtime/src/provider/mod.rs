//! A module for each provider, with its subset of JSON Schema, its requests and its replies.
//!
//! `api` and `dialect` list the providers. `reader` and `payloads` read a response from any of
//! them. Nothing here makes an HTTP call.

mod anthropic;
pub mod api;
mod bedrock;
pub mod dialect;
mod gemini;
mod mcp;
mod ollama;
mod openai;
mod payloads;
mod reader;

pub use self::api::Api;
pub use self::reader::ReplyReader;
