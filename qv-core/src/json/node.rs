//! A JSON tree that keeps numbers as they were written, and keys in their order.

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde_json::Value;

use super::keys::KeySet;
use crate::number::Digits;
use crate::text::Quoted;

#[derive(Clone, Debug)]
pub enum Node<'a> {
    Null,
    Bool(bool),
    Number(Cow<'a, str>),
    String(Cow<'a, str>),
    Array(Vec<Node<'a>>),
    Object(Vec<(Cow<'a, str>, Node<'a>)>),
    /// A Rust value with no spelling in JSON, such as NaN. The text names it.
    Opaque(&'static str),
}

/// The name under which serde_json passes the text of a `RawValue`.
pub const RAW_VALUE_TOKEN: &str = "$serde_json::private::RawValue";

/// The same for a number, under `arbitrary_precision`.
pub const NUMBER_TOKEN: &str = "$serde_json::private::Number";

/// Whether a map with this key stands for a number. Without that feature it is a key like any other.
pub fn is_number_token(key: &str) -> bool {
    key == NUMBER_TOKEN && serde_json::from_str::<serde_json::Number>("1e999").is_ok()
}

/// Whether a number is too large for any `f64`.
pub fn overflows_f64(number: &str) -> bool {
    (number.len() > 300 || number.contains(['e', 'E']))
        && number.parse().is_ok_and(f64::is_infinite)
}

impl<'a> Node<'a> {
    pub fn number(value: impl fmt::Display) -> Self {
        Node::Number(Cow::Owned(value.to_string()))
    }

    pub fn float(value: impl zmij::Float) -> Self {
        match zmij::Buffer::new().format(value) {
            "NaN" => Node::Opaque("NaN"),
            "inf" | "-inf" => Node::Opaque("an infinite number"),
            finite => Node::number(finite),
        }
    }

    /// An object, unless it is how serde_json passes a number under `arbitrary_precision`.
    pub fn from_serde_map(members: Vec<(Cow<'a, str>, Node<'a>)>) -> Self {
        match members.as_slice() {
            [(key, Node::String(text))]
                if is_number_token(key) && Digits::parse(text).is_some() =>
            {
                Node::Number(text.clone())
            }
            _ => Node::Object(members),
        }
    }

    pub fn type_name(&self) -> &'static str {
        match self {
            Node::Null => "null",
            Node::Bool(_) => "boolean",
            Node::Number(_) => "number",
            Node::String(_) => "string",
            Node::Array(_) => "array",
            Node::Object(_) => "object",
            Node::Opaque(what) => what,
        }
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&Node<'a>> {
        let Node::Object(members) = self else { return None };
        members.iter().find(|(name, _)| name == key).map(|(_, value)| value)
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Node::String(text) = self { Some(text) } else { None }
    }

    /// Spells this value so that two values are equal in JSON exactly when their spellings are.
    /// Fails with the name of a part that is not JSON.
    pub fn canonical(&self) -> Result<String, &'static str> {
        let mut out = String::new();
        self.write_canonical(&mut out).map(|()| out)
    }

    fn write_canonical(&self, out: &mut String) -> Result<(), &'static str> {
        // Writing to a `String` cannot fail.
        match self {
            Node::Opaque(what) => return Err(what),
            Node::Null | Node::Bool(_) => _ = write!(out, "{self},"),
            Node::Number(text) => {
                _ = write!(out, "{},", Digits::parse(text).ok_or("a malformed number")?)
            }
            Node::String(text) => _ = write!(out, "\"{}:{text}", text.len()),
            Node::Array(items) => {
                out.push('[');
                items.iter().try_for_each(|item| item.write_canonical(out))?;
                out.push(']');
            }
            Node::Object(members) => {
                let mut sorted: Vec<_> = members.iter().collect();
                sorted.sort_by_key(|(key, _)| key);
                out.push('{');
                for (key, value) in sorted {
                    _ = write!(out, "{}:{key}", key.len());
                    value.write_canonical(out)?;
                }
                out.push('}');
            }
        }
        Ok(())
    }

    /// The same as a `Value`. Numbers become what serde_json holds by default, correctly rounded,
    /// and what it cannot hold becomes null, so callers refuse such a tree first.
    pub fn to_value(&self) -> Value {
        match self {
            Node::Null | Node::Opaque(_) => Value::Null,
            Node::Bool(value) => Value::Bool(*value),
            Node::Number(text) => number_to_value(text),
            Node::String(text) => Value::String(text.as_ref().to_owned()),
            Node::Array(items) => items.iter().map(Node::to_value).collect(),
            Node::Object(members) => {
                let mut map = serde_json::Map::with_capacity(members.len());
                for (key, value) in members {
                    map.insert(key.as_ref().to_owned(), value.to_value());
                }
                Value::Object(map)
            }
        }
    }

    /// Copies a `Value`, down to `depth` levels; what lies deeper is opaque.
    pub fn from_value(value: &Value, depth: usize) -> Node<'static> {
        match (value, depth.checked_sub(1)) {
            (Value::Null, _) => Node::Null,
            (Value::Bool(value), _) => Node::Bool(*value),
            (Value::Number(number), _) => Node::number(number),
            (Value::String(text), _) => Node::String(text.clone().into()),
            (_, None) => Node::Opaque(Node::TOO_DEEP),
            (Value::Array(items), Some(depth)) => {
                Node::Array(items.iter().map(|item| Node::from_value(item, depth)).collect())
            }
            (Value::Object(map), Some(depth)) => Node::Object(
                map.iter()
                    .map(|(key, value)| (key.clone().into(), Node::from_value(value, depth)))
                    .collect(),
            ),
        }
    }

    /// Stands for a value below the nesting limit.
    pub const TOO_DEEP: &'static str = "a value nested too deeply";

    pub fn to_owned_node(&self) -> Node<'static> {
        let owned = |text: &str| Cow::Owned(text.to_owned());
        match self {
            Node::Null => Node::Null,
            Node::Bool(value) => Node::Bool(*value),
            Node::Opaque(what) => Node::Opaque(what),
            Node::Number(text) => Node::Number(owned(text)),
            Node::String(text) => Node::String(owned(text)),
            Node::Array(items) => Node::Array(items.iter().map(Node::to_owned_node).collect()),
            Node::Object(members) => Node::Object(
                members.iter().map(|(key, value)| (owned(key), value.to_owned_node())).collect(),
            ),
        }
    }

    pub fn has_repeated_keys(&self) -> bool {
        match self {
            Node::Array(items) => items.iter().any(Node::has_repeated_keys),
            Node::Object(members) => {
                let mut keys = KeySet::default();
                members.iter().any(|(key, value)| {
                    !keys.insert(Cow::Borrowed(key)) || value.has_repeated_keys()
                })
            }
            _ => false,
        }
    }

    /// The name of the first part that is not JSON.
    pub fn find_opaque(&self) -> Option<&'static str> {
        match self {
            Node::Opaque(what) => Some(what),
            Node::Array(items) => items.iter().find_map(Node::find_opaque),
            Node::Object(members) => members.iter().find_map(|(_, value)| value.find_opaque()),
            _ => None,
        }
    }
}

pub(super) fn number_to_value(text: &str) -> Value {
    if let Ok(value) = text.parse::<u64>() {
        return value.into();
    }
    if let Ok(value @ ..0) = text.parse::<i64>() {
        return value.into();
    }
    let float = text.parse::<f64>().unwrap_or(f64::NAN);
    // Past 2⁵³ a float may change an integer that is merely written with a point.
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

/// Compact JSON.
impl fmt::Display for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Node::Null => f.write_str("null"),
            Node::Bool(value) => write!(f, "{value}"),
            Node::Number(text) => f.write_str(text),
            Node::String(text) => Quoted(text).fmt(f),
            Node::Opaque(what) => write!(f, "<{what}>"),
            Node::Array(items) => {
                f.write_char('[')?;
                for (index, item) in items.iter().enumerate() {
                    f.write_str(if index == 0 { "" } else { "," })?;
                    item.fmt(f)?;
                }
                f.write_char(']')
            }
            Node::Object(members) => {
                f.write_char('{')?;
                for (index, (key, value)) in members.iter().enumerate() {
                    write!(f, "{}{}:", if index == 0 { "" } else { "," }, Quoted(key))?;
                    value.fmt(f)?;
                }
                f.write_char('}')
            }
        }
    }
}
