//! The checks for JSON Schema's assertion keywords, with one file for each family of keywords.

mod bound;
mod count;
mod format;
pub mod kind;
pub mod pattern;
mod set;
mod unique;

pub use self::bound::{Bound, Range};
pub use self::count::Count;
pub use self::format::{
    DECIMAL_PATTERN, Format, Instant, LOCAL_DATE_TIME_PATTERN, LOCAL_TIME_PATTERN, Span,
};
pub use self::pattern::{Matcher, Pattern};
pub use self::set::Keywords;
pub use self::unique::find_repeat;
