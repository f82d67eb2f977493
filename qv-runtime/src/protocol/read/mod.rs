//! From the bytes of a response to a reply, in the steps that all providers share.
//!
//! `frames` and `binary` split the bytes into payloads, a provider's module reads each into the
//! `draft`, and `calls` puts the fragments of tool calls together. Nothing that might have held
//! output is dropped: what cannot be placed makes the reply unreadable.

mod arguments;
pub mod binary;
mod blocks;
mod calls;
pub mod draft;
pub mod frames;
pub mod json;

pub use self::blocks::{Blocks, append};
pub use self::calls::Fragment;
pub use self::draft::Draft;
pub use self::json::Json;
