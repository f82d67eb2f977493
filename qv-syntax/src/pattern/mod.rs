//! Translates ECMA-262 patterns, which JSON Schema uses, for the `regex` and `fancy-regex` crates.

mod counted;
mod runs;
mod translate;

use regex_syntax::hir::{Class, Hir, HirKind};

pub use self::counted::{Counted, count_steps};
pub use self::runs::Runs;
use self::translate::Engine;

/// The most automaton states that a pattern may unroll to. This is well below what `regex` can
/// compile.
const MAX_STATES: u64 = 200_000;

/// A pattern that is known to compile.
pub struct Translated {
    /// The equivalent pattern in the syntax of the `regex` crate.
    pub regex: String,
    /// An equivalent matcher that only checks bytes, if the pattern is simple enough for one.
    pub runs: Option<Runs>,
}

/// Translates an ECMA-262 pattern, read in Unicode mode. The error says what is wrong with it.
pub fn translate(pattern: &str) -> Result<Translated, String> {
    let regex = translate::to_regex(pattern, Engine::Linear)?;
    let hir = regex_syntax::parse(&regex).map_err(|error| match error {
        regex_syntax::Error::Parse(error) => error.kind().to_string(),
        regex_syntax::Error::Translate(error) => error.kind().to_string(),
        other => other.to_string(),
    })?;
    if estimate_states(&hir) > MAX_STATES {
        return Err("its repetition counts are too large; bound the length separately".to_owned());
    }
    Ok(Translated { regex, runs: Runs::from_hir(&hir) })
}

/// Whether the `regex` crate accepts `pattern` without translation.
pub fn is_plain_regex(pattern: &str) -> bool {
    regex_syntax::parse(pattern).is_ok_and(|hir| estimate_states(&hir) <= MAX_STATES)
}

/// Translates a pattern that [`translate`] rejects into the syntax of the `fancy-regex` crate.
///
/// If `tolerant` is set, syntax that is not ECMA-262 is passed through instead of being rejected.
pub fn translate_for_backtracking(pattern: &str, tolerant: bool) -> Result<String, String> {
    let engine = if tolerant { Engine::Tolerant } else { Engine::Backtracking };
    translate::to_regex(pattern, engine)
}

/// Returns an upper estimate of the size of the automaton for `hir`.
fn estimate_states(hir: &Hir) -> u64 {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => 1,
        HirKind::Literal(literal) => literal.0.len() as u64,
        HirKind::Class(Class::Unicode(class)) if !class.is_ascii() => {
            16 + 2 * class.ranges().len() as u64
        }
        HirKind::Class(_) => 2,
        HirKind::Capture(group) => estimate_states(&group.sub),
        HirKind::Repetition(repeat) => {
            let copies = repeat.max.unwrap_or(repeat.min).max(1);
            estimate_states(&repeat.sub).saturating_mul(copies.into())
        }
        HirKind::Concat(parts) | HirKind::Alternation(parts) => {
            parts.iter().map(estimate_states).fold(0, u64::saturating_add)
        }
    }
}
