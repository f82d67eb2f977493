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

/// A pattern that the derive has checked, compiled at its first use.
pub struct Pattern {
    pub source: &'static str,
    matcher: OnceLock<Option<Matcher>>,
}

impl Pattern {
    pub const fn new(source: &'static str) -> Self {
        Pattern { source, matcher: OnceLock::new() }
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        self.matcher
            .get_or_init(|| Matcher::new(self.source).ok())
            .as_ref()
            .is_some_and(|matcher| matcher.is_match(text))
    }
}
