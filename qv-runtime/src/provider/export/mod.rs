//! A contract's schema in a provider's dialect.

mod budget;
pub mod merge;
mod plain;
mod subset;

use serde_json::{Value, json};

use crate::contract::Contract;
use crate::error::Error;
use crate::provider::dialect::{Dialect, WRAPPER_KEY};
use crate::schema::document::{Object, each_schema, safe_name};

impl<T> Contract<T> {
    /// The schema in a provider's dialect.
    ///
    /// What the provider cannot enforce, rules included, moves into descriptions, and the contract
    /// still enforces it. A gate with the same dialect undoes what this changes about a reply.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the dialect cannot express the contract.
    pub fn export(&self, dialect: Dialect) -> Result<Value, Error> {
        let document = self.document();
        let is_wrapped = dialect.wraps(&document);
        let document = if is_wrapped { wrapped(document) } else { document };
        match dialect {
            Dialect::Plain | Dialect::Mcp => Ok(plain::plain(document, dialect == Dialect::Mcp)),
            _ => budget::fit(subset::subset(&document, dialect, is_wrapped)?, dialect),
        }
    }
}

/// An object whose one key holds the old root.
fn wrapped(mut root: Value) -> Value {
    let mut name = safe_name(root["title"].as_str().unwrap_or("Root"));
    while root["$defs"].get(&name).is_some() {
        name.push('_');
    }
    let (reference, mut is_recursive) = (format!("#/$defs/{name}"), false);
    each_schema(&mut root, "#", &mut |schema, _| {
        if let Some(target) = schema.get_mut("$ref").filter(|target| *target == "#") {
            (*target, is_recursive) = (reference.as_str().into(), true);
        }
    });
    let Value::Object(root) = root else { return root };
    let (mut outer, inner): (Object, Object) = root
        .into_iter()
        .partition(|(key, _)| matches!(key.as_str(), "$schema" | "$id" | "$defs" | "title"));
    let mut inner = Value::from(inner);
    if is_recursive {
        outer.entry("$defs").or_insert(json!({}))[name] =
            std::mem::replace(&mut inner, json!({ "$ref": reference }));
    }
    let mut outer = Value::from(outer);
    outer["type"] = "object".into();
    outer["properties"] = json!({ WRAPPER_KEY: inner });
    outer["required"] = json!([WRAPPER_KEY]);
    outer["additionalProperties"] = false.into();
    outer
}
