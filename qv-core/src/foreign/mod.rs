//! Fields that serde reads, or whose schema other code writes.

mod probe;
mod read;

pub use self::probe::{Probe, Readable, Showable, Unknown, shown};
pub use self::read::{check_json, read, read_members, shown_as};
