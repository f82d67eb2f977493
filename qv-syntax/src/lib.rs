//! What qv's macros and its validator must read alike: patterns, the names of formats, and rules.
//!
//! This crate is internal to qv and has no stable interface. It stands alone so that the derive,
//! which refuses a mistake at compile time, and the validator cannot differ on what one is.

mod advice;
pub mod format;
pub mod pattern;
pub mod rule;
pub mod text;

pub use crate::advice::advice;
