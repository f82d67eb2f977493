//! The `Verified` trait, and the two steps of a validation.

pub mod context;
pub mod walk;

use std::any::TypeId;

use schemars::Schema;
use serde_json::Value;

use self::walk::{DeclaredPass, KeywordPass, Pass, Walker};
use crate::decode::{Decoder, Members, Options};
use crate::describe::encode::Encoder;
use crate::describe::{self, Type};
use crate::keyword::Keywords;
use crate::keyword::kind::Kind;
use crate::limits::{Limits, Meter};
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
    note = "if it is another crate's type, or its `Deserialize` is written by hand, put `#[qv(foreign)]` on the field to use its own `JsonSchema` and `Deserialize`",
    note = "otherwise derive `Verified` for it, which reads it by its definition; for a type parameter, add the bound `qv::Verified`",
    note = "the types of rust_decimal, chrono, jiff, uuid, url and indexmap need qv's feature of that name"
)]
pub trait Verified: Sized + 'static {
    /// Reads a JSON document into this type.
    ///
    /// # Errors
    ///
    /// Every fault of structure, in document order; or, if there is none, every failed invariant.
    #[inline]
    fn validate_json(json: impl AsRef<[u8]>) -> Result<Self, Violations> {
        validate::<Self, DeclaredPass>(json.as_ref(), Options::DEFAULT, None)
    }

    /// Reads a JSON document into this type, with a context for its rules to read.
    ///
    /// The context is a value of the type that `#[qv(context = …)]` names, or one with the same JSON.
    ///
    /// # Errors
    ///
    /// As [`Verified::validate_json`].
    fn validate_json_with<C: Verified>(
        json: impl AsRef<[u8]>,
        context: &C,
    ) -> Result<Self, Violations> {
        let context = Some(&Context::new(context, None));
        validate::<Self, DeclaredPass>(json.as_ref(), Options { context, ..Options::DEFAULT }, None)
    }

    /// Reads parsed JSON into this type.
    ///
    /// A float of 2⁵³ or more is not an integer here, because parsing may have rounded it.
    ///
    /// # Errors
    ///
    /// As [`Verified::validate_json`].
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
    /// Every broken keyword, NaN and infinity; or, if there is none, every failed invariant.
    fn verify(&self) -> Result<(), Violations> {
        verify(self, None)
    }

    /// As [`Verified::verify`], with a context for its rules to read.
    ///
    /// # Errors
    ///
    /// As [`Verified::verify`].
    fn verify_with<C: Verified>(&self, context: &C) -> Result<(), Violations> {
        verify(self, Some(&Context::new(context, None)))
    }

    /// The JSON Schema (Draft 2020-12) of this type, with its rules.
    fn schema() -> Schema {
        describe::root(Self::__describe, InvariantChanges::NONE)
    }

    // The kinds of the type and of its items, three levels down. They are separate constants
    // because one that held them all would depend on itself in a recursive type.
    #[doc(hidden)]
    const __KIND_0: Kind = 0;
    #[doc(hidden)]
    const __KIND_1: Kind = 0;
    #[doc(hidden)]
    const __KIND_2: Kind = 0;
    #[doc(hidden)]
    const __KIND_3: Kind = 0;

    #[doc(hidden)]
    fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self>;

    /// Decodes from an object that is already open.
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

    /// The value of a field whose key is missing.
    #[doc(hidden)]
    #[inline]
    fn __missing() -> Option<Self> {
        None
    }

    #[doc(hidden)]
    fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords);

    #[doc(hidden)]
    fn __encode(&self, encoder: &mut Encoder<'_>);

    #[doc(hidden)]
    #[inline]
    fn __is_null(&self) -> bool {
        false
    }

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
pub trait TextKey: MapKey {}

/// Checks structure, then invariants. The warnings of a valid document go to `warnings`.
pub fn validate<T: Verified, P: Pass>(
    json: &[u8],
    options: Options<'_>,
    warnings: Option<&mut Violations>,
) -> Result<T, Violations> {
    let mut decoder = Decoder::new(json, options);
    let value = check::<T, P>(&mut decoder);
    conclude(value, decoder.json.sink, warnings)
}

/// Reads the whole document and runs its invariants. The verdict is in the decoder's sink.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn check<T: Verified, P: Pass>(decoder: &mut Decoder<'_>) -> Option<T> {
    let value = T::__decode(decoder, &Keywords::NONE);
    decoder.json.end();
    let options = decoder.options;
    if let Some(value) = &value
        && decoder.json.sink.is_sound()
    {
        value.__walk::<P>(&mut Walker::after(decoder), &Keywords::NONE);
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

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn conclude<T>(
    value: Option<T>,
    sink: Sink,
    warnings: Option<&mut Violations>,
) -> Result<T, Violations> {
    if !sink.is_empty() {
        let found = sink.finish()?;
        if let Some(warnings) = warnings {
            *warnings = found;
        }
    }
    value.ok_or_else(|| message::syntax("the document could not be read".to_owned()).into())
}

fn verify<T: Verified>(value: &T, context: Option<&Context<'_>>) -> Result<(), Violations> {
    let (mut sink, meter) = (Sink::new(&Limits::DEFAULT), Meter::new(&Limits::DEFAULT));
    walk_both(value, &mut Walker::new(&mut sink, &meter, Options { context, ..Options::DEFAULT }));
    sink.finish().map(drop)
}

/// Checks keywords, and then invariants if those hold.
pub(crate) fn walk_both<T: Verified>(value: &T, walker: &mut Walker<'_>) {
    value.__walk::<KeywordPass>(walker, &Keywords::NONE);
    if walker.sink.is_sound() {
        value.__walk::<DeclaredPass>(walker, &Keywords::NONE);
    }
}

/// Decodes structure alone, for a closure that takes a `T` nested in a loaded schema.
pub fn instantiate<T: Verified>(json: &str) -> Option<T> {
    T::__decode(
        &mut Decoder::new(json.as_bytes(), Options { strict: false, ..Options::DEFAULT }),
        &Keywords::NONE,
    )
}

/// Writes a value as JSON, unless it is deep enough to endanger the stack.
pub fn to_text(value: &Value, limits: &Limits) -> Result<String, Violations> {
    fn fits(value: &Value, depth: usize) -> bool {
        match value {
            Value::Array(items) => depth > 0 && items.iter().all(|item| fits(item, depth - 1)),
            Value::Object(map) => depth > 0 && map.values().all(|item| fits(item, depth - 1)),
            _ => true,
        }
    }
    if fits(value, limits.nesting) {
        Ok(value.to_string())
    } else {
        Err(message::limit(Limit::Nesting, limits).into())
    }
}
