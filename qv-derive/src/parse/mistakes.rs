//! Recognises the usual mistakes in a rule, and says what to write instead.

use proc_macro2::TokenStream;
use quote::ToTokens;
use qv_syntax::rule::{self as syntax, Function, Root};
use syn::Error;

use crate::errors::error_on;
use crate::model::{Closure, Expr, Path};

type ExprKind = syntax::ExprKind<TokenStream>;

pub const USE_A_METHOD: &str =
    "for any Rust, use an `#[invariant]` method in an `impl` marked `#[qv::invariants]`";

/// Looks up the function that a call names.
pub fn function(name: &syn::Expr) -> syn::Result<Function> {
    let why = match name.to_token_stream().to_string().as_str() {
        "Some" => "a rule has no `Some`; write `present(x) && x == 1`".to_owned(),
        "is" => {
            "unknown function `is`; write `present(step.Fetch)`, or compare with `==`".to_owned()
        }
        other => match Function::named(other) {
            Ok(function) => return Ok(function),
            Err(why) => why,
        },
    };
    Err(error_on(name, why))
}

/// Returns the function in `rule` whose closure has a parameter with this name.
pub fn declaring_call(rule: &Expr, name: &str) -> Option<Function> {
    let root = Root::Parameter(name.to_owned());
    for expr in rule.descendants() {
        let ExprKind::Call(function, arguments) = &expr.kind else { continue };
        for argument in arguments {
            if argument.as_closure().is_some_and(|closure| closure.binds(&root)) {
                return Some(*function);
            }
        }
    }
    None
}

/// Rejects a closure that takes its second parameter for another item, as in
/// `sorted(list, |x, y| x <= y)`.
pub fn check_position(function: Function, closure: &Closure) -> syn::Result<()> {
    let Some(position) = &closure.position else { return Ok(()) };
    let body = closure.body.ungrouped();
    let is_position = |path: &Path| path.root == Root::Parameter(position.clone());
    let is_shadowed = declaring_call(body, position).is_some();
    let reads_a_field = body.paths().any(|(_, path)| is_position(path) && !path.steps.is_empty());
    let needs_an_order = matches!(function, Function::Sorted | Function::Min | Function::Max);
    let compares = matches!(body.kind, ExprKind::Binary(operator, _) if !operator.is_arithmetic());
    if (reads_a_field && !is_shadowed) || (needs_an_order && compares) {
        let name = function.signature().name;
        let mut why = format!("`{position}` is the item's position, and not a second item");
        if needs_an_order {
            why += &format!("; give the value to order by, as in `{name}(list, |x| x.date)`");
        }
        return Err(error_on(&body.note, why));
    }
    Ok(())
}

/// Returns the error for Rust syntax that rules lack, with advice on what to write instead.
pub fn unsupported_expr(expr: &syn::Expr) -> Error {
    match expr {
        syn::Expr::Assign(assign) => error_on(&assign.eq_token, "a rule compares with `==`"),
        syn::Expr::Array(array) => error_on(array, ExprKind::LITERALS_MISPLACED),
        syn::Expr::Tuple(tuple) => error_on(tuple, ExprKind::KEY_MISPLACED),
        syn::Expr::Cast(cast) => error_on(
            &cast.as_token,
            "a rule needs no casts: its arithmetic is exact across all number types",
        ),
        syn::Expr::MethodCall(call) => {
            let advice = match call.method.to_string().as_str() {
                "len" => "write `len(x)`",
                "is_empty" => "write `len(x) == 0`",
                "is_some" => "write `present(x)`",
                "is_none" => "write `!present(x)`",
                "unwrap_or" => "write `default(x, fallback)`",
                "contains" => "write `contains(x, part)`",
                "to_lowercase" => "write `lower(x)`",
                "trim" => "write `squeeze(x)`",
                "starts_with" | "ends_with" => {
                    "write `starts_with(x, part)` or `ends_with(x, part)`"
                }
                "contains_key" => "write `contains(keys(map), key)`",
                "get" => "write `x[key]`",
                "keys" => "write `keys(map)`",
                "last" => "write `last(list)`",
                "min" | "max" => "write `min(a, b)` or `max(a, b)`",
                "sum" => "write `sum(list)` or `sum(list, |x| …)`",
                _ => USE_A_METHOD,
            };
            error_on(&call.method, format!("a rule cannot call methods; {advice}"))
        }
        _ => error_on(expr, format!("this is not part of the rule language; {USE_A_METHOD}")),
    }
}
