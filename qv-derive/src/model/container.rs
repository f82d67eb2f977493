//! A struct or an enum, as JSON sees it.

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
use super::rule::{Expr, Rule, Step, start};

/// `#[qv(…)]` on the type.
pub struct TypeOptions {
    pub krate: syn::Path,
    pub id: Option<LitStr>,
    pub title: Option<LitStr>,
    pub json_schema: bool,
    pub context: Option<Type>,
    pub about: About,
    /// From `#[schemars(…)]`: `inline`, `rename`, `default` and `crate`.
    pub is_inline: bool,
    pub schema_name: Option<String>,
    /// A `rename` that names type parameters, as `Page_of_{T}` does.
    pub name_template: Option<String>,
    pub shown_default: Option<TokenStream>,
    pub schemars: Option<syn::Path>,
    /// Examples, and keywords that a newtype passes to its field.
    pub keywords: Keywords,
}

pub struct Container<'a> {
    pub ident: &'a Ident,
    pub generics: &'a Generics,
    pub options: &'a TypeOptions,
    /// The name that serde uses.
    pub name: String,
    pub has_default: bool,
    pub body: Body<'a>,
    /// What `Serialize` writes, where its names or its fields differ from those that are read.
    pub written: Option<Body<'a>>,
}

pub enum Body<'a> {
    Struct(Shape<'a>),
    Enum(Tagging, Vec<Variant<'a>>),
    /// `from` or `try_from`.
    Converted {
        source: Box<Type>,
        fallible: bool,
        has_into: bool,
    },
}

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
    pub key: Key,
    pub about: About,
    /// Never read from JSON.
    pub skipped: bool,
    pub untagged: bool,
    pub other: bool,
    /// As [`Field::is_private`].
    pub is_private: bool,
    pub shape: Shape<'a>,
}

/// The fields of a struct or a variant.
pub struct Shape<'a> {
    /// `Self` or `Self::Variant`.
    pub path: TokenStream,
    /// A transparent struct counts as a newtype.
    pub style: Style,
    pub transparent: bool,
    pub closed: bool,
    pub fields: Vec<Field<'a>>,
    pub rules: Vec<Rule>,
}

pub struct Field<'a> {
    /// Distinct within the whole type.
    pub number: usize,
    pub member: Member,
    pub ty: &'a Type,
    pub key: Key,
    pub about: About,
    pub keywords: Keywords,
    pub skipped: bool,
    pub flattened: bool,
    /// An expression for its value when its key is missing.
    pub default: Option<TokenStream>,
    /// Whether that expression needs `Default` of the field's type.
    pub needs_default_impl: bool,
    /// `#[schemars(default)]`. Schemas show it, and it is used where serde has none.
    pub shown_default: Option<TokenStream>,
    /// `#[qv(schema = Type)]`: the JSON is checked as that type, and then handed to serde.
    pub checked_as: Option<Type>,
    /// From `with` or `deserialize_with`.
    pub function: Option<syn::ExprPath>,
    /// Whether its type may be one that is not `Verified`.
    pub is_probed: bool,
    /// Whether it has `skip_serializing_if`.
    pub may_be_skipped: bool,
    /// Whether `Serialize` skips or rewrites it, so that a schema must not show its value.
    pub is_private: bool,
}

impl<'a> Container<'a> {
    /// Whether the verdict of one of its rules depends on the context.
    pub fn needs_context(&self) -> bool {
        self.shapes().iter().flat_map(|shape| &shape.rules).any(Rule::needs_context)
    }

    /// The shapes that JSON can give.
    pub fn shapes(&self) -> Vec<&Shape<'a>> {
        match &self.body {
            Body::Struct(shape) => vec![shape],
            Body::Enum(_, variants) => variants
                .iter()
                .filter(|variant| !variant.skipped)
                .map(|variant| &variant.shape)
                .collect(),
            Body::Converted { .. } => Vec::new(),
        }
    }
}

impl Key {
    pub fn spellings(&self) -> impl Iterator<Item = &String> {
        [&self.name].into_iter().chain(&self.aliases)
    }
}

impl Variant<'_> {
    pub fn is_unit(&self) -> bool {
        matches!(self.shape.style, Style::Unit)
    }
}

impl Field<'_> {
    /// The type that JSON is checked as.
    pub fn json_type(&self) -> &Type {
        self.checked_as.as_ref().unwrap_or(self.ty)
    }

    /// Whether its value may differ from its JSON, so that qv cannot look into it.
    pub fn is_opaque(&self) -> bool {
        self.checked_as.is_some()
    }

    /// As in serde, a field with `deserialize_with` needs its key even if it is an `Option`.
    pub fn needs_key(&self) -> bool {
        self.function.is_some() || self.keywords.get(KeywordId::Required).is_some()
    }

    /// Whether its schema asks for its key even if it is an `Option`, as that of schemars does.
    pub fn shows_as_required(&self) -> bool {
        self.needs_key()
            || match &self.about.shown {
                Shown::Type(shown) => !is_option(shown),
                Shown::Function(_) => true,
                _ => false,
            }
    }

    /// garde and validator check a value wherever it came from.
    pub fn checks_its_default(&self) -> bool {
        self.keywords.is_of_value && self.default.is_some() && !self.is_opaque()
    }

    /// Whether serde reads it, rather than its type's own decoder.
    pub fn is_read_by_serde(&self) -> bool {
        self.function.is_some() || self.is_opaque() || matches!(self.about.shown, Shown::Foreign)
    }

    /// Whether a function reads it from JSON that the schema shows as another type.
    pub fn is_rewritten(&self) -> bool {
        let spelling = |ty: &Type| ty.to_token_stream().to_string();
        self.function.is_some()
            && match &self.about.shown {
                Shown::Type(shown) => spelling(shown) != spelling(self.ty),
                Shown::Function(_) => true,
                _ => false,
            }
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

/// The `T` of `Option<T>`. A macro cannot see what a name stands for, so it goes by the name.
pub fn option_content(ty: &Type) -> Option<&Type> {
    let Type::Path(path) = serde_derive_internals::ungroup(ty) else { return None };
    let is_option = path.path.segments.last()?.ident == "Option";
    if is_option { type_arguments(ty).pop() } else { None }
}

/// The types that stand directly inside `ty`, as `K` and `V` do in `HashMap<K, V>`.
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
        Type::Tuple(tuple) => tuple.elems.iter().collect(),
        Type::Array(array) => vec![&array.elem],
        Type::Slice(slice) => vec![&slice.elem],
        Type::Group(group) => type_arguments(&group.elem),
        Type::Paren(paren) => type_arguments(&paren.elem),
        _ => Vec::new(),
    }
}

impl<'a> Shape<'a> {
    /// The fields that JSON gives.
    pub fn read(&self) -> impl Iterator<Item = &Field<'a>> + Clone {
        self.fields.iter().filter(|field| !field.skipped)
    }

    /// The field of a newtype.
    pub fn newtype_field(&self) -> Option<&Field<'a>> {
        self.read().next().filter(|_| matches!(self.style, Style::Newtype))
    }

    /// The field that a path of this shape's rule starts at, and the steps after it.
    pub fn resolve<'p>(&self, expr: &'p Expr) -> syn::Result<(&Field<'a>, &'p [Step])> {
        let path = expr
            .as_path()
            .ok_or_else(|| syn::Error::new_spanned(&expr.note, "expected a field"))?;
        let named = |name: &str| self.fields.iter().find(|field| name == field.rust_name());
        match (&path.steps[..], self.newtype_field()) {
            ([Step::Key(name, _), rest @ ..], _) if let Some(field) = named(name) => {
                Ok((field, rest))
            }
            (steps, Some(field)) if path.root == Root::SelfValue => Ok((field, steps)),
            ([Step::Key(name, tokens), ..], newtype_field) => {
                let advice = match self.read().find(|field| field.key.name == *name) {
                    Some(field) => format!("rules use Rust names; write `{}`", field.rust_name()),
                    None if !name.contains(char::is_lowercase) && name.len() > 1 => {
                        "a rule cannot name a constant; write its value".to_owned()
                    }
                    None if name == "context" => {
                        "a value of the context is written `context::name`".to_owned()
                    }
                    None if newtype_field.is_some() => "a newtype's own value is `self`".to_owned(),
                    None => advice(name, &self.read().map(Field::rust_name).collect::<Vec<_>>()),
                };
                Err(syn::Error::new_spanned(tokens, format!("unknown field `{name}`; {advice}")))
            }
            _ => Err(syn::Error::new(
                start(&expr.note),
                "`self` is a newtype's own value; here, name a field",
            )),
        }
    }
}
