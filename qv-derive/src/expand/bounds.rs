//! The where-clauses of the generated impls.

use syn::{GenericParam, Generics, Ident, Type, TypePath, parse_quote};

use super::tokens::mentions;
use crate::model::{Body, Container, Shown, type_arguments};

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

fn json_types<'c>(container: &'c Container<'_>) -> Vec<&'c Type> {
    match &container.body {
        Body::Converted { source, .. } => vec![source],
        _ => container
            .shapes()
            .into_iter()
            .flat_map(|shape| shape.read())
            .filter(|field| {
                !matches!(field.about.shown, Shown::Foreign)
                    && (!field.is_probed || field.function.is_none())
            })
            .map(|field| field.json_type())
            .collect(),
    }
}

/// Whether `T: Verified` for its parameters is the wrong bound for this type.
///
/// In `struct Page<K, T> { rows: Vec<T>, by_key: HashMap<K, u8> }`, `T: Verified` is all that `rows`
/// needs, but `by_key` also needs `K: Hash + MapKey`. So it gets the bound `HashMap<K, u8>: Verified`.
/// Nor do `T::Item` and `PhantomData<T>` need anything of `T`. Bounding every field's type that way
/// would send rustc in circles on recursive types, and a macro cannot see what a name stands for,
/// so collections are told by how their names end.
fn needs_own_bound(ty: &Type, container: &Container<'_>) -> bool {
    let is_special = |path: &TypePath| {
        let segments = &path.path.segments;
        let is_collection = segments.last().is_some_and(|last| {
            ["Map", "Set", "Heap", "Cow", "PhantomData"]
                .iter()
                .any(|name| last.ident.to_string().ends_with(name))
        });
        let is_projection = segments.len() > 1
            && container
                .generics
                .type_params()
                .any(|parameter| parameter.ident == segments[0].ident);
        is_collection || is_projection || path.qself.is_some()
    };
    any_path(ty, &is_special) && !mentions(ty, &|ident| ident == container.ident)
}

/// Whether a type, or any type inside it, is a path that is `wanted`.
fn any_path(ty: &Type, wanted: &dyn Fn(&TypePath) -> bool) -> bool {
    matches!(serde_derive_internals::ungroup(ty), Type::Path(path) if wanted(path))
        || type_arguments(ty).into_iter().any(|inner| any_path(inner, wanted))
}

/// The types of fields that hold a parameter which is not known to be `Verified` itself.
pub fn holders<'c>(container: &'c Container<'_>) -> Vec<&'c Type> {
    let verified = verified_parameters(container);
    let is_other = |ident: &Ident| {
        !verified.contains(&ident)
            && container.generics.type_params().any(|parameter| parameter.ident == *ident)
    };
    json_types(container).into_iter().filter(|ty| mentions(ty, &is_other)).collect()
}

/// The type parameters that must be `Verified` themselves.
pub fn verified_parameters<'c>(container: &'c Container<'_>) -> Vec<&'c Ident> {
    let plain: Vec<_> =
        json_types(container).into_iter().filter(|ty| !needs_own_bound(ty, container)).collect();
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
    for ty in json_types(container)
        .into_iter()
        .filter(|ty| is_generic(ty) && needs_own_bound(ty, container))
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
        let is_foreign = matches!(field.about.shown, Shown::Foreign);
        if is_foreign {
            predicates.push(parse_quote!(#ty: __qv::JsonSchema));
        }
        if (field.is_opaque() || is_foreign) && field.function.is_none() {
            predicates.push(parse_quote!(#ty: for<'__de> __qv::Deserialize<'__de>));
        }
    }
    if container.has_default && !container.generics.params.is_empty() {
        predicates.push(parse_quote!(Self: __qv::Default));
    }
    generics
}
