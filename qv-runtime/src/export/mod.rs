//! A contract's schema in a provider's dialect.

mod containers;
mod plain;
pub mod profile;
mod root;
mod subset;

use std::sync::PoisonError;

use qv_core::describe::extension::DOUBLE_OPTION;
use serde_json::{Value, json};

use self::profile::{Coverage, Profile, Subset, ToolNames, WRAPPER_KEY};
pub use self::subset::lists_null;
use crate::contract::{Contract, Settings};
use crate::error::Error;
use crate::render::phrase::key_step;
use crate::schema::document::{Object, each_schema, safe_name};
use crate::schema::graph::Graph;

/// What a schema is exported for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Either of those below.
    Any,
    Output,
    /// A tool: strict if the provider can express its arguments so.
    Tool,
    NonStrictTool,
}

/// A contract as a tool.
pub struct Tool<'t> {
    pub name: &'t str,
    pub description: String,
    pub schema: Value,
    pub is_strict: bool,
}

impl Tool<'_> {
    /// An object with its name, its description, `strict` if it is, and its schema under `key`.
    pub fn fields(self, key: &str) -> Value {
        let mut fields = json!({ "name": self.name, "description": self.description });
        if self.is_strict {
            fields["strict"] = true.into();
        }
        fields[key] = self.schema;
        fields
    }
}

impl<T> Contract<T> {
    /// The schema, and whether the provider is to enforce it.
    pub(crate) fn export_for(
        &self,
        profile: &Profile,
        purpose: Purpose,
    ) -> Result<(Value, bool), Error> {
        if !self.is_as_declared() {
            return self.convert_for(profile, purpose);
        }
        let (exports, key) = (&self.source.exports, (profile.name, purpose as u8));
        if let Some(known) = exports.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return Ok(known.clone());
        }
        // Another thread may change this contract's invariants meanwhile, but not those of a new one.
        let export = Contract::untyped(self.source.clone(), Settings::default())
            .convert_for(profile, purpose)?;
        exports.write().unwrap_or_else(PoisonError::into_inner).insert(key, export.clone());
        Ok(export)
    }

    fn convert_for(&self, profile: &Profile, purpose: Purpose) -> Result<(Value, bool), Error> {
        let is_wrapped = profile.wraps(|| self.source.graph());
        let document = || if is_wrapped { wrapped(self.document()) } else { self.document() };
        let subset = match profile.form {
            Coverage::Plain => {
                return Ok((
                    self.with_graph(|graph| plain::plain(graph, |_, _| true, false)),
                    false,
                ));
            }
            Coverage::Whole(takes) if profile.needs_object => {
                let mut document = document();
                root::drop_aliases(&mut document);
                let mut schema = plain::plain(&self.graph_for_models(document), takes, true);
                root::merge_members(&mut schema);
                return Ok((schema, false));
            }
            Coverage::Whole(takes) => {
                return Ok((plain::plain(&self.graph_for_models(document()), takes, false), false));
            }
            Coverage::Subset(subset) => subset,
        };
        let graph = self.graph_for_models(document());
        let convert = |subset| subset::convert(&graph, subset, is_wrapped, purpose);
        let is_tool = matches!(purpose, Purpose::Tool | Purpose::NonStrictTool);
        let converted = self.refuse_double_options(subset).and_then(|()| convert(*subset));
        if subset.is_strict && is_tool && (converted.is_err() || purpose == Purpose::NonStrictTool)
        {
            return Ok((unmarked(convert(subset.relaxed())?), false));
        }
        let mut schema = converted?;
        (subset.fit)(&mut schema)?;
        Ok((unmarked(schema), subset.is_strict))
    }

    /// A dialect that requires every key has only null for both of a double option's empty values.
    fn refuse_double_options(&self, subset: &Subset) -> Result<(), Error> {
        if !subset.requires_every_key {
            return Ok(());
        }
        let graph = self.source.lenient_graph();
        let of_contexts = graph.only_in_contexts();
        for (id, clause) in graph.clauses.iter().enumerate() {
            for property in &clause.properties {
                if graph.source(property.schema).get(DOUBLE_OPTION).is_some()
                    && !of_contexts.contains(&id)
                {
                    let start = if id == Graph::ROOT { "$" } else { "$." };
                    return Err(Error::unsupported(
                        &format!("{start}{}", key_step(&property.name)),
                        format!(
                            "{} cannot express a missing key that differs from null",
                            subset.name
                        ),
                        "use an enum with a variant for each case, such as `Keep`, `Clear` and `Set`",
                    ));
                }
            }
        }
        Ok(())
    }

    pub(crate) fn tool<'t>(
        &self,
        profile: &Profile,
        name: &'t str,
        purpose: Purpose,
    ) -> Result<Tool<'t>, Error> {
        check_name(name, &profile.tool_names)?;
        let (schema, is_strict) = self.export_for(profile, purpose)?;
        if schema["type"] != "object" {
            return Err(Error::unsupported(
                "$",
                "the arguments of a tool are an object",
                "put the value in a struct",
            ));
        }
        (profile.check_tool)(&schema)?;
        let root = &self.source.graph().document;
        let texts =
            ["description", "title"].into_iter().filter_map(|keyword| root[keyword].as_str());
        let description =
            texts.chain([name]).find(|text| !text.trim().is_empty()).unwrap_or_default().to_owned();
        Ok(Tool { name, description, schema, is_strict })
    }
}

fn check_name(
    name: &str,
    &ToolNames { marks, most, starts_with_a_letter }: &ToolNames,
) -> Result<(), Error> {
    let starts_well =
        name.starts_with(|c: char| !starts_with_a_letter || c.is_ascii_alphabetic() || c == '_');
    if starts_well
        && name.len() <= most
        && name.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c))
    {
        return Ok(());
    }
    let remedy =
        format!("start with a letter, and use at most {most} letters, digits and `{marks}`");
    Err(Error::unsupported(
        "$",
        format!("the provider would refuse the tool name `{name}`"),
        &remedy,
    ))
}

/// Refuses a schema that has more of something than a provider takes.
pub fn at_most(
    provider: &str,
    most: usize,
    count: usize,
    what: &str,
    remedy: &str,
) -> Result<(), Error> {
    if count <= most {
        Ok(())
    } else {
        Err(Error::unsupported(
            "$",
            format!("{provider} takes at most {most} {what}, and this has {count}"),
            remedy,
        ))
    }
}

/// An object whose one key holds the old root.
fn wrapped(mut root: Value) -> Value {
    let mut name = safe_name(root["title"].as_str().unwrap_or("Root"));
    while root["$defs"].get(&name).is_some() {
        name.push('_');
    }
    let (reference, mut is_recursive) = (format!("#/$defs/{name}"), false);
    each_schema(&mut root, "#", &mut |schema, _| {
        if let Some(target) = schema.get_mut("$ref").filter(|target| *target == "#") {
            (*target, is_recursive) = (reference.as_str().into(), true);
        }
    });
    let Value::Object(root) = root else { return root };
    let (mut outer, inner): (Object, Object) = root
        .into_iter()
        .partition(|(key, _)| matches!(key.as_str(), "$schema" | "$id" | "$defs" | "title"));
    let mut inner = Value::from(inner);
    if is_recursive {
        outer.entry("$defs").or_insert(json!({}))[name] =
            std::mem::replace(&mut inner, json!({ "$ref": reference }));
    }
    let mut outer = Value::from(outer);
    outer["type"] = "object".into();
    outer["properties"] = json!({ WRAPPER_KEY: inner });
    outer["required"] = json!([WRAPPER_KEY]);
    outer["additionalProperties"] = false.into();
    outer
}

/// Marks, until the schema has been fitted to its provider, an optional property that one branch of
/// a union requires. For it, null is not the same as a missing key.
pub const MAYBE_REQUIRED: &str = "qv:maybeRequired";

fn unmarked(mut schema: Value) -> Value {
    each_schema(&mut schema, "#", &mut |schema, _| {
        schema.retain(|keyword, _| keyword != MAYBE_REQUIRED)
    });
    schema
}
