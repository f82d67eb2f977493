//! The two wire formats of Google's Gemini, and its dialect of JSON Schema.

pub mod generate;
pub mod interactions;
mod subset;

pub use self::subset::PROFILE;
