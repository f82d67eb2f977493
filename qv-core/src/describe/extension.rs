//! The keywords that qv adds to JSON Schema.

/// The rules of a value: strings, or objects with a `rule` and its options.
pub const CONSTRAINTS: &str = "qwed:constraints";
/// The invariants that only Rust code can run: objects with `name` and `description`.
pub const METHODS: &str = "qv:methods";
/// Maps each alias of an object's key, or of an enum's value, to the name that rules read.
pub const ALIASES: &str = "qv:aliases";
/// Describes `#[serde(other)]`. It is an object in which `known` lists the names of the variants,
/// and `reads` is the value that rules see for any other string.
pub const OTHER: &str = "qv:other";
/// The `$id` of a nested type. A real `$id` there would change what `#/$defs/…` refers to.
pub const ID: &str = "qv:id";

/// The schema of the context that the rules in the same schema read. At the root, it also applies
/// to every subschema that has none of its own.
pub const CONTEXT: &str = "qv:context";

/// Every extension keyword that may appear in an exported schema.
pub const ALL: [&str; 6] = [CONSTRAINTS, METHODS, ALIASES, OTHER, ID, CONTEXT];

/// Marks a variant of an untagged enum that a value may match in the schema, although the Rust type
/// would not choose it. This keyword is never exported.
pub const GUESS: &str = "qv:guess";

/// Marks the root of a schema that accepts more than its type does. This keyword is never exported.
pub const INEXACT: &str = "qv:inexact";

/// Marks an `Option<Option<T>>`, for which null and a missing key are different values. This
/// keyword is never exported.
pub const DOUBLE_OPTION: &str = "qv:doubleOption";

/// Marks a number that the Rust type rounds to a float, and gives that float's size in bits. This
/// keyword is never exported.
pub const FLOAT_BITS: &str = "qv:floatBits";

/// Gives the position of a list in [`LenientSchema::lists`](super::LenientSchema::lists). This
/// keyword is never exported.
pub const LIST: &str = "qv:list";
