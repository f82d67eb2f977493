//! The interpreter, which evaluates the expressions of a rule over a JSON tape.
//!
//! Function calls are in `call.rs` and `search.rs`, and paths are in `lookup.rs`.

use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::ptr;
use std::rc::Rc;

use foldhash::HashMap;
use qv_syntax::rule::{ExprKind, Lifetime, Operator};

use super::cache::{Cache, Caches};
use super::call::Call;
use super::compare::{Comparer, Scalar, Text};
use super::context::Fitted;
use super::function::{self, Eval};
use super::lookup::PathTarget;
use super::note::{Closure, ConstantValue, Expr};
use super::positions::Positions;
use super::value::{INVALID_VALUE, Value};
use crate::json::{Content, Instance, is_same_key};
use crate::limits::Meter;
use crate::number::{Number, Undefined};

/// The current values of a closure's parameters, linked to those of the enclosing closures.
pub struct Binding<'s, 'v> {
    pub closure: &'s Closure,
    pub item: Instance<'v>,
    pub position: usize,
    outer: Scope<'s, 'v>,
    /// The nesting depth of the closure. The outermost closure has depth one.
    depth: usize,
    /// A number that is unique among the bindings of one evaluator. It is never zero.
    serial: u64,
}

impl Binding<'_, '_> {
    /// Whether `name` is the closure's parameter for the item.
    #[inline]
    pub fn names_item(&self, name: &str) -> bool {
        is_same_key(self.closure.item.as_bytes(), name.as_bytes())
    }
}

/// The innermost binding, or `None` outside any closure.
pub type Scope<'s, 'v> = Option<&'s Binding<'s, 'v>>;

/// Iterates over the bindings in scope, from the innermost outwards.
fn bindings<'s, 'v>(scope: Scope<'s, 'v>) -> impl Iterator<Item = &'s Binding<'s, 'v>> {
    std::iter::successors(scope, |binding| binding.outer)
}

/// Finds the innermost binding that has a parameter called `name`.
#[inline]
pub fn find_binding<'s, 'v>(scope: Scope<'s, 'v>, name: &str) -> Scope<'s, 'v> {
    bindings(scope)
        .find(|bound| bound.names_item(name) || bound.closure.position.as_deref() == Some(name))
}

/// Evaluates the expressions of one rule on one value.
pub struct Evaluator<'v> {
    /// The value that the rule is on.
    pub this: Instance<'v>,
    pub context: Option<&'v Fitted<'v>>,
    pub meter: &'v Meter,
    /// The cause of the last [`Undefined::Explained`].
    cause: Cell<String>,
    /// Whether that cause depends only on the context, so that no other document could fix it.
    pub blames_the_context: Cell<bool>,
    /// The lookups that have been made in the document. The context has its own.
    pub positions: Positions,
    last_serial: Cell<u64>,
    /// The cache of each expression, keyed by the address of the [`Lifetime`] in its plan.
    caches: RefCell<HashMap<usize, ScopedCache>>,
    /// The indexes for [`Lifetime::EachList`], except for lists that are always in the context.
    list_indexes: Caches,
}

/// A cache that is valid for as long as one binding is in scope.
#[derive(Default)]
struct ScopedCache {
    /// The serial of that binding, or zero if the cache depends on no binding.
    serial: u64,
    cache: Rc<Cache>,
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
            last_serial: Cell::new(0),
            caches: RefCell::default(),
            list_indexes: Caches::new(),
        }
    }

    /// Binds the parameters of `closure` to an item and its position.
    #[inline]
    pub fn bind<'s>(
        &self,
        closure: &'s Closure,
        (position, item): (usize, Instance<'v>),
        outer: Scope<'s, 'v>,
    ) -> Binding<'s, 'v> {
        let serial = self.last_serial.get() + 1;
        self.last_serial.set(serial);
        let depth = outer.map_or(0, |outer| outer.depth) + 1;
        Binding { closure, item, position, outer, depth, serial }
    }

    /// Returns the cache that holds the search index of a list or a text, for the call whose plan
    /// holds `lifetime`. `searched` is a pair of addresses or positions that identify that value.
    pub fn index_cache(
        &self,
        lifetime: &Lifetime,
        searched: [usize; 2],
        scope: Scope<'_, 'v>,
    ) -> Rc<Cache> {
        let Lifetime::EachList { is_in_context } = lifetime else {
            return self.cache(lifetime, scope);
        };
        let address = ptr::from_ref(lifetime).addr();
        let key = [address, searched[0], searched[1]];
        match self.context {
            Some(context) if *is_in_context => context.cache(key),
            _ => self.list_indexes.get(key),
        }
    }

    /// Returns the cache of the expression whose plan holds `lifetime`.
    ///
    /// Each expression has its own `Lifetime` in the tree, so that address identifies the
    /// expression.
    pub fn cache(&self, lifetime: &Lifetime, scope: Scope<'_, 'v>) -> Rc<Cache> {
        let address = ptr::from_ref(lifetime).addr();
        match (lifetime, self.context) {
            (Lifetime::Closures(depth), _) => self.scoped_cache(address, *depth, scope),
            (Lifetime::Context, Some(context)) => context.cache([address, 0, 0]),
            (Lifetime::ContextItem(name), Some(context)) => match find_binding(scope, name) {
                Some(bound) => context.cache([address, 0, bound.item.position() as usize]),
                None => Rc::default(),
            },
            _ => Rc::default(),
        }
    }

    /// Returns the cache of the expression at `address`. The cache is replaced by an empty one
    /// whenever the closure at `depth` has moved on to another item.
    fn scoped_cache(&self, address: usize, depth: usize, scope: Scope<'_, 'v>) -> Rc<Cache> {
        let binding = bindings(scope).find(|bound| bound.depth == depth);
        let serial = binding.map_or(0, |bound| bound.serial);
        let mut caches = self.caches.borrow_mut();
        let entry = caches.entry(address).or_default();
        if entry.serial != serial {
            *entry = ScopedCache { serial, cache: Rc::default() };
        }
        entry.cache.clone()
    }

    /// Returns a comparer with the collation that was chosen for `comparison`.
    #[inline]
    pub fn comparer(&self, comparison: &Expr) -> Comparer<'v> {
        Comparer::new(self.meter, comparison.ungrouped().note.collation)
    }

    /// Describes an evaluation error. For [`Undefined::Explained`], this takes the stored cause.
    pub fn cause(&self, undefined: Undefined) -> String {
        if undefined == Undefined::Explained {
            self.cause.take()
        } else {
            undefined.cause().to_owned()
        }
    }

    /// Stores `cause`, and returns the error that refers to it.
    #[cold]
    fn fail(&self, cause: String) -> Undefined {
        self.cause.set(cause);
        Undefined::Explained
    }

    /// Stores `cause`, and records whether the failing `expr` reads only the context.
    #[cold]
    pub fn fail_at(&self, expr: &Expr, cause: String) -> Undefined {
        self.blames_the_context.set(expr.note.reuse.reads.only_the_context());
        self.fail(cause)
    }

    /// Returns the error for an expression whose value has the wrong type.
    #[cold]
    pub fn mismatch(&self, expr: &Expr, found: &Value<'_>, wanted: &str) -> Undefined {
        self.fail_at(expr, format!("`{expr}` must be {wanted}, found {}", found.type_name()))
    }

    /// Evaluates an expression. Returns `None` if it is a path that leads to no value.
    #[inline]
    pub fn optional(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Option<Value<'v>>> {
        let ExprKind::Path(path) = &expr.kind else { return self.value(expr, scope).map(Some) };
        self.look_up(path, scope)?.value()
    }

    /// Evaluates an expression, through its cache if its plan has one.
    #[inline]
    pub fn value(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
        match &expr.note.reuse.value {
            Some(lifetime) => self.cache(lifetime, scope).value(|| self.compute(expr, scope)),
            None => self.compute(expr, scope),
        }
    }

    /// Evaluates an expression without consulting its cache.
    fn compute(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Value<'v>> {
        match &expr.kind {
            ExprKind::Number(_) => match &expr.note.literal {
                Some(ConstantValue::Number(number)) => Ok(number.clone().into()),
                _ => Err(Undefined::TooLarge),
            },
            ExprKind::Text(text) => Ok(Value::Text(Text::Borrowed(text))),
            ExprKind::Bool(value) => Ok(Value::Bool(*value)),
            ExprKind::Path(path) => {
                self.optional(expr, scope)?.ok_or_else(|| self.missing_value(expr, path))
            }
            ExprKind::Group(inner) => self.value(inner, scope),
            ExprKind::Negate(inner) => {
                self.number(inner, scope)?.negate(self.meter).map(Value::Number)
            }
            ExprKind::Not(inner) => self.condition(inner, scope).map(|holds| Value::Bool(!holds)),
            ExprKind::Binary(operator, sides) => self.binary(expr, *operator, sides, scope),
            ExprKind::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let branch = if self.condition(condition, scope)? { then } else { otherwise };
                self.value(branch, scope)
            }
            ExprKind::Call(_, arguments) => {
                let call = Call { evaluator: self, expr, arguments, scope };
                (expr.note.engine().evaluate)(&call)
            }
            ExprKind::Literals(items) if items.is_empty() => Ok(Value::empty_list()),
            ExprKind::Key(parts) => {
                let texts = parts.iter().map(|part| self.text(part, scope));
                function::join_key(texts).map(Value::Text)
            }
            ExprKind::KeyPart(inner) => {
                function::key_part(self.comparer(expr), self.value(inner, scope)?).map(Value::Text)
            }
            ExprKind::Literals(_) | ExprKind::Closure(_) | ExprKind::Constant(_) => {
                Err(self.fail(format!("`{expr}` is not a value")))
            }
        }
    }

    /// Evaluates an expression that must be a boolean.
    pub fn condition(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<bool> {
        self.as_condition(expr, self.value(expr, scope)?)
    }

    /// Checks that `value`, the result of `expr`, is a boolean.
    pub fn as_condition(&self, expr: &Expr, value: Value<'v>) -> Eval<bool> {
        match value {
            Value::Bool(holds) => Ok(holds),
            other => Err(self.mismatch(expr, &other, "a condition")),
        }
    }

    /// Evaluates an expression that must be a number.
    pub fn number(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Number> {
        let (ExprKind::Path(path), None) = (&expr.kind, &expr.note.reuse.value) else {
            return self.as_number(expr, self.value(expr, scope)?);
        };
        // Most operands are fields that hold a number, which need not be wrapped in a `Value`.
        let target = self.look_up(path, scope)?;
        if let PathTarget::Value(found) = target
            && let Content::Number(text) = found.content()
        {
            return Number::parse(text).ok_or(Undefined::TooLarge);
        }
        let value = target.value()?.ok_or_else(|| self.missing_value(expr, path))?;
        self.as_number(expr, value)
    }

    /// Checks that `value`, the result of `expr`, is a number.
    #[inline]
    pub fn as_number(&self, expr: &Expr, value: Value<'v>) -> Eval<Number> {
        match value {
            Value::Number(number) => Ok(number),
            other => Err(self.mismatch(expr, &other, "a number")),
        }
    }

    /// Evaluates an expression that must be a string.
    pub fn text(&self, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Text<'v>> {
        match self.value(expr, scope)? {
            Value::Text(text) => Ok(text),
            other => Err(self.mismatch(expr, &other, "a string")),
        }
    }

    /// Evaluates `list`, and returns the items of an array or the values of an object, each with
    /// its position.
    pub fn items(
        &self,
        list: &'v Expr,
        scope: Scope<'_, 'v>,
    ) -> Eval<impl Iterator<Item = (usize, Instance<'v>)> + use<'v>> {
        let value = self.value(list, scope)?;
        match value.items() {
            Some(items) => Ok(items.enumerate()),
            None => Err(self.mismatch(list, &value, "a list")),
        }
    }

    /// Returns the value that a function such as `sum` uses for one item: the result of its
    /// closure, or the item itself if there is no closure.
    #[inline]
    pub fn item(
        &self,
        (position, item): (usize, Instance<'v>),
        closure: Option<&'v Closure>,
        outer: Scope<'_, 'v>,
    ) -> Eval<Value<'v>> {
        match closure {
            Some(closure) => {
                let binding = self.bind(closure, (position, item), outer);
                self.value(&closure.body, Some(&binding))
            }
            None => Value::of(item),
        }
    }

    /// Whether an expression could read an [`INVALID_VALUE`] placeholder in any of its branches.
    pub fn reads_invalid(&self, expr: &'v Expr, outer: Scope<'_, 'v>) -> Eval<bool> {
        self.meter.spend(1)?;
        if !expr.note.reuse.reads.document {
            return Ok(false);
        }
        if let ExprKind::Path(path) = &expr.kind
            && let PathTarget::Value(found) = self.look_up(path, outer)?
            && let Content::Opaque(INVALID_VALUE) = found.content()
        {
            return Ok(true);
        }
        let children = expr.children();
        for child in &children {
            let Some(closure) = child.as_closure() else {
                if self.reads_invalid(child, outer)? {
                    return Ok(true);
                }
                continue;
            };
            // If the list cannot be evaluated, the closure never runs and so reads nothing.
            let Ok(items) = self.items(children[0], outer) else { continue };
            for item in items {
                let binding = self.bind(closure, item, outer);
                if self.reads_invalid(&closure.body, Some(&binding))? {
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
                let holds = self.condition(left, scope)? || self.condition(right, scope)?;
                return Ok(Value::Bool(holds));
            }
            Operator::And => {
                let holds = self.condition(left, scope)? && self.condition(right, scope)?;
                return Ok(Value::Bool(holds));
            }
            Operator::Add => Number::add,
            Operator::Subtract => Number::subtract,
            Operator::Multiply => Number::multiply,
            Operator::Divide => Number::divide,
            Operator::Remainder => Number::remainder,
            _ => {
                let by = self.comparer(expr);
                return self.comparison(by, operator, left, right, scope).map(Value::Bool);
            }
        };
        let a = self.number(left, scope)?;
        let b = self.number(right, scope)?;
        operation(a, b, self.meter).map(Value::Number)
    }

    fn comparison(
        &self,
        by: Comparer<'_>,
        operator: Operator,
        left: &'v Expr,
        right: &'v Expr,
        scope: Scope<'_, 'v>,
    ) -> Eval<bool> {
        let a = self.value(left, scope)?;
        let b = self.value(right, scope)?;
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
