//! `Verified` for `rust_decimal::Decimal`, which is read from the digits as written and never
//! passes through a float. It accepts both `1.50` and `"1.50"`.

use std::borrow::Cow;

use rust_decimal::Decimal;

use super::prelude::*;
use crate::keyword::{DECIMAL_PATTERN, Pattern};
use crate::number::{Digits, Number};

/// The pattern that a decimal must match if it is written as a string.
static QUOTED: Pattern = Pattern::new(|| DECIMAL_PATTERN.to_owned());

/// Parses a number, keeping its trailing zeros if they fit. Returns `None` if it would have to be
/// rounded.
fn parse_exact(text: &str) -> Option<Decimal> {
    if let Ok(value) = Decimal::from_str_exact(text) {
        return Some(value);
    }
    let digits = Digits::parse(text)?;
    let units = i128::try_from(digits.magnitude()?).ok()?;
    let scale = u32::try_from(-digits.exponent.min(0)).ok()?;
    Decimal::try_from_i128_with_scale(if digits.negative { -units } else { units }, scale).ok()
}

impl Verified for Decimal {
    const __KIND_0: Kind = kind::NUMBER;

    fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
        let text = if decoder.json.peek() == b'"' {
            let form = Keywords::NONE.patterns(std::slice::from_ref(&QUOTED));
            Cow::Owned(decoder.parsed(&form, |text| Ok(text.to_owned()))?)
        } else {
            Cow::Borrowed(decoder.number("number")?)
        };
        if !keywords.is_empty() {
            decoder.check_exactly(&text, keywords, None);
        }
        let value = parse_exact(&text);
        if value.is_none() {
            let cause = "has more than the 28 digits that a decimal holds";
            decoder.json.reject(|| message::conversion("decimal", cause, &text));
        }
        value
    }

    #[inline]
    fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
        if P::KEYWORDS {
            walker.number(keywords, &Number::scaled(self.mantissa(), self.scale()));
        }
    }

    fn __encode(&self, encoder: &mut Encoder<'_>) {
        // A bare number that becomes a default in a schema is rounded to an `f64`, which is only
        // sure to keep 15 digits. A longer decimal is therefore written as a string.
        if self.mantissa().unsigned_abs() < 10u128.pow(15) {
            encoder.tape.push_number(self);
        } else {
            encoder.tape.push_string(&self.normalize().to_string());
        }
    }

    fn __describe() -> Type {
        Type::Decimal
    }
}

impl Operand<'_, Number> for Decimal {
    #[inline]
    fn view(&self) -> Eval<Number> {
        Ok(Number::scaled(self.mantissa(), self.scale()))
    }
}

crate::rule::view::number_constant!(Decimal);
