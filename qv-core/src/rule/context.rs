//! The value that is given with a call, for rules to check an answer against.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::ptr;
use std::rc::Rc;

use foldhash::HashMap;

use super::function::Eval;
use super::note::Expr;
use super::value::Value;
use crate::encode::Encoding;
use crate::json::{Instance, Node, Tape};
use crate::number::Undefined;
use crate::verified::Verified;
use crate::violation::Violations;

/// A value that may serve as a context.
pub trait Given: Any {
    fn tree(&self) -> Node<'static>;
}

impl<T: Verified> Given for T {
    fn tree(&self) -> Node<'static> {
        self.__encode(Encoding::Whole)
    }
}

/// What a rule asks the context to be.
#[derive(Clone, Copy, PartialEq)]
pub enum ContextKind {
    Type(TypeId),
    /// A clause of the loaded schema, if it declares one.
    Schema(Option<usize>),
}

/// The context as a rule reads it, or why it cannot.
pub type Fit = Result<Rc<Fitted>, String>;

/// The context of one validation. It is fitted to each kind only once.
pub struct Context<'c> {
    given: &'c dyn Given,
    fits: RefCell<Vec<(ContextKind, Fit)>>,
}

/// The address of a call, and the position of the item of the context that it was made for.
type Call = (usize, Option<u32>);

pub struct Fitted {
    pub(super) tape: Tape<'static>,
    /// For methods, where the context was given as another type than they take.
    converted: Option<Box<dyn Any>>,
    results: RefCell<HashMap<Call, Value<'static>>>,
}

impl Fitted {
    pub fn new(tape: Tape<'static>) -> Fitted {
        Fitted { tape, converted: None, results: RefCell::default() }
    }

    /// The result of a call that reads only the context, which is worked out the first time.
    pub(super) fn remember<'v>(
        &self,
        expr: &Expr,
        item: Option<Instance<'_>>,
        call: impl FnOnce() -> Eval<Value<'v>>,
    ) -> Result<Value<'v>, Undefined> {
        let key = (ptr::from_ref(expr).addr(), item.map(Instance::position));
        if let Some(known) = self.results.borrow().get(&key) {
            return Ok(known.clone());
        }
        let value = call()?;
        self.results.borrow_mut().extend(value.detached().map(|kept| (key, kept)));
        Ok(value)
    }
}

/// Why a context does not fit. It names the place, and leaves out the value.
fn misfit(violations: Violations) -> String {
    let Some(first) = violations.iter().find(|violation| violation.is_error()) else {
        return "the context does not fit".to_owned();
    };
    let what = if first.invariant.is_some() { &first.expected } else { &first.message };
    format!("the context does not fit: {}: {what}", first.path)
}

impl<'c> Context<'c> {
    pub fn new(given: &'c dyn Given) -> Self {
        Context { given, fits: RefCell::default() }
    }

    /// `fit` runs the first time that a kind is asked for.
    pub fn fit(
        context: Option<&Self>,
        kind: ContextKind,
        fit: impl FnOnce(&dyn Given) -> Result<Fitted, Violations>,
    ) -> Fit {
        let context = context.ok_or("no context was given")?;
        if let Some((_, known)) = context.fits.borrow().iter().find(|(known, _)| *known == kind) {
            return known.clone();
        }
        let fitted = fit(context.given).map(Rc::new).map_err(misfit);
        context.fits.borrow_mut().push((kind, fitted.clone()));
        fitted
    }

    /// The context as a `C`. A value of another type is read from its JSON.
    pub fn fit_type<C: Verified>(context: Option<&Self>) -> Fit {
        Context::fit(context, ContextKind::Type(TypeId::of::<C>()), |given| {
            if let Some(own) = (given as &dyn Any).downcast_ref::<C>() {
                return own.verify().map(|()| Fitted::new(Tape::of(&own.tree())));
            }
            let converted = C::validate_json(given.tree().to_string())?;
            Ok(Fitted {
                tape: Tape::of(&converted.tree()),
                converted: Some(Box::new(converted)),
                results: RefCell::default(),
            })
        })
    }

    /// Runs a method that takes the context.
    pub fn lend<C: Verified, R>(
        context: Option<&Self>,
        method: impl FnOnce(&C) -> R,
    ) -> Result<R, String> {
        let fitted = Context::fit_type::<C>(context)?;
        let value =
            fitted.converted.as_deref().or(context.map(|context| context.given as &dyn Any));
        value
            .and_then(<dyn Any>::downcast_ref)
            .map(method)
            .ok_or_else(|| "no context was given".to_owned())
    }
}
