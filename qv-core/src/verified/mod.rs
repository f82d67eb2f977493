//! The [`Verified`] trait, and the two steps of a validation.
//!
//! The first step decodes the document and checks its structure: types, keys and keywords. If that
//! finds no error, the second step walks the decoded value and checks its invariants.

pub mod context;
pub mod rule_value;
pub mod walk;

use std::any::TypeId;

use schemars::Schema;
use serde_json::Value;

use self::walk::{ChangedPass, DeclaredPass, KeywordPass, Pass, Walker};
use crate::decode::{Decoder, Members, Options};
use crate::describe::encode::Encoder;
use crate::describe::{self, Type};
use crate::keyword::Keywords;
use crate::keyword::kind::Kind;
use crate::limits::{Limits, Meter};
use crate::number::Fixed;
use crate::rule::Context;
use crate::rule::changes::InvariantChanges;
use crate::violation::message::{self, Limit};
use crate::violation::{Sink, Violations};

/// A type that is both the contract for a JSON document and its validator.
///
/// Implement it with `#[derive(Verified)]`. Its hidden items are not a stable interface.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not `Verified`",
    label = "qv does not know how to check this type",
    note = "if it is another crate's type, or its `Deserialize` is written by hand, put \
            `#[qv(foreign)]` on the field to use its own `JsonSchema` and `Deserialize`",
    note = "otherwise derive `Verified` for it, which reads it by its definition; for a type \
            parameter, add the bound `qv::Verified`",
    note = "the types of rust_decimal, chrono, jiff, uuid, url and indexmap need qv's feature of \
            that name"
)]
pub trait Verified: Sized + 'static {
    /// Reads a JSON document into this type.
    ///
    /// # Errors
    ///
    /// Returns every structural error (a wrong type, a missing key, a broken keyword and so on) in
    /// document order. If there is none, returns every failed invariant.
    #[inline]
    fn validate_json(json: impl AsRef<[u8]>) -> Result<Self, Violations> {
        validate::<Self, DeclaredPass>(json.as_ref(), Options::DEFAULT, None)
    }

    /// Reads a JSON document into this type, with a context for its rules to read.
    ///
    /// The context is usually a value of the type that `#[qv(context = …)]` names. It may also be
    /// a value of another type that has the same JSON.
    ///
    /// # Errors
    ///
    /// Returns the same violations as [`Verified::validate_json`].
    fn validate_json_with<C: Verified>(
        json: impl AsRef<[u8]>,
        context: &C,
    ) -> Result<Self, Violations> {
        let context = Some(&Context::new(context, None));
        validate::<Self, DeclaredPass>(json.as_ref(), Options { context, ..Options::DEFAULT }, None)
    }

    /// Reads parsed JSON into this type.
    ///
    /// A float of 2⁵³ or more is not accepted as an integer, because parsing may have rounded it.
    ///
    /// # Errors
    ///
    /// Returns the same violations as [`Verified::validate_json`].
    fn validate_value(value: &Value) -> Result<Self, Violations> {
        let json = to_text(value, &Limits::DEFAULT)?;
        let options = Options { has_rounded_floats: true, ..Options::DEFAULT };
        validate::<Self, DeclaredPass>(json.as_bytes(), options, None)
    }

    /// Whether [`Verified::validate_json`] accepts this document.
    fn is_valid(json: impl AsRef<[u8]>) -> bool {
        Self::validate_json(json).is_ok()
    }

    /// Checks the keywords and invariants of a value that was built or changed in Rust.
    ///
    /// # Errors
    ///
    /// Returns a violation for every broken keyword, NaN and infinity. If there is none, returns
    /// every failed invariant.
    fn verify(&self) -> Result<(), Violations> {
        verify(self, None)
    }

    /// Checks a value like [`Verified::verify`], with a context for its rules to read.
    ///
    /// # Errors
    ///
    /// Returns the same violations as [`Verified::verify`].
    fn verify_with<C: Verified>(&self, context: &C) -> Result<(), Violations> {
        verify(self, Some(&Context::new(context, None)))
    }

    /// Returns the JSON Schema (Draft 2020-12) of this type, with its rules.
    fn schema() -> Schema {
        describe::root(Self::__describe, InvariantChanges::NONE)
    }

    // `__KIND_0` is the kind of this type, `__KIND_1` that of its items, and so on. They are
    // separate constants because a single one would depend on itself in a recursive type.
    #[doc(hidden)]
    const __KIND_0: Kind = 0;
    #[doc(hidden)]
    const __KIND_1: Kind = 0;
    #[doc(hidden)]
    const __KIND_2: Kind = 0;
    #[doc(hidden)]
    const __KIND_3: Kind = 0;

    /// Decodes the next value, and checks it against `keywords`.
    #[doc(hidden)]
    fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self>;

    /// Decodes this type from an object that is already open, as `flatten` requires.
    #[doc(hidden)]
    fn __members<'a>(
        decoder: &mut Decoder<'a>,
        members: &mut Members<'a>,
        _: &Keywords,
    ) -> Option<Self> {
        members.not_an_object(decoder)
    }

    /// Whether `__members` has a field with this key.
    #[doc(hidden)]
    fn __claims(_key: &str) -> bool {
        false
    }

    /// The value of a field of this type whose key is missing, or `None` if the key is required.
    #[doc(hidden)]
    #[inline]
    fn __missing() -> Option<Self> {
        None
    }

    /// Checks this value and its parts, for whatever the pass `P` checks.
    #[doc(hidden)]
    fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords);

    /// Writes this value as JSON onto the encoder's tape.
    #[doc(hidden)]
    fn __encode(&self, encoder: &mut Encoder<'_>);

    /// Whether this value is `null` in JSON.
    #[doc(hidden)]
    #[inline]
    fn __is_null(&self) -> bool {
        false
    }

    /// Returns the value in hundredths, if it is a number that has a whole number of them.
    #[doc(hidden)]
    #[inline]
    fn __hundredths(&self) -> Fixed {
        Fixed::UNKNOWN
    }

    /// Describes this type as data, from which its schema is generated.
    #[doc(hidden)]
    fn __describe() -> Type;
}

/// A type that can be the key of a map.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the key of a JSON object",
    label = "keys are strings, integers, unit enums, and newtypes of those",
    note = "an integer key cannot have keywords or rules of its own"
)]
pub trait MapKey {
    /// Whether the key is a number inside its quotes.
    const IS_INTEGER: bool = false;
}

/// A key that is a string in JSON anywhere, so that its keywords and rules hold for keys too.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the key of a JSON object when it has keywords or rules"
)]
/// A key type that is a string in JSON wherever it appears, so that its keywords and rules also
/// apply when it is a key.
pub trait TextKey: MapKey {}

/// Validates a document: first its structure, then its invariants. If it is valid, any warnings are
/// stored in `warnings`.
pub fn validate<T: Verified, P: Pass>(
    json: &[u8],
    options: Options<'_>,
    warnings: Option<&mut Violations>,
) -> Result<T, Violations> {
    let mut decoder = Decoder::new(json, options);
    let value = check::<T, P>(&mut decoder);
    conclude(value, decoder.json.sink, warnings)
}

/// Validates one item of a list as if it were a document. `keywords` are those that the list puts
/// on its items, and `meter` has the budget that the items share.
pub fn validate_item<T: Verified>(
    json: &[u8],
    keywords: &Keywords,
    options: Options<'_>,
    meter: &Meter,
) -> Result<T, Violations> {
    let mut decoder = Decoder::new(json, options);
    decoder.meter.set_balance(meter.balance());
    let value = T::__decode(&mut decoder, keywords);
    decoder.json.end();
    if let Some(value) = &value
        && decoder.json.sink.has_no_errors()
    {
        value.__walk::<ChangedPass>(&mut Walker::after(&mut decoder), keywords);
    }
    meter.set_balance(decoder.meter.balance());
    conclude(value, decoder.json.sink, None)
}

/// Reads the whole document and runs its invariants. The verdict is in the decoder's sink.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn check<T: Verified, P: Pass>(decoder: &mut Decoder<'_>) -> Option<T> {
    let value = T::__decode(decoder, &Keywords::NONE);
    decoder.json.end();
    let options = decoder.options;
    if let Some(value) = &value
        && decoder.json.sink.has_no_errors()
    {
        value.__walk::<P>(&mut Walker::after(decoder), &Keywords::NONE);
        // `Walker::methods` runs the closures that were added to a derived type. A type without the
        // derive, such as a `Vec`, has its closures run here, and only if it is the root.
        if P::CHANGES
            && let Some(change) = options.changes.of_type(TypeId::of::<T>())
            && change.is_root_only
        {
            for added in &change.added {
                added.run(value, &mut decoder.json.sink);
            }
        }
    }
    value
}

/// Turns a decoded value and its sink into the result of a validation.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn conclude<T>(
    value: Option<T>,
    sink: Sink,
    warnings: Option<&mut Violations>,
) -> Result<T, Violations> {
    if !sink.is_empty() || value.is_none() {
        finish(sink, value.is_some(), warnings)?;
    }
    value.ok_or_else(Violations::default)
}

/// Returns the violations in `sink` if there is an error, and otherwise stores the warnings. It
/// always fails if there is no value.
#[cold]
fn finish(
    sink: Sink,
    has_value: bool,
    warnings: Option<&mut Violations>,
) -> Result<(), Violations> {
    let found = sink.finish()?;
    if !has_value {
        return Err(message::syntax("the document could not be read".to_owned()).into());
    }
    if let Some(warnings) = warnings {
        *warnings = found;
    }
    Ok(())
}

fn verify<T: Verified>(value: &T, context: Option<&Context<'_>>) -> Result<(), Violations> {
    let mut sink = Sink::new(&Limits::DEFAULT);
    let meter = Meter::new(&Limits::DEFAULT);
    let options = Options { context, ..Options::DEFAULT };
    check_keywords_and_invariants(value, &mut Walker::new(&mut sink, &meter, options));
    sink.finish().map(drop)
}

/// Checks the keywords of a value, and then its invariants if the keywords hold.
pub(crate) fn check_keywords_and_invariants<T: Verified>(value: &T, walker: &mut Walker<'_>) {
    value.__walk::<KeywordPass>(walker, &Keywords::NONE);
    if walker.sink.has_no_errors() {
        value.__walk::<DeclaredPass>(walker, &Keywords::NONE);
    }
}

/// Decodes a `T` without running its invariants. This builds the argument of a closure that was
/// added to a part of a loaded schema.
pub fn instantiate<T: Verified>(json: &str) -> Option<T> {
    let options = Options { strict: false, ..Options::DEFAULT };
    T::__decode(&mut Decoder::new(json.as_bytes(), options), &Keywords::NONE)
}

/// Serializes a value. One that exceeds the nesting limit is rejected first, because serializing it
/// could overflow the stack.
pub fn to_text(value: &Value, limits: &Limits) -> Result<String, Violations> {
    fn is_within_depth(value: &Value, depth: usize) -> bool {
        match value {
            Value::Array(items) => {
                depth > 0 && items.iter().all(|item| is_within_depth(item, depth - 1))
            }
            Value::Object(map) => {
                depth > 0 && map.values().all(|item| is_within_depth(item, depth - 1))
            }
            _ => true,
        }
    }
    if is_within_depth(value, limits.nesting) {
        Ok(value.to_string())
    } else {
        Err(message::limit(Limit::Nesting, limits).into())
    }
}
