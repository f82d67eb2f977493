//! The parts of `Verified` that the date and time types of chrono and jiff share.

use super::prelude::*;
use super::text::conversion_error;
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

/// Decodes a date or time with `parse`. `form` holds the keywords of the type itself, and
/// `keywords` those of the field.
pub(super) fn decode<T>(
    decoder: &mut Decoder<'_>,
    form: &Keywords,
    keywords: &Keywords,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Option<T> {
    form.with(keywords, |combined| {
        decoder.parsed(combined, |text| {
            parse_to_nanoseconds(text, parse)
                .map_err(|cause| conversion_error("date or time", cause, text))
        })
    })
}

/// Calls `parse` with at most nine decimals of a second. Further digits are removed if they are
/// all zero. Otherwise the text is rejected, so that no precision is lost silently.
fn parse_to_nanoseconds<T>(
    text: &str,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Result<T, String> {
    const NANOSECOND_DIGITS: usize = 9;
    let Some((whole, rest)) = text.split_once('.') else { return parse(text) };
    let (fraction, offset) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    let Some((nanoseconds, finer)) = fraction.split_at_checked(NANOSECOND_DIGITS) else {
        return parse(text);
    };
    if finer.bytes().any(|digit| digit != b'0') {
        return Err("it is more precise than a nanosecond".to_owned());
    }
    parse(&format!("{whole}.{nanoseconds}{offset}"))
}

/// Implements `Verified` for date and time types. Each row has the type, the name of one of the
/// keyword constants above, a function that parses the type and a function that formats it.
macro_rules! times {
    ($($type:ty: $form:ident, $parse:expr, $format:expr;)*) => {$(
        impl super::text::Textual for $type {
            const FORMS: &'static [Keywords] = &[super::time::$form];

            fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                super::time::decode(decoder, &super::time::$form, keywords, $parse)
            }

            fn to_text(&self) -> std::borrow::Cow<'_, str> {
                let format: fn(&Self) -> String = $format;
                format(self).into()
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
