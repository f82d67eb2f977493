//! The integration tests, in one binary with a file for each feature.

// Many fields here are only ever written by the decoder.
#![allow(dead_code)]

mod agreement;
mod answers;
mod api;
mod ask;
mod attributes;
mod bedrock;
mod calls;
mod choosing;
#[cfg(feature = "dynamic")]
mod collation;
mod compile;
#[cfg(feature = "dynamic")]
mod context;
mod contracts;
mod corpora;
mod deserialize;
mod dialects;
#[cfg(feature = "dynamic")]
mod diff;
mod enums;
#[cfg(feature = "dynamic")]
mod exports;
#[cfg(feature = "dynamic")]
mod feedback;
#[cfg(feature = "dynamic")]
mod feedback_wording;
#[cfg(feature = "dynamic")]
mod files;
mod foreign;
mod frameworks;
mod garde_and_validator;
mod gate;
#[cfg(feature = "dynamic")]
mod generated;
#[cfg(feature = "dynamic")]
mod grounded;
mod hygiene;
mod keywords;
mod limits;
#[cfg(feature = "dynamic")]
mod loaded;
#[cfg(feature = "dynamic")]
mod long_numbers;
mod meant_keys;
mod methods;
mod one_judge;
mod pages;
#[cfg(feature = "dynamic")]
mod parity;
mod property;
mod providers;
mod reader;
mod replies;
#[cfg(feature = "dynamic")]
mod reporting;
mod rules;
mod schema;
mod schemars_shape;
mod serde_reads;
#[cfg(feature = "dynamic")]
mod servers;
mod streaming;
#[cfg(feature = "dynamic")]
mod suites;
mod support;
mod swap;
mod types;
#[cfg(feature = "dynamic")]
mod validator;
mod violations;
#[cfg(feature = "dynamic")]
mod work;
mod zoo;
