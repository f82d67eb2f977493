//! The run-time half of qv: contracts, loaded schemas, the gate, providers and export.
//!
//! Depend on `qv-verify`, which re-exports all of this.

// Each module uses only the modules above it. The blank lines stop rustfmt from sorting them.

mod error;

mod schema;

mod contract;

mod render;

mod review;

mod export;

mod protocol;

mod provider;

mod gate;

pub use crate::contract::{Contract, Registry, Verdict};
pub use crate::error::Error;
pub use crate::gate::{
    Accepted, Ask, Attempt, CallOutcome, Conversation, Gate, GateError, GateOptions, Merge,
    Outcome, OutcomeError, Refused, Retry, Snapshot, Tools, Turn, Unanswered,
};
pub use crate::protocol::reply::{ProviderError, Refusal, Reply, Stop, ToolCall};
pub use crate::protocol::usage::Usage;
pub use crate::provider::dialect::Dialect;
pub use crate::provider::{Api, ReplyReader};
pub use crate::review::{Change, Diff, Effect, Finding};
#[cfg(feature = "dynamic")]
pub use crate::{
    contract::verify_schema,
    schema::load::{from_jtd, utf8_reader},
};
