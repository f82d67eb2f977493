//! Seeded schemas and documents over a few keys and values, so that they often meet.

use fastrand::Rng;
use serde_json::{Map, Value, json};

const KEYS: [&str; 4] = ["a", "b", "ab", "k"];

pub struct Generator {
    pub random: Rng,
    /// Whether schemas get rules, which only qv knows.
    pub has_rules: bool,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Generator { random: Rng::with_seed(seed), has_rules: false }
    }

    pub fn pick(&mut self, choices: Value) -> Value {
        self.random.choice(choices.as_array().unwrap()).unwrap().clone()
    }

    fn key(&mut self) -> &'static str {
        self.random.choice(KEYS).unwrap()
    }

    fn keys(&mut self) -> Vec<&'static str> {
        KEYS.into_iter().filter(|_| self.random.u8(..3) == 0).collect()
    }

    fn scalar(&mut self) -> Value {
        self.pick(json!([null, true, false, 0, 1, 2, 30, -1, 0.5, 1.5, "", "a", "ab", "b", "é"]))
    }

    pub fn document(&mut self, depth: usize) -> Value {
        match self.random.u8(..if depth == 0 { 1 } else { 4 }) {
            0 => self.scalar(),
            1 => (0..self.random.u8(..4)).map(|_| self.document(depth - 1)).collect(),
            _ => self.keys().into_iter().map(|key| (key, self.document(depth - 1))).collect(),
        }
    }

    /// A schema of Draft 2020-12 with a definition, either of which may be recursive.
    pub fn schema(&mut self) -> Value {
        let mut root = self.keywords(3, false);
        root.insert("$defs".to_owned(), json!({ "d": self.keywords(2, false) }));
        root.into()
    }

    /// `is_inside` says that the schema is for a part of the value, so that a reference is no cycle.
    fn subschema(&mut self, depth: usize, is_inside: bool) -> Value {
        match self.random.u8(..12) {
            0 => self.random.bool().into(),
            1 | 2 if is_inside => json!({ "$ref": self.pick(json!(["#", "#/$defs/d"])) }),
            _ => self.keywords(depth - 1, is_inside).into(),
        }
    }

    /// As `subschema`, without rules or references to any.
    fn test(&mut self, depth: usize) -> Value {
        let has_rules = std::mem::take(&mut self.has_rules);
        let test = self.keywords(if has_rules { 0 } else { depth - 1 }, false);
        self.has_rules = has_rules;
        test.into()
    }

    fn keywords(&mut self, depth: usize, is_inside: bool) -> Map<String, Value> {
        let mut schema = Map::new();
        for _ in 0..self.random.u8(1..4) {
            let (keyword, value) = if depth > 0 && self.random.u8(..3) > 0 {
                self.applicator(depth, is_inside)
            } else {
                self.assertion()
            };
            schema.insert(keyword.to_owned(), value);
        }
        if schema.contains_key("then") || schema.contains_key("else") {
            schema.insert("if".to_owned(), self.test(depth));
        }
        if self.has_rules && self.random.u8(..4) == 0 {
            let rule = self.pick(json!([
                "present(self)",
                "!present(self) || self == self",
                "false",
                "true"
            ]));
            schema.insert("qwed:constraints".to_owned(), json!([rule]));
        }
        schema
    }

    fn assertion(&mut self) -> (&'static str, Value) {
        match self.random.u8(..12) {
            0..=2 => (
                "type",
                self.pick(json!([
                    "object",
                    "object",
                    "array",
                    "integer",
                    "number",
                    "string",
                    ["object", "null"],
                    ["string", "array", "boolean"]
                ])),
            ),
            3 => ("enum", json!([self.scalar(), self.document(1), "z"])),
            4 => ("const", self.document(1)),
            5 => (
                self.random
                    .choice(["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"])
                    .unwrap(),
                self.pick(json!([0, 1, 1.5])),
            ),
            6 => ("multipleOf", self.pick(json!([2, 0.5]))),
            7 => {
                let counts = [
                    "minLength",
                    "maxLength",
                    "minItems",
                    "maxItems",
                    "minProperties",
                    "maxProperties",
                    "minContains",
                    "maxContains",
                ];
                (self.random.choice(counts).unwrap(), self.random.u8(..3).into())
            }
            8 => self
                .random
                .choice([
                    ("pattern", json!("^a")),
                    ("pattern", json!("^(?!a)")),
                    ("uniqueItems", json!(true)),
                ])
                .unwrap(),
            9 => ("dependentRequired", json!({ self.key(): self.keys() })),
            _ => ("required", self.keys().into()),
        }
    }

    fn applicator(&mut self, depth: usize, is_inside: bool) -> (&'static str, Value) {
        let several = |generator: &mut Self, is_inside| {
            (0..generator.random.u8(1..4)).map(|_| generator.subschema(depth, is_inside)).collect()
        };
        match self.random.u8(..16) {
            0..=2 => (
                "properties",
                self.keys().into_iter().map(|key| (key, self.subschema(depth, true))).collect(),
            ),
            3 => (
                "patternProperties",
                json!({ self.random.choice(["^a", "b$", "^(?!k)"]).unwrap(): self.subschema(depth, true) }),
            ),
            4..=6 => {
                let keyword = self
                    .random
                    .choice(["additionalProperties", "unevaluatedProperties", "unevaluatedItems"])
                    .unwrap();
                (
                    keyword,
                    if self.random.bool() { false.into() } else { self.subschema(depth, true) },
                )
            }
            7 | 8 => (
                self.random.choice(["items", "items", "contains", "propertyNames"]).unwrap(),
                self.subschema(depth, true),
            ),
            9 => ("prefixItems", several(self, true)),
            10..=12 => {
                (self.random.choice(["anyOf", "oneOf", "allOf"]).unwrap(), several(self, is_inside))
            }
            13 => (self.random.choice(["then", "else"]).unwrap(), self.subschema(depth, is_inside)),
            14 => ("not", self.test(depth)),
            _ => ("dependentSchemas", json!({ self.key(): self.subschema(depth, is_inside) })),
        }
    }

    /// JSON with its keys in a random order, and its numbers spelled in random ways.
    pub fn respelled(&mut self, value: &Value) -> String {
        match value {
            Value::Array(items) => format!(
                "[{}]",
                Vec::from_iter(items.iter().map(|item| self.respelled(item))).join(",")
            ),
            Value::Object(map) => {
                let mut members: Vec<_> = map
                    .iter()
                    .map(|(key, value)| format!("{}:{}", json!(key), self.respelled(value)))
                    .collect();
                self.random.shuffle(&mut members);
                format!("{{{}}}", members.join(","))
            }
            Value::Number(number) => {
                let float = number.as_f64().unwrap();
                let spellings = [
                    format!("{number}"),
                    format!("{number}e0"),
                    format!("{float:.20}"),
                    format!("{}E-1", float * 10.0),
                ];
                self.random.choice(spellings).unwrap()
            }
            scalar => scalar.to_string(),
        }
    }
}
