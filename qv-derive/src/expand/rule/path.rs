//! Compiles the paths of a rule.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use qv_syntax::rule::Root;
use syn::Ident;

use super::{Compiler, through};
use crate::expand::tokens::{Extent, binding, field_hash};
use crate::model::{Expr, Step};

/// The variable that holds a reference to what a closure's parameter stands for.
pub fn parameter(name: &str) -> Ident {
    format_ident!("__item_{name}")
}

pub fn view(at: Extent, reference: TokenStream) -> TokenStream {
    at.try_call(quote!(__qv::view::view), at.wrap(reference))
}

fn tokens(step: &Step) -> &TokenStream {
    match step {
        Step::Key(_, tokens) => tokens,
        Step::Position(position) => &position.note,
    }
}

/// A statement that compiles only if `keys` are fields below the reference `start`.
pub fn place_exists(mut start: TokenStream, keys: &[Step]) -> TokenStream {
    for name in keys.iter().map(tokens) {
        let at = Extent::of(name);
        let view = at.try_call(quote!(__qv::view::guarded), view(at, start));
        let record = at.call(quote!(__qv::view::HasFields::fields), view);
        start = quote!(&#record.#name);
    }
    quote!(let _ = || -> __qv::function::Eval<()> { let _ = #start; __qv::Ok(()) };)
}

/// Takes the value after so many steps of a path out of its view.
type Open<'o> = &'o dyn Fn(Extent, TokenStream, usize) -> TokenStream;

impl<'c> Compiler<'c> {
    /// The variable that a path starts at, and the steps after that.
    pub(super) fn start<'p>(&self, expr: &'p Expr) -> (Ident, &'p [Step]) {
        let path = expr.as_path().map(|path| (&path.root, &path.steps[..]));
        match (path, self.shape.resolve(expr)) {
            (Some((Root::Parameter(name), steps)), _) => (parameter(name), steps),
            (Some((Root::Context, steps)), _) => (format_ident!("__context"), steps),
            (_, Ok((field, rest))) => (binding(field), rest),
            // The check stage has refused this path, so nothing is expanded.
            (_, Err(_)) => (Ident::new("__unknown", Span::call_site()), &[]),
        }
    }

    /// Follows a path to a reference. `beyond` is what happens at a position that a list lacks.
    fn follow(
        &self,
        expr: &'c Expr,
        open: Open<'_>,
        beyond: &TokenStream,
    ) -> (Extent, TokenStream) {
        let (start, steps) = self.start(expr);
        let Extent(first, _) = Extent::of(&expr.note);
        let taken = expr.as_path().and_then(|path| path.steps.iter().rev().nth(steps.len()));
        let mut at = Extent(first, taken.map_or(first, |step| Extent::of(tokens(step)).1));
        let mut reference = quote!(#start);
        for (depth, step) in steps.iter().enumerate() {
            let (outer, here) = (open(at, view(at, reference), depth), Extent::of(tokens(step)));
            reference = match step {
                Step::Key(name, tokens) => {
                    let hash = field_hash(name, depth + 1 < steps.len());
                    let record = here.wrap(at.call(quote!(__qv::view::HasFields::fields), outer));
                    let record = here.call(quote!(__qv::view::readable::<#hash, _>), record);
                    quote!(&#record.#tokens)
                }
                Step::Position(position) => {
                    let (items, position) = (
                        at.call(quote!(__qv::view::Sequence::in_order), outer),
                        self.number(position),
                    );
                    quote!(match __qv::view::nth(#items, #position)? { __qv::Some(__found) => __found, __qv::None => #beyond })
                }
            };
            at.1 = here.1;
        }
        (at, reference)
    }

    /// Whether a `present` around here has vouched for the first `depth` steps of a path.
    fn is_guarded(&self, expr: &Expr, depth: usize) -> bool {
        let spell =
            |steps: &[Step]| Vec::from_iter(steps.iter().map(|step| tokens(step).to_string()));
        let (start, steps) = self.start(expr);
        let mut known = self.present.iter().map(|known| self.start(known));
        known.any(|known| known.0 == start && spell(known.1).starts_with(&spell(&steps[..depth])))
    }

    pub(super) fn read(&self, expr: &'c Expr) -> TokenStream {
        let open = |at: Extent, view, depth: usize| match self.is_guarded(expr, depth) {
            true => at.try_call(quote!(__qv::view::guarded), view),
            false => at.call(quote!(__qv::view::Present::given), view),
        };
        let (at, reference) =
            self.follow(expr, &open, &quote!(return __qv::Err(__qv::Undefined::Explained)));
        open(at, view(at, reference), self.start(expr).1.len())
    }

    /// `last` of the reference at the end of a path, or `absent` if there is nothing on the way.
    fn read_optional(
        &self,
        expr: &'c Expr,
        absent: &TokenStream,
        last: impl Fn(Extent, TokenStream) -> TokenStream,
    ) -> TokenStream {
        let leave = quote!(break '__path #absent);
        let open = |at: Extent, view, _| {
            at.wrap(quote!(match __qv::view::Lift::lift(#view) { __qv::Some(__view) => __view, __qv::None => #leave }))
        };
        let (at, reference) = self.follow(expr, &open, &leave);
        let last = last(at, reference);
        quote!(('__path: { #last }))
    }

    pub(super) fn is_present(&self, path: &'c Expr) -> TokenStream {
        self.read_optional(
            path,
            &quote!(false),
            |_, reference| quote!(!__qv::Verified::__is_null(#reference)),
        )
    }

    /// An `Option` of the view of an expression, which is empty if it is a path to nothing.
    pub(super) fn optional(&self, expr: &'c Expr) -> TokenStream {
        if expr.as_path().is_none() {
            return through("Lift::lift", expr, self.value(expr));
        }
        let lift =
            |at: Extent, reference| at.call(quote!(__qv::view::Lift::lift), view(at, reference));
        self.read_optional(expr, &quote!(__qv::None), lift)
    }
}
