//! From syntax to the model.

mod attribute;
mod borrowed;
mod container;
mod expr;
mod field;
mod keyword;
mod methods;
mod rule;

pub use self::borrowed::override_serde;
pub use self::container::{container, options};
pub use self::methods::methods;
