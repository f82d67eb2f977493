//! The reader, checks, exact numbers and violations of qv.
//!
//! Depend on `qv-verify`, which re-exports what is stable. The hidden modules serve the derive and
//! `qv-runtime`, and may change in any release.

// The modules are listed in layers: each one imports only those above it.

#[doc(hidden)]
pub mod limits;

#[doc(hidden)]
pub mod names;

#[doc(hidden)]
pub mod number;

#[doc(hidden)]
pub mod violation;

#[doc(hidden)]
pub mod json;

#[doc(hidden)]
pub mod keyword;

#[doc(hidden)]
pub mod feedback;

#[doc(hidden)]
pub mod rule;

#[doc(hidden)]
pub mod decode;

#[doc(hidden)]
pub mod describe;

#[doc(hidden)]
pub mod verified;

#[doc(hidden)]
pub mod interop;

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
    pub use std::any::TypeId;
    pub use std::borrow::Cow;
    pub use std::convert::Infallible;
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
    pub use crate::number::{Number, Undefined};
    pub use crate::rule::method::{
        Fallback, InvariantResult, Method, MethodVisitor, Methods, MethodsRun, NoMethods,
        OneInvariantsBlockPerType, has_name,
    };
    pub use crate::rule::{
        Cache, Caches, Comparer, Context, Find, Links, function, parse as parse_rule, view,
    };
    pub use crate::verified::context::{NotShared, Share};
    pub use crate::verified::walk::{CompiledRule, KeywordPass, Pass, Walker};
    pub use crate::verified::{MapKey, TextKey, Verified};
    pub use crate::violation::Segment;
    pub use crate::{__forward_json_schema as forward_json_schema, describe, interop};
}
