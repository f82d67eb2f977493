//! Names and fragments that all the generated code shares.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, TokenStreamExt, format_ident, quote, quote_spanned};
use qv_syntax::text::hash;
use syn::Type;

use crate::model::{Field, Shape};

/// Wraps generated items in an anonymous constant, which imports `__qv` and allows the lints that
/// the user may have turned on.
pub fn scoped(krate: &syn::Path, items: &TokenStream) -> TokenStream {
    quote! {
        #[doc(hidden)]
        #[allow(
            unused, non_snake_case, non_upper_case_globals, private_bounds, unreachable_pub,
            unused_qualifications, deprecated, clippy::all, clippy::pedantic, clippy::nursery
        )]
        const _: () = {
            use #krate::__private as __qv;
            use __qv::{Fallback as _, NoMethods as _};
            use __qv::interop::{
                lint::NotDeserialize as _, SerdeReadable as _, Showable as _, Unknown as _
            };
            #items
        };
    }
}

/// The spans of the first and the last token of something that the user wrote.
///
/// Stable Rust cannot join spans. But if a generated expression starts with `first` and ends with
/// `last`, rustc underlines all of the user's tokens in an error about that expression.
#[derive(Clone, Copy)]
pub struct Extent {
    pub first: Span,
    pub last: Span,
}

impl Extent {
    pub fn of(tokens: &dyn ToTokens) -> Extent {
        let mut tokens = tokens.to_token_stream().into_iter();
        let first = match tokens.next() {
            Some(token) => token.span(),
            None => Span::call_site(),
        };
        let mut last = first;
        for token in tokens {
            last = token.span();
        }
        Extent { first, last }
    }

    /// Generates `function(arguments)`, which rustc underlines as this extent.
    pub fn call(self, function: TokenStream, arguments: TokenStream) -> TokenStream {
        let mut call = TokenStream::new();
        let mut tokens = function.into_iter().peekable();
        while let Some(mut token) = tokens.next() {
            let is_name = tokens.peek().is_none();
            token.set_span(if is_name { self.last } else { self.first });
            call.append(token);
        }
        let mut parentheses = Group::new(Delimiter::Parenthesis, arguments);
        parentheses.set_span(self.last);
        call.append(parentheses);
        call
    }

    /// Generates `function(arguments)?`, which rustc underlines as this extent.
    pub fn try_call(self, function: TokenStream, arguments: TokenStream) -> TokenStream {
        let call = self.call(function, arguments);
        quote_spanned!(self.last=> #call?)
    }

    /// Generates `&value`, which rustc underlines as this extent.
    pub fn reference(self, value: TokenStream) -> TokenStream {
        self.wrap(quote!(&#value))
    }

    /// Passes `value` through an identity function, so that rustc underlines it as this extent.
    pub fn wrap(self, value: TokenStream) -> TokenStream {
        self.call(quote!(__qv::view::at), value)
    }
}

/// Generates `<ty as Verified>::item`, with the extent of the type.
pub fn verified_item(ty: &Type, item: &str) -> TokenStream {
    let Extent { first, last } = Extent::of(ty);
    with_item(quote_spanned!(first=> <#ty as __qv::Verified>::), item, last)
}

/// Generates `Probe::<ty>::item`, which compiles even if the type is not `Verified`.
pub fn probe_item(ty: &Type, item: &str) -> TokenStream {
    let Extent { first, last } = Extent::of(ty);
    with_item(quote_spanned!(first=> __qv::interop::Probe::<#ty>::), item, last)
}

/// Generates the path of an item of `Verified`, for the type that a field's JSON is checked as.
pub fn field_item(field: &Field<'_>, item: &str) -> TokenStream {
    let ty = field.json_type();
    if field.is_probed { probe_item(ty, item) } else { verified_item(ty, item) }
}

/// Appends `item` to `path`, with the span `last`. `__walk` also gets its type argument, `__P`.
fn with_item(mut path: TokenStream, item: &str, last: Span) -> TokenStream {
    let item = Ident::new(item, last);
    if item == "__walk" {
        path.extend(quote_spanned!(last=> #item::<__P>));
    } else {
        path.extend(quote!(#item));
    }
    path
}

/// The variable that holds a field.
pub fn binding(field: &Field<'_>) -> Ident {
    format_ident!("__field{}", field.number)
}

/// The constant that holds a field's keywords.
pub fn keywords_of(field: &Field<'_>) -> TokenStream {
    let name = format_ident!("__KEYWORDS_{}", field.number);
    if field.keywords.list.is_empty() { quote!(__qv::Keywords::NONE) } else { quote!(#name) }
}

/// Generates a pattern that binds each field that is read from JSON.
///
/// ```text
/// Self::Variant { id: __field1, total: __field2, .. }
/// ```
pub fn pattern(shape: &Shape<'_>) -> TokenStream {
    let path = &shape.path;
    let members = shape.read_fields().map(|field| &field.member);
    let bindings = shape.read_fields().map(binding);
    quote!(#path { #(#members: #bindings,)* .. })
}

/// Generates the function that stores a converted context. Other threads can use the stored
/// context too, if its type allows that.
pub fn context_form(context: &dyn ToTokens) -> TokenStream {
    quote!({
        use __qv::NotShared as _;
        __qv::Share::<#context>::form
    })
}

/// Generates `Some(value)` or `None`.
pub fn option(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(__qv::Some(#value)),
        None => quote!(__qv::None),
    }
}

/// How a path in a rule uses a field. A flattened field allows only `Through`.
#[derive(Clone, Copy)]
pub enum FieldAccess {
    /// The path ends at the field.
    Whole,
    /// The path continues into the field.
    Through,
}

/// Returns the argument of `HasField` for one kind of access to a field.
pub fn field_hash(name: &str, access: FieldAccess) -> u64 {
    match access {
        FieldAccess::Whole => hash(name),
        FieldAccess::Through => hash(&format!("{name}.")),
    }
}

/// Whether any identifier in `tokens` is `wanted`.
pub fn mentions(tokens: &dyn ToTokens, wanted: &dyn Fn(&Ident) -> bool) -> bool {
    tokens.to_token_stream().into_iter().any(|token| match token {
        TokenTree::Ident(ident) => wanted(&ident),
        TokenTree::Group(group) => mentions(&group.stream(), wanted),
        _ => false,
    })
}

/// Generates a statement that fails the build with `message`, at `span`, unless `condition` holds.
/// The caller must put it in a const context.
pub fn require(span: Span, condition: &TokenStream, message: &str) -> TokenStream {
    let panic = quote_spanned!(span=> ::core::panic!("{}", #message));
    quote!(if !(#condition) { #panic })
}

/// Generates an item that warns with `message`, at `span`, unless `condition` holds.
pub fn warn_unless(span: Span, condition: &TokenStream, message: &str) -> TokenStream {
    warn_if(Extent { first: span, last: span }, &quote!(!(#condition)), message)
}

/// Generates an item that warns with `message` if `condition` holds.
pub fn warn_if(at: Extent, condition: &TokenStream, message: &str) -> TokenStream {
    let check = quote_spanned!(at.first=> __Qv::<{ #condition }>::check());
    let statement = warn_of_result(at, check);
    quote! {
        const _: () = {
            struct __Qv<const WARNS: __qv::bool>;
            #[must_use = #message]
            struct __WarningsFromQv;
            impl __Qv<false> {
                const fn check() {}
            }
            impl __Qv<true> {
                const fn check() -> __WarningsFromQv {
                    __WarningsFromQv
                }
            }
            #statement
        };
    }
}

/// Generates a statement that warns if the type of `value` is `#[must_use]`. A macro can warn only
/// by setting off one of rustc's lints, and that one shows a message of the type's choosing.
pub fn warn_of_result(at: Extent, value: TokenStream) -> TokenStream {
    // For a value in an array, rustc does not advise the user to write `let _ =`.
    let array = quote_spanned!(at.last=> [#value];);
    quote!(#[warn(unused_must_use)] let () = { #array };)
}

/// Replaces each `Self` in `tokens` with `owner`, for use outside an impl.
pub fn without_self(tokens: TokenStream, owner: &dyn ToTokens) -> TokenStream {
    let mut out = TokenStream::new();
    for token in tokens {
        match token {
            TokenTree::Ident(ident) if ident == "Self" => owner.to_tokens(&mut out),
            TokenTree::Group(group) => {
                let mut new = Group::new(group.delimiter(), without_self(group.stream(), owner));
                new.set_span(group.span());
                out.append(new);
            }
            other => out.append(other),
        }
    }
    out
}
