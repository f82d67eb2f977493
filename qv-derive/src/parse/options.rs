//! Parses the options in the attributes on the type itself.

use syn::{Data, DataStruct, DeriveInput, Fields, Type};

use super::attribute::{crate_path, maybe_quoted, named, set_once, value};
use super::keyword;
use super::other_crates::OtherCrates;
use crate::errors::Errors;
use crate::model::{Keywords, TypeOptions};

/// The names that `#[qv(…)]` accepts on a type, apart from keywords.
const OPTIONS: [&str; 5] = ["id", "title", "crate", "no_json_schema", "context"];

pub fn options(input: &DeriveInput, errors: &mut Errors) -> TypeOptions {
    let mut krate = None;
    let mut id = None;
    let mut title = None;
    let mut context = None;
    let mut no_json_schema = None;
    let mut keywords = Keywords::default();
    for attribute in named(&input.attrs, "qv") {
        let result = attribute.parse_nested_meta(|meta| {
            let name = meta.path.require_ident()?;
            match name.to_string().as_str() {
                "crate" => set_once(&mut krate, name, crate_path(&meta)?),
                "id" => {
                    let example = "\"https://example.com/schemas/order/1.0.0\"";
                    set_once(&mut id, name, value(&meta, example)?.parse()?)
                }
                "title" => set_once(&mut title, name, value(&meta, "\"Order\"")?.parse()?),
                "context" => set_once(&mut context, name, maybe_quoted(value(&meta, "Given")?)?),
                "no_json_schema" => set_once(&mut no_json_schema, name, ()),
                _ => keyword::parse(&meta, &mut keywords, &OPTIONS),
            }
        });
        errors.ok_or_report(result);
    }

    let has_own_schema = no_json_schema.is_some();
    let mut other_crates = OtherCrates { errors, has_own_schema };
    // Only a newtype accepts checks on the type itself, and passes them on to its field.
    let other = match newtype_content(input) {
        Some(ty) => other_crates.read(&input.attrs, Some(&mut keywords), Some(ty)),
        None => other_crates.read(&input.attrs, None, None),
    };
    TypeOptions {
        krate: krate.unwrap_or_else(|| syn::parse_quote!(::qv)),
        id,
        title,
        json_schema: !has_own_schema,
        context,
        about: other.about,
        is_inline: other.is_inline,
        schema_name: other.name,
        name_template: other.name_template,
        shown_default: other.default,
        schemars: other.krate,
        keywords,
    }
}

/// Returns the `T` of `struct Name(T);`.
fn newtype_content(input: &DeriveInput) -> Option<&Type> {
    let Data::Struct(DataStruct { fields: Fields::Unnamed(fields), .. }) = &input.data else {
        return None;
    };
    if fields.unnamed.len() == 1 { Some(&fields.unnamed[0].ty) } else { None }
}
