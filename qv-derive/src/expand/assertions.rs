//! Generates the compile-time checks that depend on what a field's type is in JSON.
//!
//! A macro cannot resolve types, so it has rustc test their kinds. For example,
//! `#[qv(minimum = 1)]` on a `u32` generates:
//!
//! ```text
//! const _: () = {
//!     if !(<u32 as Verified>::__KIND_0 & kind::NUMBER != 0) {
//!         panic!("{}", "`minimum` applies to numbers only; …")
//!     }
//! };
//! ```

use proc_macro2::TokenStream;
use quote::quote;
use syn::spanned::Spanned;
use syn::{Generics, Type};

use super::bounds::is_generic;
use super::kind::{bit, is_beside_a_tag, kind_of};
use super::tokens::{field_item, require, warn_unless};
use crate::model::{
    Assertion, Body, Container, Family, Field, Keyword, KeywordOrigin, Shape, Tagging, Variant,
};

/// The generated checks of one type.
pub struct KindChecks {
    /// The checks of types without generic parameters, and the warnings, as `const` items.
    pub items: TokenStream,
    /// The checks that depend on generic parameters, as statements for the decoder. They run when
    /// the type is first used.
    pub statements: TokenStream,
}

pub fn generate(container: &Container<'_>) -> KindChecks {
    let mut builder = KindChecksBuilder {
        generics: container.generics,
        items: TokenStream::new(),
        statements: TokenStream::new(),
        warnings: TokenStream::new(),
    };
    for shape in container.shapes() {
        for field in shape.read_fields() {
            builder.check_keywords(field);
        }
        builder.check_flattened_fields(shape);
    }
    if let Body::Enum(tagging, variants) = &container.body {
        builder.check_internally_tagged(tagging, variants);
    }
    let KindChecksBuilder { mut items, statements, warnings, .. } = builder;
    items.extend(warnings);
    KindChecks { items, statements }
}

struct KindChecksBuilder<'g> {
    generics: &'g Generics,
    items: TokenStream,
    statements: TokenStream,
    warnings: TokenStream,
}

impl KindChecksBuilder<'_> {
    /// Adds a check of `ty`. A `const` item cannot name generic parameters, so a check that needs
    /// them becomes a statement.
    fn add(&mut self, ty: &Type, check: &TokenStream) {
        if is_generic(ty, self.generics) {
            self.statements.extend(quote!(const { #check };));
        } else {
            self.items.extend(quote!(const _: () = { #check };));
        }
    }

    /// Checks that each of a field's keywords applies to its type.
    fn check_keywords(&mut self, field: &Field<'_>) {
        let is_generic = is_generic(field.json_type(), self.generics);
        self.warnings.extend(value_warnings(field, is_generic));
        // Where other code writes the schema, a keyword applies to whatever the JSON is.
        if !field.has_schema_of_its_type() {
            return;
        }
        let mut conditions = Vec::new();
        for keyword in &field.keywords.list {
            add_conditions(keyword, field, 0, &mut conditions);
        }
        for KindCondition { keyword, condition, why } in &conditions {
            let span = keyword.name.span();
            match keyword.origin {
                KeywordOrigin::Qv => self.add(field.json_type(), &require(span, condition, why)),
                // A warning is a `const` item, which cannot name generic parameters.
                KeywordOrigin::OtherCrate if is_generic => {}
                KeywordOrigin::OtherCrate => {
                    self.warnings.extend(warn_unless(span, condition, why));
                }
            }
        }
    }

    /// Checks that each flattened field can share an object, and comes last if it has to.
    fn check_flattened_fields(&mut self, shape: &Shape<'_>) {
        let flattened = shape.flattened_fields();
        for (index, field) in flattened.iter().enumerate() {
            let why = "only a struct with named fields, a map, an enum that is an object, \
                       or an `Option` of a struct or such an enum can be flattened; \
                       a map only if it has no count or rule of its own";
            let mut check = require_sharing(field, why);
            let is_last = index + 1 == flattened.len();
            if !is_last {
                check.extend(require_successor_allowed(field));
            }
            self.add(field.ty, &check);
        }
    }

    /// Checks that the field of each newtype variant can share an object with the tag.
    fn check_internally_tagged(&mut self, tagging: &Tagging, variants: &[Variant<'_>]) {
        for variant in variants {
            if is_beside_a_tag(tagging, variant)
                && let Some(field) = variant.shape.newtype_field()
            {
                let why = "an internally tagged variant must hold an object; \
                           give it named fields, or add `content = \"…\"` beside `tag`";
                self.add(field.ty, &require_sharing(field, why));
            }
        }
    }
}

/// Fails the build with `why` unless the field's type can share an object with other keys.
fn require_sharing(field: &Field<'_>, why: &str) -> TokenStream {
    let kind = kind_of(field, 0);
    require(field.ty.span(), &quote!(#kind & __qv::kind::SHARES != 0), why)
}

/// Fails the build unless another flattened field may follow this one.
fn require_successor_allowed(field: &Field<'_>) -> TokenStream {
    let kind = kind_of(field, 0);
    let why = "a flattened map or untagged enum takes the keys that are left; \
               make it the last flattened field";
    require(field.ty.span(), &quote!(#kind & __qv::kind::COMES_LAST == 0), why)
}

/// Warns where qv cannot perform a check of garde or validator as those crates would.
fn value_warnings(field: &Field<'_>, is_generic: bool) -> TokenStream {
    let mut warnings = TokenStream::new();
    let mut level = Some(&field.keywords);
    while let Some(keywords) = level {
        for keyword in &keywords.list {
            if matches!(&keyword.assertion, Assertion::Format(format) if format == "WhatwgUrl") {
                let why = "qv checks this as an RFC 3986 URI; \
                           for the verdict of the `url` crate, turn on qv's feature `url`";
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
                field_item(field, "__IS_VERIFIED")
            };
            warnings.extend(warn_unless(span, &condition, why));
        }
        level = keywords.inner();
    }
    warnings
}

/// A condition on a type's kind, which must hold for a keyword to apply.
struct KindCondition<'k> {
    keyword: &'k Keyword,
    condition: TokenStream,
    /// The message to give if the condition is false.
    why: String,
}

/// Adds the conditions for a keyword, and for those nested in it, to `found`.
fn add_conditions<'k>(
    keyword: &'k Keyword,
    field: &Field<'_>,
    level: usize,
    found: &mut Vec<KindCondition<'k>>,
) {
    if let Assertion::Required = keyword.assertion {
        return;
    }
    let kind = kind_of(field, level);
    if let Assertion::NotOptional = keyword.assertion {
        let condition = quote!(#kind & __qv::kind::OPTIONAL == 0);
        let why = "qv may check this one level too deep; write the `Option` out, without an alias";
        found.push(KindCondition { keyword, condition, why: why.to_owned() });
        return;
    }

    let family = bit(keyword.id.info().family.bit());
    let condition = quote!(#kind & #family != 0);
    found.push(KindCondition { keyword, condition, why: wrong_type_message(keyword, level) });
    if let Some(taken) = keyword.exclusive_bit().map(bit) {
        let condition = quote!(#kind & #taken == 0);
        found.push(KindCondition { keyword, condition, why: repeated_message(keyword) });
    }
    if let Assertion::Inner(inner) = &keyword.assertion {
        for nested in &inner.list {
            add_conditions(nested, field, level + 1, found);
        }
    }
}

/// The message for a keyword on a type that it does not apply to.
fn wrong_type_message(keyword: &Keyword, level: usize) -> String {
    let name = &keyword.name;
    let family = keyword.id.info().family;
    let types = family.description();
    let advice = match family {
        Family::Numbers if level == 0 => {
            "; for a length write `min_length` or `min_items`, \
             and for the items of a list `items(…)`"
        }
        Family::Strings if level == 0 => {
            "; for the length of a list write `min_items` or `max_items`, \
             and for its items `items(…)`"
        }
        _ => "",
    };
    match keyword.origin {
        KeywordOrigin::Qv => format!("`{name}` applies to {types} only{advice}"),
        KeywordOrigin::OtherCrate => format!("qv does not check this: it applies to {types} only"),
    }
}

/// The message for a keyword on a type that already has the same keyword.
fn repeated_message(keyword: &Keyword) -> String {
    let name = &keyword.name;
    match keyword.origin {
        KeywordOrigin::Qv => format!("this type has its own `{name}` already; remove one"),
        KeywordOrigin::OtherCrate => {
            format!("qv does not check this: the type has its own `{name}`")
        }
    }
}
