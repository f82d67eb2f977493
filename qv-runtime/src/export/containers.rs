//! Writes objects and arrays in the subset that a provider takes.

use foldhash::HashSet;
use serde_json::{Value, json};

use super::subset::{Converter, PartialSchema, Schemas, lists_null};
use super::{MAYBE_REQUIRED, Purpose};
use crate::error::Error;
use crate::render::phrase::key_step;
use crate::schema::document::{Object, types};
use crate::schema::graph::{Clause, Graph, Id, Types};

impl Converter<'_> {
    /// The schemas that may hold for a value, with all that they bring in.
    fn all_possible(&self, schemas: &Schemas) -> Vec<Id> {
        let next = |clause: &Clause| {
            Vec::from_iter(clause.alternatives().chain(clause.conditional())).into_iter().rev()
        };
        let mut possible = self.graph.closure(schemas.possible.iter().rev().copied(), next);
        possible.reverse();
        possible
    }

    /// The schema of a member or an item. If nothing that is certain says what it is, it is any of
    /// the things that it may be.
    fn child(
        &mut self,
        mut certain: Vec<Id>,
        mut possible: Vec<Id>,
        path: &str,
    ) -> Result<Value, Error> {
        let graph = self.graph;
        let says_what_it_is = |&id: &Id| {
            let parts = graph.parts(&[id]);
            graph.types(id) != Types::ANY
                || self.clauses(&parts).any(|clause| {
                    clause.implied_types() != Types::NONE || !clause.unions.is_empty()
                })
        };
        possible.retain(|&id| !graph[id].never);
        if certain.iter().any(says_what_it_is) || !possible.iter().any(says_what_it_is) {
            return self.convert(&Schemas { certain, possible, types: Types::ANY }, path);
        }
        possible.retain(says_what_it_is);
        let mut branches = Vec::new();
        for id in possible {
            certain.insert(0, id);
            let branch = self.convert(
                &Schemas { certain: certain.clone(), possible: Vec::new(), types: Types::ANY },
                path,
            )?;
            certain.remove(0);
            if !branches.contains(&branch) {
                branches.push(branch);
            }
        }
        Ok(if branches.len() == 1 { branches.remove(0) } else { json!({ "anyOf": branches }) })
    }

    pub(super) fn object(
        &mut self,
        schemas: &Schemas,
        path: &str,
        written: &mut PartialSchema,
    ) -> Result<(), Error> {
        let graph = self.graph;
        let possible = self.all_possible(schemas);
        let certain = self.clauses(&schemas.certain);
        let all = certain.clone().chain(self.clauses(&possible));
        let values: Vec<_> =
            schemas.certain.iter().filter_map(|&id| graph.map_values(id)).collect();
        let has_patterns = certain.clone().any(|clause| !clause.pattern_properties.is_empty());
        let is_closed =
            certain.clone().any(|clause| clause.additional.is_some_and(|id| graph[id].never));
        let lists_properties = all.clone().any(|clause| clause.lists_properties);
        // An object of which nothing is said is how a tool with no arguments is written.
        let takes_no_arguments = self.depth == 1
            && self.purpose != Purpose::Output
            && certain.clone().all(|clause| clause.additional.is_none());
        let is_map = !values.is_empty()
            || has_patterns
            || !(lists_properties || is_closed || takes_no_arguments);
        if is_map && self.subset.is_strict {
            return Err(self.refuse(path, "a map", "use a list of objects with a key and a value"));
        }

        let needed: HashSet<_> = certain.clone().flat_map(|clause| &clause.required).collect();
        let maybe_needed: HashSet<_> =
            self.clauses(&possible).flat_map(|clause| &clause.required).collect();
        let declared = all
            .clone()
            .flat_map(|clause| clause.own_properties(graph))
            .map(|property| &property.name);
        let mut seen = HashSet::default();
        let mut properties = Object::new();
        let mut required = Vec::new();
        for name in declared
            .chain(all.flat_map(|clause| &clause.required))
            .filter(|&name| seen.insert(name))
        {
            let mut own: Vec<_> =
                certain.clone().flat_map(|clause| clause.for_member(name)).collect();
            let is_needed = needed.contains(name);
            if !is_needed && own.iter().any(|&id| graph[id].never) {
                continue;
            }
            own.retain(|&id| !graph[id].never);
            let others =
                self.clauses(&possible).filter_map(|clause| clause.property(name)).collect();
            let inner = if self.is_wrapped && self.depth == 1 {
                path.to_owned()
            } else {
                path.to_owned() + &key_step(name)
            };
            let mut schema = self.child(own, others, &inner)?;
            if !is_needed && self.subset.requires_every_key {
                schema = nullable(schema);
            }
            if !is_needed && maybe_needed.contains(name) && schema.is_object() {
                schema[MAYBE_REQUIRED] = true.into();
            }
            if is_needed || self.subset.requires_every_key {
                required.push(name.as_str());
            }
            properties.insert(name.clone(), schema);
        }
        if lists_properties || !is_map || !required.is_empty() {
            written.schema.insert("properties".to_owned(), properties.into());
            written.schema.insert("required".to_owned(), required.into());
        }
        if self.subset.is_strict || (is_closed && !has_patterns) {
            written.schema.insert("additionalProperties".to_owned(), false.into());
        } else if !values.is_empty() && !has_patterns {
            let values = self.child(values, Vec::new(), &format!("{path}.*"))?;
            written.schema.insert("additionalProperties".to_owned(), values);
        }
        written.handled.extend(["properties", "additionalProperties", "unevaluatedProperties"]);
        Ok(())
    }

    pub(super) fn array(
        &mut self,
        schemas: &Schemas,
        path: &str,
        written: &mut PartialSchema,
    ) -> Result<(), Error> {
        let graph = self.graph;
        let possible = self.all_possible(schemas);
        let certain = self.clauses(&schemas.certain);
        let at =
            |index| Vec::from_iter(certain.clone().filter_map(|clause| clause.for_item(index)));
        let is_allowed = |ids: &Vec<Id>| ids.iter().all(|&id| graph.types(id) != Types::NONE);
        let length = certain.clone().map(|clause| clause.prefix.len()).max().unwrap_or(0);
        let slots: Vec<_> = (0..length).map(at).take_while(is_allowed).collect();
        let mut rest = Some(at(length)).filter(is_allowed).unwrap_or_default();
        let mut others = Vec::from_iter(self.clauses(&possible).filter_map(|clause| clause.items));
        if !slots.is_empty() && !self.subset.is_strict {
            let slots = slots
                .into_iter()
                .enumerate()
                .map(|(index, slot)| self.child(slot, Vec::new(), &format!("{path}[{index}]")));
            written.schema.insert("prefixItems".to_owned(), slots.collect::<Result<_, _>>()?);
            others.clear();
        } else if let Some(first) = slots.first() {
            // A tuple of one type is a list, whose length the contract still enforces.
            let is_alike =
                |ids: &Vec<Id>| ids.is_empty() || sources(graph, ids).eq(sources(graph, first));
            if !slots.iter().chain([&rest]).all(is_alike) {
                return Err(self.refuse(path, "a tuple", "use a struct with named fields"));
            }
            rest.clone_from(first);
        }
        written.schema.insert("items".to_owned(), self.child(rest, others, &format!("{path}[*]"))?);
        written.handled.extend(["items", "prefixItems"]);
        Ok(())
    }
}

fn sources<'g>(graph: &'g Graph, ids: &[Id]) -> impl Iterator<Item = &'g Value> {
    ids.iter().map(|&id| graph.source(id))
}

fn nullable(mut schema: Value) -> Value {
    if lists_null(&schema) {
        return schema;
    }
    let null = json!({ "type": "null" });
    if let Some(Value::Array(branches)) = schema.get_mut("anyOf") {
        branches.push(null);
    } else if ["$ref", "enum", "const"].iter().all(|keyword| schema.get(keyword).is_none()) {
        schema["type"] = types(&schema).into_iter().chain(["null"]).collect();
    } else {
        return json!({ "anyOf": vec![schema, null] });
    }
    schema
}
