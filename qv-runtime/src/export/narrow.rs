//! Narrows a field to the values that a rule offers, by giving its schema an `enum`.
//!
//! A valid document satisfies the rule, so the `enum` excludes no valid value. Wherever that is in
//! doubt, the field is left as it is.

use qv_core::json::Tape;
use qv_core::rule::PlaceStep;
use serde_json::{Value, json};

use crate::contract::Offer;
use crate::schema::document::{
    below, each_schema, entries, list, retain_items, retain_members, target,
};
use crate::schema::graph::{Clause, Graph, Id};

/// The most schemas that one narrowing visits. References that branch could lead to far more.
const MAX_VISITS: usize = 500;

/// An `enum` for the field that `steps` lead to from the schema at `location`.
pub struct Narrowing {
    location: String,
    steps: Vec<PlaceStep>,
    pub values: Vec<Value>,
}

impl Narrowing {
    /// Returns `None` if an `enum` cannot stand for the offer.
    pub fn of(offer: &Offer<'_>, graph: &Graph) -> Option<Narrowing> {
        let steps = offer.rule.offered_field()?;
        if is_only_a_test(graph, offer.clause) {
            return None;
        }
        let fields = field_schemas(graph, offer.clause, &steps);
        let has_other_spellings =
            |&id: &Id| !graph[id].aliases.is_empty() || graph[id].other.is_some();
        if graph.closure(&fields, Clause::in_place).iter().any(has_other_spellings) {
            return None;
        }
        let mut values = Vec::new();
        for offered in offer.values() {
            if fields.iter().all(|&id| graph.definitely_rejects(id, offered)) {
                continue;
            }
            let value = offered.to_value();
            // A `Value` rounds a long number.
            if Tape::of_value(&value).root() != offered {
                return None;
            }
            values.push(value);
        }
        // Providers refuse an empty `enum`.
        let location = graph[offer.clause].location.clone();
        if values.is_empty() { None } else { Some(Narrowing { location, steps, values }) }
    }

    /// Adds the `enum` to a document in normal form.
    pub fn apply(&self, document: &mut Value) {
        let mut pending = vec![(self.location.clone(), &self.steps[..])];
        for _ in 0..MAX_VISITS {
            let Some((location, steps)) = pending.pop() else { return };
            let Some((step, rest)) = steps.split_first() else {
                self.add_enum(schema_at(document, &location));
                continue;
            };
            if let Some(definition) = own_definition(document, &location) {
                pending.push((definition, steps));
            }
            let schema = schema_at(document, &location);
            let is_a_map = schema.get("additionalProperties").is_some_and(Value::is_object);
            if *step == PlaceStep::Key && is_a_map && schema.get("propertyNames").is_none() {
                schema["propertyNames"] = json!({ "type": "string" });
            }
            for keyword in ["allOf", "anyOf", "oneOf"] {
                for branch in subschemas(schema, &location, keyword) {
                    pending.push((branch, steps));
                }
            }
            for child in children(schema, &location, step) {
                pending.push((child, rest));
            }
        }
    }

    fn add_enum(&self, schema: &mut Value) {
        if *schema == false {
            return;
        }
        let mut values = self.values.clone();
        if let Some(listed) = schema.get("enum") {
            let listed = Tape::of_value(listed);
            retain_items(&mut values, &|value| {
                listed.root().items().any(|known| known == Tape::of_value(value).root())
            });
        }
        if !schema.is_object() {
            *schema = json!({});
        }
        if !values.is_empty() {
            schema["enum"] = values.into();
        }
    }
}

/// Whether a schema may be matched without its rules being run, as the test of an `if` is.
fn is_only_a_test(graph: &Graph, id: Id) -> bool {
    let mut tests = Vec::new();
    for clause in &graph.clauses {
        tests.extend(clause.not);
        tests.extend(clause.condition.map(|condition| condition.test));
        tests.extend(clause.contains.map(|(schema, _)| schema));
    }
    graph.closure(tests, Clause::in_place_and_inside).contains(&id)
}

/// Returns the schemas that [`Narrowing::apply`] will reach.
fn field_schemas(graph: &Graph, start: Id, steps: &[PlaceStep]) -> Vec<Id> {
    let mut schemas = vec![start];
    for step in steps {
        let mut next = Vec::new();
        for id in graph.closure(schemas, Clause::alternatives) {
            let clause = &graph[id];
            match step {
                PlaceStep::Member(key) => next.extend(clause.property(key)),
                PlaceStep::Key if graph.map_values(id).is_some() => {
                    next.push(clause.names.unwrap_or(Graph::ANYTHING));
                }
                PlaceStep::Key => next.extend(clause.names),
                PlaceStep::Item => {
                    next.extend(&clause.prefix);
                    next.extend(clause.items);
                    next.extend(clause.additional);
                    for property in &clause.properties {
                        next.push(property.schema);
                    }
                }
            }
        }
        schemas = next;
    }
    schemas
}

fn schema_at<'d>(document: &'d mut Value, location: &str) -> &'d mut Value {
    let Some(schema) = document.pointer_mut(&location[1..]) else {
        unreachable!("narrowing removes no schema")
    };
    schema
}

/// Returns the locations of the schemas that `step` leads to from `schema`, which is at `location`.
fn children(schema: &Value, location: &str, step: &PlaceStep) -> Vec<String> {
    match step {
        PlaceStep::Member(key) if schema["properties"].get(key).is_some() => {
            vec![below(location, &["properties", key])]
        }
        PlaceStep::Key if schema.get("propertyNames").is_some() => {
            vec![below(location, &["propertyNames"])]
        }
        PlaceStep::Member(_) | PlaceStep::Key => Vec::new(),
        PlaceStep::Item => {
            let mut children = subschemas(schema, location, "prefixItems");
            for keyword in ["items", "additionalProperties"] {
                if schema.get(keyword).is_some() {
                    children.push(below(location, &[keyword]));
                }
            }
            for (name, _) in entries(&schema["properties"]) {
                children.push(below(location, &["properties", name]));
            }
            children
        }
    }
}

/// Returns the locations of the schemas that are listed under `keyword`.
fn subschemas(schema: &Value, location: &str, keyword: &str) -> Vec<String> {
    let mut locations = Vec::new();
    for index in 0..list(&schema[keyword]).len() {
        locations.push(below(location, &[keyword, &index.to_string()]));
    }
    locations
}

/// Returns the location of the definition that the schema at `location` refers to, if it has a
/// `$ref`. A definition that others use too is copied first, so that they are not narrowed.
fn own_definition(document: &mut Value, location: &str) -> Option<String> {
    let reference = target(document, location)["$ref"].as_str()?.to_owned();
    let mut uses = usize::from(reference == "#");
    each_schema(document, "#", &mut |schema, _| {
        uses += usize::from(schema.get("$ref").is_some_and(|other| *other == reference));
    });
    if uses == 1 {
        return Some(reference);
    }
    let stem = reference.strip_prefix("#/$defs/").unwrap_or("Root");
    let mut number = 2;
    while document["$defs"].get(format!("{stem}{number}")).is_some() {
        number += 1;
    }
    let name = format!("{stem}{number}");
    let new_reference = below("#", &["$defs", &name]);
    // The reference changes first, so that a recursive copy refers to itself.
    schema_at(document, location)["$ref"] = new_reference.as_str().into();
    let mut copy = target(document, &reference).clone();
    if let Value::Object(keywords) = &mut copy {
        retain_members(keywords, &|keyword, _| !matches!(keyword, "$schema" | "$id" | "$defs"));
    }
    document["$defs"][name] = copy;
    Some(new_reference)
}
