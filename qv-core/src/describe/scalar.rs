//! The schemas of numbers and strings, and of integers that are keys.

use serde_json::{Map, Value, json};

use super::types::Type;
use crate::json::number_to_value;
use crate::keyword::{Bound, Count, Format, Keywords, Range};
use crate::number::Number;

pub(super) type Object = Map<String, Value>;

/// How the description of an integer key starts.
const INTEGER_KEY: &str = "an integer from ";

pub(super) fn object<const N: usize>(entries: [(&str, Value); N]) -> Object {
    entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

pub(super) fn typed(name: &str) -> Object {
    object([("type", name.into())])
}

pub(super) fn add_count(schema: &mut Object, count: &Count) {
    schema.extend(count.entries().map(|(keyword, limit)| (keyword.to_owned(), limit.into())));
}

pub(super) fn number(type_name: &str, keywords: &Keywords, range: Option<Range>) -> Object {
    let mut schema = typed(type_name);
    schema.extend(
        keywords
            .bounds(range)
            .map(|(bound, limit)| (bound.keyword().to_owned(), exported(bound, &limit))),
    );
    schema
}

/// A `Value` holds the ends of a 128-bit range only as floats. Those are rounded outwards, so that
/// the schema refuses no value of the type.
fn exported(bound: Bound, limit: &Number) -> Value {
    let value = number_to_value(&limit.to_string());
    match value.as_f64().filter(|&float| {
        value.is_f64()
            && Number::from_f64(float)
                .is_some_and(|held| held != *limit && !bound.allows(limit, &held))
    }) {
        Some(float) if float < 0.0 => float.next_down().into(),
        Some(float) => float.next_up().into(),
        None => value,
    }
}

/// Leaves out the bounds of one schema that lie beyond 2⁵³. Providers, and clients that hold every
/// number as a float, refuse a schema with one.
pub fn drop_huge_bounds(schema: &mut Object) {
    let is_huge = |limit: f64| limit.abs() > (1u64 << 53) as f64;
    let is_bound = |keyword: &str| {
        Bound::ALL.iter().any(|&bound| bound != Bound::MultipleOf && bound.keyword() == keyword)
    };
    schema.retain(|keyword, limit| !(is_bound(keyword) && limit.as_f64().is_some_and(is_huge)));

    // The range of an integer key stands in its description and its pattern.
    let description = schema.get("description").and_then(Value::as_str);
    let Some(range) = description.and_then(|text| text.strip_prefix(INTEGER_KEY)) else { return };
    if schema.contains_key("pattern")
        && range.split([' ', ',']).any(|word| word.parse().is_ok_and(is_huge))
    {
        let sign = if range.starts_with('-') { "-?" } else { "" };
        schema.insert("pattern".to_owned(), format!("^(0|{sign}[1-9][0-9]*)$").into());
        schema.insert("description".to_owned(), "an integer".into());
    }
}

pub(super) fn string(keywords: &Keywords) -> Object {
    let mut schema = typed("string");
    // A schema can only count code points. As in schemars, it shows garde's numbers all the same.
    add_count(&mut schema, &keywords.length.and(keywords.bytes).and(keywords.utf16_units));
    let patterns = keywords.patterns.iter().map(|pattern| ("pattern", pattern.source().into()));
    let formats = keywords.formats.iter().map(|format| match format {
        Format::Ip => ("anyOf", json!([{ "format": "ipv4" }, { "format": "ipv6" }])),
        _ => ("format", format.name().into()),
    });
    let mut further = Vec::new();
    for (keyword, value) in patterns.chain(formats) {
        if *schema.entry(keyword).or_insert_with(|| value.clone()) != value {
            further.push(json!({ keyword: value }));
        }
    }
    if !further.is_empty() {
        schema.insert("allOf".to_owned(), further.into());
    }
    schema
}

/// The keywords of a recursive collection, whatever kind it is.
pub(super) fn untyped(keywords: &Keywords) -> Object {
    let mut schema = Object::new();
    add_count(&mut schema, &keywords.item_count);
    add_count(&mut schema, &keywords.property_count);
    schema.extend(keywords.unique_items.then(|| ("uniqueItems".to_owned(), true.into())));
    if !keywords.inner().is_empty() {
        schema.extend(
            ["items", "additionalProperties"]
                .map(|keyword| (keyword.to_owned(), untyped(keywords.inner()).into())),
        );
    }
    schema
}

/// Adds keywords to a schema that qv did not write: those for its type, or all if it names none.
pub(super) fn add_keywords(schema: &mut Object, keywords: &Keywords) {
    if keywords.is_empty() {
        return;
    }
    let written = schema.get("type").map(Value::to_string);
    let may_be = |name: &str| written.as_ref().is_none_or(|types| types.contains(name));
    let mut added = Object::new();
    if may_be("string") {
        added.extend(string(keywords));
    }
    if may_be("number") || may_be("integer") {
        added.extend(number("number", keywords, None));
    }
    if may_be("array") {
        add_count(&mut added, &keywords.item_count);
        added.extend(keywords.unique_items.then(|| ("uniqueItems".to_owned(), true.into())));
    }
    if may_be("object") {
        add_count(&mut added, &keywords.property_count);
    }
    schema.extend(added.into_iter().filter(|(keyword, _)| keyword != "type"));
    for keyword in ["items", "additionalProperties"] {
        if let Some(Value::Object(inner)) = schema.get_mut(keyword) {
            add_keywords(inner, keywords.inner());
        }
    }
}

/// Bounds say nothing of strings, so those of a quoted decimal are exported as rules.
pub(super) fn decimal_rules(keywords: &Keywords) -> Vec<Value> {
    let rule = |(bound, limit): (Bound, Number)| {
        let test = [">=", ">", "<=", "<", "%"][bound as usize];
        let rule = format!(
            "number(self) {test} {limit}{}",
            if bound == Bound::MultipleOf { " == 0" } else { "" }
        );
        json!({ "rule": rule, "message": format!("must be {} {limit}", bound.phrase()) })
    };
    keywords.bounds(None).map(rule).collect()
}

pub fn integer_key_phrase(key: &Type) -> String {
    let Type::Integer { range: (least, greatest), excludes_zero } = key else {
        return "an integer".to_owned();
    };
    format!(
        "{INTEGER_KEY}{least} to {greatest}{}",
        if *excludes_zero { ", other than 0" } else { "" }
    )
}

/// The `propertyNames` of a map with integer keys: each value has exactly one spelling.
pub(super) fn integer_key(key: &Type) -> Option<Object> {
    let Type::Integer { range, excludes_zero } = key else { return None };
    let (least, greatest) = (range.0.to_string(), range.1.to_string());
    let mut choices = vec![up_to(&greatest)];
    choices.extend((range.0 <= Number::ZERO && !excludes_zero).then(|| "0".to_owned()));
    choices.extend(least.strip_prefix('-').map(|magnitude| format!("-({})", up_to(magnitude))));
    let pattern = format!("^({})$", choices.join("|"));
    Some(object([
        ("type", "string".into()),
        ("description", integer_key_phrase(key).into()),
        ("pattern", pattern.into()),
    ]))
}

/// A pattern for the integers from 1 to `limit`, which has at least two digits.
fn up_to(limit: &str) -> String {
    let mut choices = vec![format!("[1-9][0-9]{{0,{}}}", limit.len() - 2)];
    for (index, digit) in limit.bytes().enumerate() {
        let lowest = if index == 0 { b'1' } else { b'0' };
        if digit > lowest {
            let (from, to, rest) =
                (char::from(lowest), char::from(digit - 1), limit.len() - index - 1);
            choices.push(format!("{}[{from}-{to}][0-9]{{{rest}}}", &limit[..index]));
        }
    }
    choices.push(limit.to_owned());
    choices.join("|")
}
