//! Rejects, at load time, the mistakes in a schema that would otherwise fail on every document.

use foldhash::HashMap;
use qv_core::rule::{Closure, Expr, ExprKind, Message, Path, Root, Rule};
use qv_core::sort;
use qv_core::text::cut;

use crate::error::Error;
use crate::schema::graph::{Clause, Graph, Id, Types};

/// Checks a loaded schema for cycles, for rules that can never run, and for rules that read a field
/// which the schema forbids.
pub fn audit(graph: &Graph) -> Result<(), Error> {
    reject_cycles(graph)?;
    reject_rules_in_tests(graph)?;
    for (id, clause) in graph.clauses.iter().enumerate() {
        for (index, rule) in clause.rules.iter().enumerate() {
            let mut auditor = PathAuditor { graph, this: id, parameters: Vec::new() };
            if let Err(UnknownKey { path, key }) = auditor.check_rule(rule) {
                return Err(unknown_field(&clause.location, index, rule, path, key));
            }
        }
    }
    Ok(())
}

fn unknown_field(location: &str, index: usize, rule: &Rule, path: &Expr, key: &str) -> Error {
    // The path is either in the rule's expression or in the template of its message.
    let is_in_rule = rule.expr.paths().any(|(own, _)| std::ptr::eq(own, path));
    let text = if is_in_rule { rule.text.clone() } else { path.to_string() };
    let cause = format!(
        "the schema allows no field `{key}` there, at column {} of `{}`",
        path.note.column,
        cut(&text, 200)
    );
    Error::schema(&format!("{location}/qwed:constraints/{index}"), cause)
}

/// Rejects a schema that applies itself to the same value, such as `{"$ref": "#"}`.
fn reject_cycles(graph: &Graph) -> Result<(), Error> {
    // The closure lists each schema after those that it reaches, unless they form a cycle.
    let mut is_done = vec![false; graph.clauses.len()];
    for id in graph.in_post_order(Clause::in_place) {
        if !graph[id].in_place().all(|child| is_done[child]) {
            return Err(Error::schema(
                &graph[id].location,
                "it refers back to itself without going into the value",
            ));
        }
        is_done[id] = true;
    }
    Ok(())
}

/// Rejects rules under `not` or `if`. Rules run only after the structure has been validated, so
/// they cannot affect the outcome of those keywords.
fn reject_rules_in_tests(graph: &Graph) -> Result<(), Error> {
    let mut negated = Vec::new();
    let mut conditions = Vec::new();
    for clause in &graph.clauses {
        negated.extend(clause.not);
        if let Some(condition) = clause.condition {
            conditions.push(condition.test);
        }
    }
    if let Some(id) = graph.first_rule_under(&negated) {
        let cause = "a rule under `not` would never run; negate the rule with `!`";
        return Err(Error::schema(&graph[id].location, cause));
    }
    if let Some(id) = graph.first_rule_under(&conditions) {
        let cause = "a rule under `if` cannot choose between `then` and `else`; \
                     write one rule with `implies`";
        return Err(Error::schema(&graph[id].location, cause));
    }
    Ok(())
}

/// Follows the paths of a rule through the schemas that their values may have.
struct PathAuditor<'f> {
    graph: &'f Graph,
    /// The schema that the rule is on.
    this: Id,
    /// The closure parameters in scope, innermost last, each with the schemas it may have.
    parameters: Vec<(&'f str, Vec<Id>)>,
}

/// A key in a rule's path that the schema does not allow.
struct UnknownKey<'f> {
    path: &'f Expr,
    key: &'f str,
}

impl<'f> PathAuditor<'f> {
    fn check_rule(&mut self, rule: &'f Rule) -> Result<(), UnknownKey<'f>> {
        self.check(&rule.expr)?;
        let Some(Message::Template(template)) = &rule.message else { return Ok(()) };
        for call in rule.expr.binders(&template.paths()).unwrap_or_default() {
            self.bind(call.closure, call.list)?;
        }
        for value in template.values() {
            self.check(value)?;
        }
        Ok(())
    }

    /// Checks every path in an expression.
    fn check(&mut self, expr: &'f Expr) -> Result<(), UnknownKey<'f>> {
        let children = expr.children();
        for child in &children {
            let outer = self.parameters.len();
            // A closure iterates over the first operand.
            if let Some(closure) = child.as_closure() {
                self.bind(closure, children[0])?;
            }
            self.check(child)?;
            self.parameters.truncate(outer);
        }
        if let ExprKind::Path(path) = &expr.kind {
            self.schemas(expr, path)?;
        }
        Ok(())
    }

    /// Brings the parameters of a closure that iterates over `list` into scope.
    fn bind(&mut self, closure: &'f Closure, list: &'f Expr) -> Result<(), UnknownKey<'f>> {
        let lists = match list.as_path() {
            Some(path) => self.schemas(list, path)?,
            None => vec![Graph::ANYTHING],
        };
        self.parameters.push((&closure.item, self.step(&lists, None)));
        if let Some(position) = closure.position.as_deref() {
            self.parameters.push((position, vec![Graph::ANYTHING]));
        }
        Ok(())
    }

    /// Returns the schemas that the value at `path` may have. `expr` is the path's expression.
    fn schemas(&self, expr: &'f Expr, path: &'f Path) -> Result<Vec<Id>, UnknownKey<'f>> {
        let mut schemas = match &path.root {
            Root::Implied | Root::SelfValue => vec![self.this],
            Root::Context => vec![self.graph.context_of(self.this).unwrap_or(Graph::ANYTHING)],
            Root::Parameter(name) => {
                let bound = self.parameters.iter().rfind(|(bound, _)| bound == name);
                bound.map(|(_, schemas)| schemas.clone()).unwrap_or_default()
            }
        };
        for step in &path.steps {
            let inside = self.step(&schemas, step.key());
            if let Some(key) = step.key()
                && inside.is_empty()
                && !schemas.is_empty()
            {
                return Err(UnknownKey { path: expr, key });
            }
            schemas = inside;
        }
        Ok(schemas)
    }

    /// Returns the schemas that the member `key` may have, or an item if `key` is `None`. An empty
    /// result means that there can be no such member or item.
    fn step(&self, schemas: &[Id], key: Option<&str>) -> Vec<Id> {
        let graph = self.graph;
        let mut known = HashMap::<Id, Vec<Id>>::default();
        for id in graph.closure(schemas, Clause::alternatives) {
            let clause = &graph[id];
            let mut candidates = Vec::new();
            for part in &clause.all {
                candidates.push(known[part].clone());
            }
            for union in &clause.unions {
                candidates.push(union_of(&union.branches, &known));
            }
            let mut own = match key {
                Some(key) => own_member_schemas(clause, key),
                None => own_item_schemas(clause),
            };
            own.retain(|&id| !graph[id].never);
            candidates.push(own);

            // All candidates hold at once, so any one of them bounds the value. Prefer one that
            // forbids the value, and then one that does not allow just anything.
            let best = candidates
                .into_iter()
                .min_by_key(|ids| (!ids.is_empty(), ids.contains(&Graph::ANYTHING)));
            known.insert(id, best.unwrap_or_default());
        }
        union_of(schemas, &known)
    }
}

/// Merges the `known` lists of `schemas` into one sorted list without repeats.
fn union_of(schemas: &[Id], known: &HashMap<Id, Vec<Id>>) -> Vec<Id> {
    let mut merged = Vec::new();
    for id in schemas {
        merged.extend_from_slice(&known[id]);
    }
    sort::distinct(&mut merged);
    merged
}

/// Returns the schemas that a clause's own keywords allow for the member `key`.
fn own_member_schemas(clause: &Clause, key: &str) -> Vec<Id> {
    if !clause.types.has(Types::OBJECT) {
        return Vec::new();
    }
    let schemas: Vec<Id> = clause.for_member(key).collect();
    if schemas.is_empty() { vec![Graph::ANYTHING] } else { schemas }
}

/// Returns the schemas that a clause's own keywords allow for an array's item or a map's value.
fn own_item_schemas(clause: &Clause) -> Vec<Id> {
    if clause.types == Types::ARRAY || clause.items.is_some() {
        let mut schemas = clause.prefix.clone();
        schemas.push(clause.items.unwrap_or(Graph::ANYTHING));
        schemas
    } else if clause.types.has(Types::OBJECT) && clause.properties.is_empty() {
        vec![clause.additional.unwrap_or(Graph::ANYTHING)]
    } else if clause.types == Types::NULL {
        Vec::new()
    } else {
        vec![Graph::ANYTHING]
    }
}
