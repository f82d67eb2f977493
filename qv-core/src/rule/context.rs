//! The context: a value that the caller supplies, for rules to check an answer against.
//!
//! Each rule expects the context to be of some type or to match some schema. To *fit* the context
//! is to check it against that expectation, converting it if necessary. The result is a *form* of
//! the context. Forms are cached for one validation in [`Context`], and across validations in
//! [`ContextForms`].

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::ptr;
use std::rc::Rc;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use foldhash::HashMap;

use super::cache::{Cache, Caches, Results};
use super::positions::Positions;
use crate::json::{Instance, Tape};
use crate::violation::{KeywordName, Violations, parse_pointer};

/// A value that may serve as a context.
pub trait ContextValue: Any {
    fn to_tape(&self) -> Tape<'static>;
}

/// The type or schema that a rule expects the context to have.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Type(TypeId),
    /// The clause of the contract's schema that describes the context, if the schema declares one.
    Schema(Option<usize>),
}

/// A form of the context that threads can share.
#[derive(Clone)]
pub enum Shared {
    /// The caller's value already has the expected type.
    AsGiven,
    /// The caller's value, converted to the expected type.
    Converted(Arc<dyn ContextValue + Send + Sync>),
    /// The caller's value as JSON, for the rules of a loaded schema.
    Json(Arc<Tape<'static>>),
}

/// The context in the form that a rule expects.
pub enum ContextForm {
    Shared(Shared),
    /// A converted value that threads cannot share.
    Local(Box<dyn ContextValue>),
}

/// The slot in which one form of a context is cached across validations.
#[derive(Default)]
struct CachedForm {
    /// Holds `None` if the form cannot be shared, so that each validation has to make its own.
    form: OnceLock<Option<Result<Shared, String>>>,
    /// The JSON of a Rust value. It is built only to explain a failure.
    tape: OnceLock<Tape<'static>>,
    /// What rules have computed from the form, under the keys of their [`Cache`]s.
    results: RwLock<HashMap<[usize; 3], Arc<Results>>>,
}

type FormSlot = Arc<CachedForm>;

/// The forms of one context, cached for as long as a contract holds that context.
#[derive(Default)]
pub struct ContextForms(RwLock<Vec<(Wanted, FormSlot)>>);

/// Returns a clone of the entry for `wanted`.
fn find<T: Clone>(entries: &[(Wanted, T)], wanted: Wanted) -> Option<T> {
    let (_, entry) = entries.iter().find(|(key, _)| *key == wanted)?;
    Some(entry.clone())
}

impl ContextForms {
    /// Returns the slot for `wanted`, and adds an empty one if there is none.
    fn slot(&self, wanted: Wanted) -> FormSlot {
        if let Some(slot) = find(&self.0.read().unwrap_or_else(PoisonError::into_inner), wanted) {
            return slot;
        }
        let mut slots = self.0.write().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have added the slot between the two locks.
        if let Some(slot) = find(&slots, wanted) {
            return slot;
        }
        let slot = FormSlot::default();
        slots.push((wanted, slot.clone()));
        slot
    }
}

impl CachedForm {
    fn results(&self, key: [usize; 3]) -> Arc<Results> {
        if let Some(found) = self.results.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return found.clone();
        }
        self.results.write().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone()
    }

    /// Returns the cached form or error, and calls `make` if there is none. A form that cannot be
    /// shared is made again on each call.
    fn get_or_make(
        &self,
        make: impl Fn() -> Result<ContextForm, String>,
    ) -> Result<ContextForm, String> {
        // If the initializer makes a form that cannot be cached, it leaves the form here.
        let mut local = None;
        let shared = self.form.get_or_init(|| match make() {
            Ok(ContextForm::Shared(shared)) => Some(Ok(shared)),
            Ok(form) => {
                local = Some(form);
                None
            }
            Err(cause) => Some(Err(cause)),
        });
        if let Some(shared) = shared {
            return shared.clone().map(ContextForm::Shared);
        }
        match local {
            Some(form) => Ok(form),
            None => make(),
        }
    }
}

/// The context as a rule reads it, or the reason why it is missing or does not fit.
pub type Fit<'c> = Result<Fitted<'c>, String>;

/// The context of one validation.
pub struct Context<'c> {
    given: &'c dyn ContextValue,
    forms: Option<&'c ContextForms>,
    /// The outcome for each form that a rule has asked for so far.
    fits: RefCell<Vec<(Wanted, FitOutcome)>>,
}

type FitOutcome = Result<Rc<FormState>, String>;

/// One form of the context, and what rules have computed from it in this validation.
struct FormState {
    form: ContextForm,
    slot: FormSlot,
    positions: Positions,
    caches: Caches,
}

/// A context that has passed the checks of its type or schema.
pub struct Fitted<'c> {
    given: &'c dyn ContextValue,
    state: Rc<FormState>,
}

impl Fitted<'_> {
    fn value(&self) -> &dyn ContextValue {
        match &self.state.form {
            ContextForm::Shared(Shared::Converted(value)) => &**value,
            ContextForm::Local(value) => &**value,
            ContextForm::Shared(Shared::AsGiven | Shared::Json(_)) => self.given,
        }
    }

    /// Returns the value, if the context was fitted to the type `C`.
    #[inline]
    pub fn get<C: Any>(&self) -> Result<&C, String> {
        let value: &dyn Any = self.value();
        value.downcast_ref().ok_or_else(|| NO_CONTEXT.to_owned())
    }

    /// Returns the context as JSON. A Rust value is encoded on first use.
    pub(super) fn root(&self) -> Instance<'_> {
        match &self.state.form {
            ContextForm::Shared(Shared::Json(tape)) => tape.root(),
            _ => self.state.slot.tape.get_or_init(|| self.value().to_tape()).root(),
        }
    }

    pub(super) fn positions(&self) -> &Positions {
        &self.state.positions
    }

    /// Returns a cache for a part of the context. `key` starts with an address in a rule that lives
    /// as long as the contract, and then identifies the part.
    pub(super) fn cache(&self, key: [usize; 3]) -> Rc<Cache> {
        let FormState { form, slot, caches, .. } = &*self.state;
        // A form that is made again for each validation has other addresses each time.
        let is_kept = Arc::strong_count(slot) > 1 && matches!(form, ContextForm::Shared(_));
        caches.get_shared(key, &|| if is_kept { Some(slot.results(key)) } else { None })
    }

    /// Returns the cache with this `number` in a compiled `rule`, for the part of the context at
    /// the address `part`.
    pub fn compiled_cache<R>(&self, rule: &'static R, number: usize, part: usize) -> Rc<Cache> {
        self.cache([ptr::from_ref(rule).addr(), number, part])
    }
}

const NO_CONTEXT: &str = "no context was given";

impl<'c> Context<'c> {
    /// Wraps the caller's value. With `forms`, the fitted forms are reused by later validations.
    pub fn new(given: &'c dyn ContextValue, forms: Option<&'c ContextForms>) -> Self {
        Context { given, forms, fits: RefCell::default() }
    }

    /// Takes the place of [`Context::fit_type`] in a rule that reads no context. It is never called.
    pub fn unread() -> Fit<'c> {
        Err(NO_CONTEXT.to_owned())
    }

    /// Returns the context in the form `wanted`. `make` checks and converts the caller's value, and
    /// runs only if that form is not cached.
    pub(crate) fn fit(
        context: Option<&Self>,
        wanted: Wanted,
        make: impl Fn(&dyn ContextValue) -> Result<ContextForm, String>,
    ) -> Fit<'c> {
        let context = context.ok_or(NO_CONTEXT)?;
        let cached = find(&context.fits.borrow(), wanted);
        let outcome = match cached {
            Some(outcome) => outcome,
            None => {
                let outcome = context.load_form(wanted, make);
                context.fits.borrow_mut().push((wanted, outcome.clone()));
                outcome
            }
        };
        Ok(Fitted { given: context.given, state: outcome? })
    }

    /// Fetches or makes a form, the first time that a rule asks for it in this validation.
    fn load_form(
        &self,
        wanted: Wanted,
        make: impl Fn(&dyn ContextValue) -> Result<ContextForm, String>,
    ) -> FitOutcome {
        let slot = match self.forms {
            Some(forms) => forms.slot(wanted),
            None => FormSlot::default(),
        };
        let form = slot.get_or_make(|| make(self.given))?;
        let state =
            FormState { form, slot, positions: Positions::default(), caches: Caches::new() };
        Ok(Rc::new(state))
    }

    /// Fits the context to a clause of a schema. `read` validates the context's JSON, and
    /// `declares` says whether the clause declares a key.
    pub fn fit_schema(
        context: Option<&Self>,
        clause: Option<usize>,
        read: impl Fn(Tape<'static>) -> Result<Tape<'static>, Violations>,
        declares: impl Fn(&str) -> bool,
    ) -> Fit<'c> {
        Context::fit(context, Wanted::Schema(clause), |given| match read(given.to_tape()) {
            Ok(tape) => Ok(ContextForm::Shared(Shared::Json(Arc::new(tape)))),
            Err(violations) => Err(invalid_context_cause(&violations, &declares)),
        })
    }
}

/// Describes why a context does not fit, as in "the context does not fit inside `rates`: a required
/// key is missing".
///
/// The text may reach the model, so it reveals nothing of the context's value. It names only a
/// declared top-level field, and what the contract requires. Deeper keys are left out because they
/// may be the keys of a map, which are part of the value.
pub(crate) fn invalid_context_cause(
    violations: &Violations,
    declares: impl Fn(&str) -> bool,
) -> String {
    let mut cause = "the context does not fit".to_owned();
    let Some(first) = violations.iter().find(|violation| violation.is_error()) else {
        return cause;
    };
    let keys = parse_pointer(&first.pointer).unwrap_or_default();
    if let Some(field) = keys.first()
        && declares(field)
    {
        let place = if keys.len() == 1 { "at" } else { "inside" };
        cause += &format!(" {place} `{field}`");
    }
    match first.keyword_name() {
        Some(KeywordName::Required) => format!("{cause}: a required key is missing"),
        Some(
            KeywordName::AdditionalProperties
            | KeywordName::DuplicateKey
            | KeywordName::Conversion
            | KeywordName::Syntax
            | KeywordName::PropertyNames,
        ) => {
            format!("{cause}: the check `{}` fails", first.keyword)
        }
        _ => format!("{cause}: expected {}", first.expected),
    }
}
