//! Decodes arrays: lists of one type, and tuples.

use super::decoder::{Decode, Decoder};
use super::members::FieldSlot;
use crate::keyword::{Count, Keywords, find_repeat};
use crate::violation::Segment;

/// The capacity that a `Vec` of ordinary-sized items has after its first push.
const INITIAL_CAPACITY: usize = 4;

/// The elements of an open array.
pub struct Elements {
    count: usize,
    done: bool,
}

impl Elements {
    /// Decodes the next element. Returns `None` at the end of the array, and `Some(None)` if the
    /// element could not be decoded.
    #[inline]
    pub fn next<T>(
        &mut self,
        decoder: &mut Decoder<'_>,
        decode: Decode<T>,
        keywords: &Keywords,
    ) -> FieldSlot<T> {
        self.done = self.done || !decoder.json.next_element(self.count == 0);
        if self.done {
            return None;
        }
        let mark = decoder.json.sink.mark();
        let item = decode(decoder, keywords);
        decoder.json.sink.enclose(mark, || Segment::Index(self.count));
        self.count += 1;
        Some(item)
    }
}

impl Decoder<'_> {
    #[inline]
    fn open_array(&mut self) -> Option<Elements> {
        if self.json.peek() != b'[' {
            return self.mismatch("array");
        }
        self.json.open().map(|()| Elements { count: 0, done: false })
    }

    /// Decodes an array whose items all have one type, and checks its keywords.
    #[inline]
    pub(crate) fn list<T>(&mut self, keywords: &Keywords, decode: Decode<T>) -> Option<Vec<T>> {
        let mut elements = self.open_array()?;
        let start = self.json.offset() - 1;
        let mut items = Vec::new();
        let errors_before = self.json.sink.tally().errors;
        while let Some(item) = elements.next(self, decode, keywords.inner()) {
            // After an error the list will not be returned, so its items need not be kept.
            if let Some(item) = item
                && self.json.sink.tally().errors == errors_before
            {
                // A list that outgrows its first allocation often grows well beyond it, so
                // quadruple the capacity instead of doubling it.
                if items.len() == INITIAL_CAPACITY {
                    items.reserve(3 * INITIAL_CAPACITY);
                }
                items.push(item);
            }
        }
        let rank = self.json.offset();
        keywords.item_count.check(elements.count, &mut self.json.sink, rank);
        if keywords.unique_items && elements.count > 1 && !self.json.sink.is_halted() {
            self.check_unique(start);
        }
        (items.len() == elements.count).then_some(items)
    }

    /// Checks `uniqueItems` on the array from `start` up to the cursor. It compares the items as
    /// JSON and not as Rust values, since that is how the schema defines the keyword.
    #[inline(never)]
    fn check_unique(&mut self, start: usize) {
        let rank = self.json.offset();
        let Some(tape) = self.json.value_text(start).to_tape() else { return };
        let charged = self.meter.spend_on_text(rank - start);
        match charged.and_then(|()| find_repeat(tape.root(), &self.meter)) {
            Ok(None) => {}
            Ok(Some(repeat)) => self.json.reject(|| repeat.violation()),
            Err(exhausted) => self.halt_if_exhausted(Err(exhausted)),
        }
    }

    /// Decodes an array of `min` to `max` elements. `decode` reads the first `max` of them.
    #[inline]
    pub fn tuple<T>(
        &mut self,
        min: usize,
        max: usize,
        decode: impl FnOnce(&mut Self, &mut Elements) -> Option<T>,
    ) -> Option<T> {
        let mut elements = self.open_array()?;
        let value = decode(self, &mut elements);
        self.close_tuple(elements, &Count::ITEMS.within(min, max));
        value
    }

    /// Skips any surplus elements, and checks the length of the array.
    fn close_tuple(&mut self, mut elements: Elements, count: &Count) {
        let skip = |decoder: &mut Decoder<'_>, _: &Keywords| {
            decoder.json.skip();
            None::<()>
        };
        while elements.next(self, skip, &Keywords::NONE).is_some() {}
        let rank = self.json.offset();
        count.check(elements.count, &mut self.json.sink, rank);
    }
}
