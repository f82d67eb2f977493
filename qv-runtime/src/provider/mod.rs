//! Providers' wire formats: request fragments out, bodies and streams in. No HTTP.

mod anthropic;
mod api;
mod draft;
mod frames;
mod gemini;
mod interactions;
mod ollama;
mod openai_chat;
mod openai_responses;
mod reader;

pub use self::api::Api;
pub use self::reader::ReplyReader;
