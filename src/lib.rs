#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub use qv_core::__private;
pub use qv_core::{
    Aggregate, InvariantResult, IssueType, Limits, Report, Schema, Severity, Valid, Verified,
    Violation, Violations,
};
pub use qv_derive::{Deserialize, Verified, invariants};
pub use qv_runtime::*;

/// Runs the Rust blocks of the manual as tests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($(#[$condition:meta])? $name:ident = $file:literal,)*) => {$(
            $(#[$condition])?
            #[doc = include_str!(concat!("../docs/", $file))]
            mod $name {}
        )*};
    }

    pages! {
        architecture = "architecture.md",
        ask = "ask.md",
        command = "command.md",
        #[cfg(feature = "dynamic")]
        contracts = "contracts.md",
        derive = "derive.md",
        existing_types = "existing-types.md",
        gate = "gate.md",
        limits = "limits.md",
        migrating = "migrating.md",
        performance = "performance.md",
        providers = "providers.md",
        rules = "rules.md",
        schema_files = "schema-files.md",
        types = "types.md",
        violations = "violations.md",
    }
}
