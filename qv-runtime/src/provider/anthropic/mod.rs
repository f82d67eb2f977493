//! Anthropic's wire format and its dialect of JSON Schema.

pub mod messages;
mod subset;

pub use self::subset::PROFILE;
