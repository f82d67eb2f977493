//! The `pattern` keyword: compiles patterns and matches strings against them.

use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

use regex::{Regex, RegexBuilder};

/// A compiled ECMA-262 pattern. Matching takes linear time.
pub struct Matcher(MatcherKind);

enum MatcherKind {
    Runs(qv_syntax::pattern::Runs),
    /// A `Regex`. Behind the pointer, its code is linked only into a program that creates one.
    Regex(Box<dyn Fn(&str) -> bool + Send + Sync + UnwindSafe + RefUnwindSafe>),
}

impl Matcher {
    /// Compiles an ECMA-262 pattern. The error says what is wrong with it.
    pub fn new(pattern: &str) -> Result<Matcher, String> {
        let translated = qv_syntax::pattern::translate(pattern)?;
        if let Some(runs) = translated.runs {
            return Ok(Matcher(MatcherKind::Runs(runs)));
        }
        // `translate` has already rejected patterns that are too large, so this can be generous.
        const SIZE_LIMIT: usize = 1 << 28;
        match RegexBuilder::new(&translated.regex).size_limit(SIZE_LIMIT).build() {
            Ok(regex) => Ok(Matcher::from_regex(regex)),
            Err(error) => Err(error.to_string()),
        }
    }

    fn from_regex(regex: Regex) -> Matcher {
        Matcher(MatcherKind::Regex(Box::new(move |text| regex.is_match(text))))
    }

    /// Compiles a pattern in the syntax of the `regex` crate.
    fn from_rust_syntax(pattern: &str) -> Option<Matcher> {
        Regex::new(pattern).ok().map(Matcher::from_regex)
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        match &self.0 {
            MatcherKind::Runs(runs) => runs.is_match(text),
            MatcherKind::Regex(is_match) => is_match(text),
        }
    }
}

/// The pattern of a field. It is compiled when it is first used.
pub struct Pattern {
    origin: PatternSource,
    /// Always [`Pattern::compile`]. Only the constructors name that function, so a program without
    /// a pattern does not link the `regex` crate.
    compile: fn(&Pattern) -> ResolvedPattern,
    compiled: OnceLock<ResolvedPattern>,
}

enum PatternSource {
    /// A function that returns the pattern in ECMA-262 syntax.
    Ecma(fn() -> String),
    /// A function that returns the pattern in the syntax of the `regex` crate, and the user's own
    /// `Regex` if there is one.
    Rust(fn() -> (String, Option<Regex>)),
}

struct ResolvedPattern {
    source: String,
    /// `None` if the source is valid in neither syntax. Such a pattern matches nothing.
    matcher: Option<Matcher>,
}

impl Pattern {
    /// Creates a pattern in ECMA-262 syntax.
    pub const fn new(get_source: fn() -> String) -> Self {
        Pattern::from_source(PatternSource::Ecma(get_source))
    }

    /// Creates a pattern in the syntax of the `regex` crate, where `\d`, `\w` and `\b` cover all of
    /// Unicode.
    pub const fn rust(get_source: fn() -> (String, Option<Regex>)) -> Self {
        Pattern::from_source(PatternSource::Rust(get_source))
    }

    const fn from_source(origin: PatternSource) -> Self {
        Pattern { origin, compile: Pattern::compile, compiled: OnceLock::new() }
    }

    /// Returns a pattern that matches every string that contains `part`.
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
    fn compiled(&self) -> &ResolvedPattern {
        self.compiled.get_or_init(|| (self.compile)(self))
    }

    /// Compiles the pattern in its declared syntax. If that fails, it tries the other syntax,
    /// because schemars accepts either.
    fn compile(&self) -> ResolvedPattern {
        match self.origin {
            PatternSource::Ecma(get_source) => {
                let source = get_source();
                let matcher =
                    Matcher::new(&source).ok().or_else(|| Matcher::from_rust_syntax(&source));
                ResolvedPattern { source, matcher }
            }
            PatternSource::Rust(get_source) => {
                let (source, users_regex) = get_source();
                let matcher = match users_regex {
                    Some(regex) => Some(Matcher::from_regex(regex)),
                    None => {
                        Matcher::from_rust_syntax(&source).or_else(|| Matcher::new(&source).ok())
                    }
                };
                ResolvedPattern { source, matcher }
            }
        }
    }

    pub fn source(&self) -> &str {
        &self.compiled().source
    }

    /// Returns the compiled pattern, or `None` if the source does not compile.
    #[inline]
    pub fn matcher(&self) -> Option<&Matcher> {
        self.compiled().matcher.as_ref()
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        self.matcher().is_some_and(|matcher| matcher.is_match(text))
    }
}

/// Wraps the value that an attribute names as its pattern, to extract a `Regex` from it if it has
/// one. A `Regex` has to be reused, because its source does not show the flags that it was built
/// with.
///
/// This uses autoref specialization: `(&RegexSource(&x)).regex()` resolves to the first of the
/// three methods below whose bounds hold.
pub struct RegexSource<'g, T: ?Sized>(pub &'g T);

impl RegexSource<'_, Regex> {
    pub fn regex(&self) -> Option<Regex> {
        Some(self.0.clone())
    }
}

/// The case of a value that dereferences to a `Regex`, such as a `LazyLock<Regex>`.
pub trait BehindPointer {
    fn regex(&self) -> Option<Regex>;
}

impl<T: Deref<Target = Regex>> BehindPointer for RegexSource<'_, T> {
    fn regex(&self) -> Option<Regex> {
        Some(Regex::clone(self.0))
    }
}

/// The fallback case of a value that provides only the source of a pattern.
pub trait OnlySource {
    fn regex(&self) -> Option<Regex> {
        None
    }
}

impl<T: ?Sized> OnlySource for &RegexSource<'_, T> {}
