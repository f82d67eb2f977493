//! Sets of JSON types.

use std::ops::{BitAnd, BitOr};

use qv_core::json::{Content, Instance, TokenKind};
use qv_core::number::Digits;
use serde_json::Value;

use crate::schema::document::list;

/// A set of JSON types. `NUMBER` includes `INTEGER`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Types(u8);

impl Types {
    pub const NONE: Types = Types(0);
    pub const NULL: Types = Types(1);
    pub const BOOLEAN: Types = Types(2);
    pub const INTEGER: Types = Types(4);
    pub const NUMBER: Types = Types(4 | 8);
    pub const STRING: Types = Types(16);
    pub const ARRAY: Types = Types(32);
    pub const OBJECT: Types = Types(64);
    pub const ANY: Types = Types(127);

    const NAMES: [(&str, Types); 7] = [
        ("object", Types::OBJECT),
        ("array", Types::ARRAY),
        ("string", Types::STRING),
        ("number", Types::NUMBER),
        ("integer", Types::INTEGER),
        ("boolean", Types::BOOLEAN),
        ("null", Types::NULL),
    ];

    /// Parses the value of the keyword `type`, which is a name or a list of names.
    pub fn written(keyword: &Value) -> Types {
        let is_named =
            |name: &str| keyword == name || list(keyword).iter().any(|entry| entry == name);
        let mut all = Types::NONE;
        for (name, types) in Types::NAMES {
            if is_named(name) {
                all = all | types;
            }
        }
        all
    }

    /// Returns the narrowest type of a value. For example, `1.0` is `INTEGER`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of(instance: Instance<'_>) -> Types {
        if instance.kind() == TokenKind::Number && is_whole(instance) {
            return Types::INTEGER;
        }
        match instance.kind() {
            TokenKind::Null => Types::NULL,
            TokenKind::False | TokenKind::True => Types::BOOLEAN,
            TokenKind::Digits => Types::INTEGER,
            TokenKind::Number => Types::NUMBER,
            TokenKind::Plain | TokenKind::Copied => Types::STRING,
            TokenKind::Array => Types::ARRAY,
            TokenKind::Object => Types::OBJECT,
            TokenKind::Opaque => Types::NONE,
        }
    }

    /// Whether this set includes all of `other`.
    #[inline]
    pub fn has(self, other: Types) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn without(self, other: Types) -> Types {
        Types(self.0 & !other.0)
    }

    /// Returns the names of these types, as the keyword `type` would list them.
    pub fn names(self) -> Vec<&'static str> {
        let mut remaining = self;
        let mut names = Vec::new();
        for (name, types) in Types::NAMES {
            if remaining.has(types) {
                remaining = remaining.without(types);
                names.push(name);
            }
        }
        names
    }

    /// Describes the set for a violation, as in `string or number`. Null is left out unless it is
    /// the only type, as it is for an `Option`.
    pub fn phrase(self) -> String {
        let shown = if self == Types::NULL { self } else { self.without(Types::NULL) };
        shown.names().join(" or ")
    }
}

impl BitAnd for Types {
    type Output = Types;

    fn bitand(self, other: Types) -> Types {
        Types(self.0 & other.0)
    }
}

impl BitOr for Types {
    type Output = Types;

    fn bitor(self, other: Types) -> Types {
        Types(self.0 | other.0)
    }
}

/// Whether a number that is written with a point or an exponent is an integer, like `1.0` or `1e2`.
#[inline(never)]
fn is_whole(number: Instance<'_>) -> bool {
    let Content::Number(text) = number.content() else { return false };
    Digits::parse(text).is_some_and(|digits| digits.is_integer())
}
