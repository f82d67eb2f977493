//! The table of every keyword that a violation can have.

use super::Violation;

macro_rules! keyword_names {
    ($($variant:ident = $name:literal,)*) => {
        /// A value of [`Violation::keyword`], as an enum. The field itself is a string, because
        /// JSON Schema's keywords are strings.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum KeywordName {
            $($variant,)*
        }

        impl KeywordName {
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(KeywordName::$variant => $name,)*
                }
            }

            pub fn parse(name: &str) -> Option<KeywordName> {
                match name {
                    $($name => Some(KeywordName::$variant),)*
                    _ => None,
                }
            }
        }
    };
}

keyword_names! {
    Type = "type",
    Required = "required",
    AdditionalProperties = "additionalProperties",
    Enum = "enum",
    Const = "const",
    Pattern = "pattern",
    Format = "format",
    UniqueItems = "uniqueItems",
    Not = "not",
    OneOf = "oneOf",
    PropertyNames = "propertyNames",
    Minimum = "minimum",
    Maximum = "maximum",
    ExclusiveMinimum = "exclusiveMinimum",
    ExclusiveMaximum = "exclusiveMaximum",
    MultipleOf = "multipleOf",
    MinLength = "minLength",
    MaxLength = "maxLength",
    MinItems = "minItems",
    MaxItems = "maxItems",
    MinProperties = "minProperties",
    MaxProperties = "maxProperties",
    Contains = "contains",
    MinContains = "minContains",
    MaxContains = "maxContains",
    // The remaining keywords are qv's own.
    Conversion = "conversion",
    Invariant = "invariant",
    Syntax = "syntax",
    Truncated = "truncated",
    DuplicateKey = "duplicateKey",
    Limit = "limit",
    Ambiguous = "ambiguous",
    Envelope = "envelope",
    Tool = "tool",
    Unwrap = "unwrap",
    Repair = "repair",
    Stop = "stop",
    Fallback = "fallback",
}

impl Violation {
    /// Returns the keyword as an enum. It is `None` if the violation was deserialized and has a
    /// keyword from a later release.
    pub(crate) fn keyword_name(&self) -> Option<KeywordName> {
        KeywordName::parse(self.keyword)
    }
}
