//! One subschema, compiled.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use qv_core::json::{Children, Instance, Tape};
use qv_core::keyword::{Bound, Count};
use qv_core::limits::Meter;
use qv_core::number::Number;
use qv_core::rule::Rule;
use qv_core::{Limits, Violation};

use super::Graph;
use super::format::AssertedFormat;
use super::pattern::Pattern;
use super::sieve::Sieve;
use super::types::Types;

/// The position of a clause in its graph.
pub type Id = usize;

/// Up to this many names are searched faster than they are hashed.
pub(super) const FEW: usize = 8;

/// One subschema.
pub struct Clause {
    /// Where it is in the graph's document, as in `#/$defs/Line`.
    pub location: String,
    pub facts: Facts,
    /// The schema `false`.
    pub never: bool,
    pub types: Types,
    /// In Draft 4, `1.0` is no integer.
    pub integers_are_digits: bool,
    pub choices: Vec<Choices>,
    pub bounds: Vec<(Bound, Number)>,
    pub length: Count,
    pub pattern: Option<Arc<Pattern>>,
    pub format: Option<AssertedFormat>,

    pub prefix: Vec<Id>,
    pub items: Option<Id>,
    pub item_count: Count,
    pub unique: bool,
    pub contains: Option<(Id, Count)>,
    /// False in Draft 2019-09.
    pub contains_evaluates: bool,
    pub unevaluated_items: Option<Id>,

    pub properties: Vec<Property>,
    /// Whether it has `properties` at all. With an empty one an object is a record, not a map.
    pub lists_properties: bool,
    /// Positions in `properties`, if there are too many to search.
    pub(super) positions: HashMap<String, usize>,
    pub pattern_properties: Vec<(Arc<Pattern>, Id)>,
    pub additional: Option<Id>,
    pub names: Option<Id>,
    pub required: Vec<String>,
    pub property_count: Count,
    pub dependent_keys: Vec<(String, Vec<String>)>,
    pub dependent_schemas: Vec<(String, Id)>,
    pub unevaluated_properties: Option<Id>,

    /// The target of `$ref`, which is also the first of `all`.
    pub reference: Option<Id>,
    /// `$ref`, then `allOf`.
    pub all: Vec<Id>,
    pub unions: Vec<Union>,
    pub not: Option<Id>,
    pub condition: Option<Conditional>,

    pub description: String,
    pub default: Option<Tape<'static>>,
    pub aliases: HashMap<String, String>,
    pub other: Option<Other>,
    pub rules: Vec<Rule>,
    /// The schema of the context that the rules read.
    pub context: Option<Id>,
    pub methods: Vec<String>,
    /// The id of the contract that its invariants belong to.
    pub owner: Arc<str>,
    /// Whether it is that contract's root, on which added closures run.
    pub is_root: bool,
    /// Whether it is a variant that the type may not choose, although a value fits it.
    pub is_a_guess: bool,
}

/// What follows for a clause from the whole graph.
#[derive(Clone, Copy)]
pub struct Facts {
    /// The types that a valid value may have.
    pub types: Types,
    /// The clause that decides in its place if it is only a reference, and otherwise itself.
    pub stands_for: Id,
    /// Whether the validator may come to it more than once with the same value.
    pub is_revisited: bool,
    /// Whether it leads to anything that invariants need: one of them, a default or an alias.
    pub matters_to_invariants: bool,
    /// Whether it leads to a default or an alias, so that rules cannot read a value as it is written.
    pub changes_reading: bool,
    /// The types of value that it asks more of than their type, without regard to `in_place`.
    pub constrained: Types,
    pub has_in_place: bool,
}

pub struct Property {
    pub name: String,
    pub schema: Id,
    pub is_required: bool,
}

/// The values of `enum` or `const`.
pub struct Choices {
    /// An array.
    values: Tape<'static>,
    /// The strings among them, if there are too many values to search.
    strings: Option<HashSet<String>>,
    pub is_const: bool,
}

/// `anyOf`, or `oneOf` if it is exclusive.
pub struct Union {
    pub branches: Vec<Id>,
    pub exclusive: bool,
    pub sieve: Option<Sieve>,
}

/// `if`, with `then` and `else`.
#[derive(Clone, Copy)]
pub struct Conditional {
    pub test: Id,
    pub then: Option<Id>,
    pub otherwise: Option<Id>,
}

/// `#[serde(other)]`.
#[derive(PartialEq)]
pub struct Other {
    pub known: Vec<String>,
    /// What rules read for any other string.
    pub reads: String,
}

impl Choices {
    pub(super) fn new(values: Tape<'static>, is_const: bool) -> Choices {
        let listed = values.root().items();
        let strings = (listed.len() > FEW)
            .then(|| listed.filter_map(Instance::as_str).map(str::to_owned).collect());
        Choices { values, strings, is_const }
    }

    pub fn values(&self) -> Children<'_> {
        self.values.root().items()
    }

    #[inline]
    pub fn contains(&self, instance: Instance<'_>) -> bool {
        match (instance.as_str(), &self.strings) {
            (Some(text), Some(strings)) => strings.contains(text),
            (Some(text), None) => self.values().any(|value| value.as_str() == Some(text)),
            (None, _) => self.values().any(|value| value == instance),
        }
    }
}

impl Clause {
    #[inline]
    pub fn find_property(&self, key: &str) -> Option<&Property> {
        if self.properties.len() <= FEW {
            return self.properties.iter().find(|property| property.name == key);
        }
        self.positions.get(key).map(|&position| &self.properties[position])
    }

    /// The schema that `properties` has for `key`.
    pub fn property(&self, key: &str) -> Option<Id> {
        self.find_property(key).map(|property| property.schema)
    }

    /// The schemas of the value under `key`, unless a limit ends the match of a pattern.
    pub fn metered_for_member(
        &self,
        key: &str,
        meter: &Meter,
        limits: &Limits,
    ) -> Result<Vec<Id>, Box<Violation>> {
        let mut schemas = Vec::from_iter(self.property(key));
        for (pattern, schema) in &self.pattern_properties {
            if pattern.is_match(key, meter, limits)? {
                schemas.push(*schema);
            }
        }
        if schemas.is_empty() {
            schemas.extend(self.additional);
        }
        Ok(schemas)
    }

    /// The same, for a key that comes from the schema. Each match has a budget of its own.
    pub fn for_member<'c>(&'c self, key: &'c str) -> impl Iterator<Item = Id> + 'c {
        let patterns = self
            .pattern_properties
            .iter()
            .filter(move |(pattern, _)| pattern.surely_matches(key))
            .map(|&(_, id)| id);
        let mut declared = self.property(key).into_iter().chain(patterns).peekable();
        let additional = self.additional.filter(|_| declared.peek().is_none());
        declared.chain(additional)
    }

    #[inline]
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

    /// Whether it requires this key, in any of its spellings.
    pub fn requires(&self, key: &str) -> bool {
        let name = self.canonical(key);
        self.find_property(name).map_or_else(
            || self.required.iter().any(|required| required == name),
            |property| property.is_required,
        )
    }

    /// Whether only the schemas that it brings in can refuse a value.
    pub fn asks_nothing_itself(&self) -> bool {
        !self.never && self.types == Types::ANY && self.facts.constrained == Types::NONE
    }

    /// What a schema without `type` is understood to describe; none if it gives no hint.
    pub fn implied_types(&self) -> Types {
        if self.lists_properties {
            Types::OBJECT
        } else if self.items.is_some() || !self.prefix.is_empty() {
            Types::ARRAY
        } else {
            Types::NONE
        }
    }

    /// The properties that an object may have, each under its own name and not its aliases.
    pub fn own_properties<'c>(&'c self, graph: &'c Graph) -> impl Iterator<Item = &'c Property> {
        let is_own = |property: &&Property| {
            !self.aliases.contains_key(&property.name) && !graph[property.schema].never
        };
        self.properties.iter().filter(is_own)
    }

    /// The schemas that every valid value meets, or of which it meets one.
    pub fn alternatives(&self) -> impl Iterator<Item = Id> {
        self.all.iter().chain(self.unions.iter().flat_map(|union| &union.branches)).copied()
    }

    /// The schemas that a value must meet only on a condition.
    pub fn conditional(&self) -> impl Iterator<Item = Id> {
        let outcomes = self
            .condition
            .into_iter()
            .flat_map(|condition| condition.then.into_iter().chain(condition.otherwise));
        outcomes.chain(self.dependent_schemas.iter().map(|&(_, id)| id))
    }

    /// Every schema that may apply to the same value.
    pub fn in_place(&self) -> impl Iterator<Item = Id> {
        let tests = self.not.into_iter().chain(self.condition.map(|condition| condition.test));
        self.alternatives().chain(self.conditional()).chain(tests)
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
            .map(|property| property.schema)
            .chain(self.pattern_properties.iter().map(|&(_, id)| id));
        self.prefix.iter().copied().chain(single.into_iter().flatten()).chain(named)
    }
}
