//! `acyclic`: finds a cycle in linear time, without recursion.

use foldhash::HashMap;

use super::eval::{Binding, Evaluator, Scope};
use super::function::{Eval, Scalar};
use super::note::Expr;
use super::value::Value;
use crate::json::Content;

/// The ids of a list's items, and which comes after which. Items that share an id count as one.
pub struct Links<'v> {
    pub ids: Vec<Value<'v>>,
    /// For each id, the positions of those that it names.
    after: Vec<Vec<usize>>,
}

impl<'v> Links<'v> {
    pub fn of(
        evaluator: &Evaluator<'v>,
        arguments: &'v [Expr],
        outer: Scope<'_, 'v>,
    ) -> Eval<Self> {
        let meter = evaluator.meter;
        let [id, after] = [1, 2].map(|index| arguments[index].as_closure());
        let (mut positions, mut ids, mut owners) = (HashMap::default(), Vec::new(), Vec::new());
        for item in evaluator.items(&arguments[0], outer)? {
            meter.spend(1)?;
            let id = evaluator.item(item, id, outer)?;
            let position = *positions.entry(id.identity(meter)?).or_insert(ids.len());
            ids.extend((position == ids.len()).then_some(id));
            owners.push(position);
        }
        let mut links = Links { after: vec![Vec::new(); ids.len()], ids };
        let Some(closure) = after else { return Ok(links) };
        for ((position, item), owner) in evaluator.items(&arguments[0], outer)?.zip(owners) {
            let mut link = |id: Value<'_>| {
                meter.spend(1)?;
                links.after[owner].extend(positions.get(&id.identity(meter)?));
                Eval::Ok(())
            };
            let scope = Binding { closure, item, position, outer };
            match evaluator.optional(&closure.body, Some(&scope))? {
                Some(list) if let Some(Content::Array(mut ids)) = list.content() => {
                    ids.try_for_each(|id| link(Value::of(id)?))?
                }
                Some(id) => link(id)?,
                None => {}
            }
        }
        Ok(links)
    }

    /// The positions of the ids in one cycle, in their order.
    pub fn cycle(&self) -> Option<Vec<usize>> {
        #[derive(Clone, Copy)]
        enum State {
            New,
            /// On the way that is being followed, at this depth.
            Open(usize),
            Done,
        }

        let mut states = vec![State::New; self.ids.len()];
        // Each id on the way, with the links that are still to be followed from it.
        let mut way = Vec::new();
        let mut starts = 0..self.ids.len();
        loop {
            let next = match way.last_mut() {
                Some((_, links)) => std::slice::Iter::next(links).copied(),
                None => Some(starts.next()?),
            };
            match next.map(|id| (id, states[id])) {
                Some((id, State::New)) => {
                    states[id] = State::Open(way.len());
                    way.push((id, self.after[id].iter()));
                }
                Some((_, State::Open(depth))) => {
                    return Some(way[depth..].iter().map(|&(id, _)| id).collect());
                }
                Some((_, State::Done)) => {}
                None => states[way.pop()?.0] = State::Done,
            }
        }
    }
}
