//! The steps from a response's bytes to a reply that all providers share.
//!
//! `frames` and `binary` split the bytes into JSON payloads. A provider's module reads each payload
//! into the `draft`, and `calls` assembles tool calls from their fragments.
//!
//! Nothing that might hold output is silently dropped. Content that cannot be interpreted makes the
//! reply unreadable.

mod arguments;
pub mod binary;
mod blocks;
mod calls;
pub mod cut_error;
pub mod draft;
pub mod follower;
pub mod frames;
pub mod json;

pub use self::blocks::{Blocks, append};
pub use self::calls::Fragment;
pub use self::draft::Draft;
pub use self::json::Json;
