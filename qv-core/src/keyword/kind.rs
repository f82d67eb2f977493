//! What a type is in JSON, as bits that the derive tests at compile time.

pub type Kind = u16;

pub const NUMBER: Kind = 1;
pub const STRING: Kind = 1 << 1;
pub const LIST: Kind = 1 << 2;
pub const MAP: Kind = 1 << 3;
pub const SIZED: Kind = STRING | LIST | MAP;

/// It can share an object with other types.
pub const SHARES: Kind = 1 << 4;
/// In a shared object it depends on which keys are left, so nothing may be flattened after it.
pub const COMES_LAST: Kind = 1 << 5;
/// In a shared object it takes every key that is left.
pub const TAKES_ALL: Kind = 1 << 6;
/// What a type passes on to one that flattens it.
pub const INHERITED: Kind = COMES_LAST | TAKES_ALL;

/// Any keyword may apply to a type of which nothing is known.
pub const UNKNOWN: Kind = NUMBER | STRING | LIST | MAP | SHARES;

// Keywords that the type has already, and that cannot be merged with another of their kind.
pub const HAS_PATTERN: Kind = 1 << 7;
pub const HAS_FORMAT: Kind = 1 << 8;
pub const HAS_MULTIPLE_OF: Kind = 1 << 9;
pub const HAS_INNER: Kind = 1 << 10;

/// It may be a bare number or keep its text as written, although no keyword of numbers applies.
pub const NEEDS_TEXT: Kind = 1 << 11;
/// It is an `Option`, or a newtype of one.
pub const OPTIONAL: Kind = 1 << 12;

// What `qv::Deserialize` warns of.
/// It derives `Verified` and not `qv::Deserialize`, so any `Deserialize` that it has is its own.
pub const LACKS_QV_DESERIALIZE: Kind = 1 << 13;
/// One of its rules reads a context.
pub const READS_CONTEXT: Kind = 1 << 14;

/// The kind of a type that is converted from a `source`. No keyword applies to it.
pub const fn converted(source: Kind) -> Kind {
    let kept = source & (SHARES | INHERITED | NEEDS_TEXT);
    if source & NUMBER == 0 { kept } else { kept | NEEDS_TEXT }
}

pub const fn deserialize_bit(has_qv_deserialize: bool) -> Kind {
    if has_qv_deserialize { 0 } else { LACKS_QV_DESERIALIZE }
}
