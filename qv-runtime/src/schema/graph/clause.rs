//! The compiled form of one subschema, which is a node of the graph.

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};
use qv_core::json::{Children, Instance, Tape};
use qv_core::keyword::{Bound, Count};
use qv_core::limits::Meter;
use qv_core::number::Number;
use qv_core::rule::Rule;
use qv_core::{Limits, Violation};
use serde_json::Value;

use super::Graph;
use super::format::AssertedFormat;
use super::pattern::Pattern;
use super::rule_plan::RulePlan;
use super::sieve::Sieve;
use super::subschemas::Subschemas;
use super::types::Types;

/// The position of a clause in its graph.
pub type Id = usize;

/// For up to this many names, a linear search is faster than a hash lookup.
pub(super) const FEW: usize = 8;

/// One subschema, with its keywords parsed and its own subschemas replaced by their ids.
pub struct Clause {
    /// The location in the graph's document, such as `#/$defs/Line`.
    pub location: String,
    pub facts: Facts,
    /// Whether this is the schema `false`.
    pub never: bool,
    /// The keyword `type`. [`Facts::types`] also takes the other keywords into account.
    pub types: Types,
    /// Whether an integer must be written as plain digits. In Draft 4, `1.0` is not an integer.
    pub integers_are_digits: bool,
    /// `const` and `enum`.
    pub choices: Vec<Choices>,
    /// The numeric keywords, such as `minimum`.
    pub bounds: Vec<(Bound, Number)>,
    /// `minLength` and `maxLength`.
    pub length: Count,
    pub pattern: Option<Arc<Pattern>>,
    pub format: Option<AssertedFormat>,

    /// `prefixItems`.
    pub prefix: Vec<Id>,
    pub items: Option<Id>,
    /// `minItems` and `maxItems`.
    pub item_count: Count,
    /// `uniqueItems`.
    pub unique: bool,
    /// The schema of `contains`, and how many items must match it.
    pub contains: Option<(Id, Count)>,
    /// Whether an item that matches `contains` counts as evaluated. In Draft 2019-09 it does not.
    pub contains_evaluates: bool,
    pub unevaluated_items: Option<Id>,

    pub properties: Vec<Property>,
    /// Whether `properties` is present. Even an empty one makes an object a record, not a map.
    pub lists_properties: bool,
    /// The index in `properties` of each name. It is filled only if there are more than [`FEW`].
    pub(super) positions: HashMap<String, usize>,
    pub pattern_properties: Vec<(Arc<Pattern>, Id)>,
    /// `additionalProperties`.
    pub additional: Option<Id>,
    /// `propertyNames`.
    pub names: Option<Id>,
    /// The required keys. A key that has aliases is listed under its canonical name.
    pub required: Vec<String>,
    /// `minProperties` and `maxProperties`.
    pub property_count: Count,
    /// `dependentRequired`: each key, with the keys that its presence requires.
    pub dependent_keys: Vec<(String, Vec<String>)>,
    pub dependent_schemas: Vec<(String, Id)>,
    pub unevaluated_properties: Option<Id>,

    /// The target of `$ref`, which is also the first entry of `all`.
    pub reference: Option<Id>,
    /// The target of `$ref`, followed by the entries of `allOf`.
    pub all: Vec<Id>,
    pub unions: Vec<Union>,
    pub not: Option<Id>,
    pub condition: Option<Conditional>,
    /// The subschemas of all the keywords above, in one list. It is filled in once the clause is
    /// built, so those keywords must not change afterwards.
    pub(super) subschemas: Subschemas,

    pub description: String,
    pub default: Option<Tape<'static>>,
    /// Maps each alias to its canonical name.
    pub aliases: HashMap<String, String>,
    pub other: Option<CatchAll>,
    pub rules: Vec<Rule>,
    /// The cache of [`Graph::rule_plan`].
    pub(super) rule_plan: OnceLock<Box<RulePlan>>,
    /// The schema of the context that the rules read.
    pub context: Option<Id>,
    /// The names of the invariants that are Rust code.
    pub methods: Vec<String>,
    /// The id of the contract that this clause's invariants belong to.
    pub owner: Arc<str>,
    /// Whether this is the root of the contract `owner`, on which added closures run.
    pub is_root: bool,
    /// Whether this is a variant that the Rust type might not choose, even if a value matches it.
    pub is_a_guess: bool,
    /// The size of the float to which the Rust type rounds a number, if it does.
    pub float_bits: Option<u64>,
}

/// The properties of a clause that are computed once the whole graph is built.
#[derive(Clone, Copy)]
pub struct Facts {
    /// The types that a valid value may have.
    pub types: Types,
    /// The clause to check instead of this one if this one is only a reference, or else its own id.
    pub delegates_to: Id,
    /// Like `delegates_to`, but it skips no reference that has rules of its own.
    pub stands_for: Id,
    /// Whether the validator may reach the clause more than once with the same value.
    pub is_revisited: bool,
    /// Whether the clause leads to anything that invariants need: an invariant, a default or an
    /// alias.
    pub matters_to_invariants: bool,
    /// Whether the clause leads to a default or an alias, so that rules cannot read a value exactly
    /// as the document has it.
    pub changes_reading: bool,
    /// The types for which the clause has keywords other than `type`. The schemas of
    /// [`Clause::in_place`] are not considered.
    pub constrained: Types,
    /// Whether [`Clause::in_place`] yields any schema.
    pub has_in_place: bool,
    /// The most characters that a valid string may have.
    pub max_length: usize,
    /// Whether the clause or one of its [`Clause::alternatives`], at any depth, has rules.
    pub may_have_rules: bool,
}

/// An entry of `properties`.
pub struct Property {
    pub name: String,
    pub schema: Id,
    pub is_required: bool,
}

/// The values of `enum` or `const`.
pub struct Choices {
    /// The values, as one JSON array.
    values: Tape<'static>,
    /// The strings among the values, if there are too many values for a linear search.
    strings: Option<HashSet<String>>,
    pub is_const: bool,
}

/// `anyOf`, or `oneOf` if `exclusive` is set.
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

/// The variant of an enum that is marked `#[serde(other)]`.
#[derive(PartialEq)]
pub struct CatchAll {
    /// The strings that the enum recognises.
    pub known: Vec<String>,
    /// The name that rules see in place of any other string.
    pub reads: String,
}

impl Choices {
    pub(super) fn of_const(value: &Value) -> Choices {
        let values = Tape::of_value(&Value::Array(vec![value.clone()]));
        Choices { is_const: true, ..Choices::new(values) }
    }

    pub(super) fn of_enum(values: &Value) -> Choices {
        Choices::new(Tape::of_value(values))
    }

    fn new(values: Tape<'static>) -> Choices {
        let listed = values.root().items();
        if listed.len() <= FEW {
            return Choices { values, strings: None, is_const: false };
        }
        let mut strings = HashSet::default();
        for value in listed {
            if let Some(text) = value.as_str() {
                strings.insert(text.to_owned());
            }
        }
        Choices { values, strings: Some(strings), is_const: false }
    }

    pub fn values(&self) -> Children<'_> {
        self.values.root().items()
    }

    #[inline]
    pub fn contains(&self, instance: Instance<'_>) -> bool {
        match instance.as_str() {
            Some(text) => self.contains_string(text),
            None => self.values().any(|value| value == instance),
        }
    }

    #[inline]
    pub fn contains_string(&self, text: &str) -> bool {
        match &self.strings {
            Some(strings) => strings.contains(text),
            None => self.values().any(|value| value.as_str() == Some(text)),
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

    /// Returns the schema that `properties` has for `key`.
    pub fn property(&self, key: &str) -> Option<Id> {
        self.find_property(key).map(|property| property.schema)
    }

    /// Returns the schemas that apply to the member `key` of a document. Fails if matching a
    /// pattern exceeds a limit.
    pub fn metered_for_member(
        &self,
        key: &str,
        meter: &Meter,
        limits: &Limits,
    ) -> Result<Vec<Id>, Box<Violation>> {
        let mut schemas = match self.property(key) {
            Some(schema) => vec![schema],
            None => Vec::new(),
        };
        for (pattern, schema) in &self.pattern_properties {
            if pattern.is_match(key, meter, limits)? {
                schemas.push(*schema);
            }
        }
        if schemas.is_empty()
            && let Some(additional) = self.additional
        {
            schemas.push(additional);
        }
        Ok(schemas)
    }

    /// Returns the schema that applies to the item at `index`.
    #[inline]
    pub fn for_item(&self, index: usize) -> Option<Id> {
        self.prefix.get(index).copied().or(self.items)
    }

    /// Whether `dependentSchemas` forbids giving a key under two of its names, as it does in a
    /// derived schema.
    pub fn has_exclusive_aliases(&self) -> bool {
        let has_dependent_schema =
            |alias: &String| self.dependent_schemas.iter().any(|(key, _)| key == alias);
        !self.aliases.is_empty() && self.aliases.keys().all(has_dependent_schema)
    }

    /// Resolves an alias to the name that rules use. Any other key is returned unchanged.
    pub fn canonical<'c>(&'c self, key: &'c str) -> &'c str {
        if self.aliases.is_empty() {
            key
        } else {
            self.aliases.get(key).map_or(key, String::as_str)
        }
    }

    /// Whether `key`, or the key that it is an alias of, is required.
    pub fn requires(&self, key: &str) -> bool {
        let name = self.canonical(key);
        match self.find_property(name) {
            Some(property) => property.is_required,
            None => self.required.iter().any(|required| required == name),
        }
    }

    /// Whether the clause has no constraint of its own, so that only the schemas of
    /// [`Self::in_place`] can reject a value.
    pub fn has_no_own_constraints(&self) -> bool {
        !self.never && self.types == Types::ANY && self.facts.constrained == Types::NONE
    }

    /// Returns the type that the keywords of a schema without `type` suggest, or [`Types::NONE`].
    pub fn implied_types(&self) -> Types {
        if self.lists_properties {
            Types::OBJECT
        } else if self.items.is_some() || !self.prefix.is_empty() {
            Types::ARRAY
        } else {
            Types::NONE
        }
    }

    /// Iterates over the properties that an object may have, leaving out aliases and forbidden
    /// keys.
    pub fn own_properties<'c>(&'c self, graph: &'c Graph) -> impl Iterator<Item = &'c Property> {
        let is_own = |property: &&Property| {
            !self.aliases.contains_key(&property.name) && !graph[property.schema].never
        };
        self.properties.iter().filter(is_own)
    }
}
