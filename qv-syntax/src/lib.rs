//! The syntax that qv's macros and its validator share: patterns, format names and rules.
//!
//! This crate is internal to qv and has no stable interface. It is separate so that the derive,
//! which rejects mistakes at compile time, and the validator always agree on what is a mistake.

mod advice;
pub mod format;
pub mod pattern;
pub mod rule;
pub mod text;

pub use crate::advice::advice;
