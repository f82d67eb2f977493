//! What the date types of chrono and jiff share.

use super::prelude::*;
use super::text::unfit;
use crate::keyword::{self, Format, Pattern};

static LOCAL_TIME_PATTERN: Pattern = Pattern::new(|| keyword::LOCAL_TIME_PATTERN.to_owned());
static LOCAL_DATE_TIME_PATTERN: Pattern =
    Pattern::new(|| keyword::LOCAL_DATE_TIME_PATTERN.to_owned());

pub(super) const DATE: Keywords = Keywords::NONE.formats(&[Format::Date]);
pub(super) const DATE_TIME: Keywords = Keywords::NONE.formats(&[Format::DateTime]);
pub(super) const LOCAL_TIME: Keywords =
    Keywords::NONE.patterns(std::slice::from_ref(&LOCAL_TIME_PATTERN));
pub(super) const LOCAL_DATE_TIME: Keywords =
    Keywords::NONE.patterns(std::slice::from_ref(&LOCAL_DATE_TIME_PATTERN));

/// Decodes a date or time. Digits below a nanosecond are refused rather than dropped.
pub(super) fn decode<T>(
    decoder: &mut Decoder<'_>,
    form: &Keywords,
    keywords: &Keywords,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Option<T> {
    let parse = |text: &str| {
        let Some((whole, rest)) = text.split_once('.') else { return parse(text) };
        let (fraction, offset) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        match fraction.split_at_checked(9) {
            Some((_, finer)) if finer.bytes().any(|digit| digit != b'0') => {
                Err("it is more precise than a nanosecond".to_owned())
            }
            Some((nanoseconds, _)) => parse(&format!("{whole}.{nanoseconds}{offset}")),
            None => parse(text),
        }
    };
    form.with(keywords, |both| {
        decoder.parsed(both, |text| parse(text).map_err(|cause| unfit("date or time", cause, text)))
    })
}

macro_rules! times {
    ($($type:ty: $form:ident, $parse:expr, $spell:expr;)*) => {$(
        impl super::text::Textual for $type {
            const FORMS: &'static [Keywords] = &[super::time::$form];

            fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                super::time::decode(decoder, &super::time::$form, keywords, $parse)
            }

            fn spell(&self) -> std::borrow::Cow<'_, str> {
                let spell: fn(&Self) -> String = $spell;
                spell(self).into()
            }
        }

        super::text::textual!(
            kind::HAS_FORMAT | kind::HAS_PATTERN => $type,
            $crate::rule::view::Moment<'a, { $crate::rule::view::form::$form }>,
            $crate::rule::view::Moment
        );
    )*};
}

pub(super) use times;

pub(super) fn from_str<T: std::str::FromStr<Err: ToString>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}
