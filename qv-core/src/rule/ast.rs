//! The syntax tree of a rule, and its one spelling.

use std::fmt;

use crate::number::Number;
use crate::text::{Quoted, is_identifier};

#[derive(Clone, Debug)]
pub enum Expr {
    Number(String, Number),
    Text(String),
    Bool(bool),
    Path(Path),
    Group(Box<Expr>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Call(Function, Vec<Expr>),
    Each(ListFunction, Box<Expr>, Option<Box<Closure>>),
}

/// `customer.country`, `self["unit-price"]` or `line.quantity`.
#[derive(Clone, Debug)]
pub struct Path {
    /// The closure parameter it starts from; without one, the value that the rule is on.
    pub parameter: Option<String>,
    /// Whether `self` is written out.
    pub names_self: bool,
    pub keys: Vec<String>,
    pub column: usize,
}

#[derive(Clone, Debug)]
pub struct Closure {
    pub parameter: String,
    pub body: Expr,
}

macro_rules! spelled {
    ($name:ident { $($variant:ident = $text:literal,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum $name {
            $($variant,)*
        }

        impl $name {
            pub(super) fn from_text(text: &str) -> Option<Self> {
                match text {
                    $($text => Some($name::$variant),)*
                    _ => None,
                }
            }

            pub fn text(self) -> &'static str {
                match self {
                    $($name::$variant => $text,)*
                }
            }
        }
    };
}

spelled!(Operator {
    Or = "||",
    And = "&&",
    Equal = "==",
    NotEqual = "!=",
    Less = "<",
    LessOrEqual = "<=",
    Greater = ">",
    GreaterOrEqual = ">=",
    Add = "+",
    Subtract = "-",
    Multiply = "*",
    Divide = "/",
    Remainder = "%",
});

spelled!(Function {
    Len = "len",
    Contains = "contains",
    Abs = "abs",
    Round = "round",
    RoundEven = "round_even",
    Approx = "approx",
    Implies = "implies",
    Present = "present",
    Default = "default",
    Number = "number",
});

spelled!(ListFunction {
    Sum = "sum",
    Min = "min",
    Max = "max",
    Count = "count",
    All = "all",
    Any = "any",
    Unique = "unique",
    Sorted = "sorted",
});

impl Operator {
    pub(super) fn precedence(self) -> u8 {
        match self {
            Operator::Or => 1,
            Operator::And => 2,
            Operator::Add | Operator::Subtract => 4,
            Operator::Multiply | Operator::Divide | Operator::Remainder => 5,
            _ => 3,
        }
    }

    /// For a comparison, the one that holds whenever this one does not.
    pub fn opposite(self) -> Option<Operator> {
        Some(match self {
            Operator::Equal => Operator::NotEqual,
            Operator::NotEqual => Operator::Equal,
            Operator::Less => Operator::GreaterOrEqual,
            Operator::LessOrEqual => Operator::Greater,
            Operator::Greater => Operator::LessOrEqual,
            Operator::GreaterOrEqual => Operator::Less,
            _ => return None,
        })
    }
}

impl Function {
    pub(super) fn arity(self) -> usize {
        match self {
            Function::Len | Function::Abs | Function::Present | Function::Number => 1,
            Function::Approx => 3,
            _ => 2,
        }
    }
}

impl Expr {
    /// This expression without the parentheses around it.
    pub fn ungrouped(&self) -> &Expr {
        if let Expr::Group(inner) = self { inner.ungrouped() } else { self }
    }

    /// The operands, without the body of a closure.
    pub fn operands(&self) -> &[Expr] {
        match self {
            Expr::Number(..) | Expr::Text(_) | Expr::Bool(_) | Expr::Path(_) => &[],
            Expr::Group(inner)
            | Expr::Negate(inner)
            | Expr::Not(inner)
            | Expr::Each(_, inner, _) => std::slice::from_ref(inner),
            Expr::Binary(_, sides) => &**sides,
            Expr::If(parts) => &**parts,
            Expr::Call(_, arguments) => arguments,
        }
    }

    /// The paths that start at the value which the rule is on.
    pub fn own_paths(&self) -> Vec<&Path> {
        let body = match self {
            Expr::Path(path) if path.parameter.is_none() => return vec![path],
            Expr::Each(_, _, Some(closure)) => Some(&closure.body),
            _ => None,
        };
        self.operands().iter().chain(body).flat_map(Expr::own_paths).collect()
    }

    /// False if this is plainly a number or a string, whatever the document holds.
    pub fn may_be_condition(&self) -> bool {
        match self.ungrouped() {
            Expr::Number(..) | Expr::Text(_) | Expr::Negate(_) => false,
            Expr::Binary(operator, _) => operator.precedence() <= 3,
            Expr::If(parts) => parts.iter().all(Expr::may_be_condition),
            Expr::Call(function, _) => !matches!(
                function,
                Function::Len
                    | Function::Abs
                    | Function::Round
                    | Function::RoundEven
                    | Function::Number
            ),
            Expr::Each(function, ..) => {
                !matches!(function, ListFunction::Sum | ListFunction::Count)
            }
            _ => true,
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_bare = |key: &str| {
            !self.names_self
                && is_identifier(key)
                && !matches!(key, "self" | "if" | "else" | "true" | "false")
        };
        let (start, keys) = match (&self.parameter, self.keys.split_first()) {
            (Some(parameter), _) => (parameter.as_str(), &*self.keys),
            (None, Some((first, rest))) if is_bare(first) => (first.as_str(), rest),
            (None, _) => ("self", &*self.keys),
        };
        f.write_str(start)?;
        keys.iter().try_for_each(|key| {
            if is_identifier(key) { write!(f, ".{key}") } else { write!(f, "[{}]", Quoted(key)) }
        })
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expr::Number(text, _) => f.write_str(text),
            Expr::Text(text) => Quoted(text).fmt(f),
            Expr::Bool(value) => write!(f, "{value}"),
            Expr::Path(path) => path.fmt(f),
            Expr::Group(inner) => write!(f, "({inner})"),
            Expr::Negate(inner) => write!(f, "-{inner}"),
            Expr::Not(inner) => write!(f, "!{inner}"),
            Expr::Binary(operator, sides) => {
                write!(f, "{} {} {}", sides[0], operator.text(), sides[1])
            }
            Expr::If(parts) => match &**parts {
                [condition, then, chained @ Expr::If(_)] => {
                    write!(f, "if {condition} {{ {then} }} else {chained}")
                }
                [condition, then, otherwise] => {
                    write!(f, "if {condition} {{ {then} }} else {{ {otherwise} }}")
                }
            },
            Expr::Call(function, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(Expr::to_string).collect();
                write!(f, "{}({})", function.text(), arguments.join(", "))
            }
            Expr::Each(function, list, None) => write!(f, "{}({list})", function.text()),
            Expr::Each(function, list, Some(closure)) => {
                write!(f, "{}({list}, |{}| {})", function.text(), closure.parameter, closure.body)
            }
        }
    }
}
