//! Compiles a rule to Rust. Each operand passes through a trait of `qv_core::rule::view`, spanned
//! with the user's tokens, so that rustc checks the rule's types and underlines the right place.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;
use syn::ext::IdentExt;

use super::tokens::{Extent, binding, field_hash, hash};
use crate::model::{Base, Expr, ExprKind, Path, Shape};

/// An expression of type `bool`, which may use `?` and the variable `__meter`.
pub fn condition(expr: &Expr, shape: &Shape<'_>) -> TokenStream {
    Compiler { shape, present: Vec::new() }.condition(expr)
}

/// A statement that compiles only if `names` are fields below the reference `start`.
pub fn place_exists(mut start: TokenStream, names: &[Ident]) -> TokenStream {
    for name in names {
        let at = Extent(name.span(), name.span());
        let view = at.try_call(
            quote!(__qv::view::guarded),
            at.try_call(quote!(__qv::view::view), at.wrap(start)),
        );
        let record = at.call(quote!(__qv::view::Fields::fields), view);
        start = quote!(&#record.#name);
    }
    quote!(let _ = || -> __qv::function::Eval<()> { let _ = #start; __qv::Ok(()) };)
}

/// A path, as the variable that it starts at and the names after that.
#[derive(Clone, PartialEq)]
struct Place(Ident, Vec<Ident>);

#[derive(Clone)]
struct Compiler<'c> {
    shape: &'c Shape<'c>,
    /// What the conditions around the current expression have shown to be present.
    present: Vec<Place>,
}

fn parameter(number: usize) -> Ident {
    format_ident!("__item{number}")
}

fn through(view: &str, expr: &Expr, value: TokenStream) -> TokenStream {
    let function: TokenStream = format!("__qv::view::{view}").parse().unwrap_or_default();
    Extent::of(&expr.tokens).call(function, value)
}

/// `value`, if `literal` is no string or is one that may stand beside it.
fn beside(literal: &Expr, value: TokenStream) -> TokenStream {
    let ExprKind::Text(text) = &literal.ungrouped().kind else { return value };
    let (hash, at) = (hash(text), Extent::of(&literal.tokens));
    at.call(quote!(__qv::view::spelled::<#hash, { __qv::view::form_of(#text) }, _>), at.wrap(value))
}

impl Compiler<'_> {
    fn place(&self, path: &Path) -> Place {
        match (&path.base, self.shape.resolve(path)) {
            (Base::Parameter(_, number), _) => Place(parameter(*number), path.names.clone()),
            (_, Ok((field, rest))) => Place(binding(field), rest.to_vec()),
            // The check stage has refused this path, so nothing is expanded.
            (_, Err(_)) => Place(Ident::new("__unknown", Span::call_site()), Vec::new()),
        }
    }

    /// This compiler, inside code that runs only if `expr` came out as `outcome`.
    fn assuming(&self, expr: &Expr, outcome: bool) -> Self {
        match (&expr.ungrouped().kind, outcome) {
            (ExprKind::Unary('!', inner), _) => self.assuming(inner, !outcome),
            (ExprKind::Binary(operator, sides), _)
                if operator == if outcome { "&&" } else { "||" } =>
            {
                self.assuming(&sides[0], outcome).assuming(&sides[1], outcome)
            }
            (ExprKind::Call(name, sides), false) if name == "implies" => {
                self.assuming(&sides[0], true).assuming(&sides[1], false)
            }
            (ExprKind::Call(name, arguments), true)
                if let ("present", ExprKind::Path(path)) = (name.as_str(), &arguments[0].kind) =>
            {
                let mut inside = self.clone();
                inside.present.push(self.place(path));
                inside
            }
            _ => self.clone(),
        }
    }

    fn condition(&self, expr: &Expr) -> TokenStream {
        through("Condition::holds", expr, self.value(expr))
    }

    fn number(&self, expr: &Expr) -> TokenStream {
        through("Numeric::number", expr, self.value(expr))
    }

    /// The view of an expression; never that of an `Option`.
    fn value(&self, expr: &Expr) -> TokenStream {
        let at = Extent::of(&expr.tokens);
        at.wrap(match &expr.kind {
            ExprKind::Number(text) => number_literal(text),
            ExprKind::Text(text) => quote!(__qv::view::text(#text)),
            ExprKind::Bool(value) => quote!(#value),
            ExprKind::Path(path) => self.read(path),
            ExprKind::Group(inner) => self.value(inner),
            ExprKind::Unary('!', inner) => {
                let inner = self.condition(inner);
                quote!(!#inner)
            }
            ExprKind::Unary(_, inner) => {
                let inner = self.number(inner);
                quote!(#inner.negate(__meter)?)
            }
            ExprKind::Binary(operator, sides) => self.binary(operator, &sides[0], &sides[1]),
            ExprKind::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let (holds, first) =
                    (self.condition(condition), self.assuming(condition, true).value(then));
                let first = quote!(if #holds { __qv::Some(#first) } else { __qv::None });
                self.assuming(condition, false).or_else(&first, otherwise)
            }
            ExprKind::Call(name, arguments) => self.call(name, arguments),
            ExprKind::Each(name, list, closure) => self.each(name, list, closure.as_ref()),
        })
    }

    fn or_else(&self, first: &TokenStream, fallback: &Expr) -> TokenStream {
        let (at, value) = (Extent::of(&fallback.tokens), self.value(fallback));
        let closure = at.wrap(quote!(|| -> __qv::function::Eval<_> { __qv::Ok(#value) }));
        beside(fallback, at.try_call(quote!(__qv::view::or_else), quote!(#first, #closure)))
    }

    /// Follows a path to a reference. `open` takes each struct on the way out of its view.
    fn follow(
        &self,
        path: &Path,
        open: &dyn Fn(Extent, TokenStream, usize) -> TokenStream,
    ) -> (Extent, TokenStream) {
        let Place(start, names) = self.place(path);
        let end = path
            .names
            .len()
            .checked_sub(names.len() + 1)
            .map_or(path.span(), |index| path.names[index].span());
        let (mut at, mut reference) = (Extent(path.span(), end), quote!(#start));
        for (depth, name) in names.iter().enumerate() {
            let record =
                at.call(quote!(__qv::view::Fields::fields), open(at, view(at, reference), depth));
            let (hash, here) = (
                field_hash(&name.unraw().to_string(), depth + 1 < names.len()),
                Extent(name.span(), name.span()),
            );
            let record = here.call(quote!(__qv::view::readable::<#hash, _>), here.wrap(record));
            (at.1, reference) = (name.span(), quote!(&#record.#name));
        }
        (at, reference)
    }

    fn read(&self, path: &Path) -> TokenStream {
        let Place(start, names) = self.place(path);
        let open = |at: Extent, view, depth: usize| {
            if self
                .present
                .iter()
                .any(|known| known.0 == start && known.1.starts_with(&names[..depth]))
            {
                at.try_call(quote!(__qv::view::guarded), view)
            } else {
                at.call(quote!(__qv::view::Given::given), view)
            }
        };
        let (at, reference) = self.follow(path, &open);
        open(at, view(at, reference), names.len())
    }

    /// `last` of the reference at the end of a path, or `absent` if an `Option` on the way is empty.
    fn read_optional(
        &self,
        expr: &Expr,
        absent: &TokenStream,
        last: impl Fn(Extent, TokenStream) -> TokenStream,
    ) -> TokenStream {
        let ExprKind::Path(path) = &expr.kind else { return absent.clone() };
        let open = |at: Extent, view, _| {
            at.wrap(quote!(match __qv::view::Lift::lift(#view) { __qv::Some(__view) => __view, __qv::None => break '__path #absent }))
        };
        let (at, reference) = self.follow(path, &open);
        let last = last(at, reference);
        quote!(('__path: { #last }))
    }

    fn binary(&self, operator: &str, left: &Expr, right: &Expr) -> TokenStream {
        let method = match operator {
            "&&" | "||" => {
                let (a, b) =
                    (self.condition(left), self.assuming(left, operator == "&&").condition(right));
                return if operator == "&&" { quote!(#a && #b) } else { quote!(#a || #b) };
            }
            "==" | "!=" => {
                let plain =
                    |side, other| through("Plain::plain", side, beside(other, self.value(side)));
                let (a, b, wanted) = (plain(left, right), plain(right, left), operator == "==");
                return quote!(__qv::view::equal(__meter, &#a, #b)? == #wanted);
            }
            "<" | "<=" | ">" | ">=" => {
                let (a, b) = (
                    through("Ordered::ordered", left, beside(right, self.value(left))),
                    beside(left, self.value(right)),
                );
                let test = format_ident!(
                    "is_{}{}",
                    if operator.starts_with('<') { 'l' } else { 'g' },
                    if operator.len() == 1 { 't' } else { 'e' }
                );
                return quote!(__qv::view::order(__meter, &#a, #b)?.#test());
            }
            "+" => quote!(add),
            "-" => quote!(subtract),
            "*" => quote!(multiply),
            "/" => quote!(divide),
            _ => quote!(remainder),
        };
        let (a, b) = (self.number(left), self.number(right));
        quote!(#a.#method(#b, __meter)?)
    }

    fn call(&self, name: &str, arguments: &[Expr]) -> TokenStream {
        let first = &arguments[0];
        let numbers = || arguments.iter().map(|argument| self.number(argument));
        let metered = |view: &str| {
            let value = self.value(first);
            let call = through(view, first, quote!(#value, __meter));
            quote!(#call?)
        };
        match name {
            "len" => metered("Length::length"),
            "number" => metered("Parse::parse"),
            "abs" => numbers().map(|number| quote!(#number.abs(__meter)?)).collect(),
            "round" | "round_even" => {
                let (numbers, rounding) = (
                    numbers(),
                    if name == "round" { quote!(AwayFromZero) } else { quote!(ToEven) },
                );
                quote!(__qv::Number::round(#(#numbers,)* __qv::Rounding::#rounding, __meter)?)
            }
            "approx" => {
                let numbers = numbers();
                quote!(__qv::function::approx(__meter, #(#numbers),*)?)
            }
            "implies" => {
                let (a, b) =
                    (self.condition(first), self.assuming(first, true).condition(&arguments[1]));
                quote!(!#a || #b)
            }
            "present" => self.read_optional(
                first,
                &quote!(false),
                |_, reference| quote!(!__qv::Verified::__is_null(#reference)),
            ),
            "default" => {
                let lift = |at: Extent, reference| {
                    at.call(quote!(__qv::view::Lift::lift), view(at, reference))
                };
                self.or_else(&self.read_optional(first, &quote!(__qv::None), lift), &arguments[1])
            }
            _ => {
                let (items, wanted) =
                    (through("Members::members", first, self.value(first)), &arguments[1]);
                let item = through("Plain::plain", first, beside(wanted, item(first)));
                let wanted = through("Plain::plain", wanted, self.value(wanted));
                quote!({
                    let (__items, __wanted) = (#items, #wanted);
                    __qv::function::any(__meter, __qv::function::each(__meter, __items, |__item| __qv::view::equal(__meter, &__wanted, #item)))?
                })
            }
        }
    }

    fn each(
        &self,
        name: &str,
        list: &Expr,
        closure: Option<&(Ident, usize, Box<Expr>)>,
    ) -> TokenStream {
        let items = through(
            if name == "sorted" { "Sequence::in_order" } else { "Items::items" },
            list,
            self.value(list),
        );
        let (variable, source, value) = match closure {
            Some((_, number, body)) => (parameter(*number), &**body, self.value(body)),
            None if name == "count" => return quote!(__qv::view::count(#items)),
            None => (format_ident!("__item"), list, item(list)),
        };
        let wanted = match name {
            "sum" => "Numeric::number",
            "min" | "max" | "sorted" => "Ordered::ordered",
            "unique" => "Plain::plain",
            _ => "Condition::holds",
        };
        let (function, value) = (format_ident!("{name}"), through(wanted, source, value));
        quote!(__qv::function::#function(__meter, __qv::function::each(__meter, #items, |#variable| __qv::Ok(#value)))?)
    }
}

fn view(at: Extent, reference: TokenStream) -> TokenStream {
    at.try_call(quote!(__qv::view::view), at.wrap(reference))
}

/// The view of the variable `__item`, which holds an item of `list`.
fn item(list: &Expr) -> TokenStream {
    through("Given::given", list, view(Extent::of(&list.tokens), quote!(__item)))
}

fn number_literal(text: &str) -> TokenStream {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    match (format!("{whole}{fraction}").parse::<i128>(), u32::try_from(fraction.len())) {
        (Ok(units), Ok(scale)) => quote!(__qv::Number::scaled(#units, #scale)),
        _ => quote!(__qv::view::long_number(#text)?),
    }
}
