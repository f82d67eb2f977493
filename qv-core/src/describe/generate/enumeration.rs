//! The schemas of enums, in serde's four representations.

use serde_json::{Value, json};

use super::definitions::Definitions;
use super::shared::{with_about, with_notes};
use super::{Generator, Owner};
use crate::describe::about::describe;
use crate::describe::extension::{ALIASES, GUESS, OTHER};
use crate::describe::object::{Part, any_of, join, one_or_any_of};
use crate::describe::scalar::{Object, object, typed};
use crate::describe::types::{Key, Payload, Slot, Tagging, Variant};
use crate::keyword::Keywords;

impl Generator<'_> {
    pub(super) fn enumeration(
        &mut self,
        owner: Owner<'_>,
        tagging: Tagging,
        variants: &[Variant],
    ) -> Object {
        let (untagged, tagged): (Vec<_>, Vec<_>) =
            self.shown(variants).into_iter().partition(|variant| variant.untagged);
        let units: Vec<_> = tagged
            .iter()
            .copied()
            .filter(|variant| tagging == Tagging::External && is_unit(variant))
            .collect();
        let mut branches = Vec::new();
        if self.is_for_framework()
            && units.iter().any(|unit| unit.about.says_more_than_a_description())
        {
            branches.extend(units.iter().map(|unit| constant(unit)));
        } else if units.len() == tagged.len() && untagged.is_empty() && !units.is_empty() {
            return self.strings(&units, owner.named.about.doc);
        } else if !units.is_empty() {
            branches.push(self.strings(&units, ""));
        }
        for variant in &tagged {
            let parts = self.tagged(owner, tagging, variant, &tagged);
            let parts = join(vec![Part::closed(tagging == Tagging::External)], &parts);
            branches.extend(
                with_about(parts, self.about(variant.about))
                    .into_iter()
                    .map(|part| self.object(part)),
            );
        }
        // A struct with a tag is described as an enum of one variant, and is a plain object in schemars.
        if let ([only], Tagging::Internal { .. }) = (variants, tagging)
            && self.is_for_framework()
            && only.about.doc.is_empty()
            && !only.untagged
        {
            return one_or_any_of(branches);
        }
        if untagged.is_empty() {
            return any_of(branches);
        }
        // The decoder tries the tagged variants as one group, so the schema nests them alike.
        if !branches.is_empty() && !self.is_for_framework() {
            branches = vec![any_of(branches)];
        }
        for variant in untagged {
            let about = self.about(variant.about);
            let mut schema = self.content(owner, variant);
            if let Some(title) = self.title_of_untagged(variant) {
                schema.insert("title".to_owned(), title.into());
            }
            about.annotate(&mut schema);
            branches.push(about.finished(schema));
        }
        if self.is_lenient {
            for branch in &mut branches {
                branch.insert(GUESS.to_owned(), true.into());
            }
        }
        if self.is_for_framework() { any_of(branches) } else { one_or_any_of(branches) }
    }

    pub(super) fn enumeration_parts(
        &mut self,
        owner: Owner<'_>,
        tagging: Tagging,
        variants: &[Variant],
    ) -> Vec<Part> {
        let shown = self.shown(variants);
        let tagged: Vec<_> = shown.iter().copied().filter(|variant| !variant.untagged).collect();
        let mut all = Vec::new();
        for variant in &shown {
            let parts = if variant.untagged {
                let mut parts = self.shared_parts(owner, variant);
                for part in &mut parts {
                    part.title = self.title_of_untagged(variant).or(part.title);
                }
                parts
            } else {
                self.tagged(owner, tagging, variant, &tagged)
            };
            all.extend(with_about(parts, self.about(variant.about)));
        }
        for part in &mut all {
            part.is_a_guess |= self.is_lenient && tagged.len() < shown.len();
        }
        all
    }

    fn shown<'v>(&self, variants: &'v [Variant]) -> Vec<&'v Variant> {
        variants.iter().filter(|variant| !self.about(variant.about).is_hidden).collect()
    }

    fn content_parts(&mut self, owner: Owner<'_>, variant: &Variant) -> Vec<Part> {
        let parts = match self.about(variant.about).shown_as {
            Some(shown) => self.payload_parts(&Payload::Newtype(Slot::new(shown), None)),
            None => self.payload_parts(&variant.payload),
        };
        with_notes(parts, &self.rules(owner, variant.rules))
    }

    /// A setting of schemars' generator asks for this title.
    fn title_of_untagged(&self, variant: &Variant) -> Option<&'static str> {
        let Definitions::Schemars(generator, _) = &self.definitions else { return None };
        generator.settings().untagged_enum_variant_titles.then_some(variant.key.0)
    }

    /// The content of a variant that shares an object. For a framework, a newtype variant refers to the definition of what it holds.
    fn shared_parts(&mut self, owner: Owner<'_>, variant: &Variant) -> Vec<Part> {
        let parts = self.content_parts(owner, variant);
        let Payload::Newtype(slot, _) = &variant.payload else { return parts };
        // A closed definition would refuse the tag.
        if !self.is_for_framework() || parts.iter().any(|part| part.closed) {
            return parts;
        }
        let held = variant.about.shown_as.or(slot.about.shown_as).unwrap_or(slot.describe);
        let reference = self.schema(held, &Keywords::NONE);
        // So might the values of a flattened map.
        if !reference.contains_key("$ref") || parts.iter().any(|part| part.rest.is_some()) {
            return parts;
        }
        let mut part = Part::default();
        part.foreign.push(reference.into());
        with_notes(vec![part], &self.rules(owner, variant.rules))
    }

    fn strings(&self, units: &[&Variant], doc: &str) -> Object {
        let keys: Vec<_> = units.iter().map(|unit| self.shown_key(unit.key)).collect();
        strings(units, &keys, doc)
    }

    fn content(&mut self, owner: Owner<'_>, variant: &Variant) -> Object {
        let shown = self
            .about(variant.about)
            .shown_as
            .map(|shown| Payload::Newtype(Slot::new(shown), None));
        self.payload(
            owner,
            shown.as_ref().unwrap_or(&variant.payload),
            variant.rules,
            &Keywords::NONE,
        )
    }

    fn tagged(
        &mut self,
        owner: Owner<'_>,
        tagging: Tagging,
        variant: &Variant,
        all: &[&Variant],
    ) -> Vec<Part> {
        let (tag, closed, content) = match tagging {
            Tagging::External if is_unit(variant) => return Vec::new(),
            Tagging::External => {
                let mut part =
                    Part::property(self.shown_key(variant.key), self.content(owner, variant), true);
                let others =
                    all.iter().filter(|other| other.key.0 != variant.key.0 && !is_unit(other));
                part.forbidden =
                    others.flat_map(|other| self.shown_key(other.key).spellings()).collect();
                return vec![part];
            }
            Tagging::Internal { tag, closed } if is_unit(variant) => {
                (tag, closed, vec![Part::default()])
            }
            Tagging::Internal { tag, closed } => (tag, closed, self.shared_parts(owner, variant)),
            Tagging::Adjacent { tag, content, closed } => {
                let optional = match &variant.payload {
                    Payload::Newtype(slot, _) => (slot.describe)().may_be_missing(),
                    payload => matches!(payload, Payload::Unit),
                };
                let mut schema = self.content(owner, variant);
                // The variant's rules run on `None` even when the key is missing.
                schema.extend(
                    (optional && !variant.rules.is_empty())
                        .then(|| ("default".to_owned(), Value::Null)),
                );
                (tag, closed, vec![Part::property(Key(content, &[]), schema, !optional)])
            }
        };
        let mut part = Part::property(
            Key(tag, &[]),
            tag_schema(variant, self.shown_key(variant.key), all),
            true,
        );
        part.closed = closed;
        join(vec![part], &content)
    }
}

fn is_unit(variant: &Variant) -> bool {
    matches!(variant.payload, Payload::Unit)
}

/// A unit variant with a schema of its own.
fn constant(unit: &Variant) -> Object {
    let mut schema = object([("type", "string".into()), ("const", unit.key.0.into())]);
    unit.about.annotate(&mut schema);
    unit.about.finished(schema)
}

fn tag_schema(variant: &Variant, key: Key, all: &[&Variant]) -> Object {
    let mut schema = typed("string");
    let known: Vec<_> =
        all.iter().filter(|known| !known.other).flat_map(|known| known.key.spellings()).collect();
    let (keyword, value) = match key {
        _ if variant.other && known.is_empty() => return schema,
        _ if variant.other => ("not", json!({ "enum": known })),
        Key(name, []) => ("const", name.into()),
        key => ("enum", key.spellings().collect()),
    };
    schema.insert(keyword.to_owned(), value);
    schema
}

/// Unit variants stay one `enum`, which every provider enforces; their docs go in the description.
fn strings(units: &[&Variant], keys: &[Key], doc: &str) -> Object {
    let mut schema = typed("string");
    let spellings: Value = keys.iter().flat_map(|key| key.spellings()).collect();
    let other = units.iter().find(|unit| unit.other);
    schema.extend(match other {
        Some(other) => object([
            ("examples", spellings.clone()),
            (OTHER, json!({ "known": spellings, "reads": other.key.0 })),
        ]),
        None => object([("enum", spellings)]),
    });
    let mut aliases = Object::new();
    for &Key(name, others) in keys {
        for &alias in others {
            aliases.insert(alias.to_owned(), name.into());
        }
    }
    if !aliases.is_empty() {
        schema.insert(ALIASES.to_owned(), aliases.into());
    }

    let lines = units
        .iter()
        .map(|unit| (unit.key.0, unit.about.description()))
        .filter(|(_, text)| !text.is_empty())
        .map(|(name, text)| format!("- {name}: {}", text.replace('\n', " ")));
    let description = format!("{doc}\n\n{}", lines.collect::<Vec<_>>().join("\n"));
    describe(&mut schema, &description);
    schema
}
