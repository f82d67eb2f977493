//! OpenAI's two wire formats and its dialect, which compatible servers use too.

pub mod chat;
pub mod responses;
mod subset;

pub use self::subset::PROFILE;
