//! Follows the paths of a rule through the descriptions of types.
//!
//! A rule reads through options and newtypes as if they were not there. If `address` is an
//! `Option<Billing>` and `Billing` is a newtype around `Address`, then `address.city` is a field of
//! `Address`.

use super::types::{Body, Describe, Payload, Slot, Type};
use crate::keyword::Keywords;
use crate::rule::Collation;

/// The most layers that are unwrapped from one type. Without a limit, a newtype that holds an
/// option of itself would be unwrapped forever.
const MAX_LAYERS: usize = 64;

/// The type of a value in a rule, in as much detail as is needed to find JSON names.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// The type that the rule is declared on, with the position of the variant if it is on one.
    Owner(Describe, Option<usize>),
    Value(Describe),
    /// A computed value, or one whose type is unknown.
    Scalar,
}

/// The result of looking up a field by its Rust name.
pub(super) struct FieldLookup {
    /// The JSON key. It is `None` if the field is flattened or transparent.
    pub key: Option<String>,
    /// It is `None` if the type has no such field. `key` is then the name that was looked up.
    pub slot: Option<Slot>,
}

/// One level of a type. `Option<Vec<String>>` has the layers `Optional`, `Collection` and `Text`.
enum TypeLayer {
    Optional,
    Newtype(Slot),
    /// A list or a map, with the type of its items or values.
    Collection(Describe),
    /// The fields of a struct or a variant that is not a newtype.
    Fields(Payload),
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
            Type::List { item, .. } | Type::Map { value: item, .. } => {
                self.remaining = Some(item);
                TypeLayer::Collection(item)
            }
            Type::Named(named) => match payload_of(named.body, self.variant.take())? {
                Payload::Newtype(slot, _) => {
                    self.remaining = Some(slot.describe);
                    TypeLayer::Newtype(slot)
                }
                payload => TypeLayer::Fields(payload),
            },
            Type::Decimal => TypeLayer::Decimal,
            Type::Text(choices) => TypeLayer::Text(choices),
            _ => TypeLayer::Other,
        };
        Some(layer)
    }
}

/// Returns the fields of a struct, or of the given variant of an enum.
fn payload_of(body: Body, variant: Option<usize>) -> Option<Payload> {
    match (body, variant) {
        (Body::Struct(payload, _), _) => Some(payload),
        (Body::Enum(_, mut variants), Some(index)) => Some(variants.swap_remove(index).payload),
        // A struct with a tag is described as an enum of one variant.
        (Body::Enum(_, mut variants), None) if variants.len() == 1 => {
            Some(variants.remove(0).payload)
        }
        _ => None,
    }
}

impl Place {
    /// Returns the type of the value in a slot.
    pub fn of(slot: Option<Slot>) -> Place {
        slot.map_or(Place::Scalar, |slot| Place::Value(slot.describe))
    }

    /// Returns the type of the items of a list, or of the values of a map.
    pub fn item(self) -> Place {
        match self.unwrapped() {
            Some(TypeLayer::Collection(item)) => Place::Value(item),
            _ => Place::Scalar,
        }
    }

    pub fn is_decimal(self) -> bool {
        matches!(self.unwrapped(), Some(TypeLayer::Decimal))
    }

    /// Looks up a field by its Rust name.
    pub fn field(self, name: &str) -> FieldLookup {
        // A rule on a transparent struct may name the struct's only field.
        if let Place::Owner(describe, None) = self
            && let Type::Named(named) = describe()
            && let Body::Struct(Payload::Newtype(slot, Some(only_field)), _) = named.body
            && only_field == name
        {
            return FieldLookup { key: None, slot: Some(slot) };
        }
        if let Some(TypeLayer::Fields(Payload::Record { fields, .. })) = self.unwrapped()
            && let Some(field) = fields.iter().find(|field| field.rust_name == name)
        {
            let key = field.key.map(|key| key.name().to_owned());
            return FieldLookup { key, slot: Some(field.slot) };
        }
        FieldLookup { key: Some(name.to_owned()), slot: None }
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
    /// `format`. Each step is a field name, or `None` for any item of a collection.
    pub fn collation(self, steps: &[Option<String>]) -> Option<Collation> {
        let mut place = self;
        let mut keywords = Keywords::NONE;
        let mut shown_as = None;
        for step in steps {
            if let Some(name) = step {
                let slot = place.field(name).slot?;
                place = Place::Value(slot.describe);
                keywords = *slot.keywords;
                shown_as = if slot.is_rewritten { None } else { slot.about.shown_as };
            } else {
                let (_, of_collection) = place.unwrapped_with_keywords(keywords)?;
                keywords = *of_collection.inner();
                shown_as = None;
                place = place.item();
            }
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
            Place::Scalar => TypeLayers { remaining: None, variant: None },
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
                TypeLayer::Fields(_) => return None,
                layer => return Some((layer, keywords)),
            }
        }
        None
    }
}
