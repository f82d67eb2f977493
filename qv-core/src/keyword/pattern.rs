//! `pattern`.

use std::ops::Deref;
use std::sync::OnceLock;

use regex::{Regex, RegexBuilder};

/// A compiled ECMA-262 pattern. Matching takes linear time.
pub struct Matcher(MatcherKind);

enum MatcherKind {
    Runs(qv_syntax::pattern::Runs),
    Regex(regex::Regex),
}

impl Matcher {
    pub fn new(pattern: &str) -> Result<Matcher, String> {
        let translated = qv_syntax::pattern::translate(pattern)?;
        if let Some(runs) = translated.runs {
            return Ok(Matcher(MatcherKind::Runs(runs)));
        }
        // `translate` has bounded the size already.
        let regex = RegexBuilder::new(&translated.regex).size_limit(1 << 28).build();
        regex.map(|regex| Matcher(MatcherKind::Regex(regex))).map_err(|error| error.to_string())
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        match &self.0 {
            MatcherKind::Runs(runs) => runs.is_match(text),
            MatcherKind::Regex(regex) => regex.is_match(text),
        }
    }
}

/// The pattern of a field, compiled at its first use.
pub struct Pattern {
    origin: PatternSource,
    compiled: OnceLock<(String, Option<Matcher>)>,
}

enum PatternSource {
    Ecma(fn() -> String),
    /// The source, and the user's own `Regex` if there is one.
    Rust(fn() -> (String, Option<Regex>)),
}

impl Pattern {
    pub const fn new(spell: fn() -> String) -> Self {
        Pattern { origin: PatternSource::Ecma(spell), compiled: OnceLock::new() }
    }

    /// A pattern as the `regex` crate reads it, where `\d`, `\w` and `\b` cover all of Unicode.
    pub const fn rust(get: fn() -> (String, Option<Regex>)) -> Self {
        Pattern { origin: PatternSource::Rust(get), compiled: OnceLock::new() }
    }

    /// The pattern of the strings that hold `part`.
    pub fn containing(part: &str) -> String {
        let mut pattern = String::new();
        for c in part.chars() {
            if r"^$\.*+?()[]{}|/".contains(c) {
                pattern.push('\\');
            }
            pattern.push(c);
        }
        pattern
    }

    #[inline]
    fn compiled(&self) -> &(String, Option<Matcher>) {
        self.compiled.get_or_init(|| self.compile())
    }

    /// If the syntax that is meant fails, the other is tried: schemars takes either.
    fn compile(&self) -> (String, Option<Matcher>) {
        let of_regex = |regex| Matcher(MatcherKind::Regex(regex));
        let as_rust = |source: &str| Regex::new(source).ok().map(of_regex);
        match self.origin {
            PatternSource::Ecma(spell) => {
                let source = spell();
                let matcher = Matcher::new(&source).ok().or_else(|| as_rust(&source));
                (source, matcher)
            }
            PatternSource::Rust(get) => {
                let (source, own) = get();
                let matcher = own.map(of_regex).or_else(|| as_rust(&source));
                let matcher = matcher.or_else(|| Matcher::new(&source).ok());
                (source, matcher)
            }
        }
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

/// What an attribute names as its pattern. A `Regex` is used as it is, since its source does not
/// show the flags that it was built with.
///
/// `(&Given(&x)).regex()` finds the first of the methods below whose bounds hold.
pub struct RegexSource<'g, T: ?Sized>(pub &'g T);

impl RegexSource<'_, Regex> {
    pub fn regex(&self) -> Option<Regex> {
        Some(self.0.clone())
    }
}

pub trait BehindPointer {
    fn regex(&self) -> Option<Regex>;
}

impl<T: Deref<Target = Regex>> BehindPointer for RegexSource<'_, T> {
    fn regex(&self) -> Option<Regex> {
        Some(Regex::clone(self.0))
    }
}

pub trait OnlySource {
    fn regex(&self) -> Option<Regex> {
        None
    }
}

impl<T: ?Sized> OnlySource for &RegexSource<'_, T> {}
