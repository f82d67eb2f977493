//! Interprets the functions that search a list, from an index where the rule's plan has one.

use std::ptr;

use qv_syntax::rule::ExprKind;

use super::cache::Find;
use super::call::{self, Call};
use super::compare::Scalar;
use super::function::{self, Eval};
use super::value::Value;
use crate::json::Content;

pub fn count<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    if call.closure().is_none() {
        // Unlike `len`, `count` rejects a string, so first check that this is a list.
        _ = call.evaluator.items(&call.arguments[0], call.scope)?;
        return call::len(call);
    }
    let count = match count_from_index(call, Find::Every)? {
        Some(count) => count.into(),
        None => function::count(call.evaluator.meter, call.item_conditions()?)?,
    };
    Ok(Value::Number(count))
}

pub fn all<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let holds = match count_from_index(call, Find::First)? {
        // A search with `all` has the form `key != wanted`.
        Some(count) => count == 0,
        None => function::all(call.evaluator.meter, call.item_conditions()?)?,
    };
    Ok(Value::Bool(holds))
}

pub fn any<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let holds = match count_from_index(call, Find::First)? {
        Some(count) => count > 0,
        None => function::any(call.evaluator.meter, call.item_conditions()?)?,
    };
    Ok(Value::Bool(holds))
}

/// For a call such as `any(list, |item| item.id == x)`, counts the items whose key equals `x`.
/// Returns `None` if no index can do that, in which case the caller scans the list.
fn count_from_index(call: &Call<'_, '_>, find: Find) -> Eval<Option<usize>> {
    let &Call { evaluator, scope, .. } = call;
    let Some(lifetime) = &call.expr.note.reuse.index else { return Ok(None) };
    let Some(search) = call.expr.as_search() else { return Ok(None) };
    let by = evaluator.comparer(&search.closure.body);
    let mut items = evaluator.items(search.list, scope)?.peekable();
    let Some(&first) = items.peek() else { return Ok(None) };
    let identity_for = |expr, item| {
        let binding = evaluator.bind(search.closure, item, scope);
        evaluator.value(expr, Some(&binding))?.identity(by)
    };
    let keys = function::each(evaluator.meter, items, |item| identity_for(search.key, item));
    // The wanted value is written inside the closure but does not read the item, so any item will
    // do as its binding.
    let wanted = || identity_for(search.wanted, first);
    evaluator.cache(lifetime, scope).count(find, keys, wanted)
}

/// Evaluates `contains(list, wanted)`, where `list` is a list of literals, an array or a string.
pub fn contains<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let &Call { evaluator, arguments, scope, .. } = call;
    if let ExprKind::Literals(_) = arguments[0].kind {
        return contains_literal(call);
    }
    let meter = evaluator.meter;
    let by = call.comparer();
    let list = call.value(0)?;
    let collection = match &list {
        Value::Other(array) if let Content::Array(_) = array.content() => *array,
        Value::Keys(object) => *object,
        Value::Text(text) => {
            let part = evaluator.text(&arguments[1], scope)?;
            return Ok(function::has_part(meter, text, &part)?.into());
        }
        other => return Err(evaluator.mismatch(&arguments[0], other, "a list or a string")),
    };
    let wanted = call.value(1)?;
    let Some(items) = list.items() else { return Ok(Value::Bool(false)) };
    let values = || Eval::Ok(function::each(meter, items.clone(), Value::of));
    let Some(lifetime) = &call.expr.note.reuse.index else {
        let matches = values()?.map(|value| value?.equals(&wanted, by));
        return Ok(Value::Bool(function::any(meter, matches)?));
    };
    let searched = [ptr::from_ref(collection.tape()).addr(), collection.position() as usize];
    let cache = evaluator.index_cache(lifetime, searched, scope);
    let count = function::search(by, &cache, Find::First, values, || Ok(wanted.clone()))?;
    Ok(Value::Bool(count > 0))
}

/// Evaluates `contains(["a", "b"], wanted)`.
pub fn contains_literal<'v>(call: &Call<'_, 'v>) -> Eval<Value<'v>> {
    let ExprKind::Literals(items) = &call.arguments[0].kind else {
        unreachable!("any other list has the full engine")
    };
    let &Call { evaluator, scope, .. } = call;
    let by = call.comparer();
    let wanted = call.value(1)?;
    let is_wanted = |item| evaluator.value(item, scope)?.equals(&wanted, by);
    let matches = function::each(evaluator.meter, items.iter(), is_wanted);
    Ok(Value::Bool(function::any(evaluator.meter, matches)?))
}
