//! Writes the schemas of objects and arrays in the subset that a provider accepts.

use foldhash::HashSet;
use serde_json::{Value, json};

use super::subset::{Converter, PartialSchema, Schemas, lists_null};
use super::{MAYBE_REQUIRED, Purpose};
use crate::error::Error;
use crate::render::phrase::key_step;
use crate::schema::document::{Object, types};
use crate::schema::graph::{Graph, Id, Types, retain_ids};

/// The values of an exported object's `properties` and `required`.
#[derive(Default)]
struct ExportedProperties<'c> {
    schemas: Object,
    required: Vec<&'c str>,
}

impl<'c> Converter<'c> {
    /// Returns whether a schema says what type its value has, explicitly or by implication.
    fn determines_type(&self, id: Id) -> bool {
        let graph = self.graph;
        let implies_type =
            |&id: &Id| graph[id].implied_types() != Types::NONE || !graph[id].unions.is_empty();
        graph.types(id) != Types::ANY || graph.parts(&[id]).iter().any(implies_type)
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
        retain_ids(&mut possible, &|id| !self.graph[id].never);
        let needs_union = !certain.iter().any(|&id| self.determines_type(id))
            && possible.iter().any(|&id| self.determines_type(id));
        if !needs_union {
            return self.convert(&Schemas { certain, possible, types: Types::ANY }, path);
        }
        retain_ids(&mut possible, &|id| self.determines_type(id));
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
        let possible = graph.possible_parts(&schemas.possible);
        let mut map_values = Vec::new();
        let mut has_patterns = false;
        let mut has_additional = false;
        let mut is_closed = false;
        let mut lists_properties = false;
        for &id in &schemas.certain {
            let clause = &graph[id];
            map_values.extend(graph.map_values(id));
            has_patterns |= !clause.pattern_properties.is_empty();
            lists_properties |= clause.lists_properties;
            if let Some(additional) = clause.additional {
                has_additional = true;
                is_closed |= graph[additional].never;
            }
        }
        for &id in &possible {
            lists_properties |= graph[id].lists_properties;
        }
        // A tool without arguments is written as a root object that says nothing of its keys.
        let may_be_empty_arguments =
            self.is_at_root() && self.purpose != Purpose::Output && !has_additional;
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
        out.handled.extend_from_slice(&[
            "properties",
            "additionalProperties",
            "unevaluatedProperties",
        ]);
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
        let always_required = required_keys(graph, certain);
        let maybe_required = required_keys(graph, possible);
        let mut properties = ExportedProperties::default();
        for name in self.property_names(certain, possible) {
            let mut certain_schemas = Vec::new();
            for &id in certain {
                certain_schemas.extend(graph[id].for_member(name));
            }
            let is_required = always_required.contains(name);
            let is_forbidden = certain_schemas.iter().any(|&id| graph[id].never);
            if is_forbidden && !is_required {
                continue;
            }
            retain_ids(&mut certain_schemas, &|id| !graph[id].never);
            let mut possible_schemas = Vec::new();
            for &id in possible {
                possible_schemas.extend(graph[id].property(name));
            }
            let child_path = self.property_path(path, name);
            let mut schema = self.convert_child(certain_schemas, possible_schemas, &child_path)?;
            if !is_required && self.subset.requires_every_key {
                schema = nullable(schema);
            }
            if !is_required && maybe_required.contains(name) && schema.is_object() {
                schema[MAYBE_REQUIRED] = true.into();
            }
            if is_required || self.subset.requires_every_key {
                properties.required.push(name);
            }
            properties.schemas.insert(name.to_owned(), schema);
        }
        Ok(properties)
    }

    /// Returns each property's name once: first the declared ones in their order, and then those
    /// that appear only in `required`.
    fn property_names(&self, certain: &[Id], possible: &[Id]) -> Vec<&'c str> {
        let graph = self.graph;
        let schemas = [certain, possible].concat();
        let mut seen = HashSet::default();
        let mut names = Vec::new();
        let mut add = |name: &'c str| {
            if seen.insert(name) {
                names.push(name);
            }
        };
        for &id in &schemas {
            for property in graph[id].own_properties(graph) {
                add(&property.name);
            }
        }
        for &id in &schemas {
            for key in &graph[id].required {
                add(key);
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
        let is_satisfiable = |ids: &[Id]| ids.iter().all(|&id| graph.types(id) != Types::NONE);

        let mut prefix_length = 0;
        for &id in &schemas.certain {
            prefix_length = prefix_length.max(graph[id].prefix.len());
        }
        let mut prefix = Vec::new();
        for index in 0..prefix_length {
            let ids = graph.schemas_of_item(&schemas.certain, index);
            if !is_satisfiable(&ids) {
                break;
            }
            prefix.push(ids);
        }
        let mut rest = graph.schemas_of_item(&schemas.certain, prefix_length);
        if !is_satisfiable(&rest) {
            rest.clear();
        }
        let mut possible_rest = Vec::new();
        for id in graph.possible_parts(&schemas.possible) {
            possible_rest.extend(graph[id].items);
        }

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
                |ids: &Vec<Id>| ids.is_empty() || sources(graph, ids) == sources(graph, first);
            if !prefix.iter().all(is_like_first) || !is_like_first(&rest) {
                return Err(self.cannot_express(path, "a tuple", "use a struct with named fields"));
            }
            rest.clone_from(first);
        }
        let items = self.convert_child(rest, possible_rest, &format!("{path}[*]"))?;
        out.insert("items", items);
        out.handled.extend_from_slice(&["items", "prefixItems"]);
        Ok(())
    }
}

/// Returns the JSON of these schemas.
fn sources<'g>(graph: &'g Graph, ids: &[Id]) -> Vec<&'g Value> {
    let mut sources = Vec::new();
    for &id in ids {
        sources.push(graph.source(id));
    }
    sources
}

/// Returns the keys that any of these schemas requires.
fn required_keys<'g>(graph: &'g Graph, ids: &[Id]) -> HashSet<&'g str> {
    let mut keys = HashSet::default();
    for &id in ids {
        for key in &graph[id].required {
            keys.insert(key.as_str());
        }
    }
    keys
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
