//! Works out the where-clauses of the generated impls.

use syn::punctuated::Punctuated;
use syn::{GenericParam, Generics, Ident, Token, Type, TypePath, WherePredicate, parse_quote};

use super::tokens::mentions;
use crate::model::{Body, Container, Field, Shown, is_type_parameter, type_arguments};

/// Whether a type mentions any of the generic parameters.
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

/// Returns `generics` with a `'static` bound on every lifetime and type parameter.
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

/// Returns the types whose impls of `Verified` may be used to read the container.
fn json_types<'c>(container: &'c Container<'_>) -> Vec<&'c Type> {
    if let Body::Converted { source, .. } = &container.body {
        return vec![source];
    }
    let mut types = Vec::new();
    for field in container.read_fields() {
        let is_foreign = matches!(field.about.shown, Shown::Foreign);
        let is_read_by_function = field.is_probed && field.deserialize_with.is_some();
        if !is_foreign && !is_read_by_function {
            types.push(field.json_type());
        }
    }
    types
}

/// Whether `ty` needs the bound `ty: Verified`, rather than `Verified` on its parameters.
///
/// In `struct Page<K, T> { rows: Vec<T>, by_key: HashMap<K, u8> }`, `T: Verified` is all that
/// `rows` needs. But `by_key` also needs `K: Hash + MapKey`, so it gets the bound
/// `HashMap<K, u8>: Verified`. `T::Item` and `PhantomData<T>` get their own bounds too, because
/// they need nothing of `T`.
///
/// Bounding every field's type this way would make rustc loop on recursive types. A macro cannot
/// resolve names, so it recognizes collections by how their names end.
fn needs_own_bound(ty: &Type, container: &Container<'_>) -> bool {
    let is_special =
        |path: &TypePath| is_collection(path) || is_projection(path, container.generics);
    let is_recursive = mentions(ty, &|ident| ident == container.ident);
    any_path(ty, &is_special) && !is_recursive
}

/// Whether a path looks like a type whose parameters need other bounds than `Verified`.
fn is_collection(path: &TypePath) -> bool {
    let Some(last) = path.path.segments.last() else { return false };
    let name = last.ident.to_string();
    ["Map", "Set", "Heap", "Cow", "PhantomData"].iter().any(|suffix| name.ends_with(suffix))
}

/// Whether a path is an associated type, such as `T::Item` or `<T as Iterator>::Item`.
fn is_projection(path: &TypePath, generics: &Generics) -> bool {
    if path.qself.is_some() {
        return true;
    }
    let segments = &path.path.segments;
    segments.len() > 1 && is_type_parameter(&segments[0].ident, generics)
}

/// Whether a type, or any type inside it, is a path that is `wanted`.
fn any_path(ty: &Type, wanted: &dyn Fn(&TypePath) -> bool) -> bool {
    matches!(serde_derive_internals::ungroup(ty), Type::Path(path) if wanted(path))
        || type_arguments(ty).iter().any(|inner| any_path(inner, wanted))
}

/// Returns the field types that mention a parameter which is not itself known to be `Verified`.
pub fn holders<'c>(container: &'c Container<'_>) -> Vec<&'c Type> {
    let verified = verified_parameters(container);
    let is_other =
        |ident: &Ident| !verified.contains(&ident) && is_type_parameter(ident, container.generics);
    let mut holders = Vec::new();
    for ty in json_types(container) {
        if mentions(ty, &is_other) {
            holders.push(ty);
        }
    }
    holders
}

/// The type parameters that must be `Verified` themselves.
pub fn verified_parameters<'c>(container: &'c Container<'_>) -> Vec<&'c Ident> {
    let mut plain = Vec::new();
    for ty in json_types(container) {
        if !needs_own_bound(ty, container) {
            plain.push(ty);
        }
    }
    let mut verified = Vec::new();
    for parameter in container.generics.type_params() {
        if plain.iter().any(|&ty| mentions(ty, &|ident| *ident == parameter.ident)) {
            verified.push(&parameter.ident);
        }
    }
    verified
}

/// Returns the type's own bounds, plus `'static` and `Verified` for its parameters. This is all
/// that an invariants block may assume.
pub fn basic(container: &Container<'_>) -> Generics {
    let mut generics = owned(container.generics);
    for parameter in verified_parameters(container) {
        generics.make_where_clause().predicates.push(parse_quote!(#parameter: __qv::Verified));
    }
    generics
}

/// Returns all the bounds that the impl of `Verified` needs.
pub fn full(container: &Container<'_>) -> Generics {
    let mut generics = basic(container);
    let predicates = &mut generics.make_where_clause().predicates;
    for ty in json_types(container) {
        if is_generic(ty, container.generics) && needs_own_bound(ty, container) {
            predicates.push(parse_quote!(#ty: __qv::Verified));
        }
    }
    for shape in container.shapes() {
        for field in &shape.fields {
            if is_generic(field.ty, container.generics) {
                add_attribute_bounds(field, predicates);
            }
        }
    }
    if container.has_default && !container.generics.params.is_empty() {
        predicates.push(parse_quote!(Self: __qv::Default));
    }
    generics
}

/// Adds the bounds that a field's attributes require of its type.
fn add_attribute_bounds(field: &Field<'_>, predicates: &mut Punctuated<WherePredicate, Token![,]>) {
    let ty = field.ty;
    if field.needs_default_impl {
        predicates.push(parse_quote!(#ty: __qv::Default));
    }
    let is_foreign = matches!(field.about.shown, Shown::Foreign);
    if is_foreign {
        predicates.push(parse_quote!(#ty: __qv::JsonSchema));
    }
    if (field.is_opaque() || is_foreign) && field.deserialize_with.is_none() {
        predicates.push(parse_quote!(#ty: for<'__de> __qv::Deserialize<'__de>));
    }
}
