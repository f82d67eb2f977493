//! Interprets the calls of functions.

use qv_syntax::rule::{Function, Kind, Plain};

use super::cycle::Links;
use super::eval::{Evaluator, Found, Scope};
use super::function::{self, Eval, Scalar};
use super::note::{Expr, Literal};
use super::value::Value;
use crate::json::Content;
use crate::keyword::Matcher;
use crate::number::{Number, Undefined};

/// An argument, in the form in which a plain function takes it.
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

macro_rules! call_plain {
    ($($variant:ident $name:ident($($parameter:ident: $takes:ident),*) -> $gives:ident;)*) => {
        fn call_plain<'v>(evaluator: &Evaluator<'v>, plain: Plain, arguments: &'v [Expr], scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
            match (plain, arguments) {
                $((Plain::$variant, [$($parameter),*]) => {
                    function::$name(evaluator.meter, $(argument!($takes, evaluator, $parameter, scope)),*).map(Value::from)
                })*
                _ => unreachable!("the parser counts the arguments"),
            }
        }
    };
}

qv_syntax::plain_functions!(call_plain);

fn matcher(expr: &Expr) -> Eval<&Matcher> {
    match &expr.note.literal {
        Some(Literal::Pattern(matcher)) => Ok(matcher),
        _ => Err(Undefined::TooLarge),
    }
}

impl<'v> Evaluator<'v> {
    pub fn call(
        &self,
        function: Function,
        arguments: &'v [Expr],
        scope: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        let (meter, first) = (self.meter, &arguments[0]);
        let closure = arguments.get(1).and_then(Expr::as_closure);
        let source = closure.map_or(first, |closure| &closure.body);
        let values = || {
            let items = self.items(first, scope)?;
            Eval::Ok(function::each(meter, items, move |item| self.item(item, closure, scope)))
        };
        let conditions = || Eval::Ok(values()?.map(|value| self.as_condition(source, value?)));
        Ok(match function {
            Function::Plain(plain) => call_plain(self, plain, arguments, scope)?,
            Function::Sum => {
                function::sum(meter, values()?.map(|value| self.as_number(source, value?)))?.into()
            }
            Function::Min => function::min(meter, values()?)?,
            Function::Max => function::max(meter, values()?)?,
            Function::Count if closure.is_none() => {
                self.items(first, scope).and_then(|_| self.len(first, scope))?.into()
            }
            Function::Count => function::count(meter, conditions()?)?.into(),
            Function::All => function::all(meter, conditions()?)?.into(),
            Function::Any => function::any(meter, conditions()?)?.into(),
            Function::Unique => function::unique(meter, values()?)?.into(),
            Function::Sorted => function::sorted(meter, values()?)?.into(),
            Function::Acyclic => Links::of(self, arguments, scope)?.cycle().is_none().into(),
            Function::Len => self.len(first, scope)?.into(),
            Function::Contains => self.contains(first, &arguments[1], scope)?.into(),
            Function::Implies => {
                (!self.condition(first, scope)? || self.condition(&arguments[1], scope)?).into()
            }
            Function::Present => {
                let found = first.as_path().map(|path| self.look_up(path, scope)).transpose()?;
                (!matches!(found, Some(Found::Nothing))).into()
            }
            Function::Default => match self.optional(first, scope)? {
                Some(value) => value,
                None => self.value(&arguments[1], scope)?,
            },
            Function::Number => match self.value(first, scope)? {
                Value::Text(text) => function::number(meter, &text)?.into(),
                other => self.as_number(first, other)?.into(),
            },
        })
    }

    fn len(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Number> {
        match self.value(expr, scope)? {
            Value::Text(text) => function::text_length(self.meter, &text),
            Value::Other(found) if !found.is_null() => {
                Ok((found.items().len() + found.members().len()).into())
            }
            other => Err(self.mismatch(expr, &other, "a string, a list or an object")),
        }
    }

    fn contains(&self, list: &'v Expr, wanted: &'v Expr, scope: Scope<'_, 'v>) -> Eval<bool> {
        let meter = self.meter;
        if let Kind::Literals(items) = &list.kind {
            let wanted = self.value(wanted, scope)?;
            let is_wanted = |item| self.value(item, scope)?.equals(&wanted, meter);
            return function::any(meter, function::each(meter, items.iter(), is_wanted));
        }
        match self.value(list, scope)? {
            list if let Some(Content::Array(items)) = list.content() => {
                let wanted = self.value(wanted, scope)?;
                let is_wanted = |item| Value::of(item)?.equals(&wanted, meter);
                function::any(meter, function::each(meter, items, is_wanted))
            }
            Value::Text(text) => function::has_part(meter, &text, &self.text(wanted, scope)?),
            other => Err(self.mismatch(list, &other, "a list or a string")),
        }
    }
}
