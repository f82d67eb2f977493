//! Rewrites the expressions of a rule.

use super::build::{binary, call, closure, conjunction, node, parameter};
use super::place::Place;
use crate::describe::types::{Describe, Slot, Type};
use crate::rule::{Closure, Expr, ExprKind, Function, Operator, Path};

/// Rewrites an expression in place. Each rewriting method returns the type of the expression.
pub struct Resolver {
    /// The type of `self` in the rule.
    pub this: Place,
    pub context: Place,
    /// The closure parameters that are in scope, innermost last.
    parameters: Vec<(String, Place)>,
    /// The slots that the paths so far have gone through.
    pub slots: Vec<Slot>,
    /// Whether a path has looked up a computed key in a map.
    pub reads_a_map: bool,
    /// Whether a path has entered a variant whose name is not a key in JSON.
    pub has_dropped_a_variant: bool,
    /// It becomes false at a path that has no exact counterpart in JSON.
    pub is_faithful: bool,
}

impl Resolver {
    pub fn new(owner: Describe, variant: Option<usize>) -> Resolver {
        let context = if let Type::Named(named) = owner() { named.context } else { None };
        Resolver {
            this: Place::Owner(owner, variant),
            context: context.map_or(Place::Scalar, Place::Value),
            parameters: Vec::new(),
            slots: Vec::new(),
            reads_a_map: false,
            has_dropped_a_variant: false,
            is_faithful: true,
        }
    }

    /// Rewrites an expression whose value is used. A number that may be sent as a string is wrapped
    /// in `number(…)`.
    pub fn value(&mut self, expr: &mut Expr) -> Place {
        let place = self.rename(expr);
        parse_if_quoted(expr, place)
    }

    /// Rewrites an expression, but does not wrap the expression itself in `number(…)`.
    pub fn rename(&mut self, expr: &mut Expr) -> Place {
        match &mut expr.kind {
            ExprKind::Path(path) => self.path(path).place,
            ExprKind::Group(inner) => self.value(inner),
            ExprKind::If(parts) => {
                let [condition, then, otherwise] = parts.each_mut();
                self.value(condition);
                let place = self.value(then);
                self.value(otherwise);
                place
            }
            ExprKind::Call(Function::Present, arguments) => {
                if let (_, Some(test)) = self.optional(&mut arguments[0]) {
                    *expr = test;
                }
                Place::Scalar
            }
            ExprKind::Call(Function::Default, arguments) => {
                let (place, test) = self.optional(&mut arguments[0]);
                self.value(&mut arguments[1]);
                if let Some(test) = test {
                    *expr = if_else(test, arguments[0].clone(), arguments[1].clone());
                }
                place
            }
            ExprKind::Call(function, arguments) => self.call(function, arguments),
            _ => {
                self.operands(expr);
                Place::Scalar
            }
        }
    }

    /// Rewrites the children of an operator, a closure or a key.
    fn operands(&mut self, expr: &mut Expr) {
        let binds_tightly = match expr.kind {
            ExprKind::Binary(operator, _) => !matches!(operator, Operator::And | Operator::Or),
            ExprKind::Not(_) => true,
            _ => false,
        };
        for child in expr.children_mut() {
            let was_a_call = matches!(child.kind, ExprKind::Call(..));
            self.value(child);
            // A call of `present` may have turned into a comparison.
            if binds_tightly && was_a_call && matches!(child.kind, ExprKind::Binary(..)) {
                *child = node(ExprKind::Group(Box::new(child.clone())));
            }
        }
    }

    /// Rewrites a path that may lead nowhere. If it goes through a variant, the new path alone may
    /// not show whether the value is there. The condition that does is then returned too.
    fn optional(&mut self, expr: &mut Expr) -> (Place, Option<Expr>) {
        let ExprKind::Path(path) = &mut expr.kind else { return (self.rename(expr), None) };
        let mut target = self.path(path);
        if !target.tag_tests.is_empty() && !target.is_a_variant {
            target.tag_tests.push(call(Function::Present, [expr.clone()]));
        }
        (target.place, conjunction(target.tag_tests))
    }

    /// Returns the type of the innermost closure parameter with this name.
    pub fn parameter(&self, name: &str) -> Option<Place> {
        self.parameters.iter().rfind(|(parameter, _)| parameter == name).map(|&(_, place)| place)
    }

    /// Brings the parameters of a closure over `list` into scope.
    fn bind(&mut self, closure: &Closure, list: Place) {
        self.parameters.push((closure.item.clone(), list.item()));
        if let Some(position) = &closure.position {
            self.parameters.push((position.clone(), Place::Scalar));
        }
    }

    /// Brings into scope the closure parameters that a rule's `at` and `message` options may use.
    ///
    /// The options see the parameters of every outermost closure whose items can be blamed for a
    /// failure. The closures that `option_paths` refer to are bound last, to shadow the others.
    pub fn bind_for_options(&mut self, source: &Expr, option_paths: &[&Path]) {
        let outermost = source.chains().into_iter().filter(|chain| chain.len() == 1);
        for call in outermost.chain(source.binders(option_paths)).flatten() {
            let list = self.value(&mut call.list.clone());
            self.bind(call.closure, list);
        }
    }

    fn call(&mut self, function: &mut Function, arguments: &mut Vec<Expr>) -> Place {
        let first = match function {
            Function::Number => self.rename(&mut arguments[0]),
            _ => self.value(&mut arguments[0]),
        };
        for (index, argument) in arguments.iter_mut().enumerate().skip(1) {
            let ExprKind::Closure(closure) = &mut argument.kind else {
                self.value(argument);
                continue;
            };
            let outer_scope = self.parameters.len();
            self.bind(closure, first);
            if *function == Function::Acyclic && index == 2 {
                self.dependencies(&mut closure.body);
            } else {
                self.value(&mut closure.body);
            }
            self.parameters.truncate(outer_scope);
        }
        if first.item().is_quoted_number() {
            read_items_as_numbers(function, arguments);
        }
        if *function != Function::Keys {
            return Place::Scalar;
        }
        let keys = first.keys();
        keys.item().add_newtypes(&mut self.slots);
        keys
    }

    /// Rewrites the body of the last closure of `acyclic`, which may be a path that leads nowhere.
    fn dependencies(&mut self, body: &mut Expr) {
        let (place, test) = self.optional(body);
        parse_if_quoted(body, place);
        if let Some(test) = test {
            *body = if_else(test, body.clone(), node(ExprKind::Literals(Vec::new())));
        }
    }
}

fn if_else(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    node(ExprKind::If(Box::new([condition, then, otherwise])))
}

/// Wraps `expr` in `number(…)` if its type requires that, and returns the new type.
fn parse_if_quoted(expr: &mut Expr, place: Place) -> Place {
    if !place.is_quoted_number() {
        return place;
    }
    *expr = call(Function::Number, [expr.clone()]);
    Place::Scalar
}

/// Rewrites a call on a list of quoted numbers so that it reads each item through `number(…)`.
///
/// `sum(prices)` becomes `sum(prices, |x| number(x))`, and `contains(prices, 5)` becomes
/// `any(prices, |x| number(x) == 5)`.
fn read_items_as_numbers(function: &mut Function, arguments: &mut Vec<Expr>) {
    let parsed = |name: &str| call(Function::Number, [parameter(name)]);
    match function {
        Function::Contains => {
            let wanted = arguments.remove(1);
            let item = unused_parameter(&wanted);
            arguments.push(closure(&item, binary(parsed(&item), Operator::Equal, wanted)));
            *function = Function::Any;
        }
        Function::Sum | Function::Min | Function::Max | Function::Unique | Function::Sorted
            if arguments.len() == 1 =>
        {
            arguments.push(closure("x", parsed("x")));
        }
        _ => {}
    }
}

/// Returns a parameter name that does not occur in `body`, and so cannot shadow anything there.
fn unused_parameter(body: &Expr) -> String {
    let text = body.to_string();
    let mut name = "x".to_owned();
    while text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name) {
        name.push('_');
    }
    name
}
