#![cfg_attr(doc, doc = qv_derive::manual_page!("README.md"))]
//!
//! # A map of this crate
//!
//! | Topic | Items |
//! |---|---|
//! | Validating a Rust type | [`Verified`](trait@Verified), [its derive](derive@Verified), [`Deserialize`], [`invariants`], [`InvariantResult`], [`Valid`], [`Schema`] |
//! | What is wrong with a document | [`Violations`], [`Violation`], [`IssueType`], [`Severity`], [`Aggregate`], [`Report`] |
//! | Options, contexts and schemas at run time | [`Contract`], [`Registry`], [`Verdict`], [`Limits`], [`Error`], [`UnknownName`] |
//! | Asking a model | [`Ask`], [`Conversation`], [`Api`], [`Dialect`] |
//! | Writing your own retry loop | [`Gate`], [`GateOptions`], [`Turn`], [`Merge`], [`Snapshot`], [`Tools`], [`CallOutcome`] |
//! | The outcome of a reply | [`Outcome`], [`OutcomeError`], [`Accepted`], [`Retry`], [`Refused`], [`GateError`], [`Unanswered`], [`Attempt`] |
//! | A provider's response | [`Reply`], [`ReplyReader`], [`Stop`], [`ToolCall`], [`Refusal`], [`ProviderError`], [`Usage`] |
//! | Reviewing schemas | [`Finding`], [`Diff`], [`Change`], [`Effect`] |

// Validating a Rust type.

#[doc(hidden)]
pub use qv_core::__private;

/// ```
/// use qv::Verified;
///
/// assert_eq!(Vec::<u8>::validate_json("[1, 2]"), Ok(vec![1, 2]));
/// assert_eq!(Vec::<u8>::validate_json("[1, 300]").unwrap_err()[0].path, "$[1]");
/// ```
#[doc(inline)]
pub use qv_core::Verified;

/// For the full reference, see [The derive](crate::manual::derive) and
/// [Rules](crate::manual::rules) in the manual.
///
/// ```
/// use qv::Verified;
///
/// #[derive(Verified)]
/// #[invariant(from <= to)]
/// struct Page {
///     #[qv(minimum = 1)]
///     from: u32,
///     to: u32,
/// }
///
/// assert!(Page::is_valid(r#"{"from": 1, "to": 2}"#));
/// assert!(!Page::is_valid(r#"{"from": 3, "to": 2}"#));
/// ```
#[doc(inline)]
pub use qv_derive::Verified;

/// ```
/// #[derive(qv::Deserialize, qv::Verified)]
/// struct Age(#[qv(maximum = 150)] u8);
///
/// assert!(serde_json::from_str::<Age>("151").is_err());
/// ```
#[doc(inline)]
pub use qv_derive::Deserialize;

/// ```
/// use qv::Verified;
///
/// #[derive(Verified)]
/// struct Side(u32);
///
/// #[qv::invariants]
/// impl Side {
///     /// A texture's side is a power of two.
///     #[invariant]
///     fn is_a_power_of_two(&self) -> bool {
///         self.0.is_power_of_two()
///     }
/// }
///
/// assert!(Side::is_valid("64") && !Side::is_valid("65"));
/// ```
#[doc(inline)]
pub use qv_derive::invariants;

pub use qv_core::{InvariantResult, Schema, Valid};

// What is wrong with a document.

/// ```
/// use qv::Verified;
///
/// let reply = r#"[1, "two", 300]"#;
/// let found = Vec::<u8>::validate_json(reply).unwrap_err();
/// assert_eq!(found.aggregate().paths, ["$[1]", "$[2]"]);
/// assert!(found.feedback(reply).contains("$[2]: expected at most 255, received 300"));
/// ```
#[doc(inline)]
pub use qv_core::Violations;

pub use qv_core::{Aggregate, IssueType, Report, Severity, Violation};

// Options, contexts and schemas at run time.

/// ```
/// use qv::{Registry, Verified};
///
/// #[derive(Verified)]
/// #[qv(id = "https://shop.example/schemas/offer/1.0.0")]
/// struct Offer(#[qv(maximum = 20)] u8);
///
/// let mut registry = Registry::new();
/// registry.add::<Offer>()?;
/// assert!(!registry.validate("https://shop.example/schemas/offer/1.0.0", "50")?.is_valid());
/// # Ok::<(), qv::Error>(())
/// ```
#[doc(inline)]
pub use qv_runtime::Registry;

pub use qv_core::{Limits, UnknownName};
pub use qv_runtime::{Contract, Error, Verdict};
#[cfg(feature = "dynamic")]
pub use qv_runtime::{from_jtd, utf8_reader, verify_schema};

// Asking a model, in one call or in a loop of your own.

pub use qv_runtime::{
    Api, Ask, CallOutcome, Conversation, Dialect, Gate, GateOptions, Merge, Snapshot, Tools, Turn,
};

// The outcome of a reply.

pub use qv_runtime::{
    Accepted, Attempt, GateError, Outcome, OutcomeError, Refused, Retry, Unanswered,
};

// A provider's response.

pub use qv_runtime::{ProviderError, Refusal, Reply, ReplyReader, Stop, ToolCall, Usage};

// Reviewing schemas.

pub use qv_runtime::{Change, Diff, Effect, Finding};

/// The manual. Start with the [tutorial](manual::tutorial).
///
/// The Rust code blocks in the manual run as tests.
#[cfg(doc)]
pub mod manual {
    macro_rules! pages {
        ($($(#[$condition:meta])? $name:ident = $file:literal,)*) => {$(
            $(#[$condition])?
            #[doc = qv_derive::manual_page!($file)]
            pub mod $name {}
        )*};
    }

    pages! {
        architecture = "docs/architecture.md",
        ask = "docs/ask.md",
        changelog = "CHANGELOG.md",
        command = "docs/command.md",
        #[cfg(any(feature = "dynamic", not(doctest)))]
        contracts = "docs/contracts.md",
        derive = "docs/derive.md",
        existing_types = "docs/existing-types.md",
        gate = "docs/gate.md",
        streaming = "docs/streaming.md",
        limits = "docs/limits.md",
        map = "docs/map.md",
        migrating = "docs/migrating.md",
        performance = "docs/performance.md",
        providers = "docs/providers.md",
        rules = "docs/rules.md",
        schema_files = "docs/schema-files.md",
        tutorial = "docs/tutorial.md",
        types = "docs/types.md",
        violations = "docs/violations.md",
    }
}
