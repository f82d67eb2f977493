//! Interprets a rule over a tape.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::ptr;
use std::rc::Rc;

use foldhash::HashMap;
use qv_syntax::rule::{ExprKind, Lifetime, Operator, Root, Step};

use super::cache::{Cache, Caches};
use super::compare::{Comparer, Scalar, Text};
use super::context::Fitted;
use super::function::{self, Eval};
use super::note::{Closure, ConstantValue, Expr, Path};
use super::positions::Positions;
use super::value::{UNSOUND, Value};
use crate::json::{Content, Instance};
use crate::limits::Meter;
use crate::number::{Number, Undefined};

/// What a closure's parameters stand for, and those of the closures around it.
pub struct Binding<'s, 'v> {
    closure: &'s Closure,
    item: Instance<'v>,
    position: usize,
    outer: Scope<'s, 'v>,
    /// How many closures it is inside, its own included.
    depth: usize,
    /// Tells it from every other binding that its evaluator makes. It is never zero.
    serial: u64,
}

pub type Scope<'s, 'v> = Option<&'s Binding<'s, 'v>>;

fn bindings<'s, 'v>(scope: Scope<'s, 'v>) -> impl Iterator<Item = &'s Binding<'s, 'v>> {
    std::iter::successors(scope, |binding| binding.outer)
}

fn binding<'s, 'v>(scope: Scope<'s, 'v>, name: &str) -> Scope<'s, 'v> {
    bindings(scope).find(|Binding { closure, .. }| {
        closure.item == name || closure.position.as_deref() == Some(name)
    })
}

pub struct Evaluator<'v> {
    pub this: Instance<'v>,
    context: Option<&'v Fitted<'v>>,
    pub meter: &'v Meter,
    /// The cause of the last [`Undefined::Explained`].
    cause: Cell<String>,
    /// Whether that cause lies in the context alone, so that no other document would mend it.
    pub blames_the_context: Cell<bool>,
    positions: Positions,
    bindings_made: Cell<u64>,
    /// By the address of a [`Lifetime`]: its cache, and the serial of the binding that it is true for.
    caches: RefCell<HashMap<usize, (u64, Rc<Cache>)>>,
    lists: Caches,
}

/// What is at the end of a path.
pub enum PathTarget<'v> {
    Value(Instance<'v>),
    /// The position of an item, for which a closure has a parameter.
    Position(usize),
    /// It is missing or null, or the list has no such item.
    Nothing,
}

impl<'v> Evaluator<'v> {
    pub fn new(this: Instance<'v>, context: Option<&'v Fitted<'v>>, meter: &'v Meter) -> Self {
        Evaluator {
            this,
            context,
            meter,
            cause: Cell::default(),
            blames_the_context: Cell::new(false),
            positions: Positions::default(),
            bindings_made: Cell::new(0),
            caches: RefCell::default(),
            lists: Caches::new(),
        }
    }

    #[inline]
    pub fn bind<'s>(
        &self,
        closure: &'s Closure,
        (position, item): (usize, Instance<'v>),
        outer: Scope<'s, 'v>,
    ) -> Binding<'s, 'v> {
        let serial = self.bindings_made.get() + 1;
        self.bindings_made.set(serial);
        let depth = outer.map_or(0, |outer| outer.depth) + 1;
        Binding { closure, item, position, outer, depth, serial }
    }

    /// As [`Self::cache`], for the index of `list`.
    pub fn index_cache(
        &self,
        lifetime: &Lifetime,
        list: Instance<'v>,
        scope: Scope<'_, 'v>,
    ) -> Rc<Cache> {
        let Lifetime::EachList { is_in_context } = lifetime else {
            return self.cache(lifetime, scope);
        };
        let address = ptr::from_ref(lifetime).addr();
        let position = list.position() as usize;
        match self.context {
            Some(context) if *is_in_context => context.cache(address, position),
            _ => self.lists.get([address, ptr::from_ref(list.tape()).addr(), position]),
        }
    }

    /// The cache of the expression whose plan holds `lifetime`.
    pub fn cache(&self, lifetime: &Lifetime, scope: Scope<'_, 'v>) -> Rc<Cache> {
        let address = ptr::from_ref(lifetime).addr();
        let depth = match (lifetime, self.context) {
            (Lifetime::Closures(depth), _) => *depth,
            (Lifetime::Context, Some(context)) => return context.cache(address, 0),
            (Lifetime::ContextItem(name), Some(context))
                if let Some(bound) = binding(scope, name) =>
            {
                return context.cache(address, bound.item.position() as usize);
            }
            _ => return Rc::default(),
        };
        let serial =
            bindings(scope).find(|bound| bound.depth == depth).map_or(0, |bound| bound.serial);
        let mut caches = self.caches.borrow_mut();
        let entry = caches.entry(address).or_default();
        if entry.0 != serial {
            *entry = (serial, Rc::default());
        }
        entry.1.clone()
    }

    #[inline]
    pub fn comparer(&self, comparison: &Expr) -> Comparer<'v> {
        Comparer::new(self.meter, comparison.ungrouped().note.collation)
    }

    pub fn has_context(&self) -> bool {
        self.context.is_some()
    }

    pub fn cause(&self, undefined: Undefined) -> String {
        if undefined == Undefined::Explained {
            self.cause.take()
        } else {
            undefined.cause().to_owned()
        }
    }

    #[cold]
    fn fail(&self, cause: String) -> Undefined {
        self.cause.set(cause);
        Undefined::Explained
    }

    #[cold]
    fn fail_at(&self, expr: &Expr, cause: String) -> Undefined {
        self.blames_the_context.set(expr.note.reuse.reads.only_the_context());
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
    pub fn look_up(&self, path: &'v Path, scope: Scope<'_, 'v>) -> Eval<PathTarget<'v>> {
        let mut found = match &path.root {
            Root::Implied | Root::SelfValue => Some(self.this),
            Root::Context => self.context.map(|context| context.root()),
            Root::Parameter(name) => match binding(scope, name) {
                Some(bound) if bound.closure.item == *name => Some(bound.item),
                Some(bound) if path.steps.is_empty() => {
                    return Ok(PathTarget::Position(bound.position));
                }
                _ => None,
            },
        };
        for step in &path.steps {
            let Some(outer) = found else { break };
            found = match (step, outer.content()) {
                (_, Content::Opaque(UNSOUND)) => break,
                (Step::Key(key, _), Content::Object(_)) => {
                    self.positions_on(outer).member(outer, key, self.meter)?
                }
                (Step::Position(position), Content::Array(_)) => {
                    match function::position(self.number(position, scope)?)? {
                        Some(index) => self.positions_on(outer).item(outer, index, self.meter)?,
                        None => None,
                    }
                }
                _ => None,
            };
        }
        Ok(found.filter(|found| !found.is_null()).map_or(PathTarget::Nothing, PathTarget::Value))
    }

    #[inline]
    fn positions_on(&self, instance: Instance<'v>) -> &Positions {
        match self.context {
            Some(context) if !ptr::eq(instance.tape(), self.this.tape()) => context.positions(),
            _ => &self.positions,
        }
    }

    /// The value of an expression, unless it is a path at which there is nothing.
    #[inline]
    pub fn optional(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Option<Value<'v>>> {
        let ExprKind::Path(path) = &expr.kind else { return self.value(expr, scope).map(Some) };
        match self.look_up(path, scope)? {
            PathTarget::Value(instance) => Value::of(instance).map(Some),
            PathTarget::Position(position) => Ok(Some(Value::Number(position.into()))),
            PathTarget::Nothing => Ok(None),
        }
    }

    #[inline]
    pub fn value(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
        match &expr.note.reuse.value {
            Some(lifetime) => self.cache(lifetime, scope).value(|| self.compute(expr, scope)),
            None => self.compute(expr, scope),
        }
    }

    fn compute(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
        match &expr.kind {
            ExprKind::Number(_) if let Some(ConstantValue::Number(number)) = &expr.note.literal => {
                Ok(number.clone().into())
            }
            ExprKind::Number(_) => Err(Undefined::TooLarge),
            ExprKind::Text(text) => Ok(Value::Text(Text::Borrowed(text))),
            ExprKind::Bool(value) => Ok(Value::Bool(*value)),
            ExprKind::Path(path) => {
                self.optional(expr, scope)?.ok_or_else(|| self.absence(expr, path))
            }
            ExprKind::Group(inner) => self.value(inner, scope),
            ExprKind::Negate(inner) => {
                self.number(inner, scope)?.negate(self.meter).map(Value::Number)
            }
            ExprKind::Not(inner) => self.condition(inner, scope).map(|holds| Value::Bool(!holds)),
            ExprKind::Binary(operator, sides) => self.binary(expr, *operator, sides, scope),
            ExprKind::If(parts) => {
                self.value(&parts[if self.condition(&parts[0], scope)? { 1 } else { 2 }], scope)
            }
            ExprKind::Call(function, arguments) => self.call(expr, *function, arguments, scope),
            ExprKind::Literals(_) | ExprKind::Closure(_) => {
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

    pub fn text(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Text<'v>> {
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
                self.value(&closure.body, Some(&self.bind(closure, (position, item), outer)))
            }
            None => Value::of(item),
        }
    }

    /// Whether an expression could read an [`UNSOUND`] value, whichever way its conditions go.
    pub fn reads_unsound(&self, expr: &'v Expr, outer: Scope<'_, 'v>) -> Eval<bool> {
        self.meter.spend(1)?;
        if !expr.note.reuse.reads.document {
            return Ok(false);
        }
        if let ExprKind::Path(path) = &expr.kind
            && let PathTarget::Value(found) = self.look_up(path, outer)?
            && let Content::Opaque(UNSOUND) = found.content()
        {
            return Ok(true);
        }
        let children = expr.children();
        for child in &children {
            let Some(closure) = child.as_closure() else {
                if self.reads_unsound(child, outer)? {
                    return Ok(true);
                }
                continue;
            };
            // A list that cannot be had is never gone through.
            for item in self.items(children[0], outer).into_iter().flatten() {
                if self.reads_unsound(&closure.body, Some(&self.bind(closure, item, outer)))? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn binary(
        &self,
        expr: &Expr,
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
            _ => {
                return self
                    .comparison(self.comparer(expr), operator, left, right, scope)
                    .map(Value::Bool);
            }
        };
        operation(self.number(left, scope)?, self.number(right, scope)?, self.meter)
            .map(Value::Number)
    }

    fn comparison(
        &self,
        by: Comparer<'_>,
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
            Operator::Equal => a.equals(&b, by),
            Operator::NotEqual => a.equals(&b, by).map(|equal| !equal),
            Operator::Less => a.compare(&b, by).map(Ordering::is_lt),
            Operator::LessOrEqual => a.compare(&b, by).map(Ordering::is_le),
            Operator::Greater => a.compare(&b, by).map(Ordering::is_gt),
            _ => a.compare(&b, by).map(Ordering::is_ge),
        }
    }
}
