//! Compiles a schema in normal form into a graph.

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};
use qv_core::describe::extension::{ALIASES, CONTEXT, FLOAT_BITS, GUESS, ID, OTHER};
use qv_core::json::Tape;
use qv_core::keyword::{Bound, Count};
use qv_core::number::Number;
use serde_json::{Value, json};

use super::clause::{CatchAll, Choices, Clause, Conditional, FEW, Facts, Id, Property, Union};
use super::format::AssertedFormat;
use super::subschemas::Subschemas;
use super::{Graph, Pattern, Types, collation, facts, rules};
use crate::error::Error;
use crate::schema::document::{
    self, DRAFT4_INTEGER, DRAFT2019_CONTAINS, below, entries, list, strings,
};

impl Graph {
    /// Compiles `document` for the contract `id`. Fails at the first invalid pattern or rule.
    #[cfg(feature = "dynamic")]
    pub fn new(document: Value, id: &str) -> Result<Graph, Error> {
        match Graph::build(document, id) {
            (graph, None) => Ok(graph),
            (_, Some(error)) => Err(error),
        }
    }

    /// Compiles a derived schema, and skips any invalid pattern or rule that the user's own code
    /// put into it. That is harmless because the Rust type validates documents, not this graph.
    pub fn tolerant(document: Value, id: &str) -> Graph {
        let (graph, _error) = Graph::build(document, id);
        graph
    }

    /// Returns the graph, and the first error that was found while building it.
    fn build(document: Value, id: &str) -> (Graph, Option<Error>) {
        let owner: Arc<str> = id.into();
        let mut builder = Builder {
            root: &document,
            queue: Vec::new(),
            references: HashMap::default(),
            patterns: HashMap::default(),
            owner: owner.clone(),
            contract: owner,
            first_error: None,
        };
        // This order gives `Graph::ANYTHING`, `Graph::ROOT` and the definitions their ids.
        builder.add(&Value::Bool(true), String::new());
        builder.reference("#");
        for (name, _) in entries(&document["$defs"]) {
            builder.reference(&below("#/$defs", &[name]));
        }

        // A queue rather than recursion, so that no chain of references can exhaust the stack.
        let mut clauses = Vec::new();
        while let Some(QueuedSchema { schema, location, owner }) =
            builder.queue.get(clauses.len()).cloned()
        {
            builder.owner = schema[ID].as_str().map_or(owner, Arc::from);
            let mut clause = builder.clause(clauses.len(), schema, location);
            clause.subschemas = Subschemas::of(&clause);
            clauses.push(clause);
        }
        let error = builder.first_error;
        let mut graph = Graph { document, clauses, has_object_root: false, record: None };
        facts::analyze(&mut graph);
        collation::collate_rules(&mut graph);
        (graph, error)
    }
}

/// A subschema that has an id, and is waiting to be compiled.
#[derive(Clone)]
struct QueuedSchema<'b> {
    schema: &'b Value,
    location: String,
    /// The contract that the schema belongs to, unless it names its own.
    owner: Arc<str>,
}

struct Builder<'b> {
    root: &'b Value,
    /// Every subschema found so far. Its position here is its id.
    queue: Vec<QueuedSchema<'b>>,
    /// The id of the target of each `$ref`.
    references: HashMap<String, Id>,
    /// The compiled patterns by their source, because large schemas repeat their patterns.
    patterns: HashMap<String, Arc<Pattern>>,
    /// The contract that the current schema belongs to.
    owner: Arc<str>,
    /// The contract that the whole document belongs to.
    contract: Arc<str>,
    first_error: Option<Error>,
}

/// Reads a keyword whose value is a count, such as `minItems`.
fn count_limit(schema: &Value, keyword: &str) -> Option<usize> {
    schema[keyword].as_f64().map(|limit| limit as usize)
}

/// Narrows `unbounded` by its pair of keywords, such as `minItems` and `maxItems`.
fn count(schema: &Value, unbounded: Count) -> Count {
    let [min_keyword, max_keyword] = unbounded.keywords();
    let min = count_limit(schema, min_keyword).unwrap_or(0);
    let max = count_limit(schema, max_keyword).unwrap_or(usize::MAX);
    unbounded.within(min, max)
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|&text| text.to_owned()).collect()
}

/// Reads `dependentRequired`.
fn dependent_keys(schema: &Value) -> Vec<(String, Vec<String>)> {
    let mut dependent = Vec::new();
    for (key, needed) in entries(&schema["dependentRequired"]) {
        dependent.push((key.clone(), owned(&strings(needed))));
    }
    dependent
}

/// Reads `const` and `enum`.
fn choices(schema: &Value) -> Vec<Choices> {
    let mut choices = Vec::new();
    if let Some(value) = schema.get("const") {
        choices.push(Choices::of_const(value));
    }
    if let Some(values) = schema.get("enum") {
        choices.push(Choices::of_enum(values));
    }
    choices
}

/// Reads the numeric keywords, such as `minimum`.
fn bounds(schema: &Value) -> Vec<(Bound, Number)> {
    let mut bounds = Vec::new();
    for bound in Bound::ALL {
        if let Some(written) = schema[bound.keyword()].as_number()
            && let Some(limit) = Number::parse(&written.to_string())
        {
            bounds.push((bound, limit));
        }
    }
    bounds
}

fn aliases(schema: &Value) -> HashMap<String, String> {
    let mut aliases = HashMap::default();
    for (alias, name) in entries(&schema[ALIASES]) {
        if let Value::String(name) = name {
            aliases.insert(alias.clone(), name.clone());
        }
    }
    aliases
}

fn catch_all(schema: &Value) -> Option<CatchAll> {
    let reads = schema[OTHER]["reads"].as_str()?;
    Some(CatchAll { known: owned(&strings(&schema[OTHER]["known"])), reads: reads.to_owned() })
}

/// Indexes properties by name, unless there are few enough for a linear search.
fn positions(properties: &[Property]) -> HashMap<String, usize> {
    let mut positions = HashMap::default();
    if properties.len() > FEW {
        positions.reserve(properties.len());
        for (position, property) in properties.iter().enumerate() {
            positions.insert(property.name.clone(), position);
        }
    }
    positions
}

/// If an entry of `allOf` only requires a key under any of its names, returns the canonical name.
///
/// For a key `id` with the alias `ID`, such an entry is:
///
/// ```json
/// {"anyOf": [{"properties": {"id": {}}, "required": ["id"]},
///            {"properties": {"ID": {}}, "required": ["ID"]}]}
/// ```
fn aliased_requirement<'d>(schema: &Value, entry: &'d Value) -> Option<&'d str> {
    let key = entry["anyOf"][0]["required"][0].as_str()?;
    let requiring = |name: &str| json!({ "properties": { name: {} }, "required": [name] });
    let mut expected = vec![requiring(key)];
    for (alias, canonical) in entries(&schema[ALIASES]) {
        if canonical == key {
            expected.push(requiring(alias));
        }
    }
    let found = list(&entry["anyOf"]);
    let is_same = entries(entry).len() == 1
        && found.len() == expected.len()
        && expected.iter().all(|branch| found.contains(branch));
    is_same.then_some(key)
}

/// Returns the required keys. A key that has aliases is listed under its canonical name.
fn required(schema: &Value) -> Vec<&str> {
    let mut required = strings(&schema["required"]);
    for entry in list(&schema["allOf"]) {
        if let Some(key) = aliased_requirement(schema, entry) {
            required.push(key);
        }
    }
    required
}

impl<'b> Builder<'b> {
    /// Queues a subschema of the current schema, and returns its id.
    fn add(&mut self, schema: &'b Value, location: String) -> Id {
        self.queue.push(QueuedSchema { schema, location, owner: self.owner.clone() });
        self.queue.len() - 1
    }

    /// Returns the id of the target of a `$ref`, and queues the target if it is new.
    fn reference(&mut self, reference: &str) -> Id {
        if let Some(&id) = self.references.get(reference) {
            return id;
        }
        let id = self.queue.len();
        self.queue.push(QueuedSchema {
            schema: document::target(self.root, reference),
            location: reference.to_owned(),
            owner: self.contract.clone(),
        });
        self.references.insert(reference.to_owned(), id);
        id
    }

    /// Queues the schema of a keyword such as `items`.
    fn add_child(&mut self, schema: &'b Value, location: &str, keyword: &str) -> Option<Id> {
        let child = schema.get(keyword)?;
        Some(self.add(child, below(location, &[keyword])))
    }

    /// Queues the schemas of a keyword that holds a list, such as `anyOf`.
    fn add_list(&mut self, schema: &'b Value, location: &str, keyword: &str) -> Vec<Id> {
        let mut ids = Vec::new();
        for (index, child) in list(&schema[keyword]).iter().enumerate() {
            ids.push(self.add(child, below(location, &[keyword, &index.to_string()])));
        }
        ids
    }

    /// Queues the entries of `allOf`, except those that [`required`] covers.
    fn add_conjuncts(&mut self, schema: &'b Value, location: &str) -> Vec<Id> {
        let mut ids = Vec::new();
        for (index, entry) in list(&schema["allOf"]).iter().enumerate() {
            if aliased_requirement(schema, entry).is_none() {
                ids.push(self.add(entry, below(location, &["allOf", &index.to_string()])));
            }
        }
        ids
    }

    /// Queues the schemas of a keyword that holds them by name, such as `properties`.
    fn add_named(&mut self, schema: &'b Value, location: &str, keyword: &str) -> Vec<(String, Id)> {
        let mut named = Vec::new();
        for (name, child) in entries(&schema[keyword]) {
            let id = self.add(child, below(location, &[keyword, name]));
            named.push((name.clone(), id));
        }
        named
    }

    /// Returns the value of a success. An error is recorded if it is the first.
    fn ok_or_record<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(error) => {
                self.first_error.get_or_insert(error);
                None
            }
        }
    }

    fn pattern(&mut self, source: &str, location: &str) -> Option<Arc<Pattern>> {
        if !self.patterns.contains_key(source) {
            let invalid = |cause| Error::schema(location, format!("bad pattern: {cause}"));
            let pattern = self.ok_or_record(Pattern::new(source).map_err(invalid))?;
            self.patterns.insert(source.to_owned(), Arc::new(pattern));
        }
        Some(self.patterns[source].clone())
    }

    fn properties(&mut self, schema: &'b Value, at: &str, required: &[&str]) -> Vec<Property> {
        let required: HashSet<&str> = required.iter().copied().collect();
        let named = self.add_named(schema, at, "properties");
        let mut properties = Vec::with_capacity(named.len());
        for (name, schema) in named {
            properties.push(Property { is_required: required.contains(&*name), name, schema });
        }
        properties
    }

    /// Compiles the keys of `patternProperties`, and drops the entries whose pattern is invalid.
    fn compile_keys(&mut self, named: Vec<(String, Id)>, at: &str) -> Vec<(Arc<Pattern>, Id)> {
        let mut compiled = Vec::new();
        for (source, id) in named {
            if let Some(pattern) = self.pattern(&source, at) {
                compiled.push((pattern, id));
            }
        }
        compiled
    }

    fn unions(&mut self, schema: &'b Value, at: &str) -> Vec<Union> {
        let mut unions = Vec::new();
        for (keyword, exclusive) in [("anyOf", false), ("oneOf", true)] {
            if schema.get(keyword).is_some() {
                let branches = self.add_list(schema, at, keyword);
                unions.push(Union { branches, exclusive, sieve: None });
            }
        }
        unions
    }

    fn contains(&mut self, schema: &'b Value, at: &str) -> Option<(Id, Count)> {
        let id = self.add_child(schema, at, "contains")?;
        let min = count_limit(schema, "minContains").unwrap_or(1);
        let max = count_limit(schema, "maxContains").unwrap_or(usize::MAX);
        Some((id, Count::ITEMS.within(min, max)))
    }

    fn condition(&mut self, schema: &'b Value, at: &str) -> Option<Conditional> {
        let test = self.add_child(schema, at, "if")?;
        let then = self.add_child(schema, at, "then");
        let otherwise = self.add_child(schema, at, "else");
        Some(Conditional { test, then, otherwise })
    }

    /// Compiles one schema, and queues its subschemas.
    ///
    /// The order in which keywords are read determines the ids of the subschemas, and which error
    /// is the first.
    fn clause(&mut self, id: Id, schema: &'b Value, location: String) -> Clause {
        let at = location.as_str();
        let required = required(schema);
        let properties = self.properties(schema, at, &required);
        let reference = schema["$ref"].as_str().map(|reference| self.reference(reference));
        let mut all = Vec::new();
        if let Some(target) = reference {
            all.push(target);
        }
        all.extend(self.add_conjuncts(schema, at));
        let unions = self.unions(schema, at);
        let pattern_properties = self.add_named(schema, at, "patternProperties");

        Clause {
            facts: Facts::unknown(id),
            never: *schema == Value::Bool(false),
            types: schema.get("type").map_or(Types::ANY, Types::written),
            integers_are_digits: schema.get(DRAFT4_INTEGER).is_some(),
            choices: choices(schema),
            bounds: bounds(schema),
            length: count(schema, Count::CHARACTERS),
            pattern: schema["pattern"].as_str().and_then(|pattern| self.pattern(pattern, at)),
            format: schema["format"].as_str().and_then(AssertedFormat::named),

            prefix: self.add_list(schema, at, "prefixItems"),
            items: self.add_child(schema, at, "items"),
            item_count: count(schema, Count::ITEMS),
            unique: schema["uniqueItems"] == true,
            contains: self.contains(schema, at),
            contains_evaluates: schema.get(DRAFT2019_CONTAINS).is_none(),
            unevaluated_items: self.add_child(schema, at, "unevaluatedItems"),

            positions: positions(&properties),
            properties,
            lists_properties: schema.get("properties").is_some(),
            pattern_properties: self.compile_keys(pattern_properties, at),
            additional: self.add_child(schema, at, "additionalProperties"),
            names: self.add_child(schema, at, "propertyNames"),
            required: owned(&required),
            property_count: count(schema, Count::PROPERTIES),
            dependent_keys: dependent_keys(schema),
            dependent_schemas: self.add_named(schema, at, "dependentSchemas"),
            unevaluated_properties: self.add_child(schema, at, "unevaluatedProperties"),

            reference,
            all,
            unions,
            not: self.add_child(schema, at, "not"),
            condition: self.condition(schema, at),
            subschemas: Subschemas::default(),

            description: schema["description"].as_str().unwrap_or_default().to_owned(),
            default: schema.get("default").map(Tape::of_value),
            aliases: aliases(schema),
            other: catch_all(schema),
            rules: self.ok_or_record(rules::rules(schema, at)).unwrap_or_default(),
            rule_plan: OnceLock::new(),
            context: self.add_child(schema, at, CONTEXT),
            methods: self.ok_or_record(rules::methods(schema, at)).unwrap_or_default(),
            owner: self.owner.clone(),
            is_root: id == Graph::ROOT || schema[ID].is_string(),
            is_a_guess: schema.get(GUESS).is_some(),
            float_bits: schema[FLOAT_BITS].as_u64(),
            location,
        }
    }
}
