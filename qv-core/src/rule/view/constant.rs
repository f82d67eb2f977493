//! The view of a Rust constant, such as `MAX_WRITES`.

use super::operand::Operand;
use crate::number::Number;
use crate::rule::compare::Text;
use crate::rule::function::Eval;
use crate::text::Quoted;

/// A type whose constants a rule can name.
#[diagnostic::on_unimplemented(
    message = "a rule cannot name a constant of type `{Self}`",
    label = "not a number or a `&str`"
)]
pub trait Constant {
    type View;

    fn view(self) -> Eval<Self::View>;

    /// Returns the value as a literal of the rule language, if it has one.
    fn literal(self) -> Option<String>;
}

#[diagnostic::do_not_recommend]
impl<T: for<'a> Operand<'a, Number>> Constant for T {
    type View = Number;

    #[inline]
    fn view(self) -> Eval<Number> {
        Operand::view(&self)
    }

    fn literal(self) -> Option<String> {
        Operand::view(&self).ok().map(|number| number.to_string())
    }
}

#[diagnostic::do_not_recommend]
impl Constant for &'static str {
    type View = Text<'static>;

    #[inline]
    fn view(self) -> Eval<Text<'static>> {
        Ok(Text::Borrowed(self))
    }

    fn literal(self) -> Option<String> {
        Some(Quoted(self).to_string())
    }
}
