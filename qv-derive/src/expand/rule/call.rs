//! Compiles the calls of functions.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use qv_syntax::rule::{ExprKind, Function, Search, Takes};

use super::path::{parameter, view};
use super::{Compiler, beside, through};
use crate::expand::tokens::{Extent, option};
use crate::model::{Closure, Expr};

/// The view of the variable `__item`, which holds an item of `list`.
fn item(list: &Expr) -> TokenStream {
    through("Present::given", list, view(Extent::of(&list.note), quote!(__item)))
}

impl<'c> Compiler<'c> {
    pub(super) fn call(
        &self,
        call: &'c Expr,
        function: Function,
        arguments: &'c [Expr],
    ) -> TokenStream {
        if let Some(search) = call.as_search()
            && let Some(cache) = self.index_cache(call)
        {
            return self.search(function, &search, &cache);
        }
        let first = &arguments[0];
        let metered = |view: &str| {
            let value = self.value(first);
            let call = through(view, first, quote!(#value, __meter));
            quote!(#call?)
        };
        let each = |wanted| self.each(call, function, arguments, wanted);
        match function {
            Function::Plain(_) => {
                let signature = function.signature();
                let name = format_ident!("{}", signature.name);
                let arguments = arguments.iter().zip(signature.parameters);
                let arguments =
                    arguments.map(|(argument, &(_, takes))| self.argument(argument, takes));
                quote!(__qv::function::#name(__meter, #(#arguments),*)?)
            }
            Function::Sum => each("Numeric::number"),
            Function::Min | Function::Max | Function::Sorted => each("Ordered::ordered"),
            Function::Unique => each("Comparable::plain"),
            Function::Count | Function::All | Function::Any => each("Condition::holds"),
            Function::Acyclic => self.acyclic(call, arguments),
            Function::Len => metered("Length::length"),
            Function::Number => metered("Parse::parse"),
            Function::Contains => self.contains(call, first, &arguments[1]),
            Function::Implies => {
                let (a, b) =
                    (self.condition(first), self.assuming(first, true).condition(&arguments[1]));
                quote!(!#a || #b)
            }
            Function::Present => self.is_present(first),
            Function::Default => self.or_else(&self.optional(first), &arguments[1]),
        }
    }

    /// An argument of a plain function.
    fn argument(&self, argument: &'c Expr, takes: Takes) -> TokenStream {
        let as_text = |view| {
            let value = self.value(argument);
            through(view, argument, Extent::of(&argument.note).reference(value))
        };
        match (takes, &argument.kind) {
            (Takes::Text, _) => as_text("Spelled::written"),
            (Takes::Time, _) => as_text("Dated::dated"),
            (Takes::Pattern, ExprKind::Text(pattern)) => quote!(__qv::view::matcher({
                static __PATTERN: __qv::Pattern = __qv::Pattern::new(|| #pattern.into());
                &__PATTERN
            })?),
            _ => self.number(argument),
        }
    }

    fn contains(&self, call: &Expr, list: &'c Expr, wanted: &'c Expr) -> TokenStream {
        let by = self.comparer(call);
        let plain = |value| through("Comparable::plain", wanted, value);
        if let ExprKind::Literals(literals) = &list.kind {
            let wanted = plain(
                literals.iter().fold(self.value(wanted), |value, literal| beside(literal, value)),
            );
            // They are of one type, so rustc would say the same of each.
            let literals = literals.iter().map(|literal| self.value(literal));
            let all = Extent::of(&list.note).wrap(quote!(__literal));
            return quote!({
                let __wanted = #wanted;
                let __is_wanted = |__literal| __qv::view::equal(#by, &__wanted, #all);
                __qv::function::any(__meter, __qv::function::each(__meter, [#(#literals),*].into_iter(), __is_wanted))?
            });
        }
        let (whole, at) = (self.value(list), Extent::of(&wanted.note));
        let members =
            through("Searchable::members", list, Extent::of(&list.note).reference(quote!(__whole)));
        let member = at.wrap(beside(wanted, item(list)));
        let cache = option(self.index_cache(call).map(|cache| quote!(&#cache)));
        let first = quote!(__qv::view::first_address(#members));
        let members =
            at.wrap(quote!(|| __qv::function::each(__meter, #members, |__item| __qv::Ok(#member))));
        let found =
            at.try_call(quote!(__qv::view::contains), quote!(#by, #cache, #members, &__wanted));
        let wanted = plain(self.value(wanted));
        quote!({
            let __whole = #whole;
            let __wanted = #wanted;
            let __first = #first;
            let __found = #found;
            __found
        })
    }

    /// A call such as `any(list, |item| item.id == x)`, whose list is searched more than once.
    fn search(
        &self,
        function: Function,
        search: &Search<'c, TokenStream>,
        cache: &TokenStream,
    ) -> TokenStream {
        let Search { list, closure, key, wanted } = *search;
        let items = self.items(list, closure.position.is_some());
        let (inside, before) = self.inside(closure);
        let key = through("Comparable::plain", key, inside.value(key));
        let keys = quote!(__qv::function::each(__meter, #items, |(__position, __item)| { #before __qv::Ok(#key) }));
        let wanted =
            through("like", wanted, through("Comparable::plain", wanted, inside.value(wanted)));
        let by = self.comparer(closure.body.ungrouped());
        let find = if function == Function::Count { quote!(Every) } else { quote!(First) };
        let count = quote!(__qv::function::search(#by, &#cache, __qv::Find::#find, || __qv::Ok(#keys), || __qv::Ok(#wanted))?);
        match function {
            Function::Count => quote!(<__qv::Number as __qv::From<__qv::usize>>::from(#count)),
            Function::All => quote!(#count == 0),
            _ => quote!(#count > 0),
        }
    }

    /// The items of a list, each with its position.
    fn items(&self, list: &'c Expr, needs_order: bool) -> TokenStream {
        let items = through(
            if needs_order { "Sequence::in_order" } else { "HasItems::items" },
            list,
            self.value(list),
        );
        quote!(__qv::Iterator::enumerate(#items))
    }

    /// The compiler for the body of a closure, and the statements that bind its parameters.
    fn inside(&self, closure: &Closure) -> (Self, TokenStream) {
        let mut inside = self.clone();
        inside.present.retain(|known| known.paths().all(|(_, path)| !closure.binds(&path.root)));
        inside.depth += 1;
        let item = parameter(&closure.item);
        let position = closure.position.iter().map(|name| parameter(name));
        let caches = inside.declare_caches(&closure.body);
        (inside, quote!(let #item = __item; #(let #position = &__position;)* #caches))
    }

    fn each(
        &self,
        call: &'c Expr,
        function: Function,
        arguments: &'c [Expr],
        wanted: &str,
    ) -> TokenStream {
        let (list, closure) = (&arguments[0], arguments.get(1).and_then(Expr::as_closure));
        let needs_order = function == Function::Sorted
            || closure.is_some_and(|closure| closure.position.is_some());
        let items = self.items(list, needs_order);
        let (before, value) = match closure {
            Some(closure) => {
                let (inside, mut before) = self.inside(closure);
                let binder = self.rule.expr.binder(&self.option_paths());
                if binder.is_some_and(|(binder, ..)| std::ptr::eq(binder, call)) {
                    before.extend(inside.options_exist(|root| closure.binds(root)));
                }
                (before, through(wanted, &closure.body, inside.value(&closure.body)))
            }
            None if function == Function::Count => return quote!(__qv::view::count(#items)),
            None => (quote!(), through(wanted, list, item(list))),
        };
        let name = format_ident!("{}", function.signature().name);
        let first = if function.compares() { self.comparer(call) } else { quote!(__meter) };
        quote!(__qv::function::#name(#first, __qv::function::each(__meter, #items, |(__position, __item)| { #before __qv::Ok(#value) }))?)
    }

    fn acyclic(&self, call: &Expr, arguments: &'c [Expr]) -> TokenStream {
        let [list, id, after] = arguments else { unreachable!("the parser counts the arguments") };
        let Some((id, after)) = id.as_closure().zip(after.as_closure()) else {
            unreachable!("the parser checks that these are closures")
        };
        let items = self.items(list, id.position.is_some() || after.position.is_some());
        let (in_id, bind_id) = self.inside(id);
        let id = through("Comparable::plain", &id.body, in_id.value(&id.body));

        let (in_after, bind_after) = self.inside(after);
        let earlier = in_after.optional(&after.body);
        let at = Extent::of(&after.body.note);
        let link = at.wrap(quote!(__earlier));
        let link =
            at.try_call(quote!(__qv::view::After::after), quote!(#link, &mut __links, __position));
        let by = self.comparer(call);
        quote!({
            let __items = || -> __qv::function::Eval<_> { __qv::Ok(#items) };
            let __ids = __qv::function::each(__meter, __items()?, |(__position, __item)| { #bind_id __qv::Ok(#id) });
            let mut __links = __qv::Links::new(#by, __ids)?;
            for (__position, __item) in __items()? {
                #bind_after
                if let __qv::Some(__earlier) = #earlier { #link }
            }
            __links.cycle().is_none()
        })
    }
}
