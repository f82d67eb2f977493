//! Bit flags that describe a type's JSON form, which generated code tests at compile time.

/// A set of the flags in this module.
pub type Kind = u16;

pub const NUMBER: Kind = 1;
pub const STRING: Kind = 1 << 1;
pub const LIST: Kind = 1 << 2;
pub const MAP: Kind = 1 << 3;
/// The types that have a length.
pub const SIZED: Kind = STRING | LIST | MAP;

/// The type can share a JSON object with other types, as it must when it is flattened.
pub const SHARES: Kind = 1 << 4;
/// In a shared object, the type depends on which keys remain, so nothing may be flattened after it.
pub const COMES_LAST: Kind = 1 << 5;
/// In a shared object, the type consumes every remaining key.
pub const TAKES_ALL: Kind = 1 << 6;
/// The flags that a type inherits from a type that it flattens.
pub const INHERITED: Kind = COMES_LAST | TAKES_ALL;

/// The kind of a type about which nothing is known. Any keyword may apply to such a type.
pub const UNKNOWN: Kind = NUMBER | STRING | LIST | MAP | SHARES;

// The type already has this keyword, and two values of the keyword cannot be merged.
pub const HAS_PATTERN: Kind = 1 << 7;
pub const HAS_FORMAT: Kind = 1 << 8;
pub const HAS_MULTIPLE_OF: Kind = 1 << 9;
pub const HAS_INNER: Kind = 1 << 10;

/// The type needs the original text, although no numeric keyword applies to it. It may be a bare
/// number, or it may keep its text as written.
pub const NEEDS_TEXT: Kind = 1 << 11;
/// The type is an `Option`, or a newtype around one.
pub const OPTIONAL: Kind = 1 << 12;

// `qv::Deserialize` warns about the next two flags.

/// The type derives `Verified` but not `qv::Deserialize`, so any `Deserialize` impl is its own.
pub const LACKS_QV_DESERIALIZE: Kind = 1 << 13;
/// One of the type's rules reads a context.
pub const READS_CONTEXT: Kind = 1 << 14;

/// Returns the kind of a type that is converted from a type of kind `source`. No keyword applies to
/// a converted type.
pub const fn converted(source: Kind) -> Kind {
    let kept = source & (SHARES | INHERITED | NEEDS_TEXT);
    if source & NUMBER == 0 { kept } else { kept | NEEDS_TEXT }
}

/// Returns [`LACKS_QV_DESERIALIZE`] unless the type derives `qv::Deserialize`.
pub const fn deserialize_bit(has_qv_deserialize: bool) -> Kind {
    if has_qv_deserialize { 0 } else { LACKS_QV_DESERIALIZE }
}
