//! Loads schemas at run time: reads them, resolves their references, checks them against their
//! meta-schemas, and converts them to the normal form.

mod audit;
mod convert;
mod jtd;
mod library;
mod loaded;
mod meta;
mod normalize;
mod numbers;
mod serialize;
mod transcode;

pub use self::jtd::from_jtd;
pub use self::library::{Library, check_depth, read_json};
pub use self::loaded::Loaded;
pub use self::serialize::to_tape;
pub use self::transcode::utf8_reader;
