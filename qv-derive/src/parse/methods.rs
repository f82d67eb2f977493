//! Parses an impl block under `#[qv::invariants]`.

use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{
    Attribute, Error, FnArg, ImplItem, ImplItemFn, Item, LitStr, Meta, ReceiverKind, ReturnType,
    Safety, Type,
};

use super::attribute::{crate_path, doc, named};
use super::rule::{is_option, options};
use crate::errors::Errors;
use crate::model::{Block, Method, Path, RuleOptions};

/// Also takes the `#[invariant]` marks off the item, since rustc would not know them.
pub fn methods(arguments: TokenStream, item: &mut Item, errors: &mut Errors) -> Option<Block> {
    let mut krate = syn::parse_quote!(::qv);
    let parser = syn::meta::parser(|meta| {
        if !meta.path.is_ident("crate") {
            return Err(meta.error("`invariants` takes only `crate = …`"));
        }
        crate_path(&meta).map(|path| krate = path)
    });
    errors.keep(parser.parse2(arguments));

    let Item::Impl(block) = item else {
        errors.keep::<()>(Err(Error::new(
            proc_macro2::Span::call_site(),
            "`invariants` goes on an `impl` block",
        )));
        return None;
    };
    if let Some((path, _)) = &block.trait_ {
        errors.add(
            path,
            "invariant methods go in the type's own `impl` block, not in that of a trait",
        );
    }
    let mut methods: Vec<Method> = Vec::new();
    let mut marked = false;
    for item in &mut block.items {
        let ImplItem::Fn(function) = item else { continue };
        let marks: Vec<_> = function
            .attrs
            .extract_if(.., |attribute| attribute.path().is_ident("invariant"))
            .collect();
        let Some((mark, more)) = marks.split_first() else { continue };
        marked = true;
        more.iter().for_each(|mark| errors.add(mark, "`#[invariant]` is given twice; remove one"));
        let Some(method) = errors.keep(method(function, mark)) else { continue };
        if method.cfgs.is_empty()
            && methods.iter().any(|earlier| earlier.name.value() == method.name.value())
        {
            errors.add(
                &method.name,
                format!("two invariants are named `{}`; rename one", method.name.value()),
            );
        }
        methods.push(method);
    }
    if !marked {
        errors.add(&block.self_ty, "no method here would run; mark each check with `#[invariant]`");
    }
    Some(Block {
        krate,
        generics: block.generics.clone(),
        self_ty: (*block.self_ty).clone(),
        methods,
    })
}

fn method(function: &ImplItemFn, mark: &Attribute) -> syn::Result<Method> {
    let RuleOptions { name, at, message, is_warning, .. } = match &mark.meta {
        Meta::Path(_) => RuleOptions::default(),
        _ => mark.parse_args_with(|input: ParseStream<'_>| {
            if input.is_empty() || is_option(input) {
                return options(input, Default::default());
            }
            Err(input.error("the method is the rule, so this takes only `name`, `at` and `severity`; expressions go on the type"))
        })?,
    };
    if let Some(message) = message {
        return Err(Error::new_spanned(
            message,
            "a method gives its message by returning `Err(…)`, or in its doc comment",
        ));
    }

    let signature = &function.sig;
    let wrong = |tokens: &dyn quote::ToTokens, what: &str| {
        let advice = format!(
            "write `fn {}(&self) -> bool`, or return `Result<(), impl Display>`",
            signature.ident
        );
        Err(Error::new_spanned(tokens, format!("an invariant method {what}; {advice}")))
    };
    let is_shared = |input: &FnArg| matches!(input, FnArg::Receiver(receiver) if matches!(receiver.kind, ReceiverKind::Reference(_, _, None)));
    let context = match Vec::from_iter(&signature.inputs)[..] {
        [this] if is_shared(this) => None,
        [this, FnArg::Typed(second)]
            if is_shared(this)
                && let Type::Reference(context) = &*second.ty
                && context.mutability.is_none() =>
        {
            Some((*context.elem).clone())
        }
        [] => return wrong(&signature.ident, "takes `&self`"),
        [.., last] => return wrong(last, "takes `&self`, and perhaps a reference to its context"),
    };
    let is_a_field = |path: &&Path| path.is_own() && path.has_only_keys();
    if let Some(at) = at.as_ref().filter(|at| at.as_path().filter(is_a_field).is_none()) {
        return Err(Error::new_spanned(&at.note, "a method reports at a field of its own type"));
    }
    if let Some(token) = &signature.asyncness {
        return wrong(token, "cannot be async");
    }
    if let Safety::Unsafe(token) = &signature.safety {
        return wrong(token, "cannot be unsafe");
    }
    if signature.generics.params.len() > signature.generics.lifetimes().count() {
        return wrong(&signature.generics, "cannot be generic");
    }
    let ReturnType::Type(_, output) = &signature.output else {
        return wrong(&signature.ident, "returns its verdict");
    };

    let ident = signature.ident.clone();
    Ok(Method {
        name: name.unwrap_or_else(|| LitStr::new(&ident.unraw().to_string(), ident.span())),
        ident,
        doc: doc(&function.attrs).unwrap_or_else(|| quote::quote!("")),
        at: at.and_then(|at| at.as_path().cloned()),
        is_warning,
        context,
        output: (**output).clone(),
        cfgs: named(&function.attrs, "cfg").cloned().collect(),
    })
}
