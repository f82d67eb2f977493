//! The view of a Rust constant, such as `MAX_WRITES`.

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

/// Holds a constant, to get its string at compile time. A trait's method cannot be `const`, so each
/// type of constant has a method of its own.
pub struct Literal<T>(pub T);

/// Implements [`Constant`] for a type whose view is a number.
macro_rules! number_constant {
    ($type:ty) => {
        #[diagnostic::do_not_recommend]
        impl $crate::rule::view::Constant for $type {
            type View = Number;

            #[inline]
            fn view(self) -> Eval<Number> {
                Operand::view(&self)
            }

            fn literal(self) -> Option<String> {
                Operand::view(&self).ok().map(|number| number.to_string())
            }
        }

        impl $crate::rule::view::Literal<$type> {
            /// A number is checked like the empty string, which suits any view of a number.
            pub const fn text(self) -> &'static str {
                ""
            }
        }
    };
}

pub(crate) use number_constant;

impl Literal<&'static str> {
    /// Returns the string.
    pub const fn text(self) -> &'static str {
        self.0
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
