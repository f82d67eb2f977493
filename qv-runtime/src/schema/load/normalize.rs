//! Converts a schema of any draft, and everything that it refers to, into the normal form.
//!
//! This module resolves references: each target becomes an entry of the root's `$defs`. For
//! example, `{"$ref": "address.json"}` becomes `{"$ref": "#/$defs/address"}`, and that document is
//! copied to `$defs`. The module `convert` translates the keywords of each schema.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use qv_core::describe::extension::ID;
use referencing::{Draft, Registry, uri};
use serde_json::{Value, json};

use super::meta::{self, SchemaDefect};
use crate::error::Error;
use crate::schema::document::{Object, entries, safe_name};

/// The most definitions in a normal form. Dynamic references copy a definition for each scope that
/// uses it, so a hostile schema could otherwise multiply them without end.
const MAX_DEFINITIONS: usize = 50_000;

/// The position of the root in [`Normalizer::queue`].
const ROOT: usize = 0;

/// Whether [`normalize`] checks each schema against its meta-schema before converting it.
#[derive(Clone, Copy, PartialEq)]
pub enum MetaCheck {
    Run,
    Skip,
}

/// The context in which a schema's keywords and references are interpreted.
#[derive(Clone)]
pub(super) struct SchemaScope {
    /// The URI that references are resolved against.
    pub base: String,
    pub draft: Draft,
    /// Whether the meta-schema includes the validation vocabulary, which has keywords like `type`.
    pub validates: bool,
    /// For each dynamic anchor, the outermost resource that has it.
    /// `$recursiveAnchor` is stored under the empty name.
    anchors: BTreeMap<String, String>,
}

/// A schema that will become the root or an entry of `$defs`.
#[derive(Clone)]
struct QueuedDefinition<'r> {
    schema: &'r Value,
    scope: SchemaScope,
    /// The key in `$defs`, which is empty for the root.
    name: String,
}

/// The target of a reference.
struct ReferenceTarget<'r> {
    schema: &'r Value,
    /// The URI of the resource that contains the schema.
    base: String,
    draft: Draft,
}

/// What a resource, which is a document or a subschema with its own id, adds to a scope.
struct ResourceInfo {
    dynamic_anchors: Vec<String>,
    /// See [`SchemaScope::validates`].
    validates: bool,
}

/// Returns the normal form of the schema that `registry` has at `uri`.
pub fn normalize(
    registry: &Registry<'_>,
    uri: &str,
    meta_check: MetaCheck,
) -> Result<Value, Error> {
    let mut normalizer = Normalizer {
        registry,
        queue: Vec::new(),
        positions: HashMap::default(),
        names: HashSet::default(),
        resources: HashMap::default(),
        meta_check,
    };
    let outside = SchemaScope {
        base: uri.to_owned(),
        draft: Draft::default(),
        validates: true,
        anchors: BTreeMap::new(),
    };
    normalizer.reference("#", &outside)?;
    normalizer.queue_root_definitions()?;

    // Converting a schema queues the schemas that it refers to, so the queue grows in this loop.
    let mut converted = Vec::new();
    while let Some(QueuedDefinition { schema, scope, name }) =
        normalizer.queue.get(converted.len()).cloned()
    {
        normalizer.check(schema, &scope)?;
        converted.push((name, normalizer.convert(schema, &scope)?));
    }
    let (_, root) = converted.remove(ROOT);
    Ok(assemble(root, converted))
}

/// Joins the converted root and its named definitions into one document.
fn assemble(root: Value, definitions: Vec<(String, Value)>) -> Value {
    let mut out = Object::new();
    out.insert("$schema".to_owned(), "https://json-schema.org/draft/2020-12/schema".into());
    match root {
        Value::Object(keywords) => {
            for (key, value) in keywords {
                let key = if key == ID { "$id".to_owned() } else { key };
                out.insert(key, value);
            }
        }
        Value::Bool(false) => {
            out.insert("not".to_owned(), json!({}));
        }
        _ => {}
    }
    if !definitions.is_empty() {
        out.insert("$defs".to_owned(), definitions.into_iter().collect());
    }
    out.into()
}

pub(super) struct Normalizer<'r> {
    registry: &'r Registry<'r>,
    /// The root, followed by the definitions.
    queue: Vec<QueuedDefinition<'r>>,
    /// The position in `queue` of each schema, by its address and the dynamic anchors in scope.
    positions: HashMap<(*const Value, BTreeMap<String, String>), usize>,
    /// The names in `queue`.
    names: HashSet<String>,
    /// The resources seen so far, by their URI.
    resources: HashMap<String, ResourceInfo>,
    meta_check: MetaCheck,
}

fn error_at_root(cause: impl std::fmt::Display) -> Error {
    Error::schema("#", cause)
}

/// Collects the dynamic anchors of one resource, without entering the resources embedded in it.
fn find_anchors(schema: &Value, draft: Draft, found: &mut Vec<String>) {
    if let Some(anchor) = schema["$dynamicAnchor"].as_str() {
        found.push(anchor.to_owned());
    }
    for child in draft.subresources_of(schema) {
        if draft.create_resource_ref(child).id().is_none() {
            find_anchors(child, draft, found);
        }
    }
}

/// Returns the URI in `$schema`, if it names a custom meta-schema and not that of a draft.
fn custom_meta_schema(schema: &Value) -> Option<&str> {
    let uri = schema["$schema"].as_str()?;
    let is_custom = Draft::default().detect(schema) == Draft::Unknown;
    is_custom.then_some(uri)
}

impl<'r> Normalizer<'r> {
    /// Queues the root's own definitions. Unused ones are kept too, so that an invalid rule in one
    /// is rejected.
    fn queue_root_definitions(&mut self) -> Result<(), Error> {
        let root = self.queue[ROOT].clone();
        for keyword in ["$defs", "definitions"] {
            for (name, definition) in entries(&root.schema[keyword]) {
                if definition.is_object() || definition.is_boolean() {
                    let scope = self.enter(definition, &root.scope)?;
                    self.define(definition, scope, name)?;
                }
            }
        }
        Ok(())
    }

    fn look_up(&self, reference: &str, base: &str) -> Result<ReferenceTarget<'r>, Error> {
        let resolver = self.registry.resolver(uri::from_str(base).map_err(error_at_root)?);
        let (schema, resolver, draft) =
            resolver.lookup(reference).map_err(error_at_root)?.into_inner();
        Ok(ReferenceTarget { schema, base: resolver.base_uri().as_str().to_owned(), draft })
    }

    /// For a resource with a custom meta-schema, returns the draft that the meta-schema builds on.
    fn base_draft(&self, base: &str) -> Draft {
        if let Ok(resource) = self.look_up("#", base)
            && let Some(uri) = resource.schema["$schema"].as_str()
            && let Ok(meta) = self.look_up(uri, base)
            && meta.draft != Draft::Unknown
        {
            return meta.draft;
        }
        Draft::default()
    }

    /// Checks a schema against the meta-schema of its draft, and against its custom one if any.
    pub(super) fn check(&self, schema: &Value, scope: &SchemaScope) -> Result<(), Error> {
        if self.meta_check == MetaCheck::Skip {
            return Ok(());
        }
        let check_against = |meta| {
            meta::check(meta, schema, scope.draft)
                .map_err(|defect| self.locate(schema, scope, defect))
        };
        check_against(meta::of_draft(scope.draft)?)?;
        match custom_meta_schema(schema) {
            Some(uri) => check_against(&meta::compile(self.registry, uri.trim_end_matches('#'))?),
            None => Ok(()),
        }
    }

    /// Converts a defect in `schema` into an error. Its location is relative to the root if the
    /// schema is inside the root, and otherwise starts with the URI of the schema's own document.
    pub(super) fn locate(
        &self,
        schema: &Value,
        scope: &SchemaScope,
        defect: SchemaDefect,
    ) -> Error {
        let SchemaDefect { pointer, cause } = defect;
        if let Some(inside) = meta::locate(self.queue[ROOT].schema, schema) {
            return Error::schema(&format!("#{inside}{pointer}"), cause);
        }
        let document = self.look_up("#", &scope.base).ok();
        let inside = document.and_then(|document| meta::locate(document.schema, schema));
        Error::schema(&format!("{}#{}{pointer}", scope.base, inside.unwrap_or_default()), cause)
    }

    fn inspect_resource(&self, base: &str, draft: Draft) -> Result<ResourceInfo, Error> {
        let resource = self.look_up("#", base)?.schema;
        let mut dynamic_anchors = Vec::new();
        if resource["$recursiveAnchor"] == true {
            dynamic_anchors.push(String::new());
        }
        find_anchors(resource, draft, &mut dynamic_anchors);

        let mut validates = true;
        if let Some(uri) = custom_meta_schema(resource)
            && let Ok(meta) = self.look_up(uri, base)
            && let Some(vocabularies) = meta.schema["$vocabulary"].as_object()
        {
            validates = vocabularies.keys().any(|name| name.ends_with("/vocab/validation"));
        }
        Ok(ResourceInfo { dynamic_anchors, validates })
    }

    /// Returns the scope inside the resource at `base`, when it is entered from `outer`.
    fn scope(
        &mut self,
        base: String,
        draft: Draft,
        outer: &SchemaScope,
    ) -> Result<SchemaScope, Error> {
        if !self.resources.contains_key(&base) {
            let resource = self.inspect_resource(&base, draft)?;
            self.resources.insert(base.clone(), resource);
        }
        let draft = if draft == Draft::Unknown { self.base_draft(&base) } else { draft };
        let resource = &self.resources[&base];
        let mut anchors = outer.anchors.clone();
        for name in &resource.dynamic_anchors {
            anchors.entry(name.clone()).or_insert_with(|| base.clone());
        }
        Ok(SchemaScope { validates: resource.validates, base, draft, anchors })
    }

    /// Returns the scope of a subschema, which may be a resource of its own.
    pub(super) fn enter(
        &mut self,
        schema: &Value,
        outer: &SchemaScope,
    ) -> Result<SchemaScope, Error> {
        let draft = outer.draft.detect(schema);
        let resolver = self.registry.resolver(uri::from_str(&outer.base).map_err(error_at_root)?);
        let base = resolver
            .in_subresource(draft.create_resource_ref(schema))
            .map_err(error_at_root)?
            .base_uri();
        self.scope(base.as_str().to_owned(), draft, outer)
    }

    /// Queues the target of a reference, and returns the `$ref` that points to it in normal form.
    pub(super) fn reference(
        &mut self,
        reference: &str,
        from: &SchemaScope,
    ) -> Result<Value, Error> {
        let ReferenceTarget { schema, base, draft } = self.look_up(reference, &from.base)?;
        let scope = self.scope(base, draft, from)?;
        // Name the definition after the last part of the reference that contains a letter.
        let hint = reference
            .rsplit(['/', '#'])
            .find(|part| part.contains(char::is_alphabetic))
            .unwrap_or_default();
        self.define(schema, scope, hint.trim_end_matches(".json").trim_end_matches(".schema"))
    }

    /// Resolves `$dynamicRef` or `$recursiveRef` to an ordinary `$ref`.
    ///
    /// If the initial target has a matching dynamic anchor, the reference goes to the outermost
    /// resource in scope that has the same anchor.
    pub(super) fn dynamic_reference(
        &mut self,
        reference: &str,
        from: &SchemaScope,
    ) -> Result<Value, Error> {
        let initial = self.look_up(reference, &from.base)?.schema;
        let name = reference.rsplit_once('#').map_or("", |(_, name)| name);
        let is_dynamic = if name.is_empty() {
            initial["$recursiveAnchor"] == true
        } else {
            initial["$dynamicAnchor"] == name
        };
        if is_dynamic && let Some(resource) = from.anchors.get(name) {
            return self.reference(&format!("{resource}#{name}"), from);
        }
        self.reference(reference, from)
    }

    /// Queues a schema unless it is already queued with the same dynamic anchors, and returns the
    /// `$ref` that points to it. Its name in `$defs` is derived from `hint`.
    fn define(
        &mut self,
        schema: &'r Value,
        scope: SchemaScope,
        hint: &str,
    ) -> Result<Value, Error> {
        let position =
            *self.positions.entry((schema, scope.anchors.clone())).or_insert(self.queue.len());
        if position == MAX_DEFINITIONS {
            return Err(error_at_root(format!("it has more than {MAX_DEFINITIONS} definitions")));
        }
        if position == self.queue.len() {
            let mut name = if position == ROOT { String::new() } else { safe_name(hint) };
            while !self.names.insert(name.clone()) {
                name = format!("{name}_{position}");
            }
            self.queue.push(QueuedDefinition { schema, scope, name });
        }
        if position == ROOT {
            return Ok("#".into());
        }
        Ok(format!("#/$defs/{}", self.queue[position].name).into())
    }
}
