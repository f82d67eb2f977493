//! The lengths of strings, arrays and objects.

use crate::violation::{KeywordName, Sink, Violation, message};

/// Bounds on how many characters, items or properties a value has.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub min: usize,
    pub max: usize,
    keywords: &'static Unit,
}

#[derive(Debug)]
struct Unit {
    min: KeywordName,
    max: KeywordName,
    one: &'static str,
    many: &'static str,
}

impl Count {
    pub const CHARACTERS: Count = Count::any(&Unit {
        min: KeywordName::MinLength,
        max: KeywordName::MaxLength,
        one: "character",
        many: "characters",
    });
    pub const BYTES: Count = Count::any(&Unit {
        min: KeywordName::MinLength,
        max: KeywordName::MaxLength,
        one: "byte",
        many: "bytes",
    });
    pub const UTF16_UNITS: Count = Count::any(&Unit {
        min: KeywordName::MinLength,
        max: KeywordName::MaxLength,
        one: "UTF-16 code unit",
        many: "UTF-16 code units",
    });
    pub const ITEMS: Count = Count::any(&Unit {
        min: KeywordName::MinItems,
        max: KeywordName::MaxItems,
        one: "item",
        many: "items",
    });
    pub const PROPERTIES: Count = Count::any(&Unit {
        min: KeywordName::MinProperties,
        max: KeywordName::MaxProperties,
        one: "property",
        many: "properties",
    });

    const fn any(keywords: &'static Unit) -> Count {
        Count { min: 0, max: usize::MAX, keywords }
    }

    /// Narrows these bounds.
    pub const fn within(mut self, min: usize, max: usize) -> Count {
        if min > self.min {
            self.min = min;
        }
        if max < self.max {
            self.max = max;
        }
        self
    }

    /// Both bounds, in the unit of this one.
    pub const fn and(self, other: Count) -> Count {
        self.within(other.min, other.max)
    }

    /// The names of the lower and the upper keyword.
    pub fn keywords(&self) -> [&'static str; 2] {
        [self.keywords.min.as_str(), self.keywords.max.as_str()]
    }

    pub fn is_set(&self) -> bool {
        self.min > 0 || self.max < usize::MAX
    }

    /// The keywords that are set, with their values.
    pub fn entries(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let min = (self.min > 0).then_some((self.keywords.min.as_str(), self.min));
        min.into_iter()
            .chain((self.max < usize::MAX).then_some((self.keywords.max.as_str(), self.max)))
    }

    #[inline]
    pub fn allows(&self, count: usize) -> bool {
        self.min <= count && count <= self.max
    }

    /// Whether the length in bytes shows that there are neither too few code points nor too many.
    #[inline]
    pub fn surely_allows(&self, text: &str) -> bool {
        self.min <= text.len().div_ceil(4) && text.len() <= self.max
    }

    #[inline]
    pub fn check(&self, count: usize, sink: &mut Sink, rank: usize) {
        if !self.allows(count) {
            self.reject(count, sink, rank);
        }
    }

    /// Counts code points only when the length in bytes leaves the answer open.
    #[inline]
    pub fn check_text(&self, text: &str, sink: &mut Sink, rank: usize) {
        if !self.surely_allows(text) {
            self.check(text.chars().count(), sink, rank);
        }
    }

    #[cold]
    fn reject(&self, count: usize, sink: &mut Sink, rank: usize) {
        sink.error(rank, || self.violation(count));
    }

    pub fn violation(&self, count: usize) -> Violation {
        let keyword = if count < self.min { self.keywords.min } else { self.keywords.max };
        message::constraint(keyword, "have", self.phrase(count >= self.min), &self.amount(count))
    }

    /// The lower or the upper bound in words.
    pub fn phrase(&self, upper: bool) -> String {
        if upper {
            format!("at most {}", self.amount(self.max))
        } else {
            format!("at least {}", self.amount(self.min))
        }
    }

    fn amount(&self, count: usize) -> String {
        format!("{count} {}", if count == 1 { self.keywords.one } else { self.keywords.many })
    }
}
