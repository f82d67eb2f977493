//! Rewrites a rule from Rust names to JSON names, by following the types of its paths.
//!
//! With `rename_all = "camelCase"`, the rule `unit_price > 0` becomes `unitPrice > 0`. If that
//! field is a decimal, which may be sent as a string, the rule becomes `number(unitPrice) > 0`.

use std::fmt::Display;

use super::declared::{Declared, Resolved, RuleAttribute};
use super::place::Place;
use super::types::{Describe, Slot, Type};
use crate::rule::{
    self, At, Closure, Expr, ExprKind, Function, Message, Note, Operator, Path, Piece, Root, Rule,
    Step,
};

/// Returns the rule in JSON names. `owner` describes the type that declares it.
pub fn resolve(declared: &'static Declared, owner: Describe) -> &'static Rule {
    &resolved(declared, owner).rule
}

/// Resolves a rule on first use, and returns the cached result.
#[inline]
pub(super) fn resolved(declared: &'static Declared, owner: Describe) -> &'static Resolved {
    declared.resolved.get_or_init(|| {
        let resolver = Resolver::new(owner, declared.attribute.variant);
        let mut source = expect_parsed(rule::parse(declared.attribute.source));
        rule::collate(&mut source, &mut |route| {
            let start = if route.is_in_context { resolver.context } else { resolver.this };
            start.collation(&route.steps)
        });
        let collations = source.comparisons().iter().map(|expr| expr.note.collation).collect();
        Resolved { rule: in_json_names(declared.attribute, &source, resolver), collations }
    })
}

/// Unwraps the result of parsing text that the derive has already checked.
fn expect_parsed<T>(parsed: Result<T, impl Display>) -> T {
    parsed.unwrap_or_else(|error| unreachable!("the derive wrote a bad rule: {error}"))
}

/// Returns the slot of every field and newtype that the paths of a rule go through.
pub(super) fn slots_read(declared: &Declared, owner: Describe) -> Vec<Slot> {
    let mut resolver = Resolver::new(owner, declared.attribute.variant);
    resolver.value(&mut expect_parsed(rule::parse(declared.attribute.source)));
    resolver.slots
}

/// Builds the rule in JSON names from its attribute and its parsed expression, `source`.
fn in_json_names(attribute: RuleAttribute, source: &Expr, mut resolver: Resolver) -> Rule {
    let mut expr = source.clone();
    resolver.value(&mut expr);

    let mut at = attribute.at.map(|at| expect_parsed(rule::parse_beside(source, at)));
    let mut template = match attribute.message {
        Some(message) if attribute.is_template => {
            Some(expect_parsed(rule::parse_template(source, message)))
        }
        _ => None,
    };

    let mut option_paths = Vec::new();
    if let Some(path) = at.as_ref().and_then(Expr::as_path) {
        option_paths.push(path);
    }
    if let Some(template) = &template {
        option_paths.extend(template.paths());
    }
    resolver.bind_for_options(source, &option_paths);

    if let Some(at) = &mut at {
        resolver.rename(at);
    }
    if let Some(template) = &mut template {
        for piece in &mut template.0 {
            if let Piece::Value(value) = piece {
                resolver.rename(value);
            }
        }
    }

    let message = match template {
        Some(template) => Some(Message::Template(template)),
        None => attribute.message.map(|text| Message::Text(text.to_owned())),
    };
    let text = expr.to_string();
    Rule {
        name: attribute.name.map(str::to_owned),
        at: at.as_ref().and_then(Expr::as_path).map(report_location),
        message,
        is_warning: attribute.is_warning,
        ..Rule::new(expr, text)
    }
}

/// Converts the path in a rule's `at` option into the place where the rule reports.
fn report_location(path: &Path) -> At {
    if path.is_own() {
        At::Keys(path.keys().map(str::to_owned).collect())
    } else {
        At::Item(path.clone())
    }
}

/// Converts a path of Rust field names into JSON keys. Flattened and transparent fields add no key.
pub fn json_keys(owner: Describe, names: &[&str]) -> Vec<String> {
    let mut place = Place::Owner(owner, None);
    let mut keys = Vec::new();
    for name in names {
        let field = place.field(name);
        if let Some(key) = field.key {
            keys.push(key);
        }
        place = Place::of(field.slot);
    }
    keys
}

/// Rewrites an expression in place. Each rewriting method returns the type of the expression.
struct Resolver {
    /// The type of `self` in the rule.
    this: Place,
    context: Place,
    /// The closure parameters that are in scope, innermost last.
    parameters: Vec<(String, Place)>,
    /// The slots that the paths so far have gone through.
    slots: Vec<Slot>,
}

impl Resolver {
    fn new(owner: Describe, variant: Option<usize>) -> Resolver {
        let context = if let Type::Named(named) = owner() { named.context } else { None };
        Resolver {
            this: Place::Owner(owner, variant),
            context: context.map_or(Place::Scalar, Place::Value),
            parameters: Vec::new(),
            slots: Vec::new(),
        }
    }

    /// Rewrites an expression whose value is used. A decimal is wrapped in `number(…)`, because it
    /// may be sent as a string.
    fn value(&mut self, expr: &mut Expr) -> Place {
        let place = self.rename(expr);
        if !place.is_decimal() {
            return place;
        }
        *expr = number_of(expr.clone());
        Place::Scalar
    }

    /// Rewrites an expression, but does not wrap the expression itself in `number(…)`.
    fn rename(&mut self, expr: &mut Expr) -> Place {
        match &mut expr.kind {
            ExprKind::Path(path) => self.path(path),
            ExprKind::Group(inner) => self.value(inner),
            ExprKind::If(parts) => {
                let [condition, then, otherwise] = parts.each_mut();
                self.value(condition);
                let place = self.value(then);
                self.value(otherwise);
                place
            }
            ExprKind::Call(function, arguments) => self.call(function, arguments),
            _ => {
                for child in expr.children_mut() {
                    self.value(child);
                }
                Place::Scalar
            }
        }
    }

    /// Returns the type of the innermost closure parameter with this name.
    fn parameter(&self, name: &str) -> Option<Place> {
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
    /// The options see the parameters of every closure whose items can be blamed for a failure. The
    /// closure that `option_paths` refer to is bound last, so that it shadows the others.
    fn bind_for_options(&mut self, source: &Expr, option_paths: &[&Path]) {
        let mut calls = source.blamable();
        if let Some(call) = source.binder(option_paths) {
            calls.push(call);
        }
        for (_, list, closure) in calls {
            let list = self.value(&mut list.clone());
            self.bind(closure, list);
        }
    }

    fn path(&mut self, path: &mut Path) -> Place {
        let mut place = match &path.root {
            Root::Implied | Root::SelfValue => self.this,
            Root::Context => self.context,
            Root::Parameter(name) => self.parameter(name).unwrap_or(Place::Scalar),
        };
        place.add_newtypes(&mut self.slots);

        for mut step in std::mem::take(&mut path.steps) {
            match &mut step {
                Step::Key(name, _) => {
                    let field = place.field(name);
                    place = Place::of(field.slot);
                    if let Some(slot) = field.slot {
                        self.slots.push(slot);
                    }
                    place.add_newtypes(&mut self.slots);
                    // A flattened or transparent field has no key in JSON, so its step is dropped.
                    let Some(key) = field.key else { continue };
                    *name = key;
                }
                Step::Position(position) => {
                    self.value(position);
                    place = place.item();
                }
            }
            path.steps.push(step);
        }

        // After renaming, the first key may have the same name as a parameter that is in scope. An
        // explicit `self` keeps the two apart.
        let is_shadowed = path.keys().next().is_some_and(|key| self.parameter(key).is_some());
        if path.root == Root::Implied && is_shadowed {
            path.root = Root::SelfValue;
        }
        place
    }

    fn call(&mut self, function: &mut Function, arguments: &mut Vec<Expr>) -> Place {
        let first = match function {
            Function::Present | Function::Default | Function::Number => {
                self.rename(&mut arguments[0])
            }
            _ => self.value(&mut arguments[0]),
        };
        for argument in &mut arguments[1..] {
            let outer_scope = self.parameters.len();
            if let Some(closure) = argument.as_closure() {
                self.bind(closure, first);
            }
            self.value(argument);
            self.parameters.truncate(outer_scope);
        }
        if first.item().is_decimal() {
            read_items_as_numbers(function, arguments);
        }
        if *function == Function::Default { first } else { Place::Scalar }
    }
}

/// Rewrites a call on a list of decimals so that it reads each item through `number(…)`.
///
/// `sum(prices)` becomes `sum(prices, |x| number(x))`, and `contains(prices, 5)` becomes
/// `any(prices, |x| number(x) == 5)`.
fn read_items_as_numbers(function: &mut Function, arguments: &mut Vec<Expr>) {
    match function {
        Function::Contains => {
            let wanted = arguments.remove(1);
            let item = unused_parameter(&wanted);
            let sides = Box::new([number_of(parameter_path(&item)), wanted]);
            arguments.push(closure_of(&item, node(ExprKind::Binary(Operator::Equal, sides))));
            *function = Function::Any;
        }
        Function::Sum | Function::Min | Function::Max | Function::Unique | Function::Sorted
            if arguments.len() == 1 =>
        {
            arguments.push(closure_of("x", number_of(parameter_path("x"))));
        }
        _ => {}
    }
}

fn closure_of(item: &str, body: Expr) -> Expr {
    node(ExprKind::Closure(Closure { item: item.to_owned(), position: None, body: Box::new(body) }))
}

fn parameter_path(name: &str) -> Expr {
    node(ExprKind::Path(Path { root: Root::Parameter(name.to_owned()), steps: Vec::new() }))
}

fn node(kind: ExprKind<Note>) -> Expr {
    Expr { kind, note: Note::default() }
}

fn number_of(expr: Expr) -> Expr {
    node(ExprKind::Call(Function::Number, vec![expr]))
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
