//! Writes the schemas of objects and arrays in the subset that a provider accepts.

use foldhash::HashSet;
use serde_json::{Value, json};

use super::subset::{Converter, PartialSchema, Schemas, lists_null};
use super::{MAYBE_REQUIRED, Purpose};
use crate::error::Error;
use crate::render::phrase::key_step;
use crate::schema::document::{Object, types};
use crate::schema::graph::{Clause, Graph, Id, Types};

/// The values of an exported object's `properties` and `required`.
#[derive(Default)]
struct ExportedProperties<'c> {
    schemas: Object,
    required: Vec<&'c str>,
}

impl<'c> Converter<'c> {
    /// Returns `schemas.possible`, and every schema that those reach through references, `allOf`,
    /// unions and conditions. The outermost come first.
    fn all_possible(&self, schemas: &Schemas) -> Vec<Id> {
        let next = |clause: &Clause| {
            let reached: Vec<_> = clause.alternatives().chain(clause.conditional()).collect();
            reached.into_iter().rev()
        };
        // `closure` lists a schema after those that it reaches, so its result is reversed. Its
        // inputs are reversed too, which keeps siblings in their declared order.
        let mut possible = self.graph.closure(schemas.possible.iter().rev().copied(), next);
        possible.reverse();
        possible
    }

    /// Returns whether a schema says what type its value has, explicitly or by implication.
    fn determines_type(&self, id: Id) -> bool {
        let implies_type =
            |clause: &Clause| clause.implied_types() != Types::NONE || !clause.unions.is_empty();
        self.graph.types(id) != Types::ANY
            || self.clauses(&self.graph.parts(&[id])).any(implies_type)
    }

    /// Converts the schemas of a member or an item.
    ///
    /// If no `certain` schema determines its type, the result is the union of the `possible`
    /// schemas that do.
    fn convert_child(
        &mut self,
        certain: Vec<Id>,
        mut possible: Vec<Id>,
        path: &str,
    ) -> Result<Value, Error> {
        possible.retain(|&id| !self.graph[id].never);
        let needs_union = !certain.iter().any(|&id| self.determines_type(id))
            && possible.iter().any(|&id| self.determines_type(id));
        if !needs_union {
            return self.convert(&Schemas { certain, possible, types: Types::ANY }, path);
        }
        possible.retain(|&id| self.determines_type(id));
        let mut branches = Vec::new();
        for id in possible {
            let mut schemas = Schemas::only(id);
            schemas.certain.extend_from_slice(&certain);
            let branch = self.convert(&schemas, path)?;
            if !branches.contains(&branch) {
                branches.push(branch);
            }
        }
        if branches.len() == 1 {
            return Ok(branches.remove(0));
        }
        Ok(json!({ "anyOf": branches }))
    }

    /// Writes `properties`, `required` and `additionalProperties`.
    pub(super) fn write_object(
        &mut self,
        schemas: &Schemas,
        path: &str,
        out: &mut PartialSchema,
    ) -> Result<(), Error> {
        let graph = self.graph;
        let possible = self.all_possible(schemas);
        let certain = || schemas.certain.iter().map(|&id| &graph[id]);
        let map_values: Vec<_> =
            schemas.certain.iter().filter_map(|&id| graph.map_values(id)).collect();
        let has_patterns = certain().any(|clause| !clause.pattern_properties.is_empty());
        let is_closed = certain().any(|clause| clause.additional.is_some_and(|id| graph[id].never));
        let lists_properties =
            certain().chain(self.clauses(&possible)).any(|clause| clause.lists_properties);
        // A tool without arguments is written as a root object that says nothing of its keys.
        let may_be_empty_arguments = self.is_at_root()
            && self.purpose != Purpose::Output
            && certain().all(|clause| clause.additional.is_none());
        let has_known_keys = lists_properties || is_closed || may_be_empty_arguments;
        let is_map = !map_values.is_empty() || has_patterns || !has_known_keys;
        if is_map && self.subset.is_strict {
            let remedy = "use a list of objects with a key and a value";
            return Err(self.cannot_express(path, "a map", remedy));
        }

        let properties = self.convert_properties(&schemas.certain, &possible, path)?;
        if lists_properties || !is_map || !properties.required.is_empty() {
            out.insert("properties", properties.schemas.into());
            out.insert("required", properties.required.into());
        }
        if self.subset.is_strict || (is_closed && !has_patterns) {
            out.insert("additionalProperties", false.into());
        } else if !map_values.is_empty() && !has_patterns {
            let values = self.convert_child(map_values, Vec::new(), &format!("{path}.*"))?;
            out.insert("additionalProperties", values);
        }
        out.handled.extend(["properties", "additionalProperties", "unevaluatedProperties"]);
        Ok(())
    }

    /// Converts every property that one of the `certain` or `possible` schemas gives an object.
    fn convert_properties(
        &mut self,
        certain: &[Id],
        possible: &[Id],
        path: &str,
    ) -> Result<ExportedProperties<'c>, Error> {
        let graph = self.graph;
        let always_required: HashSet<_> =
            self.clauses(certain).flat_map(|clause| &clause.required).collect();
        let maybe_required: HashSet<_> =
            self.clauses(possible).flat_map(|clause| &clause.required).collect();
        let mut properties = ExportedProperties::default();
        for name in self.property_names(certain, possible) {
            let mut certain_schemas: Vec<_> =
                self.clauses(certain).flat_map(|clause| clause.for_member(name)).collect();
            let is_required = always_required.contains(name);
            let is_forbidden = certain_schemas.iter().any(|&id| graph[id].never);
            if is_forbidden && !is_required {
                continue;
            }
            certain_schemas.retain(|&id| !graph[id].never);
            let possible_schemas =
                self.clauses(possible).filter_map(|clause| clause.property(name)).collect();
            let child_path = self.property_path(path, name);
            let mut schema = self.convert_child(certain_schemas, possible_schemas, &child_path)?;
            if !is_required && self.subset.requires_every_key {
                schema = nullable(schema);
            }
            if !is_required && maybe_required.contains(name) && schema.is_object() {
                schema[MAYBE_REQUIRED] = true.into();
            }
            if is_required || self.subset.requires_every_key {
                properties.required.push(name.as_str());
            }
            properties.schemas.insert(name.clone(), schema);
        }
        Ok(properties)
    }

    /// Returns each property's name once: first the declared ones in their order, and then those
    /// that appear only in `required`.
    fn property_names(&self, certain: &[Id], possible: &[Id]) -> Vec<&'c String> {
        let clauses = self.clauses(certain).chain(self.clauses(possible));
        let declared = clauses.clone().flat_map(|clause| clause.own_properties(self.graph));
        let required = clauses.flat_map(|clause| &clause.required);
        let mut seen = HashSet::default();
        let mut names = Vec::new();
        for name in declared.map(|property| &property.name).chain(required) {
            if seen.insert(name) {
                names.push(name);
            }
        }
        names
    }

    /// Returns a property's path for error messages. The wrapper key is left out of it.
    fn property_path(&self, object_path: &str, name: &str) -> String {
        if self.is_wrapped && self.is_at_root() {
            object_path.to_owned()
        } else {
            object_path.to_owned() + &key_step(name)
        }
    }

    /// Writes `items`, and `prefixItems` for a tuple if the subset has tuples.
    pub(super) fn write_array(
        &mut self,
        schemas: &Schemas,
        path: &str,
        out: &mut PartialSchema,
    ) -> Result<(), Error> {
        let graph = self.graph;
        let possible = self.all_possible(schemas);
        let certain = || schemas.certain.iter().map(|&id| &graph[id]);
        let schemas_at =
            |index| -> Vec<Id> { certain().filter_map(|clause| clause.for_item(index)).collect() };
        let is_satisfiable = |ids: &[Id]| ids.iter().all(|&id| graph.types(id) != Types::NONE);

        let prefix_length = certain().map(|clause| clause.prefix.len()).max().unwrap_or(0);
        let prefix: Vec<_> =
            (0..prefix_length).map(schemas_at).take_while(|ids| is_satisfiable(ids)).collect();
        let mut rest = schemas_at(prefix_length);
        if !is_satisfiable(&rest) {
            rest.clear();
        }
        let mut possible_rest: Vec<_> =
            self.clauses(&possible).filter_map(|clause| clause.items).collect();

        if !prefix.is_empty() && !self.subset.is_strict {
            let mut items = Vec::new();
            for (index, ids) in prefix.into_iter().enumerate() {
                items.push(self.convert_child(ids, Vec::new(), &format!("{path}[{index}]"))?);
            }
            out.insert("prefixItems", items.into());
            possible_rest.clear();
        } else if let Some(first) = prefix.first() {
            // A tuple of one type is written as a list. The contract still enforces its length.
            let is_like_first =
                |ids: &Vec<Id>| ids.is_empty() || sources(graph, ids).eq(sources(graph, first));
            if !prefix.iter().all(is_like_first) || !is_like_first(&rest) {
                return Err(self.cannot_express(path, "a tuple", "use a struct with named fields"));
            }
            rest.clone_from(first);
        }
        let items = self.convert_child(rest, possible_rest, &format!("{path}[*]"))?;
        out.insert("items", items);
        out.handled.extend(["items", "prefixItems"]);
        Ok(())
    }
}

/// Returns the JSON of these schemas.
fn sources<'g>(graph: &'g Graph, ids: &[Id]) -> impl Iterator<Item = &'g Value> {
    ids.iter().map(|&id| graph.source(id))
}

/// Makes an exported schema accept null as well.
fn nullable(mut schema: Value) -> Value {
    if lists_null(&schema) {
        return schema;
    }
    let null = json!({ "type": "null" });
    if let Some(Value::Array(branches)) = schema.get_mut("anyOf") {
        branches.push(null);
        return schema;
    }
    // These keywords would still reject null if it were only added to `type`.
    if ["$ref", "enum", "const"].iter().any(|keyword| schema.get(keyword).is_some()) {
        return json!({ "anyOf": vec![schema, null] });
    }
    let mut names = types(&schema);
    names.push("null");
    schema["type"] = names.into();
    schema
}
