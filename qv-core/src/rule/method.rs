//! Invariants that are written in Rust, as methods.

use std::fmt::Display;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Context, place};
use crate::violation::{IssueType, Sink, message};

/// What an invariant method or closure returns: `bool`, or `Result<(), impl Display>`.
#[diagnostic::on_unimplemented(
    message = "an invariant cannot return `{Self}`",
    label = "return `bool`, or `Result<(), E>` where `E: Display`"
)]
pub trait InvariantResult {
    /// `Err(None)` is a failure with no message of its own.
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

/// What is known of an `#[invariant]` method without running it.
#[derive(Clone, Copy)]
pub struct Method {
    pub name: &'static str,
    pub doc: &'static str,
    /// The Rust names of the place to report at.
    pub at: &'static [&'static str],
    pub is_warning: bool,
}

impl Method {
    pub fn list<T, R>(methods: impl FnOnce(MethodVisitor<'_, T>) -> R) -> Vec<Method> {
        let mut list = Vec::new();
        methods(&mut |method, _| list.push(method));
        list
    }
}

/// Takes each `#[invariant]` method of `T`.
pub type MethodVisitor<'v, T> = &'v mut dyn FnMut(Method, fn(&T, Option<&Context<'_>>) -> Ran);

/// The verdict of the user's check, or why it could not have its context.
pub type Ran = Result<Result<(), Option<String>>, String>;

/// Gives every type the items that the derives shadow with inherent ones.
pub trait Fallback {
    const __QV_RULE_NAMES: &'static [&'static str] = &[];
    const __QV_CHECKS_ITSELF: bool = false;

    fn __qv_methods(_: MethodVisitor<'_, Self>) -> NotFound {
        NotFound(PhantomData)
    }
}

impl<T: ?Sized> Fallback for T {}

/// `#[qv::invariants]` implements this. Its name is the advice in rustc's error for a second block.
pub trait OneInvariantsBlockPerType {
    fn visit(visit: MethodVisitor<'_, Self>);
}

/// Finds the methods of a type: `Methods::<T>::visit` is inherent if it has a block.
///
/// An inherent item whose bounds do not hold is passed over in silence, which would skip the
/// methods of an `impl<T: Copy>` block. So the derive's `__qv_methods` returns, as an opaque type,
/// the result of the function it resolved to. Auto traits leak through that type, and the attribute
/// insists on [`MethodsRun`] for it.
pub struct Methods<T>(PhantomData<T>);

impl<T: OneInvariantsBlockPerType> Methods<T> {
    #[inline]
    pub fn visit(visit: MethodVisitor<'_, T>) {
        T::visit(visit);
    }
}

pub trait NoMethods<T> {
    #[inline]
    fn visit(_: MethodVisitor<'_, T>) -> NotFound {
        NotFound(PhantomData)
    }
}

impl<T> NoMethods<T> for Methods<T> {}

/// Not `Send`.
pub struct NotFound(PhantomData<*const ()>);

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

/// Whether `names` holds `name`, for checks at compile time.
pub const fn has_name(names: &[&str], name: &str) -> bool {
    let mut index = 0;
    while index < names.len() {
        let (mut a, mut b) = (names[index].as_bytes(), name.as_bytes());
        while let ([x, rest_a @ ..], [y, rest_b @ ..]) = (a, b)
            && *x == *y
        {
            (a, b) = (rest_a, rest_b);
        }
        if a.is_empty() && b.is_empty() {
            return true;
        }
        index += 1;
    }
    false
}

/// Runs the user's check. A panic is a violation.
#[inline]
pub fn run(
    name: &str,
    doc: &str,
    is_warning: bool,
    at: impl FnOnce() -> Vec<String>,
    sink: &mut Sink,
    check: impl FnOnce() -> Ran,
) {
    let outcome = catch_unwind(AssertUnwindSafe(check));
    if matches!(outcome, Ok(Ok(Ok(())))) {
        return;
    }
    sink.invariant(is_warning && matches!(outcome, Ok(Ok(_))), || {
        let expected = if doc.is_empty() { name } else { doc };
        let violation = |issue_type, text: &str| {
            message::invariant(issue_type, name, expected, String::new(), text)
        };
        let violation = match outcome {
            Err(payload) => message::panicked(&*payload, |cause| {
                violation(IssueType::InvariantEvaluationError, &format!("{name} {cause}"))
            }),
            Ok(Err(cause)) => message::beyond_the_reply(violation(
                IssueType::InvariantEvaluationError,
                &format!("{name} could not be evaluated: {cause}"),
            )),
            Ok(Ok(Err(Some(text)))) => violation(IssueType::InvariantViolation, &text),
            Ok(_) if doc.is_empty() => {
                violation(IssueType::InvariantViolation, &format!("{name} does not hold"))
            }
            Ok(_) => violation(IssueType::InvariantViolation, doc),
        };
        place(violation, &at(), None)
    });
}
