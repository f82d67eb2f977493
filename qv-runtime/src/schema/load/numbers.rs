//! Finds numbers in a schema file that would lose digits when parsed into a `serde_json::Value`.

use qv_core::json::{Content, Instance};
use qv_core::keyword::Bound;
use qv_core::number::Digits;
use qv_core::text::excerpt;

use crate::error::Error;
use crate::schema::document::{Nesting, below, holds};

/// Rejects a schema whose verdicts depend on a number that would be rounded, such as
/// `"maximum": 0.12345678901234567890123`. `location` is the location of `schema` in its file.
pub fn reject_rounded_numbers(schema: Instance<'_>, location: &str) -> Result<(), Error> {
    for (index, item) in schema.items().enumerate() {
        if has_children(item) {
            reject_rounded_numbers(item, &below(location, &[&index.to_string()]))?;
        }
    }
    for (keyword, value) in schema.members() {
        let is_bound = Bound::ALL.iter().any(|bound| bound.keyword() == keyword);
        let holds_names = holds(keyword) == Some(Nesting::Named)
            || matches!(keyword, "definitions" | "dependencies");
        let holds_examples = keyword == "examples" && matches!(value.content(), Content::Array(_));
        if is_bound || matches!(keyword, "const" | "enum" | "default") {
            if let Some(number) = first_rounded(value) {
                let cause = format!(
                    "the number {} has more digits than a loaded schema can hold; \
                     write it in a rule of `qwed:constraints`, where numbers are exact",
                    excerpt(number)
                );
                return Err(Error::schema(&below(location, &[keyword]), cause));
            }
        } else if holds_names {
            for (name, child) in value.members() {
                reject_rounded_numbers(child, &below(location, &[keyword, name]))?;
            }
        } else if has_children(value) && !holds_examples {
            reject_rounded_numbers(value, &below(location, &[keyword]))?;
        }
    }
    Ok(())
}

fn has_children(value: Instance<'_>) -> bool {
    value.size() > 1
}

/// Returns the text of the first number in `value` that a `Value` cannot hold exactly.
fn first_rounded(value: Instance<'_>) -> Option<&str> {
    match value.content() {
        Content::Number(written) => {
            let held = value.to_value().to_string();
            (Digits::parse(&held) != Digits::parse(written)).then_some(written)
        }
        Content::Array(mut items) => items.find_map(first_rounded),
        Content::Object(mut members) => members.find_map(|(_, member)| first_rounded(member)),
        _ => None,
    }
}
