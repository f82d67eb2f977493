//! Conversions to `serde_json::Value`, and the private tokens of serde_json.

use serde_json::map::Entry;
use serde_json::{Map, Value};

use super::instance::{Content, Instance};
use super::reader::Reader;
use super::syntax::Cause;
use crate::number::Digits;
use crate::violation::{Segment, message};

/// The name under which serde_json passes the text of a `RawValue`.
pub const RAW_VALUE_TOKEN: &str = "$serde_json::private::RawValue";

/// The name under which serde_json passes the text of a number, if its `arbitrary_precision`
/// feature is on.
pub const NUMBER_TOKEN: &str = "$serde_json::private::Number";

/// Whether a map with this key represents a number. Without serde_json's `arbitrary_precision`
/// feature, the token is an ordinary key.
pub fn is_number_token(key: &str) -> bool {
    // Any crate in the build may turn the feature on. Only then does a `Number` hold 128 bits.
    key == NUMBER_TOKEN && serde_json::Number::from_u128(u128::MAX).is_some()
}

/// Whether a number is too large for any `f64`.
pub fn overflows_f64(number: &str) -> bool {
    // `f64::MAX` has 309 digits, so a short number without an exponent need not be parsed.
    let may_be_huge = number.len() > 300 || number.contains(['e', 'E']);
    may_be_huge && number.parse().is_ok_and(f64::is_infinite)
}

/// Converts a number to the form that serde_json uses by default: a `u64`, a negative `i64`, or a
/// correctly rounded `f64`. A number that overflows an `f64` becomes null.
pub fn number_to_value(text: &str) -> Value {
    if let Ok(value) = text.parse::<u64>() {
        return value.into();
    }
    if let Ok(value @ ..0) = text.parse::<i64>() {
        return value.into();
    }
    let float = text.parse::<f64>().unwrap_or(f64::NAN);
    // From 2⁵³ (just over 9e15) on, a float cannot hold every integer. If rounding would change an
    // integer that is written with a point or an exponent, keep it as an integer.
    if float.abs() >= 9e15
        && let Some(digits) = Digits::parse(text)
        && Digits::parse(zmij::Buffer::new().format(float)) != Some(digits)
    {
        if let Some(value) = digits.to_integer::<u64>() {
            return value.into();
        }
        if let Some(value) = digits.to_integer::<i64>() {
            return value.into();
        }
    }
    float.into()
}

impl Instance<'_> {
    /// Converts this instance to a `Value`. Anything that a `Value` cannot hold becomes null, so
    /// callers must reject such input first.
    pub fn to_value(self) -> Value {
        match self.content() {
            Content::Null | Content::Opaque(_) => Value::Null,
            Content::Bool(truth) => Value::Bool(truth),
            Content::Number(text) => number_to_value(text),
            Content::String(text) => Value::String(text.to_owned()),
            Content::Array(items) => items.map(Instance::to_value).collect(),
            Content::Object(members) => Value::Object(
                members.map(|(key, value)| (key.to_owned(), value.to_value())).collect(),
            ),
        }
    }
}

impl Reader<'_> {
    /// Reads the next value. A repeated key, or a number that overflows an `f64`, is a violation.
    pub fn value(&mut self) -> Option<Value> {
        let value = match self.peek() {
            b'"' => Value::String(self.string()?.into_owned()),
            b'-' | b'0'..=b'9' => {
                let text = self.number()?;
                if overflows_f64(text) {
                    self.reject(|| message::float_overflow(text));
                }
                number_to_value(text)
            }
            b't' => self.literal("true").map(|()| Value::Bool(true))?,
            b'f' => self.literal("false").map(|()| Value::Bool(false))?,
            b'n' => self.literal("null").map(|()| Value::Null)?,
            b'[' => self.array_value()?,
            b'{' => self.object_value()?,
            _ => {
                self.fail(self.at, Cause::Value);
                return None;
            }
        };
        if self.sink.is_halted() { None } else { Some(value) }
    }

    fn array_value(&mut self) -> Option<Value> {
        self.open()?;
        let mut items = Vec::new();
        while self.next_element(items.is_empty()) {
            let mark = self.sink.mark();
            let item = self.value();
            self.sink.enclose(mark, || Segment::Index(items.len()));
            items.push(item?);
        }
        Some(Value::Array(items))
    }

    fn object_value(&mut self) -> Option<Value> {
        self.open()?;
        let mut members = Map::new();
        while self.next_member(members.is_empty()) {
            let key = self.key()?;
            let mark = self.sink.mark();
            let entry = members.entry(&*key);
            if let Entry::Occupied(_) = entry {
                self.reject(|| message::duplicate_key(&key));
            }
            let value = self.value();
            self.sink.enclose(mark, || Segment::from(&*key));
            entry.or_insert(value?);
        }
        Some(Value::Object(members))
    }
}
