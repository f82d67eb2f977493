//! From syntax to the model.

mod attribute;
mod container;
mod expr;
mod field;
mod keyword;
mod methods;
mod other_crates;
mod rule;

pub use self::container::{container, options};
pub use self::methods::methods;
pub use self::other_crates::override_serde;
