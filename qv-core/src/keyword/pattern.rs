//! `pattern`.

use std::sync::OnceLock;

use regex::RegexBuilder;

/// A compiled ECMA-262 pattern. Matching takes linear time.
pub struct Matcher(Engine);

enum Engine {
    Runs(qv_syntax::pattern::Runs),
    Regex(regex::Regex),
}

impl Matcher {
    pub fn new(pattern: &str) -> Result<Matcher, String> {
        let translated = qv_syntax::pattern::translate(pattern)?;
        if let Some(runs) = translated.runs {
            return Ok(Matcher(Engine::Runs(runs)));
        }
        // `translate` has bounded the size already.
        let regex = RegexBuilder::new(&translated.regex).size_limit(1 << 28).build();
        regex.map(|regex| Matcher(Engine::Regex(regex))).map_err(|error| error.to_string())
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        match &self.0 {
            Engine::Runs(runs) => runs.is_match(text),
            Engine::Regex(regex) => regex.is_match(text),
        }
    }
}

/// The pattern of a field, compiled at its first use.
pub struct Pattern {
    spell: fn() -> String,
    compiled: OnceLock<(String, Option<Matcher>)>,
}

impl Pattern {
    pub const fn new(spell: fn() -> String) -> Self {
        Pattern { spell, compiled: OnceLock::new() }
    }

    /// The pattern of the strings that hold `part`.
    pub fn containing(part: &str) -> String {
        let escape = |c| r"^$\.*+?()[]{}|/".contains(c).then_some('\\').into_iter().chain([c]);
        part.chars().flat_map(escape).collect()
    }

    #[inline]
    fn compiled(&self) -> &(String, Option<Matcher>) {
        self.compiled.get_or_init(|| {
            let source = (self.spell)();
            // Another crate's attribute may name a `Regex`, whose syntax need not be ECMA-262.
            let as_rust = || regex::Regex::new(&source).map(Engine::Regex).map(Matcher).ok();
            let matcher = Matcher::new(&source).ok().or_else(as_rust);
            (source, matcher)
        })
    }

    pub fn source(&self) -> &str {
        &self.compiled().0
    }

    #[inline]
    pub fn matcher(&self) -> Option<&Matcher> {
        self.compiled().1.as_ref()
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        self.matcher().is_some_and(|matcher| matcher.is_match(text))
    }
}
