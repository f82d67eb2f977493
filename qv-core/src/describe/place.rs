//! Follows the paths of a rule through the descriptions of types.

use super::types::{Body, Describe, Payload, Slot, Type};
use crate::keyword::Keywords;
use crate::rule::Collation;

/// The type of a value in a rule, as far as names depend on it.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// The type that a rule is on, or one of its variants.
    Owner(Describe, Option<usize>),
    Value(Describe),
    Scalar,
}

/// What a place holds, once options and newtypes are seen through.
enum PlaceShape {
    Record(Payload),
    Many(Describe),
    Decimal,
    Other,
}

/// A newtype may hold nothing but an option of itself.
const MOST_WRAPPERS: usize = 64;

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
    fn shape(self) -> PlaceShape {
        let Some((mut describe, mut variant)) = self.start() else { return PlaceShape::Other };
        for _ in 0..MOST_WRAPPERS {
            let payload = match describe() {
                Type::Optional(inner) => {
                    describe = inner;
                    continue;
                }
                Type::List(item, _) | Type::Map { value: item, .. } => {
                    return PlaceShape::Many(item);
                }
                Type::Decimal => return PlaceShape::Decimal,
                Type::Named(named) => match payload_of(named.body, variant.take()) {
                    Some(payload) => payload,
                    None => break,
                },
                _ => break,
            };
            match payload {
                Payload::Newtype(slot, _) => describe = slot.describe,
                payload => return PlaceShape::Record(payload),
            }
        }
        PlaceShape::Other
    }

    /// The key of a field, unless it is flattened or transparent, and what it holds.
    pub fn field(self, name: &str) -> (Option<String>, Option<Slot>) {
        if let Place::Owner(describe, None) = self
            && let Type::Named(named) = describe()
            && let Body::Struct(Payload::Newtype(slot, Some(only)), _) = named.body
            && only == name
        {
            return (None, Some(slot));
        }
        match &self.shape() {
            PlaceShape::Record(Payload::Record { fields, .. })
                if let Some(field) = fields.iter().find(|field| field.rust_name == name) =>
            {
                (field.key.map(|key| key.0.to_owned()), Some(field.slot))
            }
            _ => (Some(name.to_owned()), None),
        }
    }

    pub fn of(slot: Option<Slot>) -> Place {
        slot.map_or(Place::Scalar, |slot| Place::Value(slot.describe))
    }

    /// Adds the slots of the newtypes that stand here, or that a collection here holds.
    pub fn add_newtypes(self, slots: &mut Vec<Slot>) {
        let Some((mut describe, mut variant)) = self.start() else { return };
        for _ in 0..MOST_WRAPPERS {
            describe = match describe() {
                Type::Optional(inner) | Type::List(inner, _) | Type::Map { value: inner, .. } => {
                    inner
                }
                Type::Named(named) => {
                    let Some(Payload::Newtype(slot, _)) = payload_of(named.body, variant.take())
                    else {
                        return;
                    };
                    slots.push(slot);
                    slot.describe
                }
                _ => return,
            };
        }
    }

    /// The collation that the string at the end of `steps` has by its type or its `format`.
    pub fn collation(mut self, steps: &[Option<String>]) -> Option<Collation> {
        let mut keywords = Keywords::NONE;
        let mut shown_as = None;
        for step in steps {
            if let Some(name) = step {
                let slot = self.field(name).1?;
                self = Place::Value(slot.describe);
                keywords = *slot.keywords;
                shown_as = if slot.is_rewritten { None } else { slot.about.shown_as };
            } else {
                keywords = *self.unwrapped(keywords)?.1.inner();
                shown_as = None;
                self = self.item();
            }
        }
        let of = |place: Place| {
            let (Type::Text([own]), keywords) = place.unwrapped(keywords)? else { return None };
            Collation::of_keywords(own).or_else(|| Collation::of_keywords(&keywords))
        };
        of(self).or_else(|| of(Place::Value(shown_as?)))
    }

    /// The type inside any options and newtypes, and `keywords` with those that they add.
    fn unwrapped(self, mut keywords: Keywords) -> Option<(Type, Keywords)> {
        let (mut describe, mut variant) = self.start()?;
        for _ in 0..MOST_WRAPPERS {
            describe = match describe() {
                Type::Optional(inner) => inner,
                Type::Named(named) => {
                    let Payload::Newtype(slot, _) = payload_of(named.body, variant.take())? else {
                        return None;
                    };
                    keywords = slot.keywords.and(&keywords);
                    slot.describe
                }
                other => return Some((other, keywords)),
            };
        }
        None
    }

    fn start(self) -> Option<(Describe, Option<usize>)> {
        match self {
            Place::Owner(describe, variant) => Some((describe, variant)),
            Place::Value(describe) => Some((describe, None)),
            Place::Scalar => None,
        }
    }

    pub fn item(self) -> Place {
        if let PlaceShape::Many(item) = self.shape() { Place::Value(item) } else { Place::Scalar }
    }

    pub fn is_decimal(self) -> bool {
        matches!(self.shape(), PlaceShape::Decimal)
    }
}
