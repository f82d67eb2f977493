//! Generates `__describe`, which describes a type as data. `qv-core` builds the schema from that.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use qv_syntax::rule::{ExprKind, Function};
use syn::ext::IdentExt;
use syn::{Ident, LitStr, Type};

use super::about::about;
use super::bounds::{holders, verified_parameters};
use super::tokens::{
    Extent, field_item, keywords_of, option, probe_item, verified_item, without_self,
};
use super::{encode, keyword};
use crate::model::{
    Body, Container, Expr, Field, Key, Rule, RuleOptions, Shape, Style, Tagging, Variant,
};

/// The name of the static that holds a rule's declaration.
pub fn rule_static(rule: &Rule) -> Ident {
    format_ident!("__RULE_{}", rule.number)
}

/// Generates a static for each rule, which holds the rule's text and its options.
pub fn statics(container: &Container<'_>) -> TokenStream {
    let is_enum = matches!(container.body, Body::Enum(..));
    let mut statics = TokenStream::new();
    for (position, shape) in container.shapes().into_iter().enumerate() {
        let variant = option(is_enum.then_some(position));
        for rule in &shape.rules {
            statics.extend(declaration(rule, &variant, container.ident));
        }
    }
    statics
}

fn declaration(rule: &Rule, variant: &TokenStream, owner: &Ident) -> TokenStream {
    let RuleOptions { name, at, message, template, is_warning, offer } = &rule.options;
    let ident = rule_static(rule);
    let mut source = rule.expr.clone();
    blank_constants(&mut source);
    let source = source.to_string();
    let constants = rule.constants().into_iter().map(|constant| {
        let value = without_self(constant.note.clone(), owner);
        Extent::of(&constant.note).call(quote!(__qv::view::Constant::literal), value)
    });
    let offering = option(offer.is_some().then(|| quote!(__qv::Offering::ON)));
    let engines = engines(&rule.expr);
    let name = option(name.as_ref());
    let at = option(at.as_ref().map(ToString::to_string));
    let is_template = template.is_some();
    let message = match template {
        Some(template) => option(Some(template.to_string())),
        None => option(message.as_ref().map(LitStr::value)),
    };
    quote! {
        static #ident: __qv::describe::Declared = __qv::describe::Declared::new(
            __qv::describe::RuleAttribute {
                source: #source,
                constants: &[#(|| #constants),*],
                engines: &[#(#engines),*],
                name: #name,
                at: #at,
                message: #message,
                is_template: #is_template,
                is_warning: #is_warning,
                offering: #offering,
                variant: #variant,
            }
        );
    }
}

/// Generates the `Engine` of each function that a rule calls.
fn engines(rule: &Expr) -> Vec<TokenStream> {
    let mut functions = Vec::new();
    for expr in rule.descendants() {
        if let ExprKind::Call(function, _) = expr.kind
            && !functions.contains(&function)
        {
            functions.push(function);
        }
    }
    // On a list of decimals, `contains` is rewritten into `any`.
    if functions.contains(&Function::Contains) && !functions.contains(&Function::Any) {
        functions.push(Function::Any);
    }
    let mut engines = Vec::new();
    for function in functions {
        // `Debug` prints the name of the variant.
        let variant = if let Function::Plain(plain) = function {
            let name = format_ident!("{}", format!("{plain:?}"));
            quote!(Plain(__qv::Plain::#name))
        } else {
            let name = format_ident!("{}", format!("{function:?}"));
            quote!(#name)
        };
        engines.push(quote!(__qv::Engine::of(__qv::Function::#variant)));
    }
    engines
}

/// Replaces the name of each constant with a NUL character, where `qv-core` inserts its value.
fn blank_constants(expr: &mut Expr) {
    if let ExprKind::Constant(name) = &mut expr.kind {
        *name = "\0".to_owned();
    }
    for child in expr.children_mut() {
        blank_constants(child);
    }
}

pub fn function(container: &Container<'_>) -> TokenStream {
    let Container { name, options, .. } = container;
    // Only what differs from `Named::new` is written, which keeps the generated code small.
    let mut settings = Vec::new();
    if let Some(title) = &options.title {
        settings.push(quote!(title = __qv::Some(#title)));
    }
    if let Some(id) = &options.id {
        settings.push(quote!(id = __qv::Some(#id)));
    }
    if options.is_inline {
        settings.push(quote!(is_inline = true));
    }
    let parameters = verified_parameters(container);
    if !parameters.is_empty() {
        settings.push(quote!(
            parameters = __qv::vec![#(<#parameters as __qv::Verified>::__describe),*]
        ));
    }
    let holders = holders(container);
    if !holders.is_empty() {
        let holders = holders.into_iter().map(|ty| verified_item(ty, "__describe"));
        settings.push(quote!(holders = __qv::vec![#(#holders),*]));
    }
    if let Some(context) = &options.context {
        let describe = verified_item(context, "__describe");
        settings.push(quote!(context = __qv::Some(#describe)));
    }
    if let Some(templated_name) = templated_name(container) {
        settings.push(quote!(templated_name = __qv::Some(#templated_name)));
    }
    if let Some(written) = &container.written {
        // The type that `into` names need not be `Verified`.
        let written = body(written, probe_item);
        settings.push(quote!(written = __qv::Some(|| #written)));
    }
    let about = about(&options.about, &options.keywords.examples, None);
    let read = body(&container.body, verified_item);
    quote! {
        #[inline]
        fn __describe() -> __qv::describe::Type {
            let mut __named = __qv::describe::Named::new::<Self>(#name, #read);
            #(__named.#settings;)*
            __named.about = #about;
            __named.checks_itself = Self::__QV_CHECKS_ITSELF;
            __named.add_methods(Self::__qv_methods);
            __qv::describe::Type::Named(__named)
        }
    }
}

/// Generates a `Body`. For a converted type, `item` generates the path to the other type's
/// `__describe`.
fn body(body: &Body<'_>, item: fn(&Type, &str) -> TokenStream) -> TokenStream {
    let body = match body {
        Body::Struct(shape) => {
            let payload = payload(shape);
            let rules = rules(shape);
            quote!(Struct(#payload, #rules))
        }
        Body::Enum(tagging, variants) => {
            let tagging = self::tagging(tagging);
            let variants = variants.iter().filter(|variant| !variant.skipped).map(variant);
            quote!(Enum(__qv::describe::Tagging::#tagging, __qv::vec![#(#variants),*]))
        }
        Body::Converted { source, .. } => {
            let describe = item(source, "__describe");
            quote!(Converted(#describe))
        }
    };
    quote!(__qv::describe::Body::#body)
}

fn tagging(tagging: &Tagging) -> TokenStream {
    match tagging {
        Tagging::External => quote!(External),
        Tagging::Internal { tag, closed } => quote!(Internal { tag: #tag, closed: #closed }),
        Tagging::Adjacent { tag, content, closed } => {
            quote!(Adjacent { tag: #tag, content: #content, closed: #closed })
        }
    }
}

fn variant(variant: &Variant<'_>) -> TokenStream {
    let Variant { untagged, other, shape, .. } = variant;
    let rust_name = variant.ident.as_ref().map(|ident| ident.unraw().to_string());
    let rust_name = rust_name.unwrap_or_default();
    let key = key(&variant.key);
    let about = about(&variant.about, &[], None);
    let payload = payload(shape);
    let rules = rules(shape);
    quote! {
        __qv::describe::Variant {
            rust_name: #rust_name,
            key: #key,
            about: #about,
            untagged: #untagged,
            other: #other,
            payload: #payload,
            rules: #rules
        }
    }
}

fn key(Key { name, aliases, .. }: &Key) -> TokenStream {
    quote!(__qv::describe::Key(#name, &[#(#aliases),*]))
}

fn rules(shape: &Shape<'_>) -> TokenStream {
    let rules = shape.rules.iter().map(rule_static);
    quote!(const { &[#(&#rules),*] })
}

fn payload(shape: &Shape<'_>) -> TokenStream {
    let payload = match shape.style {
        Style::Newtype if let Some(field) = shape.newtype_field() => {
            let slot = slot(field);
            let name = option(shape.transparent.then(|| field.rust_name()));
            quote!(Newtype(#slot, #name))
        }
        Style::Unit | Style::Newtype => quote!(Unit),
        Style::Tuple => {
            let slots = shape.read_fields().map(slot);
            quote!(Tuple(__qv::vec![#(#slots),*]))
        }
        Style::Struct => {
            let fields = shape.read_fields().map(field);
            let closed = shape.closed;
            // As a constant, the list needs no code to build it.
            let fields = quote!(const { &[#(#fields),*] as &[__qv::describe::Field] });
            quote!(Record { fields: #fields.to_vec(), closed: #closed })
        }
    };
    quote!(__qv::describe::Payload::#payload)
}

fn field(field: &Field<'_>) -> TokenStream {
    let rust_name = field.rust_name();
    let key = option(if field.flattened { None } else { Some(key(&field.key)) });
    let slot = slot(field);
    let may_be_skipped = field.may_be_skipped;
    let presence = if field.shows_as_required() {
        quote!(Required)
    } else if field.is_probed && field.is_option() {
        quote!(Optional)
    } else {
        quote!(ByType)
    };
    quote! {
        __qv::describe::Field {
            rust_name: #rust_name,
            key: #key,
            slot: #slot,
            presence: __qv::describe::Presence::#presence,
            may_be_skipped: #may_be_skipped
        }
    }
}

/// Generates a `Slot`, which describes a field's value apart from its key.
fn slot(field: &Field<'_>) -> TokenStream {
    let describe = field_item(field, "__describe");
    // A field that is only written has no constant of its own.
    let keywords =
        if field.is_probed { keyword::value(&field.keywords) } else { keywords_of(field) };
    let about = about(&field.about, &field.keywords.examples, Some(field.ty));
    let default = option(default(field));
    let is_read_by_serde = field.is_read_by_serde() && !field.is_opaque();
    let is_rewritten = field.is_rewritten();
    quote! {
        __qv::describe::Slot {
            describe: #describe,
            keywords: &const { #keywords },
            about: #about,
            default: #default,
            is_rewritten: #is_rewritten,
            is_read_by_serde: #is_read_by_serde,
        }
    }
}

/// Generates a `DefaultValue`, if the field has a default from serde or from schemars.
///
/// If it has both, decoding uses serde's default, and the public schema shows schemars'.
fn default(field: &Field<'_>) -> Option<TokenStream> {
    let used = field.default.as_ref().or(field.shown_default.as_ref())?;
    let value = field.shown_default.as_ref().unwrap_or(used);
    let ty = field.ty;
    let mut write = encode::value(field, &quote!(&#used));
    if field.default.is_some() && field.shown_default.is_some() {
        let shown = encode::value(field, &quote!(&#value));
        write = quote!(if __e.is_public() { #shown } else { #write });
    }
    let serialized = if field.is_private || field.may_be_skipped {
        quote!(__qv::None)
    } else {
        quote!({
            use __qv::interop::NotSerialize as _;
            __qv::interop::MaybeSerialize::<#ty>(&#value).to_value()
        })
    };
    Some(quote!(__qv::describe::DefaultValue { encode: |__e| #write, serialize: || #serialized }))
}

/// Generates a closure that fills in a name such as `#[schemars(rename = "Page_of_{T}")]`.
///
/// ```text
/// || "Page_of_{T}".to_owned()
///     .replace("{T}", &(<T as Verified>::__describe().schemars_name()).to_string())
/// ```
fn templated_name(container: &Container<'_>) -> Option<TokenStream> {
    let template = container.options.name_template.as_ref()?;
    let verified = verified_parameters(container);
    let mut arguments = Vec::new();
    for parameter in container.generics.type_params() {
        let ident = &parameter.ident;
        let name = if verified.contains(&ident) {
            quote!(<#ident as __qv::Verified>::__describe().schemars_name())
        } else {
            quote!("Any")
        };
        arguments.push((ident, name));
    }
    for parameter in container.generics.const_params() {
        let ident = &parameter.ident;
        arguments.push((ident, quote!(#ident)));
    }
    let replacements = arguments.iter().map(|(ident, name)| {
        let placeholder = format!("{{{ident}}}");
        quote!(.replace(#placeholder, &(#name).to_string()))
    });
    Some(quote!(|| #template.to_owned() #(#replacements)*))
}
