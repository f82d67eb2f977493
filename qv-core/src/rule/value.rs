//! The values of the interpreter.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use super::function::{Eval, Scalar, Text};
use super::view::text;
use crate::json::{Content, Instance};
use crate::limits::Meter;
use crate::number::{Number, Undefined};
use crate::text::Quoted;

/// Stands for a value that has a fault of structure. A rule that reads one is not run.
pub const UNSOUND: &str = "a value with a fault";

/// A string that is cheap to copy, however long it is.
#[derive(Clone)]
pub enum Str<'v> {
    Borrowed(&'v str),
    Made(Rc<str>),
}

impl Deref for Str<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Str::Borrowed(text) => text,
            Str::Made(text) => text,
        }
    }
}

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

impl From<Text<'_>> for Value<'_> {
    fn from(text: Text<'_>) -> Self {
        Value::Text(Str::Made(text.0.into()))
    }
}

#[derive(Clone)]
pub enum Value<'v> {
    Number(Number),
    Text(Str<'v>),
    Bool(bool),
    /// An array, an object or null.
    Other(Instance<'v>),
}

impl<'v> Value<'v> {
    #[inline]
    pub fn of(instance: Instance<'v>) -> Eval<Self> {
        Ok(match instance.content() {
            Content::Number(text) => Value::Number(Number::parse(text).ok_or(Undefined::TooLarge)?),
            Content::String(text) => Value::Text(Str::Borrowed(text)),
            Content::Bool(value) => Value::Bool(value),
            Content::Opaque(_) => return Err(Undefined::NotANumber),
            _ => Value::Other(instance),
        })
    }

    /// What it is, if it is an array, an object or null.
    pub fn content(&self) -> Option<Content<'v>> {
        if let Value::Other(instance) = self { Some(instance.content()) } else { None }
    }

    /// The same value for keeping, unless it is a part of a document.
    pub fn detached(&self) -> Option<Value<'static>> {
        match self {
            Value::Number(number) => Some(number.clone().into()),
            Value::Text(Str::Made(made)) => Some(Value::Text(Str::Made(made.clone()))),
            Value::Text(borrowed) => Some(text(borrowed).into()),
            Value::Bool(holds) => Some((*holds).into()),
            Value::Other(_) => None,
        }
    }

    pub fn type_name(&self) -> &'v str {
        match self {
            Value::Number(_) => "number",
            Value::Text(_) => "string",
            Value::Bool(_) => "boolean",
            Value::Other(instance) => instance.type_name(),
        }
    }
}

impl Scalar for Value<'_> {
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering> {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Scalar::compare(a, b, meter),
            (Value::Text(a), Value::Text(b)) => text(a).compare(&text(b), meter),
            _ => Err(Undefined::Incomparable),
        }
    }

    fn equals(&self, other: &Self, meter: &Meter) -> Eval<bool> {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => Ok(a == b),
            (Value::Text(a), Value::Text(b)) => text(a).equals(&text(b), meter),
            (Value::Other(_), Value::Other(_)) => {
                Ok(self.identity(meter)? == other.identity(meter)?)
            }
            _ => self.compare(other, meter).map(Ordering::is_eq),
        }
    }

    fn identity(&self, meter: &Meter) -> Eval<String> {
        match self {
            Value::Number(number) => number.identity(meter),
            Value::Text(own) => text(own).identity(meter),
            Value::Bool(value) => value.identity(meter),
            Value::Other(instance) => {
                let spelling =
                    instance.to_node().canonical().map_err(|_| Undefined::Incomparable)?;
                meter.spend(spelling.len() as u64 / 4)?;
                Ok(spelling)
            }
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(number) => number.fmt(f),
            Value::Text(text) => Quoted(text).fmt(f),
            Value::Bool(value) => value.fmt(f),
            Value::Other(instance) => instance.fmt(f),
        }
    }
}
