//! The items of `#[schemars(…)]` that override serde's.
//!
//! qv reads what its schema says, so they take the place of serde's own before those are parsed.

use quote::ToTokens;
use syn::{Attribute, Data, DeriveInput, parse_quote};

use super::{AttributeCrate, Item, OtherCrates};
use crate::errors::Errors;
use crate::model::TypeOptions;
use crate::parse::attribute::named;

/// They change which documents are read.
pub(super) const SHAPING: [&str; 12] = [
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

/// They change only the schema of what is written.
pub(super) const WRITING: [&str; 3] = ["skip_serializing", "skip_serializing_if", "into"];

pub fn override_serde(input: &mut DeriveInput, options: &TypeOptions, errors: &mut Errors) {
    let mut other_crates = OtherCrates { errors, has_own_schema: !options.json_schema };
    // On a type, `rename` only names its schema.
    other_crates.override_in(&mut input.attrs, |item| item.name != "rename");
    let mut inside =
        |attributes: &mut Vec<Attribute>| other_crates.override_in(attributes, |_| true);
    match &mut input.data {
        Data::Struct(data) => data.fields.iter_mut().for_each(|field| inside(&mut field.attrs)),
        Data::Enum(data) => {
            for variant in &mut data.variants {
                inside(&mut variant.attrs);
                variant.fields.iter_mut().for_each(|field| inside(&mut field.attrs));
            }
        }
        Data::Union(_) => {}
    }
}

impl OtherCrates<'_> {
    fn override_in(&mut self, attributes: &mut Vec<Attribute>, applies: fn(&Item) -> bool) {
        // Mistakes of syntax are reported where these attributes are read in full.
        let of = |name| named(attributes, name).map(Item::of_attribute);
        let Ok(serde) = of("serde").collect::<syn::Result<Vec<_>>>() else { return };
        let (mut serde, mut is_changed) = (serde.concat(), false);
        for item in of("schemars").flatten().flatten().filter(applies) {
            let is_in = |names: &[&str]| names.iter().any(|name| item.name == name);
            let spelled = |item: &Item| item.to_token_stream().to_string();
            let is_same =
                !item.is_negated && serde.iter().any(|own| spelled(own) == spelled(&item));
            let is_for_reading = is_in(&SHAPING) || (item.is_negated && !is_in(&WRITING));
            if is_same || !(is_for_reading || is_in(&WRITING)) {
                continue;
            }
            // Reading without these would skip the user's own code.
            let is_a_conversion = is_in(&["from", "try_from", "remote", "with"]);
            let only_tightens = item.name == "deny_unknown_fields" && !item.is_negated;
            if is_for_reading && (is_a_conversion || (self.has_own_schema && !only_tightens)) {
                let why = "qv reads the type as `#[serde]` says, and this says otherwise; remove it, which changes the schema, or keep the old derives and put `#[qv(foreign)]` on the fields that hold this type";
                self.decline(AttributeCrate::Schemars, item.span(), why);
                continue;
            }
            serde.retain(|own| own.name != item.name);
            serde.extend((!item.is_negated).then_some(item));
            is_changed = true;
        }
        if is_changed {
            attributes.retain(|attribute| !attribute.path().is_ident("serde"));
            attributes.push(parse_quote!(#[serde(#(#serde),*)]));
        }
    }
}
