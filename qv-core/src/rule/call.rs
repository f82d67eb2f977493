//! Interprets function calls: evaluates the arguments, and passes them to [`function`].

use std::ptr;
use std::sync::Arc;

use qv_syntax::rule::{ExprKind, Function, Lifetime, Plain};

use super::cache::Find;
use super::compare::Scalar;
use super::cycle::Links;
use super::eval::{Evaluator, Scope};
use super::function::{self, Eval};
use super::lookup::PathTarget;
use super::note::{ConstantValue, Expr};
use super::source::Source;
use super::value::Value;
use crate::json::Content;
use crate::keyword::Matcher;
use crate::number::{Number, Undefined};

/// Evaluates an argument to the type that a plain function expects for it.
macro_rules! argument {
    (Number, $evaluator:ident, $expr:ident, $scope:ident) => {
        $evaluator.number($expr, $scope)?
    };
    (Pattern, $evaluator:ident, $expr:ident, $scope:ident) => {
        matcher($expr)?
    };
    ($text_or_time:ident, $evaluator:ident, $expr:ident, $scope:ident) => {
        &$evaluator.text($expr, $scope)?
    };
}

/// Defines `call_plain`, which has one match arm for each row in the table of plain functions.
macro_rules! call_plain {
    ($($variant:ident $name:ident($($parameter:ident: $takes:ident),*) -> $gives:ident;)*) => {
        fn call_plain<'v>(
            evaluator: &Evaluator<'v>,
            plain: Plain,
            arguments: &'v [Expr],
            scope: Scope<'_, 'v>,
        ) -> Eval<Value<'v>> {
            match (plain, arguments) {
                $((Plain::$variant, [$($parameter),*]) => {
                    function::$name(
                        evaluator.meter,
                        $(argument!($takes, evaluator, $parameter, scope)),*
                    )
                    .map(Value::from)
                })*
                _ => unreachable!("the parser counts the arguments"),
            }
        }
    };
}

qv_syntax::plain_functions!(call_plain);

/// Returns the compiled pattern of a pattern argument.
fn matcher(expr: &Expr) -> Eval<&Matcher> {
    match &expr.note.literal {
        Some(ConstantValue::Pattern(matcher)) => Ok(matcher),
        _ => Err(Undefined::TooLarge),
    }
}

impl<'v> Evaluator<'v> {
    /// Evaluates the expression `call`, which applies `function` to `arguments`.
    pub fn call(
        &self,
        call: &'v Expr,
        function: Function,
        arguments: &'v [Expr],
        scope: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        if let Some(found) = self.indexed_search(call, function, scope)? {
            return Ok(found);
        }
        let meter = self.meter;
        let by = self.comparer(call);
        let first = &arguments[0];
        let closure = arguments.get(1).and_then(Expr::as_closure);
        // A type error in the value of an item names this expression.
        let source = closure.map_or(first, |closure| &closure.body);
        // These are closures because only the functions over lists may evaluate `first` as a list.
        let values = || {
            let items = self.items(first, scope)?;
            Eval::Ok(function::each(meter, items, move |item| self.item(item, closure, scope)))
        };
        let conditions = || Eval::Ok(values()?.map(|value| self.as_condition(source, value?)));
        Ok(match function {
            Function::Plain(plain) => call_plain(self, plain, arguments, scope)?,
            Function::Sum => {
                let numbers = values()?.map(|value| self.as_number(source, value?));
                function::sum(meter, numbers)?.into()
            }
            Function::Min | Function::Max if closure.is_none() && arguments.len() == 2 => {
                let pair = arguments.iter().map(|argument| self.value(argument, scope));
                if function == Function::Min {
                    function::min(by, pair)?
                } else {
                    function::max(by, pair)?
                }
            }
            Function::Min => function::min(by, values()?)?,
            Function::Max => function::max(by, values()?)?,
            Function::Count if closure.is_none() => {
                // Unlike `len`, `count` rejects a string, so first check that this is a list.
                _ = self.items(first, scope)?;
                self.len(first, scope)?.into()
            }
            Function::Count => function::count(meter, conditions()?)?.into(),
            Function::All => function::all(meter, conditions()?)?.into(),
            Function::Any => function::any(meter, conditions()?)?.into(),
            Function::Unique => function::unique(by, values()?)?.into(),
            Function::Sorted => function::sorted(by, values()?)?.into(),
            Function::Acyclic => self.cycle(call, arguments, scope)?.is_none().into(),
            Function::Len => self.len(first, scope)?.into(),
            Function::Contains => self.contains(call, first, &arguments[1], scope)?.into(),
            Function::Implies => {
                let premise = self.condition(first, scope)?;
                Value::Bool(!premise || self.condition(&arguments[1], scope)?)
            }
            Function::Present => self.is_present(first, scope)?.into(),
            Function::Default => match self.optional(first, scope)? {
                Some(value) => value,
                None => self.value(&arguments[1], scope)?,
            },
            Function::Number => match self.value(first, scope)? {
                Value::Text(text) => function::number(meter, &text)?.into(),
                other => self.as_number(first, other)?.into(),
            },
            Function::Keys => self.keys(first, scope)?,
            Function::HasQuote => {
                let source = self.source(call, first, scope)?;
                let quote = self.text(&arguments[1], scope)?;
                source.has_quote_with(call.note.normalize()?, meter, &quote)?.into()
            }
            Function::HasNumber => {
                let source = self.source(call, first, scope)?;
                source.has_number(meter, self.number(&arguments[1], scope)?)?.into()
            }
            Function::Is => {
                let name = self.text(&arguments[1], scope)?;
                let found = self.optional(first, scope)?;
                Value::Bool(matches!(found, Some(Value::Text(text)) if *text == *name))
            }
            Function::Last => unreachable!("the parser turns this call into a path"),
        })
    }

    /// Evaluates `keys(map)`.
    fn keys(&self, map: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
        match self.value(map, scope)? {
            Value::Other(object) if let Content::Object(_) = object.content() => {
                Ok(Value::Keys(object))
            }
            other => Err(self.mismatch(map, &other, "an object")),
        }
    }

    /// Evaluates the `text` that a call of `has_quote` or `has_number` searches.
    pub fn source(&self, call: &Expr, text: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Arc<Source>> {
        let text = self.text(text, scope)?;
        let address = function::text_address(&text);
        let cache = match &call.note.reuse.index {
            Some(Lifetime::EachList { .. }) if address == 0 => None,
            Some(lifetime) => Some(self.index_cache(lifetime, [address, 0], scope)),
            None => None,
        };
        function::source(self.meter, cache.as_deref(), &text)
    }

    /// Evaluates `present(expr)`. Only a path can be absent.
    fn is_present(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<bool> {
        let Some(path) = expr.as_path() else { return Ok(true) };
        let target = self.look_up(path, scope)?;
        Ok(!matches!(target, PathTarget::Nothing))
    }

    /// Evaluates `len(expr)`.
    fn len(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Number> {
        match self.value(expr, scope)? {
            Value::Text(text) => function::text_length(self.meter, &text),
            Value::Other(found) if !found.is_null() => {
                Ok((found.items().len() + found.members().len()).into())
            }
            Value::Keys(object) => Ok(object.members().len().into()),
            other => Err(self.mismatch(expr, &other, "a string, a list or an object")),
        }
    }

    /// Evaluates `contains(list, wanted)`, where `list` is a list of literals, an array or a
    /// string.
    fn contains(
        &self,
        call: &Expr,
        list: &'v Expr,
        wanted: &'v Expr,
        scope: Scope<'_, 'v>,
    ) -> Eval<bool> {
        let meter = self.meter;
        let by = self.comparer(call);
        if let ExprKind::Literals(items) = &list.kind {
            let wanted = self.value(wanted, scope)?;
            let is_wanted = |item| self.value(item, scope)?.equals(&wanted, by);
            return function::any(meter, function::each(meter, items.iter(), is_wanted));
        }
        let value = self.value(list, scope)?;
        let collection = match &value {
            Value::Other(array) if let Content::Array(_) = array.content() => *array,
            Value::Keys(object) => *object,
            Value::Text(text) => {
                return function::has_part(meter, text, &self.text(wanted, scope)?);
            }
            other => return Err(self.mismatch(list, other, "a list or a string")),
        };
        let wanted = self.value(wanted, scope)?;
        let Some(items) = value.items() else { return Ok(false) };
        let values = || Eval::Ok(function::each(meter, items.clone(), Value::of));
        let Some(lifetime) = &call.note.reuse.index else {
            return function::any(meter, values()?.map(|value| value?.equals(&wanted, by)));
        };
        let searched = [ptr::from_ref(collection.tape()).addr(), collection.position() as usize];
        let cache = self.index_cache(lifetime, searched, scope);
        Ok(function::search(by, &cache, Find::First, values, || Ok(wanted.clone()))? > 0)
    }

    /// Answers a call such as `any(list, |item| item.id == x)` from an index. Returns `None` if no
    /// index can answer it, in which case the caller scans the list.
    fn indexed_search(
        &self,
        call: &'v Expr,
        function: Function,
        scope: Scope<'_, 'v>,
    ) -> Eval<Option<Value<'v>>> {
        let Some(lifetime) = &call.note.reuse.index else { return Ok(None) };
        let Some(search) = call.as_search() else { return Ok(None) };
        let by = self.comparer(&search.closure.body);
        let mut items = self.items(search.list, scope)?.peekable();
        let Some(&first) = items.peek() else { return Ok(None) };
        let identity_for = |expr, item| {
            let binding = self.bind(search.closure, item, scope);
            self.value(expr, Some(&binding))?.identity(by)
        };
        let keys = function::each(self.meter, items, |item| identity_for(search.key, item));
        // The wanted value is written inside the closure but does not read the item, so any item
        // will do as its binding.
        let wanted = || identity_for(search.wanted, first);
        let find = if function == Function::Count { Find::Every } else { Find::First };
        let cache = self.cache(lifetime, scope);
        let Some(count) = cache.count(find, keys, wanted)? else { return Ok(None) };
        let result = match function {
            Function::Count => Value::Number(count.into()),
            // A search with `all` has the form `key != wanted`.
            Function::All => Value::Bool(count == 0),
            _ => Value::Bool(count > 0),
        };
        Ok(Some(result))
    }

    /// Evaluates the arguments of `acyclic(list, id, after)`. Returns the ids along one cycle, in
    /// order, or `None` if there is no cycle.
    pub fn cycle(
        &self,
        call: &Expr,
        arguments: &'v [Expr],
        scope: Scope<'_, 'v>,
    ) -> Eval<Option<Vec<Value<'v>>>> {
        let items: Vec<_> = self.items(&arguments[0], scope)?.collect();
        let id_of = |item| self.item(item, arguments[1].as_closure(), scope);
        let ids = function::each(self.meter, items.iter().copied(), id_of);
        let mut links = Links::new(self.comparer(call), ids)?;
        let Some(after) = arguments[2].as_closure() else { return Ok(None) };
        for &(position, item) in &items {
            let binding = self.bind(after, (position, item), scope);
            match self.optional(&after.body, Some(&binding))? {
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
        let ids_in_cycle = cycle.into_iter().map(|position| id_of(items[position]));
        Ok(Some(ids_in_cycle.collect::<Eval<_>>()?))
    }
}
