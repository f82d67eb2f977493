//! The integration tests, in one binary with a file for each feature.

// Many fields here are only ever written by the decoder.
#![allow(dead_code)]

mod agreement;
mod attributes;
mod compile;
mod corpora;
mod enums;
mod foreign;
mod hygiene;
mod keywords;
mod limits;
mod methods;
mod property;
mod reader;
mod rules;
mod schema;
mod support;
mod types;
mod violations;
mod zoo;
