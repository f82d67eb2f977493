//! What Gemini takes of JSON Schema.

use serde_json::Value;

use crate::error::Error;
use crate::export::profile::{Coverage, Profile, Recursion, Subset, ToolNames};
use crate::render::phrase;
use crate::schema::document::{each_schema, list};

pub const PROFILE: Profile = Profile {
    name: "gemini",
    form: Coverage::Subset(&SUBSET),
    needs_object: true,
    tool_names: ToolNames { marks: "_.:-", most: 128, starts_with_a_letter: true },
    check_tool: |_| Ok(()),
};

const SUBSET: Subset = Subset {
    name: "Gemini",
    keywords: &["enum", "minimum", "maximum", "minItems", "maxItems"],
    formats: &["date-time", "time", "date"],
    takes: |keyword, value| {
        keyword != "enum" || list(value).iter().all(|value| value.is_string() || value.is_number())
    },
    is_strict: false,
    requires_every_key: false,
    recursion: Recursion::Optional,
    describes_references: false,
    fit,
};

/// Users report refusals from a sum of about 960.
const MOST_ITEMS: f64 = 900.0;

/// Keeps the smallest `maxItems`, up to a sum that is safe, and words the others.
fn fit(root: &mut Value) -> Result<(), Error> {
    let mut limits = Vec::new();
    each_schema(root, "#", &mut |schema, _| {
        limits.extend(schema.get("maxItems").and_then(Value::as_f64))
    });
    limits.sort_by(f64::total_cmp);
    let mut sum = 0.0;
    let Some(too_large) = limits.into_iter().find(|limit| {
        sum += limit;
        sum > MOST_ITEMS
    }) else {
        return Ok(());
    };
    each_schema(root, "#", &mut |schema, _| {
        let limit = schema.get("maxItems").filter(|limit| limit.as_f64() >= Some(too_large));
        let Some(words) = limit.and_then(|limit| phrase::constraint("maxItems", limit)) else {
            return;
        };
        schema.retain(|keyword, _| keyword != "maxItems");
        let before =
            schema.get("description").and_then(Value::as_str).map(|text| format!("{text}\n"));
        schema.insert(
            "description".to_owned(),
            format!("{}Constraints: {words}.", before.unwrap_or_default()).into(),
        );
    });
    Ok(())
}
