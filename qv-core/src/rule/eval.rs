//! Interprets a rule over a JSON tree.

use std::borrow::Cow;
use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;

use super::ast::{Closure, Expr, Function, ListFunction, Operator, Path};
use super::function::{self, Eval, Scalar, Text};
use crate::json::Node;
use crate::limits::Meter;
use crate::number::{Number, Rounding, Undefined};
use crate::text::Quoted;

pub enum Value<'v> {
    Number(Number),
    Text(&'v str),
    Bool(bool),
    /// An array, an object or null.
    Other(&'v Node<'v>),
}

impl<'v> Value<'v> {
    #[inline]
    fn of(node: &'v Node<'v>) -> Eval<Self> {
        Ok(match node {
            Node::Number(text) => Value::Number(Number::parse(text).ok_or(Undefined::TooLarge)?),
            Node::String(text) => Value::Text(text),
            Node::Bool(value) => Value::Bool(*value),
            Node::Opaque(_) => return Err(Undefined::NotANumber),
            other => Value::Other(other),
        })
    }

    fn type_name(&self) -> &'static str {
        match self {
            Value::Number(_) => "number",
            Value::Text(_) => "string",
            Value::Bool(_) => "boolean",
            Value::Other(node) => node.type_name(),
        }
    }
}

impl Scalar for Value<'_> {
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering> {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => Scalar::compare(a, b, meter),
            (Value::Text(a), Value::Text(b)) => {
                Text(Cow::Borrowed(a)).compare(&Text(Cow::Borrowed(b)), meter)
            }
            _ => Err(Undefined::Incomparable),
        }
    }

    fn equals(&self, other: &Self, meter: &Meter) -> Eval<bool> {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => Ok(a == b),
            (Value::Other(_), Value::Other(_)) => {
                Ok(self.identity(meter)? == other.identity(meter)?)
            }
            _ => self.compare(other, meter).map(Ordering::is_eq),
        }
    }

    fn identity(&self, meter: &Meter) -> Eval<String> {
        match self {
            Value::Number(number) => number.identity(meter),
            Value::Text(text) => Text(Cow::Borrowed(text)).identity(meter),
            Value::Bool(value) => value.identity(meter),
            Value::Other(node) => {
                let spelling = node.canonical().map_err(|_| Undefined::Incomparable)?;
                meter.spend(spelling.len() as u64 / 4)?;
                Ok(spelling)
            }
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(number) => number.fmt(f),
            Value::Text(text) => Quoted(text).fmt(f),
            Value::Bool(value) => value.fmt(f),
            Value::Other(node) => node.fmt(f),
        }
    }
}

/// A closure's parameter, and those of the closures around it.
pub struct Binding<'s, 'v> {
    pub parameter: &'s str,
    pub item: &'v Node<'v>,
    pub outer: Scope<'s, 'v>,
}

pub type Scope<'s, 'v> = Option<&'s Binding<'s, 'v>>;

pub struct Evaluator<'v> {
    this: &'v Node<'v>,
    pub meter: &'v Meter,
    /// The cause of the last [`Undefined::Explained`].
    cause: Cell<String>,
}

impl<'v> Evaluator<'v> {
    pub fn new(this: &'v Node<'v>, meter: &'v Meter) -> Self {
        Evaluator { this, meter, cause: Cell::default() }
    }

    pub fn cause(&self, undefined: Undefined) -> String {
        let cause = match undefined {
            Undefined::Explained => return self.cause.take(),
            Undefined::Exhausted => "the work budget is used up",
            Undefined::DivisionByZero => "division by zero",
            Undefined::TooLarge => "a number has too many digits",
            Undefined::BadPlaces => "the places to round to must be a whole number within ±1000",
            Undefined::EmptyList => "an empty list has no `min` or `max`",
            Undefined::NotANumber => "a value is not a number",
            Undefined::Incomparable => "values of these types cannot be compared",
        };
        cause.to_owned()
    }

    #[cold]
    fn fail(&self, cause: String) -> Undefined {
        self.cause.set(cause);
        Undefined::Explained
    }

    #[cold]
    fn mismatch(&self, expr: &Expr, found: &Value<'_>, wanted: &str) -> Undefined {
        self.fail(format!("`{expr}` must be {wanted}, found {}", found.type_name()))
    }

    /// The value at a path, unless it is missing or null.
    #[inline]
    fn look_up(&self, path: &Path, scope: Scope<'_, 'v>) -> Eval<Option<&'v Node<'v>>> {
        let binding = |name: &str| {
            std::iter::successors(scope, |binding| binding.outer)
                .find(|binding| binding.parameter == name)
        };
        let mut node =
            path.parameter.as_deref().and_then(binding).map_or(self.this, |binding| binding.item);
        for key in &path.keys {
            if let Node::Object(members) = node {
                self.meter.spend(members.len() as u64 / 64)?;
            }
            let Some(member) = node.get(key) else { return Ok(None) };
            node = member;
        }
        Ok(Some(node).filter(|node| !matches!(node, Node::Null)))
    }

    pub fn value(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
        match expr {
            Expr::Number(_, number) => Ok(Value::Number(number.clone())),
            Expr::Text(text) => Ok(Value::Text(text)),
            Expr::Bool(value) => Ok(Value::Bool(*value)),
            Expr::Path(path) => Value::of(
                self.look_up(path, scope)?
                    .ok_or_else(|| self.fail(format!("`{path}` is missing or null")))?,
            ),
            Expr::Group(inner) => self.value(inner, scope),
            Expr::Negate(inner) => self.number(inner, scope)?.negate(self.meter).map(Value::Number),
            Expr::Not(inner) => self.condition(inner, scope).map(|holds| Value::Bool(!holds)),
            Expr::Binary(operator, sides) => self.binary(*operator, sides, scope),
            Expr::If(parts) => {
                self.value(&parts[if self.condition(&parts[0], scope)? { 1 } else { 2 }], scope)
            }
            Expr::Call(function, arguments) => self.call(*function, arguments, scope),
            Expr::Each(function, list, closure) => {
                self.each(*function, list, closure.as_deref(), scope)
            }
        }
    }

    pub fn condition(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<bool> {
        self.as_condition(expr, self.value(expr, scope)?)
    }

    fn as_condition(&self, expr: &Expr, value: Value<'v>) -> Eval<bool> {
        if let Value::Bool(holds) = value {
            Ok(holds)
        } else {
            Err(self.mismatch(expr, &value, "a condition"))
        }
    }

    fn number(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Number> {
        self.as_number(expr, self.value(expr, scope)?)
    }

    #[inline]
    fn as_number(&self, expr: &Expr, value: Value<'v>) -> Eval<Number> {
        if let Value::Number(number) = value {
            Ok(number)
        } else {
            Err(self.mismatch(expr, &value, "a number"))
        }
    }

    /// The items of an array, or the values of an object.
    pub fn items(
        &self,
        list: &'v Expr,
        scope: Scope<'_, 'v>,
    ) -> Eval<impl Iterator<Item = &'v Node<'v>> + use<'v>> {
        let (items, members): (&[_], &[_]) = match self.value(list, scope)? {
            Value::Other(Node::Array(items)) => (items, &[]),
            Value::Other(Node::Object(members)) => (&[], members),
            other => return Err(self.mismatch(list, &other, "a list")),
        };
        Ok(items.iter().chain(members.iter().map(|(_, value)| value)))
    }

    fn binary(
        &self,
        operator: Operator,
        [left, right]: &'v [Expr; 2],
        scope: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        let operation = match operator {
            Operator::Or => {
                return Ok(Value::Bool(
                    self.condition(left, scope)? || self.condition(right, scope)?,
                ));
            }
            Operator::And => {
                return Ok(Value::Bool(
                    self.condition(left, scope)? && self.condition(right, scope)?,
                ));
            }
            Operator::Add => Number::add,
            Operator::Subtract => Number::subtract,
            Operator::Multiply => Number::multiply,
            Operator::Divide => Number::divide,
            Operator::Remainder => Number::remainder,
            _ => return self.comparison(operator, left, right, scope).map(Value::Bool),
        };
        operation(self.number(left, scope)?, self.number(right, scope)?, self.meter)
            .map(Value::Number)
    }

    fn comparison(
        &self,
        operator: Operator,
        left: &'v Expr,
        right: &'v Expr,
        scope: Scope<'_, 'v>,
    ) -> Eval<bool> {
        let (a, b) = (self.value(left, scope)?, self.value(right, scope)?);
        if a.type_name() != b.type_name() {
            return Err(self.fail(format!(
                "`{left}` ({}) cannot be compared with `{right}` ({})",
                a.type_name(),
                b.type_name()
            )));
        }
        match operator {
            Operator::Equal => a.equals(&b, self.meter),
            Operator::NotEqual => a.equals(&b, self.meter).map(|equal| !equal),
            Operator::Less => a.compare(&b, self.meter).map(Ordering::is_lt),
            Operator::LessOrEqual => a.compare(&b, self.meter).map(Ordering::is_le),
            Operator::Greater => a.compare(&b, self.meter).map(Ordering::is_gt),
            _ => a.compare(&b, self.meter).map(Ordering::is_ge),
        }
    }

    fn call(
        &self,
        function: Function,
        arguments: &'v [Expr],
        scope: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        let (meter, first) = (self.meter, &arguments[0]);
        let number = |index: usize| self.number(&arguments[index], scope);
        let optional =
            || if let Expr::Path(path) = first { self.look_up(path, scope) } else { Ok(None) };
        match function {
            Function::Abs => number(0)?.abs(meter).map(Value::Number),
            Function::Round => {
                number(0)?.round(number(1)?, Rounding::AwayFromZero, meter).map(Value::Number)
            }
            Function::RoundEven => {
                number(0)?.round(number(1)?, Rounding::ToEven, meter).map(Value::Number)
            }
            Function::Approx => {
                function::approx(meter, number(0)?, number(1)?, number(2)?).map(Value::Bool)
            }
            Function::Implies => Ok(Value::Bool(
                !self.condition(first, scope)? || self.condition(&arguments[1], scope)?,
            )),
            Function::Present => Ok(Value::Bool(optional()?.is_some())),
            Function::Default => {
                optional()?.map_or_else(|| self.value(&arguments[1], scope), Value::of)
            }
            Function::Len => self.len(first, scope).map(Value::Number),
            Function::Contains => self.contains(first, &arguments[1], scope).map(Value::Bool),
            Function::Number => match self.value(first, scope)? {
                Value::Text(text) => function::number(meter, text).map(Value::Number),
                other => self.as_number(first, other).map(Value::Number),
            },
        }
    }

    fn len(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Number> {
        match self.value(expr, scope)? {
            Value::Text(text) => function::text_length(self.meter, text),
            Value::Other(Node::Array(items)) => Ok(items.len().into()),
            Value::Other(Node::Object(members)) => Ok(members.len().into()),
            other => Err(self.mismatch(expr, &other, "a string, a list or an object")),
        }
    }

    fn contains(&self, list: &'v Expr, wanted: &'v Expr, scope: Scope<'_, 'v>) -> Eval<bool> {
        let items = match self.value(list, scope)? {
            Value::Other(Node::Array(items)) => items,
            other => return Err(self.mismatch(list, &other, "a list")),
        };
        let wanted = self.value(wanted, scope)?;
        function::any(
            self.meter,
            function::each(self.meter, items.iter(), |item| {
                Value::of(item)?.equals(&wanted, self.meter)
            }),
        )
    }

    /// What a function over a list makes of one item.
    #[inline]
    pub fn item(
        &self,
        item: &'v Node<'v>,
        closure: Option<&'v Closure>,
        outer: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        match closure {
            Some(Closure { parameter, body }) => {
                self.value(body, Some(&Binding { parameter, item, outer }))
            }
            None => Value::of(item),
        }
    }

    fn each(
        &self,
        function: ListFunction,
        list: &'v Expr,
        closure: Option<&'v Closure>,
        outer: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        let (meter, items) = (self.meter, self.items(list, outer)?);
        if function == ListFunction::Count && closure.is_none() {
            return self.len(list, outer).map(Value::Number);
        }
        let values = function::each(meter, items, |item| self.item(item, closure, outer));
        let source = closure.map_or(list, |closure| &closure.body);
        let holds = |value: Eval<Value<'v>>| self.as_condition(source, value?);
        match function {
            ListFunction::Sum => {
                function::sum(meter, values.map(|value| self.as_number(source, value?)))
                    .map(Value::Number)
            }
            ListFunction::Min => function::min(meter, values),
            ListFunction::Max => function::max(meter, values),
            ListFunction::Count => function::count(meter, values.map(holds)).map(Value::Number),
            ListFunction::All => function::all(meter, values.map(holds)).map(Value::Bool),
            ListFunction::Any => function::any(meter, values.map(holds)).map(Value::Bool),
            ListFunction::Unique => function::unique(meter, values).map(Value::Bool),
            ListFunction::Sorted => function::sorted(meter, values).map(Value::Bool),
        }
    }
}
