//! Parses the invariants that a schema declares: its rules, and the names of its methods.

use qv_core::describe::extension::{CONSTRAINTS, METHODS};
use qv_core::rule::{self, At, Expr, ExprKind, Message, Root, Rule};
use qv_core::text::cut;
use qv_core::violation::parse_pointer;
use serde_json::Value;

use crate::error::Error;
use crate::schema::document::{below, entries};

/// The most of a rule's text that an error message quotes.
const MAX_QUOTED: usize = 200;

/// Parses each entry of the list under `keyword`. A missing keyword counts as an empty list.
fn parse_list<T>(
    schema: &Value,
    location: &str,
    keyword: &str,
    parse: impl Fn(&Value) -> Result<T, String>,
) -> Result<Vec<T>, Error> {
    let Some(value) = schema.get(keyword) else { return Ok(Vec::new()) };
    let Some(list) = value.as_array() else {
        return Err(Error::schema(&below(location, &[keyword]), "expected a list"));
    };
    let mut parsed = Vec::new();
    for (index, entry) in list.iter().enumerate() {
        let locate = |cause| Error::schema(&below(location, &[keyword, &index.to_string()]), cause);
        parsed.push(parse(entry).map_err(locate)?);
    }
    Ok(parsed)
}

/// Parses the rules of the schema at `location`.
pub fn rules(schema: &Value, location: &str) -> Result<Vec<Rule>, Error> {
    let is_field = |name: &str| schema["properties"].get(name).is_some();
    parse_list(schema, location, CONSTRAINTS, |entry| parse_rule(entry, &is_field))
}

/// Returns the names of the schema's invariants that are Rust code.
pub fn methods(schema: &Value, location: &str) -> Result<Vec<String>, Error> {
    parse_list(schema, location, METHODS, parse_method)
}

fn parse_method(entry: &Value) -> Result<String, String> {
    match entry.as_str().or(entry["name"].as_str()) {
        Some(name) => Ok(name.to_owned()),
        None => Err("expected an object with a `name`".to_owned()),
    }
}

const TEXT_OPTIONS: [&str; 7] =
    ["rule", "name", "pointer", "at", "message", "template", "severity"];

/// The latest format of schema files.
const FORMAT: u64 = 3;

/// Checks the keys of a rule that is an object. An unknown one might change what the rule means.
fn check_options(entry: &Value) -> Result<(), String> {
    for (option, value) in entries(entry) {
        match option.as_str() {
            "offer" if value.is_boolean() => {}
            "format" if value.as_u64().is_some_and(|format| format <= FORMAT) => {}
            "format" => return Err(format!("this release of qv reads formats up to {FORMAT}")),
            name if TEXT_OPTIONS.contains(&name) && value.is_string() => {}
            _ => {
                let strings = TEXT_OPTIONS.join("`, `");
                return Err(format!(
                    "bad option `{option}`; a rule has the strings `{strings}`, \
                     and the flag `offer`"
                ));
            }
        }
    }
    Ok(())
}

/// Parses a rule, which is either its text or an object with options.
fn parse_rule(entry: &Value, is_field: &dyn Fn(&str) -> bool) -> Result<Rule, String> {
    check_options(entry)?;
    let option = |name: &str| entry[name].as_str();
    let text =
        entry.as_str().or(option("rule")).ok_or("expected a string, or an object with a `rule`")?;
    let expr =
        rule::parse(text).map_err(|error| format!("{error} of `{}`", cut(text, MAX_QUOTED)))?;
    if !expr.may_be_condition() {
        return Err(format!("expected a condition, at column 1 of `{}`", cut(text, MAX_QUOTED)));
    }
    let message = match (option("message"), option("template")) {
        (Some(_), Some(_)) => return Err("give `message` or `template`, not both".to_owned()),
        (_, Some(template)) => {
            Some(Message::Template(rule::parse_template(&expr, template, is_field)?))
        }
        (text, None) => text.map(|text| Message::Text(text.to_owned())),
    };
    let is_warning = match option("severity") {
        Some("warning") => true,
        Some("error") | None => false,
        Some(other) => return Err(format!("a severity is `warning` or `error`, not `{other}`")),
    };
    let name = option("name").map(str::to_owned);
    let at = parse_location(&expr, option("pointer"), option("at"))?;
    let mut offering = None;
    if entry["offer"] == true {
        expr.check_offer(is_warning)?;
        offering = Some(rule::Offering::ON);
    }
    let rule = Rule { name, at, message, is_warning, offering, ..Rule::new(expr, text.to_owned()) };
    rule.expr.check_options(rule.item_path(), &rule.message_paths())?;
    Ok(rule)
}

/// Parses the option that says where a rule's violation is reported.
fn parse_location(
    expr: &Expr,
    pointer: Option<&str>,
    at: Option<&str>,
) -> Result<Option<At>, String> {
    match (pointer, at) {
        (None, None) => Ok(None),
        (Some(_), Some(_)) => Err("give `pointer` or `at`, not both".to_owned()),
        (Some(pointer), None) => {
            let keys =
                parse_pointer(pointer).ok_or(format!("`{pointer}` is not a JSON pointer"))?;
            Ok(Some(At::Keys(keys)))
        }
        (None, Some(at)) => match rule::parse_at(expr, at).map(|at| at.kind) {
            Ok(ExprKind::Path(path)) if matches!(path.root, Root::Parameter(_)) => {
                Ok(Some(At::Item(path)))
            }
            _ => Err(format!(
                "`at` starts from the item of one of the rule's `all`, `unique` or `sorted`, \
                 and `{}` does not; for a field, give `pointer`",
                cut(at, MAX_QUOTED)
            )),
        },
    }
}
