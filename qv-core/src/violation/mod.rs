//! What is wrong with a document, and where.

pub mod feedback;
mod list;
pub mod message;
mod one;
mod path;
pub mod read;
mod sink;

pub use self::list::{Aggregate, Report, Violations};
pub use self::one::{Culprit, IssueType, Severity, Violation};
pub use self::path::{Segment, parse_pointer, to_pointer};
pub use self::sink::{Mark, Sink, Tally};
