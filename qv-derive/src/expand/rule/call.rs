//! Compiles the function calls in a rule.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use qv_syntax::rule::{ExprKind, Function, ParameterKind, Root, Search};

use super::path::{parameter, view};
use super::{Compiler, call_view, check_literal};
use crate::expand::tokens::{Extent, option};
use crate::model::{Closure, Expr};

/// Generates the view of the variable `__item`, which holds an item of `list`.
fn item(list: &Expr) -> TokenStream {
    call_view("Present::given", list, view(Extent::of(&list.note), quote!(__item)))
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
            let call = call_view(view, first, quote!(#value, __meter));
            quote!(#call?)
        };
        let each = |wanted| self.each(call, function, arguments, wanted);
        match function {
            Function::Plain(_) => {
                let signature = function.signature();
                let name = format_ident!("{}", signature.name);
                let mut values = Vec::new();
                for (argument, &(_, takes)) in arguments.iter().zip(signature.parameters) {
                    values.push(self.argument(argument, takes));
                }
                quote!(__qv::function::#name(__meter, #(#values),*)?)
            }
            Function::Sum => each("Numeric::number"),
            Function::Min | Function::Max
                if let [a, b] = arguments
                    && b.as_closure().is_none() =>
            {
                let name = format_ident!("{}", function.signature().name);
                let by = self.comparer(call);
                let first = check_literal(b, self.value(a));
                let second = check_literal(a, self.value(b));
                quote!(__qv::function::#name(#by, __qv::view::pair(#first, #second))?)
            }
            Function::Min | Function::Max | Function::Sorted => each("Ordered::ordered"),
            Function::Unique => each("Comparable::plain"),
            Function::Count | Function::All | Function::Any => each("Condition::holds"),
            Function::Acyclic => self.acyclic(call, arguments),
            Function::Len => metered("Length::length"),
            Function::Number => metered("Parse::parse"),
            Function::Contains => self.contains(call, first, &arguments[1]),
            Function::Implies => {
                let a = self.condition(first);
                let b = self.assuming(first, true).condition(&arguments[1]);
                quote!(!#a || #b)
            }
            Function::Present => self.is_present(first),
            Function::Default => self.or_else(&self.optional(first), &arguments[1]),
            Function::Keys => call_view("HasKeys::keys", first, self.value(first)),
            Function::HasQuote | Function::HasNumber => self.search_text(call, function, arguments),
            Function::Last | Function::Is => unreachable!("the parser leaves no such call"),
        }
    }

    /// Compiles `has_quote(text, quote)` or `has_number(text, x)`.
    fn search_text(&self, call: &Expr, function: Function, arguments: &'c [Expr]) -> TokenStream {
        let signature = function.signature();
        let name = format_ident!("{}", signature.name);
        let whole = self.value(&arguments[0]);
        let reference = Extent::of(&arguments[0].note).reference(quote!(__whole));
        let text = call_view("Spelled::written", &arguments[0], reference);
        let wanted = self.argument(&arguments[1], signature.parameters[1].1);
        // The expression for the cache may read `__first`, which identifies the text.
        let source = match self.index_cache(call) {
            Some(cache) if self.has_an_index_for_each(call) => {
                quote!(__qv::function::source_at(__meter, &#cache, __text)?)
            }
            cache => {
                let cache = option(cache.map(|cache| quote!(&#cache)));
                quote!(__qv::function::source(__meter, #cache, __text)?)
            }
        };
        quote!({
            let __whole = #whole;
            let __text = #text;
            let __first = __qv::function::text_address(__text);
            let __source = #source;
            let __found = __source.#name(__meter, #wanted)?;
            __found
        })
    }

    /// Compiles an argument of a plain function, as the type that its signature asks for.
    fn argument(&self, argument: &'c Expr, takes: ParameterKind) -> TokenStream {
        let as_text = |view| {
            let value = self.value(argument);
            call_view(view, argument, Extent::of(&argument.note).reference(value))
        };
        match (takes, &argument.kind) {
            (ParameterKind::Text, _) => as_text("Spelled::written"),
            (ParameterKind::Time, _) => as_text("Dated::dated"),
            (ParameterKind::Pattern, ExprKind::Text(pattern)) => quote!(__qv::view::matcher({
                static __PATTERN: __qv::Pattern = __qv::Pattern::new(|| #pattern.into());
                &__PATTERN
            })?),
            _ => self.number(argument),
        }
    }

    /// Compiles `contains(list, wanted)`.
    fn contains(&self, call: &Expr, list: &'c Expr, wanted: &'c Expr) -> TokenStream {
        let by = self.comparer(call);
        if let ExprKind::Literals(literals) = &list.kind {
            return self.contains_literal(&by, list, literals, wanted);
        }
        let whole = self.value(list);
        let whole_reference = Extent::of(&list.note).reference(quote!(__whole));
        // A rule with `offer` has no other call of `contains`.
        let can_be_offered = self
            .rule
            .options
            .offer
            .is_some()
            .then(|| call_view("Offered::check", list, whole_reference.clone()));
        let members = call_view("Searchable::members", list, whole_reference);
        // The expression for the cache may read `__first`, which identifies the list.
        let first = quote!(__qv::view::first_address(#members));
        let cache = option(self.index_cache(call).map(|cache| quote!(&#cache)));

        let at = Extent::of(&wanted.note);
        let member = at.wrap(check_literal(wanted, item(list)));
        let members =
            at.wrap(quote!(|| __qv::function::each(__meter, #members, |__item| __qv::Ok(#member))));
        let found =
            at.try_call(quote!(__qv::view::contains), quote!(#by, #cache, #members, &__wanted));
        let wanted = call_view("Comparable::plain", wanted, self.value(wanted));
        quote!({
            let __whole = #whole;
            #can_be_offered;
            let __wanted = #wanted;
            let __first = #first;
            let __found = #found;
            __found
        })
    }

    /// Compiles `contains(["a", "b"], wanted)`. `by` is the call's `Comparer`.
    fn contains_literal(
        &self,
        by: &TokenStream,
        list: &Expr,
        literals: &'c [Expr],
        wanted: &'c Expr,
    ) -> TokenStream {
        let mut checked = self.value(wanted);
        for literal in literals {
            checked = check_literal(literal, checked);
        }
        let wanted = call_view("Comparable::plain", wanted, checked);
        let literals = literals.iter().map(|literal| self.value(literal));
        // The literals all have one type, so a type error underlines the whole list, once.
        let all = Extent::of(&list.note).wrap(quote!(__literal));
        quote!({
            let __wanted = #wanted;
            let __is_wanted = |__literal| __qv::view::equal(#by, &__wanted, #all);
            __qv::function::any(
                __meter,
                __qv::function::each(__meter, [#(#literals),*].into_iter(), __is_wanted)
            )?
        })
    }

    /// Compiles a call such as `any(list, |item| item.id == x)` whose list is searched more than
    /// once. The generated code looks `x` up in an index of the list, which it keeps in `cache`.
    fn search(
        &self,
        function: Function,
        search: &Search<'c, TokenStream>,
        cache: &TokenStream,
    ) -> TokenStream {
        let Search { list, closure, key, wanted } = *search;
        let items = self.items(list, closure.position.is_some());
        let (inside, before) = self.enter_closure(closure);
        let key = call_view("Comparable::plain", key, inside.value(key));
        let keys = quote! {
            __qv::function::each(__meter, #items, |(__position, __item)| {
                #before
                __qv::Ok(#key)
            })
        };
        let plain = call_view("Comparable::plain", wanted, inside.value(wanted));
        let wanted = call_view("like", wanted, plain);
        let by = self.comparer(closure.body.ungrouped());
        let find = if function == Function::Count { quote!(Every) } else { quote!(First) };
        let count = quote! {
            __qv::function::search(
                #by,
                &#cache,
                __qv::Find::#find,
                || __qv::Ok(#keys),
                || __qv::Ok(#wanted)
            )?
        };
        match function {
            Function::Count => quote!(<__qv::Number as __qv::From<__qv::usize>>::from(#count)),
            // `all` is a search only in the form `key != wanted`, so it holds if nothing is found.
            Function::All => quote!(#count == 0),
            _ => quote!(#count > 0),
        }
    }

    /// Generates an iterator over the items of a list, each with its position. With `needs_order`,
    /// it compiles only for a collection that has an order.
    fn items(&self, list: &'c Expr, needs_order: bool) -> TokenStream {
        let view = if needs_order { "Sequence::in_order" } else { "HasItems::items" };
        let items = call_view(view, list, self.value(list));
        quote!(__qv::Iterator::enumerate(#items))
    }

    /// Returns the compiler for a closure's body, and the statements that must precede that body.
    /// The statements bind the closure's parameters and declare its caches.
    fn enter_closure(&self, closure: &Closure) -> (Self, TokenStream) {
        let mut present = Vec::new();
        for &known in &self.present {
            // A parameter shadows an outer one of its name, so what was known of that is dropped.
            let is_shadowed = known.paths().any(|(_, path)| closure.binds(&path.root));
            if !is_shadowed {
                present.push(known);
            }
        }
        let inside = Compiler { depth: self.depth + 1, present, ..*self };

        let item = parameter(&closure.item);
        let mut statements = quote!(let #item = __item;);
        if let Some(name) = &closure.position {
            let position = parameter(name);
            statements.extend(quote!(let #position = &__position;));
        }
        statements.extend(inside.declare_caches(&closure.body));
        (inside, statements)
    }

    /// Compiles a function over the items of a list, such as `sum(list)` or `all(list, |x| …)`.
    /// `wanted` names the function of `__qv::view` that converts the value for each item.
    ///
    /// ```text
    /// function::sum(__meter, function::each(__meter, items, |(__position, __item)| {
    ///     let __item_x = __item;
    ///     Ok(Numeric::number(body))
    /// }))?
    /// ```
    fn each(
        &self,
        call: &'c Expr,
        function: Function,
        arguments: &'c [Expr],
        wanted: &str,
    ) -> TokenStream {
        let list = &arguments[0];
        let closure = arguments.get(1).and_then(Expr::as_closure);
        let needs_order = function == Function::Sorted
            || closure.is_some_and(|closure| closure.position.is_some());
        let items = self.items(list, needs_order);
        let (before, value) = match closure {
            Some(closure) => {
                let (inside, mut before) = self.enter_closure(closure);
                // Option paths that start at a parameter can be checked only where it is in scope.
                let binders = self.rule.expr.binders(&self.option_paths()).unwrap_or_default();
                if binders.last().is_some_and(|innermost| std::ptr::eq(innermost.call, call)) {
                    before.extend(inside.options_exist(|root| matches!(root, Root::Parameter(_))));
                }
                (before, call_view(wanted, &closure.body, inside.value(&closure.body)))
            }
            None if function == Function::Count => return quote!(__qv::view::count(#items)),
            None => (quote!(), call_view(wanted, list, item(list))),
        };
        let name = format_ident!("{}", function.signature().name);
        let first = if function.compares() { self.comparer(call) } else { quote!(__meter) };
        quote! {
            __qv::function::#name(
                #first,
                __qv::function::each(__meter, #items, |(__position, __item)| {
                    #before
                    __qv::Ok(#value)
                })
            )?
        }
    }

    /// Compiles `acyclic(list, |item| id, |item| after)`. The generated code collects the ids, adds
    /// each item's links in a second pass, and then looks for a cycle.
    fn acyclic(&self, call: &Expr, arguments: &'c [Expr]) -> TokenStream {
        let [list, id, after] = arguments else { unreachable!("the parser counts the arguments") };
        let (ExprKind::Closure(id), ExprKind::Closure(after)) = (&id.kind, &after.kind) else {
            unreachable!("the parser checks that these are closures")
        };
        let items = self.items(list, id.position.is_some() || after.position.is_some());
        let (in_id, bind_id) = self.enter_closure(id);
        let id = call_view("Comparable::plain", &id.body, in_id.value(&id.body));

        let (in_after, bind_after) = self.enter_closure(after);
        let earlier = in_after.optional(&after.body);
        let at = Extent::of(&after.body.note);
        let link = at.wrap(quote!(__earlier));
        let link =
            at.try_call(quote!(__qv::view::After::after), quote!(#link, &mut __links, __position));
        let by = self.comparer(call);
        quote!({
            let __items = || -> __qv::function::Eval<_> { __qv::Ok(#items) };
            let __ids = __qv::function::each(__meter, __items()?, |(__position, __item)| {
                #bind_id
                __qv::Ok(#id)
            });
            let mut __links = __qv::Links::new(#by, __ids)?;
            for (__position, __item) in __items()? {
                #bind_after
                if let __qv::Some(__earlier) = #earlier { #link }
            }
            __links.cycle().is_none()
        })
    }
}
