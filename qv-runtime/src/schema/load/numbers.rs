//! Finds a number in a schema file that would lose digits on its way into a `Value`.

use qv_core::json::{Content, Instance};
use qv_core::keyword::Bound;
use qv_core::number::Digits;
use qv_core::text::excerpt;

use crate::error::Error;
use crate::schema::document::{Nesting, below, holds};

/// Refuses a schema whose verdicts depend on such a number. `location` is where `schema` stands.
pub fn refuse_rounded_numbers(schema: Instance<'_>, location: &str) -> Result<(), Error> {
    for (index, item) in schema.items().enumerate().filter(|(_, item)| item.size() > 1) {
        refuse_rounded_numbers(item, &below(location, &[&index.to_string()]))?;
    }
    for (keyword, value) in schema.members() {
        let is_bound = Bound::ALL.iter().any(|bound| bound.keyword() == keyword);
        let holds_names = holds(keyword) == Some(Nesting::Named)
            || matches!(keyword, "definitions" | "dependencies");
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
                refuse_rounded_numbers(child, &below(location, &[keyword, name]))?;
            }
        } else if value.size() > 1 && !(keyword == "examples" && value.type_name() == "array") {
            refuse_rounded_numbers(value, &below(location, &[keyword]))?;
        }
    }
    Ok(())
}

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
