//! The traits that the functions of strings, dates and durations require of their arguments.

use super::moment::{Moment, form};
use super::operand::Choice;
use crate::keyword::{Matcher, Pattern};
use crate::number::Undefined;
use crate::rule::compare::Text;
use crate::rule::function::Eval;

/// A view that is a string in JSON.
#[diagnostic::on_unimplemented(
    message = "expected a string in this rule",
    label = "not a string or a unit enum"
)]
pub trait Spelled {
    fn written(&self) -> &Text<'_>;
}

/// A view that `days` and `seconds` accept.
#[diagnostic::on_unimplemented(
    message = "expected a date, a date-time or a duration in this rule",
    label = "not one of those, nor a string that holds one"
)]
pub trait Dated {
    fn dated(&self) -> &Text<'_>;
}

/// Implements a trait whose one method returns the view's string. `=> 0` names the field that holds
/// the string.
macro_rules! impl_as_str {
    ($($name:ident::$method:ident for [$($generics:tt)*] $view:ty $(=> $field:tt)?;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> $name for $view {
            #[inline]
            fn $method(&self) -> &Text<'_> {
                &self$(.$field)?
            }
        }
    )*};
}

impl_as_str! {
    Spelled::written for [] Text<'_>;
    Spelled::written for [T] Choice<'_, T> => 0;
    Spelled::written for [const FORM: u8] Moment<'_, FORM> => 0;
    Dated::dated for [] Text<'_>;
    Dated::dated for [] Moment<'_, { form::DATE }> => 0;
    Dated::dated for [] Moment<'_, { form::DATE_TIME }> => 0;
    Dated::dated for [] Moment<'_, { form::LOCAL_DATE_TIME }> => 0;
}

/// Returns the compiled pattern of a call of `matches`. The derive has checked that it is valid.
#[inline]
pub fn matcher(pattern: &Pattern) -> Eval<&Matcher> {
    pattern.matcher().ok_or(Undefined::TooLarge)
}
