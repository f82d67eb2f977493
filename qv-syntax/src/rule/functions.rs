//! The table of functions.

use super::tree::{Expr, ExprKind};
use crate::advice;

/// Calls a macro with the plain functions: those whose arguments are all worked out first.
///
/// A row is all that the derive and the interpreter need. Both call the function of that name in
/// `qv_core::rule::function`, with the meter and then the arguments.
#[macro_export]
macro_rules! plain_functions {
    ($then:ident) => {
        $then! {
            Abs abs(x: Number) -> Number;
            Round round(x: Number, places: Number) -> Number;
            RoundEven round_even(x: Number, places: Number) -> Number;
            Approx approx(a: Number, b: Number, tolerance: Number) -> Condition;
            Lower lower(text: Text) -> Text;
            Squeeze squeeze(text: Text) -> Text;
            Matches matches(text: Text, pattern: Pattern) -> Condition;
            Seconds seconds(x: Time) -> Number;
            Days days(x: Time) -> Number;
        }
    };
}

macro_rules! signature {
    ($name:ident($($parameter:ident: $takes:ident),*) -> $gives:ident) => {
        Signature {
            name: stringify!($name),
            parameters: &[$((stringify!($parameter), Takes::$takes)),*],
            gives: Gives::$gives,
        }
    };
}

macro_rules! plain {
    ($($variant:ident $name:ident $parameters:tt -> $gives:ident;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Plain {
            $($variant,)*
        }

        const PLAIN: &[(Function, Signature)] =
            &[$((Function::Plain(Plain::$variant), signature!($name $parameters -> $gives))),*];
    };
}

macro_rules! special {
    ($($variant:ident $name:ident $parameters:tt -> $gives:ident;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Function {
            Plain(Plain),
            $($variant,)*
        }

        const SPECIAL: &[(Function, Signature)] =
            &[$((Function::$variant, signature!($name $parameters -> $gives))),*];
    };
}

plain_functions!(plain);

// These decide what is worked out, or take values of several types. Each has an arm in the derive's
// `expand/rule/call.rs` and in the interpreter's `rule/call.rs`, which do not compile without it.
special! {
    Sum sum(list: Value, each: OptionalClosure) -> Number;
    Min min(list: Value, each: OptionalClosure) -> Ordered;
    Max max(list: Value, each: OptionalClosure) -> Ordered;
    Count count(list: Value, each: OptionalClosure) -> Number;
    All all(list: Value, each: OptionalClosure) -> Condition;
    Any any(list: Value, each: OptionalClosure) -> Condition;
    Unique unique(list: Value, each: OptionalClosure) -> Condition;
    Sorted sorted(list: Value, each: OptionalClosure) -> Condition;
    Acyclic acyclic(list: Value, id: Closure, after: Closure) -> Condition;
    Len len(x: Value) -> Number;
    Contains contains(list: ValueOrLiterals, x: Value) -> Condition;
    Implies implies(a: Value, b: Value) -> Condition;
    Present present(field: Path) -> Condition;
    Default default(field: Path, fallback: Value) -> Anything;
    Number number(text: Value) -> Number;
}

pub struct Signature {
    pub name: &'static str,
    pub parameters: &'static [(&'static str, Takes)],
    pub gives: Gives,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    Number,
    Text,
    /// A date, a date-time or a duration.
    Time,
    /// A string literal that is a pattern.
    Pattern,
    // The rest are for special functions only.
    Value,
    ValueOrLiterals,
    Path,
    /// One over the items of the first argument.
    Closure,
    OptionalClosure,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Gives {
    Number,
    Text,
    Condition,
    /// A number or a string.
    Ordered,
    Anything,
}

/// What is wrong with a call: the argument at fault, if it is one, and why.
pub type Mistake<'e, N> = (Option<&'e Expr<N>>, String);

fn rows() -> impl Iterator<Item = &'static (Function, Signature)> {
    SPECIAL.iter().chain(PLAIN)
}

impl Function {
    pub fn named(name: &str) -> Result<Function, String> {
        let found = rows().find(|(_, signature)| signature.name == name);
        found.map(|&(function, _)| function).ok_or_else(|| {
            let known: Vec<_> = rows().map(|(_, signature)| signature.name).collect();
            format!("unknown function `{name}`; {}", advice(name, &known))
        })
    }

    pub fn signature(self) -> &'static Signature {
        let row = rows().find(|(function, _)| *function == self);
        &row.unwrap_or_else(|| unreachable!("the table defines the variants")).1
    }

    /// Whether it compares the values that it is given.
    pub fn compares(self) -> bool {
        use Function::{Acyclic, Contains, Max, Min, Sorted, Unique};
        matches!(self, Min | Max | Unique | Sorted | Acyclic | Contains)
    }

    /// Checks what can be told of the arguments without their types.
    pub fn check<N>(self, arguments: &[Expr<N>]) -> Result<(), Mistake<'_, N>> {
        let signature = self.signature();
        let takes = signature.parameters.iter().map(|&(_, takes)| takes);
        let least = takes.clone().filter(|&takes| takes != Takes::OptionalClosure).count();
        if !(least..=takes.len()).contains(&arguments.len()) {
            let (name, given, usage) = (signature.name, arguments.len(), signature.usage());
            let wanted = if given < least { least } else { takes.len() };
            return Err((
                None,
                format!("`{name}` takes {wanted} argument(s), not {given}; {usage}"),
            ));
        }
        for (argument, takes) in arguments.iter().zip(takes) {
            let why = match (&argument.kind, takes) {
                (ExprKind::Closure(_), Takes::Closure | Takes::OptionalClosure) => continue,
                (ExprKind::Closure(_), _) | (_, Takes::Closure | Takes::OptionalClosure) => {
                    signature.usage()
                }
                (ExprKind::Literals(_), Takes::ValueOrLiterals)
                | (ExprKind::Path(_), Takes::Path) => {
                    continue;
                }
                (ExprKind::Literals(_), _) => ExprKind::<N>::LITERALS_MISPLACED.to_owned(),
                (_, Takes::Path) => {
                    "expected a field, such as `total` or `customer.country`".to_owned()
                }
                (ExprKind::Text(pattern), Takes::Pattern) => {
                    match crate::pattern::translate(pattern) {
                        Ok(_) => continue,
                        Err(cause) => format!("bad pattern: {cause}"),
                    }
                }
                (_, Takes::Pattern) => "a pattern is a string literal".to_owned(),
                _ => continue,
            };
            return Err((Some(argument), why));
        }
        Ok(())
    }
}

impl Signature {
    fn usage(&self) -> String {
        let name = self.name;
        if self.parameters.iter().any(|&(_, takes)| takes == Takes::OptionalClosure) {
            return format!("write `{name}(list)` or `{name}(list, |x| …)`");
        }
        let spell = |&(parameter, takes): &(&str, Takes)| match takes {
            Takes::Closure => format!("|x| x.{parameter}"),
            _ => parameter.to_owned(),
        };
        format!("write `{name}({})`", Vec::from_iter(self.parameters.iter().map(spell)).join(", "))
    }
}
