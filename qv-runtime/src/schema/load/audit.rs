//! Refuses at load what would otherwise fail on every document.

use qv_core::rule::{Expr, Path, Rule};
use qv_core::text::cut;

use crate::error::Error;
use crate::schema::graph::{Clause, Graph, Id, Types};

pub fn audit(graph: &Graph) -> Result<(), Error> {
    refuse_cycles(graph)?;
    refuse_rules_in_tests(graph)?;
    for (id, clause) in graph.clauses.iter().enumerate() {
        for (index, rule) in clause.rules.iter().enumerate() {
            Fields { graph, this: id, parameters: Vec::new() }
                .check(&rule.expr)
                .map_err(|(path, key)| unknown_field(&clause.location, index, rule, path, key))?;
        }
    }
    Ok(())
}

fn unknown_field(location: &str, index: usize, rule: &Rule, path: &Path, key: &str) -> Error {
    let cause = format!(
        "the schema allows no field `{key}` there, at column {} of `{}`",
        path.column,
        cut(&rule.text, 200)
    );
    Error::schema(&format!("{location}/qwed:constraints/{index}"), cause)
}

fn refuse_cycles(graph: &Graph) -> Result<(), Error> {
    // Each schema comes after those that it reaches, unless one of those reaches it too.
    let mut is_done = vec![false; graph.clauses.len()];
    for id in graph.closure(0..graph.clauses.len(), Clause::in_place) {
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

/// Rules run after the structure is judged, so they cannot take part in a test of it.
fn refuse_rules_in_tests(graph: &Graph) -> Result<(), Error> {
    let negated = graph.clauses.iter().filter_map(|clause| clause.not);
    let conditions = graph.clauses.iter().filter_map(|clause| Some(clause.condition?.test));
    let (id, cause) = if let Some(id) = graph.first_rule_under(negated) {
        (id, "a rule under `not` would never run; negate the rule with `!`")
    } else if let Some(id) = graph.first_rule_under(conditions) {
        (
            id,
            "a rule under `if` cannot choose between `then` and `else`; write one rule with `implies`",
        )
    } else {
        return Ok(());
    };
    Err(Error::schema(&graph[id].location, cause))
}

/// Follows the paths of a rule through the schemas that their values may have.
struct Fields<'f> {
    graph: &'f Graph,
    this: Id,
    parameters: Vec<(&'f str, Vec<Id>)>,
}

type Unknown<'f> = (&'f Path, &'f str);

impl<'f> Fields<'f> {
    fn check(&mut self, expr: &'f Expr) -> Result<(), Unknown<'f>> {
        expr.operands().iter().try_for_each(|operand| self.check(operand))?;
        match expr {
            Expr::Path(path) => self.schemas(path).map(drop),
            Expr::Each(_, list, Some(closure)) => {
                let lists = if let Expr::Path(path) = list.ungrouped() {
                    self.schemas(path)?
                } else {
                    vec![Graph::ANYTHING]
                };
                self.parameters.push((&closure.parameter, self.step(&lists, None)));
                let checked = self.check(&closure.body);
                self.parameters.pop();
                checked
            }
            _ => Ok(()),
        }
    }

    fn schemas(&self, path: &'f Path) -> Result<Vec<Id>, Unknown<'f>> {
        let bound =
            self.parameters.iter().rev().find(|(name, _)| Some(*name) == path.parameter.as_deref());
        let mut schemas = bound.map_or_else(|| vec![self.this], |(_, schemas)| schemas.clone());
        for key in &path.keys {
            let inside = self.step(&schemas, Some(key));
            if inside.is_empty() && !schemas.is_empty() {
                return Err((path, key));
            }
            schemas = inside;
        }
        Ok(schemas)
    }

    /// The schemas that the value under `key`, or else an item, may have. None means it cannot exist.
    fn step(&self, schemas: &[Id], key: Option<&str>) -> Vec<Id> {
        let graph = self.graph;
        let mut known = std::collections::HashMap::<Id, Vec<Id>>::new();
        for id in graph.closure(schemas.iter().copied(), Clause::alternatives) {
            let clause = &graph[id];
            let or_anything =
                |own: Vec<Id>| if own.is_empty() { vec![Graph::ANYTHING] } else { own };
            let mut own = match key {
                Some(key) if clause.types.has(Types::OBJECT) => {
                    or_anything(clause.for_member(key).collect())
                }
                None if clause.types == Types::ARRAY || clause.items.is_some() => clause
                    .prefix
                    .iter()
                    .copied()
                    .chain([clause.items.unwrap_or(Graph::ANYTHING)])
                    .collect(),
                None if clause.types.has(Types::OBJECT) && clause.properties.is_empty() => {
                    or_anything(clause.additional.into_iter().collect())
                }
                None if clause.types != Types::NULL => vec![Graph::ANYTHING],
                _ => Vec::new(),
            };
            own.retain(|&id| !graph[id].never);
            // All of these hold at once, so any one of them bounds the value: take the most telling.
            let all = clause.all.iter().map(|id| known[id].clone());
            let any = clause
                .unions
                .iter()
                .map(|union| union.branches.iter().flat_map(|id| known[id].clone()).collect());
            let mut best = all
                .chain(any)
                .chain([own])
                .min_by_key(|ids: &Vec<Id>| (!ids.is_empty(), ids.contains(&Graph::ANYTHING)))
                .unwrap_or_default();
            best.sort_unstable();
            best.dedup();
            known.insert(id, best);
        }
        let mut found: Vec<_> = schemas.iter().flat_map(|id| known[id].clone()).collect();
        found.sort_unstable();
        found.dedup();
        found
    }
}
