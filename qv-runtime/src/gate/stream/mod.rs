//! The streaming hook, which follows a reply as it grows and looks at each byte once.
//!
//! `watcher` splits the reply into tokens, and `relaxed` tracks the schemas that they can still
//! satisfy.

mod relaxed;
mod snapshot;
mod string;
mod watcher;

pub use self::snapshot::Snapshot;
pub use self::watcher::Watcher;
