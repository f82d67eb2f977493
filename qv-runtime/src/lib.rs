//! Contracts, loaded schemas, the gate, providers and export for qv.
//!
//! Depend on `qv-verify`, which re-exports all of this.

mod contract;
mod dialect;
mod document;
mod error;
mod export;
mod gate;
#[cfg(feature = "dynamic")]
mod load;
mod outline;
mod provider;
mod registry;
mod reply;
mod source;
mod verdict;

pub use crate::contract::Contract;
pub use crate::dialect::Dialect;
pub use crate::error::Error;
pub use crate::export::{Change, Diff, Effect, Finding};
pub use crate::gate::{
    Accepted, Attempt, CallOutcome, Gate, GateError, GateOptions, Merge, Outcome, Refused, Retry,
    Snapshot, Tools, Turn, Unanswered,
};
pub use crate::provider::{Api, ReplyReader};
pub use crate::registry::Registry;
pub use crate::reply::{ProviderError, Refusal, Reply, Stop, ToolCall};
pub use crate::verdict::Verdict;
#[cfg(feature = "dynamic")]
pub use crate::{
    load::{from_jtd, utf8_reader},
    registry::verify_schema,
};
