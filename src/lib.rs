#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub use qv_core::__private;
pub use qv_core::{
    Aggregate, InvariantResult, IssueType, Limits, Report, Schema, Severity, Valid, Verified,
    Violation, Violations,
};
pub use qv_derive::{Verified, invariants};
pub use qv_runtime::*;
