//! The walk over a value. In its fragments `__w` is the walker, `__P` the pass, `__k` the keywords.

use proc_macro2::TokenStream;
use quote::quote;

use super::describe::declared;
use super::tokens::{binding, keywords_of, of_field, pattern};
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
    let operands = quote!({ let __encoding = __qv::encode::Encoding::Whole; #operands });
    let (declared, condition) = (declared(rule), rule::condition(rule, shape));
    let describe = quote!(<Self as __qv::Verified>::__describe);
    if !rule.is_interpreted() {
        return quote!(__w.rule::<__P, Self>(&#declared, #describe, |__meter| __qv::Ok(#condition), || #operands););
    }
    let context = container.options.context.as_ref().map_or(quote!(()), |context| quote!(#context));
    quote!(__w.interpreted_rule::<__P, Self, #context>(&#declared, #describe, |__meter, __context| __qv::Ok(#condition), || #operands);)
}
