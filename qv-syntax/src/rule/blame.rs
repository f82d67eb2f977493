//! Finds the closures whose parameters a rule's `at` and `message` options may name.
//!
//! In `all(groups, |g| all(g.items, |i| i.price > 0))`, a failure can be blamed on a `g`, and
//! within it on an `i`. The option `at = i.price` is resolved through both calls.

use super::functions::Function;
use super::operator::Operator;
use super::tree::{Closure, Expr, ExprKind, Path, Root};

/// A call of `all`, `unique` or `sorted` whose items can be blamed for a failure.
pub struct Blamable<'e, N> {
    pub call: &'e Expr<N>,
    pub list: &'e Expr<N>,
    pub closure: &'e Closure<N>,
}

// A derive would require `N: Copy`.
impl<N> Clone for Blamable<'_, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<N> Copy for Blamable<'_, N> {}

/// Calls inside each other, outermost first. All but the last are calls of `all`.
pub type Chain<'e, N> = Vec<Blamable<'e, N>>;

impl<N> Expr<N> {
    /// Returns the outermost calls whose items could be the reason that this condition is false. A
    /// call without a closure is left out.
    fn blamable(&self) -> Vec<Blamable<'_, N>> {
        let call = self.ungrouped();
        let inside = match &call.kind {
            ExprKind::Call(Function::All | Function::Unique | Function::Sorted, arguments) => {
                return match arguments.get(1).and_then(Expr::as_closure) {
                    Some(closure) => vec![Blamable { call, list: &arguments[0], closure }],
                    None => Vec::new(),
                };
            }
            ExprKind::Binary(Operator::And | Operator::Or, sides) => &sides[..],
            ExprKind::Call(Function::Implies, sides) => &sides[1..],
            ExprKind::If(parts) => &parts[1..],
            _ => &[],
        };
        let mut calls = Vec::new();
        for condition in inside {
            calls.append(&mut condition.blamable());
        }
        calls
    }

    /// Returns every chain of blamable calls, shortest first.
    pub fn chains(&self) -> Vec<Chain<'_, N>> {
        let mut chains = Vec::new();
        for &call in &self.blamable() {
            chains.push(vec![call]);
        }
        let mut next = 0;
        while let Some(chain) = chains.get(next).cloned() {
            next += 1;
            let last = chain[chain.len() - 1];
            if let ExprKind::Call(Function::All, _) = last.call.kind {
                for &inner in &last.closure.body.blamable() {
                    let mut longer = chain.clone();
                    longer.push(inner);
                    chains.push(longer);
                }
            }
        }
        chains
    }

    /// Returns the names of the closure parameters that the rule's options may use. A parameter of
    /// an inner closure is left out if `is_field` says that its name means a field.
    pub fn option_parameters(&self, is_field: &dyn Fn(&str) -> bool) -> Vec<&str> {
        let mut names = Vec::new();
        for chain in self.chains() {
            let is_outermost = chain.len() == 1;
            for name in chain[chain.len() - 1].closure.parameters() {
                if is_outermost || !is_field(name) {
                    names.push(name);
                }
            }
        }
        names
    }

    /// Returns the shortest chain that declares every parameter that `paths` start from. Returns
    /// `None` if there is no such chain, or if no path starts from a parameter.
    pub fn binders(&self, paths: &[&Path<N>]) -> Option<Chain<'_, N>> {
        let mut roots = Vec::new();
        for path in paths {
            if let Root::Parameter(_) = path.root {
                roots.push(&path.root);
            }
        }
        if roots.is_empty() {
            return None;
        }
        let binds_all =
            |chain: &Chain<'_, N>| roots.iter().all(|root| binder(chain, root).is_some());
        self.chains().into_iter().find(binds_all)
    }

    /// Checks the paths in a rule's `at` and `message` options. The caller passes `at` only if that
    /// path starts from a closure parameter.
    pub fn check_options(
        &self,
        at: Option<&Path<N>>,
        message: &[&Path<N>],
    ) -> Result<(), &'static str> {
        let mut paths = message.to_vec();
        if let Some(at) = at {
            paths.push(at);
        }
        if !paths.iter().all(|path| path.is_a_place()) {
            return Err("`at` and a message take fields, not positions");
        }
        if paths.iter().all(|path| !matches!(path.root, Root::Parameter(_))) {
            return Ok(());
        }
        let chain = self.binders(&paths).ok_or(
            "`at` and a message may name the parameters of one closure, and of those around it",
        )?;
        match at {
            Some(at) => check_place(&chain, at),
            None => Ok(()),
        }
    }
}

/// Returns the position in `chain` of the innermost call whose closure declares `root`.
pub fn binder<N>(chain: &[Blamable<'_, N>], root: &Root) -> Option<usize> {
    chain.iter().rposition(|call| call.closure.binds(root))
}

/// Checks that `path`, which may start from a parameter of `chain`, is a place in the document.
pub(super) fn check_place<N>(
    chain: &[Blamable<'_, N>],
    path: &Path<N>,
) -> Result<(), &'static str> {
    const NOT_A_FIELD: &str =
        "`at` can start from an item only if its list is a field of the document";
    if !path.is_a_place() {
        return Err(NOT_A_FIELD);
    }
    if path.is_own() {
        return Ok(());
    }
    let level = binder(chain, &path.root).ok_or(NOT_A_FIELD)?;
    let Blamable { list, closure, .. } = chain[level];
    if path.root != Root::Parameter(closure.item.clone()) {
        return Err("a position is no place in the document; start `at` from the item");
    }
    check_place(&chain[..level], list.as_collection().ok_or(NOT_A_FIELD)?)
}
