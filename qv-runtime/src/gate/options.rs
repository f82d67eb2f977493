//! The settings of a gate.

use std::borrow::Cow;

use crate::provider::dialect::Dialect;

/// The settings of a [`Gate`](crate::Gate) or of [`Tools`](crate::Tools).
///
/// ```
/// # use qv_runtime::GateOptions;
/// let options = GateOptions::new().agent_id("billing").retries(2).repair(true);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GateOptions {
    pub(super) agent_id: Cow<'static, str>,
    pub(super) retries: usize,
    pub(super) unwrap: bool,
    pub(super) prose: bool,
    pub(super) repair: bool,
    pub(super) stream_hook: bool,
    pub(super) stream_rules: bool,
    pub(super) withhold: bool,
    pub(super) raw_output_bytes: usize,
    pub(super) dialect: Dialect,
    /// Whether to choose an untagged variant as if its objects were closed, in any dialect.
    pub(super) closes_variants: bool,
    pub(super) tool: Option<String>,
}

impl Default for GateOptions {
    fn default() -> Self {
        GateOptions {
            agent_id: Cow::Borrowed("unknown"),
            retries: 1,
            unwrap: true,
            prose: true,
            repair: false,
            stream_hook: false,
            stream_rules: false,
            withhold: false,
            raw_output_bytes: 4096,
            dialect: Dialect::Plain,
            closes_variants: false,
            tool: None,
        }
    }
}

impl GateOptions {
    /// Returns the default options.
    pub fn new() -> Self {
        GateOptions::default()
    }

    /// The `agent_id` of the canonical error. Default: `unknown`.
    pub fn agent_id(self, id: impl Into<String>) -> Self {
        GateOptions { agent_id: Cow::Owned(id.into()), ..self }
    }

    /// How many more turns the model gets after an invalid reply. Default: 1.
    pub fn retries(self, retries: usize) -> Self {
        GateOptions { retries, ..self }
    }

    /// Whether to extract the value from reasoning blocks, Markdown fences and prose. Default: on.
    pub fn unwrapping(self, unwrap: bool) -> Self {
        GateOptions { unwrap, ..self }
    }

    /// Whether a reply may have prose around its value. Default: on.
    ///
    /// qv cannot understand a sentence, so it may mistake an example, or a value that the model
    /// denies, for the answer. With `false`, a reply must be JSON or one fence, after any
    /// reasoning.
    pub fn prose(self, prose: bool) -> Self {
        GateOptions { prose, ..self }
    }

    /// Whether to repair a fixed list of small mistakes, such as trailing commas and quoted
    /// numbers. Each repair gets a warning. Default: off.
    pub fn repair(self, repair: bool) -> Self {
        GateOptions { repair, ..self }
    }

    /// Whether [`Gate::push`](crate::Gate::push) checks each chunk as it comes. Default: off.
    pub fn stream_hook(self, stream_hook: bool) -> Self {
        GateOptions { stream_hook, ..self }
    }

    /// Whether [`Gate::push`](crate::Gate::push) also checks required keys and rules, each as soon
    /// as the values that it needs have arrived. This implies [`GateOptions::stream_hook`].
    /// Default: off.
    pub fn stream_rules(self, stream_rules: bool) -> Self {
        GateOptions { stream_rules, ..self }
    }

    /// Whether a streamed reply is checked before it ends.
    pub(super) fn checks_chunks(&self) -> bool {
        self.stream_hook || self.stream_rules
    }

    /// Whether to keep the reply's values out of errors, feedback and attempts. Default: off.
    ///
    /// Paths are kept, so the reply's keys still appear.
    pub fn withhold_output(self, withhold: bool) -> Self {
        GateOptions { withhold, ..self }
    }

    /// The length at which an error's `raw_output` is cut. Default: 4,096 bytes.
    pub fn raw_output_bytes(self, raw_output_bytes: usize) -> Self {
        GateOptions { raw_output_bytes, ..self }
    }

    /// The dialect that the model was given, whose changes the gate undoes. Default: plain.
    pub fn dialect(self, dialect: Dialect) -> Self {
        GateOptions { dialect, ..self }
    }

    /// Makes a gate read the arguments of a reply's call of this tool, instead of its text.
    pub fn tool(self, name: impl Into<String>) -> Self {
        GateOptions { tool: Some(name.into()), ..self }
    }
}
