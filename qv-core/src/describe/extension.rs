//! The keywords that qv adds to JSON Schema.

/// The rules of a value: strings, or objects with a `rule` and its options.
pub const CONSTRAINTS: &str = "qwed:constraints";
/// The invariants that only Rust code can run: objects with `name` and `description`.
pub const METHODS: &str = "qv:methods";
/// Maps other spellings of an object's keys, or of an enum's values, to those that rules read.
pub const ALIASES: &str = "qv:aliases";
/// What rules read for a string that is no variant: an object with `known` and `reads`.
pub const OTHER: &str = "qv:other";
/// The `$id` of a nested type. A real `$id` there would change what `#/$defs/…` refers to.
pub const ID: &str = "qv:id";

/// The schema of the context that the rules beside it read. At the root it serves for all that have none.
pub const CONTEXT: &str = "qv:context";

pub const ALL: [&str; 6] = [CONSTRAINTS, METHODS, ALIASES, OTHER, ID, CONTEXT];

/// Never exported. It marks a variant of an untagged enum that may fit here, and not fit the type.
pub const GUESS: &str = "qv:guess";

/// Never exported. It marks the root of a schema that accepts more than its type does.
pub const INEXACT: &str = "qv:inexact";

/// Never exported. It marks an `Option<Option<T>>`, for which null and a missing key are two values.
pub const DOUBLE_OPTION: &str = "qv:doubleOption";
