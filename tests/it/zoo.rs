//! A zoo of types, and seeded documents for them that are valid or nearly so.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroI16;

use fastrand::Rng;
use qv::Verified;
use serde::Deserialize;
use serde_json::{Map, Value, json};

macro_rules! types {
    ($($item:item)*) => {$(#[derive(Debug, PartialEq, Deserialize, Verified)] $item)*};
}

types! {
    #[serde(deny_unknown_fields, rename_all = "camelCase")]
    pub struct Scalars {
        #[qv(minimum = 1, exclusive_maximum = 100)]
        small_int: u8,
        wide: i64,
        non_zero: NonZeroI16,
        #[qv(exclusive_minimum = -2.5, multiple_of = 0.5)]
        half: f64,
        #[qv(min_length = 1, max_length = 3)]
        short: String,
        #[qv(pattern = "^[a-c]+$")]
        code: Option<String>,
        #[qv(format = "date")]
        day: Option<String>,
        letter: Option<char>,
        #[serde(default)]
        flag: bool,
        colour: Option<Colour>,
    }

    #[derive(Eq, PartialOrd, Ord)]
    #[serde(rename_all = "lowercase")]
    pub enum Colour {
        Red,
        #[serde(alias = "navy")]
        Blue,
    }

    pub struct Percent(#[qv(maximum = 100)] u8);

    pub struct Collections {
        #[qv(min_items = 1, max_items = 3, unique_items, items(minimum = 1))]
        list: Vec<Percent>,
        set: BTreeSet<i8>,
        pair: (bool, Option<String>),
        #[serde(default)]
        fixed: [u8; 2],
        #[qv(max_properties = 2, values(max_length = 2))]
        names: BTreeMap<String, String>,
        by_number: Option<BTreeMap<i8, ()>>,
        #[serde(alias = "any")]
        value: Option<Vec<Value>>,
    }

    #[serde(deny_unknown_fields)]
    pub struct Point {
        x: i8,
        #[serde(alias = "why")]
        y: i8,
    }

    pub enum External {
        Unit,
        Newtype(Percent),
        Tuple(u8, String),
        Struct { at: Point, label: Option<String> },
    }

    #[serde(tag = "type", rename_all = "snake_case")]
    pub enum Internal {
        Empty,
        Point(Point),
        Branch { left: Box<Internal>, right: Option<Box<Internal>> },
        #[serde(other)]
        Unknown,
    }

    #[serde(tag = "t", content = "c", deny_unknown_fields)]
    pub enum Adjacent {
        Unit,
        Maybe(Option<u8>),
        Struct { colour: Colour },
    }

    #[serde(untagged)]
    pub enum Untagged {
        Flag(bool),
        Colour(Colour),
        Point(Point),
        Named { name: String },
        List(Vec<Untagged>),
    }

    pub struct Name {
        first: String,
        last: Option<String>,
    }

    #[serde(tag = "kind")]
    pub enum Role {
        Guest,
        Staff { level: u8 },
    }

    pub struct Flattened {
        id: u8,
        #[serde(flatten)]
        name: Option<Name>,
        #[serde(flatten)]
        role: Role,
    }

    pub struct Extras {
        #[serde(flatten)]
        name: Name,
        #[serde(flatten)]
        rest: BTreeMap<String, u8>,
    }

    pub struct Tree<T> {
        value: T,
        #[serde(default = "Vec::new")]
        children: Vec<Tree<T>>,
    }
}

/// Calls a generic function for each type of the zoo.
macro_rules! for_each_type {
    ($function:ident) => {{
        use crate::zoo::*;
        $function::<Scalars>();
        $function::<Collections>();
        $function::<External>();
        $function::<Internal>();
        $function::<Adjacent>();
        $function::<Untagged>();
        $function::<Flattened>();
        $function::<Extras>();
        $function::<Tree<Option<Adjacent>>>();
    }};
}

pub(crate) use for_each_type;

/// Documents that follow `schema` loosely, half of them with a mutation. The numbers and strings
/// come from small pools, so that bounds are met exactly and values collide.
pub fn documents(schema: &Value, count: usize) -> Vec<Value> {
    deep_documents(schema, count, 4)
}

/// Like [`documents`], with items in every list that is at most `max_depth` schemas down.
pub fn deep_documents(schema: &Value, count: usize, max_depth: usize) -> Vec<Value> {
    let mut maker = Maker { root: schema, random: Rng::with_seed(7), max_depth };
    let make = |_| {
        let mut document = maker.value(schema, 0);
        while maker.random.bool() {
            maker.mutate(&mut document);
        }
        document
    };
    (0..count).map(make).collect()
}

/// JSON with its keys in a random order, and random white space.
pub fn shuffled(value: &Value, random: &mut Rng) -> String {
    let space = random.choice(["", "", " ", "\n\t"]).unwrap();
    match value {
        Value::Array(items) => format!(
            "[{space}{}]",
            Vec::from_iter(items.iter().map(|item| shuffled(item, random))).join(",")
        ),
        Value::Object(map) => {
            let mut members: Vec<_> = map
                .iter()
                .map(|(key, value)| format!("{}{space}:{}", json!(key), shuffled(value, random)))
                .collect();
            random.shuffle(&mut members);
            format!("{{{}{space}}}", members.join(&format!(",{space}")))
        }
        scalar => format!("{space}{scalar}{space}"),
    }
}

struct Maker<'s> {
    root: &'s Value,
    random: Rng,
    max_depth: usize,
}

impl Maker<'_> {
    fn pick(&mut self, choices: &Value) -> Value {
        self.random.choice(choices.as_array().unwrap()).unwrap().clone()
    }

    fn value(&mut self, schema: &Value, depth: usize) -> Value {
        if let Some(reference) = schema["$ref"].as_str() {
            return if depth > self.max_depth + 2 {
                Value::Null
            } else {
                self.value(self.root.pointer(&reference[1..]).unwrap(), depth + 1)
            };
        }
        if let Some(value) = schema.get("const") {
            return value.clone();
        }
        if let Some(choices) = schema.get("enum") {
            return self.pick(choices);
        }
        if let Some(branches) = schema.get("anyOf") {
            let branch = self.pick(branches);
            return self.value(&branch, depth);
        }
        let name = if schema["type"].is_array() {
            self.pick(&schema["type"])
        } else {
            schema["type"].clone()
        };
        match name.as_str() {
            Some("null") => Value::Null,
            Some("boolean") => self.random.bool().into(),
            Some("integer") => self.pick(&json!([1, 1, 2, 2, 3, 3, 5, 99, 0])),
            Some("number") => self.pick(&json!([0, 1, 2, 0.5, 1.5, -1, 2.5, 3, 0.1])),
            Some("string") => self.string(schema),
            Some("array") => self.array(schema, depth),
            Some("object") => self.object(schema, depth),
            _ => self.anything(),
        }
    }

    fn string(&mut self, schema: &Value) -> Value {
        self.pick(&match (schema["format"].as_str(), schema["pattern"].as_str()) {
            (Some("date"), _) => json!(["2024-02-29", "2025-12-31", "2026-01-01"]),
            (Some("date-time"), _) => json!([
                "2026-01-01T00:00:00Z",
                "2026-01-01T01:00:00+01:00",
                "2025-12-31T23:30:00.5-01:00"
            ]),
            (_, Some(pattern)) if pattern.contains("0-9") => {
                json!(["0", "1", "2", "-1", "3", "1.50"])
            }
            _ => json!(["a", "b", "c", "a", "b", "c", "ab", "é"]),
        })
    }

    fn array(&mut self, schema: &Value, depth: usize) -> Value {
        if let Some(slots) = schema["prefixItems"].as_array() {
            return slots.iter().map(|slot| self.value(slot, depth + 1)).collect();
        }
        let least = schema["minItems"].as_u64().unwrap_or(0);
        let most = if depth > self.max_depth {
            least
        } else {
            schema["maxItems"].as_u64().unwrap_or(3).min(least + 3)
        };
        (0..self.random.u64(least..=most))
            .map(|_| self.value(&schema["items"], depth + 1))
            .collect()
    }

    fn object(&mut self, schema: &Value, depth: usize) -> Value {
        let mut map = Map::new();
        for (key, property) in schema["properties"].as_object().into_iter().flatten() {
            let is_required =
                schema["required"].as_array().is_some_and(|keys| keys.contains(&json!(key)));
            let odds = if schema["qv:aliases"].get(key).is_some() { 1 } else { 3 };
            if property != false && (is_required || self.random.u8(..4) < odds) {
                map.insert(key.clone(), self.value(property, depth + 1));
            }
        }
        while schema["additionalProperties"].is_object() && self.random.bool() {
            let key = self
                .value(schema.get("propertyNames").unwrap_or(&json!({"type": "string"})), depth);
            map.insert(
                key.as_str().unwrap_or_default().to_owned(),
                self.value(&schema["additionalProperties"], depth + 1),
            );
        }
        map.into()
    }

    fn anything(&mut self) -> Value {
        self.pick(&json!([
            null, true, 0, -1, 100, 101, 128, 256, 2.0, -2.5, 0.25, 1e18, "", "abcd", "d", "red", "Unit", "empty", "Staff",
            "2025-02-29", [], [1, 1.0], ["a"], {}, {"x": 1, "y": 2}, {"a": null}
        ]))
    }

    fn mutate(&mut self, value: &mut Value) {
        let key = self.pick(&json!([
            "x", "why", "type", "kind", "c", "last", "level", "Newtype", "01", "-128", "name",
            "any"
        ]));
        match (value, self.random.u8(..8)) {
            (Value::Object(map), 0) => {
                _ = map.insert(key.as_str().unwrap().to_owned(), self.anything());
            }
            (Value::Object(map), 1) if let Some(key) = self.random.choice(map.keys().cloned()) => {
                _ = map.remove(&key);
            }
            (Value::Object(map), 3..) => {
                if let Some(inner) = self.random.choice(map.values_mut()) {
                    self.mutate(inner);
                }
            }
            (Value::Array(items), 0) => items.push(items.first().cloned().unwrap_or_default()),
            (Value::Array(items), 1) => _ = items.pop(),
            (Value::Array(items), 3..) => {
                if let Some(inner) = self.random.choice(items.iter_mut()) {
                    self.mutate(inner);
                }
            }
            (value, _) => *value = self.anything(),
        }
    }
}
