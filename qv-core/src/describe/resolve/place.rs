//! Follows the paths of a rule through the descriptions of types.
//!
//! A rule reads through options and newtypes as if they were not there. If `address` is an
//! `Option<Billing>` and `Billing` is a newtype around `Address`, then `address.city` is a field of
//! `Address`.

use crate::describe::types::{Body, Describe, Payload, Slot, Tagging, Type, Variant};
use crate::keyword::Keywords;
use crate::rule::{Collation, RouteStep};

/// The most layers that are unwrapped from one type. Without a limit, a newtype that holds an
/// option of itself would be unwrapped forever.
const MAX_LAYERS: usize = 64;

/// The type of a value in a rule, in as much detail as is needed to find JSON names.
#[derive(Clone, Copy)]
pub enum Place {
    /// The type that a rule is declared on, or one variant of an enum, given by its position.
    Owner(Describe, Option<usize>),
    Value(Describe),
    /// The list of a map's keys, which are of this type.
    Keys(Describe),
    /// An integer that is the key of a map, and so is a string in JSON.
    IntegerKey,
    /// A computed value, or one whose type is unknown.
    Scalar,
}

/// What a name in a path refers to.
pub enum Member {
    /// A field of a struct or a variant. It has no key if it is flattened.
    Field {
        key: Option<&'static str>,
        slot: Slot,
    },
    /// The only field of a transparent struct.
    Inner(Slot),
    /// The variant at this position.
    Variant(Enum, usize),
    Common(CommonField),
    /// A value of a map, or a part of a value whose type is unknown.
    Item,
}

pub struct Enum {
    pub describe: Describe,
    pub tagging: Tagging,
    pub variants: Vec<Variant>,
}

/// A field that every variant of an enum has, with one type and one key.
pub struct CommonField {
    pub tagging: Tagging,
    pub key: &'static str,
    /// Its slot in each variant. There is at least one.
    pub slots: Vec<Slot>,
}

/// One level of a type. `Option<Vec<String>>` has the layers `Optional`, `List` and `Text`.
enum TypeLayer {
    Optional,
    Newtype(Slot),
    List {
        item: Describe,
    },
    Map {
        key: Describe,
        value: Describe,
    },
    /// The fields of a struct or a variant that is not a newtype.
    Fields(Payload),
    Enum(Enum),
    Decimal,
    Text(&'static [Keywords]),
    Other,
}

/// An iterator over the layers of a type, outermost first.
struct TypeLayers {
    remaining: Option<Describe>,
    /// The variant to enter in the first named type.
    variant: Option<usize>,
}

impl Iterator for TypeLayers {
    type Item = TypeLayer;

    fn next(&mut self) -> Option<TypeLayer> {
        let describe = self.remaining.take()?;
        let layer = match describe() {
            Type::Optional(inner) => {
                self.remaining = Some(inner);
                TypeLayer::Optional
            }
            Type::List { item, .. } => {
                self.remaining = Some(item);
                TypeLayer::List { item }
            }
            Type::Map { key, value } => {
                self.remaining = Some(value);
                TypeLayer::Map { key, value }
            }
            Type::Named(named) => {
                let layer = named_layer(describe, named.body, self.variant.take());
                if let TypeLayer::Newtype(slot) = &layer {
                    self.remaining = Some(slot.describe);
                }
                layer
            }
            Type::Decimal => TypeLayer::Decimal,
            Type::Text(choices) => TypeLayer::Text(choices),
            _ => TypeLayer::Other,
        };
        Some(layer)
    }
}

/// Returns the layer of a struct, of an enum, or of the given variant of an enum.
fn named_layer(describe: Describe, body: Body, variant: Option<usize>) -> TypeLayer {
    let payload = match (body, variant) {
        (Body::Struct(payload, _), _) => payload,
        (Body::Enum(_, mut variants), Some(index)) => variants.swap_remove(index).payload,
        (Body::Enum(_, mut variants), None) if is_a_tagged_struct(&variants) => {
            variants.remove(0).payload
        }
        (Body::Enum(tagging, variants), None) => {
            return TypeLayer::Enum(Enum { describe, tagging, variants });
        }
        (Body::Converted(_), _) => return TypeLayer::Other,
    };
    match payload {
        Payload::Newtype(slot, _) => TypeLayer::Newtype(slot),
        payload => TypeLayer::Fields(payload),
    }
}

fn is_a_tagged_struct(variants: &[Variant]) -> bool {
    matches!(variants, [only] if only.rust_name.is_empty())
}

/// Returns the key and the slot of the field with this Rust name.
fn find_field(payload: &Payload, name: &str) -> Option<(Option<&'static str>, Slot)> {
    let Payload::Record { fields, .. } = payload else { return None };
    let field = fields.iter().find(|field| field.rust_name == name)?;
    Some((field.key.map(|key| key.name()), field.slot))
}

impl Enum {
    fn member(self, name: &str) -> Option<Member> {
        if let Some(index) = self.variants.iter().position(|variant| variant.rust_name == name) {
            return Some(Member::Variant(self, index));
        }
        let mut key = None;
        let mut slots = Vec::new();
        for variant in &self.variants {
            let (own_key, slot) = find_field(&variant.payload, name)?;
            key = own_key;
            slots.push(slot);
        }
        Some(Member::Common(CommonField { tagging: self.tagging, key: key?, slots }))
    }
}

impl CommonField {
    /// Whether the field's strings compare in the same way in every variant.
    pub fn has_one_format(&self) -> bool {
        let collations = |slot: &Slot| {
            let mut collations = Vec::new();
            let mut keywords = slot.keywords;
            while Collation::is_given_by(keywords) {
                collations.push(Collation::of_keywords(keywords));
                keywords = keywords.inner();
            }
            collations
        };
        self.slots.iter().all(|slot| collations(slot) == collations(&self.slots[0]))
    }
}

impl Place {
    /// Returns the type of the items of a list, or of the values of a map.
    pub fn item(self) -> Place {
        if let Place::Keys(key) = self {
            let is_integer = matches!(key().wire(), Type::Integer { .. });
            return if is_integer { Place::IntegerKey } else { Place::Value(key) };
        }
        match self.unwrapped() {
            Some(TypeLayer::List { item } | TypeLayer::Map { value: item, .. }) => {
                Place::Value(item)
            }
            _ => Place::Scalar,
        }
    }

    /// Returns the type of the list of a map's keys.
    pub fn keys(self) -> Place {
        self.key_type().map_or(Place::Scalar, Place::Keys)
    }

    pub fn is_map(self) -> bool {
        self.key_type().is_some()
    }

    fn key_type(self) -> Option<Describe> {
        if let TypeLayer::Map { key, .. } = self.unwrapped()? { Some(key) } else { None }
    }

    /// Whether this is a number that JSON may have as a string.
    pub fn is_quoted_number(self) -> bool {
        matches!(self, Place::IntegerKey) || matches!(self.unwrapped(), Some(TypeLayer::Decimal))
    }

    pub fn is_optional(self) -> bool {
        let outermost = self.layers().find(|layer| !matches!(layer, TypeLayer::Newtype(_)));
        matches!(outermost, Some(TypeLayer::Optional))
    }

    /// Looks up a field or a variant by its Rust name.
    pub fn member(self, name: &str) -> Member {
        // A rule on a transparent struct may name the struct's only field.
        if let Place::Owner(describe, None) = self
            && let Type::Named(named) = describe()
            && let Body::Struct(Payload::Newtype(slot, Some(only_field)), _) = named.body
            && only_field == name
        {
            return Member::Inner(slot);
        }
        let found = match self.unwrapped() {
            Some(TypeLayer::Fields(payload)) => {
                find_field(&payload, name).map(|(key, slot)| Member::Field { key, slot })
            }
            Some(TypeLayer::Enum(owner)) => owner.member(name),
            _ => None,
        };
        found.unwrap_or(Member::Item)
    }

    /// Adds the slot of each newtype in this type to `slots`, looking inside options and
    /// collections.
    pub fn add_newtypes(self, slots: &mut Vec<Slot>) {
        for layer in self.layers() {
            if let TypeLayer::Newtype(slot) = layer {
                slots.push(slot);
            }
        }
    }

    /// Returns the collation that the string at the end of `steps` gets from its type or its
    /// `format`.
    pub fn collation(self, steps: &[RouteStep]) -> Option<Collation> {
        let mut place = self;
        let mut keywords = Keywords::NONE;
        let mut shown_as = None;
        for step in steps {
            let member = match step {
                RouteStep::Member(name) => place.member(name),
                RouteStep::Item => Member::Item,
                RouteStep::Key => Member::Inner(Slot::new(place.key_type()?)),
                RouteStep::Tagged { .. } => continue,
            };
            let slot = match member {
                Member::Field { slot, .. } | Member::Inner(slot) => slot,
                Member::Common(common) if common.has_one_format() => common.slots[0],
                Member::Common(common) => Slot::new(common.slots[0].describe),
                Member::Variant(owner, index) => {
                    place = Place::Owner(owner.describe, Some(index));
                    keywords = Keywords::NONE;
                    shown_as = None;
                    continue;
                }
                Member::Item => {
                    let (_, of_collection) = place.unwrapped_with_keywords(keywords)?;
                    keywords = *of_collection.inner();
                    shown_as = None;
                    place = place.item();
                    continue;
                }
            };
            place = Place::Value(slot.describe);
            keywords = *slot.keywords;
            shown_as = if slot.is_rewritten { None } else { slot.about.shown_as };
        }
        if let Some(collation) = place.string_collation(keywords) {
            return Some(collation);
        }
        Place::Value(shown_as?).string_collation(keywords)
    }

    /// Returns the collation of a string of this type. The type's own format comes before
    /// `keywords`.
    fn string_collation(self, keywords: Keywords) -> Option<Collation> {
        let (TypeLayer::Text([own]), keywords) = self.unwrapped_with_keywords(keywords)? else {
            return None;
        };
        Collation::of_keywords(own).or_else(|| Collation::of_keywords(&keywords))
    }

    fn layers(self) -> impl Iterator<Item = TypeLayer> {
        let layers = match self {
            Place::Owner(describe, variant) => TypeLayers { remaining: Some(describe), variant },
            Place::Value(describe) => TypeLayers { remaining: Some(describe), variant: None },
            Place::Keys(_) | Place::IntegerKey | Place::Scalar => {
                TypeLayers { remaining: None, variant: None }
            }
        };
        layers.take(MAX_LAYERS)
    }

    /// Returns the first layer that is neither an option nor a newtype.
    fn unwrapped(self) -> Option<TypeLayer> {
        self.layers().find(|layer| !matches!(layer, TypeLayer::Optional | TypeLayer::Newtype(_)))
    }

    /// Returns the first layer that is neither an option nor a newtype, and `keywords` merged with
    /// those of the newtypes around that layer. Returns `None` for a struct or an enum.
    fn unwrapped_with_keywords(self, mut keywords: Keywords) -> Option<(TypeLayer, Keywords)> {
        for layer in self.layers() {
            match layer {
                TypeLayer::Optional => {}
                TypeLayer::Newtype(slot) => keywords = slot.keywords.and(&keywords),
                TypeLayer::Fields(_) | TypeLayer::Enum(_) => return None,
                layer => return Some((layer, keywords)),
            }
        }
        None
    }
}
