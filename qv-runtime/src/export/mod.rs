//! A contract in other forms: providers' dialects, a prompt, a page; and advice on it.

mod budget;
mod diff;
mod lint;
mod merge;
mod page;
mod phrase;
mod plain;
mod sections;
mod subset;

use serde_json::{Value, json};

pub use self::diff::{Change, Diff, Effect};
pub use self::lint::Finding;
use crate::contract::Contract;
use crate::dialect::{Dialect, WRAPPER_KEY};
use crate::document::{Object, each_schema, safe_name};
use crate::error::Error;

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

    /// A compact description for a prompt: the title, fields, constraints and rules.
    pub fn prompt(&self) -> String {
        page::prompt(&sections::sections(&self.document()))
    }

    /// The same as a Markdown page.
    pub fn markdown(&self) -> String {
        page::markdown(self.id(), &sections::sections(&self.document()))
    }

    /// Advice on the schema.
    pub fn lint(&self) -> Vec<Finding> {
        let document = self.document();
        lint::lint(&document, &self.source.outline_of(&document))
    }

    /// What changes from this contract to `new`, and whether that breaks those who send documents.
    pub fn diff<U>(&self, new: &Contract<U>) -> Diff {
        diff::diff(
            &self.source.outline_of(&self.document()),
            &new.source.outline_of(&new.document()),
            [self.id(), new.id()],
        )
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
