//! Interprets function calls: evaluates the arguments, and passes them to [`function`].
//!
//! The functions that may use an index are in `search.rs`.

use std::sync::Arc;

use qv_syntax::rule::{Lifetime, Plain};

use super::compare::Comparer;
use super::cycle::Links;
use super::engine::Evaluate;
use super::eval::{Evaluator, Scope};
use super::function::{self, Eval};
use super::lookup::PathTarget;
use super::note::{Closure, ConstantValue, Expr};
use super::source::Source;
use super::value::Value;
use crate::json::Content;
use crate::keyword::Matcher;
use crate::number::{Number, Undefined};

/// One call of a function. Its arguments have not been evaluated yet.
pub struct Call<'c, 'v> {
    pub evaluator: &'c Evaluator<'v>,
    /// The whole call, without any parentheses around it.
    pub expr: &'v Expr,
    pub arguments: &'v [Expr],
    pub scope: Scope<'c, 'v>,
}

impl<'v> Call<'_, 'v> {
    /// Evaluates the argument at `position`.
    pub fn value(&self, position: usize) -> Eval<Value<'v>> {
        self.evaluator.value(&self.arguments[position], self.scope)
    }

    pub fn comparer(&self) -> Comparer<'v> {
        self.evaluator.comparer(self.expr)
    }

    /// Returns the second argument, if it is a closure.
    pub fn closure(&self) -> Option<&'v Closure> {
        self.arguments.get(1).and_then(Expr::as_closure)
    }

    /// Returns the expression that a type error in the value of an item names.
    fn item_expr(&self) -> &'v Expr {
        match self.closure() {
            Some(closure) => &closure.body,
            None => &self.arguments[0],
        }
    }

    /// Evaluates the first argument as a list, and lazily applies any closure to its items.
    fn item_values(&self) -> Eval<impl Iterator<Item = Eval<Value<'v>>>> {
        let &Call { evaluator, scope, .. } = self;
        let closure = self.closure();
        let items = evaluator.items(&self.arguments[0], scope)?;
        Ok(function::each(evaluator.meter, items, move |item| evaluator.item(item, closure, scope)))
    }

    /// Returns the [`Call::item_values`], each of which must be a boolean.
    pub fn item_conditions(&self) -> Eval<impl Iterator<Item = Eval<bool>>> {
        let item_expr = self.item_expr();
        let values = self.item_values()?;
        Ok(values.map(move |value| self.evaluator.as_condition(item_expr, value?)))
    }

    /// Whether the call compares two values, as `min(a, b)` does, and not the items of a list.
    fn is_of_a_pair(&self) -> bool {
        self.arguments.len() == 2 && self.closure().is_none()
    }

    fn argument_values(&self) -> impl Iterator<Item = Eval<Value<'v>>> {
        (0..self.arguments.len()).map(|position| self.value(position))
    }

    /// Evaluates the `text` that a call of `has_quote` or `has_number` searches.
    pub fn source(&self) -> Eval<Arc<Source>> {
        let &Call { evaluator, scope, .. } = self;
        let text = evaluator.text(&self.arguments[0], scope)?;
        let address = function::text_address(&text);
        let cache = match &self.expr.note.reuse.index {
            Some(Lifetime::EachList { .. }) if address == 0 => None,
            Some(lifetime) => Some(evaluator.index_cache(lifetime, [address, 0], scope)),
            None => None,
        };
        function::source(evaluator.meter, cache.as_deref(), &text)
    }

    /// Evaluates the arguments of `acyclic(list, id, after)`. Returns the ids along one cycle, in
    /// order, or `None` if there is no cycle.
    pub fn cycle(&self) -> Eval<Option<Vec<Value<'v>>>> {
        let &Call { evaluator, arguments, scope, .. } = self;
        let items: Vec<_> = evaluator.items(&arguments[0], scope)?.collect();
        let id_of = |item| evaluator.item(item, self.closure(), scope);
        let ids = function::each(evaluator.meter, items.iter().copied(), id_of);
        let mut links = Links::new(self.comparer(), ids)?;
        let Some(after) = arguments[2].as_closure() else { return Ok(None) };
        for &(position, item) in &items {
            let binding = evaluator.bind(after, (position, item), scope);
            match evaluator.optional(&after.body, Some(&binding))? {
                Some(list) if let Some(Content::Array(ids)) = list.content() => {
                    for id in ids {
                        links.add(position, Value::of(id)?)?;
                    }
                }
                Some(id) => links.add(position, id)?,
                None => {}
            }
        }
        let Some(cycle) = links.cycle() else { return Ok(None) };
        let mut ids_in_cycle = Vec::new();
        for position in cycle {
            ids_in_cycle.push(id_of(items[position])?);
        }
        Ok(Some(ids_in_cycle))
    }
}

/// Evaluates an argument to the type that a plain function expects for it.
macro_rules! argument {
    (Number, $call:ident, $expr:ident) => {
        $call.evaluator.number($expr, $call.scope)?
    };
    (Pattern, $call:ident, $expr:ident) => {
        matcher($expr)?
    };
    ($text_or_time:ident, $call:ident, $expr:ident) => {
        &$call.evaluator.text($expr, $call.scope)?
    };
}

/// Defines [`plain`], which has one match arm for each row in the table of plain functions.
macro_rules! define_plain {
    ($($variant:ident $name:ident($($parameter:ident: $takes:ident),*) -> $gives:ident;)*) => {
        /// Returns the code that evaluates a call of a plain function.
        pub const fn plain(function: Plain) -> Evaluate {
            match function {
                $(Plain::$variant => |call| {
                    let [$($parameter),*] = call.arguments else {
                        unreachable!("the parser counts the arguments")
                    };
                    let meter = call.evaluator.meter;
                    Ok(function::$name(meter, $(argument!($takes, call, $parameter)),*)?.into())
                },)*
            }
        }
    };
}

qv_syntax::plain_functions!(define_plain);

/// Returns the compiled pattern of a pattern argument.
fn matcher(expr: &Expr) -> Eval<&Matcher> {
    match &expr.note.literal {
        Some(ConstantValue::Pattern(matcher)) => Ok(matcher),
        _ => Err(Undefined::TooLarge),
    }
}

pub fn sum<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let item_expr = call.item_expr();
    let numbers = call.item_values()?.map(|value| call.evaluator.as_number(item_expr, value?));
    Ok(function::sum(call.evaluator.meter, numbers)?.into())
}

pub fn min<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    if call.is_of_a_pair() {
        function::min(call.comparer(), call.argument_values())
    } else {
        function::min(call.comparer(), call.item_values()?)
    }
}

pub fn max<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    if call.is_of_a_pair() {
        function::max(call.comparer(), call.argument_values())
    } else {
        function::max(call.comparer(), call.item_values()?)
    }
}

pub fn unique<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    Ok(function::unique(call.comparer(), call.item_values()?)?.into())
}

pub fn sorted<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    Ok(function::sorted(call.comparer(), call.item_values()?)?.into())
}

pub fn acyclic<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    Ok(Value::Bool(call.cycle()?.is_none()))
}

pub fn len<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let length: Number = match call.value(0)? {
        Value::Text(text) => function::text_length(call.evaluator.meter, &text)?,
        Value::Other(found) if !found.is_null() => {
            (found.items().len() + found.members().len()).into()
        }
        Value::Keys(object) => object.members().len().into(),
        other => {
            let wanted = "a string, a list or an object";
            return Err(call.evaluator.mismatch(&call.arguments[0], &other, wanted));
        }
    };
    Ok(length.into())
}

pub fn implies<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let &Call { evaluator, arguments, scope, .. } = call;
    let premise = evaluator.condition(&arguments[0], scope)?;
    Ok(Value::Bool(!premise || evaluator.condition(&arguments[1], scope)?))
}

pub fn present<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    // Only a path can be absent.
    let Some(path) = call.arguments[0].as_path() else { return Ok(Value::Bool(true)) };
    let target = call.evaluator.look_up(path, call.scope)?;
    Ok(Value::Bool(!matches!(target, PathTarget::Nothing)))
}

pub fn default<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    match call.evaluator.optional(&call.arguments[0], call.scope)? {
        Some(value) => Ok(value),
        None => call.value(1),
    }
}

pub fn number<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let number = match call.value(0)? {
        Value::Text(text) => function::number(call.evaluator.meter, &text)?,
        other => call.evaluator.as_number(&call.arguments[0], other)?,
    };
    Ok(number.into())
}

pub fn keys<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    match call.value(0)? {
        Value::Other(object) if let Content::Object(_) = object.content() => {
            Ok(Value::Keys(object))
        }
        other => Err(call.evaluator.mismatch(&call.arguments[0], &other, "an object")),
    }
}

pub fn has_quote<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let source = call.source()?;
    let quote = call.evaluator.text(&call.arguments[1], call.scope)?;
    Ok(source.has_quote(call.evaluator.meter, &quote)?.into())
}

pub fn has_number<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let source = call.source()?;
    let number = call.evaluator.number(&call.arguments[1], call.scope)?;
    Ok(source.has_number(call.evaluator.meter, number)?.into())
}

pub fn is<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let name = call.evaluator.text(&call.arguments[1], call.scope)?;
    let found = call.evaluator.optional(&call.arguments[0], call.scope)?;
    Ok(Value::Bool(matches!(found, Some(Value::Text(text)) if *text == *name)))
}
