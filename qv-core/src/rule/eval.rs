//! Interprets a rule over a tape.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;

use foldhash::HashMap;
use qv_syntax::rule::{Kind, Operator, Root, Step};

use super::context::Fitted;
use super::function::{Eval, Scalar};
use super::note::{Closure, Expr, Literal, Path, Remembered};
use super::value::{Str, UNSOUND, Value};
use crate::json::{Content, Instance};
use crate::limits::Meter;
use crate::number::{Number, Undefined};

/// What a closure's parameters stand for, and those of the closures around it.
pub struct Binding<'s, 'v> {
    pub closure: &'s Closure,
    pub item: Instance<'v>,
    pub position: usize,
    pub outer: Scope<'s, 'v>,
}

pub type Scope<'s, 'v> = Option<&'s Binding<'s, 'v>>;

fn binding<'s, 'v>(scope: Scope<'s, 'v>, name: &str) -> Scope<'s, 'v> {
    let mut bindings = std::iter::successors(scope, |binding| binding.outer);
    bindings.find(|Binding { closure, .. }| {
        closure.item == name || closure.position.as_deref() == Some(name)
    })
}

pub struct Evaluator<'v> {
    pub this: Instance<'v>,
    context: Option<&'v Fitted>,
    pub meter: &'v Meter,
    /// The cause of the last [`Undefined::Explained`].
    cause: Cell<String>,
    /// Whether that cause lies in the context alone, so that no other document would mend it.
    pub blames_the_context: Cell<bool>,
    /// The items of each array that was read by position: whether it is the document's, and where it is.
    indexed: RefCell<HashMap<(bool, u32), Vec<Instance<'v>>>>,
}

/// What is at the end of a path.
pub enum Found<'v> {
    Value(Instance<'v>),
    /// The position of an item, for which a closure has a parameter.
    Position(usize),
    /// It is missing or null, or the list has no such item.
    Nothing,
}

impl<'v> Evaluator<'v> {
    pub fn new(this: Instance<'v>, context: Option<&'v Fitted>, meter: &'v Meter) -> Self {
        Evaluator {
            this,
            context,
            meter,
            cause: Cell::default(),
            blames_the_context: Cell::new(false),
            indexed: RefCell::default(),
        }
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
            Undefined::BadPosition => "a position is not a whole number",
            Undefined::NotATime => "a value is no date, date-time or duration",
            Undefined::NoFixedLength => "months and years have no fixed length",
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
    fn fail_at(&self, expr: &Expr, cause: String) -> Undefined {
        self.blames_the_context.set(expr.note.reads.only_the_context());
        self.fail(cause)
    }

    #[cold]
    pub fn mismatch(&self, expr: &Expr, found: &Value<'_>, wanted: &str) -> Undefined {
        self.fail_at(expr, format!("`{expr}` must be {wanted}, found {}", found.type_name()))
    }

    #[cold]
    fn absence(&self, expr: &Expr, path: &Path) -> Undefined {
        let or_beyond = if path.has_only_keys() { " or null" } else { ", null or out of range" };
        self.fail_at(expr, format!("`{path}` is missing{or_beyond}"))
    }

    #[inline]
    pub fn look_up(&self, path: &'v Path, scope: Scope<'_, 'v>) -> Eval<Found<'v>> {
        let mut found = match &path.root {
            Root::Implied | Root::SelfValue => Some(self.this),
            Root::Context => self.context.map(|context| context.tape.root()),
            Root::Parameter(name) => match binding(scope, name) {
                Some(bound) if bound.closure.item == *name => Some(bound.item),
                Some(bound) if path.steps.is_empty() => return Ok(Found::Position(bound.position)),
                _ => None,
            },
        };
        for step in &path.steps {
            let Some(outer) = found else { break };
            found = match (step, outer.content()) {
                (_, Content::Opaque(UNSOUND)) => break,
                (Step::Key(key, _), Content::Object(members)) => {
                    self.meter.spend(members.len() as u64 / 64)?;
                    outer.get(key)
                }
                (Step::Position(position), Content::Array(_)) => {
                    self.nth(outer, self.number(position, scope)?)?
                }
                _ => None,
            };
        }
        Ok(found.filter(|found| !found.is_null()).map_or(Found::Nothing, Found::Value))
    }

    /// A tape can only be read in order, so an array with nested items is indexed at its first use.
    fn nth(&self, array: Instance<'v>, position: Number) -> Eval<Option<Instance<'v>>> {
        const FEW: usize = 16;
        let Some(position) = super::function::position(position)? else { return Ok(None) };
        if let Some(item) = array.flat_item(position) {
            return Ok(Some(item));
        }
        if position < FEW {
            return Ok(array.items().nth(position));
        }
        let key = (std::ptr::eq(array.tape(), self.this.tape()), array.position());
        let mut indexed = self.indexed.borrow_mut();
        if !indexed.contains_key(&key) {
            self.meter.spend(array.items().len() as u64)?;
        }
        Ok(indexed.entry(key).or_insert_with(|| array.items().collect()).get(position).copied())
    }

    /// The value of an expression, unless it is a path at which there is nothing.
    #[inline]
    pub fn optional(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Option<Value<'v>>> {
        let Kind::Path(path) = &expr.kind else { return self.value(expr, scope).map(Some) };
        match self.look_up(path, scope)? {
            Found::Value(instance) => Value::of(instance).map(Some),
            Found::Position(position) => Ok(Some(Value::Number(position.into()))),
            Found::Nothing => Ok(None),
        }
    }

    pub fn value(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
        match &expr.kind {
            Kind::Number(_) if let Some(Literal::Number(number)) = &expr.note.literal => {
                Ok(number.clone().into())
            }
            Kind::Number(_) => Err(Undefined::TooLarge),
            Kind::Text(text) => Ok(Value::Text(Str::Borrowed(text))),
            Kind::Bool(value) => Ok(Value::Bool(*value)),
            Kind::Path(path) => self.optional(expr, scope)?.ok_or_else(|| self.absence(expr, path)),
            Kind::Group(inner) => self.value(inner, scope),
            Kind::Negate(inner) => self.number(inner, scope)?.negate(self.meter).map(Value::Number),
            Kind::Not(inner) => self.condition(inner, scope).map(|holds| Value::Bool(!holds)),
            Kind::Binary(operator, sides) => self.binary(*operator, sides, scope),
            Kind::If(parts) => {
                self.value(&parts[if self.condition(&parts[0], scope)? { 1 } else { 2 }], scope)
            }
            Kind::Call(function, arguments) => {
                let call = || self.call(*function, arguments, scope);
                let Some((context, remembered)) = self.context.zip(expr.note.remembered.as_ref())
                else {
                    return call();
                };
                let item = match remembered {
                    Remembered::Once => None,
                    Remembered::ForEach(name) => binding(scope, name).map(|bound| bound.item),
                };
                context.remember(expr, item, call)
            }
            Kind::Literals(_) | Kind::Closure(_) => {
                Err(self.fail(format!("`{expr}` is not a value")))
            }
        }
    }

    pub fn condition(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<bool> {
        self.as_condition(expr, self.value(expr, scope)?)
    }

    pub fn as_condition(&self, expr: &Expr, value: Value<'v>) -> Eval<bool> {
        match value {
            Value::Bool(holds) => Ok(holds),
            other => Err(self.mismatch(expr, &other, "a condition")),
        }
    }

    pub fn number(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Number> {
        self.as_number(expr, self.value(expr, scope)?)
    }

    #[inline]
    pub fn as_number(&self, expr: &Expr, value: Value<'v>) -> Eval<Number> {
        match value {
            Value::Number(number) => Ok(number),
            other => Err(self.mismatch(expr, &other, "a number")),
        }
    }

    pub fn text(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Str<'v>> {
        match self.value(expr, scope)? {
            Value::Text(text) => Ok(text),
            other => Err(self.mismatch(expr, &other, "a string")),
        }
    }

    /// The items of an array, or the values of an object, each with its position.
    pub fn items(
        &self,
        list: &'v Expr,
        scope: Scope<'_, 'v>,
    ) -> Eval<impl Iterator<Item = (usize, Instance<'v>)> + use<'v>> {
        match self.value(list, scope)? {
            Value::Other(found) if !found.is_null() => {
                Ok(found.items().chain(found.members().map(|(_, value)| value)).enumerate())
            }
            other => Err(self.mismatch(list, &other, "a list")),
        }
    }

    /// What a function over a list makes of one item.
    #[inline]
    pub fn item(
        &self,
        (position, item): (usize, Instance<'v>),
        closure: Option<&'v Closure>,
        outer: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        match closure {
            Some(closure) => {
                self.value(&closure.body, Some(&Binding { closure, item, position, outer }))
            }
            None => Value::of(item),
        }
    }

    /// Whether an expression could read an [`UNSOUND`] value, whichever way its conditions go.
    pub fn reads_unsound(&self, expr: &'v Expr, outer: Scope<'_, 'v>) -> Eval<bool> {
        self.meter.spend(1)?;
        if let Kind::Path(path) = &expr.kind
            && let Found::Value(found) = self.look_up(path, outer)?
            && let Content::Opaque(UNSOUND) = found.content()
        {
            return Ok(true);
        }
        let children = expr.children();
        for child in &children {
            let reads = match child.as_closure() {
                // A list that cannot be had is never gone through.
                Some(closure) => self.items(children[0], outer).into_iter().flatten().try_fold(
                    false,
                    |found, (position, item)| {
                        Eval::Ok(
                            found
                                || self.reads_unsound(
                                    &closure.body,
                                    Some(&Binding { closure, item, position, outer }),
                                )?,
                        )
                    },
                )?,
                None => self.reads_unsound(child, outer)?,
            };
            if reads {
                return Ok(true);
            }
        }
        Ok(false)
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
}
