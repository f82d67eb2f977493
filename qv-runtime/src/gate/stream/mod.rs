//! The streaming hook: follows a reply as it grows, looking at each byte once.

mod relaxed;
mod snapshot;
mod string;
mod watcher;

pub use self::snapshot::Snapshot;
pub use self::watcher::Watcher;
