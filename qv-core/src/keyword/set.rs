//! The keywords that `#[qv(…)]` puts on one field.

use std::fmt::Display;

use super::bound::{Bound, BoundValue, Range};
use super::count::Count;
use super::format::Format;
use super::kind::{self, Kind};
use super::pattern::Pattern;
use crate::number::Number;
use crate::violation::{Sink, message};

/// The derive builds these in constants, so that checks which are not set compile to nothing.
#[derive(Clone, Copy)]
pub struct Keywords {
    is_empty: bool,
    /// The limit of each [`Bound`].
    bounds: [Option<BoundValue>; 5],
    /// A number whose nearest float lies in this closed range meets every bound.
    low: f64,
    high: f64,
    pub(crate) length: Count,
    /// garde's other units of length.
    pub(crate) bytes: Count,
    pub(crate) utf16_units: Count,
    pub(crate) patterns: &'static [Pattern],
    pub(crate) formats: &'static [Format],
    pub(crate) item_count: Count,
    pub(crate) unique_items: bool,
    pub(crate) property_count: Count,
    /// Whether an `Option` must hold a value.
    pub(crate) is_required: bool,
    /// Whether any comes from garde or validator. Those check the Rust value in their own way, which
    /// a schema can only approximate.
    pub(crate) is_of_value: bool,
    /// From `items(…)` or `values(…)`.
    inner: Option<&'static Keywords>,
}

impl Keywords {
    pub const NONE: Keywords = Keywords {
        is_empty: true,
        bounds: [None; 5],
        low: f64::MIN,
        high: f64::MAX,
        length: Count::CHARACTERS,
        bytes: Count::BYTES,
        utf16_units: Count::UTF16_UNITS,
        patterns: &[],
        formats: &[],
        item_count: Count::ITEMS,
        unique_items: false,
        property_count: Count::PROPERTIES,
        is_required: false,
        is_of_value: false,
        inner: None,
    };

    const fn set(self) -> Self {
        Keywords { is_empty: false, ..self }
    }

    /// `nearest` is the float nearest to `limit`.
    pub const fn bound(self, bound: Bound, limit: &'static str, nearest: f64) -> Self {
        // Two numbers that round to one float may differ, if they have more than 15 digits.
        let is_short = limit.len() <= 15 && nearest.abs() < 1e15;
        let margin = if is_short { (nearest, nearest) } else { around(nearest) };
        self.limit(bound, BoundValue::Written(limit, nearest), margin)
    }

    /// A limit that a constant gives, as its casts and its size in bytes.
    pub const fn constant(self, bound: Bound, whole: i128, float: f64, size: usize) -> Self {
        assert!(!float.is_nan(), "a bound cannot be NaN");
        assert!(
            !matches!(bound, Bound::MultipleOf) || float > 0.0,
            "`multiple_of` must be above zero"
        );
        if float.is_infinite() {
            self
        } else if whole as f64 == float {
            let margin = if float.abs() < 1e15 { (float, float) } else { around(float) };
            self.limit(bound, BoundValue::Integer(whole), margin)
        } else if size == size_of::<f32>() {
            let single = float as f32;
            let margin = (single.next_down() as f64, single.next_up() as f64);
            self.limit(bound, BoundValue::Single(single), margin)
        } else {
            self.limit(bound, BoundValue::Double(float), around(float))
        }
    }

    /// No number whose nearest float is `below` or less is above the limit, and likewise `above`.
    const fn limit(mut self, bound: Bound, limit: BoundValue, (below, above): (f64, f64)) -> Self {
        // Several crates' attributes may give the same bound, and all of them hold.
        let is_tighter = match (self.bounds[bound as usize], bound) {
            (None, _) | (_, Bound::MultipleOf) => true,
            (Some(known), Bound::Minimum | Bound::ExclusiveMinimum) => known.is_below(limit),
            (Some(known), Bound::Maximum | Bound::ExclusiveMaximum) => limit.is_below(known),
        };
        if is_tighter {
            self.bounds[bound as usize] = Some(limit);
        }
        match bound {
            Bound::Minimum => self.low = self.low.max(above),
            Bound::Maximum => self.high = self.high.min(below),
            Bound::ExclusiveMinimum => self.low = self.low.max(above.next_up()),
            Bound::ExclusiveMaximum => self.high = self.high.min(below.next_down()),
            Bound::MultipleOf => self.low = f64::INFINITY,
        }
        self.set()
    }

    /// A length, whether of a string, a list or a map.
    pub const fn size(self, min: usize, max: usize) -> Self {
        self.length(min, max).item_count(min, max).property_count(min, max)
    }

    /// As [`Keywords::size`], with a string measured in bytes.
    pub const fn size_in_bytes(self, min: usize, max: usize) -> Self {
        let keywords = Keywords { bytes: self.bytes.within(min, max), ..self.of_value() };
        keywords.item_count(min, max).property_count(min, max)
    }

    pub const fn size_in_utf16(self, min: usize, max: usize) -> Self {
        Keywords { utf16_units: self.utf16_units.within(min, max), ..self.of_value() }
    }

    pub const fn of_value(self) -> Self {
        Keywords { is_of_value: true, ..self.set() }
    }

    /// Leaves out what the derive has warned that it does not check on a type of this kind.
    pub const fn fitted_to(mut self, kind: Kind) -> Self {
        if kind & (kind::NUMBER | kind::SIZED) == 0 {
            return if self.is_required { Keywords::NONE.required() } else { Keywords::NONE };
        }
        if kind & kind::HAS_PATTERN != 0 {
            self.patterns = &[];
        }
        if kind & kind::HAS_FORMAT != 0 {
            self.formats = &[];
        }
        if kind & kind::HAS_MULTIPLE_OF != 0 {
            self.bounds[Bound::MultipleOf as usize] = None;
        }
        self
    }

    pub const fn required(self) -> Self {
        Keywords { is_required: true, ..self.set() }
    }

    pub const fn length(self, min: usize, max: usize) -> Self {
        Keywords { length: self.length.within(min, max), ..self.set() }
    }

    pub const fn patterns(self, patterns: &'static [Pattern]) -> Self {
        Keywords { patterns, ..self.set() }
    }

    pub const fn formats(self, formats: &'static [Format]) -> Self {
        Keywords { formats, ..self.set() }
    }

    pub const fn item_count(self, min: usize, max: usize) -> Self {
        Keywords { item_count: self.item_count.within(min, max), ..self.set() }
    }

    pub const fn unique_items(self) -> Self {
        Keywords { unique_items: true, ..self.set() }
    }

    pub const fn property_count(self, min: usize, max: usize) -> Self {
        Keywords { property_count: self.property_count.within(min, max), ..self.set() }
    }

    pub const fn each(self, inner: &'static Keywords) -> Self {
        Keywords { inner: Some(inner), ..self.set() }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// The keywords of each item or value.
    #[inline]
    pub(crate) fn inner(&self) -> &'static Keywords {
        self.inner.unwrap_or(&Keywords::NONE)
    }

    /// Calls `then` with a newtype's own keywords and those of the field that holds it.
    #[inline]
    pub fn with<T>(&self, outer: &Keywords, then: impl FnOnce(&Keywords) -> T) -> T {
        let both;
        then(if outer.is_empty {
            self
        } else if self.is_empty {
            outer
        } else {
            both = self.and(outer);
            &both
        })
    }

    /// Both sets. The derive refuses to repeat a keyword that has no tighter form, such as `pattern`.
    pub(crate) fn and(&self, other: &Keywords) -> Keywords {
        let tighter =
            |bound: Bound| match (self.bounds[bound as usize], other.bounds[bound as usize]) {
                (Some(a), Some(b)) => {
                    Some(if bound.allows(&a.number(), &b.number()) { a } else { b })
                }
                (a, b) => a.or(b),
            };
        Keywords {
            is_empty: self.is_empty && other.is_empty,
            bounds: Bound::ALL.map(tighter),
            low: self.low.max(other.low),
            high: self.high.min(other.high),
            length: self.length.and(other.length),
            bytes: self.bytes.and(other.bytes),
            utf16_units: self.utf16_units.and(other.utf16_units),
            patterns: if self.patterns.is_empty() { other.patterns } else { self.patterns },
            formats: if self.formats.is_empty() { other.formats } else { self.formats },
            item_count: self.item_count.and(other.item_count),
            unique_items: self.unique_items || other.unique_items,
            property_count: self.property_count.and(other.property_count),
            is_of_value: self.is_of_value || other.is_of_value,
            is_required: self.is_required || other.is_required,
            inner: self.inner.or(other.inner),
        }
    }

    /// The bounds in force on a type with this range. The schema exports exactly these.
    pub(crate) fn bounds(&self, range: Option<Range>) -> impl Iterator<Item = (Bound, Number)> {
        let mut limits = self.bounds.map(|limit| limit.map(BoundValue::number));
        let ends = range.map(|(least, greatest)| {
            [
                (least, Bound::Minimum, Bound::ExclusiveMinimum),
                (greatest, Bound::Maximum, Bound::ExclusiveMaximum),
            ]
        });
        for (end, inclusive, exclusive) in ends.into_iter().flatten() {
            let covers = |bound: Bound| {
                limits[bound as usize].as_ref().is_some_and(|limit| inclusive.allows(limit, &end))
            };
            if !covers(inclusive) && !covers(exclusive) {
                limits[inclusive as usize] = Some(end);
                limits[exclusive as usize] = None;
            }
        }
        Bound::ALL.into_iter().zip(limits).filter_map(|(bound, limit)| Some((bound, limit?)))
    }

    /// garde and validator compare an `f32` with bounds that are `f32`s too.
    pub(crate) fn with_single_bounds(mut self) -> Keywords {
        for (bound, limit) in Bound::ALL.into_iter().zip(&mut self.bounds) {
            let single =
                limit.map(|limit| limit.to_float() as f32).filter(|single| single.is_finite());
            if let Some(single) = single
                && self.is_of_value
                && bound != Bound::MultipleOf
            {
                *limit = Some(BoundValue::Single(single));
            }
        }
        self
    }

    /// Whether these, or those of the items, are `is_of_value`.
    pub(crate) fn has_any_of_value(&self) -> bool {
        self.is_of_value || self.inner.is_some_and(Keywords::has_any_of_value)
    }

    /// The same keywords, never sure of a number below one.
    pub(crate) fn unsure_below_one(&self) -> Keywords {
        Keywords { low: self.low.max(1.0), ..*self }
    }

    /// Whether a float, or an integer converted to one, meets every bound. False may mean "not sure".
    #[inline]
    pub(crate) fn surely_allows(&self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    #[cold]
    pub(crate) fn check_number(
        &self,
        value: &Number,
        range: Option<Range>,
        received: &dyn Display,
        sink: &mut Sink,
        rank: usize,
    ) {
        for (bound, limit) in self.bounds(range) {
            if !bound.allows(value, &limit) {
                sink.error(rank, || bound.violation(&limit, received));
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn check_text(&self, text: &str, sink: &mut Sink, rank: usize) {
        self.length.check_text(text, sink, rank);
        if self.is_of_value {
            self.check_encoded_lengths(text, sink, rank);
        }
        for pattern in self.patterns {
            if !pattern.is_match(text) {
                reject_pattern(pattern, text, sink, rank);
            }
        }
        // Several formats are usually one name in several crates' senses, so one violation will do.
        if let Some(&format) = self.formats.iter().find(|format| !format.is_match(text)) {
            reject_format(format, text, sink, rank);
        }
    }

    #[inline(never)]
    fn check_encoded_lengths(&self, text: &str, sink: &mut Sink, rank: usize) {
        self.bytes.check(text.len(), sink, rank);
        if self.utf16_units.is_set() {
            self.utf16_units.check(text.encode_utf16().count(), sink, rank);
        }
    }
}

#[cold]
fn reject_pattern(pattern: &Pattern, text: &str, sink: &mut Sink, rank: usize) {
    sink.error(rank, || message::pattern(pattern.source(), text));
}

#[cold]
fn reject_format(format: Format, text: &str, sink: &mut Sink, rank: usize) {
    sink.error(rank, || message::format(format.name(), text));
}

const fn around(float: f64) -> (f64, f64) {
    (float.next_down(), float.next_up())
}
