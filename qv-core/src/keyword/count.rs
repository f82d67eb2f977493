//! The keywords that bound the length of a string, an array or an object, such as `minLength`.

use crate::violation::{KeywordName, Sink, Violation, message};

/// Bounds on how many characters, items or properties a value has.
#[derive(Clone, Copy, Debug)]
pub struct Count {
    pub min: usize,
    pub max: usize,
    unit: &'static Unit,
}

/// What is being counted: the keywords for its two bounds, and its noun in messages.
#[derive(Debug)]
struct Unit {
    min: KeywordName,
    max: KeywordName,
    singular: &'static str,
    plural: &'static str,
}

impl Count {
    pub const CHARACTERS: Count = Count::unbounded(&Unit {
        min: KeywordName::MinLength,
        max: KeywordName::MaxLength,
        singular: "character",
        plural: "characters",
    });
    pub const BYTES: Count = Count::unbounded(&Unit {
        min: KeywordName::MinLength,
        max: KeywordName::MaxLength,
        singular: "byte",
        plural: "bytes",
    });
    pub const UTF16_UNITS: Count = Count::unbounded(&Unit {
        min: KeywordName::MinLength,
        max: KeywordName::MaxLength,
        singular: "UTF-16 code unit",
        plural: "UTF-16 code units",
    });
    pub const ITEMS: Count = Count::unbounded(&Unit {
        min: KeywordName::MinItems,
        max: KeywordName::MaxItems,
        singular: "item",
        plural: "items",
    });
    pub const PROPERTIES: Count = Count::unbounded(&Unit {
        min: KeywordName::MinProperties,
        max: KeywordName::MaxProperties,
        singular: "property",
        plural: "properties",
    });

    const fn unbounded(unit: &'static Unit) -> Count {
        Count { min: 0, max: usize::MAX, unit }
    }

    /// Narrows these bounds so that they also lie within `min..=max`.
    pub const fn within(mut self, min: usize, max: usize) -> Count {
        if min > self.min {
            self.min = min;
        }
        if max < self.max {
            self.max = max;
        }
        self
    }

    /// Returns the intersection of both ranges, in the unit of `self`.
    pub const fn and(self, other: Count) -> Count {
        self.within(other.min, other.max)
    }

    /// Returns the keywords for the lower and the upper bound.
    pub fn keywords(&self) -> [&'static str; 2] {
        [self.unit.min.as_str(), self.unit.max.as_str()]
    }

    /// Whether there is a lower or an upper bound.
    pub fn is_set(&self) -> bool {
        self.min > 0 || self.max < usize::MAX
    }

    /// Returns the keywords that are set, with their values.
    pub fn entries(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let [min_keyword, max_keyword] = self.keywords();
        let min = (self.min > 0).then_some((min_keyword, self.min));
        let max = (self.max < usize::MAX).then_some((max_keyword, self.max));
        [min, max].into_iter().flatten()
    }

    #[inline]
    pub fn allows(&self, count: usize) -> bool {
        self.min <= count && count <= self.max
    }

    /// Whether the length in bytes alone proves that the number of code points is within the
    /// bounds. A code point takes one to four bytes.
    #[inline]
    pub fn surely_allows(&self, text: &str) -> bool {
        self.min <= text.len().div_ceil(4) && text.len() <= self.max
    }

    /// Reports a violation if `count` is out of bounds.
    #[inline]
    pub fn check(&self, count: usize, sink: &mut Sink, rank: usize) {
        if !self.allows(count) {
            self.reject(count, sink, rank);
        }
    }

    /// Checks the length of `text`. It counts code points only if the length in bytes is
    /// inconclusive.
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

    /// Builds the violation for a `count` that is out of bounds.
    pub fn violation(&self, count: usize) -> Violation {
        let is_too_large = count >= self.min;
        let keyword = if is_too_large { self.unit.max } else { self.unit.min };
        message::constraint(keyword, "have", self.phrase(is_too_large), &self.amount(count))
    }

    /// Describes the upper bound if `upper` is set, as in `at most 3 items`, and otherwise the
    /// lower bound.
    pub fn phrase(&self, upper: bool) -> String {
        if upper {
            format!("at most {}", self.amount(self.max))
        } else {
            format!("at least {}", self.amount(self.min))
        }
    }

    fn amount(&self, count: usize) -> String {
        let noun = if count == 1 { self.unit.singular } else { self.unit.plural };
        format!("{count} {noun}")
    }
}
