//! Builds an outline from a schema in normal form.

use std::collections::HashMap;
use std::sync::Arc;

use qv_core::json::Node;
use qv_core::keyword::{Bound, Count, Format, Matcher};
use qv_core::number::Number;
use qv_core::schema::keyword::{ALIASES, ID, OTHER};
use serde_json::Value;

use super::graph::{Choices, Clause, Id, Outline, Test, Types, Union};
use super::rules;
use crate::error::Error;
use crate::schema::document::{self, below, entries, list};

/// Makes the test of a `pattern` or `format` that `qv-core` has none for.
pub type Foreign<'f> = &'f dyn Fn(&str, &str) -> Option<Test>;

impl Outline {
    /// `id` is that of the contract.
    pub fn new(root: &Value, id: &str, foreign: Foreign<'_>) -> Result<Outline, Error> {
        let owner: Arc<str> = id.into();
        let mut builder = Builder {
            root,
            foreign,
            queue: Vec::new(),
            references: HashMap::new(),
            owner: owner.clone(),
            contract: owner,
        };
        builder.add(&Value::Bool(true), String::new());
        builder.reference("#");
        entries(&root["$defs"])
            .for_each(|(name, _)| _ = builder.reference(&below("#/$defs", &[name])));

        // A queue rather than recursion, so that no chain of references can exhaust the stack.
        let mut clauses = Vec::new();
        while let Some((schema, location, owner)) = builder.queue.get(clauses.len()).cloned() {
            builder.owner = schema[ID].as_str().map_or(owner, Arc::from);
            let is_root = location == "#" || schema[ID].is_string();
            clauses.push(builder.clause(schema, location, is_root)?);
        }
        Ok(Outline { clauses })
    }
}

struct Builder<'b> {
    root: &'b Value,
    foreign: Foreign<'b>,
    /// Each schema with its location and its owner; its position is its id.
    queue: Vec<(&'b Value, String, Arc<str>)>,
    references: HashMap<String, Id>,
    owner: Arc<str>,
    contract: Arc<str>,
}

fn count(schema: &Value, any: Count) -> Count {
    let [min, max] =
        any.keywords().map(|keyword| schema[keyword].as_f64().map(|limit| limit as usize));
    any.within(min.unwrap_or(0), max.unwrap_or(usize::MAX))
}

fn strings(value: &Value) -> Vec<String> {
    list(value).iter().filter_map(Value::as_str).map(str::to_owned).collect()
}

fn node(value: &Value) -> Node<'static> {
    Node::from_value(value, usize::MAX)
}

fn choices(schema: &Value) -> Vec<Choices> {
    let listed = [
        (schema.get("const").map(std::slice::from_ref), true),
        (schema.get("enum").map(list), false),
    ];
    let make = |(values, is_const): (Option<&[Value]>, bool)| {
        let values: Vec<_> = values?.iter().map(node).collect();
        Some(Choices {
            spellings: values.iter().filter_map(|value| value.canonical().ok()).collect(),
            values,
            is_const,
        })
    };
    listed.into_iter().filter_map(make).collect()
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

    fn pattern(&self, pattern: &str, location: &str) -> Result<Test, Error> {
        match Matcher::new(pattern) {
            Ok(matcher) => {
                Ok(Test(pattern.to_owned(), Arc::new(move |text| matcher.is_match(text))))
            }
            Err(cause) => (self.foreign)("pattern", pattern)
                .ok_or_else(|| Error::schema(location, format!("bad pattern: {cause}"))),
        }
    }

    fn format(&self, name: &str) -> Option<Test> {
        let own = Format::from_name(name)
            .map(|format| Test(name.to_owned(), Arc::new(move |text| format.is_match(text))));
        own.or_else(|| (self.foreign)("format", name))
    }

    fn clause(
        &mut self,
        schema: &'b Value,
        location: String,
        is_root: bool,
    ) -> Result<Clause, Error> {
        let at = location.as_str();
        let aliases: HashMap<_, _> = entries(&schema[ALIASES])
            .filter_map(|(alias, name)| Some((alias.clone(), name.as_str()?.to_owned())))
            .collect();
        let properties = self.named(schema, at, "properties");
        let mut all =
            Vec::from_iter(schema["$ref"].as_str().map(|reference| self.reference(reference)));
        all.extend(self.several(document::conjuncts(schema), at, "allOf"));
        let mut unions = Vec::new();
        for keyword in
            ["anyOf", "oneOf"].into_iter().filter(|keyword| schema.get(keyword).is_some())
        {
            unions.push(Union {
                branches: self.several(list(&schema[keyword]).iter().enumerate(), at, keyword),
                exclusive: keyword == "oneOf",
            });
        }
        let matching =
            |keyword: &str, absent| schema[keyword].as_f64().map_or(absent, |limit| limit as usize);
        let matching =
            Count::ITEMS.within(matching("minContains", 1), matching("maxContains", usize::MAX));
        let patterns = self.named(schema, at, "patternProperties").into_iter();

        Ok(Clause {
            never: *schema == Value::Bool(false),
            types: schema
                .get("type")
                .map_or(Types::ANY, |_| Types::named(&document::types(schema))),
            choices: choices(schema),
            bounds: Vec::from_iter(Bound::ALL.into_iter().filter_map(|bound| {
                Some((bound, Number::parse(&schema[bound.keyword()].as_number()?.to_string())?))
            })),
            length: count(schema, Count::CHARACTERS),
            pattern: schema["pattern"]
                .as_str()
                .map(|pattern| self.pattern(pattern, at))
                .transpose()?,
            format: schema["format"].as_str().and_then(|name| self.format(name)),

            prefix: self.several(
                list(&schema["prefixItems"]).iter().enumerate(),
                at,
                "prefixItems",
            ),
            items: self.one(schema, at, "items"),
            item_count: count(schema, Count::ITEMS),
            unique: schema["uniqueItems"] == true,
            contains: self.one(schema, at, "contains").map(|id| (id, matching)),
            unevaluated_items: self.one(schema, at, "unevaluatedItems"),

            positions: if properties.len() > 16 {
                properties.iter().map(|(name, _)| name.clone()).zip(0..).collect()
            } else {
                HashMap::new()
            },
            properties,
            pattern_properties: patterns
                .map(|(pattern, id)| Ok((self.pattern(&pattern, at)?, id)))
                .collect::<Result<_, Error>>()?,
            additional: self.one(schema, at, "additionalProperties"),
            names: self.one(schema, at, "propertyNames"),
            required: document::required(schema).into_iter().map(str::to_owned).collect(),
            property_count: count(schema, Count::PROPERTIES),
            dependent_keys: entries(&schema["dependentRequired"])
                .map(|(key, keys)| (key.clone(), strings(keys)))
                .collect(),
            dependent_schemas: self.named(schema, at, "dependentSchemas"),
            unevaluated_properties: self.one(schema, at, "unevaluatedProperties"),

            all,
            unions,
            not: self.one(schema, at, "not"),
            condition: self
                .one(schema, at, "if")
                .map(|test| (test, ["then", "else"].map(|keyword| self.one(schema, at, keyword)))),

            description: schema["description"].as_str().unwrap_or_default().to_owned(),
            default: schema.get("default").map(node),
            aliases,
            other: schema[OTHER]["reads"]
                .as_str()
                .map(|reads| (strings(&schema[OTHER]["known"]), reads.to_owned())),
            rules: rules::rules(schema, at)?,
            methods: rules::methods(schema, at)?,
            owner: (self.owner.clone(), is_root),
            location,
        })
    }
}
