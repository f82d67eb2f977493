//! The model of a struct or an enum, in terms of its JSON representation.

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use qv_syntax::advice;
use qv_syntax::rule::Root;
pub use serde_derive_internals::ast::Style;
use syn::ext::IdentExt;
use syn::{GenericArgument, Generics, Ident, LitStr, Member, PathArguments, Type};

use super::KeywordId;
use super::about::{About, Shown};
use super::keyword::Keywords;
use super::rule::{Expr, Rule, Step, first_span};
use crate::errors::error_on;

/// The options from the attributes on the type itself, chiefly `#[qv(…)]`.
pub struct TypeOptions {
    /// The path by which generated code reaches qv.
    pub krate: syn::Path,
    pub id: Option<LitStr>,
    pub title: Option<LitStr>,
    /// Whether to implement `JsonSchema`. `no_json_schema` turns this off.
    pub json_schema: bool,
    pub context: Option<Type>,
    pub about: About,
    /// `#[schemars(inline)]`.
    pub is_inline: bool,
    /// `#[schemars(rename = "…")]` with a plain name.
    pub schema_name: Option<String>,
    /// `#[schemars(rename = "…")]` with type parameters in the name, such as `Page_of_{T}`.
    pub name_template: Option<String>,
    /// An expression for the value that `#[schemars(default)]` gives.
    pub shown_default: Option<TokenStream>,
    /// `#[schemars(crate = "…")]`.
    pub schemars: Option<syn::Path>,
    /// The type's examples, and the keywords that a newtype passes on to its field.
    pub keywords: Keywords,
}

/// A struct or an enum that derives `Verified`.
pub struct Container<'a> {
    pub ident: &'a Ident,
    pub generics: &'a Generics,
    pub options: &'a TypeOptions,
    /// The name from `#[schemars(rename)]`, or else the name that serde uses.
    pub name: String,
    /// Whether the type has `#[serde(default)]` without a function.
    pub has_default: bool,
    pub body: Body<'a>,
    /// The body as `Serialize` writes it, if its names or its fields differ from those in `body`.
    pub written: Option<Body<'a>>,
}

pub enum Body<'a> {
    Struct(Shape<'a>),
    /// An enum. A struct with `#[serde(tag = "…")]` is modelled as an enum with one variant.
    Enum(Tagging, Vec<Variant<'a>>),
    /// A type that is read as `source` and then converted, by `from` or `try_from`.
    Converted {
        source: Box<Type>,
        fallible: bool,
        /// Whether `into` names the same type, so that a value can be converted back.
        has_into: bool,
    },
}

/// How an enum marks its variant in JSON. `closed` means `deny_unknown_fields`.
pub enum Tagging {
    External,
    Internal { tag: String, closed: bool },
    Adjacent { tag: String, content: String, closed: bool },
}

/// A name in JSON, with its aliases.
pub struct Key {
    pub name: String,
    pub aliases: Vec<String>,
    pub span: Span,
}

pub struct Variant<'a> {
    /// `None` for a struct with a tag.
    pub ident: Option<Ident>,
    pub key: Key,
    pub about: About,
    /// Whether the variant is never read from JSON.
    pub skipped: bool,
    pub untagged: bool,
    /// Whether the variant has `#[serde(other)]`.
    pub other: bool,
    /// Whether `Serialize` skips or rewrites the variant. See [`Field::is_private`].
    pub is_private: bool,
    pub shape: Shape<'a>,
}

/// The fields of a struct or a variant.
pub struct Shape<'a> {
    /// `Self` or `Self::Variant`.
    pub path: TokenStream,
    /// The style of the fields. A transparent struct counts as a newtype.
    pub style: Style,
    pub transparent: bool,
    /// Whether the type has `deny_unknown_fields`.
    pub closed: bool,
    pub fields: Vec<Field<'a>>,
    pub rules: Vec<Rule>,
}

pub struct Field<'a> {
    /// A number that is unique within the whole type, across variants too.
    pub number: usize,
    pub member: Member,
    pub ty: &'a Type,
    pub key: Key,
    pub about: About,
    pub keywords: Keywords,
    pub skipped: bool,
    pub flattened: bool,
    /// An expression for the field's value when its key is missing.
    pub default: Option<TokenStream>,
    /// Whether `default` requires the field's type to implement `Default`.
    pub needs_default_impl: bool,
    /// The default from `#[schemars(default)]`. Schemas show it, and decoding uses it if serde has
    /// no default.
    pub shown_default: Option<TokenStream>,
    /// `#[qv(schema = Type)]`: the JSON is checked as that type, and then handed to serde.
    pub checked_as: Option<Type>,
    /// The function from serde's `with` or `deserialize_with`.
    pub deserialize_with: Option<syn::ExprPath>,
    /// Whether the field's type might not be `Verified`, so that generated code must reach it
    /// through `Probe`.
    pub is_probed: bool,
    /// Whether the field has `skip_serializing_if`.
    pub may_be_skipped: bool,
    /// Whether `Serialize` skips or rewrites the field, so that a schema must not show its value.
    pub is_private: bool,
}

impl<'a> Container<'a> {
    /// Whether the verdict of any of the type's rules depends on the context.
    pub fn needs_context(&self) -> bool {
        self.shapes().iter().any(|shape| shape.rules.iter().any(Rule::needs_context))
    }

    /// The shapes that can be read from JSON: the struct, or each variant that is not skipped.
    pub fn shapes(&self) -> Vec<&Shape<'a>> {
        match &self.body {
            Body::Struct(shape) => vec![shape],
            Body::Enum(_, variants) => {
                let mut shapes = Vec::new();
                for variant in variants {
                    if !variant.skipped {
                        shapes.push(&variant.shape);
                    }
                }
                shapes
            }
            Body::Converted { .. } => Vec::new(),
        }
    }

    /// The fields that are read from JSON, in all of the [`Container::shapes`].
    pub fn read_fields(&self) -> Vec<&Field<'a>> {
        let mut fields = Vec::new();
        for shape in self.shapes() {
            for field in shape.read_fields() {
                fields.push(field);
            }
        }
        fields
    }
}

impl Key {
    /// The name, followed by its aliases.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.name).chain(&self.aliases)
    }
}

impl Variant<'_> {
    pub fn is_unit(&self) -> bool {
        matches!(self.shape.style, Style::Unit)
    }

    /// Whether the variant is just a string in JSON, given that its enum is externally tagged.
    pub fn is_tagged_unit(&self) -> bool {
        self.is_unit() && !self.untagged
    }
}

impl Field<'_> {
    /// The type that the field's JSON is checked as.
    pub fn json_type(&self) -> &Type {
        self.checked_as.as_ref().unwrap_or(self.ty)
    }

    /// Whether the field's value may differ from its JSON, so that qv cannot inspect the value.
    pub fn is_opaque(&self) -> bool {
        self.checked_as.is_some()
    }

    /// Whether the key must be present even if the field is an `Option`.
    ///
    /// That is so with a `required` check and, as in serde, with `deserialize_with`.
    pub fn needs_key(&self) -> bool {
        self.deserialize_with.is_some() || self.keywords.get(KeywordId::Required).is_some()
    }

    /// Whether the schema requires the key even if the field is an `Option`. This follows schemars.
    pub fn shows_as_required(&self) -> bool {
        if self.needs_key() {
            return true;
        }
        match &self.about.shown {
            Shown::Type(shown) => !is_option(shown),
            Shown::Function(_) => true,
            _ => false,
        }
    }

    /// Whether the field's schema comes from its type, rather than from other code.
    pub fn has_schema_of_its_type(&self) -> bool {
        matches!(self.about.shown, Shown::Itself | Shown::Nothing)
    }

    /// Whether the keywords are checked on the default too, because garde and validator check a
    /// value wherever it came from.
    pub fn checks_its_default(&self) -> bool {
        self.keywords.checks_rust_value && self.default.is_some() && !self.is_opaque()
    }

    /// Whether serde reads the field, rather than the decoder of the field's type.
    pub fn is_read_by_serde(&self) -> bool {
        self.deserialize_with.is_some()
            || self.is_opaque()
            || matches!(self.about.shown, Shown::Foreign)
    }

    /// Whether a function reads the field from JSON that the schema shows as another type.
    pub fn is_rewritten(&self) -> bool {
        if self.deserialize_with.is_none() {
            return false;
        }
        let text = |ty: &Type| ty.to_token_stream().to_string();
        match &self.about.shown {
            Shown::Type(shown) => text(shown) != text(self.ty),
            Shown::Function(_) => true,
            _ => false,
        }
    }

    /// Whether a rule may read the field's whole value.
    pub fn is_readable(&self) -> bool {
        !self.skipped && !self.flattened && !self.is_opaque()
    }

    pub fn is_option(&self) -> bool {
        is_option(self.ty)
    }

    pub fn rust_name(&self) -> String {
        match &self.member {
            Member::Named(ident) => ident.unraw().to_string(),
            Member::Unnamed(index) => index.index.to_string(),
        }
    }
}

fn is_option(ty: &Type) -> bool {
    option_content(ty).is_some()
}

/// Returns the `T` of `Option<T>`. A macro cannot resolve names, so this goes by the name alone.
pub fn option_content(ty: &Type) -> Option<&Type> {
    let Type::Path(path) = serde_derive_internals::ungroup(ty) else { return None };
    let is_option = path.path.segments.last()?.ident == "Option";
    if is_option { type_arguments(ty).pop() } else { None }
}

/// Whether `name` is one of the type parameters in `generics`.
pub fn is_type_parameter(name: &Ident, generics: &Generics) -> bool {
    generics.type_params().any(|parameter| parameter.ident == *name)
}

/// Returns the types directly inside `ty`, such as `K` and `V` in `HashMap<K, V>`.
pub fn type_arguments(ty: &Type) -> Vec<&Type> {
    match ty {
        Type::Path(path) => {
            let mut types = Vec::new();
            for segment in &path.path.segments {
                let PathArguments::AngleBracketed(list) = &segment.arguments else { continue };
                for argument in &list.args {
                    if let GenericArgument::Type(ty) = argument {
                        types.push(ty);
                    }
                }
            }
            types
        }
        Type::Tuple(tuple) => {
            let mut types = Vec::new();
            for ty in &tuple.elems {
                types.push(ty);
            }
            types
        }
        Type::Array(array) => vec![&array.elem],
        Type::Slice(slice) => vec![&slice.elem],
        Type::Group(group) => type_arguments(&group.elem),
        Type::Paren(paren) => type_arguments(&paren.elem),
        _ => Vec::new(),
    }
}

impl<'a> Shape<'a> {
    /// The fields that are read from JSON, which are those that are not skipped.
    pub fn read_fields(&self) -> impl Iterator<Item = &Field<'a>> + Clone {
        self.fields.iter().filter(|field| !field.skipped)
    }

    /// The fields that are read from JSON under a key of their own.
    pub fn keyed_fields(&self) -> impl Iterator<Item = &Field<'a>> + Clone {
        self.read_fields().filter(|field| !field.flattened)
    }

    /// The fields that are read from JSON with `#[serde(flatten)]`.
    pub fn flattened_fields(&self) -> Vec<&Field<'a>> {
        let mut fields = Vec::new();
        for field in self.read_fields() {
            if field.flattened {
                fields.push(field);
            }
        }
        fields
    }

    /// The field of a newtype, or `None` for any other shape.
    pub fn newtype_field(&self) -> Option<&Field<'a>> {
        match self.style {
            Style::Newtype => self.read_fields().next(),
            _ => None,
        }
    }

    /// Splits a path in one of this shape's rules into its first field and the remaining steps.
    ///
    /// For example, `customer.country` gives the field `customer` and the step `country`.
    pub fn resolve<'p>(&self, expr: &'p Expr) -> syn::Result<(&Field<'a>, &'p [Step])> {
        let Some(path) = expr.as_path() else {
            return Err(error_on(&expr.note, "expected a field"));
        };
        if let [Step::Key(name, _), rest @ ..] = &path.steps[..]
            && let Some(field) = self.fields.iter().find(|field| field.rust_name() == *name)
        {
            return Ok((field, rest));
        }
        if path.root == Root::SelfValue
            && let Some(field) = self.newtype_field()
        {
            return Ok((field, &path.steps));
        }
        if let Some(Step::Key(name, tokens)) = path.steps.first() {
            let advice = self.unknown_field_advice(name);
            let message = format!("unknown field `{name}`; {advice}");
            return Err(error_on(tokens, message));
        }
        let message = "`self` is a newtype's own value; here, name a field";
        Err(syn::Error::new(first_span(&expr.note), message))
    }

    /// Suggests what to write in place of `name`, which is not a field of this shape.
    fn unknown_field_advice(&self, name: &str) -> String {
        let mut known = Vec::new();
        for field in self.read_fields() {
            if field.key.name == name {
                return format!("rules use Rust names; write `{}`", field.rust_name());
            }
            known.push(field.rust_name());
        }
        let looks_like_constant = !name.contains(char::is_lowercase) && name.len() > 1;
        if looks_like_constant {
            "a constant can only be a number or a string in the rule itself".to_owned()
        } else if name == "context" {
            "a value of the context is written `context::name`".to_owned()
        } else if self.newtype_field().is_some() {
            "a newtype's own value is `self`".to_owned()
        } else {
            advice(name, &known)
        }
    }
}
