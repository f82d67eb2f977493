//! Writes a graph in the subset that a provider takes.
//!
//! No provider combines schemas, and most close every object. So all the schemas that hold for a
//! value are written as one, and an object gets every property that any of them may give it.
//! Whatever that leaves unsaid goes into the description, and the contract still enforces it.

use serde_json::{Value, json};

use super::Purpose;
use crate::error::Error;
use crate::export::profile::{Recursion, Subset};
use crate::render::phrase;
use crate::schema::document::{Object, list, types};
use crate::schema::graph::{Clause, Graph, Id, Types, Union};

/// No provider takes a schema nearly this deep, and going on could exhaust the stack.
const MAX_DEPTH: usize = 64;

/// Far more than any provider takes.
const MAX_SCHEMAS: usize = 50_000;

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
        open: vec![Graph::ROOT],
        depth: 0,
        count: 0,
    };
    let mut out = converter.convert(&Schemas::only(Graph::ROOT), "$")?;
    if !converter.definitions.is_empty() {
        out["$defs"] = converter.definitions.into();
    }
    Ok(out)
}

/// What is known of one value.
#[derive(Clone)]
pub(super) struct Schemas {
    /// It meets all of these.
    pub certain: Vec<Id>,
    /// It may have to meet these, depending on a branch or a condition further out.
    pub possible: Vec<Id>,
    pub types: Types,
}

impl Schemas {
    pub fn only(id: Id) -> Schemas {
        Schemas { certain: vec![id], possible: Vec::new(), types: Types::ANY }
    }
}

pub(super) struct Converter<'c> {
    pub graph: &'c Graph,
    pub subset: Subset,
    pub purpose: Purpose,
    pub is_wrapped: bool,
    /// Only those that are used.
    definitions: Object,
    /// The root, and the definitions that are being converted.
    open: Vec<Id>,
    /// One for the root.
    pub depth: usize,
    count: usize,
}

/// A schema that is being written, and the keywords that it has accounted for.
#[derive(Default)]
pub(super) struct PartialSchema {
    pub schema: Object,
    pub handled: Vec<&'static str>,
}

impl<'c> Converter<'c> {
    pub fn refuse(&self, path: &str, what: &str, remedy: &str) -> Error {
        Error::unsupported(path, format!("{} cannot express {what}", self.subset.name), remedy)
    }

    pub fn clauses<'i>(
        &self,
        ids: &'i [Id],
    ) -> impl Iterator<Item = &'c Clause> + Clone + use<'c, 'i> {
        let graph = self.graph;
        ids.iter().map(move |&id| &graph[id])
    }

    pub fn convert(&mut self, schemas: &Schemas, path: &str) -> Result<Value, Error> {
        self.count += 1 + schemas.certain.len() + schemas.possible.len();
        if self.count > MAX_SCHEMAS {
            let what = format!("written out for the provider, this has over {MAX_SCHEMAS} schemas");
            return Err(Error::unsupported(
                "$",
                what,
                "put no keyword beside a `$ref`, or split it",
            ));
        }
        if self.depth == MAX_DEPTH {
            return Err(self.refuse(path, "a schema this deep", "flatten it"));
        }
        self.depth += 1;
        let converted = match self.only_reference(schemas) {
            Some((target, around)) => self.reference(target, &around, path),
            None => self.merged(schemas, path),
        };
        self.depth -= 1;
        converted
    }

    /// The one definition that decides, with the schemas around it, if those only tell about it.
    fn only_reference(&self, schemas: &Schemas) -> Option<(Id, Vec<Id>)> {
        let graph = self.graph;
        let inline = |clause: &'c Clause| {
            clause.all.iter().copied().filter(|&id| Some(id) != clause.reference)
        };
        let mut around = graph.closure(schemas.certain.iter().copied(), inline);
        around.reverse();
        let targets = || self.clauses(&around).filter_map(|clause| clause.reference);
        let target = targets().next().filter(|&first| targets().all(|other| other == first))?;
        let only_tells = |clause: &Clause| {
            clause.asks_nothing_itself() && clause.in_place().count() == clause.all.len()
        };
        let adds_nothing = |&id: &Id| {
            graph[id].facts.stands_for == graph[target].facts.stands_for
                || !self.shapes(&graph.parts(&[id]))
        };
        let decides = self.depth > 1
            && self.clauses(&around).all(only_tells)
            && schemas.possible.iter().all(adds_nothing);
        decides.then_some((target, around))
    }

    /// Whether these schemas give an object its keys or an array its items.
    fn shapes(&self, parts: &[Id]) -> bool {
        self.clauses(parts).any(|clause| clause.implied_types() != Types::NONE)
    }

    fn reference(&mut self, target: Id, around: &[Id], path: &str) -> Result<Value, Error> {
        self.define(target, path)?;
        let reference = json!({ "$ref": self.graph[target].location });
        let mut notes = self.with_keywords(PartialSchema::default(), around);
        notes.retain(|keyword, _| keyword == "description");
        if notes.is_empty() {
            return Ok(reference);
        }
        let mut out = Value::from(notes);
        if self.subset.describes_references {
            out["$ref"] = reference["$ref"].clone();
        } else {
            out["anyOf"] = json!([reference]);
        }
        Ok(out)
    }

    fn define(&mut self, target: Id, path: &str) -> Result<(), Error> {
        let name = self.graph.definition_name(target);
        let is_open = self.open.contains(&target);
        let new = name.filter(|&name| !self.definitions.contains_key(name));
        match self.subset.recursion {
            Recursion::None if is_open => {
                return Err(self.refuse(
                    path,
                    "a recursive type",
                    "use a flat list whose items refer to each other by id",
                ));
            }
            Recursion::Optional if new.is_none() && requires_itself(self.graph, target) => {
                let remedy = "make one on the way an `Option` or a list, or give it a default";
                return Err(self.refuse(path, "recursion through required properties", remedy));
            }
            _ => {}
        }
        if let Some(name) = new {
            self.definitions.insert(name.to_owned(), Value::Null);
            self.open.push(target);
            self.definitions[name] = self.convert(&Schemas::only(target), path)?;
            self.open.pop();
        }
        Ok(())
    }

    fn merged(&mut self, schemas: &Schemas, path: &str) -> Result<Value, Error> {
        let graph = self.graph;
        let parts = graph.parts(&schemas.certain);
        let types = parts.iter().fold(schemas.types, |types, &id| types & graph.types(id));
        let listed = phrase::listed_values(graph, &parts);
        let mut unions = self.clauses(&parts).flat_map(|clause| &clause.unions);
        // Beside properties, items or values of its own, a union only narrows those down.
        let written_union =
            if self.shapes(&parts) || listed.is_some() { None } else { unions.next() };
        let mut possible = schemas.possible.clone();
        possible.extend(unions.flat_map(|union| &union.branches));
        possible.extend(self.clauses(&parts).flat_map(Clause::conditional));
        possible.retain(|&id| graph.types(id) & types != Types::NONE);

        let mut written = PartialSchema::default();
        if let Some(title) = parts.iter().find_map(|&id| graph.source(id).get("title")) {
            written.schema.insert("title".to_owned(), title.clone());
        }
        let merged = Schemas { certain: parts, possible, types };
        match written_union {
            Some(union) => self.union(union, &merged, path, &mut written)?,
            None => self.typed(&merged, path, &mut written)?,
        }
        if let Some(values) = listed {
            self.list_values(values, &merged.certain, &mut written);
        }
        Ok(self.with_keywords(written, &merged.certain).into())
    }

    fn union(
        &mut self,
        union: &Union,
        outer: &Schemas,
        path: &str,
        written: &mut PartialSchema,
    ) -> Result<(), Error> {
        let mut branches = Vec::new();
        for &branch in union
            .branches
            .iter()
            .filter(|&&branch| self.graph.types(branch) & outer.types != Types::NONE)
        {
            branches.push(self.convert(&Schemas { certain: vec![branch], ..outer.clone() }, path)?);
        }
        if branches.is_empty() {
            return Err(self.refuse(path, "a union that no value meets", "remove it"));
        }
        written.schema.insert("anyOf".to_owned(), branches.into());
        written.handled.push(if union.exclusive { "oneOf" } else { "anyOf" });
        Ok(())
    }

    fn typed(
        &mut self,
        schemas: &Schemas,
        path: &str,
        written: &mut PartialSchema,
    ) -> Result<(), Error> {
        let mut types = schemas.types;
        if types == Types::ANY {
            let implied = self.clauses(&schemas.certain).map(Clause::implied_types);
            types = implied.fold(Types::NONE, |all, types| all | types);
        }
        match types.names()[..] {
            [] if schemas.types == Types::NONE => {
                return Err(self.refuse(path, "a schema that no value meets", "remove it"));
            }
            [] if self.subset.is_strict => {
                return Err(self.refuse(
                    path,
                    "a value of any type",
                    "give it a type, or carry it as JSON text in a string",
                ));
            }
            [] => {}
            [name] => _ = written.schema.insert("type".to_owned(), name.into()),
            ref names => _ = written.schema.insert("type".to_owned(), names.into()),
        }
        if types.has(Types::OBJECT) {
            self.object(schemas, path, written)?;
        }
        if types.has(Types::ARRAY) {
            self.array(schemas, path, written)?;
        }
        Ok(())
    }

    /// `const` or `enum`, or else a one-value `enum` for a provider that has only that.
    fn list_values(&self, values: Vec<Value>, parts: &[Id], written: &mut PartialSchema) {
        let is_const =
            self.clauses(parts).flat_map(|clause| &clause.choices).any(|choices| choices.is_const);
        let constant = values.first().filter(|_| is_const).map(|value| ("const", value.clone()));
        let mut forms = constant.into_iter().chain([("enum", values.into())]);
        if let Some((keyword, value)) = forms.find(|(keyword, value)| self.enforces(keyword, value))
        {
            written.schema.insert(keyword.to_owned(), value);
            written.handled.extend(["enum", "const"]);
        }
    }

    fn enforces(&self, keyword: &str, value: &Value) -> bool {
        match keyword {
            "format" => value.as_str().is_some_and(|name| self.subset.formats.contains(&name)),
            _ => self.subset.keywords.contains(&keyword) && (self.subset.takes)(keyword, value),
        }
    }

    /// Adds the keywords that the provider enforces, and describes the others.
    fn with_keywords(
        &self,
        PartialSchema { mut schema, handled }: PartialSchema,
        parts: &[Id],
    ) -> Object {
        let mut moved = Vec::new();
        for &id in parts {
            let is_linear =
                self.graph[id].pattern.as_ref().is_none_or(|pattern| pattern.is_linear());
            for (keyword, value) in phrase::keywords(self.graph, id) {
                if keyword == "allOf"
                    || handled.contains(&keyword)
                    || phrase::is_end_of_a_type(keyword, value)
                    || schema.get(keyword) == Some(value)
                {
                    continue;
                }
                let has_a_place = schema.contains_key("type")
                    || (keyword == "default" && schema.contains_key("anyOf"));
                let is_taken = self.enforces(keyword, value) && (keyword != "pattern" || is_linear);
                if has_a_place && is_taken && !schema.contains_key(keyword) {
                    schema.insert(keyword.to_owned(), value.clone());
                } else {
                    moved.extend(phrase::constraint(keyword, value));
                }
            }
        }
        phrase::describe(&mut schema, &moved, self.graph, parts);
        schema
    }
}

/// Whether a definition can be reached from itself without passing something that may be left
/// out, null or empty.
fn requires_itself(graph: &Graph, target: Id) -> bool {
    let unavoidable = |clause: &Clause| {
        let required = clause
            .properties
            .iter()
            .filter(|property| property.is_required)
            .map(|property| property.schema);
        let items = (0..clause.item_count.min.min(clause.prefix.len() + 1))
            .filter_map(|index| clause.for_item(index));
        let inside = required.chain(items).filter(|&id| !graph.takes_null(id));
        Vec::from_iter(clause.alternatives().chain(inside)).into_iter()
    };
    graph.closure(unavoidable(&graph[target]), unavoidable).contains(&target)
}

/// Whether an exported schema lists null among its own types or branches.
pub fn lists_null(schema: &Value) -> bool {
    let is_listed = schema.get("enum").is_none_or(|values| list(values).contains(&Value::Null))
        && schema.get("const").is_none_or(Value::is_null);
    (types(schema).contains(&"null") && is_listed) || list(&schema["anyOf"]).iter().any(lists_null)
}
