//! Builds a graph from a schema in normal form.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use qv_core::describe::extension::{ALIASES, CONTEXT, GUESS, ID, OTHER};
use qv_core::json::Tape;
use qv_core::keyword::{Bound, Count};
use qv_core::number::Number;
use serde_json::Value;

use super::clause::{Choices, Clause, Conditional, FEW, Facts, Id, Other, Property, Union};
use super::format::AssertedFormat;
use super::{Graph, Pattern, Types, collation, facts, rules};
use crate::error::Error;
use crate::schema::document::{self, DRAFT4_INTEGER, DRAFT2019_CONTAINS, below, entries, list};

impl Graph {
    /// `id` is that of the contract.
    #[cfg(feature = "dynamic")]
    pub fn new(document: Value, id: &str) -> Result<Graph, Error> {
        match Graph::build(document, id) {
            (graph, None) => Ok(graph),
            (_, Some(fault)) => Err(fault),
        }
    }

    /// Leaves out a bad pattern or rule, which the user's own code may put into a derived schema.
    /// It is the type that judges documents then, not the graph.
    pub fn tolerant(document: Value, id: &str) -> Graph {
        Graph::build(document, id).0
    }

    /// The graph, and the first fault that was found.
    fn build(document: Value, id: &str) -> (Graph, Option<Error>) {
        let owner: Arc<str> = id.into();
        let mut builder = Builder {
            root: &document,
            queue: Vec::new(),
            references: HashMap::default(),
            patterns: HashMap::default(),
            owner: owner.clone(),
            contract: owner,
            fault: None,
        };
        builder.add(&Value::Bool(true), String::new());
        builder.reference("#");
        for (name, _) in entries(&document["$defs"]) {
            builder.reference(&below("#/$defs", &[name]));
        }

        // A queue rather than recursion, so that no chain of references can exhaust the stack.
        let mut clauses = Vec::new();
        while let Some((schema, location, owner)) = builder.queue.get(clauses.len()).cloned() {
            builder.owner = schema[ID].as_str().map_or(owner, Arc::from);
            clauses.push(builder.clause(clauses.len(), schema, location));
        }
        let fault = builder.fault;
        let mut graph = Graph { document, clauses, has_object_root: false, record: None };
        facts::work_out(&mut graph);
        collation::collate_rules(&mut graph);
        (graph, fault)
    }
}

struct Builder<'b> {
    root: &'b Value,
    /// Each schema with its location and its owner; its position is its id.
    queue: Vec<(&'b Value, String, Arc<str>)>,
    references: HashMap<String, Id>,
    /// Large schemas repeat their patterns.
    patterns: HashMap<String, Arc<Pattern>>,
    owner: Arc<str>,
    contract: Arc<str>,
    fault: Option<Error>,
}

fn count(schema: &Value, any: Count) -> Count {
    let [min, max] =
        any.keywords().map(|keyword| schema[keyword].as_f64().map(|limit| limit as usize));
    any.within(min.unwrap_or(0), max.unwrap_or(usize::MAX))
}

fn strings(value: &Value) -> Vec<String> {
    list(value).iter().filter_map(Value::as_str).map(str::to_owned).collect()
}

fn choices(schema: &Value) -> Vec<Choices> {
    let constant = schema
        .get("const")
        .map(|value| Choices::new(Tape::of_value(&Value::Array(vec![value.clone()])), true));
    let listed = schema.get("enum").map(|values| Choices::new(Tape::of_value(values), false));
    constant.into_iter().chain(listed).collect()
}

/// For an entry of `allOf` that only asks for one spelling of an aliased key: that key.
fn aliased_requirement<'d>(schema: &Value, entry: &'d Value) -> Option<&'d str> {
    let key = entry["anyOf"][0]["required"][0].as_str()?;
    let aliases = entries(&schema[ALIASES])
        .filter(|(_, canonical)| *canonical == key)
        .map(|(alias, _)| alias.as_str());
    let spellings = [key]
        .into_iter()
        .chain(aliases)
        .map(|name| serde_json::json!({ "properties": { name: {} }, "required": [name] }));
    let (expected, found) = (spellings.collect::<Vec<_>>(), list(&entry["anyOf"]));
    let is_same = entries(entry).count() == 1
        && found.len() == expected.len()
        && expected.iter().all(|branch| found.contains(branch));
    is_same.then_some(key)
}

/// The required keys; one with aliases, under its own name.
fn required(schema: &Value) -> Vec<&str> {
    let aliased =
        list(&schema["allOf"]).iter().filter_map(|entry| aliased_requirement(schema, entry));
    list(&schema["required"]).iter().filter_map(Value::as_str).chain(aliased).collect()
}

/// The entries of `allOf`, without those that [`required`] stands for.
fn conjuncts(schema: &Value) -> impl Iterator<Item = (usize, &Value)> {
    list(&schema["allOf"])
        .iter()
        .enumerate()
        .filter(|(_, entry)| aliased_requirement(schema, entry).is_none())
}

impl<'b> Builder<'b> {
    fn add(&mut self, schema: &'b Value, location: String) -> Id {
        self.queue.push((schema, location, self.owner.clone()));
        self.queue.len() - 1
    }

    fn reference(&mut self, reference: &str) -> Id {
        *self.references.entry(reference.to_owned()).or_insert_with(|| {
            self.queue.push((
                document::target(self.root, reference),
                reference.to_owned(),
                self.contract.clone(),
            ));
            self.queue.len() - 1
        })
    }

    fn one(&mut self, schema: &'b Value, location: &str, keyword: &str) -> Option<Id> {
        schema.get(keyword).map(|child| self.add(child, below(location, &[keyword])))
    }

    fn several(
        &mut self,
        children: impl Iterator<Item = (usize, &'b Value)>,
        location: &str,
        keyword: &str,
    ) -> Vec<Id> {
        children
            .map(|(index, child)| self.add(child, below(location, &[keyword, &index.to_string()])))
            .collect()
    }

    fn named(&mut self, schema: &'b Value, location: &str, keyword: &str) -> Vec<(String, Id)> {
        entries(&schema[keyword])
            .map(|(name, child)| (name.clone(), self.add(child, below(location, &[keyword, name]))))
            .collect()
    }

    fn keep<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| _ = self.fault.get_or_insert(error)).ok()
    }

    fn pattern(&mut self, source: &str, location: &str) -> Option<Arc<Pattern>> {
        if !self.patterns.contains_key(source) {
            let bad = |cause| Error::schema(location, format!("bad pattern: {cause}"));
            let pattern = self.keep(Pattern::new(source).map_err(bad))?;
            self.patterns.insert(source.to_owned(), Arc::new(pattern));
        }
        Some(self.patterns[source].clone())
    }

    fn clause(&mut self, id: Id, schema: &'b Value, location: String) -> Clause {
        let at = location.as_str();
        let aliases: HashMap<_, _> = entries(&schema[ALIASES])
            .filter_map(|(alias, name)| Some((alias.clone(), name.as_str()?.to_owned())))
            .collect();
        let required = required(schema);
        let needed = HashSet::from_iter(required.iter().copied());
        let property = |(name, schema): (String, Id)| Property {
            is_required: needed.contains(&*name),
            name,
            schema,
        };
        let properties: Vec<_> =
            self.named(schema, at, "properties").into_iter().map(property).collect();
        let reference = schema["$ref"].as_str().map(|reference| self.reference(reference));
        let mut all = Vec::from_iter(reference);
        all.extend(self.several(conjuncts(schema), at, "allOf"));
        let mut unions = Vec::new();
        for keyword in
            ["anyOf", "oneOf"].into_iter().filter(|keyword| schema.get(keyword).is_some())
        {
            unions.push(Union {
                branches: self.several(list(&schema[keyword]).iter().enumerate(), at, keyword),
                exclusive: keyword == "oneOf",
                sieve: None,
            });
        }
        let matching =
            |keyword: &str, absent| schema[keyword].as_f64().map_or(absent, |limit| limit as usize);
        let matching =
            Count::ITEMS.within(matching("minContains", 1), matching("maxContains", usize::MAX));
        let patterns = self.named(schema, at, "patternProperties").into_iter();

        Clause {
            facts: Facts::unknown(id),
            never: *schema == Value::Bool(false),
            types: schema.get("type").map_or(Types::ANY, Types::written),
            integers_are_digits: schema.get(DRAFT4_INTEGER).is_some(),
            choices: choices(schema),
            bounds: Vec::from_iter(Bound::ALL.into_iter().filter_map(|bound| {
                Some((bound, Number::parse(&schema[bound.keyword()].as_number()?.to_string())?))
            })),
            length: count(schema, Count::CHARACTERS),
            pattern: schema["pattern"].as_str().and_then(|pattern| self.pattern(pattern, at)),
            format: schema["format"].as_str().and_then(AssertedFormat::named),

            prefix: self.several(
                list(&schema["prefixItems"]).iter().enumerate(),
                at,
                "prefixItems",
            ),
            items: self.one(schema, at, "items"),
            item_count: count(schema, Count::ITEMS),
            unique: schema["uniqueItems"] == true,
            contains: self.one(schema, at, "contains").map(|id| (id, matching)),
            contains_evaluates: schema.get(DRAFT2019_CONTAINS).is_none(),
            unevaluated_items: self.one(schema, at, "unevaluatedItems"),

            positions: if properties.len() > FEW {
                properties.iter().map(|property| property.name.clone()).zip(0..).collect()
            } else {
                HashMap::default()
            },
            properties,
            lists_properties: schema.get("properties").is_some(),
            pattern_properties: patterns
                .filter_map(|(pattern, id)| Some((self.pattern(&pattern, at)?, id)))
                .collect(),
            additional: self.one(schema, at, "additionalProperties"),
            names: self.one(schema, at, "propertyNames"),
            required: required.into_iter().map(str::to_owned).collect(),
            property_count: count(schema, Count::PROPERTIES),
            dependent_keys: entries(&schema["dependentRequired"])
                .map(|(key, keys)| (key.clone(), strings(keys)))
                .collect(),
            dependent_schemas: self.named(schema, at, "dependentSchemas"),
            unevaluated_properties: self.one(schema, at, "unevaluatedProperties"),

            reference,
            all,
            unions,
            not: self.one(schema, at, "not"),
            condition: self.one(schema, at, "if").map(|test| Conditional {
                test,
                then: self.one(schema, at, "then"),
                otherwise: self.one(schema, at, "else"),
            }),

            description: schema["description"].as_str().unwrap_or_default().to_owned(),
            default: schema.get("default").map(Tape::of_value),
            aliases,
            other: schema[OTHER]["reads"].as_str().map(|reads| Other {
                known: strings(&schema[OTHER]["known"]),
                reads: reads.to_owned(),
            }),
            rules: self.keep(rules::rules(schema, at)).unwrap_or_default(),
            context: self.one(schema, at, CONTEXT),
            methods: self.keep(rules::methods(schema, at)).unwrap_or_default(),
            owner: self.owner.clone(),
            is_root: id == Graph::ROOT || schema[ID].is_string(),
            is_a_guess: schema.get(GUESS).is_some(),
            location,
        }
    }
}
