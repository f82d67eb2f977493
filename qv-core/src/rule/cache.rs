//! What a rule keeps so as not to work it out again. `qv_syntax::rule::Reuse` says where, and how long.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;

use super::compare::{Identity, Text};
use super::function::Eval;
use crate::number::{Number, Undefined};

/// The value of one expression, and the index of its list.
#[derive(Default)]
pub struct Cache {
    value: OnceCell<CachedValue>,
    searches: Cell<usize>,
    index: OnceCell<Box<SearchIndex>>,
}

/// A cache for each of several things, by numbers that tell them apart.
#[derive(Default)]
pub struct Caches(RefCell<HashMap<[usize; 3], Rc<Cache>>>);

impl Caches {
    #[inline]
    pub fn new() -> Caches {
        Caches::default()
    }

    pub(super) fn get(&self, key: [usize; 3]) -> Rc<Cache> {
        self.0.borrow_mut().entry(key).or_default().clone()
    }

    /// The cache of the list that has its first item at this address.
    pub fn of_list(&self, first: usize) -> Rc<Cache> {
        self.get([0, 0, first])
    }
}

/// A value that borrows nothing.
#[derive(Clone)]
pub enum CachedValue {
    Number(Number),
    Text(Text<'static>),
    Bool(bool),
}

/// A value that a [`Cache`] can hold.
pub trait Keep: Sized {
    fn keep(&self) -> Option<CachedValue>;
    fn restore(kept: &CachedValue) -> Option<Self>;
}

/// Which items of a list a search needs to know of.
#[derive(Clone, Copy, PartialEq)]
pub enum Find {
    First,
    Every,
}

#[derive(Default)]
struct SearchIndex {
    counts: HashMap<Identity<'static>, usize>,
    type_name: Option<&'static str>,
    /// False if it ends early, at an item that cannot be evaluated or is of another type.
    is_complete: bool,
}

/// An index pays off only for a list that is longer than this, and is searched more often than this.
const FEW: usize = 8;

impl Cache {
    #[inline]
    pub fn new() -> Cache {
        Cache::default()
    }

    /// The result of `compute`, which runs only the first time.
    #[inline]
    pub fn value<V: Keep>(&self, compute: impl FnOnce() -> Eval<V>) -> Eval<V> {
        if let Some(known) = self.value.get().and_then(V::restore) {
            return Ok(known);
        }
        let value = compute()?;
        if let Some(kept) = value.keep() {
            _ = self.value.set(kept);
        }
        Ok(value)
    }

    /// How many of `keys` are `wanted`, or `None` if the caller has to go through the list.
    ///
    /// That is so wherever the search would fail, so an index never changes a result.
    #[inline]
    pub fn count<'k, 'w>(
        &self,
        find: Find,
        keys: impl Iterator<Item = Eval<Identity<'k>>>,
        wanted: impl FnOnce() -> Eval<Identity<'w>>,
    ) -> Eval<Option<usize>> {
        self.searches.set(self.searches.get() + 1);
        if keys.size_hint().0 <= FEW || self.searches.get() <= FEW {
            return Ok(None);
        }
        let index = match self.index.get() {
            Some(index) => index,
            None => {
                let index = Box::new(SearchIndex::of(keys)?);
                self.index.get_or_init(|| index)
            }
        };
        let Some(wanted) = unless_undefined(wanted())? else { return Ok(None) };
        let counts: &HashMap<Identity<'_>, usize> = &index.counts;
        let count = counts.get(&wanted).copied().unwrap_or(0);
        let is_certain = index.is_complete || (find == Find::First && count > 0);
        Ok((is_certain && index.type_name == Some(wanted.type_name())).then_some(count))
    }
}

impl SearchIndex {
    fn of<'k>(keys: impl Iterator<Item = Eval<Identity<'k>>>) -> Eval<SearchIndex> {
        let mut index = SearchIndex::default();
        index.counts.reserve(keys.size_hint().0);
        for key in keys {
            let Some(key) = unless_undefined(key)? else { return Ok(index) };
            if *index.type_name.get_or_insert(key.type_name()) != key.type_name() {
                return Ok(index);
            }
            *index.counts.entry(key.into_owned()).or_default() += 1;
        }
        index.is_complete = true;
        Ok(index)
    }
}

/// Only the end of the work budget stays an error.
fn unless_undefined<T>(result: Eval<T>) -> Eval<Option<T>> {
    match result {
        Err(Undefined::Exhausted) => Err(Undefined::Exhausted),
        other => Ok(other.ok()),
    }
}

impl Keep for Number {
    #[inline]
    fn keep(&self) -> Option<CachedValue> {
        Some(CachedValue::Number(self.clone()))
    }

    #[inline]
    fn restore(kept: &CachedValue) -> Option<Self> {
        if let CachedValue::Number(number) = kept { Some(number.clone()) } else { None }
    }
}

impl Keep for bool {
    #[inline]
    fn keep(&self) -> Option<CachedValue> {
        Some(CachedValue::Bool(*self))
    }

    #[inline]
    fn restore(kept: &CachedValue) -> Option<Self> {
        if let CachedValue::Bool(truth) = kept { Some(*truth) } else { None }
    }
}

impl Keep for Text<'_> {
    fn keep(&self) -> Option<CachedValue> {
        Some(CachedValue::Text(match self {
            Text::Borrowed(text) => Text::Made((*text).into()),
            Text::Made(text) => Text::Made(text.clone()),
        }))
    }

    #[inline]
    fn restore(kept: &CachedValue) -> Option<Self> {
        if let CachedValue::Text(text) = kept { Some(text.clone()) } else { None }
    }
}
