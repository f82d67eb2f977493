//! Gives advice on a schema: what would make it clearer to a model, or easier to enforce.

use std::fmt;

use qv_core::describe::extension::CONSTRAINTS;
use qv_core::json::Tape;
use qv_core::rule::{Expr, ExprKind, Function, Operator, Plain, Root};
use qv_core::text::{Printable, excerpt};
use serde::{Serialize, Serializer};

use crate::schema::document::{below, list, name_and_major};
use crate::schema::graph::{Clause, Graph, Id, Types};

/// One piece of advice from [`Contract::lint`](crate::Contract::lint).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The location in the schema, such as `#/$defs/Line`.
    pub path: String,
    /// The kind of finding, such as `open_object`.
    pub code: &'static str,
    /// What is wrong, and how to fix it.
    pub message: String,
}

/// Returns the findings for every subschema in a graph.
pub fn lint(graph: &Graph) -> Vec<Finding> {
    let mut linter = Linter { graph, findings: Vec::new() };
    linter.check_root();
    let only_in_contexts = graph.only_in_contexts();
    for id in Graph::ROOT..graph.clauses.len() {
        // A model never sees a context, so advice on what models need does not apply to one.
        if only_in_contexts.contains(&id) {
            continue;
        }
        linter.check_object(id);
        linter.check_keywords(id);
        linter.check_rules(id);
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

    fn check_root(&mut self) {
        let root = &self.graph.document;
        if root["$id"].as_str().and_then(name_and_major).is_none() {
            let message = "there is no `$id` that ends in a version, \
                           as `https://example.com/schemas/order/1.0.0` does";
            self.add("#", "unversioned_id", message);
        }
        for (keyword, code) in [("title", "no_title"), ("description", "no_description")] {
            if root[keyword].as_str().is_none_or(|text| text.trim().is_empty()) {
                let message = format!("there is no `{keyword}`, which helps a model and a reader");
                self.add("#", code, message);
            }
        }
    }

    fn check_object(&mut self, id: Id) {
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
        let allows_anything = |schema: Option<Id>| schema.is_none_or(|id| graph.source(id) == true);
        if allows_anything(clause.additional) && allows_anything(clause.unevaluated_properties) {
            let message = "the object takes any extra key; \
                           set `additionalProperties` to false, or use `deny_unknown_fields`";
            self.add(&clause.location, "open_object", message);
        }
        if !clause.properties.is_empty() && clause.required.is_empty() {
            let message = "no property is `required`, so `{}` is valid";
            self.add(&clause.location, "no_required", message);
        }
    }

    fn check_keywords(&mut self, id: Id) {
        let graph = self.graph;
        let clause = &graph[id];
        let at = &clause.location;
        if clause.unions.iter().any(|union| union.exclusive) {
            let message =
                "providers do not enforce `oneOf`; use `anyOf`, with a tag in each branch";
            self.add(at, "one_of", message);
        }
        if clause.format.is_none()
            && let Some(name) = graph.source(id)["format"].as_str()
        {
            let message = format!("the format `{name}` is unknown, so nothing checks it");
            self.add(at, "unknown_format", message);
        }
        // A default of null means that there is no value, whatever the type, so it is not checked.
        if let Some(default) = clause.default.as_ref().map(Tape::root)
            && !default.is_null()
            && let Some(violation) = graph.first_violation(id, default)
        {
            let message = format!(
                "the default {} breaks its own schema ({violation}), \
                 and is not checked when it stands in for a missing key",
                excerpt(default)
            );
            self.add(at, "invalid_default", message);
        }
        for example in list(&graph.source(id)["examples"]) {
            let example = Tape::of_value(example);
            if let Some(violation) = graph.first_violation(id, example.root()) {
                let message = format!(
                    "the example {} breaks its own schema ({violation}), and a model may copy it",
                    excerpt(example.root())
                );
                self.add(at, "invalid_example", message);
            }
        }
    }

    fn check_rules(&mut self, id: Id) {
        let clause = &self.graph[id];
        for (index, rule) in clause.rules.iter().enumerate() {
            let at = below(&clause.location, &[CONSTRAINTS, &index.to_string()]);
            if rule.reads_context() {
                if self.graph.context_of(id).is_none() {
                    let message =
                        "the rule reads a context, but no `qv:context` says what that must hold";
                    self.add(&at, "undeclared_context", message);
                }
                continue;
            }
            let has_only_key_paths = rule.expr.paths().all(|(_, path)| path.has_only_keys());
            if !rule.is_warning
                && has_only_key_paths
                && let Some(keyword) = equivalent_keyword(&rule.expr, clause, self.graph)
            {
                let message = format!(
                    "`{keyword}` can say `{}`, and more validators and providers enforce that",
                    rule.text
                );
                self.add(&at, "rule_as_keyword", message);
            }
        }
    }
}

/// Returns the single keyword that could replace a rule on `clause`, if there is one. For example,
/// `minimum` could replace `quantity >= 1`.
fn equivalent_keyword(expr: &Expr, clause: &Clause, graph: &Graph) -> Option<&'static str> {
    match &expr.ungrouped().kind {
        ExprKind::Call(function, arguments) => keyword_for_call(*function, arguments, graph),
        ExprKind::Binary(operator, sides) => {
            let [left, right] = &**sides;
            if right.is_literal() {
                keyword_for_comparison(left, *operator, right, clause, graph)
            } else if left.is_literal() {
                keyword_for_comparison(right, mirrored(*operator), left, clause, graph)
            } else {
                None
            }
        }
        _ => None,
    }
}

fn keyword_for_call(function: Function, arguments: &[Expr], graph: &Graph) -> Option<&'static str> {
    match (function, arguments) {
        (Function::Unique, [list]) if is_path(list) => Some("uniqueItems"),
        (Function::Plain(Plain::Matches), [text, _]) if is_path(text) => Some("pattern"),
        (Function::Contains, [Expr { kind: ExprKind::Literals(_), .. }, value])
            if is_path(value) =>
        {
            Some("enum")
        }
        // A condition on each item alone can become a keyword on the items.
        (Function::All, [list, each]) if is_path(list) => {
            let closure = each.as_closure()?;
            let item = Root::Parameter(closure.item.clone());
            if !closure.body.paths().all(|(_, path)| path.root == item) {
                return None;
            }
            equivalent_keyword(&closure.body, &graph[Graph::ANYTHING], graph)
        }
        _ => None,
    }
}

/// Returns the keyword that could replace the comparison `subject operator literal`.
fn keyword_for_comparison(
    subject: &Expr,
    operator: Operator,
    literal: &Expr,
    clause: &Clause,
    graph: &Graph,
) -> Option<&'static str> {
    let is_lower_bound = matches!(operator, Operator::Greater | Operator::GreaterOrEqual);
    let is_upper_bound = matches!(operator, Operator::Less | Operator::LessOrEqual);
    let is_bound = is_number(literal) && (is_lower_bound || is_upper_bound);
    match &subject.ungrouped().kind {
        ExprKind::Path(_) if operator == Operator::Equal => Some("const"),
        ExprKind::Path(_) if is_bound => Some(match operator {
            Operator::GreaterOrEqual => "minimum",
            Operator::Greater => "exclusiveMinimum",
            Operator::LessOrEqual => "maximum",
            _ => "exclusiveMaximum",
        }),
        ExprKind::Call(Function::Len, arguments) if is_bound => {
            let mut measured = clause;
            for key in arguments[0].as_path()?.keys() {
                measured = graph.resolved(measured.property(key)?);
            }
            let count = match measured.types.without(Types::NULL) {
                Types::STRING => measured.length,
                Types::OBJECT => measured.property_count,
                _ => measured.item_count,
            };
            let [min_keyword, max_keyword] = count.keywords();
            Some(if is_lower_bound { min_keyword } else { max_keyword })
        }
        ExprKind::Binary(Operator::Remainder, sides) if operator == Operator::Equal => {
            let [dividend, divisor] = &**sides;
            let is_zero =
                matches!(&literal.kind, ExprKind::Number(text) if text.parse() == Ok(0.0));
            if is_zero && is_path(dividend) && is_number(divisor) {
                Some("multipleOf")
            } else {
                None
            }
        }
        _ => None,
    }
}

fn is_path(expr: &Expr) -> bool {
    expr.as_path().is_some()
}

fn is_number(expr: &Expr) -> bool {
    expr.is_literal() && !matches!(expr.kind, ExprKind::Text(_) | ExprKind::Bool(_))
}

/// Returns the operator for the same comparison with its sides swapped.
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
