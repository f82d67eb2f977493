//! Names and fragments that all the generated code shares.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Type;

use crate::model::{Field, Shape};

/// Hides generated items in an anonymous constant, out of reach of the user's lints.
pub fn scoped(krate: &syn::Path, items: &TokenStream) -> TokenStream {
    quote! {
        #[doc(hidden)]
        #[allow(
            unused, non_snake_case, non_upper_case_globals, private_bounds, unreachable_pub, unused_qualifications, deprecated,
            clippy::all, clippy::pedantic, clippy::nursery
        )]
        const _: () = {
            use #krate::__private as __qv;
            use __qv::{Fallback as _, NoMethods as _};
            use __qv::interop::{lint::NotDeserialize as _, SerdeReadable as _, Showable as _, Unknown as _};
            #items
        };
    }
}

/// The first and the last token of something the user wrote.
#[derive(Clone, Copy)]
pub struct Extent(pub Span, pub Span);

impl Extent {
    pub fn of(tokens: &impl ToTokens) -> Extent {
        let mut spans = tokens.to_token_stream().into_iter().map(|token| token.span());
        let first = spans.next().unwrap_or_else(Span::call_site);
        Extent(first, spans.last().unwrap_or(first))
    }

    /// `function(arguments)`, which rustc underlines as this extent.
    pub fn call(self, function: TokenStream, arguments: TokenStream) -> TokenStream {
        let mut path = Vec::from_iter(function);
        let last = path.len().saturating_sub(1);
        path.iter_mut()
            .enumerate()
            .for_each(|(index, token)| token.set_span(if index < last { self.0 } else { self.1 }));
        let mut parentheses = Group::new(Delimiter::Parenthesis, arguments);
        parentheses.set_span(self.1);
        path.into_iter().chain([parentheses.into()]).collect()
    }

    /// As [`Extent::call`], followed by `?`.
    pub fn try_call(self, function: TokenStream, arguments: TokenStream) -> TokenStream {
        let call = self.call(function, arguments);
        quote_spanned!(self.1=> #call?)
    }

    /// `&value`, which rustc underlines as this extent.
    pub fn reference(self, value: TokenStream) -> TokenStream {
        self.wrap(quote!(&#value))
    }

    /// `value`, which rustc underlines as this extent.
    pub fn wrap(self, value: TokenStream) -> TokenStream {
        self.call(quote!(__qv::view::at), value)
    }
}

/// `<ty as Verified>::item`, all of it with the extent of the type.
pub fn of(ty: &Type, item: &str) -> TokenStream {
    let Extent(first, last) = Extent::of(ty);
    with_item(quote_spanned!(first=> <#ty as __qv::Verified>::), item, last)
}

/// The same item of a type that need not be `Verified`.
pub fn probe(ty: &Type, item: &str) -> TokenStream {
    let Extent(first, last) = Extent::of(ty);
    with_item(quote_spanned!(first=> __qv::interop::Probe::<#ty>::), item, last)
}

/// An item of the type that a field is in JSON.
pub fn of_field(field: &Field<'_>, item: &str) -> TokenStream {
    (if field.is_probed { probe } else { of })(field.json_type(), item)
}

fn with_item(mut path: TokenStream, item: &str, last: Span) -> TokenStream {
    let item = Ident::new(item, last);
    path.extend(if item == "__walk" { quote_spanned!(last=> #item::<__P>) } else { quote!(#item) });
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

/// A pattern that binds the fields which JSON gives.
pub fn pattern(shape: &Shape<'_>) -> TokenStream {
    let (path, members, bindings) =
        (&shape.path, shape.read().map(|field| &field.member), shape.read().map(binding));
    quote!(#path { #(#members: #bindings,)* .. })
}

/// The function that keeps a converted context, for other threads too if its type allows that.
pub fn context_form(context: &impl ToTokens) -> TokenStream {
    quote!({
        use __qv::NotShared as _;
        __qv::Share::<#context>::form
    })
}

pub fn option(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or_else(|| quote!(__qv::None), |value| quote!(__qv::Some(#value)))
}

/// Stands for a name in a const generic parameter (FNV-1a).
pub fn hash(text: &str) -> u64 {
    text.bytes().fold(0xCBF2_9CE4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3)
    })
}

/// The hash of a field's name. Going on to a field of that field is a different access.
pub fn field_hash(name: &str, goes_on: bool) -> u64 {
    hash(&format!("{name}{}", if goes_on { "." } else { "" }))
}

/// Whether any identifier in `tokens` is `wanted`.
pub fn mentions(tokens: &impl ToTokens, wanted: &dyn Fn(&Ident) -> bool) -> bool {
    tokens.to_token_stream().into_iter().any(|token| match token {
        TokenTree::Ident(ident) => wanted(&ident),
        TokenTree::Group(group) => mentions(&group.stream(), wanted),
        _ => false,
    })
}

/// Fails the build with `message`, at `span`, unless `condition` holds.
pub fn require(span: Span, condition: &TokenStream, message: &str) -> TokenStream {
    let panic = quote_spanned!(span=> ::core::panic!("{}", #message));
    quote!(if !(#condition) { #panic })
}

/// Warns with `message`, at `span`, unless `condition` holds. Only a deprecation can warn from a macro.
pub fn warn_unless(span: Span, condition: &TokenStream, message: &str) -> TokenStream {
    let call = quote_spanned!(span=> __Qv::<{ #condition }>::unchecked());
    quote! {
        #[warn(deprecated)]
        const _: () = {
            struct __Qv<const HOLDS: __qv::bool>;
            impl __Qv<true> { const fn unchecked() {} }
            impl __Qv<false> { #[deprecated(note = #message)] const fn unchecked() {} }
            #call
        };
    }
}

/// Gives one of the warnings of `qv_core::foreign::lint`, at `tokens`, if `condition` holds.
pub fn lint(tokens: &impl ToTokens, name: &str, condition: &TokenStream) -> TokenStream {
    let Extent(first, last) = Extent::of(tokens);
    let owner = quote_spanned!(first=> __qv::interop::lint::WarnIf::<{ #condition }>::);
    let function = with_item(owner, name, last);
    quote!(#[warn(deprecated)] const _: () = #function();)
}

/// `tokens`, with `Self` spelled out, for use outside an impl.
pub fn without_self(tokens: TokenStream, owner: &Ident) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(ident) if ident == "Self" => owner.clone().into(),
        TokenTree::Group(group) => {
            let mut new = Group::new(group.delimiter(), without_self(group.stream(), owner));
            new.set_span(group.span());
            new.into()
        }
        other => other,
    };
    tokens.into_iter().map(replace).collect()
}
