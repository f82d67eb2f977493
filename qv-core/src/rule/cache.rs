//! Caches the values of subexpressions, and the indexes of lists that are searched repeatedly.
//!
//! In `all(picks, |x| x <= max(prices) && contains(ids, x))`, `max(prices)` is computed once, and
//! `ids` gets a hash index if it is long enough. `qv_syntax::rule::Reuse` decides which expressions
//! have a cache, and for how long.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::compare::{Identity, Text};
use super::function::Eval;
use super::source::Source;
use crate::number::{Number, Undefined};

/// The cached value of one expression, and the index of the list or the text that it searches.
#[derive(Default)]
pub struct Cache {
    /// The results, unless they are shared.
    own: Results,
    /// The results for a part of a context. They last as long as a contract holds that context.
    shared: Option<Arc<Results>>,
}

/// What has been computed for one expression.
#[derive(Default)]
pub(super) struct Results {
    value: OnceLock<CachedValue>,
    /// How many times the list has been searched, until it has an index.
    searches: AtomicUsize,
    list: OnceLock<Box<SearchIndex>>,
    text: OnceLock<Arc<Source>>,
}

/// A map of caches. Each key is three numbers, such as addresses and positions, that the caller
/// chooses to identify a cache.
#[derive(Default)]
pub struct Caches(RefCell<HashMap<[usize; 3], Rc<Cache>>>);

impl Caches {
    #[inline]
    pub fn new() -> Caches {
        Caches::default()
    }

    /// Returns the cache for `key`, and adds an empty one if there is none.
    pub(super) fn get(&self, key: [usize; 3]) -> Rc<Cache> {
        self.get_shared(key, &|| None)
    }

    /// Returns the cache for `key` like [`Caches::get`]. A new cache uses the results that `shared`
    /// returns, if it returns any.
    pub(super) fn get_shared(
        &self,
        key: [usize; 3],
        shared: &dyn Fn() -> Option<Arc<Results>>,
    ) -> Rc<Cache> {
        let new = || Rc::new(Cache { shared: shared(), ..Cache::default() });
        self.0.borrow_mut().entry(key).or_insert_with(new).clone()
    }

    /// Returns the cache of the list whose first item is at the address `first`.
    pub fn of_list(&self, first: usize) -> Rc<Cache> {
        self.get([0, 0, first])
    }
}

/// An owned copy of the value of an expression.
#[derive(Clone)]
pub enum CachedValue {
    Number(Number),
    Text(Text<'static>),
    Bool(bool),
}

/// A value that a [`Cache`] can hold.
pub trait Keep: Sized {
    /// Returns an owned copy, or `None` if this value cannot be cached.
    fn keep(&self) -> Option<CachedValue>;

    /// Converts a copy back. Returns `None` if the copy is of another type.
    fn restore(cached: &CachedValue) -> Option<Self>;
}

/// Whether a search may stop at the first match, or must count every match.
#[derive(Clone, Copy, PartialEq)]
pub enum Find {
    First,
    Every,
}

/// How often each key occurs in a list.
#[derive(Default)]
struct SearchIndex {
    counts: HashMap<Identity<'static>, usize>,
    /// The JSON type that all the indexed keys share.
    type_name: Option<&'static str>,
    /// False if indexing stopped early, at a key that cannot be evaluated or is of another type.
    is_complete: bool,
}

/// An index pays off only if both the length of the list and the number of searches exceed this.
const INDEX_THRESHOLD: usize = 8;

impl Cache {
    #[inline]
    pub fn new() -> Cache {
        Cache::default()
    }

    /// Returns the cached value, or else calls `compute` and caches its result. Errors are not
    /// cached.
    #[inline]
    pub fn value<V: Keep>(&self, compute: impl FnOnce() -> Eval<V>) -> Eval<V> {
        if let Some(cached) = self.results().value.get().and_then(V::restore) {
            return Ok(cached);
        }
        let value = compute()?;
        if let Some(cached) = value.keep() {
            _ = self.results().value.set(cached);
        }
        Ok(value)
    }

    #[inline]
    fn results(&self) -> &Results {
        self.shared.as_deref().unwrap_or(&self.own)
    }

    /// Returns the prepared text, and calls `prepare` if there is none yet.
    pub(super) fn source(&self, prepare: impl FnOnce() -> Eval<Arc<Source>>) -> Eval<Arc<Source>> {
        let text = &self.results().text;
        if let Some(source) = text.get() {
            return Ok(source.clone());
        }
        let source = prepare()?;
        Ok(text.get_or_init(|| source).clone())
    }

    /// Counts the `keys` that equal `wanted`, using the index. Returns `None` if the caller has to
    /// scan the list instead.
    ///
    /// That happens while an index would not pay off, and wherever a scan would fail, so an index
    /// never changes a result.
    #[inline]
    pub fn count<'k, 'w>(
        &self,
        find: Find,
        keys: impl Iterator<Item = Eval<Identity<'k>>>,
        wanted: impl FnOnce() -> Eval<Identity<'w>>,
    ) -> Eval<Option<usize>> {
        if keys.size_hint().0 <= INDEX_THRESHOLD {
            return Ok(None);
        }
        let results = self.results();
        let index = match results.list.get() {
            Some(index) => index,
            None if results.searches.fetch_add(1, Ordering::Relaxed) < INDEX_THRESHOLD => {
                return Ok(None);
            }
            None => {
                let index = Box::new(SearchIndex::of(keys)?);
                results.list.get_or_init(|| index)
            }
        };
        let Some(wanted) = unless_undefined(wanted())? else { return Ok(None) };
        // The annotation shortens the keys' lifetime, so that a borrowed key can be looked up.
        let counts: &HashMap<Identity<'_>, usize> = &index.counts;
        let count = counts.get(&wanted).copied().unwrap_or(0);
        // A scan for the first match would stop before the key at which an incomplete index ends.
        let stops_early = find == Find::First && count > 0;
        let is_certain = index.is_complete || stops_early;
        let is_same_type = index.type_name == Some(wanted.type_name());
        if is_certain && is_same_type { Ok(Some(count)) } else { Ok(None) }
    }
}

impl SearchIndex {
    /// Indexes `keys`, up to the first that cannot be evaluated or is of another type.
    fn of<'k>(keys: impl Iterator<Item = Eval<Identity<'k>>>) -> Eval<SearchIndex> {
        let mut index = SearchIndex::default();
        index.counts.reserve(keys.size_hint().0);
        for key in keys {
            let Some(key) = unless_undefined(key)? else { return Ok(index) };
            let first_type = *index.type_name.get_or_insert(key.type_name());
            if key.type_name() != first_type {
                return Ok(index);
            }
            *index.counts.entry(key.into_owned()).or_default() += 1;
        }
        index.is_complete = true;
        Ok(index)
    }
}

/// Turns an evaluation error into `None`. Only an exhausted work budget remains an error.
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
    fn restore(cached: &CachedValue) -> Option<Self> {
        if let CachedValue::Number(number) = cached { Some(number.clone()) } else { None }
    }
}

impl Keep for bool {
    #[inline]
    fn keep(&self) -> Option<CachedValue> {
        Some(CachedValue::Bool(*self))
    }

    #[inline]
    fn restore(cached: &CachedValue) -> Option<Self> {
        if let CachedValue::Bool(value) = cached { Some(*value) } else { None }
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
    fn restore(cached: &CachedValue) -> Option<Self> {
        if let CachedValue::Text(text) = cached { Some(text.clone()) } else { None }
    }
}
