//! What the benchmarks share: the workloads' types, their documents, a stopwatch and a table.

pub mod documents;
pub mod responses;
pub mod rules;
pub mod shapes;
pub mod stopwatch;
pub mod table;
pub mod types;
