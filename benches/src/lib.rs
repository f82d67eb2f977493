//! What the benchmarks share: the workloads' types, their documents, and a stopwatch.

pub mod chart;
pub mod documents;
pub mod stopwatch;
pub mod types;
