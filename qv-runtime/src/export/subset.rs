//! Rewrites a schema graph into the subset of JSON Schema that a provider accepts.
//!
//! No provider combines schemas with `allOf`, and most close every object. So all the schemas that
//! apply to a value are merged into one, and an object gets every property that any of them may
//! give it. A constraint that the result cannot express goes into the description, and the contract
//! still enforces it.
//!
//! For example, in Gemini's subset `{"allOf": [{"type": "integer"}, {"minimum": 1}]}` becomes
//! `{"type": "integer", "minimum": 1}`.

use serde_json::{Value, json};

use super::Purpose;
use crate::error::Error;
use crate::export::profile::{Recursion, Subset};
use crate::render::phrase;
use crate::schema::document::{Object, list, retain_members, types};
use crate::schema::graph::{Clause, Graph, Id, Types, Union, retain_ids};

/// The limit on nesting, which protects the stack. No provider accepts a schema nearly this deep.
const MAX_DEPTH: usize = 64;

/// The limit on the schemas that one conversion visits. It is far more than any provider accepts.
const MAX_SCHEMAS: usize = 50_000;

/// Converts a whole graph. `is_wrapped` says that its root is the wrapper around the user's root.
pub fn convert(
    graph: &Graph,
    subset: Subset,
    is_wrapped: bool,
    purpose: Purpose,
) -> Result<Value, Error> {
    let mut converter = Converter {
        graph,
        subset,
        purpose,
        is_wrapped,
        definitions: Object::new(),
        in_progress: vec![Graph::ROOT],
        depth: 0,
        schemas_visited: 0,
    };
    let mut out = converter.convert(&Schemas::only(Graph::ROOT), "$")?;
    if !converter.definitions.is_empty() {
        out["$defs"] = converter.definitions.into();
    }
    Ok(out)
}

/// The schemas that apply to one value.
#[derive(Clone)]
pub(super) struct Schemas {
    /// The schemas that the value must satisfy.
    pub certain: Vec<Id>,
    /// The schemas that the value may have to satisfy, depending on an outer branch or condition.
    pub possible: Vec<Id>,
    /// The types that the value may have.
    pub types: Types,
}

impl Schemas {
    pub fn only(id: Id) -> Schemas {
        Schemas { certain: vec![id], possible: Vec::new(), types: Types::ANY }
    }
}

/// The state of one conversion. `containers` has its methods for objects and arrays.
pub(super) struct Converter<'c> {
    pub graph: &'c Graph,
    pub subset: Subset,
    pub purpose: Purpose,
    pub is_wrapped: bool,
    /// The output's `$defs`, which holds only the definitions that the output refers to.
    definitions: Object,
    /// The root, and the definitions that are being converted.
    in_progress: Vec<Id>,
    /// The nesting level of the current schema. The root is at level one.
    depth: usize,
    schemas_visited: usize,
}

/// A schema that is being written.
#[derive(Default)]
pub(super) struct PartialSchema {
    schema: Object,
    /// The source keywords that `schema` already accounts for, so they are not added again.
    pub handled: Vec<&'static str>,
}

impl PartialSchema {
    pub fn insert(&mut self, keyword: &str, value: Value) {
        self.schema.insert(keyword.to_owned(), value);
    }
}

/// A value whose schemas amount to a single `$ref`.
struct SoleReference {
    target: Id,
    /// The schemas around the reference, which annotate it but do not constrain the value.
    wrappers: Vec<Id>,
}

impl<'c> Converter<'c> {
    pub fn is_at_root(&self) -> bool {
        self.depth == 1
    }

    /// Returns the error for something that the subset cannot express.
    pub fn cannot_express(&self, path: &str, what: &str, remedy: &str) -> Error {
        Error::unsupported(path, format!("{} cannot express {what}", self.subset.name), remedy)
    }

    /// Converts the schemas of one value into one schema. `path` locates the value in errors.
    pub fn convert(&mut self, schemas: &Schemas, path: &str) -> Result<Value, Error> {
        self.schemas_visited += 1 + schemas.certain.len() + schemas.possible.len();
        if self.schemas_visited > MAX_SCHEMAS {
            let what = format!("written out for the provider, this has over {MAX_SCHEMAS} schemas");
            let remedy = "put no keyword beside a `$ref`, or split it";
            return Err(Error::unsupported("$", what, remedy));
        }
        if self.depth == MAX_DEPTH {
            return Err(self.cannot_express(path, "a schema this deep", "flatten it"));
        }
        self.depth += 1;
        let converted = match self.sole_reference(schemas) {
            Some(reference) => self.convert_reference(&reference, path),
            None => self.convert_merged(schemas, path),
        };
        self.depth -= 1;
        converted
    }

    /// Returns the reference that can be kept as a `$ref`, because it alone constrains the value.
    /// The root is never kept as a reference.
    fn sole_reference(&self, schemas: &Schemas) -> Option<SoleReference> {
        let graph = self.graph;
        let inline_members = |clause: &Clause| {
            let mut members = clause.all.clone();
            retain_ids(&mut members, &|id| Some(id) != clause.reference);
            members.into_iter()
        };
        let mut wrappers = graph.closure(&schemas.certain, inline_members);
        wrappers.reverse();

        let mut target = None;
        for &id in &wrappers {
            let Some(reference) = graph[id].reference else { continue };
            if *target.get_or_insert(reference) != reference {
                return None;
            }
        }
        let target = target?;
        let only_annotates = |&id: &Id| {
            graph[id].has_no_own_constraints() && graph[id].in_place().len() == graph[id].all.len()
        };
        let adds_no_structure = |&id: &Id| {
            graph[id].facts.delegates_to == graph[target].facts.delegates_to
                || !self.defines_structure(&graph.parts(&[id]))
        };
        let can_be_kept = !self.is_at_root()
            && wrappers.iter().all(only_annotates)
            && schemas.possible.iter().all(adds_no_structure);
        can_be_kept.then_some(SoleReference { target, wrappers })
    }

    /// Returns whether these schemas give an object its keys or an array its items.
    fn defines_structure(&self, parts: &[Id]) -> bool {
        parts.iter().any(|&id| self.graph[id].implied_types() != Types::NONE)
    }

    /// Writes a `$ref`, with the description from the schemas around it.
    fn convert_reference(&mut self, reference: &SoleReference, path: &str) -> Result<Value, Error> {
        self.add_definition(reference.target, path)?;
        let bare = json!({ "$ref": self.graph[reference.target].location });
        let mut annotations = self.with_keywords(PartialSchema::default(), &reference.wrappers);
        retain_members(&mut annotations, &|keyword, _| keyword == "description");
        if annotations.is_empty() {
            return Ok(bare);
        }
        let mut out = Value::from(annotations);
        if self.subset.describes_references {
            out["$ref"] = bare["$ref"].clone();
        } else {
            out["anyOf"] = json!([bare]);
        }
        Ok(out)
    }

    /// Converts the target of a reference into `$defs`, unless it is the root or is already there.
    /// Fails on recursion that the subset does not allow.
    fn add_definition(&mut self, target: Id, path: &str) -> Result<(), Error> {
        let name = self.graph.definition_name(target);
        let new_name = name.filter(|&name| !self.definitions.contains_key(name));
        match self.subset.recursion {
            Recursion::None if self.in_progress.contains(&target) => {
                let remedy = "use a flat list whose items refer to each other by id";
                return Err(self.cannot_express(path, "a recursive type", remedy));
            }
            Recursion::Optional if new_name.is_none() && requires_itself(self.graph, target) => {
                let what = "recursion through required properties";
                let remedy = "make one on the way an `Option` or a list, or give it a default";
                return Err(self.cannot_express(path, what, remedy));
            }
            _ => {}
        }
        if let Some(name) = new_name {
            // The placeholder keeps a recursive reference from converting the definition again.
            self.definitions.insert(name.to_owned(), Value::Null);
            self.in_progress.push(target);
            self.definitions[name] = self.convert(&Schemas::only(target), path)?;
            self.in_progress.pop();
        }
        Ok(())
    }

    /// Merges the schemas of a value into one, inlining their references and `allOf`.
    fn convert_merged(&mut self, schemas: &Schemas, path: &str) -> Result<Value, Error> {
        let graph = self.graph;
        let parts = graph.parts(&schemas.certain);
        let mut types = schemas.types;
        for &id in &parts {
            types = types & graph.types(id);
        }
        let listed_values = phrase::listed_values(graph, &parts);

        // At most one union is written as `anyOf`. If the value has properties, items or listed
        // values of its own, none is, because a union then only narrows those down.
        let has_own_content = self.defines_structure(&parts) || listed_values.is_some();
        let mut union_to_write = None;
        let mut possible = schemas.possible.clone();
        for &id in &parts {
            for union in &graph[id].unions {
                if !has_own_content && union_to_write.is_none() {
                    union_to_write = Some(union);
                } else {
                    possible.extend(&union.branches);
                }
            }
        }
        for &id in &parts {
            possible.extend(graph[id].conditional());
        }
        retain_ids(&mut possible, &|id| graph.types(id) & types != Types::NONE);

        let mut out = PartialSchema::default();
        if let Some(title) = parts.iter().find_map(|&id| graph.source(id).get("title")) {
            out.insert("title", title.clone());
        }
        let merged = Schemas { certain: parts, possible, types };
        match union_to_write {
            Some(union) => self.write_union(union, &merged, path, &mut out)?,
            None => self.write_type(&merged, path, &mut out)?,
        }
        if let Some(values) = listed_values {
            self.write_listed_values(values, &merged.certain, &mut out);
        }
        Ok(self.with_keywords(out, &merged.certain).into())
    }

    /// Writes a union as `anyOf`, without the branches whose types `outer` rules out.
    fn write_union(
        &mut self,
        union: &Union,
        outer: &Schemas,
        path: &str,
        out: &mut PartialSchema,
    ) -> Result<(), Error> {
        let mut branches = Vec::new();
        for &branch in &union.branches {
            if self.graph.types(branch) & outer.types != Types::NONE {
                let schemas = Schemas { certain: vec![branch], ..outer.clone() };
                branches.push(self.convert(&schemas, path)?);
            }
        }
        if branches.is_empty() {
            return Err(self.cannot_express(path, "a union that no value meets", "remove it"));
        }
        out.insert("anyOf", branches.into());
        out.handled.push(if union.exclusive { "oneOf" } else { "anyOf" });
        Ok(())
    }

    /// Writes `type`, and then the keywords of an object or an array if the value may be one.
    fn write_type(
        &mut self,
        schemas: &Schemas,
        path: &str,
        out: &mut PartialSchema,
    ) -> Result<(), Error> {
        let mut types = schemas.types;
        if types == Types::ANY {
            types = Types::NONE;
            for &id in &schemas.certain {
                types = types | self.graph[id].implied_types();
            }
        }
        match types.names()[..] {
            [] if schemas.types == Types::NONE => {
                return Err(self.cannot_express(path, "a schema that no value meets", "remove it"));
            }
            [] if self.subset.is_strict => {
                let remedy = "give it a type, or carry it as JSON text in a string";
                return Err(self.cannot_express(path, "a value of any type", remedy));
            }
            [] => {}
            [name] => out.insert("type", name.into()),
            ref names => out.insert("type", names.into()),
        }
        if types.has(Types::OBJECT) {
            self.write_object(schemas, path, out)?;
        }
        if types.has(Types::ARRAY) {
            self.write_array(schemas, path, out)?;
        }
        Ok(())
    }

    /// Writes `const` or `enum`. For a provider without `const`, a constant is an `enum` of one.
    fn write_listed_values(&self, values: Vec<Value>, parts: &[Id], out: &mut PartialSchema) {
        let mut is_const = false;
        for &id in parts {
            for choices in &self.graph[id].choices {
                is_const |= choices.is_const;
            }
        }
        if is_const
            && let Some(constant) = values.first()
            && self.enforces("const", constant)
        {
            out.insert("const", constant.clone());
        } else {
            let values = Value::from(values);
            if !self.enforces("enum", &values) {
                return;
            }
            out.insert("enum", values);
        }
        out.handled.extend_from_slice(&["enum", "const"]);
    }

    /// Returns whether the provider enforces this keyword with this value.
    fn enforces(&self, keyword: &str, value: &Value) -> bool {
        match keyword {
            "format" => value.as_str().is_some_and(|name| self.subset.formats.contains(&name)),
            _ => self.subset.keywords.contains(&keyword) && (self.subset.accepts)(keyword, value),
        }
    }

    /// Completes a schema with the remaining keywords of `parts`. Those that the provider enforces
    /// are copied, and the others go into the description.
    fn with_keywords(&self, partial: PartialSchema, parts: &[Id]) -> Object {
        let PartialSchema { mut schema, handled } = partial;
        let mut unenforced = Vec::new();
        for &id in parts {
            let has_linear_pattern =
                self.graph[id].pattern.as_ref().is_none_or(|pattern| pattern.is_linear());
            for (keyword, value) in phrase::keywords(self.graph, id) {
                let is_already_written = keyword == "allOf"
                    || handled.contains(&keyword)
                    || schema.get(keyword) == Some(value);
                if is_already_written || phrase::is_integer_type_limit(keyword, value) {
                    continue;
                }
                // A keyword is written only beside `type`, except for the `default` of a union.
                let is_allowed_here = schema.contains_key("type")
                    || (keyword == "default" && schema.contains_key("anyOf"));
                let is_enforced =
                    self.enforces(keyword, value) && (keyword != "pattern" || has_linear_pattern);
                if is_allowed_here && is_enforced && !schema.contains_key(keyword) {
                    schema.insert(keyword.to_owned(), value.clone());
                } else if let Some(constraint) = phrase::constraint(keyword, value) {
                    unenforced.push(constraint);
                }
            }
        }
        phrase::describe(&mut schema, &unenforced, self.graph, parts);
        schema
    }
}

/// Returns whether a definition can be reached from itself without going through a value that may
/// be missing, null or empty.
fn requires_itself(graph: &Graph, target: Id) -> bool {
    let unavoidable = |clause: &Clause| {
        let mut children = Vec::new();
        for property in &clause.properties {
            if property.is_required {
                children.push(property.schema);
            }
        }
        // All items after the prefix share one schema, so the first of them is enough.
        let item_count = clause.item_count.min.min(clause.prefix.len() + 1);
        for index in 0..item_count {
            children.extend(clause.for_item(index));
        }
        retain_ids(&mut children, &|id| !graph.accepts_null(id));
        let mut reached = Vec::new();
        reached.extend(clause.alternatives());
        reached.extend(children);
        reached.into_iter()
    };
    graph.closure(unavoidable(&graph[target]).as_slice(), unavoidable).contains(&target)
}

/// Returns whether an exported schema lists null among its own types or branches.
pub fn lists_null(schema: &Value) -> bool {
    let enum_allows = schema.get("enum").is_none_or(|values| list(values).contains(&Value::Null));
    let const_allows = schema.get("const").is_none_or(Value::is_null);
    let is_own_type = types(schema).contains(&"null") && enum_allows && const_allows;
    is_own_type || list(&schema["anyOf"]).iter().any(lists_null)
}
