//! OpenAI, and the servers that speak its formats.

pub mod chat;
pub mod responses;
mod subset;

pub use self::subset::PROFILE;
