//! Reads the invariants of a schema.

use qv_core::describe::extension::{CONSTRAINTS, METHODS};
use qv_core::rule::{self, At, Expr, ExprKind, Message, Root, Rule};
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

const OPTIONS: [&str; 7] = ["rule", "name", "pointer", "at", "message", "template", "severity"];

fn rule(entry: &Value) -> Result<Rule, String> {
    // An option that is not known might change what the rule means, so it is not passed over.
    for (option, value) in entries(entry) {
        if !OPTIONS.contains(&option.as_str()) || !value.is_string() {
            return Err(format!(
                "bad option `{option}`; a rule has the strings `{}`",
                OPTIONS.join("`, `")
            ));
        }
    }
    let option = |name: &str| entry[name].as_str();
    let text =
        entry.as_str().or(option("rule")).ok_or("expected a string, or an object with a `rule`")?;
    let expr = rule::parse(text).map_err(|error| format!("{error} of `{}`", cut(text, 200)))?;
    if !expr.may_be_condition() {
        return Err(format!("expected a condition, at column 1 of `{}`", cut(text, 200)));
    }
    let message = match (option("message"), option("template")) {
        (Some(_), Some(_)) => return Err("give `message` or `template`, not both".to_owned()),
        (_, Some(template)) => Some(Message::Template(rule::parse_template(&expr, template)?)),
        (text, None) => text.map(|text| Message::Text(text.to_owned())),
    };
    let is_warning = match option("severity") {
        Some("warning") => true,
        Some("error") | None => false,
        Some(other) => return Err(format!("a severity is `warning` or `error`, not `{other}`")),
    };
    let (name, at) =
        (option("name").map(str::to_owned), at(&expr, option("pointer"), option("at"))?);
    let rule = Rule { name, at, message, is_warning, ..Rule::new(expr, text.to_owned()) };
    rule.expr.check_options(rule.item_path(), &rule.message_paths())?;
    Ok(rule)
}

fn at(expr: &Expr, pointer: Option<&str>, at: Option<&str>) -> Result<Option<At>, String> {
    match (pointer, at) {
        (None, None) => Ok(None),
        (Some(_), Some(_)) => Err("give `pointer` or `at`, not both".to_owned()),
        (Some(pointer), None) => {
            let keys =
                parse_pointer(pointer).ok_or(format!("`{pointer}` is not a JSON pointer"))?;
            Ok(Some(At::Keys(keys)))
        }
        (None, Some(at)) => match rule::parse_beside(expr, at).map(|at| at.kind) {
            Ok(ExprKind::Path(path)) if matches!(path.root, Root::Parameter(_)) => {
                Ok(Some(At::Item(path)))
            }
            _ => Err(format!(
                "`at` starts from the item of the rule's outermost `all`, `unique` or `sorted`, and `{}` does not; for a field, give `pointer`",
                cut(at, 200)
            )),
        },
    }
}
