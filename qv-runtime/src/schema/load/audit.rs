//! Refuses at load what would otherwise fail on every document.

use qv_core::rule::{Expr, Path, Rule};
use qv_core::text::cut;

use crate::error::Error;
use crate::schema::outline::{Id, Outline, Types};

/// Returns the longest chain of schemas that apply to one value, which bounds a validator's stack.
pub fn audit(outline: &Outline) -> Result<usize, Error> {
    let chain = longest_chain(outline)?;
    for (id, clause) in outline.clauses.iter().enumerate() {
        if let Some(not) = clause.not.filter(|&not| !outline[not].rules.is_empty()) {
            return Err(Error::schema(
                &outline[not].location,
                "a rule under `not` would never run; negate the rule with `!`",
            ));
        }
        for (index, rule) in clause.rules.iter().enumerate() {
            Fields { outline, this: id, parameters: Vec::new() }
                .check(&rule.expr)
                .map_err(|(path, key)| unknown_field(&clause.location, index, rule, path, key))?;
        }
    }
    Ok(chain)
}

fn unknown_field(location: &str, index: usize, rule: &Rule, path: &Path, key: &str) -> Error {
    let cause = format!(
        "the schema allows no field `{key}` there, at column {} of `{}`",
        path.column,
        cut(&rule.text, 200)
    );
    Error::schema(&format!("{location}/qwed:constraints/{index}"), cause)
}

fn longest_chain(outline: &Outline) -> Result<usize, Error> {
    const OUTSIDE: Id = Id::MAX;
    let next = |id: Id| -> Box<dyn Iterator<Item = Id>> {
        if id == OUTSIDE {
            Box::new(0..outline.clauses.len())
        } else {
            Box::new(outline[id].in_place())
        }
    };
    let mut lengths = vec![None; outline.clauses.len()];
    for id in outline.closure(OUTSIDE, next).into_iter().filter(|&id| id != OUTSIDE) {
        let below = outline[id]
            .in_place()
            .try_fold(0, |longest: usize, child| Some(longest.max(lengths[child]?)));
        let cycle = || {
            Error::schema(
                &outline[id].location,
                "it refers back to itself without going into the value",
            )
        };
        lengths[id] = Some(below.ok_or_else(cycle)? + 1);
    }
    Ok(lengths.into_iter().flatten().max().unwrap_or(1))
}

/// Follows the paths of a rule through the schemas that their values may have.
struct Fields<'f> {
    outline: &'f Outline,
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
                    vec![Outline::ANYTHING]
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
        let outline = self.outline;
        let mut known = std::collections::HashMap::<Id, Vec<Id>>::new();
        for id in
            schemas.iter().flat_map(|&id| outline.closure(id, |id| outline[id].alternatives()))
        {
            let clause = &outline[id];
            let or_anything =
                |own: Vec<Id>| if own.is_empty() { vec![Outline::ANYTHING] } else { own };
            let mut own = match key {
                Some(key) if clause.types.has(Types::OBJECT) => {
                    or_anything(clause.for_member(key).collect())
                }
                None if clause.types == Types::ARRAY || clause.items.is_some() => clause
                    .prefix
                    .iter()
                    .copied()
                    .chain([clause.items.unwrap_or(Outline::ANYTHING)])
                    .collect(),
                None if clause.types.has(Types::OBJECT) && clause.properties.is_empty() => {
                    or_anything(clause.additional.into_iter().collect())
                }
                None if clause.types != Types::NULL => vec![Outline::ANYTHING],
                _ => Vec::new(),
            };
            own.retain(|&id| !outline[id].never);
            // All of these hold at once, so any one of them bounds the value: take the most telling.
            let all = clause.all.iter().map(|id| known[id].clone());
            let any = clause
                .unions
                .iter()
                .map(|union| union.branches.iter().flat_map(|id| known[id].clone()).collect());
            let mut best = all
                .chain(any)
                .chain([own])
                .min_by_key(|ids: &Vec<Id>| (!ids.is_empty(), ids.contains(&Outline::ANYTHING)))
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
