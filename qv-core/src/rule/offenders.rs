//! Finds the items of a list that make `all`, `unique` or `sorted` false.

use std::ops::ControlFlow;

use foldhash::HashMap;
use qv_syntax::rule::{ExprKind, Function};

use super::compare::{Identity, Scalar};
use super::eval::{Binding, Evaluator, Scope};
use super::explain::{Explanation, explain, is_false, received};
use super::function::Eval;
use super::note::{Closure, Expr};
use super::value::Value;
use crate::json::Instance;
use crate::number::Undefined;
use crate::text::{Quoted, excerpt};
use crate::violation::Culprit;

/// A call of one of those functions.
pub struct ListCheck<'i, 'v> {
    evaluator: &'i Evaluator<'v>,
    call: &'v Expr,
    function: Function,
    list: &'v Expr,
    closure: Option<&'v Closure>,
    scope: Scope<'i, 'v>,
}

pub struct Offender<'v> {
    pub position: usize,
    pub item: Instance<'v>,
    offence: Eval<Offence<'v>>,
}

enum Offence<'v> {
    IsFalse,
    /// Its value, what that does, and to which earlier item.
    Clashes(Value<'v>, &'static str, usize),
}

/// What the items so far leave behind for the next to be compared with.
#[derive(Default)]
struct Earlier<'v> {
    seen: HashMap<Identity<'v>, usize>,
    previous: Option<(usize, Value<'v>)>,
}

impl<'i, 'v> ListCheck<'i, 'v> {
    pub fn of(evaluator: &'i Evaluator<'v>, call: &'v Expr, scope: Scope<'i, 'v>) -> Option<Self> {
        let ExprKind::Call(
            function @ (Function::All | Function::Unique | Function::Sorted),
            arguments,
        ) = &call.ungrouped().kind
        else {
            return None;
        };
        let closure = arguments.get(1).and_then(Expr::as_closure);
        Some(ListCheck {
            evaluator,
            call,
            function: *function,
            list: &arguments[0],
            closure,
            scope,
        })
    }

    /// Visits each item that is at fault or cannot be evaluated, until `visit` breaks with a result.
    pub fn visit<R>(
        &self,
        mut visit: impl FnMut(Offender<'v>) -> ControlFlow<R>,
    ) -> Eval<Option<R>> {
        let mut earlier = Earlier::default();
        for (position, item) in self.evaluator.items(self.list, self.scope)? {
            self.evaluator.meter.spend(1)?;
            let offence = match self.offence(position, item, &mut earlier).transpose() {
                Some(Err(Undefined::Exhausted)) => return Err(Undefined::Exhausted),
                Some(offence) => offence,
                None => continue,
            };
            if let ControlFlow::Break(result) = visit(Offender { position, item, offence }) {
                return Ok(Some(result));
            }
        }
        Ok(None)
    }

    fn offence(
        &self,
        position: usize,
        item: Instance<'v>,
        earlier: &mut Earlier<'v>,
    ) -> Eval<Option<Offence<'v>>> {
        let by = self.evaluator.comparer(self.call);
        let value = self.evaluator.item((position, item), self.closure, self.scope)?;
        Ok(match self.function {
            Function::Unique => {
                let first = *earlier.seen.entry(value.clone().identity(by)?).or_insert(position);
                (first < position).then_some(Offence::Clashes(value, "repeats", first))
            }
            Function::Sorted => match earlier.previous.replace((position, value.clone())) {
                Some((before, previous)) if previous.compare(&value, by)?.is_gt() => {
                    Some(Offence::Clashes(value, "is less than", before))
                }
                _ => None,
            },
            _ => (!self.evaluator.as_condition(self.source(), value)?).then_some(Offence::IsFalse),
        })
    }

    /// The expression that gives the value of an item.
    fn source(&self) -> &'v Expr {
        self.closure.map_or(self.list, |closure| &closure.body)
    }

    pub fn binding(
        &self,
        &Offender { position, item, .. }: &Offender<'v>,
    ) -> Option<Binding<'i, 'v>> {
        self.closure.map(|closure| self.evaluator.bind(closure, (position, item), self.scope))
    }

    pub fn explain(&self, offender: &Offender<'v>) -> Eval<Explanation> {
        let name = self.name(offender.position)?;
        match offender.offence.as_ref().map_err(|undefined| *undefined)? {
            Offence::IsFalse => {
                let inner = match self.binding(offender) {
                    Some(binding) => explain(self.evaluator, self.source(), Some(&binding))?,
                    None => is_false(&"it"),
                };
                Ok(Explanation {
                    received: inner.received,
                    message: format!("{name} fails: {}", inner.message),
                    culprit: Some(self.inside(name, inner.culprit)),
                })
            }
            Offence::Clashes(value, verb, earlier) => {
                let received = received(self.source(), value);
                let shown =
                    if received.is_empty() { String::new() } else { format!(" ({received})") };
                let earlier = self.name(*earlier)?;
                Ok(Explanation {
                    received,
                    message: format!("{} is false: {name}{shown} {verb} {earlier}", self.call),
                    culprit: Some(Culprit::Items {
                        name,
                        more: format!(", which {verb} {earlier}"),
                    }),
                })
            }
        }
    }

    /// What is to blame in the item `name`, given what its closure blames.
    fn inside(&self, name: String, inner: Option<Culprit>) -> Culprit {
        let (inner, more) = match inner {
            Some(Culprit::Items { name, more }) => (name, more),
            Some(cycle) => return cycle,
            None => return Culprit::Items { name, more: String::new() },
        };
        // `group.items[2]` within `groups[0]` is `groups[0].items[2]`.
        let below = self.closure.and_then(|closure| inner.strip_prefix(&closure.item));
        let more = match below.filter(|below| below.starts_with(['.', '['])) {
            Some(below) => {
                // An earlier twin is in the same inner list.
                let list = below.rsplit_once('[').map_or(below, |(list, _)| list);
                let item = &inner[..inner.len() - below.len()];
                let more = more.replacen(&format!(" {item}{list}["), &format!(" {name}{list}["), 1);
                format!("{below}{more}")
            }
            None => format!(", with {inner}{more}"),
        };
        Culprit::Items { name, more }
    }

    /// The key of an item, if the list is an object.
    pub fn key(&self, position: usize) -> Eval<Option<&'v str>> {
        Ok(match self.evaluator.value(self.list, self.scope)? {
            Value::Other(list) => list.members().nth(position).map(|(key, _)| key),
            _ => None,
        })
    }

    /// As in `lines[1]` or `rates["EUR"]`. A key of the context is one of its values, and is not told.
    fn name(&self, position: usize) -> Eval<String> {
        let step = match self.key(position)? {
            Some(key) if !self.list.note.reads_context() => excerpt(Quoted(key)),
            _ => position.to_string(),
        };
        Ok(format!("{}[{step}]", self.list))
    }
}
