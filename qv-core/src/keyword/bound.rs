//! The numeric keywords: `minimum`, `maximum`, their exclusive forms, and `multipleOf`.

use std::fmt::Display;

use crate::number::Number;
use crate::text::excerpt;
use crate::violation::{KeywordName, Violation, message};

/// A keyword that constrains a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    Minimum,
    ExclusiveMinimum,
    Maximum,
    ExclusiveMaximum,
    MultipleOf,
}

/// The least and the greatest value of a Rust type.
pub type Range = (Number, Number);

/// The limit of a bound, in a form that can be stored in a constant.
#[derive(Clone, Copy)]
pub(super) enum BoundValue {
    /// A literal in JSON syntax, and the float nearest to it.
    Written(&'static str, f64),
    Integer(i128),
    Single(f32),
    Double(f64),
}

impl BoundValue {
    const fn to_integer(self) -> Option<i128> {
        match self {
            BoundValue::Integer(units) => Some(units),
            BoundValue::Written(text, _) if let Ok(units) = i128::from_str_radix(text, 10) => {
                Some(units)
            }
            _ => None,
        }
    }

    pub const fn to_float(self) -> f64 {
        match self {
            BoundValue::Integer(units) => units as f64,
            BoundValue::Single(float) => float as f64,
            BoundValue::Written(_, float) | BoundValue::Double(float) => float,
        }
    }

    /// Whether this limit is less than `other`.
    ///
    /// Integers are compared exactly, because only integers can differ and still have the same
    /// nearest float.
    pub const fn is_below(self, other: BoundValue) -> bool {
        match (self.to_integer(), other.to_integer()) {
            (Some(a), Some(b)) => a < b,
            _ => self.to_float() < other.to_float(),
        }
    }

    /// Returns the exact value of the limit.
    pub fn number(self) -> Number {
        let number = match self {
            BoundValue::Written(text, _) => Number::parse(text),
            BoundValue::Integer(units) => Some(Number::scaled(units, 0)),
            BoundValue::Single(float) => Number::from_float(float),
            BoundValue::Double(float) => Number::from_f64(float),
        };
        number.unwrap_or_else(|| unreachable!("the derive lets only finite numbers through"))
    }
}

impl Bound {
    pub const ALL: [Bound; 5] = [
        Bound::Minimum,
        Bound::ExclusiveMinimum,
        Bound::Maximum,
        Bound::ExclusiveMaximum,
        Bound::MultipleOf,
    ];

    fn keyword_name(self) -> KeywordName {
        match self {
            Bound::Minimum => KeywordName::Minimum,
            Bound::ExclusiveMinimum => KeywordName::ExclusiveMinimum,
            Bound::Maximum => KeywordName::Maximum,
            Bound::ExclusiveMaximum => KeywordName::ExclusiveMaximum,
            Bound::MultipleOf => KeywordName::MultipleOf,
        }
    }

    pub fn keyword(self) -> &'static str {
        self.keyword_name().as_str()
    }

    /// Returns the text that precedes the limit in a message, such as `at least`.
    pub fn phrase(self) -> &'static str {
        match self {
            Bound::Minimum => "at least",
            Bound::ExclusiveMinimum => "greater than",
            Bound::Maximum => "at most",
            Bound::ExclusiveMaximum => "less than",
            Bound::MultipleOf => "a multiple of",
        }
    }

    /// Whether `value` satisfies this bound with the given `limit`.
    pub fn allows(self, value: &Number, limit: &Number) -> bool {
        match self {
            Bound::Minimum => value >= limit,
            Bound::ExclusiveMinimum => value > limit,
            Bound::Maximum => value <= limit,
            Bound::ExclusiveMaximum => value < limit,
            Bound::MultipleOf => value.is_multiple_of(limit),
        }
    }

    pub fn violation(self, limit: &Number, received: &dyn Display) -> Violation {
        let expected = excerpt(format_args!("{} {limit}", self.phrase()));
        message::constraint(self.keyword_name(), "be", expected, received)
    }
}
