//! Google's Gemini, in its two wire formats.

pub mod generate;
pub mod interactions;
