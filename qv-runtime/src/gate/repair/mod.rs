//! Repairs small mistakes in a reply. Each change gets a warning, and full validation follows.
//!
//! `syntax` repairs text that is not JSON, and `values` repairs JSON that does not fit the schema.

pub mod syntax;
pub mod values;
