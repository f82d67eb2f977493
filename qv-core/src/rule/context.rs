//! The value that is given with a call, for rules to check an answer against.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::ptr;
use std::rc::Rc;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use super::cache::{Cache, Caches};
use super::positions::Positions;
use crate::json::{Instance, Tape};
use crate::violation::{KeywordName, Violations, parse_pointer};

/// A value that may serve as a context.
pub trait ContextValue: Any {
    fn to_tape(&self) -> Tape<'static>;
}

/// What a rule asks the context to be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    Type(TypeId),
    /// A clause of the contract's schema, if it declares one.
    Schema(Option<usize>),
}

/// The context in a form that a rule asks for, and that threads can share.
#[derive(Clone)]
pub enum Shared {
    AsGiven,
    Converted(Arc<dyn ContextValue + Send + Sync>),
    Json(Arc<Tape<'static>>),
}

/// The same, in any form.
pub enum ContextForm {
    Shared(Shared),
    Local(Box<dyn ContextValue>),
}

#[derive(Default)]
struct CachedForm {
    /// Holds `None` if the form cannot be shared, so that each validation has to make its own.
    form: OnceLock<Option<Result<Shared, String>>>,
    /// The JSON of a Rust value. It is made only to word a failure.
    tape: OnceLock<Tape<'static>>,
}

type SharedForm = Arc<CachedForm>;

/// The forms of one context, kept for as long as a contract holds it.
#[derive(Default)]
pub struct ContextForms(RwLock<Vec<(Wanted, SharedForm)>>);

impl ContextForms {
    fn slot(&self, wanted: Wanted) -> SharedForm {
        let find = |slots: &[(Wanted, SharedForm)]| {
            slots.iter().find(|(known, _)| *known == wanted).map(|(_, slot)| slot.clone())
        };
        if let Some(slot) = find(&self.0.read().unwrap_or_else(PoisonError::into_inner)) {
            return slot;
        }
        let mut slots = self.0.write().unwrap_or_else(PoisonError::into_inner);
        find(&slots).unwrap_or_else(|| {
            let slot = SharedForm::default();
            slots.push((wanted, slot.clone()));
            slot
        })
    }
}

impl CachedForm {
    fn get_or_make(
        &self,
        make: impl Fn() -> Result<ContextForm, String>,
    ) -> Result<ContextForm, String> {
        let mut local = None;
        let shared = self.form.get_or_init(|| match make() {
            Ok(ContextForm::Shared(shared)) => Some(Ok(shared)),
            Ok(form) => {
                local = Some(form);
                None
            }
            Err(cause) => Some(Err(cause)),
        });
        match shared {
            Some(shared) => shared.clone().map(ContextForm::Shared),
            None => local.map_or_else(make, Ok),
        }
    }
}

/// The context as a rule reads it, or why it cannot.
pub type Fit<'c> = Result<Fitted<'c>, String>;

/// The context of one validation.
pub struct Context<'c> {
    given: &'c dyn ContextValue,
    forms: Option<&'c ContextForms>,
    fits: RefCell<Vec<(Wanted, Tried)>>,
}

type Tried = Result<Rc<Worked>, String>;

/// One form of the context, and what rules have worked out from it in this validation.
struct Worked {
    form: ContextForm,
    slot: SharedForm,
    positions: Positions,
    caches: Caches,
}

/// A context that has passed the checks of its type or schema.
pub struct Fitted<'c> {
    given: &'c dyn ContextValue,
    worked: Rc<Worked>,
}

impl Fitted<'_> {
    fn value(&self) -> &dyn ContextValue {
        match &self.worked.form {
            ContextForm::Shared(Shared::Converted(value)) => &**value,
            ContextForm::Local(value) => &**value,
            ContextForm::Shared(Shared::AsGiven | Shared::Json(_)) => self.given,
        }
    }

    /// The value, if the context was fitted to a `C`.
    #[inline]
    pub fn get<C: Any>(&self) -> Result<&C, String> {
        (self.value() as &dyn Any).downcast_ref().ok_or_else(|| NO_CONTEXT.to_owned())
    }

    pub(super) fn root(&self) -> Instance<'_> {
        match &self.worked.form {
            ContextForm::Shared(Shared::Json(tape)) => tape.root(),
            _ => self.worked.slot.tape.get_or_init(|| self.value().to_tape()).root(),
        }
    }

    pub(super) fn positions(&self) -> &Positions {
        &self.worked.positions
    }

    /// `item` is the position of the item that the expression at this address reads, if it reads one.
    pub(super) fn cache(&self, address: usize, item: usize) -> Rc<Cache> {
        self.worked.caches.get([address, 0, item])
    }

    /// The cache with this number in a compiled rule, for the part of the context at this address.
    pub fn compiled_cache<R>(&self, rule: &'static R, number: usize, part: usize) -> Rc<Cache> {
        self.worked.caches.get([ptr::from_ref(rule).addr(), number, part])
    }
}

const NO_CONTEXT: &str = "no context was given";

impl<'c> Context<'c> {
    pub fn new(given: &'c dyn ContextValue, forms: Option<&'c ContextForms>) -> Self {
        Context { given, forms, fits: RefCell::default() }
    }

    pub(crate) fn fit(
        context: Option<&Self>,
        wanted: Wanted,
        make: impl Fn(&dyn ContextValue) -> Result<ContextForm, String>,
    ) -> Fit<'c> {
        let Context { given, forms, fits } = context.ok_or(NO_CONTEXT)?;
        let known =
            fits.borrow().iter().find(|(known, _)| *known == wanted).map(|(_, fit)| fit.clone());
        let worked = known.unwrap_or_else(|| {
            let slot = forms.map(|forms| forms.slot(wanted)).unwrap_or_default();
            let form = slot.get_or_make(|| make(*given));
            let worked = form.map(|form| {
                Rc::new(Worked {
                    form,
                    slot,
                    positions: Positions::default(),
                    caches: Caches::new(),
                })
            });
            fits.borrow_mut().push((wanted, worked.clone()));
            worked
        });
        Ok(Fitted { given: *given, worked: worked? })
    }

    /// The context for a clause of a schema. `read` checks it, and `declares` knows the clause's keys.
    pub fn fit_schema(
        context: Option<&Self>,
        clause: Option<usize>,
        read: impl Fn(Tape<'static>) -> Result<Tape<'static>, Violations>,
        declares: impl Fn(&str) -> bool,
    ) -> Fit<'c> {
        Context::fit(context, Wanted::Schema(clause), |given| match read(given.to_tape()) {
            Ok(tape) => Ok(ContextForm::Shared(Shared::Json(Arc::new(tape)))),
            Err(violations) => Err(misfit(&violations, &declares)),
        })
    }
}

/// Why a context does not fit. It may reach the model, so it has only words of the contract: a
/// declared field, and what that asks for. Deeper keys may be a map's, and so part of the value.
pub(crate) fn misfit(violations: &Violations, declares: impl Fn(&str) -> bool) -> String {
    let mut cause = "the context does not fit".to_owned();
    let Some(first) = violations.iter().find(|violation| violation.is_error()) else {
        return cause;
    };
    let keys = parse_pointer(&first.pointer).unwrap_or_default();
    if let Some(field) = keys.first().filter(|key| declares(key)) {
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
