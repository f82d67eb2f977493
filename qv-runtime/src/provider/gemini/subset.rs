//! The subset of JSON Schema that Gemini accepts.

use qv_core::sort;
use serde_json::Value;

use crate::error::Error;
use crate::export::profile::{Coverage, Profile, Recursion, Subset, ToolNames};
use crate::render::phrase;
use crate::schema::document::{Object, each_schema, list, remove_member};

pub const PROFILE: Profile = Profile {
    name: "gemini",
    coverage: Coverage::Subset(&SUBSET),
    needs_object: true,
    max_offered: MAX_ENUM_VALUES,
    tool_names: ToolNames { punctuation: "_.:-", max_length: 128, starts_with_a_letter: true },
    fit_tool: |_| Ok(()),
};

const SUBSET: Subset = Subset {
    name: "Gemini",
    keywords: &["enum", "minimum", "maximum", "minItems", "maxItems"],
    formats: &["date-time", "time", "date"],
    accepts,
    is_strict: false,
    requires_every_key: false,
    recursion: Recursion::Optional,
    describes_references: false,
    fit_to_limits,
};

/// The limit on the sum of all `maxItems` in a schema. Users report refusals from about 960.
const MAX_TOTAL_ITEMS: f64 = 900.0;

/// Gemini publishes no limit on an `enum`, but has refused some of about this many values.
const MAX_ENUM_VALUES: usize = 100;

fn accepts(keyword: &str, value: &Value) -> bool {
    if keyword != "enum" {
        return true;
    }
    let values = list(value);
    values.len() <= MAX_ENUM_VALUES
        && values.iter().all(|value| value.is_string() || value.is_number())
}

/// Keeps the smallest `maxItems` up to a safe sum, and moves the others into descriptions.
fn fit_to_limits(root: &mut Value) -> Result<(), Error> {
    if let Some(threshold) = smallest_excess_max_items(root) {
        each_schema(root, "#", &mut |schema, _| describe_max_items(schema, threshold));
    }
    Ok(())
}

/// Adds up every `maxItems` in ascending order, and returns the one that makes the sum too large.
fn smallest_excess_max_items(root: &mut Value) -> Option<f64> {
    let mut limits = Vec::new();
    each_schema(root, "#", &mut |schema, _| {
        if let Some(limit) = schema.get("maxItems").and_then(Value::as_f64) {
            limits.push(limit);
        }
    });
    sort::by(&mut limits, f64::total_cmp);
    let mut sum = 0.0;
    for limit in limits {
        sum += limit;
        if sum > MAX_TOTAL_ITEMS {
            return Some(limit);
        }
    }
    None
}

/// Moves a schema's `maxItems` into its description, if it is at least `threshold`.
fn describe_max_items(schema: &mut Object, threshold: f64) {
    let Some(limit) = schema.get("maxItems") else { return };
    let is_too_large = limit.as_f64().is_some_and(|limit| limit >= threshold);
    if !is_too_large {
        return;
    }
    let Some(constraint) = phrase::constraint("maxItems", limit) else { return };
    remove_member(schema, "maxItems");
    let description = match schema.get("description").and_then(Value::as_str) {
        Some(text) => format!("{text}\nConstraints: {constraint}."),
        None => format!("Constraints: {constraint}."),
    };
    schema.insert("description".to_owned(), description.into());
}
