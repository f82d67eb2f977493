//! Compiles the paths in a rule, such as `customer.country` or `steps[0].tool`.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use qv_syntax::rule::{ExprKind, Root};
use syn::{Ident, Lifetime};

use super::{Compiler, call_view, literal_check};
use crate::expand::tokens::{Extent, FieldAccess, binding, field_hash, warn_of_result};
use crate::model::{Expr, Step};

/// The variable that holds a reference to the value of a closure's parameter.
pub fn parameter(name: &str) -> Ident {
    format_ident!("__item_{name}")
}

/// Generates the view of the value behind `reference`.
pub fn view(at: Extent, reference: TokenStream) -> TokenStream {
    at.try_call(quote!(__qv::view::view), at.wrap(reference))
}

/// The user's tokens for one step of a path.
fn tokens(step: &Step) -> &TokenStream {
    match step {
        Step::Key(_, tokens) | Step::Last(tokens) => tokens,
        Step::Position(position) => &position.note,
        Step::Content => unreachable!("only a schema has this step"),
    }
}

/// The text of each step, as the user wrote it.
fn texts(steps: &[Step]) -> Vec<String> {
    let mut texts = Vec::new();
    for step in steps {
        texts.push(tokens(step).to_string());
    }
    texts
}

/// Generates a statement that compiles only if `keys` is a chain of fields below the reference
/// `start`. The statement does nothing at run time.
pub fn place_exists(mut start: TokenStream, keys: &[Step]) -> TokenStream {
    for key in keys {
        let name = tokens(key);
        let at = Extent::of(name);
        let view = at.try_call(quote!(__qv::view::guarded), view(at, start));
        let record = at.call(quote!(__qv::view::HasFields::fields), view);
        start = quote!(&#record.#name);
    }
    quote!(let _ = || -> __qv::function::Eval<()> { let _ = #start; __qv::Ok(()) };)
}

/// Returns the extent of the part of a path that precedes its last `remaining_steps`.
fn start_extent(expr: &Expr, remaining_steps: usize) -> Extent {
    let first = Extent::of(&expr.note).first;
    let last_step = expr.as_path().and_then(|path| path.steps.iter().rev().nth(remaining_steps));
    let last = match last_step {
        Some(step) => Extent::of(tokens(step)).last,
        None => first,
    };
    Extent { first, last }
}

/// Generates the content of the `Option` in `found`, or else runs the code `otherwise`.
fn found_or(found: TokenStream, otherwise: &TokenStream) -> TokenStream {
    quote! {
        match #found {
            __qv::Some(__found) => __found,
            __qv::None => #otherwise
        }
    }
}

/// Generates the code that unwraps a view which may be that of an `Option`.
///
/// The arguments are the extent of the path so far, the view, and the number of steps followed.
type UnwrapView<'u> = &'u dyn Fn(Extent, TokenStream, usize) -> TokenStream;

impl<'c> Compiler<'c> {
    /// Returns the variable that a path starts at, and the steps that follow it.
    pub(super) fn start<'p>(&self, expr: &'p Expr) -> (Ident, &'p [Step]) {
        let path = expr.as_path().map(|path| (&path.root, &path.steps[..]));
        match (path, self.shape.resolve(expr)) {
            (Some((Root::Parameter(name), steps)), _) => (parameter(name), steps),
            (Some((Root::Context, steps)), _) => (format_ident!("__context"), steps),
            (_, Ok((field, rest))) => (binding(field), rest),
            // The check stage rejects such a path, so this is never expanded.
            (_, Err(_)) => (Ident::new("__unknown", Span::call_site()), &[]),
        }
    }

    /// Follows a path to a reference, and returns that with the path's extent.
    ///
    /// `unwrap` is applied before each step. The code `beyond` runs if brackets select nothing.
    fn follow(
        &self,
        expr: &'c Expr,
        unwrap: UnwrapView<'_>,
        beyond: &TokenStream,
    ) -> (Extent, TokenStream) {
        let (start, steps) = self.start(expr);
        let mut at = start_extent(expr, steps.len());
        let mut reference = quote!(#start);
        for (depth, step) in steps.iter().enumerate() {
            let outer = unwrap(at, view(at, reference), depth);
            let here = Extent::of(tokens(step));
            reference = match step {
                Step::Key(name, tokens) => {
                    let is_last = depth + 1 == steps.len();
                    let access = if is_last { FieldAccess::Whole } else { FieldAccess::Through };
                    let hash = field_hash(name, access);
                    let record = here.wrap(at.call(quote!(__qv::view::HasFields::fields), outer));
                    let record = here.call(quote!(__qv::view::readable::<#hash, _>), record);
                    quote!(&#record.#tokens)
                }
                Step::Position(position) => found_or(self.select(at, outer, position), beyond),
                Step::Last(_) => {
                    let items = at.call(quote!(__qv::view::Sequence::in_order), outer);
                    found_or(quote!(__qv::view::last(#items)), beyond)
                }
                Step::Content => unreachable!("only a schema has this step"),
            };
            at.last = here.last;
        }
        (at, reference)
    }

    /// Generates an `Option` of the item that `key` selects in the view `collection`, which has the
    /// extent `at`.
    fn select(&self, at: Extent, collection: TokenStream, key: &'c Expr) -> TokenStream {
        let indexed = at.call(quote!(__qv::view::Indexed::indexed), collection);
        let mut checks = literal_check(key, quote!(__key_type)).unwrap_or_default();
        let here = Extent::of(&key.note);
        if matches!(key.kind, ExprKind::Negate(_)) && key.is_literal() {
            let outer = here.reference(quote!(__outer));
            let result = quote_spanned!(here.last=> #outer.negative_position());
            checks.extend(warn_of_result(here, result));
        }
        let outer = here.wrap(quote!(__outer));
        let wanted = self.value(key);
        let item =
            here.try_call(quote!(__qv::view::select), quote!(#outer, __key_type, #wanted, __meter));
        quote!(match #indexed {
            (__outer, __key_type) => {
                #checks
                #item
            }
        })
    }

    /// Whether an enclosing `present` has shown that the first `depth` steps of a path exist.
    fn is_guarded(&self, expr: &Expr, depth: usize) -> bool {
        let (start, steps) = self.start(expr);
        let prefix = texts(&steps[..depth]);
        self.present.iter().any(|known| {
            let (known_start, known_steps) = self.start(known);
            known_start == start && texts(known_steps).starts_with(&prefix)
        })
    }

    /// Compiles a path to its view. An `Option` on the path is a compile error, unless an enclosing
    /// `present` guards it.
    pub(super) fn read(&self, expr: &'c Expr) -> TokenStream {
        let (at, reference) = self.follow_strictly(expr);
        let (_, steps) = self.start(expr);
        self.unwrap(expr, at, view(at, reference), steps.len())
    }

    /// Compiles a path like [`Compiler::read`], but to a reference to its value.
    pub(super) fn reference(&self, expr: &'c Expr) -> TokenStream {
        self.follow_strictly(expr).1
    }

    fn follow_strictly(&self, expr: &'c Expr) -> (Extent, TokenStream) {
        let unwrap = |at, view, depth| self.unwrap(expr, at, view, depth);
        self.follow(expr, &unwrap, &quote!(return __qv::Err(__qv::Undefined::Explained)))
    }

    /// Unwraps the `view` that the first `depth` steps of a path lead to.
    fn unwrap(&self, expr: &Expr, at: Extent, view: TokenStream, depth: usize) -> TokenStream {
        if self.is_guarded(expr, depth) {
            at.try_call(quote!(__qv::view::guarded), view)
        } else {
            at.call(quote!(__qv::view::Present::given), view)
        }
    }

    /// Compiles a path that may lead nowhere, as a labelled block.
    ///
    /// The block evaluates to `absent` if it meets a `None` or a position that is out of range.
    /// Otherwise it evaluates to the code that `last` generates for the final reference.
    fn read_optional(
        &self,
        expr: &'c Expr,
        absent: &TokenStream,
        last: fn(Extent, TokenStream) -> TokenStream,
    ) -> TokenStream {
        // A path in this one's brackets is less high, so it gets another label.
        let label = Lifetime::new(&format!("'__path{}", expr.height()), Span::call_site());
        let leave = quote!(break #label #absent);
        let unwrap = |at: Extent, view, _| {
            at.wrap(quote! {
                match __qv::view::Lift::lift(#view) {
                    __qv::Some(__view) => __view,
                    __qv::None => #leave
                }
            })
        };
        let (at, reference) = self.follow(expr, &unwrap, &leave);
        let last = last(at, reference);
        quote!((#label: { #last }))
    }

    /// Compiles `present(path)`.
    pub(super) fn is_present(&self, path: &'c Expr) -> TokenStream {
        self.read_optional(path, &quote!(false), |at, reference| {
            at.call(quote!(__qv::RuleValue::is_present), at.wrap(reference))
        })
    }

    /// Compiles an expression to an `Option` of its view, which is `None` if a path leads nowhere.
    pub(super) fn optional(&self, expr: &'c Expr) -> TokenStream {
        if expr.as_path().is_none() {
            return call_view("Lift::lift", expr, self.value(expr));
        }
        let to_option =
            |at: Extent, reference| at.call(quote!(__qv::view::Lift::lift), view(at, reference));
        self.read_optional(expr, &quote!(__qv::None), to_option)
    }
}
