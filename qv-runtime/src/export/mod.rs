//! Exports a contract's schema in a provider's dialect of JSON Schema.
//!
//! A [`Profile`] describes the dialect. `plain` writes the dialects that cover nearly all of Draft
//! 2020-12, and `subset` and `containers` write the narrower ones. `root` reshapes the root for
//! dialects that need an object there, `narrow` lists the values that rules offer, and `tool` turns
//! an export into a tool's declaration.

mod containers;
mod inline;
mod narrow;
mod plain;
pub mod profile;
mod root;
mod subset;
mod tool;

use std::sync::PoisonError;

use qv_core::describe::extension::DOUBLE_OPTION;
use serde_json::Value;

pub use self::inline::inline_definitions;
use self::narrow::Narrowing;
use self::profile::{Coverage, KeywordFilter, Profile, Subset, accepts_all};
pub use self::subset::lists_null;
pub use self::tool::{Tool, check_tool_name};
use crate::contract::{CachedExport, Contract, Settings, has_offer};
use crate::error::Error;
use crate::render::offer_lines;
use crate::render::phrase::key_step;
use crate::schema::document::{each_schema, remove_member};
use crate::schema::graph::Graph;

/// A temporary keyword on an optional property that one branch of a union requires. For such a
/// property, null is not the same as a missing key.
///
/// The keyword is removed once the schema has been fitted to its provider's limits.
pub const MAYBE_REQUIRED: &str = "qv:maybeRequired";

/// What a schema is exported for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// A bare export, which the user may send as structured output or as a tool.
    Any,
    /// Structured output.
    Output,
    /// A tool, which is strict if the provider's strict mode can express its arguments.
    Tool,
    /// A tool whose schema only guides the model.
    NonStrictTool,
}

/// A schema in a provider's dialect.
pub struct ExportedSchema {
    pub schema: Value,
    /// Whether the schema is for the provider's strict mode, in which the provider enforces it.
    pub is_strict: bool,
    /// The lines of a prompt for the offered values that the schema does not list.
    pub unlisted_offers: String,
}

impl ExportedSchema {
    fn new(schema: Value, is_strict: bool) -> Self {
        ExportedSchema { schema, is_strict, unlisted_offers: String::new() }
    }
}

impl<T> Contract<T> {
    /// Exports the schema. The result is cached unless it depends on the contract's context or on
    /// changes to its invariants.
    pub(crate) fn export_for(
        &self,
        profile: &Profile,
        purpose: Purpose,
    ) -> Result<ExportedSchema, Error> {
        if self.may_offer() {
            return self.export_with_offers(profile, purpose);
        }
        if !self.is_as_declared() {
            return self.export_document(self.document(), profile, purpose);
        }
        let cache = &self.source.exports;
        let key = (profile.name, purpose as u8);
        for cached in cache.read().unwrap_or_else(PoisonError::into_inner).iter() {
            if cached.key == key {
                return Ok(ExportedSchema::new(cached.schema.clone(), cached.is_strict));
            }
        }
        // Another thread may change this contract's invariants meanwhile, so the export that is
        // cached comes from a new contract, which no other thread can reach.
        let as_declared = Contract::untyped(self.source.clone(), Settings::default());
        let export = self.export_document(as_declared.document(), profile, purpose)?;
        let entry =
            CachedExport { key, schema: export.schema.clone(), is_strict: export.is_strict };
        let mut cache = cache.write().unwrap_or_else(PoisonError::into_inner);
        if cache.iter().all(|cached| cached.key != key) {
            cache.push(entry);
        }
        Ok(export)
    }

    /// Exports the schema with an `enum` for each offer that the provider has room for.
    fn export_with_offers(
        &self,
        profile: &Profile,
        purpose: Purpose,
    ) -> Result<ExportedSchema, Error> {
        let graph = self.compile(self.document());
        let plain = self.export_document(graph.document.clone(), profile, purpose)?;
        let mut listed = Vec::new();
        let mut unlisted = Vec::new();
        for offer in self.offers(&graph) {
            // Where the lenient schema lacks the rule, the Rust value may differ from its JSON.
            let reads_the_json = has_offer(self.source.lenient_graph(), Some(&offer.rule.text));
            match Narrowing::of(&offer, &graph) {
                Some(narrowing)
                    if reads_the_json && narrowing.values.len() <= profile.max_offered =>
                {
                    listed.push((offer, narrowing));
                }
                _ => unlisted.push(offer),
            }
        }
        // The lists may be too much in all. The longest is then left out, until the rest fit.
        let export = loop {
            let Some(longest) = (0..listed.len()).max_by_key(|&index| listed[index].1.values.len())
            else {
                break plain;
            };
            let mut document = graph.document.clone();
            for (_, narrowing) in &listed {
                narrowing.apply(&mut document);
            }
            match self.export_document(document, profile, purpose) {
                Ok(export) if export.is_strict == plain.is_strict => break export,
                _ => unlisted.push(listed.remove(longest).0),
            }
        };
        Ok(ExportedSchema { unlisted_offers: offer_lines(&unlisted), ..export })
    }

    /// Exports `document`, which is this contract's schema.
    fn export_document(
        &self,
        mut document: Value,
        profile: &Profile,
        purpose: Purpose,
    ) -> Result<ExportedSchema, Error> {
        let is_wrapped = profile.wraps(|| self.source.graph());
        if is_wrapped {
            document = root::wrap_in_object(document);
        }
        let schema = match profile.coverage {
            Coverage::Plain => plain::convert(&self.compile(document), accepts_all),
            Coverage::Whole(accepts) => self.export_whole(document, profile, accepts),
            Coverage::Subset(subset) => {
                return self.export_subset(document, subset, purpose, is_wrapped);
            }
        };
        Ok(ExportedSchema::new(schema, false))
    }

    /// Exports the schema for a dialect with [`Coverage::Whole`].
    fn export_whole(
        &self,
        mut document: Value,
        profile: &Profile,
        accepts: KeywordFilter,
    ) -> Value {
        if !profile.needs_object {
            return plain::convert(&self.graph_for_models(document), accepts);
        }
        root::drop_aliases(&mut document);
        let mut schema = plain::convert(&self.graph_for_models(document), accepts);
        // So far the root may be an object only by implication.
        schema["type"] = "object".into();
        root::merge_members(&mut schema);
        schema
    }

    /// Exports the schema for a dialect with [`Coverage::Subset`]. A tool that the strict subset
    /// cannot express falls back to the relaxed one.
    fn export_subset(
        &self,
        document: Value,
        subset: &Subset,
        purpose: Purpose,
        is_wrapped: bool,
    ) -> Result<ExportedSchema, Error> {
        let graph = self.graph_for_models(document);
        let convert = |subset| subset::convert(&graph, subset, is_wrapped, purpose);
        let converted = self.reject_double_options(subset).and_then(|()| convert(*subset));
        let gives_up_strict_mode = match purpose {
            Purpose::Any | Purpose::Output => false,
            Purpose::Tool => converted.is_err(),
            Purpose::NonStrictTool => true,
        };
        if subset.is_strict && gives_up_strict_mode {
            let schema = convert(subset.relaxed())?;
            return Ok(ExportedSchema::new(without_markers(schema), false));
        }
        let mut schema = converted?;
        (subset.fit_to_limits)(&mut schema)?;
        Ok(ExportedSchema::new(without_markers(schema), subset.is_strict))
    }

    /// Rejects an `Option<Option<T>>` in a dialect that requires every key. Such a dialect has only
    /// null for both `None` and `Some(None)`.
    fn reject_double_options(&self, subset: &Subset) -> Result<(), Error> {
        if !subset.requires_every_key {
            return Ok(());
        }
        let graph = self.source.lenient_graph();
        let context_only = graph.only_in_contexts();
        for (id, clause) in graph.clauses.iter().enumerate() {
            if context_only.contains(&id) {
                continue;
            }
            for property in &clause.properties {
                if graph.source(property.schema).get(DOUBLE_OPTION).is_some() {
                    let start = if id == Graph::ROOT { "$" } else { "$." };
                    let provider = subset.name;
                    return Err(Error::unsupported(
                        &format!("{start}{}", key_step(&property.name)),
                        format!("{provider} cannot express a missing key that differs from null"),
                        "use an enum with a variant for each case, \
                         such as `Keep`, `Clear` and `Set`",
                    ));
                }
            }
        }
        Ok(())
    }
}

/// Rejects a schema that has `count` of `what`, if the provider accepts only `limit` of them.
pub fn check_limit(
    provider: &str,
    limit: usize,
    count: usize,
    what: &str,
    remedy: &str,
) -> Result<(), Error> {
    if count <= limit {
        return Ok(());
    }
    let cause = format!("{provider} takes at most {limit} {what}, and this has {count}");
    Err(Error::unsupported("$", cause, remedy))
}

/// Removes every [`MAYBE_REQUIRED`] marker.
fn without_markers(mut schema: Value) -> Value {
    each_schema(&mut schema, "#", &mut |schema, _| {
        remove_member(schema, MAYBE_REQUIRED);
    });
    schema
}
