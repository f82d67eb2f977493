//! Refuses at load what would otherwise fail on every document.

use qv_core::rule::{Closure, Expr, ExprKind, Message, Path, Root, Rule};
use qv_core::text::cut;

use crate::error::Error;
use crate::schema::graph::{Clause, Graph, Id, Types};

pub fn audit(graph: &Graph) -> Result<(), Error> {
    refuse_cycles(graph)?;
    refuse_rules_in_tests(graph)?;
    for (id, clause) in graph.clauses.iter().enumerate() {
        for (index, rule) in clause.rules.iter().enumerate() {
            PathAuditor { graph, this: id, parameters: Vec::new() }
                .rule(rule)
                .map_err(|(path, key)| unknown_field(&clause.location, index, rule, path, key))?;
        }
    }
    Ok(())
}

fn unknown_field(location: &str, index: usize, rule: &Rule, path: &Expr, key: &str) -> Error {
    let is_in_rule = rule.expr.paths().any(|(own, _)| std::ptr::eq(own, path));
    let cause = format!(
        "the schema allows no field `{key}` there, at column {} of `{}`",
        path.note.column,
        cut(&if is_in_rule { rule.text.clone() } else { path.to_string() }, 200)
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
struct PathAuditor<'f> {
    graph: &'f Graph,
    this: Id,
    parameters: Vec<(&'f str, Vec<Id>)>,
}

type UnknownKey<'f> = (&'f Expr, &'f str);

impl<'f> PathAuditor<'f> {
    fn rule(&mut self, rule: &'f Rule) -> Result<(), UnknownKey<'f>> {
        self.check(&rule.expr)?;
        let Some(Message::Template(template)) = &rule.message else { return Ok(()) };
        if let Some((_, list, closure)) = rule.expr.binder(&template.paths()) {
            self.bind(closure, list)?;
        }
        template.values().try_for_each(|value| self.check(value))
    }

    fn check(&mut self, expr: &'f Expr) -> Result<(), UnknownKey<'f>> {
        let children = expr.children();
        for child in &children {
            let outer = self.parameters.len();
            child
                .as_closure()
                .into_iter()
                .try_for_each(|closure| self.bind(closure, children[0]))?;
            self.check(child)?;
            self.parameters.truncate(outer);
        }
        if let ExprKind::Path(path) = &expr.kind {
            self.schemas(expr, path).map(drop)
        } else {
            Ok(())
        }
    }

    fn bind(&mut self, closure: &'f Closure, list: &'f Expr) -> Result<(), UnknownKey<'f>> {
        let lists = match list.as_path() {
            Some(path) => self.schemas(list, path)?,
            None => vec![Graph::ANYTHING],
        };
        self.parameters.push((&closure.item, self.step(&lists, None)));
        self.parameters
            .extend(closure.position.as_deref().map(|position| (position, vec![Graph::ANYTHING])));
        Ok(())
    }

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
            if let Some(key) = step.key().filter(|_| inside.is_empty() && !schemas.is_empty()) {
                return Err((expr, key));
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
