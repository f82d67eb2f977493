//! From the bytes of a response to a reply, in the steps that all providers share.

pub mod draft;
mod frames;
mod reader;

pub use self::reader::ReplyReader;
