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

/// A call of `all`, `unique` or `sorted`, to be checked item by item.
pub struct ListCheck<'i, 'v> {
    evaluator: &'i Evaluator<'v>,
    call: &'v Expr,
    function: Function,
    list: &'v Expr,
    closure: Option<&'v Closure>,
    scope: Scope<'i, 'v>,
}

/// An item that makes the call false, or that cannot be evaluated.
pub struct Offender<'v> {
    pub position: usize,
    pub item: Instance<'v>,
    offence: Eval<Offence<'v>>,
}

/// How an item makes the call false.
enum Offence<'v> {
    /// The condition of `all` is false for the item.
    IsFalse,
    /// The item's value conflicts with that of an earlier item.
    Conflict {
        value: Value<'v>,
        /// The relation between the two, for the message: "repeats" or "is less than".
        verb: &'static str,
        earlier_position: usize,
    },
}

/// What is remembered of the items so far, to compare the next item with.
#[derive(Default)]
struct EarlierItems<'v> {
    /// For `unique`: the position at which each value first appeared.
    seen: HashMap<Identity<'v>, usize>,
    /// For `sorted`: the position and the value of the previous item.
    previous: Option<(usize, Value<'v>)>,
}

impl<'i, 'v> ListCheck<'i, 'v> {
    /// Returns `None` unless `call` is a call of `all`, `unique` or `sorted`.
    pub fn of(evaluator: &'i Evaluator<'v>, call: &'v Expr, scope: Scope<'i, 'v>) -> Option<Self> {
        let ExprKind::Call(function, arguments) = &call.ungrouped().kind else { return None };
        if !matches!(function, Function::All | Function::Unique | Function::Sorted) {
            return None;
        }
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

    /// Calls `visit` for each offending item. Returns the value that `visit` breaks with, or `None`
    /// if it never breaks.
    pub fn visit<R>(
        &self,
        mut visit: impl FnMut(Offender<'v>) -> ControlFlow<R>,
    ) -> Eval<Option<R>> {
        let mut earlier = EarlierItems::default();
        for (position, item) in self.evaluator.items(self.list, self.scope)? {
            self.evaluator.meter.spend(1)?;
            let offence = match self.offence(position, item, &mut earlier) {
                Ok(None) => continue,
                Ok(Some(offence)) => Ok(offence),
                Err(Undefined::Exhausted) => return Err(Undefined::Exhausted),
                Err(undefined) => Err(undefined),
            };
            if let ControlFlow::Break(result) = visit(Offender { position, item, offence }) {
                return Ok(Some(result));
            }
        }
        Ok(None)
    }

    /// Checks one item, and records it in `earlier`. Returns `None` if the item passes.
    fn offence(
        &self,
        position: usize,
        item: Instance<'v>,
        earlier: &mut EarlierItems<'v>,
    ) -> Eval<Option<Offence<'v>>> {
        let by = self.evaluator.comparer(self.call);
        let value = self.evaluator.item((position, item), self.closure, self.scope)?;
        match self.function {
            Function::Unique => {
                let identity = value.clone().identity(by)?;
                let earlier_position = *earlier.seen.entry(identity).or_insert(position);
                if earlier_position < position {
                    return Ok(Some(Offence::Conflict {
                        value,
                        verb: "repeats",
                        earlier_position,
                    }));
                }
            }
            Function::Sorted => {
                let previous = earlier.previous.replace((position, value.clone()));
                if let Some((earlier_position, previous_value)) = previous
                    && previous_value.compare(&value, by)?.is_gt()
                {
                    let verb = "is less than";
                    return Ok(Some(Offence::Conflict { value, verb, earlier_position }));
                }
            }
            _ => {
                if !self.evaluator.as_condition(self.source(), value)? {
                    return Ok(Some(Offence::IsFalse));
                }
            }
        }
        Ok(None)
    }

    /// Returns the expression that gives the value of an item: the closure's body, or else the
    /// list.
    fn source(&self) -> &'v Expr {
        self.closure.map_or(self.list, |closure| &closure.body)
    }

    /// Binds the parameters of the call's closure, if it has one, to the offending item.
    pub fn binding(&self, offender: &Offender<'v>) -> Option<Binding<'i, 'v>> {
        let closure = self.closure?;
        Some(self.evaluator.bind(closure, (offender.position, offender.item), self.scope))
    }

    /// Explains why an item offends. Fails if the item could not be evaluated.
    pub fn explain(&self, offender: &Offender<'v>) -> Eval<Explanation> {
        let name = self.item_name(offender.position)?;
        match &offender.offence {
            Err(undefined) => Err(*undefined),
            Ok(Offence::IsFalse) => {
                let inner = match self.binding(offender) {
                    Some(binding) => explain(self.evaluator, self.source(), Some(&binding))?,
                    None => is_false(&"it"),
                };
                Ok(Explanation {
                    received: inner.received,
                    message: format!("{name} fails: {}", inner.message),
                    culprit: Some(self.nest_culprit(name, inner.culprit)),
                    hint: inner.hint,
                })
            }
            Ok(Offence::Conflict { value, verb, earlier_position }) => {
                let received = self.describe_value(offender, value)?;
                let shown =
                    if received.is_empty() { String::new() } else { format!(" ({received})") };
                let earlier = self.item_name(*earlier_position)?;
                Ok(Explanation {
                    received,
                    message: format!("{} is false: {name}{shown} {verb} {earlier}", self.call),
                    culprit: Some(Culprit::Items {
                        name,
                        more: format!(", which {verb} {earlier}"),
                    }),
                    hint: None,
                })
            }
        }
    }

    /// Formats the `value` of an item for a violation. A key of several values lists them.
    fn describe_value(&self, offender: &Offender<'v>, value: &Value<'v>) -> Eval<String> {
        let source = self.source();
        if !matches!(source.kind, ExprKind::Key(_)) || source.note.reads_context() {
            return Ok(received(source, value));
        }
        let binding = self.binding(offender);
        let mut shown = Vec::new();
        for inner in source.children().into_iter().flat_map(Expr::children) {
            shown.push(excerpt(self.evaluator.value(inner, binding.as_ref())?));
        }
        Ok(shown.join(", "))
    }

    /// Combines the offending item `name` with the culprit that its closure found, if any.
    ///
    /// For example, the culprit `group.items[2]` within the item `groups[0]` becomes
    /// `groups[0].items[2]`.
    fn nest_culprit(&self, name: String, inner: Option<Culprit>) -> Culprit {
        let (inner_name, inner_more) = match inner {
            Some(Culprit::Items { name, more }) => (name, more),
            Some(cycle) => return cycle,
            None => return Culprit::Items { name, more: String::new() },
        };
        let more = if let Some(Closure { item: parameter, .. }) = self.closure
            && let Some(subpath) = inner_name.strip_prefix(parameter)
            && subpath.starts_with(['.', '['])
        {
            // `inner_more` may name an earlier item of the same inner list, as in ", which repeats
            // group.items[0]". That name starts with the parameter too, so it is also rewritten.
            let list = subpath.rsplit_once('[').map_or(subpath, |(list, _)| list);
            let from_parameter = format!(" {parameter}{list}[");
            let from_item = format!(" {name}{list}[");
            let inner_more = inner_more.replacen(&from_parameter, &from_item, 1);
            format!("{subpath}{inner_more}")
        } else {
            format!(", with {inner_name}{inner_more}")
        };
        Culprit::Items { name, more }
    }

    /// Returns the key of an item, if the list is an object.
    pub fn key(&self, position: usize) -> Eval<Option<&'v str>> {
        Ok(match self.evaluator.value(self.list, self.scope)? {
            Value::Other(list) | Value::Keys(list) => {
                list.members().nth(position).map(|(key, _)| key)
            }
            _ => None,
        })
    }

    /// Names an item, as in `lines[1]` or `rates["EUR"]`. A key in the context is part of the
    /// context's value and must not be revealed, so its position is shown instead.
    fn item_name(&self, position: usize) -> Eval<String> {
        let step = match self.key(position)? {
            Some(key) if !self.list.note.reads_context() => excerpt(Quoted(key)),
            _ => position.to_string(),
        };
        match self.list.as_collection() {
            Some(path) => Ok(format!("{path}[{step}]")),
            None => Ok(format!("{}[{step}]", self.list)),
        }
    }
}
