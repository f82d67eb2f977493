//! The gate between a model and whatever consumes its output. It does no I/O.
//!
//! A reply goes one way: `unwrap` finds the value in it, `lenient` and `mend` repair that, the
//! contract judges it, and `exchange` turns the judgement into an outcome.

mod ask;
mod call;
mod choose;
mod driver;
mod envelope;
mod exchange;
mod judge;
mod lenient;
mod mend;
mod merge;
mod near_miss;
mod options;
mod outcome;
mod prose;
mod serialize;
mod sketch;
mod state;
mod stream;
mod tools;
mod unwrap;

pub use self::ask::Ask;
pub use self::driver::Turn;
pub use self::merge::Merge;
pub use self::options::GateOptions;
pub use self::outcome::{
    Accepted, Attempt, GateError, Outcome, OutcomeError, Refused, Retry, Unanswered,
};
pub use self::state::Gate;
pub use self::stream::Snapshot;
pub use self::tools::{CallOutcome, Tools};
