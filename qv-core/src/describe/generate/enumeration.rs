//! Writes the schemas of enums in serde's four representations: externally tagged, internally
//! tagged, adjacently tagged and untagged.

use serde_json::Value;

use super::definitions::Definitions;
use super::shapes::{with_about, with_invariants};
use super::{Generator, Owner};
use crate::describe::about::set_description;
use crate::describe::edit::{Edit, Object, object, typed};
use crate::describe::extension::{ALIASES, GUESS, OTHER};
use crate::describe::object::{ObjectShape, any_of, join, one_or_any_of};
use crate::describe::types::{Key, Payload, Slot, Tagging, Variant, known_tags};
use crate::keyword::Keywords;

impl Generator<'_> {
    /// Returns the schema of an enum that is a JSON value of its own.
    pub(super) fn enumeration(
        &mut self,
        owner: Owner<'_>,
        tagging: Tagging,
        variants: &[Variant],
    ) -> Object {
        let mut tagged = Vec::new();
        let mut untagged = Vec::new();
        let mut units = Vec::new();
        for variant in self.visible_variants(variants) {
            if variant.untagged {
                untagged.push(variant);
                continue;
            }
            tagged.push(variant);
            if is_unit(variant) {
                units.push(variant);
            }
        }
        let is_external = tagging == Tagging::External;

        // An externally tagged unit variant is a string. Every other tagged variant is an object.
        let mut branches = Vec::new();
        if is_external && !units.is_empty() {
            let needs_own_branches = self.is_for_framework()
                && units.iter().any(|unit| unit.about.adds_more_than_a_description());
            let has_only_units = units.len() == tagged.len() && untagged.is_empty();
            if needs_own_branches {
                for unit in &units {
                    branches.push(unit_constant(unit));
                }
            } else if has_only_units {
                return self.unit_strings(&units, owner.named.about.doc);
            } else {
                branches.push(self.unit_strings(&units, ""));
            }
        }
        for variant in &tagged {
            let shapes = self.tagged_shapes(owner, tagging, variant, &tagged);
            // The object around an externally tagged variant has no other keys.
            let shapes = join(vec![ObjectShape::empty(is_external)], &shapes);
            for shape in with_about(shapes, self.about(variant.about)) {
                branches.push(self.shape_schema(shape));
            }
        }

        if self.is_for_framework() && is_tagged_struct(tagging, variants) {
            one_or_any_of(branches)
        } else if untagged.is_empty() {
            any_of(branches)
        } else {
            self.with_untagged(owner, branches, &untagged)
        }
    }

    /// Returns the schema of an enum with untagged variants, given the branches of its tagged ones.
    fn with_untagged(
        &mut self,
        owner: Owner<'_>,
        mut branches: Vec<Object>,
        untagged: &[&Variant],
    ) -> Object {
        // The decoder tries the tagged variants as one group, so the schema groups them too.
        if !branches.is_empty() && !self.is_for_framework() {
            branches = vec![any_of(branches)];
        }
        for variant in untagged {
            let about = self.about(variant.about);
            let mut schema = self.content(owner, variant);
            if let Some(title) = self.title_of_untagged(variant) {
                schema.set("title", title);
            }
            about.annotate(&mut schema);
            branches.push(about.apply_edits(schema));
        }
        if self.is_lenient() {
            for branch in &mut branches {
                branch.set(GUESS, true);
            }
        }
        if self.is_for_framework() { any_of(branches) } else { one_or_any_of(branches) }
    }

    /// Returns the shapes of an enum that is flattened into an object.
    pub(super) fn enumeration_shapes(
        &mut self,
        owner: Owner<'_>,
        tagging: Tagging,
        variants: &[Variant],
    ) -> Vec<ObjectShape> {
        let visible = self.visible_variants(variants);
        let mut tagged = visible.clone();
        tagged.retain(|variant| !variant.untagged);
        let mut all = Vec::new();
        for variant in &visible {
            let shapes = if variant.untagged {
                let mut shapes = self.flattened_content(owner, variant);
                for shape in &mut shapes {
                    shape.title = self.title_of_untagged(variant).or(shape.title);
                }
                shapes
            } else {
                self.tagged_shapes(owner, tagging, variant, &tagged)
            };
            all.extend(with_about(shapes, self.about(variant.about)));
        }
        let has_untagged = tagged.len() < visible.len();
        if self.is_lenient() && has_untagged {
            for shape in &mut all {
                shape.is_a_guess = true;
            }
        }
        all
    }

    fn visible_variants<'v>(&self, variants: &'v [Variant]) -> Vec<&'v Variant> {
        let mut visible = Vec::new();
        for variant in variants {
            if !self.about(variant.about).is_hidden {
                visible.push(variant);
            }
        }
        visible
    }

    /// Returns the title of an untagged variant, if the settings of schemars' generator ask for
    /// one.
    fn title_of_untagged(&self, variant: &Variant) -> Option<&'static str> {
        let Definitions::Schemars(host) = &self.definitions else { return None };
        host.generator.settings().untagged_enum_variant_titles.then_some(variant.key.name())
    }

    /// Returns the payload to show instead of a variant's own, if it is shown as another type.
    fn substitute_payload(&self, variant: &Variant) -> Option<Payload> {
        let shown = self.about(variant.about).shown_as?;
        Some(Payload::Newtype(Slot::new(shown), None))
    }

    /// Returns the schema of a variant's content, where that is a JSON value of its own.
    fn content(&mut self, owner: Owner<'_>, variant: &Variant) -> Object {
        let substitute = self.substitute_payload(variant);
        let payload = substitute.as_ref().unwrap_or(&variant.payload);
        self.payload(owner, payload, variant.rules, &Keywords::NONE)
    }

    /// Returns the shapes of a variant's content, where that shares an object with a tag or with
    /// other fields.
    ///
    /// For a framework, a newtype variant refers to the definition of its inner type where it can.
    fn flattened_content(&mut self, owner: Owner<'_>, variant: &Variant) -> Vec<ObjectShape> {
        let substitute = self.substitute_payload(variant);
        let shapes = self.payload_shapes(substitute.as_ref().unwrap_or(&variant.payload));
        let shapes = with_invariants(shapes, &self.rules(owner, variant.rules));

        let Payload::Newtype(slot, _) = &variant.payload else { return shapes };
        // A closed definition would reject the tag.
        if !self.is_for_framework() || shapes.iter().any(|shape| shape.closed) {
            return shapes;
        }
        let inner = variant.about.shown_as.or(slot.about.shown_as).unwrap_or(slot.describe);
        let reference = self.schema(inner, &Keywords::NONE);
        // The schema of a flattened map's values might reject the tag too.
        if !reference.contains_key("$ref") || shapes.iter().any(|shape| shape.rest.is_some()) {
            return shapes;
        }
        let mut shape = ObjectShape::default();
        shape.foreign.push(reference.into());
        with_invariants(vec![shape], &self.rules(owner, variant.rules))
    }

    /// Returns the shapes of a tagged variant, including its tag. `all` holds every tagged variant.
    fn tagged_shapes(
        &mut self,
        owner: Owner<'_>,
        tagging: Tagging,
        variant: &Variant,
        all: &[&Variant],
    ) -> Vec<ObjectShape> {
        match tagging {
            // Such a variant is a string, not an object.
            Tagging::External if is_unit(variant) => Vec::new(),
            Tagging::External => vec![self.external_shape(owner, variant, all)],
            Tagging::Internal { tag, closed } => {
                let content = if is_unit(variant) {
                    vec![ObjectShape::default()]
                } else {
                    self.flattened_content(owner, variant)
                };
                join(vec![self.tag_shape(tag, closed, variant, all)], &content)
            }
            Tagging::Adjacent { tag, content, closed } => {
                let content = self.adjacent_content(owner, variant, Key(content, &[]));
                join(vec![self.tag_shape(tag, closed, variant, all)], &[content])
            }
        }
    }

    /// Returns the shape `{"Variant": content}`, in which the keys of other variants are forbidden.
    fn external_shape(
        &mut self,
        owner: Owner<'_>,
        variant: &Variant,
        all: &[&Variant],
    ) -> ObjectShape {
        let content = self.content(owner, variant);
        let mut shape = ObjectShape::required_property(self.shown_key(variant.key), content);
        for other in all {
            if other.key.name() != variant.key.name() && !is_unit(other) {
                shape.forbidden.extend(self.shown_key(other.key).all_names());
            }
        }
        shape
    }

    /// Returns the shape that holds the content of an adjacently tagged variant under `key`.
    fn adjacent_content(&mut self, owner: Owner<'_>, variant: &Variant, key: Key) -> ObjectShape {
        let is_optional = match &variant.payload {
            Payload::Unit => true,
            Payload::Newtype(slot, _) => (slot.describe)().may_be_missing(),
            Payload::Tuple(_) | Payload::Record { .. } => false,
        };
        let mut schema = self.content(owner, variant);
        if !is_optional {
            return ObjectShape::required_property(key, schema);
        }
        // The variant's rules run on `None` even when the key is missing.
        if !variant.rules.is_empty() {
            schema.set("default", Value::Null);
        }
        ObjectShape::optional_property(key, schema)
    }

    /// Returns the shape whose only property is the tag that selects `variant`.
    fn tag_shape(
        &self,
        tag: &'static str,
        closed: bool,
        variant: &Variant,
        all: &[&Variant],
    ) -> ObjectShape {
        let schema = tag_schema(variant, self.shown_key(variant.key), all);
        let mut shape = ObjectShape::required_property(Key(tag, &[]), schema);
        shape.closed = closed;
        shape
    }

    /// Returns one string schema for all unit variants. `doc` starts its description.
    ///
    /// The variants stay in one `enum`, because every provider enforces that keyword. Their docs
    /// are listed in the description.
    fn unit_strings(&self, units: &[&Variant], doc: &str) -> Object {
        let mut names = Vec::new();
        let mut aliases = Object::new();
        for unit in units {
            let key = self.shown_key(unit.key);
            names.extend(key.all_names());
            for &alias in key.aliases() {
                aliases.set(alias, key.name());
            }
        }

        let mut schema = typed("string");
        if let Some(other) = units.iter().find(|unit| unit.other) {
            // With `#[serde(other)]` any string is valid, so the names are only examples.
            schema.set("examples", names.clone());
            let mut fallback = object("known", names);
            fallback.set("reads", other.key.name());
            schema.set(OTHER, fallback);
        } else {
            schema.set("enum", names);
        }
        if !aliases.is_empty() {
            schema.set(ALIASES, aliases);
        }

        let mut lines = Vec::new();
        for unit in units {
            let description = unit.about.description();
            if !description.is_empty() {
                lines.push(format!("- {}: {}", unit.key.name(), description.replace('\n', " ")));
            }
        }
        set_description(&mut schema, &format!("{doc}\n\n{}", lines.join("\n")));
        schema
    }
}

fn is_unit(variant: &Variant) -> bool {
    matches!(variant.payload, Payload::Unit)
}

/// Whether an enum looks like the description of a struct with a tag, which is an enum of one
/// variant. schemars shows such a struct as a plain object.
fn is_tagged_struct(tagging: Tagging, variants: &[Variant]) -> bool {
    let [only] = variants else { return false };
    matches!(tagging, Tagging::Internal { .. }) && only.about.doc.is_empty() && !only.untagged
}

/// Returns the schema of a unit variant that needs a branch of its own.
fn unit_constant(unit: &Variant) -> Object {
    let mut schema = typed("string");
    schema.set("const", unit.key.name());
    unit.about.annotate(&mut schema);
    unit.about.apply_edits(schema)
}

/// Returns the schema of the tag values that select `variant`, whose names are in `key`.
fn tag_schema(variant: &Variant, key: Key, all: &[&Variant]) -> Object {
    let mut schema = typed("string");
    if variant.other {
        let known = known_tags(all.iter().copied());
        if !known.is_empty() {
            schema.set("not", object("enum", known));
        }
    } else if key.aliases().is_empty() {
        schema.set("const", key.name());
    } else {
        schema.set("enum", key.all_names());
    }
    schema
}
