//! What a type is in JSON, and the checks at compile time that depend on that.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::spanned::Spanned;

use super::bounds::is_generic;
use super::tokens::{of, of_field, require, warn_unless};
use crate::model::{
    Assertion, Body, Container, Family, Field, Keyword, KeywordId, KeywordOrigin, Shape, Shown,
    Style, Tagging, Variant,
};

pub fn kind_of(field: &Field<'_>, level: usize) -> TokenStream {
    of_field(field, &format!("__KIND_{level}"))
}

fn bit(name: &str) -> TokenStream {
    let name = format_ident!("{name}");
    quote!(__qv::kind::#name)
}

/// The fields of a variant or struct that put their keys into its object.
fn sharing<'s, 'a>(
    shape: &'s Shape<'a>,
    beside_a_tag: bool,
) -> impl Iterator<Item = &'s Field<'a>> {
    shape
        .read()
        .filter(|field| field.flattened)
        .chain(shape.newtype_field().filter(|_| beside_a_tag))
}

fn is_beside_a_tag(tagging: &Tagging, variant: &Variant<'_>) -> bool {
    matches!(tagging, Tagging::Internal { .. }) && !variant.untagged && !variant.skipped
}

pub fn constants(container: &Container<'_>) -> TokenStream {
    let sharer = |inner: Vec<&Field<'_>>, more: TokenStream| {
        let inner = inner.into_iter().map(|field| kind_of(field, 0));
        quote!(__qv::kind::SHARES #(| (#inner & __qv::kind::INHERITED))* #more)
    };
    let kind = match &container.body {
        Body::Struct(shape) if let Some(field) = shape.newtype_field() => {
            return newtype(shape, field, &own_bits(container));
        }
        Body::Struct(shape) if matches!(shape.style, Style::Struct) => {
            sharer(sharing(shape, false).collect(), quote!())
        }
        Body::Enum(Tagging::External, variants)
            if variants.iter().all(|variant| variant.is_unit() && !variant.untagged) =>
        {
            quote!(0)
        }
        Body::Enum(tagging, variants) => sharer(
            variants
                .iter()
                .filter(|variant| is_beside_a_tag(tagging, variant))
                .flat_map(|variant| sharing(&variant.shape, true))
                .collect(),
            if variants.iter().any(|variant| variant.untagged) {
                quote!(|__qv::kind::COMES_LAST| __qv::kind::NEEDS_TEXT)
            } else {
                quote!()
            },
        ),
        Body::Converted { source, .. } => {
            let source = of(source, "__KIND_0");
            quote!(__qv::kind::converted(#source))
        }
        Body::Struct(_) => quote!(0),
    };
    let own = own_bits(container);
    quote!(const __KIND_0: __qv::kind::Kind = #kind | #own;)
}

/// The bits that are about the type itself, whatever it is in JSON.
fn own_bits(container: &Container<'_>) -> TokenStream {
    let reads_context = container.needs_context().then(|| quote!(| __qv::kind::READS_CONTEXT));
    quote!(__qv::kind::deserialize_bit(Self::__QV_CHECKS_ITSELF) #reads_context)
}

/// A newtype is what its field is, with the keywords that it has already.
fn newtype(shape: &Shape<'_>, field: &Field<'_>, own_bits: &TokenStream) -> TokenStream {
    // A count or a rule on a flattened map would see the other keys of the object too.
    let judges_whole = field.is_opaque()
        || field.keywords.list.iter().any(|keyword| keyword.id != KeywordId::Values);
    let levels = std::iter::successors(Some(Some(&field.keywords)), |keywords| {
        Some(keywords.and_then(|keywords| keywords.inner()))
    });
    let constants = levels.take(4).enumerate().map(|(level, keywords)| {
        let (name, inner) = (format_ident!("__KIND_{level}"), kind_of(field, level));
        let taken = keywords
            .into_iter()
            .flat_map(|keywords| &keywords.list)
            .filter_map(Keyword::exclusive_bit)
            .map(bit);
        let mask = match (level, judges_whole, shape.rules.is_empty()) {
            (0, true, _) => quote!(&!__qv::kind::SHARES),
            (0, _, false) => {
                quote!(& if #inner & __qv::kind::MAP == 0 { !0 } else { !__qv::kind::SHARES })
            }
            _ => quote!(),
        };
        let own = (level == 0).then(|| quote!(| #own_bits));
        quote! {
            const #name: __qv::kind::Kind =
                (#inner & !__qv::kind::LACKS_QV_DESERIALIZE #mask) #(| #taken)* #own;
        }
    });
    constants.collect()
}

/// The checks, as items; and as statements where they depend on type parameters, in which case
/// they run when the type is first used.
pub fn assertions(container: &Container<'_>) -> (TokenStream, TokenStream) {
    let mut checks = Vec::new();
    let mut warnings = TokenStream::new();
    for shape in container.shapes() {
        for field in shape.read() {
            let is_generic = is_generic(field.json_type(), container.generics);
            // Where other code writes the schema, a keyword applies to whatever the JSON is.
            let is_shown = matches!(field.about.shown, Shown::Itself | Shown::Nothing);
            let conditions =
                field.keywords.list.iter().flat_map(|keyword| conditions(keyword, field, 0));
            warnings.extend(value_warnings(field, is_generic));
            for (keyword, condition, why) in conditions.filter(|_| is_shown) {
                let span = keyword.name.span();
                match keyword.origin {
                    KeywordOrigin::Qv => {
                        checks.push((field.json_type(), require(span, &condition, &why)))
                    }
                    KeywordOrigin::OtherCrate if is_generic => {}
                    KeywordOrigin::OtherCrate => {
                        warnings.extend(warn_unless(span, &condition, &why))
                    }
                }
            }
        }
        let flattened: Vec<_> = sharing(shape, false).collect();
        for (index, field) in flattened.iter().enumerate() {
            let why = "only a struct with named fields, a map, an enum that is an object, or an `Option` of a struct or such an enum can be flattened; a map only if it has no count or rule of its own";
            checks.push((field.ty, shares(field, why, index + 1 < flattened.len())));
        }
    }
    if let Body::Enum(tagging, variants) = &container.body {
        for field in variants
            .iter()
            .filter(|variant| is_beside_a_tag(tagging, variant))
            .filter_map(|variant| variant.shape.newtype_field())
        {
            let why = "an internally tagged variant must hold an object; give it named fields, or add `content = \"…\"` beside `tag`";
            checks.push((field.ty, shares(field, why, false)));
        }
    }
    let (late, early): (Vec<_>, Vec<_>) =
        checks.into_iter().partition(|(ty, _)| is_generic(ty, container.generics));
    (
        early
            .into_iter()
            .map(|(_, check)| quote!(const _: () = { #check };))
            .chain([warnings])
            .collect(),
        late.into_iter().map(|(_, check)| quote!(const { #check };)).collect(),
    )
}

/// Warns where a check of garde's or validator's cannot be made as those crates make it.
fn value_warnings(field: &Field<'_>, is_generic: bool) -> TokenStream {
    let mut warnings = TokenStream::new();
    let mut level = Some(&field.keywords);
    while let Some(keywords) = level {
        for keyword in &keywords.list {
            if matches!(&keyword.assertion, Assertion::Format(format) if format == "WhatwgUrl") {
                let why = "qv checks this as an RFC 3986 URI; for the verdict of the `url` crate, turn on qv's feature `url`";
                let condition = quote!(__qv::Format::HAS_WHATWG_URL);
                warnings.extend(warn_unless(keyword.name.span(), &condition, why));
            }
        }
        if let Some(span) = keywords.dive
            && (field.is_probed || field.is_opaque())
        {
            let why = "qv does not check this: it cannot look into a type that is not `Verified`";
            let condition = if field.is_opaque() || is_generic {
                quote!(false)
            } else {
                of_field(field, "__IS_VERIFIED")
            };
            warnings.extend(warn_unless(span, &condition, why));
        }
        level = keywords.inner();
    }
    warnings
}

/// What must hold for a keyword, and those inside it, to apply; each with what to say otherwise.
fn conditions<'k>(
    keyword: &'k Keyword,
    field: &Field<'_>,
    level: usize,
) -> Vec<(&'k Keyword, TokenStream, String)> {
    if let Assertion::Required = keyword.assertion {
        return Vec::new();
    }
    let name = &keyword.name;
    let kind = kind_of(field, level);
    if let Assertion::NotOptional = keyword.assertion {
        let why = "qv may check this one level too deep; write the `Option` out, without an alias";
        return vec![(keyword, quote!(#kind & __qv::kind::OPTIONAL == 0), why.to_owned())];
    }
    let family = keyword.id.info().family;
    let types = family.in_words();
    let advice = match family {
        Family::Numbers if level == 0 => {
            "; for a length write `min_length` or `min_items`, and for the items of a list `items(…)`"
        }
        Family::Strings if level == 0 => {
            "; for the length of a list write `min_items` or `max_items`, and for its items `items(…)`"
        }
        _ => "",
    };
    let (unfit, repeated) = match keyword.origin {
        KeywordOrigin::Qv => (
            format!("`{name}` applies to {types} only{advice}"),
            format!("this type has its own `{name}` already; remove one"),
        ),
        KeywordOrigin::OtherCrate => (
            format!("qv does not check this: it applies to {types} only"),
            format!("qv does not check this: the type has its own `{name}`"),
        ),
    };
    let family = bit(family.bit());
    let mut found = vec![(keyword, quote!(#kind & #family != 0), unfit)];
    if let Some(taken) = keyword.exclusive_bit().map(bit) {
        found.push((keyword, quote!(#kind & #taken == 0), repeated));
    }
    if let Assertion::Inner(inner) = &keyword.assertion {
        found.extend(inner.list.iter().flat_map(|keyword| conditions(keyword, field, level + 1)));
    }
    found
}

fn shares(field: &Field<'_>, why: &str, has_successor: bool) -> TokenStream {
    let (ty, kind) = (field.ty, kind_of(field, 0));
    let mut checks = require(ty.span(), &quote!(#kind & __qv::kind::SHARES != 0), why);
    if has_successor {
        let why = "a flattened map or untagged enum takes the keys that are left; make it the last flattened field";
        checks.extend(require(ty.span(), &quote!(#kind & __qv::kind::COMES_LAST == 0), why));
    }
    checks
}
