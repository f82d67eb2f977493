//! The core of qv, a library that validates JSON from language models.
//!
//! This crate parses JSON, decodes it into Rust types, checks keywords and rules with exact
//! arithmetic, and reports each failure as a [`Violation`].
//!
//! Depend on `qv-verify`, which re-exports what is stable. The hidden modules serve the derive and
//! `qv-runtime`, and may change in any release.

// The modules are listed in layers: each one imports only those above it.

// Bounds on the size of the input and the work that it may cause.
#[doc(hidden)]
pub mod limits;

// Parsing and printing for public enums whose variants have textual names.
#[doc(hidden)]
pub mod names;

// A sort that is compiled only once.
#[doc(hidden)]
pub mod sort;

// Exact rational numbers.
#[doc(hidden)]
pub mod number;

// What is wrong with a document, and where.
#[doc(hidden)]
pub mod violation;

// The JSON parser.
#[doc(hidden)]
pub mod json;

// The checks for JSON Schema's keywords, such as `minimum`.
#[doc(hidden)]
pub mod keyword;

// The text that tells a model what to correct.
#[doc(hidden)]
pub mod feedback;

// Evaluation of rules, such as `total > 0`.
#[doc(hidden)]
pub mod rule;

// Decoding of JSON into Rust values.
#[doc(hidden)]
pub mod decode;

// Descriptions of types, and the JSON Schemas that are generated from them.
#[doc(hidden)]
pub mod describe;

// The `Verified` trait, which the derive implements.
#[doc(hidden)]
pub mod verified;

// Interoperation with serde and schemars.
#[doc(hidden)]
pub mod interop;

// `Verified` for the types of the standard library and of other crates.
mod impls;

#[doc(hidden)]
pub use qv_syntax::text;
pub use schemars::Schema;

#[doc(inline)]
pub use crate::{
    interop::valid::Valid,
    limits::Limits,
    names::UnknownName,
    rule::method::InvariantResult,
    verified::Verified,
    violation::{Aggregate, IssueType, Report, Severity, Violation, Violations},
};

/// Everything that generated code uses. The derive reaches the library only through this module.
#[doc(hidden)]
pub mod __private {
    // The user's crate may shadow any name, even `Option` or `bool`, so those come from here too.
    pub use std::any::TypeId;
    pub use std::borrow::Cow;
    pub use std::convert::Infallible;
    pub use std::marker::PhantomData;
    pub use std::prelude::rust_2024::{
        Box, Clone, Default, Err, From, Into, Iterator, None, Ok, Option, Result, Sized, Some,
        ToString, TryFrom,
    };
    pub use std::primitive::{bool, f64, i128, str, u64, usize};
    pub use std::{concat, mem::size_of_val, vec};

    pub use schemars::transform::Transform;
    pub use schemars::{JsonSchema, Schema, SchemaGenerator};
    pub use serde::{Deserialize, Deserializer};
    pub use serde_json::json;

    pub use crate::decode::{Decoder, Elements, Members, Name, Table};
    pub use crate::describe::encode::Encoder;
    pub use crate::interop::bridge::Bridge;
    pub use crate::interop::convert;
    pub use crate::interop::valid::deserialize;
    pub use crate::keyword::kind;
    pub use crate::keyword::{Bound, Format, Keywords, Pattern, pattern};
    pub use crate::number::{Fixed, Number, Undefined};
    pub use crate::rule::method::{
        Fallback, InvariantResult, Method, MethodVisitor, Methods, MethodsRun, NoMethods,
        OneInvariantsBlockPerType, has_name,
    };
    pub use crate::rule::{
        Cache, Caches, Comparer, Context, Engine, Find, Function, Links, Offering, Plain, Sides,
        function, parse as parse_rule, view,
    };
    pub use crate::text::hash;
    pub use crate::verified::context::{NotShared, Share};
    pub use crate::verified::rule_value::RuleValue;
    pub use crate::verified::walk::{CompiledRule, KeywordPass, Pass, Walker};
    pub use crate::verified::{MapKey, TextKey, Verified};
    pub use crate::violation::Segment;
    pub use crate::{__forward_json_schema as forward_json_schema, describe, interop};
}
