//! Rewrites a rule from Rust names to JSON names, by following the types of its paths.

use super::declared::Declared;
use super::describe::{Body, Describe, Payload, Type};
use crate::rule::{self, Closure, Expr, Function, ListFunction, Operator, Path, Rule};

/// The rule in JSON names. `owner` describes the type that declares it.
pub fn resolve(declared: &'static Declared, owner: Describe) -> &'static Rule {
    declared.resolved.get_or_init(|| {
        let this = Place::Owner(owner, declared.variant);
        let source = rule::parse(declared.source)
            .unwrap_or_else(|error| unreachable!("the derive wrote a bad rule: {error}"));
        let expr = Resolver { this, parameters: Vec::new() }.value(&source).0;
        Rule {
            text: expr.to_string(),
            expr,
            name: declared.name.map(str::to_owned),
            at: declared.at.map(|names| this.follow(names).0),
            message: declared.message.map(str::to_owned),
        }
    })
}

/// The JSON keys of a path of Rust field names.
pub fn json_keys(owner: Describe, names: &[&str]) -> Vec<String> {
    Place::Owner(owner, None).follow(names).0
}

/// The type of a value in a rule, as far as names depend on it.
#[derive(Clone, Copy)]
enum Place {
    /// The type that a rule is on, or one of its variants.
    Owner(Describe, Option<usize>),
    Value(Describe),
    Scalar,
}

/// What a place holds, once options and newtypes are seen through.
enum Shape {
    Record(Payload),
    Many(Describe),
    Decimal,
    Other,
}

impl Place {
    fn shape(self) -> Shape {
        let (mut describe, mut variant) = match self {
            Place::Owner(describe, variant) => (describe, variant),
            Place::Value(describe) => (describe, None),
            Place::Scalar => return Shape::Other,
        };
        // Bounded, since a newtype may hold nothing but an option of itself.
        for _ in 0..64 {
            let payload = match describe() {
                Type::Optional(inner) => {
                    describe = inner;
                    continue;
                }
                Type::List(item, _) | Type::Map { value: item, .. } => return Shape::Many(item),
                Type::Decimal => return Shape::Decimal,
                Type::Named(named) => match (named.body, variant.take()) {
                    (Body::Struct(payload, _), _) => payload,
                    (Body::Enum(_, mut variants), Some(index)) => {
                        variants.swap_remove(index).payload
                    }
                    // A struct with a tag is described as an enum of one variant.
                    (Body::Enum(_, mut variants), None) if variants.len() == 1 => {
                        variants.remove(0).payload
                    }
                    _ => break,
                },
                _ => break,
            };
            match payload {
                Payload::Newtype(slot, _) => describe = slot.describe,
                payload => return Shape::Record(payload),
            }
        }
        Shape::Other
    }

    /// The key of a field, unless it is flattened or transparent, and its type.
    fn field(self, name: &str) -> (Option<String>, Place) {
        if let Place::Owner(describe, None) = self
            && let Type::Named(named) = describe()
            && let Body::Struct(Payload::Newtype(slot, Some(only)), _) = named.body
            && only == name
        {
            return (None, Place::Value(slot.describe));
        }
        match &self.shape() {
            Shape::Record(Payload::Record { fields, .. })
                if let Some(field) = fields.iter().find(|field| field.rust_name == name) =>
            {
                (field.key.map(|key| key.0.to_owned()), Place::Value(field.slot.describe))
            }
            _ => (Some(name.to_owned()), Place::Scalar),
        }
    }

    fn follow(mut self, names: &[impl AsRef<str>]) -> (Vec<String>, Place) {
        let mut keys = Vec::new();
        for name in names {
            let key;
            (key, self) = self.field(name.as_ref());
            keys.extend(key);
        }
        (keys, self)
    }

    fn item(self) -> Place {
        if let Shape::Many(item) = self.shape() { Place::Value(item) } else { Place::Scalar }
    }

    fn is_decimal(self) -> bool {
        matches!(self.shape(), Shape::Decimal)
    }
}

struct Resolver {
    this: Place,
    parameters: Vec<(String, Place)>,
}

impl Resolver {
    /// A decimal may be sent as a string, so the exported rule reads it through `number`.
    fn value(&mut self, expr: &Expr) -> (Expr, Place) {
        match self.as_written(expr) {
            (expr, place) if place.is_decimal() => (number_of(expr), Place::Scalar),
            resolved => resolved,
        }
    }

    fn boxed(&mut self, expr: &Expr) -> Box<Expr> {
        Box::new(self.value(expr).0)
    }

    fn as_written(&mut self, expr: &Expr) -> (Expr, Place) {
        let resolved = match expr {
            Expr::Number(..) | Expr::Text(_) | Expr::Bool(_) => expr.clone(),
            Expr::Path(path) => return self.path(path),
            Expr::Group(inner) => {
                let (inner, place) = self.value(inner);
                return (Expr::Group(Box::new(inner)), place);
            }
            Expr::Negate(inner) => Expr::Negate(self.boxed(inner)),
            Expr::Not(inner) => Expr::Not(self.boxed(inner)),
            Expr::Binary(operator, sides) => {
                Expr::Binary(*operator, Box::new(sides.each_ref().map(|side| self.value(side).0)))
            }
            Expr::If(parts) => {
                let [(condition, _), (then, place), (otherwise, _)] =
                    parts.each_ref().map(|part| self.value(part));
                return (Expr::If(Box::new([condition, then, otherwise])), place);
            }
            Expr::Call(function, arguments) => return self.call(*function, arguments),
            Expr::Each(function, list, closure) => self.each(*function, list, closure.as_deref()),
        };
        (resolved, Place::Scalar)
    }

    fn path(&self, path: &Path) -> (Expr, Place) {
        let bound =
            |name: &String| self.parameters.iter().rev().find(|(parameter, _)| parameter == name);
        let start = path.parameter.as_ref().and_then(bound).map_or(self.this, |&(_, place)| place);
        let (keys, place) = start.follow(&path.keys);
        // After renaming, a key may be spelled like a parameter that is in scope.
        let names_self = path.names_self || keys.first().and_then(bound).is_some();
        (Expr::Path(Path { keys, names_self, ..path.clone() }), place)
    }

    fn call(&mut self, function: Function, arguments: &[Expr]) -> (Expr, Place) {
        let reads_as_written =
            matches!(function, Function::Present | Function::Default | Function::Number);
        let (first, place) = if reads_as_written {
            self.as_written(&arguments[0])
        } else {
            self.value(&arguments[0])
        };
        let mut rest: Vec<_> =
            arguments[1..].iter().map(|argument| self.value(argument).0).collect();
        if function == Function::Contains && place.item().is_decimal() {
            let wanted = rest.remove(0);
            let parameter = unused_parameter(&wanted);
            let body = Expr::Binary(
                Operator::Equal,
                Box::new([number_of(parameter_path(&parameter)), wanted]),
            );
            return (
                Expr::Each(
                    ListFunction::Any,
                    Box::new(first),
                    Some(Box::new(Closure { parameter, body })),
                ),
                Place::Scalar,
            );
        }
        rest.insert(0, first);
        (
            Expr::Call(function, rest),
            if function == Function::Default { place } else { Place::Scalar },
        )
    }

    fn each(&mut self, function: ListFunction, list: &Expr, closure: Option<&Closure>) -> Expr {
        let (list, place) = self.value(list);
        let closure = match closure {
            Some(Closure { parameter, body }) => {
                self.parameters.push((parameter.clone(), place.item()));
                let body = self.value(body).0;
                self.parameters.pop();
                Some(Closure { parameter: parameter.clone(), body })
            }
            None if function != ListFunction::Count && place.item().is_decimal() => {
                Some(Closure { parameter: "x".to_owned(), body: number_of(parameter_path("x")) })
            }
            None => None,
        };
        Expr::Each(function, Box::new(list), closure.map(Box::new))
    }
}

fn number_of(expr: Expr) -> Expr {
    Expr::Call(Function::Number, vec![expr])
}

fn parameter_path(name: &str) -> Expr {
    Expr::Path(Path {
        parameter: Some(name.to_owned()),
        names_self: false,
        keys: Vec::new(),
        column: 0,
    })
}

/// A name that captures nothing in `body`.
fn unused_parameter(body: &Expr) -> String {
    let (text, mut name) = (body.to_string(), "x".to_owned());
    while text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name) {
        name.push('_');
    }
    name
}
