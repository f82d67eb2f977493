//! A text in which `has_quote` and `has_number` search, such as the page that a model has read.
//!
//! `normal` brings the text and each quote into one form. `boundary` decides where a quote may
//! start and end, and `dash` whether a dash is a minus. `index` finds the places to try in a long
//! text, and `numbers` reads its numbers.

mod boundary;
mod dash;
mod index;
mod normal;
mod numbers;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashSet;

use self::boundary::words;
use self::dash::Dash;
use self::index::WordIndex;
use self::normal::NormalText;
use super::function::Eval;
use crate::limits::Meter;
use crate::number::{Digits, Number};

/// An index pays off only for a text of more than this many bytes.
const MAX_SCANNED_BYTES: usize = 2048;
/// Building an index takes about as long as this many scans of the text.
const SCANS_BEFORE_INDEXING: usize = 16;

pub struct Source {
    original: String,
    // Each of these is built when a rule first needs it.
    normal: OnceLock<NormalText>,
    index: OnceLock<WordIndex>,
    numbers: OnceLock<HashSet<String>>,
    scans: AtomicUsize,
}

/// How many words a quote has, and how many of them, from its start, are in the source.
pub struct PartialMatch {
    pub matched: usize,
    pub words: usize,
}

impl Source {
    pub fn new(text: &str) -> Source {
        Source {
            original: text.to_owned(),
            normal: OnceLock::new(),
            index: OnceLock::new(),
            numbers: OnceLock::new(),
            scans: AtomicUsize::new(0),
        }
    }

    pub(super) fn has_length(&self, bytes: usize) -> bool {
        self.original.len() == bytes
    }

    /// Whether `quote` occurs in the text as whole words and whole numbers.
    pub fn has_quote(&self, meter: &Meter, quote: &str) -> Eval<bool> {
        meter.spend_on_text(quote.len().saturating_mul(4))?;
        let quote = NormalText::new(quote);
        self.contains(meter, &quote, quote.text.len())
    }

    /// Finds how much of the start of a quote is in the text.
    pub(super) fn partial_match(&self, meter: &Meter, quote: &str) -> Eval<PartialMatch> {
        let quote = NormalText::new(quote);
        let mut ends: Vec<usize> = words(&quote.text).map(|word| word.end).collect();
        // A prefix may end inside a number such as `1.50`, and then fails although a longer one
        // matches. Such ends are left out, so that the search can bisect.
        ends.retain(|&end| quote.is_boundary(end));
        let mut matched = 0;
        let mut most = ends.len();
        while matched < most {
            let middle = (matched + most).div_ceil(2);
            if self.contains(meter, &quote, ends[middle - 1])? {
                matched = middle;
            } else {
                most = middle - 1;
            }
        }
        Ok(PartialMatch { matched, words: ends.len() })
    }

    /// Whether the text has a number whose value is `abs(number)`.
    pub fn has_number(&self, meter: &Meter, number: Number) -> Eval<bool> {
        number.charge_for_display(meter)?;
        let wanted = number.abs(meter)?.to_string();
        // A fraction such as a third cannot be written in digits.
        let Some(wanted) = Digits::parse(&wanted) else { return Ok(false) };
        let numbers = self.numbers.get_or_init(|| numbers::in_text(&self.original));
        Ok(numbers.contains(&wanted.to_string()))
    }

    /// Searches for the first `length` bytes of a quote.
    fn contains(&self, meter: &Meter, quote: &NormalText, length: usize) -> Eval<bool> {
        let is_negative = quote.dash_at(0) == Some(Dash::Minus);
        let quote = &quote.text[..length];
        if quote.is_empty() {
            return Ok(false);
        }
        let source = self.normal.get_or_init(|| NormalText::new(&self.original));
        let may_be_negative =
            |start| matches!(source.dash_at(start), Some(Dash::Minus | Dash::Unclear));
        let is_at = |start: usize| -> Eval<bool> {
            meter.spend(1)?;
            let Some(rest) = source.text.get(start..) else { return Ok(false) };
            let common = rest.bytes().zip(quote.bytes()).take_while(|(a, b)| a == b).count();
            meter.spend_on_text(common)?;
            Ok(common == quote.len()
                && source.is_boundary(start)
                && source.is_boundary(start + common)
                && (!is_negative || may_be_negative(start)))
        };
        if let Some(index) = self.index_if_useful(source)
            && let Some(candidates) = index.candidates(quote)
        {
            for start in candidates {
                if is_at(start)? {
                    return Ok(true);
                }
            }
            return Ok(false);
        }
        meter.spend_on_text(source.text.len())?;
        let mut from = 0;
        while let Some(offset) = source.text[from..].find(quote) {
            if is_at(from + offset)? {
                return Ok(true);
            }
            // Each new search analyses the quote again, so it starts only where a quote may start.
            meter.spend(quote.len() as u64)?;
            let next_starts = source.text[from + offset..].char_indices().skip(1);
            let mut next_starts = next_starts.map(|(further, _)| from + offset + further);
            let Some(next) = next_starts.find(|&start| source.is_boundary(start)) else { break };
            from = next;
        }
        Ok(false)
    }

    fn index_if_useful(&self, source: &NormalText) -> Option<&WordIndex> {
        let bytes = source.text.len();
        if bytes <= MAX_SCANNED_BYTES || u32::try_from(bytes).is_err() {
            return None;
        }
        if self.index.get().is_none()
            && self.scans.fetch_add(1, Ordering::Relaxed) < SCANS_BEFORE_INDEXING
        {
            return None;
        }
        Some(self.index.get_or_init(|| WordIndex::new(source)))
    }
}
