//! The integration tests, in one binary with a file for each feature.

// Many fields here are only ever written by the decoder.
#![allow(dead_code)]
// Inside `json!` and `assert_eq!`, `Vec::from_iter` reads better than a turbofish.
#![allow(clippy::from_iter_instead_of_collect)]

mod agreement;
mod answer_choice;
mod api;
mod ask;
mod attributes;
mod bedrock;
#[cfg(feature = "dynamic")]
mod collation;
mod compile;
#[cfg(feature = "dynamic")]
mod context;
mod contracts;
mod corpora;
#[cfg(feature = "dynamic")]
mod corpora_loaded;
mod deserialize;
mod dialects;
#[cfg(feature = "dynamic")]
mod diff;
mod drafts_and_envelopes;
mod enums;
mod existing_types;
#[cfg(feature = "dynamic")]
mod exports;
#[cfg(feature = "dynamic")]
mod feedback;
#[cfg(feature = "dynamic")]
mod feedback_wording;
#[cfg(feature = "dynamic")]
mod files;
mod frameworks;
mod garde_and_validator;
mod gate;
#[cfg(feature = "dynamic")]
mod generated;
mod hygiene;
mod keywords;
mod layers;
mod limits;
#[cfg(feature = "dynamic")]
mod loaded;
mod local_servers;
#[cfg(feature = "dynamic")]
mod long_numbers;
mod methods;
mod near_misses_and_variants;
#[cfg(feature = "dynamic")]
mod offers;
mod one_judge;
mod other_crates_types;
#[cfg(feature = "dynamic")]
mod parity;
#[cfg(feature = "dynamic")]
mod parity_of_plans;
mod prompt_and_markdown;
mod property;
mod providers;
#[cfg(feature = "dynamic")]
mod quotes_and_numbers;
mod reader;
#[cfg(feature = "dynamic")]
mod rule_reports;
#[cfg(feature = "dynamic")]
mod rule_use_cases;
mod rules;
mod schema;
mod schemars_shape;
mod serde_reads;
#[cfg(feature = "dynamic")]
mod server_quirks;
mod stops;
#[cfg(feature = "dynamic")]
mod stream_rules;
#[cfg(feature = "dynamic")]
mod streamed_agreement;
mod streamed_calls;
#[cfg(feature = "dynamic")]
mod streamed_items;
mod streaming;
mod support;
mod types;
mod unwrap_and_repair;
mod usage;
#[cfg(feature = "dynamic")]
mod validator;
mod violations;
#[cfg(feature = "dynamic")]
mod work;
mod zoo;
