//! Chooses which method of a deserializer to call, in the cases where `deserialize_any` would not
//! do what serde's derive does.
//!
//! Some deserializers need to be told the type. For example, the deserializer of a flattened field
//! yields only the keys that a struct names. These deserializers are private types, so they are
//! recognized by name. If a name changes, that deserializer is treated like any other, and
//! `tests/it/deserialize.rs` fails.

use std::any::{TypeId, type_name};
use std::collections::BTreeMap;
use std::sync::{PoisonError, RwLock};

use serde_json::Value;

use crate::describe::{Body, Payload, Tagging, Type};
use crate::verified::Verified;

/// The kind of value to ask a deserializer for.
#[derive(Clone, Copy, PartialEq)]
pub enum Request {
    Any,
    Unit,
    /// A struct with these keys.
    Struct(&'static [&'static str]),
    /// An enum with these variants.
    Enum(&'static [&'static str]),
    /// The key of a map, which holds a number or a boolean in quotes.
    Unquoted,
    /// No request, because the field is missing. It reads as null.
    Missing,
}

/// Whether `D` is, or wraps, serde_json's parser of text.
pub fn reads_json_text<D>() -> bool {
    type_name::<D>().contains("serde_json::de::Deserializer<")
}

#[inline]
pub fn is_a_key_of_json_text<D>() -> bool {
    type_name::<D>().starts_with("serde_json::de::MapKey<")
}

/// Whether the map `A` is serde_json's wrapper around a slice of the original text. This only saves
/// time, because the map's key also shows that.
#[inline]
pub fn is_raw_text<A>() -> bool {
    type_name::<A>().starts_with("serde_json::raw::BorrowedRawDeserializer")
}

/// Whether `D` yields a value that was already parsed, and so cannot give a key in another form.
#[inline]
pub fn is_buffered<D>() -> bool {
    if is_from_serde_json::<D>() {
        return is_a_value::<D>();
    }
    let name = short_type_name::<D>();
    name.starts_with("Content") || name == "Value"
}

/// Whether `D` is a type of serde_json, or a reference to one.
///
/// The optimizer folds these tests of the name into constants. It cannot do that for
/// [`short_type_name`], which takes as long as the validation of a small document.
#[inline]
fn is_from_serde_json<D>() -> bool {
    let name = type_name::<D>();
    name.starts_with("serde_json::")
        || name.starts_with("&serde_json::")
        || name.starts_with("&mut serde_json::")
}

#[inline]
pub fn is_a_value<D>() -> bool {
    is_same_type::<D, Value>() || is_same_type::<D, &Value>()
}

/// Whether two types are the same, judging by their names. `TypeId` cannot be used, because a
/// deserializer may borrow and so need not be `'static`.
#[inline]
pub fn is_same_type<A, B>() -> bool {
    type_name::<A>() == type_name::<B>()
}

/// Returns the name of a type without its module path and its generic arguments.
fn short_type_name<D>() -> &'static str {
    let path = type_name::<D>().split('<').next().unwrap_or_default();
    path.rsplit(':').next().unwrap_or_default()
}

/// Chooses what to ask the deserializer `D` for, in order to read a `T`.
#[inline]
pub fn request<T: Verified, D>() -> Request {
    if is_a_value::<D>() || type_name::<D>().starts_with("&mut serde_json::de::Deserializer<") {
        return Request::Any;
    }
    match short_type_name::<D>() {
        "MissingFieldDeserializer" => match T::__missing() {
            Some(_) => Request::Missing,
            None => Request::Any,
        },
        "FlatMapDeserializer" => match usual_request::<T>() {
            Request::Unquoted => Request::Any,
            usual => usual,
        },
        "MapKey" | "MapKeyDeserializer" => match usual_request::<T>() {
            Request::Unquoted => Request::Unquoted,
            _ => Request::Any,
        },
        // In a tagged enum, a unit struct is the empty object that remains beside the tag.
        "ContentDeserializer" => match usual_request::<T>() {
            Request::Unit => Request::Unit,
            _ => Request::Any,
        },
        _ => Request::Any,
    }
}

/// Returns what serde's derive would ask for. serde needs `'static` lists of names, which have to
/// be leaked, so the result is cached for each type.
fn usual_request<T: Verified>() -> Request {
    static CACHE: RwLock<BTreeMap<TypeId, Request>> = RwLock::new(BTreeMap::new());

    let id = TypeId::of::<T>();
    if let Some(&cached) = CACHE.read().unwrap_or_else(PoisonError::into_inner).get(&id) {
        return cached;
    }
    let request = request_for(T::__describe().wire());
    let mut cache = CACHE.write().unwrap_or_else(PoisonError::into_inner);
    *cache.entry(id).or_insert(request)
}

/// Works out the request from the description of a type.
fn request_for(described: Type) -> Request {
    let body = match described {
        Type::Null => return Request::Unit,
        Type::Boolean | Type::Integer { .. } | Type::Float(_) => return Request::Unquoted,
        Type::Named(named) => named.body,
        _ => return Request::Any,
    };
    match body {
        Body::Struct(Payload::Unit, _) => Request::Unit,
        Body::Struct(Payload::Record { fields, .. }, _) => {
            let mut names = Vec::new();
            for field in fields {
                let Some(key) = field.key else { return Request::Any };
                names.extend(key.all_names());
            }
            Request::Struct(names.leak())
        }
        Body::Enum(_, variants) if variants.iter().any(|variant| variant.untagged) => Request::Any,
        Body::Enum(Tagging::External, variants) => {
            let names: Vec<_> =
                variants.iter().flat_map(|variant| variant.key.all_names()).collect();
            Request::Enum(names.leak())
        }
        Body::Enum(Tagging::Adjacent { tag, content, .. }, _) => {
            Request::Struct(vec![tag, content].leak())
        }
        _ => Request::Any,
    }
}
