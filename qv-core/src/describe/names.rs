//! Builds the names of types, for `$defs` and `$id`.

use super::types::{Named, Type};
use crate::number::Number;

impl Named {
    /// Returns the name with its type arguments, as in `Page_of_Line`.
    pub fn full_name(&self) -> String {
        let mut arguments: Vec<_> =
            self.parameters.iter().map(|describe| describe().short_name()).collect();
        let mut held = Vec::new();
        for describe in &self.holders {
            describe().held_names(&mut held);
        }
        held.retain(|name| !arguments.contains(name));
        arguments.append(&mut held);
        if arguments.is_empty() {
            self.name.to_owned()
        } else {
            format!("{}_of_{}", self.name, arguments.join("_and_"))
        }
    }
}

impl Type {
    /// Adds the names of the types that a collection holds. Map keys that are strings are left out.
    fn held_names(&self, names: &mut Vec<String>) {
        match self {
            Type::Null => {}
            Type::Optional(inner) | Type::List { item: inner, .. } => inner().held_names(names),
            Type::Map { key, value } => {
                if !matches!(key(), Type::Text(_)) {
                    names.push(key().short_name());
                }
                names.push(value().short_name());
            }
            other => names.push(other.short_name()),
        }
    }

    /// Returns qv's name for this type, as in `List_of_String`.
    pub fn short_name(&self) -> String {
        match self {
            Type::Any => "Any".to_owned(),
            Type::Null => "Null".to_owned(),
            Type::Boolean => "Boolean".to_owned(),
            Type::Integer { .. } => "Integer".to_owned(),
            Type::Float(_) => "Number".to_owned(),
            Type::Decimal => "Decimal".to_owned(),
            Type::Text(_) => "String".to_owned(),
            Type::Tuple(_) => "Tuple".to_owned(),
            Type::Foreign(foreign) => (foreign.name)().into_owned(),
            Type::Optional(inner) => format!("Optional_{}", inner().short_name()),
            Type::List { item, .. } => format!("List_of_{}", item().short_name()),
            Type::Map { value, .. } => format!("Map_of_{}", value().short_name()),
            Type::Named(named) => named.full_name(),
        }
    }

    /// Returns the name that schemars gives this type.
    pub fn schemars_name(&self) -> String {
        match self {
            Type::Any => "AnyValue".to_owned(),
            Type::Integer { range: (least, greatest), .. } => {
                let greatest: u128 = greatest.to_string().parse().unwrap_or(u128::MAX);
                // The greatest value has every bit set, except for the sign bit of a signed type.
                if *least < Number::ZERO {
                    format!("int{}", greatest.count_ones() + 1)
                } else {
                    format!("uint{}", greatest.count_ones())
                }
            }
            Type::Float(Some(_)) => "float".to_owned(),
            Type::Float(None) => "double".to_owned(),
            Type::Null | Type::Boolean | Type::Text(_) => self.short_name().to_lowercase(),
            Type::Decimal | Type::Tuple(_) | Type::Foreign(_) => self.short_name(),
            Type::Optional(inner) => format!("Nullable_{}", inner().schemars_name()),
            Type::List { item, own, .. } if own.unique_items => {
                format!("Set_of_{}", item().schemars_name())
            }
            Type::List { item, .. } => format!("Array_of_{}", item().schemars_name()),
            Type::Map { value, .. } => format!("Map_of_{}", value().schemars_name()),
            Type::Named(named) => {
                if let Some(inner) = named.forwards_to() {
                    inner().schemars_name()
                } else if let Some(templated_name) = named.templated_name {
                    templated_name()
                } else {
                    named.name.to_owned()
                }
            }
        }
    }

    /// Returns the declared `$id`, or else a default that depends only on the type's name.
    pub fn id(&self) -> String {
        match self {
            Type::Named(named) if let Some(id) = named.id => id.to_owned(),
            _ => format!("qv://local/{}/0.0.0", uri_safe(&self.short_name())),
        }
    }
}

/// Rewrites a name so that it needs no escaping in a URI or a JSON pointer: `Café` becomes
/// `Cafue9`.
pub(super) fn uri_safe(name: &str) -> String {
    let mut safe = String::new();
    for c in name.chars() {
        if c.is_ascii_alphanumeric() || c == '_' {
            safe.push(c);
        } else {
            safe += &format!("u{:x}", u32::from(c));
        }
    }
    safe
}
