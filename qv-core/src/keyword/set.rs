//! The set of keywords that `#[qv(…)]` puts on one field, and their checks.
//!
//! Numbers are checked in two stages. The fast path compares the nearest float with a precomputed
//! range, in which every bound certainly holds. Only a number outside that range is compared
//! exactly.

use std::fmt::Display;

use super::bound::{Bound, BoundValue, Range};
use super::count::Count;
use super::format::Format;
use super::kind::{self, Kind};
use super::pattern::Pattern;
use crate::number::Number;
use crate::violation::{Sink, message};

/// The keywords of one field.
///
/// The derive builds this in a constant, so that the checks that are not set compile to nothing.
#[derive(Clone, Copy)]
pub struct Keywords {
    is_empty: bool,
    /// The limit of each [`Bound`], indexed by the variant.
    bounds: [Option<BoundValue>; 5],
    /// A number whose nearest float lies in `low..=high` satisfies every bound.
    low: f64,
    high: f64,
    pub(crate) length: Count,
    /// The length of a string in bytes, which garde can bound.
    pub(crate) bytes: Count,
    /// The length of a string in UTF-16 code units, which garde can bound.
    pub(crate) utf16_units: Count,
    pub(crate) patterns: &'static [Pattern],
    pub(crate) formats: &'static [Format],
    pub(crate) item_count: Count,
    pub(crate) unique_items: bool,
    pub(crate) property_count: Count,
    /// Whether an `Option` must hold a value.
    pub(crate) is_required: bool,
    /// Whether any keyword comes from garde or validator. Those crates check the Rust value in
    /// their own way, which a schema can only approximate.
    pub(crate) checks_rust_value: bool,
    /// The keywords for each item or value, from `items(…)` or `values(…)`.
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
        checks_rust_value: false,
        inner: None,
    };

    const fn non_empty(self) -> Self {
        Keywords { is_empty: false, ..self }
    }

    /// Adds a bound whose limit is a literal. `nearest` is the float nearest to `limit`.
    pub const fn bound(self, bound: Bound, limit: &'static str, nearest: f64) -> Self {
        // Two different numbers can round to the same float if they have more than 15 digits.
        let is_short = limit.len() <= 15 && nearest.abs() < 1e15;
        let margin = if is_short { Margin::exact(nearest) } else { Margin::around(nearest) };
        self.add_bound(bound, BoundValue::Written(limit, nearest), margin)
    }

    /// Adds a bound whose limit is a Rust constant. An infinite limit is ignored.
    ///
    /// The derive does not know the constant's type. So it passes the constant cast to `i128` and
    /// to `f64`, and its size in bytes.
    pub const fn constant(self, bound: Bound, whole: i128, float: f64, size: usize) -> Self {
        assert!(!float.is_nan(), "a bound cannot be NaN");
        assert!(
            !matches!(bound, Bound::MultipleOf) || float > 0.0,
            "`multiple_of` must be above zero"
        );
        if float.is_infinite() {
            self
        } else if whole as f64 == float {
            let is_short = float.abs() < 1e15;
            let margin = if is_short { Margin::exact(float) } else { Margin::around(float) };
            self.add_bound(bound, BoundValue::Integer(whole), margin)
        } else if size == size_of::<f32>() {
            let single = float as f32;
            let margin =
                Margin { below: single.next_down() as f64, above: single.next_up() as f64 };
            self.add_bound(bound, BoundValue::Single(single), margin)
        } else {
            self.add_bound(bound, BoundValue::Double(float), Margin::around(float))
        }
    }

    /// Records a limit, and narrows the range of the fast path to match it.
    const fn add_bound(mut self, bound: Bound, limit: BoundValue, margin: Margin) -> Self {
        let Margin { below, above } = margin;
        // The attributes of several crates may set the same bound. All of them must hold, so the
        // tightest limit is kept.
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
            // No range implies `multipleOf`, so this disables the fast path.
            Bound::MultipleOf => self.low = f64::INFINITY,
        }
        self.non_empty()
    }

    /// Bounds the length of the value, whether it is a string, a list or a map.
    pub const fn size(self, min: usize, max: usize) -> Self {
        self.length(min, max).item_count(min, max).property_count(min, max)
    }

    /// Bounds the length like [`Keywords::size`], but measures a string in bytes.
    pub const fn size_in_bytes(self, min: usize, max: usize) -> Self {
        let keywords =
            Keywords { bytes: self.bytes.within(min, max), ..self.checking_rust_value() };
        keywords.item_count(min, max).property_count(min, max)
    }

    /// Bounds the length of a string in UTF-16 code units.
    pub const fn size_in_utf16(self, min: usize, max: usize) -> Self {
        Keywords { utf16_units: self.utf16_units.within(min, max), ..self.checking_rust_value() }
    }

    /// Marks the set as having a keyword from garde or validator.
    pub const fn checking_rust_value(self) -> Self {
        Keywords { checks_rust_value: true, ..self.non_empty() }
    }

    /// Removes the keywords that are not checked on a type of this kind. The derive has already
    /// warned about them.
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
        Keywords { is_required: true, ..self.non_empty() }
    }

    pub const fn length(self, min: usize, max: usize) -> Self {
        Keywords { length: self.length.within(min, max), ..self.non_empty() }
    }

    pub const fn patterns(self, patterns: &'static [Pattern]) -> Self {
        Keywords { patterns, ..self.non_empty() }
    }

    pub const fn formats(self, formats: &'static [Format]) -> Self {
        Keywords { formats, ..self.non_empty() }
    }

    pub const fn item_count(self, min: usize, max: usize) -> Self {
        Keywords { item_count: self.item_count.within(min, max), ..self.non_empty() }
    }

    pub const fn unique_items(self) -> Self {
        Keywords { unique_items: true, ..self.non_empty() }
    }

    pub const fn property_count(self, min: usize, max: usize) -> Self {
        Keywords { property_count: self.property_count.within(min, max), ..self.non_empty() }
    }

    /// Sets the keywords for each item of a list or each value of a map.
    pub const fn each(self, inner: &'static Keywords) -> Self {
        Keywords { inner: Some(inner), ..self.non_empty() }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// Returns the keywords for each item or value.
    #[inline]
    pub(crate) fn inner(&self) -> &'static Keywords {
        self.inner.unwrap_or(&Keywords::NONE)
    }

    /// Calls `then` with the combination of a newtype's own keywords, which are `self`, and those
    /// of the field that holds the newtype, which are `outer`.
    #[inline]
    pub fn with<T>(&self, outer: &Keywords, then: impl FnOnce(&Keywords) -> T) -> T {
        let both;
        let combined = if outer.is_empty {
            self
        } else if self.is_empty {
            outer
        } else {
            both = self.and(outer);
            &both
        };
        then(combined)
    }

    /// Combines two sets, keeping the tighter value of each keyword.
    ///
    /// Keywords such as `pattern` have no tighter value. The derive rejects setting them in both.
    pub(crate) fn and(&self, other: &Keywords) -> Keywords {
        Keywords {
            is_empty: self.is_empty && other.is_empty,
            bounds: Bound::ALL.map(|bound| self.tighter_limit(other, bound)),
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
            checks_rust_value: self.checks_rust_value || other.checks_rust_value,
            is_required: self.is_required || other.is_required,
            inner: self.inner.or(other.inner),
        }
    }

    /// Returns the tighter of the two sets' limits for `bound`.
    fn tighter_limit(&self, other: &Keywords, bound: Bound) -> Option<BoundValue> {
        match (self.bounds[bound as usize], other.bounds[bound as usize]) {
            (Some(a), Some(b)) => Some(if bound.allows(&a.number(), &b.number()) { a } else { b }),
            (a, b) => a.or(b),
        }
    }

    /// Returns the effective bounds for a Rust type with this range of values. The exported schema
    /// has exactly these bounds.
    ///
    /// For example, `minimum = 1` on a `u8` gives a minimum of 1 and a maximum of 255.
    pub(crate) fn bounds(&self, range: Option<Range>) -> impl Iterator<Item = (Bound, Number)> {
        let mut limits = self.bounds.map(|limit| limit.map(BoundValue::number));
        if let Some((least, greatest)) = range {
            clamp_to_type(&mut limits, least, Bound::Minimum, Bound::ExclusiveMinimum);
            clamp_to_type(&mut limits, greatest, Bound::Maximum, Bound::ExclusiveMaximum);
        }
        Bound::ALL.into_iter().zip(limits).filter_map(|(bound, limit)| Some((bound, limit?)))
    }

    /// Rounds the limits to `f32` if the set has a keyword from garde or validator, because those
    /// crates compare an `f32` field with `f32` limits.
    pub(crate) fn with_single_bounds(mut self) -> Keywords {
        if !self.checks_rust_value {
            return self;
        }
        for (bound, limit) in Bound::ALL.into_iter().zip(&mut self.bounds) {
            let Some(limit) = limit else { continue };
            let single = limit.to_float() as f32;
            if single.is_finite() && bound != Bound::MultipleOf {
                *limit = BoundValue::Single(single);
            }
        }
        self
    }

    /// Whether this set, or the set for the items, has a keyword from garde or validator.
    pub(crate) fn any_checks_rust_value(&self) -> bool {
        self.checks_rust_value || self.inner.is_some_and(Keywords::any_checks_rust_value)
    }

    /// Returns a copy that sends every number below one to the exact check. `NonZero` types use
    /// this so that zero cannot pass on the fast path.
    pub(crate) fn exact_below_one(&self) -> Keywords {
        Keywords { low: self.low.max(1.0), ..*self }
    }

    /// The fast path: whether a float, or an integer converted to one, certainly satisfies every
    /// bound. If this is false, the number needs the exact check.
    #[inline]
    pub(crate) fn surely_allows(&self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Compares a number exactly with each bound, and reports every bound that it violates.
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

    /// Checks the length, the patterns and the formats of a string.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn check_text(&self, text: &str, sink: &mut Sink, rank: usize) {
        self.length.check_text(text, sink, rank);
        if self.checks_rust_value {
            self.check_encoded_lengths(text, sink, rank);
        }
        for pattern in self.patterns {
            if !pattern.is_match(text) {
                reject_pattern(pattern, text, sink, rank);
            }
        }
        // Several formats are usually different crates' definitions of the same format, so only
        // the first failure is reported.
        for &format in self.formats {
            if !format.is_match(text) {
                reject_format(format, text, sink, rank);
                break;
            }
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

/// Replaces the limits on one side with `end`, the Rust type's own limit on that side, unless one
/// of them is already at least as tight.
fn clamp_to_type(
    limits: &mut [Option<Number>; 5],
    end: Number,
    inclusive: Bound,
    exclusive: Bound,
) {
    let is_within_type = |bound: Bound| {
        limits[bound as usize].as_ref().is_some_and(|limit| inclusive.allows(limit, &end))
    };
    if !is_within_type(inclusive) && !is_within_type(exclusive) {
        limits[inclusive as usize] = Some(end);
        limits[exclusive as usize] = None;
    }
}

/// Two floats that enclose a limit, to allow for rounding on the fast path.
#[derive(Clone, Copy)]
struct Margin {
    /// A number whose nearest float is at most this is not above the limit.
    below: f64,
    /// A number whose nearest float is at least this is not below the limit.
    above: f64,
}

impl Margin {
    const fn exact(float: f64) -> Margin {
        Margin { below: float, above: float }
    }

    const fn around(float: f64) -> Margin {
        Margin { below: float.next_down(), above: float.next_up() }
    }
}
