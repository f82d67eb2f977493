//! Finds and runs invariants that are written in Rust, as methods or closures.

use std::any::Any;
use std::fmt::Display;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Context, place};
use crate::violation::{IssueType, Sink, Violation, message};

/// The return type of an invariant method or closure: `bool`, or `Result<(), impl Display>`.
#[diagnostic::on_unimplemented(
    message = "an invariant cannot return `{Self}`",
    label = "return `bool`, or `Result<(), E>` where `E: Display`"
)]
pub trait InvariantResult {
    /// Converts to a common form, in which `Err(None)` is a failure without a message.
    #[doc(hidden)]
    fn __into_result(self) -> Result<(), Option<String>>;
}

#[diagnostic::do_not_recommend]
impl InvariantResult for bool {
    #[inline]
    fn __into_result(self) -> Result<(), Option<String>> {
        if self { Ok(()) } else { Err(None) }
    }
}

#[diagnostic::do_not_recommend]
impl<E: Display> InvariantResult for Result<(), E> {
    #[inline]
    fn __into_result(self) -> Result<(), Option<String>> {
        self.map_err(|error| Some(error.to_string()))
    }
}

/// The metadata of an `#[invariant]` method.
#[derive(Clone, Copy)]
pub struct Method {
    pub name: &'static str,
    pub doc: &'static str,
    /// The path at which a failure is reported, in Rust names.
    pub at: &'static [&'static str],
    pub is_warning: bool,
}

/// A callback that receives each `#[invariant]` method of `T`: its metadata, and a function that
/// runs it.
pub type MethodVisitor<'v, T> =
    &'v mut dyn FnMut(Method, fn(&T, Option<&Context<'_>>) -> MethodOutcome);

/// The outcome of the user's check. The outer error says why its context was unavailable. The inner
/// result is the verdict, with the message of a failure if there is one.
pub type MethodOutcome = Result<Result<(), Option<String>>, String>;

/// Gives every type default items, which the derives shadow with inherent ones.
pub trait Fallback {
    const __QV_RULE_NAMES: &'static [&'static str] = &[];
    const __QV_CHECKS_ITSELF: bool = false;

    fn __qv_methods(_: MethodVisitor<'_, Self>) -> NotFound {
        NotFound(PhantomData)
    }
}

impl<T: ?Sized> Fallback for T {}

/// The trait that `#[qv::invariants]` implements. A second block causes a conflicting impl, and
/// rustc's error then shows this name as advice.
pub trait OneInvariantsBlockPerType {
    fn visit(visit: MethodVisitor<'_, Self>);
}

/// Finds the invariant methods of a type. `Methods::<T>::visit` resolves to the inherent function
/// if `T` has a `#[qv::invariants]` block, and otherwise to that of [`NoMethods`].
///
/// rustc silently skips an inherent item whose bounds do not hold, so the methods of an
/// `impl<T: Copy>` block could go unrun. To detect that, the derive's `__qv_methods` returns the
/// result of whichever function it resolved to, as an opaque type. Auto traits leak through an
/// opaque type, and the attribute requires [`MethodsRun`] of it, which [`NotFound`] lacks.
pub struct Methods<T>(PhantomData<T>);

impl<T: OneInvariantsBlockPerType> Methods<T> {
    #[inline]
    pub fn visit(visit: MethodVisitor<'_, T>) {
        T::visit(visit);
    }
}

/// The fallback for a type that has no `#[qv::invariants]` block.
pub trait NoMethods<T> {
    #[inline]
    fn visit(_: MethodVisitor<'_, T>) -> NotFound {
        NotFound(PhantomData)
    }
}

impl<T> NoMethods<T> for Methods<T> {}

/// The result of a fallback. It is deliberately not `Send`, so it does not implement
/// [`MethodsRun`].
pub struct NotFound(PhantomData<*const ()>);

/// A compile-time proof that the derive found a type's invariant methods. See [`Methods`].
#[diagnostic::on_unimplemented(
    message = "these invariant methods would not run",
    label = "the type must derive `Verified`, and this block must cover all of it",
    note = "give the block the type's own parameters, and no bound that the type lacks other than `Verified`"
)]
pub trait MethodsRun {
    fn confirm(self)
    where
        Self: Sized,
    {
    }
}

#[diagnostic::do_not_recommend]
impl<T: Send> MethodsRun for T {}

/// Whether `names` contains `name`. This is a `const fn`, for checks at compile time.
pub const fn has_name(names: &[&str], name: &str) -> bool {
    let mut index = 0;
    while index < names.len() {
        if bytes_equal(names[index].as_bytes(), name.as_bytes()) {
            return true;
        }
        index += 1;
    }
    false
}

/// Compares two slices, which `==` cannot do in a `const fn`.
const fn bytes_equal(a: &[u8], b: &[u8]) -> bool {
    if a.len() != b.len() {
        return false;
    }
    let mut index = 0;
    while index < a.len() {
        if a[index] != b[index] {
            return false;
        }
        index += 1;
    }
    true
}

/// Runs the user's check, and reports a failure at the path that `at` returns. A panic is reported
/// as a violation too.
#[inline]
pub fn run(
    name: &str,
    doc: &str,
    is_warning: bool,
    at: &dyn Fn() -> Vec<String>,
    sink: &mut Sink,
    check: &dyn Fn() -> MethodOutcome,
) {
    let failure = match catch_unwind(AssertUnwindSafe(check)) {
        Ok(Ok(Ok(()))) => return,
        Ok(Ok(Err(text))) => MethodFailure::Rejected(text),
        Ok(Err(cause)) => MethodFailure::NoContext(cause),
        Err(payload) => MethodFailure::Panicked(payload),
    };
    // A check that gave no verdict is an error, even if it would only have warned.
    let has_verdict = matches!(failure, MethodFailure::Rejected(_));
    sink.invariant(is_warning && has_verdict, || {
        let violation = failure.into_violation(name, doc);
        place(violation, &at(), None)
    });
}

/// The ways in which the user's check can fail.
enum MethodFailure {
    /// It returned `false`, or an error with this message.
    Rejected(Option<String>),
    /// Its context was unavailable, for this reason.
    NoContext(String),
    Panicked(Box<dyn Any + Send>),
}

impl MethodFailure {
    fn into_violation(self, name: &str, doc: &str) -> Violation {
        let expected = if doc.is_empty() { name } else { doc };
        let violation = |issue_type, text: &str| {
            message::invariant(issue_type, name, expected, String::new(), text)
        };
        match self {
            MethodFailure::Rejected(Some(text)) => violation(IssueType::InvariantViolation, &text),
            MethodFailure::Rejected(None) if doc.is_empty() => {
                violation(IssueType::InvariantViolation, &format!("{name} does not hold"))
            }
            MethodFailure::Rejected(None) => violation(IssueType::InvariantViolation, doc),
            MethodFailure::NoContext(cause) => {
                let text = format!("{name} could not be evaluated: {cause}");
                message::into_not_retryable(violation(IssueType::InvariantEvaluationError, &text))
            }
            MethodFailure::Panicked(payload) => message::panicked(&*payload, |cause| {
                violation(IssueType::InvariantEvaluationError, &format!("{name} {cause}"))
            }),
        }
    }
}
