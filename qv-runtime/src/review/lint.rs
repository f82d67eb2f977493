//! Advice on a schema.

use std::fmt;

use qv_core::json::Tape;
use qv_core::rule::{Expr, Function, ListFunction, Operator};
use qv_core::schema::keyword::CONSTRAINTS;
use qv_core::text::{Printable, excerpt};
use serde::{Serialize, Serializer};

use crate::schema::document::{below, name_and_major};
use crate::schema::graph::{Clause, Graph, Id, Types};

/// One piece of advice from [`Contract::lint`](crate::Contract::lint).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Where in the schema, as in `#/$defs/Line`.
    pub path: String,
    /// The kind of finding, such as `open_object`.
    pub code: &'static str,
    /// What is amiss, and what to do.
    pub message: String,
}

pub fn lint(graph: &Graph) -> Vec<Finding> {
    let mut linter = Linter { graph, findings: Vec::new() };
    linter.root();
    for id in Graph::ROOT..graph.clauses.len() {
        linter.object(id);
        linter.keywords(id);
        linter.rules(&graph[id]);
    }
    linter.findings
}

struct Linter<'l> {
    graph: &'l Graph,
    findings: Vec<Finding>,
}

impl Linter<'_> {
    fn add(&mut self, path: &str, code: &'static str, message: impl Into<String>) {
        self.findings.push(Finding { path: path.to_owned(), code, message: message.into() });
    }

    fn root(&mut self) {
        let root = &self.graph.document;
        if root["$id"].as_str().and_then(name_and_major).is_none() {
            let message = "there is no `$id` that ends in a version, as `https://example.com/schemas/order/1.0.0` does";
            self.add("#", "unversioned_id", message);
        }
        for (keyword, code) in [("title", "no_title"), ("description", "no_description")] {
            if root[keyword].as_str().is_none_or(|text| text.trim().is_empty()) {
                self.add(
                    "#",
                    code,
                    format!("there is no `{keyword}`, which helps a model and a reader"),
                );
            }
        }
    }

    fn object(&mut self, id: Id) {
        let graph = self.graph;
        let clause = &graph[id];
        let is_object = if clause.types == Types::ANY {
            id == Graph::ROOT && !clause.properties.is_empty()
        } else {
            clause.types.has(Types::OBJECT) && clause.alternatives().next().is_none()
        };
        if !is_object {
            return;
        }
        if clause
            .additional
            .into_iter()
            .chain(clause.unevaluated_properties)
            .all(|rest| graph.source(rest) == true)
        {
            let message = "the object takes any extra key; set `additionalProperties` to false, or use `deny_unknown_fields`";
            self.add(&clause.location, "open_object", message);
        }
        if !clause.properties.is_empty() && clause.required.is_empty() {
            self.add(
                &clause.location,
                "no_required",
                "no property is `required`, so `{}` is valid",
            );
        }
    }

    fn keywords(&mut self, id: Id) {
        let graph = self.graph;
        let clause = &graph[id];
        let at = &clause.location;
        if clause.unions.iter().any(|union| union.exclusive) {
            self.add(
                at,
                "one_of",
                "providers do not enforce `oneOf`; use `anyOf`, with a tag in each branch",
            );
        }
        if let Some(name) = graph.source(id)["format"].as_str().filter(|_| clause.format.is_none())
        {
            self.add(
                at,
                "unknown_format",
                format!("the format `{name}` is unknown, so nothing checks it"),
            );
        }
        // Null is how a schema says that there is no value, whatever the type.
        if let Some(default) =
            clause.default.as_ref().map(Tape::root).filter(|default| !default.is_null())
            && let Some(fault) = graph.first_fault(id, default)
        {
            let message = format!(
                "the default {} breaks its own schema ({fault}), and is not checked when it stands in for a missing key",
                excerpt(default)
            );
            self.add(at, "invalid_default", message);
        }
    }

    fn rules(&mut self, clause: &Clause) {
        for (index, rule) in clause.rules.iter().enumerate() {
            if let Some(keyword) = as_keyword(&rule.expr, clause, self.graph) {
                let message = format!(
                    "`{keyword}` can say `{}`, and more validators and providers enforce that",
                    rule.text
                );
                self.add(
                    &below(&clause.location, &[CONSTRAINTS, &index.to_string()]),
                    "rule_as_keyword",
                    message,
                );
            }
        }
    }
}

/// The one keyword that says the same as a rule.
fn as_keyword(expr: &Expr, clause: &Clause, graph: &Graph) -> Option<&'static str> {
    let is_number = |expr: &Expr| {
        matches!(if let Expr::Negate(inner) = expr { inner } else { expr }, Expr::Number(..))
    };
    let is_literal = |expr: &Expr| is_number(expr) || matches!(expr, Expr::Text(_) | Expr::Bool(_));
    let (operator, subject, literal) = match expr.ungrouped() {
        Expr::Each(ListFunction::Unique, list, None) if matches!(**list, Expr::Path(_)) => {
            return Some("uniqueItems");
        }
        Expr::Each(ListFunction::All, list, Some(closure))
            if matches!(**list, Expr::Path(_)) && reads_only(&closure.body, &closure.parameter) =>
        {
            return as_keyword(&closure.body, &graph[Graph::ANYTHING], graph);
        }
        Expr::Binary(operator, sides) if is_literal(&sides[1]) => {
            (*operator, sides[0].ungrouped(), &sides[1])
        }
        Expr::Binary(operator, sides) if is_literal(&sides[0]) => {
            (mirrored(*operator), sides[1].ungrouped(), &sides[0])
        }
        _ => return None,
    };
    let is_lower = matches!(operator, Operator::Greater | Operator::GreaterOrEqual);
    let is_order = is_number(literal)
        && (is_lower || matches!(operator, Operator::Less | Operator::LessOrEqual));
    match subject {
        Expr::Path(_) if operator == Operator::Equal => Some("const"),
        Expr::Path(_) if is_order => Some(match operator {
            Operator::GreaterOrEqual => "minimum",
            Operator::Greater => "exclusiveMinimum",
            Operator::LessOrEqual => "maximum",
            _ => "exclusiveMaximum",
        }),
        Expr::Call(Function::Len, arguments)
            if let (true, Expr::Path(path)) = (is_order, &arguments[0]) =>
        {
            let measured = path
                .keys
                .iter()
                .try_fold(clause, |clause, key| Some(graph.resolved(clause.property(key)?)));
            let counts = measured.map(|clause| match clause.types.without(Types::NULL) {
                Types::STRING => clause.length,
                Types::OBJECT => clause.property_count,
                _ => clause.item_count,
            });
            counts.map(|count| count.keywords()[usize::from(!is_lower)])
        }
        Expr::Binary(Operator::Remainder, sides) => {
            let is_zero = matches!(literal, Expr::Number(_, value) if *value == qv_core::number::Number::ZERO);
            (operator == Operator::Equal
                && is_zero
                && matches!(sides[0], Expr::Path(_))
                && is_number(&sides[1]))
            .then_some("multipleOf")
        }
        _ => None,
    }
}

fn reads_only(expr: &Expr, parameter: &str) -> bool {
    !matches!(expr, Expr::Path(path) if path.parameter.as_deref() != Some(parameter))
        && expr.operands().iter().all(|operand| reads_only(operand, parameter))
}

/// The operator for the same comparison with its sides swapped.
fn mirrored(operator: Operator) -> Operator {
    match operator {
        Operator::Less => Operator::Greater,
        Operator::Greater => Operator::Less,
        Operator::LessOrEqual => Operator::GreaterOrEqual,
        Operator::GreaterOrEqual => Operator::LessOrEqual,
        other => other,
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} [{}]", Printable(&self.path), Printable(&self.message), self.code)
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([
            ("path", self.path.as_str()),
            ("code", self.code),
            ("message", &self.message),
        ])
    }
}
