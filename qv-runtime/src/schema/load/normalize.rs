//! Brings a schema of any draft, with whatever it refers to, into normal form.

use std::collections::{BTreeMap, HashMap, HashSet};

use qv_core::describe::extension::{CONSTRAINTS, CONTEXT, ID};
use referencing::{Draft, Registry, uri};
use serde_json::{Value, json};

use super::meta::{self, Broken};
use crate::error::Error;
use crate::schema::document::{
    DRAFT4_INTEGER, DRAFT2019_CONTAINS, Nesting, Object, entries, holds, safe_name,
};
use crate::schema::graph::Types;

/// Dynamic references copy a definition for each scope that it is used in, which a hostile schema
/// could multiply without end.
const MAX_DEFINITIONS: usize = 50_000;

const VALIDATION: &str = "type const enum multipleOf maximum exclusiveMaximum minimum exclusiveMinimum maxLength minLength pattern \
    maxItems minItems uniqueItems maxContains minContains maxProperties minProperties required dependentRequired";

/// Where a schema stands.
#[derive(Clone)]
struct SchemaScope {
    base: String,
    draft: Draft,
    /// False if its meta-schema leaves out the vocabulary of [`VALIDATION`].
    validates: bool,
    /// For each dynamic anchor, the outermost resource that has it. `$recursiveAnchor` is the empty name.
    anchors: BTreeMap<String, String>,
}

/// With `checks`, each schema is first held against its meta-schema.
pub fn normalize(registry: &Registry<'_>, uri: &str, checks: bool) -> Result<Value, Error> {
    let mut normalizer = Normalizer {
        registry,
        queue: Vec::new(),
        known: HashMap::new(),
        names: HashSet::new(),
        resources: HashMap::new(),
        checks,
    };
    let outside = SchemaScope {
        base: uri.to_owned(),
        draft: Draft::default(),
        validates: true,
        anchors: BTreeMap::new(),
    };
    normalizer.reference("#", &outside)?;
    let (root, scope, _) = normalizer.queue[0].clone();
    // Unused definitions are kept too, so that a bad rule in one is refused.
    for keyword in ["$defs", "definitions"] {
        for (name, definition) in entries(&root[keyword])
            .filter(|(_, definition)| definition.is_object() || definition.is_boolean())
        {
            let scope = normalizer.enter(definition, &scope)?;
            normalizer.define(definition, scope, name)?;
        }
    }

    let mut converted = Vec::new();
    while let Some((schema, scope, name)) = normalizer.queue.get(converted.len()).cloned() {
        normalizer.check(schema, &scope)?;
        converted.push((name, normalizer.convert(schema, &scope)?));
    }
    let mut out = Object::from_iter([(
        "$schema".to_owned(),
        "https://json-schema.org/draft/2020-12/schema".into(),
    )]);
    match converted.remove(0).1 {
        Value::Object(body) => out.extend(
            body.into_iter()
                .map(|(key, value)| (if key == ID { "$id".to_owned() } else { key }, value)),
        ),
        Value::Bool(false) => _ = out.insert("not".to_owned(), json!({})),
        _ => {}
    }
    out.extend(
        (!converted.is_empty()).then(|| ("$defs".to_owned(), converted.into_iter().collect())),
    );
    Ok(out.into())
}

struct Normalizer<'r> {
    registry: &'r Registry<'r>,
    /// The root, then each definition with its name.
    queue: Vec<(&'r Value, SchemaScope, String)>,
    known: HashMap<(*const Value, BTreeMap<String, String>), usize>,
    names: HashSet<String>,
    /// The dynamic anchors of each resource, and whether it validates.
    resources: HashMap<String, (Vec<String>, bool)>,
    checks: bool,
}

fn broken(cause: impl std::fmt::Display) -> Error {
    Error::schema("#", cause)
}

fn find_anchors(schema: &Value, draft: Draft, found: &mut Vec<String>) {
    found.extend(schema["$dynamicAnchor"].as_str().map(str::to_owned));
    for child in draft
        .subresources_of(schema)
        .filter(|child| draft.create_resource_ref(child).id().is_none())
    {
        find_anchors(child, draft, found);
    }
}

impl<'r> Normalizer<'r> {
    fn look_up(&self, reference: &str, base: &str) -> Result<(&'r Value, String, Draft), Error> {
        let resolver = self.registry.resolver(uri::from_str(base).map_err(broken)?);
        let (schema, resolver, draft) = resolver.lookup(reference).map_err(broken)?.into_inner();
        Ok((schema, resolver.base_uri().as_str().to_owned(), draft))
    }

    /// The draft that the meta-schema of a resource builds on, where that is one of its own.
    fn base_draft(&self, base: &str) -> Draft {
        let meta = self
            .look_up("#", base)
            .ok()
            .and_then(|(resource, ..)| self.look_up(resource["$schema"].as_str()?, base).ok());
        meta.map(|(.., draft)| draft).filter(|&draft| draft != Draft::Unknown).unwrap_or_default()
    }

    /// Holds a schema against the meta-schema of its draft, and against one of its own if it names one.
    fn check(&self, schema: &Value, scope: &SchemaScope) -> Result<(), Error> {
        if !self.checks {
            return Ok(());
        }
        let against = |meta| {
            meta::check(meta, schema, scope.draft)
                .map_err(|broken| self.locate(schema, scope, broken))
        };
        against(meta::of_draft(scope.draft)?)?;
        match schema["$schema"]
            .as_str()
            .filter(|_| Draft::default().detect(schema) == Draft::Unknown)
        {
            Some(own) => against(&meta::compile(self.registry, own.trim_end_matches('#'))?),
            None => Ok(()),
        }
    }

    /// The error of a fault below `schema`, with its place in the root or else in its own document.
    fn locate(
        &self,
        schema: &Value,
        scope: &SchemaScope,
        Broken { pointer, cause }: Broken,
    ) -> Error {
        let location = match meta::locate(self.queue[0].0, schema) {
            Some(inside) => format!("#{inside}{pointer}"),
            None => {
                let inside = self
                    .look_up("#", &scope.base)
                    .ok()
                    .and_then(|(root, ..)| meta::locate(root, schema));
                format!("{}#{}{pointer}", scope.base, inside.unwrap_or_default())
            }
        };
        Error::schema(&location, cause)
    }

    /// The scope inside the resource at `base`.
    fn scope(
        &mut self,
        base: String,
        draft: Draft,
        outer: &SchemaScope,
    ) -> Result<SchemaScope, Error> {
        if !self.resources.contains_key(&base) {
            let (resource, ..) = self.look_up("#", &base)?;
            let mut found =
                Vec::from_iter((resource["$recursiveAnchor"] == true).then(String::new));
            find_anchors(resource, draft, &mut found);
            let custom = resource["$schema"]
                .as_str()
                .filter(|_| Draft::default().detect(resource) == Draft::Unknown);
            let vocabulary =
                custom.and_then(|uri| self.look_up(uri, &base).ok()?.0["$vocabulary"].as_object());
            let validates = vocabulary
                .is_none_or(|names| names.keys().any(|name| name.ends_with("/vocab/validation")));
            self.resources.insert(base.clone(), (found, validates));
        }
        let draft = if draft == Draft::Unknown { self.base_draft(&base) } else { draft };
        let mut anchors = outer.anchors.clone();
        let (names, validates) = &self.resources[&base];
        names
            .iter()
            .for_each(|name| _ = anchors.entry(name.clone()).or_insert_with(|| base.clone()));
        Ok(SchemaScope { validates: *validates, base, draft, anchors })
    }

    /// The scope of a subschema, which may be a resource of its own.
    fn enter(&mut self, schema: &Value, outer: &SchemaScope) -> Result<SchemaScope, Error> {
        let draft = outer.draft.detect(schema);
        let resolver = self.registry.resolver(uri::from_str(&outer.base).map_err(broken)?);
        let base =
            resolver.in_subresource(draft.create_resource_ref(schema)).map_err(broken)?.base_uri();
        self.scope(base.as_str().to_owned(), draft, outer)
    }

    fn reference(&mut self, reference: &str, from: &SchemaScope) -> Result<Value, Error> {
        let (schema, base, draft) = self.look_up(reference, &from.base)?;
        let scope = self.scope(base, draft, from)?;
        let hint = reference
            .rsplit(['/', '#'])
            .find(|part| part.contains(char::is_alphabetic))
            .unwrap_or_default();
        self.define(schema, scope, hint.trim_end_matches(".json").trim_end_matches(".schema"))
    }

    fn dynamic_reference(&mut self, reference: &str, from: &SchemaScope) -> Result<Value, Error> {
        let (initial, ..) = self.look_up(reference, &from.base)?;
        let name = reference.rsplit_once('#').map_or("", |(_, name)| name);
        let is_dynamic = if name.is_empty() {
            initial["$recursiveAnchor"] == true
        } else {
            initial["$dynamicAnchor"] == name
        };
        match from.anchors.get(name).filter(|_| is_dynamic) {
            Some(resource) => self.reference(&format!("{resource}#{name}"), from),
            None => self.reference(reference, from),
        }
    }

    fn define(
        &mut self,
        schema: &'r Value,
        scope: SchemaScope,
        hint: &str,
    ) -> Result<Value, Error> {
        let position =
            *self.known.entry((schema, scope.anchors.clone())).or_insert(self.queue.len());
        if position == MAX_DEFINITIONS {
            return Err(broken(format!("it has more than {MAX_DEFINITIONS} definitions")));
        }
        if position == self.queue.len() {
            let mut name = if position == 0 { String::new() } else { safe_name(hint) };
            while !self.names.insert(name.clone()) {
                name = format!("{name}_{position}");
            }
            self.queue.push((schema, scope, name));
        }
        Ok(if position == 0 {
            "#".into()
        } else {
            format!("#/$defs/{}", self.queue[position].2).into()
        })
    }

    fn child(&mut self, schema: &'r Value, outer: &SchemaScope) -> Result<Value, Error> {
        let scope = self.enter(schema, outer)?;
        if scope.draft != outer.draft {
            self.check(schema, &scope)?;
        }
        self.convert(schema, &scope)
    }

    fn children(
        &mut self,
        holds: Nesting,
        value: &'r Value,
        scope: &SchemaScope,
    ) -> Result<Value, Error> {
        match (holds, value) {
            (Nesting::List, Value::Array(list)) => {
                list.iter().map(|child| self.child(child, scope)).collect()
            }
            (Nesting::Named, Value::Object(map)) => map
                .iter()
                .map(|(name, child)| Ok((name.clone(), self.child(child, scope)?)))
                .collect(),
            _ => self.child(value, scope),
        }
    }

    fn convert(&mut self, schema: &'r Value, scope: &SchemaScope) -> Result<Value, Error> {
        let Value::Object(keywords) = schema else { return Ok(schema.clone()) };
        let draft = scope.draft;
        let hides_siblings = draft <= Draft::Draft7 && keywords.contains_key("$ref");
        let (mut out, mut references) = (Object::new(), Vec::new());
        if draft.create_resource_ref(schema).id().is_some() {
            out.insert(ID.to_owned(), scope.base.as_str().into());
        }
        for (keyword, value) in keywords {
            let name = keyword.as_str();
            meta::check_extension(name, value)
                .map_err(|broken| self.locate(schema, scope, broken))?;
            let is_note = matches!(name, "title" | "description" | "default" | CONSTRAINTS)
                || name.starts_with("qv:");
            let is_foreign = !is_note
                && !draft.is_known_keyword(name)
                && Draft::default().is_known_keyword(name);
            match (name, value) {
                ("$ref", Value::String(reference)) => {
                    _ = out.insert(keyword.clone(), self.reference(reference, scope)?)
                }
                _ if !is_note && (hides_siblings || is_foreign) => {}
                _ if !scope.validates
                    && VALIDATION.split_whitespace().any(|keyword| keyword == name) => {}
                ("$dynamicRef" | "$recursiveRef", Value::String(reference))
                    if draft.is_known_keyword(name) =>
                {
                    references.push(self.dynamic_reference(reference, scope)?);
                }
                (
                    "$schema" | "$id" | "id" | "$anchor" | "$dynamicAnchor" | "$recursiveAnchor"
                    | "$vocabulary" | "$defs" | "definitions",
                    _,
                ) => {}
                _ => out.extend(self.keyword(name, value, schema, scope)?),
            }
        }
        let types = out.get("type").map_or(Types::ANY, Types::written);
        if draft == Draft::Draft4 && types & Types::NUMBER == Types::INTEGER {
            out.insert(DRAFT4_INTEGER.to_owned(), true.into());
        }
        if draft == Draft::Draft201909 && out.contains_key("contains") {
            out.insert(DRAFT2019_CONTAINS.to_owned(), true.into());
        }
        if !out.contains_key("$ref") {
            out.extend(references.pop().map(|reference| ("$ref".to_owned(), reference)));
        }
        if !references.is_empty()
            && let Value::Array(all) = out.entry("allOf").or_insert(json!([]))
        {
            all.extend(references.into_iter().map(|reference| json!({ "$ref": reference })));
        }
        Ok(out.into())
    }

    /// One keyword, as Draft 2020-12 spells it.
    fn keyword(
        &mut self,
        name: &str,
        value: &'r Value,
        schema: &Value,
        scope: &SchemaScope,
    ) -> Result<Vec<(String, Value)>, Error> {
        let (name, value) = match (name, value) {
            ("items", Value::Array(_)) => {
                ("prefixItems", self.children(Nesting::List, value, scope)?)
            }
            ("additionalItems", _) if schema["items"].is_array() => {
                ("items", self.child(value, scope)?)
            }
            ("minimum", _) if schema["exclusiveMinimum"] == true => {
                ("exclusiveMinimum", value.clone())
            }
            ("maximum", _) if schema["exclusiveMaximum"] == true => {
                ("exclusiveMaximum", value.clone())
            }
            ("additionalItems", _) | ("exclusiveMinimum" | "exclusiveMaximum", Value::Bool(_)) => {
                return Ok(Vec::new());
            }
            ("dependencies", Value::Object(map)) => {
                let (mut keys, mut schemas) = (Object::new(), Object::new());
                for (key, needs) in map {
                    _ = if needs.is_array() {
                        keys.insert(key.clone(), needs.clone())
                    } else {
                        schemas.insert(key.clone(), self.child(needs, scope)?)
                    };
                }
                let both = [("dependentRequired", keys), ("dependentSchemas", schemas)];
                return Ok(both
                    .into_iter()
                    .filter(|(_, map)| !map.is_empty())
                    .map(|(name, map)| (name.to_owned(), map.into()))
                    .collect());
            }
            (CONTEXT, _) => {
                self.check(value, scope)?;
                (name, self.child(value, scope)?)
            }
            _ if let Some(holds) = holds(name) => (name, self.children(holds, value, scope)?),
            _ => (name, value.clone()),
        };
        Ok(vec![(name.to_owned(), value)])
    }
}
