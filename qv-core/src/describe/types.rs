//! A type as plain data. The derive writes this, and ordinary functions do the rest.

use std::any::TypeId;
use std::borrow::Cow;

use schemars::{Schema, SchemaGenerator};

use super::declared::Declared;
use super::default::DefaultValue;
use crate::keyword::{Keywords, Range};
use crate::rule::method::Method;

/// Types refer to each other lazily, because they may be recursive.
pub type Describe = fn() -> Type;

#[expect(clippy::large_enum_variant, reason = "a description lives only while a schema is written")]
pub enum Type {
    Any,
    Null,
    Boolean,
    Integer {
        range: Range,
        excludes_zero: bool,
    },
    Float(Option<Range>),
    /// A number, bare or in a string.
    Decimal,
    /// A string that meets any one of these.
    Text(&'static [Keywords]),
    Optional(Describe),
    /// With the keywords that the collection itself implies.
    List(Describe, Keywords),
    Tuple(Vec<Slot>),
    Map {
        key: Describe,
        value: Describe,
    },
    Foreign(Foreign),
    /// `Box` and its kin are described as what they hold; this is any type that derives `Verified`.
    Named(Box<Named>),
}

/// A schema that other code writes.
#[derive(Clone, Copy)]
pub struct Foreign {
    /// Gives the schema where it is used, which may be a reference.
    pub refer: fn(&mut SchemaGenerator) -> Schema,
    /// Gives the schema itself.
    pub define: fn(&mut SchemaGenerator) -> Schema,
    pub name: fn() -> Cow<'static, str>,
    pub id: fn() -> Cow<'static, str>,
    pub is_inline: bool,
}

pub struct Named {
    pub rust_type: TypeId,
    /// Its whole path in Rust, with its type arguments.
    pub rust_name: &'static str,
    pub name: &'static str,
    /// The type arguments that are `Verified` themselves.
    pub parameters: Vec<Describe>,
    /// The types of the fields through which alone the others are known, as in `HashMap<String, T>`.
    pub holders: Vec<Describe>,
    /// The name that frameworks get, if it has the names of its type arguments in it.
    pub templated_name: Option<fn() -> String>,
    pub title: Option<&'static str>,
    pub id: Option<&'static str>,
    pub about: About,
    pub body: Body,
    /// What `Serialize` writes, where its names or its fields differ from those that are read.
    pub written: Option<fn() -> Body>,
    /// Whether its schema stands where it is used, rather than among the definitions.
    pub is_inline: bool,
    /// Whether it has `qv::Deserialize`.
    pub checks_itself: bool,
    /// What its rules read as `context::…`.
    pub context: Option<Describe>,
    pub methods: Vec<Method>,
    /// Adds this type to the definitions of a schemars generator, and returns a reference to it.
    pub register: fn(&mut SchemaGenerator, Extensions) -> Schema,
}

/// Whether a framework's schema has qv's own keywords.
#[derive(Clone, Copy, PartialEq)]
pub enum Extensions {
    Kept,
    Dropped,
}

/// What a type, a variant or a field says of itself, beside what it is.
#[derive(Clone, Copy)]
pub struct About {
    pub doc: &'static str,
    /// As JSON text.
    pub examples: &'static [&'static str],
    /// The type whose schema stands for its own.
    pub shown_as: Option<Describe>,
    /// The user's last word on the schema.
    pub finish: Option<fn(&mut Schema)>,
    pub is_hidden: bool,
}

impl About {
    pub const NOTHING: About =
        About { doc: "", examples: &[], shown_as: None, finish: None, is_hidden: false };
}

pub enum Body {
    Struct(Payload, &'static [&'static Declared]),
    Enum(Tagging, Vec<Variant>),
    /// Read as this type, then converted by `From` or `TryFrom`.
    Converted(Describe),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Tagging {
    External,
    Internal { tag: &'static str, closed: bool },
    Adjacent { tag: &'static str, content: &'static str, closed: bool },
}

pub struct Variant {
    pub key: Key,
    pub about: About,
    pub untagged: bool,
    /// Whether it takes every unknown tag.
    pub other: bool,
    pub payload: Payload,
    pub rules: &'static [&'static Declared],
}

/// The JSON name of a field or variant, then its aliases.
#[derive(Clone, Copy)]
pub struct Key(pub &'static str, pub &'static [&'static str]);

pub enum Payload {
    Unit,
    /// With the Rust name or position of the field, if the struct is `transparent`.
    Newtype(Slot, Option<&'static str>),
    Tuple(Vec<Slot>),
    Record {
        fields: Vec<Field>,
        closed: bool,
    },
}

/// A place that holds a value.
#[derive(Clone, Copy)]
pub struct Slot {
    pub describe: Describe,
    pub keywords: &'static Keywords,
    pub about: About,
    pub default: Option<DefaultValue>,
    /// Whether a function reads it from JSON that is shown as another type than its own.
    pub is_rewritten: bool,
    /// Whether a function or its own `Deserialize` alone decides which JSON it takes.
    pub is_read_by_serde: bool,
}

pub struct Field {
    pub rust_name: &'static str,
    /// `None` if the field is flattened.
    pub key: Option<Key>,
    pub slot: Slot,
    pub presence: Presence,
    /// Whether `Serialize` may leave it out.
    pub may_be_skipped: bool,
}

/// Whether a field without a default needs its key.
#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    /// Unless its type is optional.
    ByType,
    /// Even if it is an `Option`, as a field with `deserialize_with` does.
    Required,
    /// It is an `Option` of a type that qv does not know.
    Optional,
}

impl Slot {
    pub const fn new(describe: Describe) -> Slot {
        Slot {
            describe,
            keywords: &Keywords::NONE,
            about: About::NOTHING,
            default: None,
            is_rewritten: false,
            is_read_by_serde: false,
        }
    }
}

impl Key {
    pub(crate) fn spellings(self) -> impl Iterator<Item = &'static str> {
        [self.0].into_iter().chain(self.1.iter().copied())
    }
}

impl Named {
    /// The expression rules of the type, and of all its variants.
    pub fn rules(&self) -> Vec<&'static Declared> {
        match &self.body {
            Body::Struct(_, rules) => rules.to_vec(),
            Body::Enum(_, variants) => {
                variants.iter().flat_map(|variant| variant.rules).copied().collect()
            }
            Body::Converted(_) => Vec::new(),
        }
    }
}

impl Type {
    /// The type inside any newtypes and conversions.
    pub(crate) fn wire(self) -> Type {
        match &self {
            Type::Named(named)
                if let Body::Converted(inner)
                | Body::Struct(Payload::Newtype(Slot { describe: inner, .. }, _), _) =
                    &named.body =>
            {
                inner().wire()
            }
            _ => self,
        }
    }

    /// Whether a field of this type may be missing without a default.
    pub(super) fn may_be_missing(&self) -> bool {
        match self {
            Type::Optional(_) => true,
            Type::Named(named) => match &named.body {
                Body::Struct(Payload::Newtype(slot, Some(_)), _) => {
                    (slot.describe)().may_be_missing()
                }
                _ => false,
            },
            _ => false,
        }
    }
}
