//! How compiled rules see Rust values.
//!
//! The derive does not know the types of fields, so rustc checks a rule: each value becomes one
//! of a few views, and each function of the language asks for a trait that only the fitting views
//! have. The messages on those traits are the compile errors that users read.

mod collection;
mod moment;
mod operand;
mod text;
mod value;

pub use self::collection::*;
pub use self::moment::*;
pub use self::operand::*;
pub use self::text::*;
pub use self::value::*;
