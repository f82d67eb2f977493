//! The description of a type as plain data.
//!
//! The derive only builds these values. Ordinary functions turn them into schemas and rules.

use std::any::TypeId;
use std::borrow::Cow;

use schemars::{Schema, SchemaGenerator};

use super::declared::Declared;
use super::default::DefaultValue;
use crate::keyword::{Keywords, Range};
use crate::rule::method::Method;

/// A function that returns the description of a type.
///
/// Descriptions refer to each other through functions, because types may be recursive.
pub type Describe = fn() -> Type;

/// The description of a Rust type, in terms of the JSON that it accepts.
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
    /// A decimal, which may be sent as a JSON number or as a string.
    Decimal,
    /// A string that satisfies at least one of these sets of keywords.
    Text(&'static [Keywords]),
    Optional(Describe),
    List {
        item: Describe,
        item_type: RustType,
        /// The keywords that the collection implies, such as `uniqueItems` for a set.
        own: Keywords,
    },
    Tuple(Vec<Slot>),
    Map {
        key: Describe,
        value: Describe,
    },
    Foreign(Foreign),
    /// Any type that derives `Verified`. `Box` and similar pointers have no variant, because they
    /// are described as the type that they hold.
    Named(Box<Named>),
}

/// The identity of a Rust type, and its name for messages.
#[derive(Clone, Copy)]
pub struct RustType {
    pub id: TypeId,
    pub name: &'static str,
}

impl RustType {
    pub fn of<T: 'static>() -> RustType {
        RustType { id: TypeId::of::<T>(), name: std::any::type_name::<T>() }
    }
}

/// A type whose schema comes from code outside qv, through schemars.
#[derive(Clone, Copy)]
pub struct Foreign {
    /// Returns the schema to put where the type is used, which may be a `$ref`.
    pub refer: fn(&mut SchemaGenerator) -> Schema,
    /// Returns the full schema of the type.
    pub define: fn(&mut SchemaGenerator) -> Schema,
    pub name: fn() -> Cow<'static, str>,
    pub id: fn() -> Cow<'static, str>,
    pub is_inline: bool,
}

/// The description of a struct or an enum.
pub struct Named {
    pub rust_type: TypeId,
    /// The full Rust path of the type, with its type arguments.
    pub rust_name: &'static str,
    pub name: &'static str,
    /// The type arguments that are `Verified` themselves.
    pub parameters: Vec<Describe>,
    /// The types of the fields that hold the remaining type arguments, such as
    /// `HashMap<String, T>`. Those arguments can only be described through these fields.
    pub holders: Vec<Describe>,
    /// Builds the name that frameworks see, if that name includes the names of type arguments.
    pub templated_name: Option<fn() -> String>,
    pub title: Option<&'static str>,
    pub id: Option<&'static str>,
    pub about: About,
    pub body: Body,
    /// The body that `Serialize` writes, if its names or fields differ from those that are read.
    pub written: Option<fn() -> Body>,
    /// Whether the schema is written out wherever the type is used, instead of under `$defs`.
    pub is_inline: bool,
    /// Whether the type derives `qv::Deserialize`.
    pub checks_itself: bool,
    /// The type of the value that the rules read as `context::…`.
    pub context: Option<Describe>,
    pub methods: Vec<Method>,
}

/// Whether the schema for a framework includes qv's extension keywords.
#[derive(Clone, Copy, PartialEq)]
pub enum Extensions {
    Kept,
    Dropped,
}

/// The annotations of a type, a variant or a field: its docs, examples and schema overrides.
#[derive(Clone, Copy)]
pub struct About {
    pub doc: &'static str,
    /// The examples, each as JSON text.
    pub examples: &'static [&'static str],
    /// Another type whose schema is shown instead of this item's own.
    pub shown_as: Option<Describe>,
    /// The user's edits to the schema, which are applied last.
    pub finish: Option<fn(&mut Schema)>,
    pub is_hidden: bool,
}

impl About {
    pub const NOTHING: About =
        About { doc: "", examples: &[], shown_as: None, finish: None, is_hidden: false };
}

/// The contents of a named type.
pub enum Body {
    /// A struct's fields and its rules.
    Struct(Payload, &'static [&'static Declared]),
    Enum(Tagging, Vec<Variant>),
    /// The value is read as this other type, and then converted by `From` or `TryFrom`.
    Converted(Describe),
}

/// How an enum marks its variant in JSON. `closed` means that unknown keys are rejected.
#[derive(Clone, Copy, PartialEq)]
pub enum Tagging {
    External,
    Internal { tag: &'static str, closed: bool },
    Adjacent { tag: &'static str, content: &'static str, closed: bool },
}

/// The description of one variant of an enum.
pub struct Variant {
    /// It is empty for a struct with a tag, which is described as an enum of one variant.
    pub rust_name: &'static str,
    pub key: Key,
    pub about: About,
    pub untagged: bool,
    /// Whether the variant accepts every unknown tag, as with `#[serde(other)]`.
    pub other: bool,
    pub payload: Payload,
    pub rules: &'static [&'static Declared],
}

/// Returns the names and aliases of `variants`, except those of the variant for unknown tags.
pub(super) fn known_tags<'v>(variants: impl IntoIterator<Item = &'v Variant>) -> Vec<&'static str> {
    let mut tags = Vec::new();
    for variant in variants {
        if !variant.other {
            tags.extend(variant.key.all_names());
        }
    }
    tags
}

/// The JSON name of a field or variant, followed by its aliases.
#[derive(Clone, Copy)]
pub struct Key(pub &'static str, pub &'static [&'static str]);

/// The fields of a struct or of a variant.
pub enum Payload {
    Unit,
    /// The only field. If the struct is `transparent`, the field's Rust name or position follows.
    Newtype(Slot, Option<&'static str>),
    Tuple(Vec<Slot>),
    Record {
        fields: Vec<Field>,
        closed: bool,
    },
}

/// A place that holds a value: a named field, an element of a tuple, or the inside of a newtype.
#[derive(Clone, Copy)]
pub struct Slot {
    pub describe: Describe,
    pub keywords: &'static Keywords,
    pub about: About,
    pub default: Option<DefaultValue>,
    /// Whether a function reads the value, from JSON that the schema shows as a different type.
    pub is_rewritten: bool,
    /// Whether only a function, or the type's own `Deserialize`, decides which JSON is accepted.
    pub is_read_by_serde: bool,
}

/// The description of a named field.
#[derive(Clone, Copy)]
pub struct Field {
    pub rust_name: &'static str,
    /// `None` if the field is flattened.
    pub key: Option<Key>,
    pub slot: Slot,
    pub presence: Presence,
    /// Whether `Serialize` may omit the field.
    pub may_be_skipped: bool,
}

/// Whether the key of a field without a default is required.
#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    /// The key is required unless the field's type is optional.
    ByType,
    /// The key is required even if the type is an `Option`, as for a field with `deserialize_with`.
    Required,
    /// The key is optional, because the field is an `Option` of a type that qv does not know.
    Optional,
}

impl Slot {
    /// Creates a slot of the given type, with no keywords, annotations or default.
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
    pub(super) fn name(self) -> &'static str {
        self.0
    }

    pub(super) fn aliases(self) -> &'static [&'static str] {
        self.1
    }

    /// Returns the name, followed by the aliases.
    pub(crate) fn all_names(self) -> Vec<&'static str> {
        let mut names = vec![self.name()];
        names.extend_from_slice(self.aliases());
        names
    }
}

impl Named {
    /// Returns the expression rules of the type, including those on its variants.
    pub fn rules(&self) -> Vec<&'static Declared> {
        match &self.body {
            Body::Struct(_, rules) => rules.to_vec(),
            Body::Enum(_, variants) => {
                let mut rules = Vec::new();
                for variant in variants {
                    rules.extend_from_slice(variant.rules);
                }
                rules
            }
            Body::Converted(_) => Vec::new(),
        }
    }
}

impl Type {
    /// Returns the type that is read from JSON, after unwrapping all newtypes and conversions.
    pub(crate) fn wire(self) -> Type {
        let Type::Named(named) = &self else { return self };
        match &named.body {
            Body::Converted(source) => source().wire(),
            Body::Struct(Payload::Newtype(slot, _), _) => (slot.describe)().wire(),
            _ => self,
        }
    }

    /// Whether a field of this type may be missing even if it has no default. That is true of an
    /// `Option`, and of a `transparent` struct around one.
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
