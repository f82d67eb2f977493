//! Reads the invariants of a schema.

use qv_core::rule::{self, Rule};
use qv_core::schema::keyword::{CONSTRAINTS, METHODS};
use qv_core::text::cut;
use qv_core::violation::parse_pointer;
use serde_json::Value;

use crate::error::Error;
use crate::schema::document::{below, entries};

fn each<T>(
    schema: &Value,
    location: &str,
    keyword: &str,
    read: fn(&Value) -> Result<T, String>,
) -> Result<Vec<T>, Error> {
    let Some(value) = schema.get(keyword) else { return Ok(Vec::new()) };
    let list = value
        .as_array()
        .ok_or_else(|| Error::schema(&below(location, &[keyword]), "expected a list"))?;
    let at = |index: usize| below(location, &[keyword, &index.to_string()]);
    list.iter()
        .enumerate()
        .map(|(index, entry)| read(entry).map_err(|cause| Error::schema(&at(index), cause)))
        .collect()
}

pub fn rules(schema: &Value, location: &str) -> Result<Vec<Rule>, Error> {
    each(schema, location, CONSTRAINTS, rule)
}

pub fn methods(schema: &Value, location: &str) -> Result<Vec<String>, Error> {
    each(schema, location, METHODS, |entry| {
        entry
            .as_str()
            .or(entry["name"].as_str())
            .map(str::to_owned)
            .ok_or_else(|| "expected an object with a `name`".to_owned())
    })
}

fn rule(entry: &Value) -> Result<Rule, String> {
    // An option that is not known might change what the rule means, so it is not passed over.
    for (option, value) in entries(entry) {
        if !matches!(option.as_str(), "rule" | "name" | "pointer" | "message") || !value.is_string()
        {
            return Err(format!(
                "bad option `{option}`; a rule has the strings `rule`, `name`, `pointer` and `message`"
            ));
        }
    }
    let option = |name: &str| entry[name].as_str().map(str::to_owned);
    let text = entry
        .as_str()
        .or(entry["rule"].as_str())
        .ok_or("expected a string, or an object with a `rule`")?;
    let expr = rule::parse(text).map_err(|error| format!("{error} of `{}`", cut(text, 200)))?;
    if !expr.may_be_condition() {
        return Err(format!("expected a condition, at column 1 of `{}`", cut(text, 200)));
    }
    let at = option("pointer")
        .map(|pointer| parse_pointer(&pointer).ok_or(format!("`{pointer}` is not a JSON pointer")))
        .transpose()?;
    Ok(Rule { expr, text: text.to_owned(), name: option("name"), at, message: option("message") })
}
