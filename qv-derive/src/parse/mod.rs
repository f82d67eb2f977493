//! From syntax to the model.

mod attribute;
mod container;
mod expr;
mod keyword;
mod methods;
mod rule;

pub use self::container::{container, options};
pub use self::methods::methods;
