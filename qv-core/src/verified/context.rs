//! Lets any `Verified` type serve as the context of a validation.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::sync::Arc;

use super::walk::DeclaredPass;
use super::{Verified, validate};
use crate::decode::Options;
use crate::describe::encode::Encoding;
use crate::json::Tape;
use crate::rule::{Context, ContextForm, ContextValue, Fit, Shared, Wanted, invalid_context_cause};

impl<T: Verified> ContextValue for T {
    fn to_tape(&self) -> Tape<'static> {
        Encoding::Whole.to_tape(&|encoder| self.__encode(encoder))
    }
}

/// Chooses how to store a context of type `C`, depending on whether threads can share it.
///
/// `Share::<C>::form` resolves to the inherent function if `C` is `Send + Sync`, and otherwise to
/// [`NotShared::form`]. This works because an inherent function takes priority over a trait's.
pub struct Share<C>(PhantomData<C>);

impl<C: Verified + Send + Sync> Share<C> {
    pub fn form(value: C) -> ContextForm {
        ContextForm::Shared(Shared::Converted(Arc::new(value)))
    }
}

/// The fallback of [`Share`], for a context that threads cannot share.
pub trait NotShared<C: Verified> {
    fn form(value: C) -> ContextForm {
        ContextForm::Local(Box::new(value))
    }
}

impl<C: Verified> NotShared<C> for Share<C> {}

impl<'c> Context<'c> {
    /// Returns the context as a `C`. A context that already is a `C` is verified. One of another
    /// type is serialized to JSON, validated as a `C`, and stored with `form`.
    pub fn fit_type<C: Verified>(context: Option<&Self>, form: fn(C) -> ContextForm) -> Fit<'c> {
        Context::fit(context, Wanted::Type(TypeId::of::<C>()), |given| {
            let any: &dyn Any = given;
            let form = match any.downcast_ref::<C>() {
                Some(own) => own.verify().map(|()| ContextForm::Shared(Shared::AsGiven)),
                None => {
                    let options = Options {
                        has_rounded_floats: any.is::<serde_json::Value>(),
                        ..Options::DEFAULT
                    };
                    let json = given.to_tape().root().to_string();
                    validate::<C, DeclaredPass>(json.as_bytes(), options, None).map(form)
                }
            };
            form.map_err(|violations| invalid_context_cause(&violations, C::__claims))
        })
    }

    /// Calls `method` with the context as a `C`, or returns a message that says why it is not one.
    pub fn with_value<C: Verified, R>(
        context: Option<&Self>,
        form: fn(C) -> ContextForm,
        method: impl FnOnce(&C) -> R,
    ) -> Result<R, String> {
        Context::fit_type(context, form)?.get().map(method)
    }
}
