//! The where-clauses of the generated impls.

use syn::{GenericParam, Generics, Ident, Type, parse_quote};

use super::tokens::mentions;
use crate::model::{Body, Container};

/// Whether a type depends on the parameters.
pub fn is_generic(ty: &Type, generics: &Generics) -> bool {
    let is_parameter = |ident: &Ident| {
        generics.params.iter().any(|parameter| match parameter {
            GenericParam::Type(parameter) => parameter.ident == *ident,
            GenericParam::Const(parameter) => parameter.ident == *ident,
            GenericParam::Lifetime(parameter) => parameter.lifetime.ident == *ident,
        })
    };
    mentions(ty, &is_parameter)
}

/// Adds that every parameter is `'static`.
pub fn owned(generics: &Generics) -> Generics {
    let mut out = generics.clone();
    let predicates = &mut out.make_where_clause().predicates;
    for syn::LifetimeParam { lifetime, .. } in generics.lifetimes() {
        predicates.push(parse_quote!(#lifetime: 'static));
    }
    for syn::TypeParam { ident, .. } in generics.type_params() {
        predicates.push(parse_quote!(#ident: 'static));
    }
    out
}

fn wires<'c>(container: &'c Container<'_>) -> Vec<&'c Type> {
    match &container.body {
        Body::Converted { wire, .. } => vec![wire],
        _ => container
            .shapes()
            .into_iter()
            .flat_map(|shape| shape.read())
            .map(|field| field.wire())
            .collect(),
    }
}

/// Whether `T: Verified` for its parameters is the wrong bound for this type: keys and hashers
/// need other traits, and neither `T::Item` nor `PhantomData<T>` needs anything of `T`. Bounding
/// every field's type instead would send rustc in circles on recursive types.
fn needs_own_bound(ty: &Type, container: &Container<'_>) -> bool {
    let is_special = |ident: &Ident| {
        ["Map", "Set", "Heap", "Cow", "PhantomData"]
            .iter()
            .any(|name| ident.to_string().ends_with(name))
    };
    let text = quote::quote!(#ty).to_string();
    let projects = |parameter: &syn::TypeParam| {
        ["::", "as "].iter().any(|next| text.contains(&format!("{} {next}", parameter.ident)))
    };
    (mentions(ty, &is_special) || container.generics.type_params().any(projects))
        && !mentions(ty, &|ident| ident == container.ident)
}

/// The type parameters that must be `Verified` themselves.
pub fn verified_parameters<'c>(container: &'c Container<'_>) -> Vec<&'c Ident> {
    let plain: Vec<_> =
        wires(container).into_iter().filter(|ty| !needs_own_bound(ty, container)).collect();
    let parameters = container.generics.type_params().map(|parameter| &parameter.ident);
    parameters
        .filter(|parameter| plain.iter().any(|ty| mentions(ty, &|ident| ident == *parameter)))
        .collect()
}

/// The type's own bounds, and `Verified` for its parameters: all that an invariants block may assume.
pub fn basic(container: &Container<'_>) -> Generics {
    let mut generics = owned(container.generics);
    for parameter in verified_parameters(container) {
        generics.make_where_clause().predicates.push(parse_quote!(#parameter: __qv::Verified));
    }
    generics
}

/// Everything that the impl of `Verified` needs.
pub fn full(container: &Container<'_>) -> Generics {
    let mut generics = basic(container);
    let predicates = &mut generics.make_where_clause().predicates;
    let is_generic = |ty: &Type| is_generic(ty, container.generics);
    for ty in
        wires(container).into_iter().filter(|ty| is_generic(ty) && needs_own_bound(ty, container))
    {
        predicates.push(parse_quote!(#ty: __qv::Verified));
    }
    for field in container
        .shapes()
        .into_iter()
        .flat_map(|shape| &shape.fields)
        .filter(|field| is_generic(field.ty))
    {
        let ty = field.ty;
        if field.needs_default_impl {
            predicates.push(parse_quote!(#ty: __qv::Default));
        }
        if field.hatch.as_ref().is_some_and(|hatch| hatch.deserialize_with.is_none()) {
            predicates.push(parse_quote!(#ty: for<'__de> __qv::Deserialize<'__de>));
        }
    }
    if container.has_default && !container.generics.params.is_empty() {
        predicates.push(parse_quote!(Self: __qv::Default));
    }
    generics
}
