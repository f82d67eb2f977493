//! The names of the formats that a type may declare.

/// The format names, in the order of the variants of `qv_core::keyword::Format`. Each variant is
/// named after its format, in camel case.
pub const NAMES: [&str; 11] = [
    "date",
    "time",
    "date-time",
    "duration",
    "email",
    "hostname",
    "ipv4",
    "ipv6",
    "uri",
    "uri-reference",
    "uuid",
];
