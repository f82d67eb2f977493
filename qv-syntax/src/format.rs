//! The names of the formats that a type may declare.

/// In the order of `qv_core::keyword::Format`, whose variants are these names in camel case.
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
