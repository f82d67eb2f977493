//! Defines [`Value`], the dynamically typed result of an interpreted expression.

use std::cmp::Ordering;
use std::fmt;
use std::sync::LazyLock;

use super::cache::{CachedValue, Keep};
use super::compare::{Comparer, Identity, Scalar, Text};
use super::function::Eval;
use crate::json::{Content, Instance, Tape};
use crate::number::{Number, Undefined};
use crate::text::Quoted;

/// The placeholder on a tape for a value that has a structural error. A rule that reads such a
/// value is not run.
pub const INVALID_VALUE: &str = "a value with a fault";

impl From<Number> for Value<'_> {
    fn from(number: Number) -> Self {
        Value::Number(number)
    }
}

impl From<bool> for Value<'_> {
    fn from(holds: bool) -> Self {
        Value::Bool(holds)
    }
}

impl<'v> From<Text<'v>> for Value<'v> {
    fn from(text: Text<'v>) -> Self {
        Value::Text(text)
    }
}

/// The result of an interpreted expression.
#[derive(Clone)]
pub enum Value<'v> {
    Number(Number),
    Text(Text<'v>),
    Bool(bool),
    /// An array, an object or null.
    Other(Instance<'v>),
    /// The keys of this object, as a list.
    Keys(Instance<'v>),
}

impl<'v> Value<'v> {
    /// Converts a value on a tape. Fails for an opaque value, and for a number that is too large.
    #[inline]
    pub fn of(instance: Instance<'v>) -> Eval<Self> {
        Ok(match instance.content() {
            Content::Number(text) => Value::Number(Number::parse(text).ok_or(Undefined::TooLarge)?),
            Content::String(text) => Value::Text(Text::Borrowed(text)),
            Content::Bool(value) => Value::Bool(value),
            Content::Opaque(_) => return Err(Undefined::NotANumber),
            _ => Value::Other(instance),
        })
    }

    /// Returns the content of an array, an object or null, and `None` for any other value.
    pub fn content(&self) -> Option<Content<'v>> {
        if let Value::Other(instance) = self { Some(instance.content()) } else { None }
    }

    /// Returns an empty list.
    pub fn empty_list() -> Self {
        static EMPTY: LazyLock<Tape<'static>> =
            LazyLock::new(|| Tape::of_value(&serde_json::Value::Array(Vec::new())));
        Value::Other(EMPTY.root())
    }

    /// Returns the items of an array, the values of an object, or the keys of [`Value::Keys`].
    /// Returns `None` for any other value.
    #[inline]
    pub fn items(&self) -> Option<impl Iterator<Item = Instance<'v>> + Clone + use<'v>> {
        let (collection, takes_keys) = match *self {
            Value::Other(found) if !found.is_null() => (found, false),
            Value::Keys(object) => (object, true),
            _ => return None,
        };
        let members = collection.members();
        let members = members.map(move |(_, value)| if takes_keys { value.key() } else { value });
        // An array has no members and an object has no items, so one half is empty.
        Some(collection.items().chain(members))
    }

    pub fn type_name(&self) -> &'v str {
        match self {
            Value::Number(_) => "number",
            Value::Text(_) => "string",
            Value::Bool(_) => "boolean",
            Value::Other(instance) => instance.type_name(),
            Value::Keys(_) => "list of keys",
        }
    }
}

impl Scalar for Value<'_> {
    fn compare(&self, other: &Self, by: Comparer<'_>) -> Eval<Ordering> {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Scalar::compare(a, b, by),
            (Value::Text(a), Value::Text(b)) => a.compare(b, by),
            _ => Err(Undefined::Incomparable),
        }
    }

    fn equals(&self, other: &Self, by: Comparer<'_>) -> Eval<bool> {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => Ok(a == b),
            (Value::Text(a), Value::Text(b)) => a.equals(b, by),
            (Value::Other(_), Value::Other(_)) => {
                Ok(self.clone().identity(by)? == other.clone().identity(by)?)
            }
            _ => self.compare(other, by).map(Ordering::is_eq),
        }
    }

    fn identity<'a>(self, by: Comparer<'_>) -> Eval<Identity<'a>>
    where
        Self: 'a,
    {
        match self {
            Value::Number(number) => number.identity(by),
            Value::Text(text) => text.identity(by),
            Value::Bool(value) => value.identity(by),
            Value::Other(instance) => {
                let canonical = instance.canonical().ok_or(Undefined::Incomparable)?;
                by.meter.spend(canonical.len() as u64 / 4)?;
                Ok(Identity::Json(canonical))
            }
            Value::Keys(_) => Err(Undefined::Incomparable),
        }
    }
}

impl Keep for Value<'_> {
    fn keep(&self) -> Option<CachedValue> {
        match self {
            Value::Number(number) => number.keep(),
            Value::Text(text) => text.keep(),
            Value::Bool(holds) => holds.keep(),
            Value::Other(_) | Value::Keys(_) => None,
        }
    }

    fn restore(cached: &CachedValue) -> Option<Self> {
        Some(match cached.clone() {
            CachedValue::Number(number) => Value::Number(number),
            CachedValue::Text(text) => Value::Text(text),
            CachedValue::Bool(holds) => Value::Bool(holds),
        })
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(number) => number.fmt(f),
            Value::Text(text) => Quoted(text).fmt(f),
            Value::Bool(value) => value.fmt(f),
            Value::Other(instance) => instance.fmt(f),
            Value::Keys(object) => {
                let keys: Vec<_> =
                    object.members().map(|(key, _)| Quoted(key).to_string()).collect();
                write!(f, "[{}]", keys.join(","))
            }
        }
    }
}
