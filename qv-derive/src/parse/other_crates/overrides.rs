//! Applies the items of `#[schemars(…)]` that override serde's.
//!
//! qv reads exactly what its schema describes, so these items replace serde's own before serde's
//! parser runs. For example, `#[serde(rename = "a")] #[schemars(rename = "b")]` on a field is
//! parsed as `#[serde(rename = "b")]`.

use quote::ToTokens;
use syn::{Attribute, Data, DeriveInput, Fields, parse_quote};

use super::{AttributeCrate, Item, OtherCrates};
use crate::errors::Errors;
use crate::model::TypeOptions;
use crate::parse::attribute::{named, remove_named};

/// The items that change which documents are accepted.
pub(super) const READING: [&str; 12] = [
    "rename",
    "rename_all",
    "rename_all_fields",
    "deny_unknown_fields",
    "tag",
    "content",
    "untagged",
    "flatten",
    "transparent",
    "from",
    "try_from",
    "remote",
];

/// The items that change only the schema of what is written.
pub(super) const WRITING: [&str; 3] = ["skip_serializing", "skip_serializing_if", "into"];

/// Rewrites the `serde` attributes throughout `input` with schemars' overrides.
pub fn override_serde(input: &mut DeriveInput, options: &TypeOptions, errors: &mut Errors) {
    let mut other_crates = OtherCrates { errors, has_own_schema: !options.json_schema };
    // On a type, `rename` only names its schema.
    other_crates.override_in(&mut input.attrs, |item| item.name != "rename");
    match &mut input.data {
        Data::Struct(data) => other_crates.override_in_fields(&mut data.fields),
        Data::Enum(data) => {
            for variant in &mut data.variants {
                other_crates.override_in(&mut variant.attrs, |_| true);
                other_crates.override_in_fields(&mut variant.fields);
            }
        }
        Data::Union(_) => {}
    }
}

impl OtherCrates<'_> {
    fn override_in_fields(&mut self, fields: &mut Fields) {
        for field in fields {
            self.override_in(&mut field.attrs, |_| true);
        }
    }

    /// Rewrites the `serde` attributes in a list with the `schemars` items that `applies` selects.
    fn override_in(&mut self, attributes: &mut Vec<Attribute>, applies: fn(&Item) -> bool) {
        // Syntax errors are ignored here, and reported where these attributes are parsed in full.
        let mut serde = Vec::new();
        for attribute in named(attributes, "serde") {
            let Ok(mut items) = Item::of_attribute(attribute) else { return };
            serde.append(&mut items);
        }
        let mut schemars = Vec::new();
        for attribute in named(attributes, "schemars") {
            schemars.append(&mut Item::of_attribute(attribute).unwrap_or_default());
        }

        let text = |item: &Item| item.to_token_stream().to_string();
        let mut is_changed = false;
        for item in schemars {
            if !applies(&item) {
                continue;
            }
            let repeats_serde =
                !item.is_negated && serde.iter().any(|own| text(own) == text(&item));
            let affects_writing = item.is_one_of(&WRITING);
            let affects_reading = item.is_one_of(&READING) || (item.is_negated && !affects_writing);
            if repeats_serde || !(affects_reading || affects_writing) {
                continue;
            }
            if affects_reading && !self.may_override_reading(&item) {
                let why = "qv reads the type as `#[serde]` says, and this says otherwise; \
                           remove it, which changes the schema, or keep the old derives and put \
                           `#[qv(foreign)]` on the fields that hold this type";
                self.report_unsupported(AttributeCrate::Schemars, item.span(), why);
                continue;
            }
            serde.retain(|own| own.name != item.name);
            if !item.is_negated {
                serde.push(item);
            }
            is_changed = true;
        }
        if is_changed {
            remove_named(attributes, "serde");
            attributes.push(parse_quote!(#[serde(#(#serde),*)]));
        }
    }

    /// Whether qv may follow `item` rather than serde when it reads the type.
    fn may_override_reading(&self, item: &Item) -> bool {
        // Overriding a conversion would skip the user's own code.
        if item.is_one_of(&["from", "try_from", "remote", "with"]) {
            return false;
        }
        let only_tightens = item.name == "deny_unknown_fields" && !item.is_negated;
        !self.has_own_schema || only_tightens
    }
}
