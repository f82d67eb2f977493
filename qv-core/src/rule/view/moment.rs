//! The view of dates and times.
//!
//! They are compared as strings, which is correct only if both have the same form. The form is
//! therefore part of the view's type, so comparing a date with a date-time is a compile error.

use std::cmp::Ordering;

use super::value::{Like, Ordered};
use crate::rule::cache::{CachedValue, Keep};
use crate::rule::compare::{Comparer, Identity, Scalar, Text};
use crate::rule::function::Eval;

/// A date or a time, written in the form `FORM`.
#[derive(Clone)]
pub struct Moment<'a, const FORM: u8>(pub Text<'a>);

/// The forms that a string literal may have.
pub mod form {
    pub const OTHER: u8 = 0;
    pub const DATE: u8 = 1;
    pub const DATE_TIME: u8 = 2;
    pub const LOCAL_TIME: u8 = 3;
    pub const LOCAL_DATE_TIME: u8 = 4;
}

/// Returns the [`form`] of a literal, such as [`form::DATE`] for `2026-01-31`. Only the layout of
/// the digits is checked, not their range.
pub const fn form_of(literal: &str) -> u8 {
    let text = literal.as_bytes();
    match strip_mask(text, b"0000-00-00") {
        Some([]) => form::DATE,
        Some([b'T', time @ ..]) => match strip_time(time) {
            Some([]) => form::LOCAL_DATE_TIME,
            Some(offset) if is_offset(offset) => form::DATE_TIME,
            _ => form::OTHER,
        },
        Some(_) => form::OTHER,
        None => match strip_time(text) {
            Some([]) => form::LOCAL_TIME,
            _ => form::OTHER,
        },
    }
}

/// Whether `text` is `Z`, or an offset such as `+01:00`.
const fn is_offset(text: &[u8]) -> bool {
    match text {
        [b'Z'] => true,
        [b'+' | b'-', digits @ ..] => matches!(strip_mask(digits, b"00:00"), Some([])),
        _ => false,
    }
}

/// Strips a prefix that matches `mask`, and returns the rest. A zero in the mask matches any digit.
const fn strip_mask<'t>(mut text: &'t [u8], mut mask: &[u8]) -> Option<&'t [u8]> {
    while let [wanted, rest_of_mask @ ..] = mask {
        let [byte, rest_of_text @ ..] = text else { return None };
        let is_match = if *wanted == b'0' { byte.is_ascii_digit() } else { *byte == *wanted };
        if !is_match {
            return None;
        }
        text = rest_of_text;
        mask = rest_of_mask;
    }
    Some(text)
}

/// Strips a leading `hh:mm:ss` and any fraction of a second, and returns the rest.
const fn strip_time(text: &[u8]) -> Option<&[u8]> {
    let Some(text) = strip_mask(text, b"00:00:00") else { return None };
    let Some(mut text) = strip_mask(text, b".0") else { return Some(text) };
    while let Some(rest) = strip_mask(text, b"0") {
        text = rest;
    }
    Some(text)
}

impl<const FORM: u8> Scalar for Moment<'_, FORM> {
    #[inline]
    fn compare(&self, other: &Self, by: Comparer<'_>) -> Eval<Ordering> {
        self.0.compare(&other.0, by)
    }

    #[inline]
    fn equals(&self, other: &Self, by: Comparer<'_>) -> Eval<bool> {
        self.0.equals(&other.0, by)
    }

    fn identity<'a>(self, by: Comparer<'_>) -> Eval<Identity<'a>>
    where
        Self: 'a,
    {
        self.0.identity(by)
    }
}

impl<const FORM: u8> Keep for Moment<'_, FORM> {
    fn keep(&self) -> Option<CachedValue> {
        self.0.keep()
    }

    #[inline]
    fn restore(cached: &CachedValue) -> Option<Self> {
        Text::restore(cached).map(Moment)
    }
}

#[diagnostic::do_not_recommend]
impl<const FORM: u8> Ordered for Moment<'_, FORM> {
    type Value = Self;

    #[inline]
    fn ordered(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<'a, const FORM: u8> Like<Text<'a>> for Moment<'a, FORM> {
    #[inline]
    fn like(self) -> Text<'a> {
        self.0
    }
}

// One generic impl would work, but rustc would then mention it in the error for every comparison
// of a string with a number.
macro_rules! like_text {
    ($($form:ident),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<'a> Like<Moment<'a, { form::$form }>> for Text<'a> {
            #[inline]
            fn like(self) -> Moment<'a, { form::$form }> {
                Moment(self)
            }
        }
    )*};
}

like_text!(DATE, DATE_TIME, LOCAL_TIME, LOCAL_DATE_TIME);

/// A view that may be used together with a string literal of the form `FORM`.
#[diagnostic::on_unimplemented(
    message = "this string is not written like the date or time beside it",
    label = "write it as JSON does: `2026-01-31`, `09:30:00` or `2026-01-31T09:30:00Z`"
)]
pub trait HasForm<const FORM: u8> {}

#[diagnostic::do_not_recommend]
impl<const FORM: u8> HasForm<FORM> for Moment<'_, FORM> {}
