//! Dates and times. They compare as strings, which is right only between two of one form.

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

/// The form of a literal.
pub const fn form_of(literal: &str) -> u8 {
    match past(literal.as_bytes(), b"0000-00-00") {
        Some([]) => form::DATE,
        Some([b'T', time @ ..]) => match past_time(time) {
            Some([]) => form::LOCAL_DATE_TIME,
            Some([b'Z']) => form::DATE_TIME,
            Some([b'+' | b'-', offset @ ..]) if matches!(past(offset, b"00:00"), Some([])) => {
                form::DATE_TIME
            }
            _ => form::OTHER,
        },
        None if matches!(past_time(literal.as_bytes()), Some([])) => form::LOCAL_TIME,
        _ => form::OTHER,
    }
}

/// What follows `mask`, in which a zero stands for any digit.
const fn past<'t>(mut text: &'t [u8], mut mask: &[u8]) -> Option<&'t [u8]> {
    while let ([byte, rest @ ..], [wanted, left @ ..]) = (text, mask)
        && (*byte == *wanted || (*wanted == b'0' && byte.is_ascii_digit()))
    {
        (text, mask) = (rest, left);
    }
    if mask.is_empty() { Some(text) } else { None }
}

const fn past_time(text: &[u8]) -> Option<&[u8]> {
    let Some(text) = past(text, b"00:00:00") else { return None };
    let Some(mut text) = past(text, b".0") else { return Some(text) };
    while let Some(rest) = past(text, b"0") {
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
    fn restore(kept: &CachedValue) -> Option<Self> {
        Text::restore(kept).map(Moment)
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

// One generic impl would do, but rustc would then point to it whenever a string meets a number.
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

/// Lets a string literal of the form `FORM` stand beside a view.
#[diagnostic::on_unimplemented(
    message = "this string is not written like the date or time beside it",
    label = "write it as JSON does: `2026-01-31`, `09:30:00` or `2026-01-31T09:30:00Z`"
)]
pub trait HasForm<const FORM: u8> {}

#[diagnostic::do_not_recommend]
impl<const FORM: u8> HasForm<FORM> for Moment<'_, FORM> {}
