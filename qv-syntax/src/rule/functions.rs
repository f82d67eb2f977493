//! The functions that rules can call, with their signatures.

use super::tree::{Expr, ExprKind};
use crate::advice;

/// Invokes the macro `$then` with the table of plain functions, which are the functions whose
/// arguments are all evaluated before the call.
///
/// A row in this table is all that the derive and the interpreter need. Both call the function of
/// the same name in `qv_core::rule::function`, passing the meter and then the arguments.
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
            StartsWith starts_with(text: Text, start: Text) -> Condition;
            EndsWith ends_with(text: Text, end: Text) -> Condition;
            Seconds seconds(x: Time) -> Number;
            Days days(x: Time) -> Number;
        }
    };
}

/// Builds the [`Signature`] for one row of a table.
macro_rules! signature {
    ($name:ident($($parameter:ident: $takes:ident),*) -> $gives:ident) => {
        Signature {
            name: stringify!($name),
            parameters: &[$((stringify!($parameter), ParameterKind::$takes)),*],
            gives: ResultKind::$gives,
        }
    };
}

/// Defines [`Plain`] and the signatures of its variants.
macro_rules! define_plain {
    ($($variant:ident $name:ident $parameters:tt -> $gives:ident;)*) => {
        /// A function whose arguments are all evaluated before the call.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Plain {
            $($variant,)*
        }

        const PLAIN: &[(Function, Signature)] =
            &[$((Function::Plain(Plain::$variant), signature!($name $parameters -> $gives))),*];
    };
}

/// Defines [`Function`] and the signatures of the special functions.
macro_rules! define_special {
    ($($variant:ident $name:ident $parameters:tt -> $gives:ident;)*) => {
        /// A function that a rule can call.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Function {
            Plain(Plain),
            $($variant,)*
        }

        const SPECIAL: &[(Function, Signature)] =
            &[$((Function::$variant, signature!($name $parameters -> $gives))),*];
    };
}

plain_functions!(define_plain);

// Special functions control which of their arguments are evaluated, or accept values of several
// types. Each needs a match arm in the derive's `expand/rule/call.rs` and in the interpreter's
// `rule/engine.rs`. Neither file compiles without it.
define_special! {
    Sum sum(list: Value, each: OptionalClosure) -> Number;
    Min min(list: Value, each: OptionalClosureOrValue) -> Ordered;
    Max max(list: Value, each: OptionalClosureOrValue) -> Ordered;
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
    Default default(field: Path, fallback: ValueOrEmptyList) -> Anything;
    Number number(text: Value) -> Number;
    Keys keys(map: Value) -> List;
    HasQuote has_quote(text: Text, quote: Text) -> Condition;
    HasNumber has_number(text: Text, x: Number) -> Condition;
    // The parsers turn a call of this into a step of a path.
    Last last(list: Path) -> Anything;
    // Only a schema has this. It is how a unit variant among variants with data is exported.
    Is is(x: Path, name: Text) -> Condition;
}

/// The name, parameters and result type of a function.
pub struct Signature {
    pub name: &'static str,
    /// The name of each parameter, and the kind of argument that it accepts.
    pub parameters: &'static [(&'static str, ParameterKind)],
    pub gives: ResultKind,
}

/// The kind of argument that a parameter accepts.
#[derive(Clone, Copy, PartialEq)]
pub enum ParameterKind {
    Number,
    Text,
    /// A date, a date-time or a duration.
    Time,
    /// A string literal that is a pattern.
    Pattern,
    // Only special functions use the remaining variants.
    Value,
    ValueOrLiterals,
    ValueOrEmptyList,
    Path,
    /// A closure that is applied to the items of the first argument.
    Closure,
    OptionalClosure,
    /// An optional closure, or a second value to compare with the first argument.
    OptionalClosureOrValue,
}

/// The type of a function's result.
#[derive(Clone, Copy, PartialEq)]
pub enum ResultKind {
    Number,
    Text,
    Condition,
    /// A number or a string.
    Ordered,
    List,
    Anything,
}

/// An error in a call: the offending argument, if a single one is to blame, and a message.
pub type Mistake<'e, N> = (Option<&'e Expr<N>>, String);

fn rows() -> impl Iterator<Item = &'static (Function, Signature)> {
    SPECIAL.iter().chain(PLAIN)
}

impl Function {
    /// Looks up a function by name. The error suggests a known name.
    pub fn named(name: &str) -> Result<Function, String> {
        if let Some((function, _)) = rows().find(|(_, signature)| signature.name == name) {
            return Ok(*function);
        }
        let mut known = Vec::new();
        for (function, signature) in rows() {
            if *function != Function::Is {
                known.push(signature.name);
            }
        }
        Err(format!("unknown function `{name}`; {}", advice(name, &known)))
    }

    pub fn signature(self) -> &'static Signature {
        let Some((_, signature)) = rows().find(|(function, _)| *function == self) else {
            unreachable!("the table defines the variants")
        };
        signature
    }

    /// Whether the function compares the values that it is given.
    pub fn compares(self) -> bool {
        use Function::{Acyclic, Contains, Max, Min, Sorted, Unique};
        matches!(self, Min | Max | Unique | Sorted | Acyclic | Contains)
    }

    /// Checks the number and the syntactic form of the arguments, but not their types.
    pub fn check<N>(self, arguments: &[Expr<N>]) -> Result<(), Mistake<'_, N>> {
        let signature = self.signature();
        signature.check_count(arguments.len()).map_err(|message| (None, message))?;
        for (argument, &(_, takes)) in arguments.iter().zip(signature.parameters) {
            if let Err(message) = signature.check_argument(argument, takes) {
                return Err((Some(argument), message));
            }
            if let Some(closure) = argument.as_closure()
                && let ExprKind::Key(_) = closure.body.kind
                && self != Function::Unique
            {
                return Err((Some(&closure.body), ExprKind::<N>::KEY_MISPLACED.to_owned()));
            }
        }
        Ok(())
    }
}

impl<N> Expr<N> {
    /// Returns each string literal that a call in this expression uses as a pattern, with its node.
    pub fn patterns(&self) -> Vec<(&Expr<N>, &str)> {
        let mut patterns = Vec::new();
        for expr in self.descendants() {
            let ExprKind::Call(function, arguments) = &expr.kind else { continue };
            for (argument, (_, takes)) in arguments.iter().zip(function.signature().parameters) {
                if let (ExprKind::Text(pattern), ParameterKind::Pattern) = (&argument.kind, takes) {
                    patterns.push((argument, pattern.as_str()));
                }
            }
        }
        patterns
    }

    /// Checks that every pattern compiles. [`Function::check`] leaves that out, so that a program
    /// which only reads rules that the derive has checked need not link a parser of patterns.
    pub fn check_patterns(&self) -> Result<(), (&Expr<N>, String)> {
        for (argument, pattern) in self.patterns() {
            if let Err(cause) = crate::pattern::translate(pattern) {
                return Err((argument, format!("bad pattern: {cause}")));
            }
        }
        Ok(())
    }
}

impl Signature {
    fn check_count(&self, given: usize) -> Result<(), String> {
        let max = self.parameters.len();
        let min = max - self.optional_count();
        if (min..=max).contains(&given) {
            return Ok(());
        }
        let expected = if given < min { min } else { max };
        Err(format!("`{}` takes {expected} argument(s), not {given}; {}", self.name, self.usage()))
    }

    fn check_argument<N>(&self, argument: &Expr<N>, takes: ParameterKind) -> Result<(), String> {
        if takes == ParameterKind::ValueOrEmptyList && argument.is_empty_list() {
            return Ok(());
        }
        let argument = &argument.kind;
        let is_closure = matches!(argument, ExprKind::Closure(_));
        let expects_closure =
            matches!(takes, ParameterKind::Closure | ParameterKind::OptionalClosure);
        if is_closure != expects_closure && takes != ParameterKind::OptionalClosureOrValue {
            return Err(self.usage());
        }
        if matches!(argument, ExprKind::Literals(_)) && takes != ParameterKind::ValueOrLiterals {
            return Err(ExprKind::<N>::LITERALS_MISPLACED.to_owned());
        }
        if takes == ParameterKind::Path && !matches!(argument, ExprKind::Path(_)) {
            return Err("expected a field, such as `total` or `customer.country`".to_owned());
        }
        if takes == ParameterKind::Pattern && !matches!(argument, ExprKind::Text(_)) {
            return Err("a pattern is a string literal".to_owned());
        }
        Ok(())
    }

    fn optional_count(&self) -> usize {
        use ParameterKind::{OptionalClosure, OptionalClosureOrValue};
        let mut count = 0;
        for (_, takes) in self.parameters {
            if matches!(takes, OptionalClosure | OptionalClosureOrValue) {
                count += 1;
            }
        }
        count
    }

    /// Returns a hint that shows how to call the function.
    fn usage(&self) -> String {
        let name = self.name;
        if let [_, (_, ParameterKind::OptionalClosureOrValue)] = self.parameters {
            return format!("write `{name}(a, b)`, `{name}(list)` or `{name}(list, |x| …)`");
        }
        if self.optional_count() > 0 {
            return format!("write `{name}(list)` or `{name}(list, |x| …)`");
        }
        let mut arguments = Vec::new();
        for &(parameter, takes) in self.parameters {
            arguments.push(match takes {
                ParameterKind::Closure => format!("|x| x.{parameter}"),
                _ => parameter.to_owned(),
            });
        }
        format!("write `{name}({})`", arguments.join(", "))
    }
}
