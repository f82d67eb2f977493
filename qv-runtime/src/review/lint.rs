//! Advice on a schema.

use std::fmt;

use qv_core::describe::extension::CONSTRAINTS;
use qv_core::json::Tape;
use qv_core::rule::{Expr, ExprKind, Function, Note, Operator, Plain, Root};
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
    // No model sees a context, so advice on what models need does not apply to it.
    let of_contexts = graph.only_in_contexts();
    for id in (Graph::ROOT..graph.clauses.len()).filter(|id| !of_contexts.contains(id)) {
        linter.object(id);
        linter.keywords(id);
        linter.rules(id);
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

    fn rules(&mut self, id: Id) {
        let clause = &self.graph[id];
        for (index, rule) in clause.rules.iter().enumerate() {
            let at = below(&clause.location, &[CONSTRAINTS, &index.to_string()]);
            let is_plain =
                !rule.is_warning && rule.expr.paths().all(|(_, path)| path.has_only_keys());
            if rule.reads_context() {
                if self.graph.context_of(id).is_none() {
                    let message =
                        "the rule reads a context, but no `qv:context` says what that must hold";
                    self.add(&at, "undeclared_context", message);
                }
            } else if let Some(keyword) =
                as_keyword(&rule.expr, clause, self.graph).filter(|_| is_plain)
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

/// The one keyword that says the same as a rule.
fn as_keyword(expr: &Expr, clause: &Clause, graph: &Graph) -> Option<&'static str> {
    let is_path = |expr: &Expr| expr.as_path().is_some();
    match &expr.ungrouped().kind {
        ExprKind::Call(function, arguments) => match (function, &arguments[..]) {
            (Function::Unique, [list]) if is_path(list) => Some("uniqueItems"),
            (Function::Plain(Plain::Matches), [text, _]) if is_path(text) => Some("pattern"),
            (Function::Contains, [Expr { kind: ExprKind::Literals(_), .. }, value])
                if is_path(value) =>
            {
                Some("enum")
            }
            (Function::All, [list, each]) if is_path(list) => {
                let closure = each.as_closure()?;
                let item = Root::Parameter(closure.item.clone());
                let reads_only_the_item = closure.body.paths().all(|(_, path)| path.root == item);
                as_keyword(&closure.body, &graph[Graph::ANYTHING], graph)
                    .filter(|_| reads_only_the_item)
            }
            _ => None,
        },
        ExprKind::Binary(operator, sides) if sides[1].is_literal() => {
            comparison(&sides[0].ungrouped().kind, *operator, &sides[1], clause, graph)
        }
        ExprKind::Binary(operator, sides) if sides[0].is_literal() => {
            comparison(&sides[1].ungrouped().kind, mirrored(*operator), &sides[0], clause, graph)
        }
        _ => None,
    }
}

/// The keyword that says `subject operator literal`.
fn comparison(
    subject: &ExprKind<Note>,
    operator: Operator,
    literal: &Expr,
    clause: &Clause,
    graph: &Graph,
) -> Option<&'static str> {
    let is_number = |expr: &Expr| {
        expr.is_literal() && !matches!(expr.kind, ExprKind::Text(_) | ExprKind::Bool(_))
    };
    let is_lower = matches!(operator, Operator::Greater | Operator::GreaterOrEqual);
    let is_order = is_number(literal)
        && (is_lower || matches!(operator, Operator::Less | Operator::LessOrEqual));
    match subject {
        ExprKind::Path(_) if operator == Operator::Equal => Some("const"),
        ExprKind::Path(_) if is_order => Some(match operator {
            Operator::GreaterOrEqual => "minimum",
            Operator::Greater => "exclusiveMinimum",
            Operator::LessOrEqual => "maximum",
            _ => "exclusiveMaximum",
        }),
        ExprKind::Call(Function::Len, arguments) if is_order => {
            let mut keys = arguments[0].as_path()?.keys();
            let measured =
                keys.try_fold(clause, |clause, key| Some(graph.resolved(clause.property(key)?)))?;
            let count = match measured.types.without(Types::NULL) {
                Types::STRING => measured.length,
                Types::OBJECT => measured.property_count,
                _ => measured.item_count,
            };
            Some(count.keywords()[usize::from(!is_lower)])
        }
        ExprKind::Binary(Operator::Remainder, sides) => {
            let is_zero =
                matches!(&literal.kind, ExprKind::Number(text) if text.parse() == Ok(0.0));
            let is_a_step = sides[0].as_path().is_some() && is_number(&sides[1]);
            (operator == Operator::Equal && is_zero && is_a_step).then_some("multipleOf")
        }
        _ => None,
    }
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
