//! The walk over a value. In its fragments `__w` is the walker, `__P` the pass, `__k` the keywords.

use proc_macro2::TokenStream;
use quote::quote;
use qv_syntax::rule::Root;

use super::describe::declared;
use super::tokens::{binding, context_form, keywords_of, of_field, pattern};
use super::{encode, rule};
use crate::model::{Body, Container, Expr, Rule, Shape, Style, Tagging};

pub fn function(container: &Container<'_>) -> TokenStream {
    let inside = match &container.body {
        Body::Struct(shape) => {
            let (pattern, walk) = (pattern(shape), payload(shape, container));
            quote!(let #pattern = self; #walk)
        }
        Body::Enum(tagging, variants) => {
            let arms = variants
                .iter()
                .filter(|variant| !variant.skipped && !variant.is_unit())
                .map(|variant| {
                    let (pattern, walk) =
                        (pattern(&variant.shape), payload(&variant.shape, container));
                    let key = match tagging {
                        Tagging::External if !variant.untagged => &variant.key.name,
                        Tagging::Adjacent { content, .. } if !variant.untagged => content,
                        _ => return quote!(#pattern => { #walk }),
                    };
                    quote!(#pattern => __w.field::<__P>(#key, |__w| { #walk }),)
                });
            quote!(match self { #(#arms)* _ => {} })
        }
        // Decoding has checked the other type. A value built in Rust can be checked only by going back.
        Body::Converted { source, has_into: true, .. } => {
            quote!(__qv::convert::verify_as::<__P, #source>(__w, || __qv::Into::into(__qv::Clone::clone(self)));)
        }
        Body::Converted { .. } => quote!(),
    };
    quote! {
        #[inline]
        fn __walk<__P: __qv::Pass>(&self, __w: &mut __qv::Walker<'_>, __k: &__qv::Keywords) {
            #inside
            __w.methods::<__P, Self, _>(self, <Self as __qv::Verified>::__describe, Self::__qv_methods);
        }
    }
}

fn payload(shape: &Shape<'_>, container: &Container<'_>) -> TokenStream {
    let fields =
        shape.read().enumerate().filter(|(_, field)| !field.is_opaque()).map(|(index, field)| {
            let (walk, value, keywords, key) =
                (of_field(field, "__walk"), binding(field), keywords_of(field), &field.key.name);
            let call = quote!(#walk(#value, __w, &#keywords));
            match shape.style {
                Style::Newtype => {
                    quote!(#keywords.with(__k, |__k| #walk(#value, __w, __k));)
                }
                Style::Tuple => quote!(__w.element::<__P>(#index, |__w| #call);),
                _ if field.flattened => quote!(#call;),
                _ => quote!(__w.field::<__P>(#key, |__w| #call);),
            }
        });
    let rules = shape.rules.iter().map(|rule| check(rule, shape, container));
    quote!(#(#fields)* #(#rules)*)
}

fn check(rule: &Rule, shape: &Shape<'_>, container: &Container<'_>) -> TokenStream {
    let paths = rule.reads().chain(rule.options.at.iter().flat_map(Expr::paths));
    let own =
        paths.filter(|(_, path)| path.is_own()).filter_map(|(expr, _)| shape.resolve(expr).ok());
    let read: Vec<_> = own.map(|(field, _)| field.number).collect();
    let operands =
        encode::some_fields(shape, shape.read().filter(|field| read.contains(&field.number)));
    let declared = declared(rule);
    let is_warning = rule.options.is_warning;
    let reads_context = rule.reads().any(|(_, path)| path.root == Root::Context);
    let context = match &container.options.context {
        Some(context) if reads_context => quote!(#context),
        _ => quote!(()),
    };
    let form = context_form(&context);
    let compiled = quote!(__qv::CompiledRule {
        declared: &#declared,
        owner: <Self as __qv::Verified>::__describe,
        is_warning: #is_warning,
        fit: |__given| __qv::Context::fit_type(__given, #form),
        operands: &|__e| #operands,
    });
    let condition = rule::condition(rule, shape, &context);
    if rule.needs_context() {
        quote!(__w.rule_with_context::<__P, Self, #context>(#compiled, |__meter, __context, __fitted| __qv::Ok(#condition));)
    } else {
        quote!(__w.rule::<__P, Self>(#compiled, |__meter| __qv::Ok(#condition));)
    }
}
