//! Recognises the rules that can have the option `offer`.
//!
//! Such a rule says that a field is one of the context's values, as
//! `all(claims, |c| contains(keys(context::pages), c.page))` does.

use super::blame::{Blamable, Chain, check_place};
use super::functions::Function;
use super::tree::{Expr, ExprKind, Path, Root};

const WRONG_FORM: &str = "`offer` goes on a rule that says that a field is one of the context's \
                          values: `contains(context::ids, field)`, inside any number of `all`s";

/// The parts of a rule that offers values.
pub struct Offer<'e, N> {
    /// The calls of `all` around the test.
    pub chain: Chain<'e, N>,
    /// The list in the context.
    pub values: &'e Expr<N>,
    /// Whether that list holds numbers that are written as strings, as the keys of a map are.
    pub are_quoted: bool,
    pub field: &'e Path<N>,
    /// Whether the field is read with `number(…)`, so that it can spell a value in several ways.
    pub is_field_parsed: bool,
}

impl<N> Expr<N> {
    /// Checks that this rule can have the option `offer`.
    pub fn check_offer(&self, is_warning: bool) -> Result<(), &'static str> {
        if is_warning {
            return Err(
                "`offer` allows only the context's values, so its rule cannot be a warning",
            );
        }
        self.as_offer().map(|_| ())
    }

    /// Returns the parts of this rule, or the reason why it cannot offer values.
    pub fn as_offer(&self) -> Result<Offer<'_, N>, &'static str> {
        let mut chain = Vec::new();
        let mut test = self.ungrouped();
        while let ExprKind::Call(Function::All, arguments) = &test.kind {
            let closure = arguments.get(1).and_then(Expr::as_closure).ok_or(WRONG_FORM)?;
            chain.push(Blamable { call: test, list: &arguments[0], closure });
            test = closure.body.ungrouped();
        }
        let (values, wanted, are_quoted) = match (&test.kind, test.as_search()) {
            (ExprKind::Call(Function::Contains, arguments), _) => {
                (&arguments[0], &arguments[1], false)
            }
            // `contains` on a list of quoted numbers is exported as `any(l, |x| number(x) == y)`.
            (ExprKind::Call(Function::Any, _), Some(search))
                if parsed_path(search.key).is_some_and(|item| item.steps.is_empty()) =>
            {
                (search.list, search.wanted, true)
            }
            _ => return Err(WRONG_FORM),
        };
        let list = values.as_collection().ok_or(WRONG_FORM)?;
        let field = wanted.as_path().or(parsed_path(wanted)).ok_or(WRONG_FORM)?;
        if list.root != Root::Context || !list.is_a_place() || check_place(&chain, field).is_err() {
            return Err(WRONG_FORM);
        }
        let is_field_parsed = wanted.as_path().is_none();
        Ok(Offer { chain, values, are_quoted, field, is_field_parsed })
    }
}

/// Returns the `x` of `number(x)`.
fn parsed_path<N>(expr: &Expr<N>) -> Option<&Path<N>> {
    let ExprKind::Call(Function::Number, arguments) = &expr.ungrouped().kind else { return None };
    arguments[0].as_path()
}
