//! The table of the keywords that a field may have. Parsing, checking and expanding all use it.

/// The types that a keyword applies to.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    Numbers,
    Strings,
    Lists,
    Maps,
    /// Strings, lists and maps.
    Sized,
}

/// What a keyword takes as its value.
#[derive(Clone, Copy, PartialEq)]
pub enum Argument {
    /// A number. The keyword's id is also the name of its variant of `qv_core::keyword::Bound`.
    Limit,
    /// A lower bound on a length, with the method of `qv_core::keyword::Keywords` that sets it.
    MinCount(&'static str),
    /// An upper bound on a length, with the method of `qv_core::keyword::Keywords` that sets it.
    MaxCount(&'static str),
    Pattern,
    Format,
    /// Nothing, or a boolean.
    Flag,
    /// Further keywords, in parentheses.
    Keywords,
}

pub struct KeywordInfo {
    pub id: KeywordId,
    /// The name as it is written in `#[qv(…)]` and in messages.
    pub name: &'static str,
    /// The name in JSON Schema, by which `#[schemars(extend(…))]` may set the keyword.
    pub json_name: Option<&'static str>,
    pub family: Family,
    pub argument: Argument,
    /// Whether `#[qv(…)]` accepts the keyword. If not, it comes only from other crates' attributes.
    pub is_own: bool,
}

/// Defines `KeywordId` and `KEYWORDS` from one list, so that their orders agree.
macro_rules! keywords {
    ($(
        is_own: $is_own:literal {
            $($id:ident, $name:literal, $json:expr, $family:ident, $argument:expr;)*
        }
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum KeywordId {
            $($($id,)*)*
        }

        /// Every keyword, in the order of [`KeywordId`].
        pub const KEYWORDS: &[KeywordInfo] = {
            use Argument::*;
            &[$($(KeywordInfo {
                id: KeywordId::$id,
                name: $name,
                json_name: $json,
                family: Family::$family,
                argument: $argument,
                is_own: $is_own,
            },)*)*]
        };
    };
}

keywords! {
    is_own: true {
        Minimum, "minimum", Some("minimum"), Numbers, Limit;
        Maximum, "maximum", Some("maximum"), Numbers, Limit;
        ExclusiveMinimum, "exclusive_minimum", Some("exclusiveMinimum"), Numbers, Limit;
        ExclusiveMaximum, "exclusive_maximum", Some("exclusiveMaximum"), Numbers, Limit;
        MultipleOf, "multiple_of", Some("multipleOf"), Numbers, Limit;
        MinLength, "min_length", Some("minLength"), Strings, MinCount("length");
        MaxLength, "max_length", Some("maxLength"), Strings, MaxCount("length");
        Pattern, "pattern", Some("pattern"), Strings, Pattern;
        Format, "format", Some("format"), Strings, Format;
        MinItems, "min_items", Some("minItems"), Lists, MinCount("item_count");
        MaxItems, "max_items", Some("maxItems"), Lists, MaxCount("item_count");
        UniqueItems, "unique_items", Some("uniqueItems"), Lists, Flag;
        MinProperties, "min_properties", Some("minProperties"), Maps, MinCount("property_count");
        MaxProperties, "max_properties", Some("maxProperties"), Maps, MaxCount("property_count");
        Items, "items", None, Lists, Keywords;
        Values, "values", None, Maps, Keywords;
    }
    is_own: false {
        MinSize, "min_size", None, Sized, MinCount("size");
        MaxSize, "max_size", None, Sized, MaxCount("size");
        MinBytes, "min_bytes", None, Sized, MinCount("size_in_bytes");
        MaxBytes, "max_bytes", None, Sized, MaxCount("size_in_bytes");
        MinUtf16, "min_utf16", None, Strings, MinCount("size_in_utf16");
        MaxUtf16, "max_utf16", None, Strings, MaxCount("size_in_utf16");
        Inner, "inner", None, Lists, Keywords;
        // These two apply to any type, so their family is never used.
        Required, "required", None, Sized, Flag;
        NotOptional, "not_optional", None, Sized, Flag;
    }
}

impl KeywordId {
    pub fn info(self) -> &'static KeywordInfo {
        &KEYWORDS[self as usize]
    }
}

impl Family {
    /// The name of the family's constant in `qv_core::keyword::kind`.
    pub fn bit(self) -> &'static str {
        match self {
            Family::Numbers => "NUMBER",
            Family::Strings => "STRING",
            Family::Lists => "LIST",
            Family::Maps => "MAP",
            Family::Sized => "SIZED",
        }
    }

    /// The family as error messages describe it.
    pub fn description(self) -> &'static str {
        match self {
            Family::Numbers => "numbers",
            Family::Strings => "strings",
            Family::Lists => "lists and sets",
            Family::Maps => "maps",
            Family::Sized => "strings, lists and maps",
        }
    }
}
