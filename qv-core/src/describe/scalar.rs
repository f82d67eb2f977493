//! Writes the schemas of numbers, strings and integer map keys.

use serde_json::Value;

use super::edit::{Edit, Object, object, typed};
use super::types::Type;
use crate::json::number_to_value;
use crate::keyword::{Bound, Count, Format, Keywords, Range};
use crate::number::Number;

/// The start of the description of an integer key.
const INTEGER_KEY: &str = "an integer from ";

pub(super) fn add_count(schema: &mut Object, count: &Count) {
    for (keyword, limit) in count.entries() {
        schema.set(keyword, limit);
    }
}

fn add_unique_items(schema: &mut Object, keywords: &Keywords) {
    if keywords.unique_items {
        schema.set("uniqueItems", true);
    }
}

/// Adds `minItems`, `maxItems` and `uniqueItems`, where they are set.
pub(super) fn add_array_keywords(schema: &mut Object, keywords: &Keywords) {
    add_count(schema, &keywords.item_count);
    add_unique_items(schema, keywords);
}

/// Returns the schema of a number, with the bounds from its keywords and its Rust type's `range`.
pub(super) fn number(type_name: &str, keywords: &Keywords, range: Option<Range>) -> Object {
    let mut schema = typed(type_name);
    for (bound, limit) in keywords.bounds(range) {
        schema.set(bound.keyword(), limit_to_value(bound, &limit));
    }
    schema
}

/// Converts the limit of a bound into a `Value`.
///
/// A `Value` can hold the ends of a 128-bit range only as floats. Such a float is rounded outwards,
/// so that the schema rejects no value of the type.
fn limit_to_value(bound: Bound, limit: &Number) -> Value {
    let value = number_to_value(&limit.to_string());
    if !value.is_f64() {
        return value;
    }
    let Some(float) = value.as_f64() else { return value };
    let Some(rounded) = Number::from_f64(float) else { return value };
    let is_rounded_inwards = rounded != *limit && !bound.allows(limit, &rounded);
    if !is_rounded_inwards {
        value
    } else if float < 0.0 {
        float.next_down().into()
    } else {
        float.next_up().into()
    }
}

/// Removes the bounds that lie beyond ±2⁵³ from one schema, without visiting its subschemas.
///
/// Providers, and clients that store every number as a float, reject a schema with such a bound.
pub fn drop_huge_bounds(schema: &mut Object) {
    let is_bound = |keyword: &str| {
        Bound::ALL.iter().any(|&bound| bound != Bound::MultipleOf && bound.keyword() == keyword)
    };
    schema.retain(|keyword, limit| !(is_bound(keyword) && limit.as_f64().is_some_and(is_huge)));

    // An integer key has its range in its description and its pattern instead.
    let description = schema.get("description").and_then(Value::as_str);
    let Some(range) = description.and_then(|text| text.strip_prefix(INTEGER_KEY)) else { return };
    let has_huge_end = range.split([' ', ',']).any(|word| word.parse().is_ok_and(is_huge));
    if has_huge_end && schema.contains_key("pattern") {
        let sign = if range.starts_with('-') { "-?" } else { "" };
        schema.set("pattern", format!("^(0|{sign}[1-9][0-9]*)$"));
        schema.set("description", "an integer");
    }
}

/// Whether a limit lies beyond the range in which an `f64` holds every integer exactly.
fn is_huge(limit: f64) -> bool {
    limit.abs() > (1u64 << f64::MANTISSA_DIGITS) as f64
}

/// Returns the schema of a string with these keywords.
pub(super) fn string(keywords: &Keywords) -> Object {
    let mut schema = typed("string");
    // JSON Schema can only count code points. Like schemars, qv still shows garde's limits on bytes
    // and UTF-16 units as `minLength` and `maxLength`.
    add_count(&mut schema, &keywords.length.and(keywords.bytes).and(keywords.utf16_units));
    // A schema can have each keyword only once, so any further patterns and formats go in `allOf`.
    let mut further = Vec::new();
    let mut add = |keyword: &str, value: Value| match schema.get(keyword) {
        None => schema.set(keyword, value),
        Some(first) if *first != value => further.push(Value::Object(object(keyword, value))),
        Some(_) => {}
    };
    for pattern in keywords.patterns.iter() {
        add("pattern", pattern.source().into());
    }
    for format in keywords.formats.iter() {
        match format {
            Format::Ip => {
                let versions = vec![object("format", "ipv4"), object("format", "ipv6")];
                add("anyOf", versions.into());
            }
            _ => add("format", format.name().into()),
        }
    }
    if !further.is_empty() {
        schema.set("allOf", further);
    }
    schema
}

/// Returns the keywords for a recursive collection, written to fit both an array and a map.
pub(super) fn untyped(keywords: &Keywords) -> Object {
    let mut schema = Object::new();
    add_count(&mut schema, &keywords.item_count);
    add_count(&mut schema, &keywords.property_count);
    add_unique_items(&mut schema, keywords);
    if !keywords.inner().is_empty() {
        for keyword in ["items", "additionalProperties"] {
            schema.set(keyword, untyped(keywords.inner()));
        }
    }
    schema
}

/// Adds keywords to a schema that qv did not write.
///
/// Only the keywords that apply to the schema's `type` are added, or all of them if it has no
/// `type`.
pub(super) fn add_keywords(schema: &mut Object, keywords: &Keywords) {
    if keywords.is_empty() {
        return;
    }
    let may_be = |name: &str| match schema.get("type") {
        Some(Value::Array(names)) => names.iter().any(|declared| declared == name),
        Some(declared) => declared == name,
        None => true,
    };
    let mut added = Object::new();
    if may_be("string") {
        added.extend(string(keywords));
    }
    if may_be("number") || may_be("integer") {
        added.extend(number("number", keywords, None));
    }
    if may_be("array") {
        add_array_keywords(&mut added, keywords);
    }
    if may_be("object") {
        add_count(&mut added, &keywords.property_count);
    }
    added.unset("type");
    schema.extend(added);
    for keyword in ["items", "additionalProperties"] {
        if let Some(Value::Object(inner)) = schema.get_mut(keyword) {
            add_keywords(inner, keywords.inner());
        }
    }
}

/// Returns the bounds of a decimal as rules, for when the decimal is sent as a string. Keywords
/// such as `minimum` do not apply to strings.
pub(super) fn decimal_rules(keywords: &Keywords) -> Vec<Value> {
    let mut rules = Vec::new();
    for (bound, limit) in keywords.bounds(None) {
        let rule = match bound {
            Bound::Minimum => format!("number(self) >= {limit}"),
            Bound::ExclusiveMinimum => format!("number(self) > {limit}"),
            Bound::Maximum => format!("number(self) <= {limit}"),
            Bound::ExclusiveMaximum => format!("number(self) < {limit}"),
            Bound::MultipleOf => format!("number(self) % {limit} == 0"),
        };
        let mut entry = object("rule", rule);
        entry.set("message", format!("must be {} {limit}", bound.phrase()));
        rules.push(entry.into());
    }
    rules
}

/// Describes an integer key, as in "an integer from 0 to 255".
pub fn integer_key_phrase(key: &Type) -> String {
    let Type::Integer { range: (least, greatest), excludes_zero } = key else {
        return "an integer".to_owned();
    };
    let exception = if *excludes_zero { ", other than 0" } else { "" };
    format!("{INTEGER_KEY}{least} to {greatest}{exception}")
}

/// Returns the `propertyNames` of a map with integer keys, or `None` if `key` is not an integer.
///
/// The pattern allows exactly one way to write each value, so it rejects `01` and `-0`.
pub(super) fn integer_key(key: &Type) -> Option<Object> {
    let Type::Integer { range: (least, greatest), excludes_zero } = key else { return None };
    let mut choices = vec![pattern_up_to(&greatest.to_string())];
    if *least <= Number::ZERO && !excludes_zero {
        choices.push("0".to_owned());
    }
    if let Some(magnitude) = least.to_string().strip_prefix('-') {
        choices.push(format!("-({})", pattern_up_to(magnitude)));
    }
    let mut schema = typed("string");
    schema.set("description", integer_key_phrase(key));
    schema.set("pattern", format!("^({})$", choices.join("|")));
    Some(schema)
}

/// Returns a pattern for the integers from 1 to `limit`, which must have at least two digits.
///
/// For `255` it is `[1-9][0-9]{0,1}|[1-1][0-9]{2}|2[0-4][0-9]{1}|25[0-4][0-9]{0}|255`.
fn pattern_up_to(limit: &str) -> String {
    // The numbers with fewer digits than the limit.
    let mut choices = vec![format!("[1-9][0-9]{{0,{}}}", limit.len() - 2)];
    // The numbers that start like the limit and then have a smaller digit.
    for (index, digit) in limit.bytes().enumerate() {
        let lowest = if index == 0 { b'1' } else { b'0' };
        if digit > lowest {
            let prefix = &limit[..index];
            let from = char::from(lowest);
            let to = char::from(digit - 1);
            let remaining = limit.len() - index - 1;
            choices.push(format!("{prefix}[{from}-{to}][0-9]{{{remaining}}}"));
        }
    }
    choices.push(limit.to_owned());
    choices.join("|")
}
