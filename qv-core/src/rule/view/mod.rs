//! The typed views through which compiled rules read Rust values.
//!
//! The derive does not know the types of fields, so it leaves type checking to rustc. Each value is
//! converted to one of a few views, and each function of the language requires a trait that only
//! the suitable views implement. The messages on those traits are the compile errors that users
//! read.
//!
//! For example, in `total > 0 && len(name) > 0`, `total` becomes a `Number` and `name` becomes a
//! `Text`. `len(total)` does not compile, because `Number` does not implement [`Length`].

mod collection;
mod constant;
mod literal;
mod lookup;
mod moment;
mod operand;
mod text;
mod value;
mod variant;

pub use self::collection::*;
pub use self::constant::*;
pub use self::literal::*;
pub use self::lookup::*;
pub use self::moment::*;
pub use self::operand::*;
pub use self::text::*;
pub use self::value::*;
pub use self::variant::*;
