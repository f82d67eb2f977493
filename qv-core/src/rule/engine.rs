//! Connects each function of the rule language to the interpreter's code for it.
//!
//! The interpreter calls that code only through an [`Engine`]. The derive builds a rule's engines
//! at compile time, so a program links only the functions that its rules call. That matters most
//! for `matches`, which needs the `regex` crate, and for `has_quote`, which needs Unicode tables.

use qv_syntax::rule::{Blamable, Function, Plain};

use super::call::{self, Call};
use super::check::Rule;
use super::eval::Evaluator;
use super::explain::{self, Explanation};
use super::function::Eval;
use super::note::Note;
use super::value::Value;
use super::{blame, search};
use crate::keyword::Matcher;
use crate::number::Undefined;
use crate::violation::Sink;

pub(super) type Evaluate = for<'v> fn(&Call<'_, 'v>) -> Eval<Value<'v>>;
type Explain = fn(&Call<'_, '_>) -> Eval<Explanation>;
type ReportItems = for<'v> fn(
    &'v Rule,
    Option<Undefined>,
    &[Blamable<'v, Note>],
    &Evaluator<'v>,
    &mut Sink,
) -> bool;
pub(super) type CompilePattern = fn(&str) -> Result<Matcher, String>;

/// The interpreter's code for one function.
#[derive(Clone, Copy)]
pub struct Engine {
    pub(crate) function: Function,
    pub(super) evaluate: Evaluate,
    /// Says why a call is false.
    pub(super) explain: Explain,
    /// It is set if the items of a list can be to blame for a false call.
    pub(super) report_items: Option<ReportItems>,
    /// It is set if the function takes a pattern.
    pub(super) compile_pattern: Option<CompilePattern>,
}

impl Engine {
    /// An engine for `contains` that can search only a list of literals.
    pub(crate) const CONTAINS_LITERAL: Engine =
        Engine { evaluate: search::contains_literal, ..Engine::of(Function::Contains) };

    /// Returns the engine of a function. A program that calls this at run time links every engine.
    pub const fn of(function: Function) -> Engine {
        let evaluate: Evaluate = match function {
            Function::Plain(plain) => call::plain(plain),
            Function::Sum => call::sum,
            Function::Min => call::min,
            Function::Max => call::max,
            Function::Count => search::count,
            Function::All => search::all,
            Function::Any => search::any,
            Function::Unique => call::unique,
            Function::Sorted => call::sorted,
            Function::Acyclic => call::acyclic,
            Function::Len => call::len,
            Function::Contains => search::contains,
            Function::Implies => call::implies,
            Function::Present => call::present,
            Function::Default => call::default,
            Function::Number => call::number,
            Function::Keys => call::keys,
            Function::HasQuote => call::has_quote,
            Function::HasNumber => call::has_number,
            Function::Is => call::is,
            Function::Last => |_| unreachable!("the parser turns this call into a path"),
        };
        let explain: Explain = match function {
            Function::All | Function::Unique | Function::Sorted => explain::first_offender,
            Function::Implies => explain::implies,
            Function::Plain(Plain::Approx) => explain::approx,
            Function::Acyclic => explain::acyclic,
            Function::HasQuote => explain::has_quote,
            Function::HasNumber => explain::has_number,
            _ => |call| Ok(explain::is_false(call.expr)),
        };
        let report_items: Option<ReportItems> = match function {
            Function::All | Function::Unique | Function::Sorted => Some(blame::report_items),
            _ => None,
        };
        let compile_pattern: Option<CompilePattern> = match function {
            Function::Plain(Plain::Matches) => Some(Matcher::new),
            _ => None,
        };
        Engine { function, evaluate, explain, report_items, compile_pattern }
    }
}
