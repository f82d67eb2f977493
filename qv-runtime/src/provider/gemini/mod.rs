//! Google's Gemini, in its two wire formats.

pub mod generate;
pub mod interactions;
mod subset;

pub use self::subset::PROFILE;
