//! The tokens that a model has read and written.

use std::ops::Add;

use serde::ser::{Serialize, SerializeMap, Serializer};

/// The tokens that one or more requests used. The fields mean the same for every provider.
///
/// A count that the provider does not report is zero.
///
/// ```
/// # use qv_runtime::Api;
/// let body = r#"{"response": "[]", "done": true, "prompt_eval_count": 26, "eval_count": 2}"#;
/// let usage = Api::Ollama.read(body).usage.unwrap();
/// assert_eq!((usage.input_tokens, usage.output_tokens), (26, 2));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Usage {
    /// The tokens of the request, including those that were read from or written to a cache.
    pub input_tokens: u64,
    /// The tokens that the model generated, including its reasoning.
    pub output_tokens: u64,
    /// The part of `input_tokens` that was read from a cache.
    pub cached_tokens: u64,
    /// The part of `output_tokens` that was reasoning.
    pub reasoning_tokens: u64,
}

impl Usage {
    /// Adds up the usages that are known. Returns `None` if none is.
    pub(crate) fn total(usages: impl IntoIterator<Item = Option<Usage>>) -> Option<Usage> {
        let mut total = None;
        for usage in usages {
            total = match (total, usage) {
                (Some(earlier), Some(usage)) => Some(earlier + usage),
                (known, None) | (None, known) => known,
            };
        }
        total
    }
}

/// The sum saturates, because the counts come from a server and may be anything.
impl Add for Usage {
    type Output = Usage;

    fn add(self, other: Usage) -> Usage {
        Usage {
            input_tokens: self.input_tokens.saturating_add(other.input_tokens),
            output_tokens: self.output_tokens.saturating_add(other.output_tokens),
            cached_tokens: self.cached_tokens.saturating_add(other.cached_tokens),
            reasoning_tokens: self.reasoning_tokens.saturating_add(other.reasoning_tokens),
        }
    }
}

impl Serialize for Usage {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(4))?;
        map.serialize_entry("input_tokens", &self.input_tokens)?;
        map.serialize_entry("output_tokens", &self.output_tokens)?;
        map.serialize_entry("cached_tokens", &self.cached_tokens)?;
        map.serialize_entry("reasoning_tokens", &self.reasoning_tokens)?;
        map.end()
    }
}

/// The counts in one event of a response. An event may report only some of them.
///
/// The first three are separate parts of the input.
#[derive(Clone, Copy, Default)]
pub struct TokenCounts {
    pub uncached_input: Option<u64>,
    pub cache_reads: Option<u64>,
    pub cache_writes: Option<u64>,
    /// All generated tokens, including `reasoning`.
    pub output: Option<u64>,
    pub reasoning: Option<u64>,
}

impl TokenCounts {
    /// Creates the counts of the input, for a provider that includes `cached` in `input`.
    pub fn of_whole_input(input: Option<u64>, cached: Option<u64>) -> TokenCounts {
        let Some(input) = input else { return TokenCounts::default() };
        let cached = cached.unwrap_or(0).min(input);
        TokenCounts {
            uncached_input: Some(input - cached),
            cache_reads: Some(cached),
            ..TokenCounts::default()
        }
    }

    /// Applies the counts of a later event. They are running totals, so they replace the earlier
    /// ones.
    pub fn update(&mut self, later: TokenCounts) {
        self.uncached_input = later.uncached_input.or(self.uncached_input);
        self.cache_reads = later.cache_reads.or(self.cache_reads);
        self.cache_writes = later.cache_writes.or(self.cache_writes);
        self.output = later.output.or(self.output);
        self.reasoning = later.reasoning.or(self.reasoning);
    }

    /// Returns the usage, or `None` if neither input nor output was counted.
    pub fn to_usage(self) -> Option<Usage> {
        let input = sum(&[self.uncached_input, self.cache_reads, self.cache_writes]);
        if input.is_none() && self.output.is_none() {
            return None;
        }
        Some(Usage {
            input_tokens: input.unwrap_or(0),
            output_tokens: self.output.unwrap_or(0),
            cached_tokens: self.cache_reads.unwrap_or(0),
            reasoning_tokens: self.reasoning.unwrap_or(0),
        })
    }
}

/// Adds up the counts that are present. Returns `None` if none is.
pub fn sum(counts: &[Option<u64>]) -> Option<u64> {
    counts.iter().flatten().copied().reduce(u64::saturating_add)
}
