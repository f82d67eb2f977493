//! Generates `__walk`, which checks a value that already exists and runs its invariants.
//!
//! In the generated code, `__w` is the walker, `__P` is the pass, and `__k` holds the keywords that
//! the enclosing field puts on the value.

use proc_macro2::TokenStream;
use quote::quote;

use super::describe::rule_static;
use super::tokens::{binding, context_form, field_item, keywords_of, pattern};
use super::{encode, rule};
use crate::model::{Body, Container, Field, Path, Rule, Shape, Style, Tagging, Variant, paths_in};

pub fn function(container: &Container<'_>) -> TokenStream {
    let inside = match &container.body {
        Body::Struct(shape) => {
            let pattern = pattern(shape);
            let walk = payload(shape, container);
            quote!(let #pattern = self; #walk)
        }
        Body::Enum(tagging, variants) => {
            let mut arms = Vec::new();
            for variant in variants {
                if !variant.skipped && !variant.is_unit() {
                    arms.push(variant_arm(tagging, variant, container));
                }
            }
            quote!(match self { #(#arms)* _ => {} })
        }
        // Decoding has already checked the source type. A value that was built in Rust can be
        // checked only by converting it back.
        Body::Converted { source, has_into: true, .. } => quote! {
            __qv::convert::verify_as::<__P, #source>(
                __w,
                || __qv::Into::into(__qv::Clone::clone(self))
            );
        },
        Body::Converted { .. } => quote!(),
    };
    quote! {
        #[inline]
        fn __walk<__P: __qv::Pass>(&self, __w: &mut __qv::Walker<'_>, __k: &__qv::Keywords) {
            #inside
            __w.methods::<__P, Self, _>(
                self,
                <Self as __qv::Verified>::__describe,
                Self::__qv_methods
            );
        }
    }
}

/// Generates the match arm for a variant. If the variant's content is under a key in JSON, the
/// paths of its violations include that key.
fn variant_arm(tagging: &Tagging, variant: &Variant<'_>, container: &Container<'_>) -> TokenStream {
    let pattern = pattern(&variant.shape);
    let walk = payload(&variant.shape, container);
    let key = match tagging {
        Tagging::External if !variant.untagged => &variant.key.name,
        Tagging::Adjacent { content, .. } if !variant.untagged => content,
        _ => return quote!(#pattern => { #walk }),
    };
    quote!(#pattern => __w.field::<__P>(#key, |__w| { #walk }),)
}

/// Walks the fields of a struct or a variant, and then checks its rules.
fn payload(shape: &Shape<'_>, container: &Container<'_>) -> TokenStream {
    let mut statements = TokenStream::new();
    for (index, field) in shape.read_fields().enumerate() {
        if !field.is_opaque() {
            statements.extend(walk_field(shape.style, index, field));
        }
    }
    for rule in &shape.rules {
        statements.extend(check_rule(rule, shape, container));
    }
    statements
}

/// Generates the statement that walks one field.
///
/// ```text
/// __w.member::<__P, _>("total", __field1, <u32 as Verified>::__walk::<__P>, &__KEYWORDS_1);
/// ```
fn walk_field(style: Style, index: usize, field: &Field<'_>) -> TokenStream {
    let walk = field_item(field, "__walk");
    let value = binding(field);
    let keywords = keywords_of(field);
    let call = quote!(#walk(#value, __w, &#keywords));
    match style {
        Style::Newtype => quote!(#keywords.with(__k, |__k| #walk(#value, __w, __k));),
        Style::Tuple => quote!(__w.element::<__P>(#index, |__w| #call);),
        Style::Struct | Style::Unit => {
            let key = &field.key.name;
            if field.flattened {
                quote!(#call;)
            } else {
                quote!(__w.member::<__P, _>(#key, #value, #walk, &#keywords);)
            }
        }
    }
}

/// Generates code that encodes the fields that a rule mentions. It runs only if the rule fails,
/// so that the interpreter can explain the violation.
fn encode_operands(rule: &Rule, shape: &Shape<'_>) -> TokenStream {
    let mut paths = rule.reads();
    if let Some(at) = &rule.options.at {
        paths.append(&mut paths_in(at));
    }
    let mut mentioned = Vec::new();
    for path in paths {
        if path.as_path().is_some_and(Path::is_own)
            && let Ok((field, _)) = shape.resolve(path)
        {
            mentioned.push(field.number);
        }
    }
    encode::some_fields(shape, &|field| mentioned.contains(&field.number))
}

/// Generates the statement that checks one rule.
///
/// ```text
/// __w.rule::<__P, Self>(CompiledRule { … }, |__meter, __sides| Ok(condition));
/// ```
fn check_rule(rule: &Rule, shape: &Shape<'_>, container: &Container<'_>) -> TokenStream {
    let operands = encode_operands(rule, shape);
    let declared = rule_static(rule);
    let is_warning = rule.options.is_warning;
    let reads_context = rule.first_context_read().is_some();
    let context = match &container.options.context {
        Some(context) if reads_context => quote!(#context),
        _ => quote!(()),
    };
    let fit = if reads_context {
        let form = context_form(&context);
        quote!(|__given| __qv::Context::fit_type(__given, #form))
    } else {
        quote!(|_| __qv::Context::unread())
    };
    let compiled = quote!(__qv::CompiledRule {
        declared: &#declared,
        owner: <Self as __qv::Verified>::__describe,
        is_warning: #is_warning,
        fit: #fit,
        operands: &|__e| #operands,
    });
    let condition = rule::condition(rule, shape, &context);
    if rule.needs_context() {
        quote! {
            __w.rule_with_context::<__P, Self, #context>(
                #compiled,
                |__meter, __sides, __context, __fitted| __qv::Ok(#condition)
            );
        }
    } else {
        quote!(__w.rule::<__P, Self>(#compiled, |__meter, __sides| __qv::Ok(#condition));)
    }
}
