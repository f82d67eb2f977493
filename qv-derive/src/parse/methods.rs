//! Parses an impl block under `#[qv::invariants]`.

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{
    Attribute, Error, FnArg, ImplItem, ImplItemFn, Item, LitStr, Meta, ReceiverKind, ReturnType,
    Safety, Signature, Type,
};

use super::attribute::{crate_path, doc, named, remove_named};
use super::rule::{is_offer, is_option, options};
use crate::errors::{Errors, error_on};
use crate::model::{Block, Method, RuleOptions};

/// Parses the block, and removes its `#[invariant]` attributes, which rustc would not recognize.
pub fn methods(arguments: TokenStream, item: &mut Item, errors: &mut Errors) -> Option<Block> {
    let krate = crate_argument(arguments, errors);
    let Item::Impl(block) = item else {
        errors.at(Span::call_site(), "`invariants` goes on an `impl` block");
        return None;
    };
    if let Some((path, _)) = &block.trait_ {
        errors.add(
            path,
            "invariant methods go in the type's own `impl` block, not in that of a trait",
        );
    }
    let mut methods: Vec<Method> = Vec::new();
    let mut has_marked_method = false;
    for item in &mut block.items {
        let ImplItem::Fn(function) = item else { continue };
        let marks = remove_named(&mut function.attrs, "invariant");
        let Some((mark, extra_marks)) = marks.split_first() else { continue };
        has_marked_method = true;
        for extra in extra_marks {
            errors.add(extra, "`#[invariant]` is given twice; remove one");
        }
        let Some(method) = errors.ok_or_report(method(function, mark)) else { continue };
        let name = method.name.value();
        let is_duplicate = methods.iter().any(|earlier| earlier.name.value() == name);
        // A method under `#[cfg]` may be an alternative to the earlier one.
        if is_duplicate && method.cfgs.is_empty() {
            errors.add(&method.name, format!("two invariants are named `{name}`; rename one"));
        }
        methods.push(method);
    }
    if !has_marked_method {
        errors.add(&block.self_ty, "no method here would run; mark each check with `#[invariant]`");
    }
    Some(Block {
        krate,
        generics: block.generics.clone(),
        self_ty: (*block.self_ty).clone(),
        methods,
    })
}

/// Parses the arguments of `#[qv::invariants(…)]`, and returns the path of qv.
fn crate_argument(arguments: TokenStream, errors: &mut Errors) -> syn::Path {
    let mut krate = syn::parse_quote!(::qv);
    let parser = syn::meta::parser(|meta| {
        if !meta.path.is_ident("crate") {
            return Err(meta.error("`invariants` takes only `crate = …`"));
        }
        krate = crate_path(&meta)?;
        Ok(())
    });
    errors.ok_or_report(parser.parse2(arguments));
    krate
}

/// Parses a method and `mark`, which is its `#[invariant]` attribute.
fn method(function: &ImplItemFn, mark: &Attribute) -> syn::Result<Method> {
    let RuleOptions { name, at, is_warning, .. } = method_options(mark)?;
    let signature = &function.sig;
    let context = context_type(signature)?;
    if let Some(at) = &at {
        let is_own_field = at.as_path().is_some_and(|path| path.is_own() && path.has_only_keys());
        if !is_own_field {
            let why = "a method reports at a field of its own type";
            return Err(error_on(&at.note, why));
        }
    }
    if let Some(token) = &signature.asyncness {
        return Err(signature_error(signature, token, "cannot be async"));
    }
    if let Safety::Unsafe(token) = &signature.safety {
        return Err(signature_error(signature, token, "cannot be unsafe"));
    }
    if signature.generics.params.len() > signature.generics.lifetimes().count() {
        return Err(signature_error(signature, &signature.generics, "cannot be generic"));
    }
    let ReturnType::Type(_, output) = &signature.output else {
        return Err(signature_error(signature, &signature.ident, "returns its verdict"));
    };

    let mut cfgs = Vec::new();
    for cfg in named(&function.attrs, "cfg") {
        cfgs.push(cfg.clone());
    }
    let ident = signature.ident.clone();
    Ok(Method {
        name: name.unwrap_or_else(|| LitStr::new(&ident.unraw().to_string(), ident.span())),
        ident,
        doc: doc(&function.attrs).unwrap_or_else(|| quote::quote!("")),
        at: at.and_then(|at| at.as_path().cloned()),
        is_warning,
        context,
        output: (**output).clone(),
        cfgs,
    })
}

/// Parses the options of `#[invariant(…)]` on a method, which accepts no rule and no message.
fn method_options(mark: &Attribute) -> syn::Result<RuleOptions> {
    if let Meta::Path(_) = mark.meta {
        return Ok(RuleOptions::default());
    }
    let parsed = mark.parse_args_with(|input: ParseStream<'_>| {
        if input.is_empty() || is_option(input) || is_offer(input) {
            return options(input, Default::default());
        }
        Err(input.error(
            "the method is the rule, so this takes only `name`, `at` and `severity`; \
             expressions go on the type",
        ))
    })?;
    if let Some(message) = &parsed.message {
        let why = "a method gives its message by returning `Err(…)`, or in its doc comment";
        return Err(error_on(message, why));
    }
    if let Some(offer) = &parsed.offer {
        let why = "qv cannot tell which values a method allows; `offer` goes on a rule";
        return Err(error_on(offer, why));
    }
    Ok(parsed)
}

/// Checks that the arguments are `(&self)` or `(&self, context: &C)`, and returns the `C`.
fn context_type(signature: &Signature) -> syn::Result<Option<Type>> {
    let inputs = &signature.inputs;
    let Some(last) = inputs.last() else {
        return Err(signature_error(signature, &signature.ident, "takes `&self`"));
    };
    if is_shared_self(&inputs[0]) {
        if inputs.len() == 1 {
            return Ok(None);
        }
        if inputs.len() == 2
            && let FnArg::Typed(second) = last
            && let Type::Reference(context) = &*second.ty
            && context.mutability.is_none()
        {
            return Ok(Some((*context.elem).clone()));
        }
    }
    let requirement = "takes `&self`, and perhaps a reference to its context";
    Err(signature_error(signature, last, requirement))
}

/// Whether the argument is `&self`.
fn is_shared_self(input: &FnArg) -> bool {
    let FnArg::Receiver(receiver) = input else { return false };
    matches!(receiver.kind, ReceiverKind::Reference(_, _, None))
}

/// Returns the error for a signature that breaks `requirement` at `tokens`.
fn signature_error(signature: &Signature, tokens: &dyn ToTokens, requirement: &str) -> Error {
    let advice = format!(
        "write `fn {}(&self) -> bool`, or return `Result<(), impl Display>`",
        signature.ident
    );
    error_on(tokens, format!("an invariant method {requirement}; {advice}"))
}
