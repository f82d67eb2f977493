//! Anthropic.

pub mod messages;
mod subset;

pub use self::subset::PROFILE;
