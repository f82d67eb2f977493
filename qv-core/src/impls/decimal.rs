//! `rust_decimal::Decimal`, read from the digits as written.

use rust_decimal::Decimal;

use super::prelude::*;
use crate::keyword::{DECIMAL_PATTERN, Pattern};
use crate::number::{Digits, Number};

static QUOTED: Pattern = Pattern::new(|| DECIMAL_PATTERN.to_owned());

/// The same number, with its trailing zeros where they fit, or `None` if it would be rounded.
fn exact(text: &str) -> Option<Decimal> {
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
            decoder
                .parsed(&Keywords::NONE.patterns(std::slice::from_ref(&QUOTED)), |text| {
                    Ok(text.to_owned())
                })?
                .into()
        } else {
            std::borrow::Cow::Borrowed(decoder.number("number")?)
        };
        if !keywords.is_empty() {
            decoder.check_exactly(&text, keywords, None);
        }
        exact(&text).or_else(|| {
            decoder.json.reject(|| {
                message::conversion(
                    "decimal",
                    "has more than the 28 digits that a decimal holds",
                    &text,
                )
            });
            None
        })
    }

    #[inline]
    fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
        if P::KEYWORDS {
            walker.number(keywords, &Number::scaled(self.mantissa(), self.scale()));
        }
    }

    fn __encode(&self, encoder: &mut Encoder<'_>) {
        // As a default in a schema, a bare number keeps only the digits of an `f64`.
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
