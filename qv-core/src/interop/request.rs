//! What to ask a deserializer for, where `deserialize_any` would not do what serde's derive does.
//!
//! Some deserializers depend on being told the type: that of a flattened field gives up only the keys
//! that a struct names. They are private types, so they are known by their names. Should a name change,
//! that deserializer is treated like any other, and `tests/it/deserialize.rs` fails.

use std::any::{TypeId, type_name};
use std::collections::BTreeMap;
use std::sync::{PoisonError, RwLock};

use crate::describe::{Body, Payload, Tagging, Type};
use crate::verified::Verified;

#[derive(Clone, Copy, PartialEq)]
pub enum Request {
    Any,
    Unit,
    Struct(&'static [&'static str]),
    Enum(&'static [&'static str]),
    /// The key of a map, which holds a number or a boolean in quotes.
    Unquoted,
    /// The field is missing, and so reads as null.
    Nothing,
}

/// Whether `D` is, or wraps, serde_json's parser of text.
pub fn reads_json_text<D>() -> bool {
    type_name::<D>().contains("serde_json::de::Deserializer<")
}

/// Whether `D` gives a value that was parsed before, and so cannot give a key in another form.
pub fn is_buffered<D>() -> bool {
    let name = own_name::<D>();
    name.starts_with("Content") || name == "Value"
}

/// The name without its module and its arguments.
fn own_name<D>() -> &'static str {
    let path = type_name::<D>().split('<').next().unwrap_or_default();
    path.rsplit("::").next().unwrap_or_default()
}

pub fn request<T: Verified, D>() -> Request {
    let is_wanted: fn(Request) -> bool = match own_name::<D>() {
        "MissingFieldDeserializer" if T::__missing().is_some() => return Request::Nothing,
        "FlatMapDeserializer" => |request| request != Request::Unquoted,
        "MapKey" | "MapKeyDeserializer" => |request| request == Request::Unquoted,
        // Beside a tag, a unit struct is an empty object.
        "ContentDeserializer" => |request| request == Request::Unit,
        _ => return Request::Any,
    };
    let request = usual_request::<T>();
    if is_wanted(request) { request } else { Request::Any }
}

/// What serde's derive would ask for. serde wants static lists, so they are made once and kept.
fn usual_request<T: Verified>() -> Request {
    static KNOWN: RwLock<BTreeMap<TypeId, Request>> = RwLock::new(BTreeMap::new());

    let id = TypeId::of::<T>();
    if let Some(&known) = KNOWN.read().unwrap_or_else(PoisonError::into_inner).get(&id) {
        return known;
    }
    let request = request_for(T::__describe().wire());
    *KNOWN.write().unwrap_or_else(PoisonError::into_inner).entry(id).or_insert(request)
}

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
                names.extend(key.spellings());
            }
            Request::Struct(names.leak())
        }
        Body::Enum(_, variants) if variants.iter().any(|variant| variant.untagged) => Request::Any,
        Body::Enum(Tagging::External, variants) => {
            let names: Vec<_> =
                variants.iter().flat_map(|variant| variant.key.spellings()).collect();
            Request::Enum(names.leak())
        }
        Body::Enum(Tagging::Adjacent { tag, content, .. }, _) => {
            Request::Struct(vec![tag, content].leak())
        }
        _ => Request::Any,
    }
}
