//! Parses the macros' input into the model.

mod attribute;
mod container;
mod expr;
mod field;
mod keyword;
mod methods;
mod mistakes;
mod options;
mod other_crates;
mod rule;

pub use self::container::container;
pub use self::methods::methods;
pub use self::options::options;
pub use self::other_crates::override_serde;
