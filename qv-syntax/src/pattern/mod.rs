//! ECMA-262 patterns, as JSON Schema uses them, in terms of the `regex` crate.

mod counted;
mod runs;
mod translate;

use regex_syntax::hir::{Class, Hir, HirKind};

pub use self::counted::{Counted, count_steps};
pub use self::runs::Runs;
use self::translate::Engine;

/// Automaton states that a pattern may unroll to, well under what `regex` agrees to compile.
const MAX_STATES: u64 = 200_000;

/// A pattern that is known to compile.
pub struct Translated {
    /// The same language in the syntax of the `regex` crate.
    pub regex: String,
    /// The same language as plain byte checks, when the pattern is that simple.
    pub runs: Option<Runs>,
}

/// Reads an ECMA-262 pattern in Unicode mode, or says what is wrong with it.
pub fn translate(pattern: &str) -> Result<Translated, String> {
    let regex = translate::to_regex(pattern, Engine::Linear)?;
    let hir = regex_syntax::parse(&regex).map_err(|error| match error {
        regex_syntax::Error::Parse(error) => error.kind().to_string(),
        regex_syntax::Error::Translate(error) => error.kind().to_string(),
        other => other.to_string(),
    })?;
    if states(&hir) > MAX_STATES {
        return Err("its repetition counts are too large; bound the length separately".to_owned());
    }
    Ok(Translated { regex, runs: Runs::of(&hir) })
}

/// Whether the `regex` crate takes a pattern as it stands.
pub fn is_plain_regex(pattern: &str) -> bool {
    regex_syntax::parse(pattern).is_ok_and(|hir| states(&hir) <= MAX_STATES)
}

/// Respells a pattern that [`translate`] refuses, for the `fancy-regex` crate. With `tolerant`,
/// syntax that is not ECMA-262 is passed on rather than refused.
pub fn translate_for_backtracking(pattern: &str, tolerant: bool) -> Result<String, String> {
    translate::to_regex(pattern, if tolerant { Engine::Tolerant } else { Engine::Backtracking })
}

/// An upper estimate of the size of the automaton.
fn states(hir: &Hir) -> u64 {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => 1,
        HirKind::Literal(literal) => literal.0.len() as u64,
        HirKind::Class(Class::Unicode(class)) if !class.is_ascii() => {
            16 + 2 * class.ranges().len() as u64
        }
        HirKind::Class(_) => 2,
        HirKind::Capture(group) => states(&group.sub),
        HirKind::Repetition(repeat) => {
            let copies = repeat.max.unwrap_or(repeat.min).max(1);
            states(&repeat.sub).saturating_mul(copies.into())
        }
        HirKind::Concat(parts) | HirKind::Alternation(parts) => {
            parts.iter().map(states).fold(0, u64::saturating_add)
        }
    }
}
