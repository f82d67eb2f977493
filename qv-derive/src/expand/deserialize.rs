//! Generates the expansion of `#[derive(qv::Deserialize)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{DeriveInput, Type, parse_quote};

use super::bounds::is_generic;
use super::tokens::{Extent, scoped, warn_if};
use crate::model::{Body, Container, TypeOptions, type_arguments};

const OWN_DESERIALIZE: &str = "this type has a `Deserialize` of its own, which qv does not run. \
    To run it, put `#[qv(foreign)]` on the field. \
    If serde derives it, derive `qv::Deserialize` instead";

pub const NO_CONTEXT: &str = "`qv::Deserialize` cannot be given a context, so it refuses every \
    value whose invariants read one. Use `validate_json_with`, or a contract with `with_context`";

/// Implements `Deserialize`. `container` is `None` if the attributes have a mistake, which
/// `derive(Verified)` reports.
pub fn deserialize(
    input: &DeriveInput,
    options: &TypeOptions,
    container: Option<&Container<'_>>,
) -> TokenStream {
    let ident = &input.ident;
    let (own_parameters, arguments, own_predicates) = input.generics.split_for_impl();
    let mut generics = input.generics.clone();
    generics.params.insert(0, parse_quote!('__de));
    if !input.generics.params.is_empty() {
        generics.make_where_clause().predicates.push(parse_quote!(Self: __qv::Verified));
    }
    let (parameters, _, predicates) = generics.split_for_impl();
    let body = quote_spanned!(ident.span()=> __qv::deserialize::<#ident #arguments, __D>);
    let warnings = container.map(warnings);
    let items = quote! {
        #warnings

        #[automatically_derived]
        impl #parameters __qv::Deserialize<'__de> for #ident #arguments #predicates {
            fn deserialize<__D: __qv::Deserializer<'__de>>(
                __from: __D
            ) -> __qv::Result<Self, __D::Error> {
                #body(__from)
            }
        }

        impl #own_parameters #ident #arguments #own_predicates {
            #[doc(hidden)]
            pub const __QV_CHECKS_ITSELF: __qv::bool = true;
        }
    };
    scoped(&options.krate, &items)
}

/// Warns of a field's own `Deserialize` impl, which serde's derive would run and this one does not.
/// Also warns of rules that cannot run because they need a context.
fn warnings(container: &Container<'_>) -> TokenStream {
    let mut types = Vec::new();
    if let Body::Converted { source, .. } = &container.body {
        types.push(&**source);
    }
    for field in container.read_fields() {
        if !field.is_read_by_serde() {
            types.push(field.ty);
        }
    }

    let mut warnings = TokenStream::new();
    if container.needs_context() {
        warnings.extend(warn_if(Extent::of(container.ident), &quote!(true), NO_CONTEXT));
    }
    for ty in types {
        let mut parts = Vec::new();
        add_parts(ty, container, &mut parts);
        if parts.is_empty() {
            continue;
        }
        let has_own_deserialize = quote! {
            #((
                __qv::interop::lint::Serde::<#parts>::IS_DESERIALIZE
                    && __qv::interop::Probe::<#parts>::__KINDS
                        & __qv::kind::LACKS_QV_DESERIALIZE != 0
            ))||*
        };
        let reads_context = quote! {
            (#(__qv::interop::Probe::<#parts>::__KINDS)|*) & __qv::kind::READS_CONTEXT != 0
        };
        warnings.extend(warn_if(Extent::of(ty), &has_own_deserialize, OWN_DESERIALIZE));
        warnings.extend(warn_if(Extent::of(ty), &reads_context, NO_CONTEXT));
    }
    warnings
}

/// Adds `ty` and the types written inside it to `parts`, if they may be the user's own types.
///
/// For example, `Vec<(String, Line)>` adds only `Line`.
fn add_parts<'t>(ty: &'t Type, container: &Container<'_>, parts: &mut Vec<&'t Type>) {
    // These only wrap their arguments, which are always types. An argument of any other type may
    // be a constant.
    const CONTAINERS: [&str; 15] = [
        "Option",
        "Box",
        "Rc",
        "Arc",
        "Cow",
        "Vec",
        "VecDeque",
        "LinkedList",
        "BinaryHeap",
        "HashSet",
        "BTreeSet",
        "IndexSet",
        "HashMap",
        "BTreeMap",
        "IndexMap",
    ];

    let mut has_only_types = true;
    if let Type::Path(path) = serde_derive_internals::ungroup(ty)
        && let Some(last) = path.path.segments.last()
    {
        let name = last.ident.to_string();
        let is_primitive = !name.contains(char::is_uppercase) || name == "String";
        if is_primitive || name == "PhantomData" {
            return;
        }
        has_only_types = CONTAINERS.contains(&name.as_str());
        if !has_only_types && !is_generic(ty, container.generics) {
            parts.push(ty);
        }
    }
    for inner in type_arguments(ty) {
        if has_only_types || !may_be_a_constant(inner) {
            add_parts(inner, container, parts);
        }
    }
}

/// Whether a generic argument may be a constant. In `Buffer<Size>`, a macro cannot know whether
/// `Size` is a type.
fn may_be_a_constant(argument: &Type) -> bool {
    let Type::Path(path) = serde_derive_internals::ungroup(argument) else { return false };
    path.path.segments.iter().all(|segment| segment.arguments.is_none())
}
