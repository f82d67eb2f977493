//! The nodes of an outline.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use qv_core::json::Node;
use qv_core::keyword::{Bound, Count};
use qv_core::number::{Digits, Number};
use qv_core::rule::Rule;

pub type Id = usize;

/// A pattern or a format, with its text.
#[derive(Clone)]
pub struct Test(pub String, pub Arc<dyn Fn(&str) -> bool + Send + Sync>);

pub struct Outline {
    pub clauses: Vec<Clause>,
}

/// A set of JSON types. `NUMBER` includes `INTEGER`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Types(pub u8);

/// The values of `enum` or `const`.
pub struct Choices {
    pub values: Vec<Node<'static>>,
    pub spellings: HashSet<String>,
    pub is_const: bool,
}

/// `anyOf`, or `oneOf` if it is exclusive.
pub struct Union {
    pub branches: Vec<Id>,
    pub exclusive: bool,
}

/// One subschema.
#[cfg_attr(
    not(feature = "dynamic"),
    expect(dead_code, reason = "only loaded schemas have their rules enforced here")
)]
pub struct Clause {
    pub location: String,
    /// The schema `false`.
    pub never: bool,
    pub types: Types,
    pub choices: Vec<Choices>,
    pub bounds: Vec<(Bound, Number)>,
    pub length: Count,
    pub pattern: Option<Test>,
    pub format: Option<Test>,

    pub prefix: Vec<Id>,
    pub items: Option<Id>,
    pub item_count: Count,
    pub unique: bool,
    pub contains: Option<(Id, Count)>,
    pub unevaluated_items: Option<Id>,

    pub properties: Vec<(String, Id)>,
    /// Positions in `properties`, if there are too many to search.
    pub positions: HashMap<String, usize>,
    pub pattern_properties: Vec<(Test, Id)>,
    pub additional: Option<Id>,
    pub names: Option<Id>,
    pub required: Vec<String>,
    pub property_count: Count,
    pub dependent_keys: Vec<(String, Vec<String>)>,
    pub dependent_schemas: Vec<(String, Id)>,
    pub unevaluated_properties: Option<Id>,

    /// `$ref`, then `allOf`.
    pub all: Vec<Id>,
    pub unions: Vec<Union>,
    pub not: Option<Id>,
    /// `if`, with `then` and `else`.
    pub condition: Option<(Id, [Option<Id>; 2])>,

    pub description: String,
    pub default: Option<Node<'static>>,
    pub aliases: HashMap<String, String>,
    /// The known strings, and what any other reads as.
    pub other: Option<(Vec<String>, String)>,
    pub rules: Vec<Rule>,
    pub methods: Vec<String>,
    /// The id of the contract that its invariants belong to, and whether it is that contract's root.
    pub owner: (Arc<str>, bool),
}

impl Types {
    pub const NULL: Types = Types(1);
    pub const BOOLEAN: Types = Types(2);
    pub const INTEGER: Types = Types(4);
    pub const NUMBER: Types = Types(4 | 8);
    pub const STRING: Types = Types(16);
    pub const ARRAY: Types = Types(32);
    pub const OBJECT: Types = Types(64);
    pub const ANY: Types = Types(127);

    const NAMES: [(&str, Types); 7] = [
        ("object", Types::OBJECT),
        ("array", Types::ARRAY),
        ("string", Types::STRING),
        ("number", Types::NUMBER),
        ("integer", Types::INTEGER),
        ("boolean", Types::BOOLEAN),
        ("null", Types::NULL),
    ];

    pub fn named(names: &[&str]) -> Types {
        Types(
            Types::NAMES
                .iter()
                .filter(|(name, _)| names.contains(name))
                .fold(0, |bits, (_, types)| bits | types.0),
        )
    }

    pub fn of(node: &Node<'_>) -> Types {
        match node {
            Node::Null => Types::NULL,
            Node::Bool(_) => Types::BOOLEAN,
            Node::Number(text) if Digits::parse(text).is_some_and(|digits| digits.is_integer()) => {
                Types::INTEGER
            }
            Node::Number(_) => Types::NUMBER,
            Node::String(_) => Types::STRING,
            Node::Array(_) => Types::ARRAY,
            Node::Object(_) => Types::OBJECT,
            Node::Opaque(_) => Types(0),
        }
    }

    pub fn has(self, other: Types) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn without(self, other: Types) -> Types {
        Types(self.0 & !other.0)
    }

    /// As a violation words it. Null goes without saying, as it does for an `Option`.
    pub fn phrase(self) -> String {
        let mut left = if self == Types::NULL { self } else { self.without(Types::NULL) };
        let take = |&(name, types): &(&'static str, Types)| {
            left.has(types).then(|| {
                left = left.without(types);
                name
            })
        };
        Types::NAMES.iter().filter_map(take).collect::<Vec<_>>().join(" or ")
    }
}

impl Choices {
    pub fn contains(&self, node: &Node<'_>) -> bool {
        match node {
            Node::String(text) if self.values.len() <= 16 => {
                self.values.iter().any(|value| value.as_str() == Some(text))
            }
            _ => node.canonical().is_ok_and(|spelling| self.spellings.contains(&spelling)),
        }
    }
}

impl Clause {
    pub fn property(&self, key: &str) -> Option<Id> {
        if self.positions.is_empty() {
            return self.properties.iter().find(|(name, _)| name == key).map(|&(_, id)| id);
        }
        self.positions.get(key).map(|&position| self.properties[position].1)
    }

    /// The schemas of the value under `key`.
    pub fn for_member<'c>(&'c self, key: &'c str) -> impl Iterator<Item = Id> + 'c {
        let patterns =
            self.pattern_properties.iter().filter(move |(test, _)| test.1(key)).map(|&(_, id)| id);
        let mut declared = self.property(key).into_iter().chain(patterns).peekable();
        let additional = self.additional.filter(|_| declared.peek().is_none());
        declared.chain(additional)
    }

    pub fn for_item(&self, index: usize) -> Option<Id> {
        self.prefix.get(index).copied().or(self.items)
    }

    /// Whether `dependentSchemas` allows only one spelling of each key, as the derive writes it.
    pub fn has_exclusive_aliases(&self) -> bool {
        !self.aliases.is_empty()
            && self
                .aliases
                .keys()
                .all(|alias| self.dependent_schemas.iter().any(|(key, _)| key == alias))
    }

    /// The name that rules know a key by.
    pub fn canonical<'c>(&'c self, key: &'c str) -> &'c str {
        if self.aliases.is_empty() {
            key
        } else {
            self.aliases.get(key).map_or(key, String::as_str)
        }
    }

    /// The schemas that every valid value meets, or of which it meets one.
    pub fn alternatives(&self) -> impl Iterator<Item = Id> {
        self.all.iter().chain(self.unions.iter().flat_map(|union| &union.branches)).copied()
    }

    /// Every schema that may apply to the same value.
    pub fn in_place(&self) -> impl Iterator<Item = Id> {
        let conditional = self
            .condition
            .into_iter()
            .flat_map(|(test, outcomes)| outcomes.into_iter().flatten().chain([test]));
        self.alternatives()
            .chain(self.not)
            .chain(conditional)
            .chain(self.dependent_schemas.iter().map(|&(_, id)| id))
    }

    /// Every schema that may apply to a part of the value.
    pub fn inside(&self) -> impl Iterator<Item = Id> {
        let single = [
            self.items,
            self.contains.map(|(id, _)| id),
            self.unevaluated_items,
            self.additional,
            self.names,
            self.unevaluated_properties,
        ];
        let named = self
            .properties
            .iter()
            .map(|&(_, id)| id)
            .chain(self.pattern_properties.iter().map(|&(_, id)| id));
        self.prefix.iter().copied().chain(single.into_iter().flatten()).chain(named)
    }
}

impl Outline {
    /// The schema `true`.
    pub const ANYTHING: Id = 0;
    pub const ROOT: Id = 1;

    /// `id`, and the schemas it reaches by `next`, each once and after those that it reaches.
    pub fn closure<I: Iterator<Item = Id>, F>(&self, id: Id, next: F) -> Vec<Id>
    where
        F: Fn(Id) -> I,
    {
        let (mut order, mut seen, mut stack) =
            (Vec::new(), HashSet::from([id]), vec![(id, next(id))]);
        while let Some((current, rest)) = stack.last_mut() {
            match rest.find(|&child| seen.insert(child)) {
                Some(child) => stack.push((child, next(child))),
                None => {
                    order.push(*current);
                    stack.pop();
                }
            }
        }
        order
    }

    /// The types that a valid value may have.
    pub fn types(&self, id: Id) -> Types {
        let mut known = HashMap::new();
        for id in self.closure(id, |id| self[id].alternatives()) {
            let (clause, of) =
                (&self[id], |id: &Id| known.get(id).copied().unwrap_or(Types::ANY.0));
            let all = clause.all.iter().map(of);
            let any = clause
                .unions
                .iter()
                .map(|union| union.branches.iter().map(of).fold(0, |a, b| a | b));
            let listed = clause.choices.iter().map(|choices| {
                choices.values.iter().fold(0, |bits, value| bits | Types::of(value).0)
            });
            let types = all
                .chain(any)
                .chain(listed)
                .fold(if clause.never { 0 } else { clause.types.0 }, |a, b| a & b);
            known.insert(id, types);
        }
        Types(known[&id])
    }

    /// What a missing key with this schema reads as.
    pub fn default_of(&self, id: Id) -> Option<&Node<'static>> {
        self[id].default.as_ref().or(self.resolved(id).default.as_ref())
    }

    /// Follows schemas that have no type of their own and only stand for another.
    pub fn resolved(&self, mut id: Id) -> &Clause {
        for _ in 0..8 {
            match (&self[id], &self[id].all[..]) {
                (clause, &[only]) if clause.types == Types::ANY && clause.properties.is_empty() => {
                    id = only
                }
                _ => break,
            }
        }
        &self[id]
    }
}

impl std::ops::Index<Id> for Outline {
    type Output = Clause;

    fn index(&self, id: Id) -> &Clause {
        &self.clauses[id]
    }
}
