//! Rewrites the paths of a rule. A step to a variant depends on how its enum is tagged:
//!
//! | Tagging | `s.Fetch.url` | `present(s.Fetch)` | The common field `s.id` |
//! |---|---|---|---|
//! | Internal | `s.url` | `s.type == "fetch"` | `s.id` |
//! | Adjacent | `s.content.url` | `s.type == "fetch"` | `s.content.id` |
//! | External | `s.fetch.url` | `present(s.fetch)` | `s.*.id` |

use std::mem;

use super::build::{binary, call, key, node, text};
use super::place::{Enum, Member, Place};
use super::rewrite::Resolver;
use crate::describe::types::{Payload, Tagging, Variant, known_tags};
use crate::rule::{Expr, ExprKind, Function, Note, Operator, Path, Root, Step};

/// What is known about the value that a path leads to.
pub struct Target {
    pub place: Place,
    /// The conditions under which the enums on the way have the variants that the path names.
    pub tag_tests: Vec<Expr>,
    /// Whether the value is a variant that is present whenever the tests hold.
    pub is_a_variant: bool,
    /// Whether the value may be missing although the tests hold.
    may_be_missing: bool,
    /// Whether the value shares its JSON object with other fields, or with a tag.
    shares_its_object: bool,
}

impl Resolver {
    pub fn path(&mut self, path: &mut Path) -> Target {
        let place = match &path.root {
            Root::Implied | Root::SelfValue => self.this,
            Root::Context => self.context,
            Root::Parameter(name) => self.parameter(name).unwrap_or(Place::Scalar),
        };
        let mut target = Target {
            place,
            tag_tests: Vec::new(),
            is_a_variant: false,
            may_be_missing: false,
            shares_its_object: false,
        };
        self.arrive(&mut target);
        for step in mem::take(&mut path.steps) {
            self.step(step, path, &mut target);
            self.arrive(&mut target);
        }
        self.keep_apart_from_parameters(path);
        target
    }

    /// Takes note of the type that a path has reached.
    fn arrive(&mut self, target: &mut Target) {
        target.place.add_newtypes(&mut self.slots);
        target.may_be_missing |= target.place.is_optional();
    }

    /// After renaming, the first key may have the same name as a parameter that is in scope. An
    /// explicit `self` keeps the two apart.
    fn keep_apart_from_parameters(&self, path: &mut Path) {
        let is_shadowed = path.keys().next().is_some_and(|key| self.parameter(key).is_some());
        if path.root == Root::Implied && is_shadowed {
            path.root = Root::SelfValue;
        }
    }

    /// Appends the JSON form of one step to `path`, and moves `target` along.
    fn step(&mut self, mut step: Step<Note>, path: &mut Path, target: &mut Target) {
        let shared_its_object = mem::take(&mut target.shares_its_object);
        target.is_a_variant = false;
        match step.key().map_or(Member::Item, |name| target.place.member(name)) {
            Member::Field { key: json_key, slot } => {
                self.slots.push(slot);
                target.place = Place::Value(slot.describe);
                match json_key {
                    Some(json_key) => path.steps.push(key(json_key)),
                    None => target.shares_its_object = true,
                }
            }
            Member::Inner(slot) => {
                self.slots.push(slot);
                target.place = Place::Value(slot.describe);
            }
            Member::Common(common) => {
                match common.tagging {
                    Tagging::Internal { .. } => {}
                    Tagging::Adjacent { content, .. } => path.steps.push(key(content)),
                    Tagging::External => {
                        // Among the keys of other fields, nothing singles out the variant's key.
                        self.is_faithful &= !shared_its_object;
                        path.steps.push(Step::Content);
                    }
                }
                path.steps.push(key(common.key));
                self.is_faithful &= common.has_one_format();
                target.place = Place::Value(common.slots[0].describe);
                self.slots.extend(common.slots);
            }
            Member::Variant(owner, index) => {
                // A flattened unit variant is a key whose value is null, which reads as missing.
                let is_unit = matches!(owner.variants[index].payload, Payload::Unit);
                let is_external = owner.tagging == Tagging::External;
                self.is_faithful &= !(shared_its_object && is_external && is_unit);
                self.enter_variant(&owner, index, path, target);
            }
            Member::Item => {
                // A lookup in a flattened map would also find the keys of the other fields.
                self.is_faithful &= !shared_its_object;
                if let Step::Position(position) = &mut step {
                    self.value(position);
                    self.reads_a_map |= target.place.is_map();
                }
                path.steps.push(step);
                target.place = target.place.item();
                target.may_be_missing = true;
            }
        }
    }

    fn enter_variant(&mut self, owner: &Enum, index: usize, path: &mut Path, target: &mut Target) {
        let variant = &owner.variants[index];
        let is_unit = matches!(variant.payload, Payload::Unit);
        target.place = Place::Owner(owner.describe, Some(index));
        self.has_dropped_a_variant |= owner.tagging != Tagging::External;
        match owner.tagging {
            Tagging::Internal { tag, .. } => {
                self.test_tag(owner, variant, with_key(path, tag), target);
                target.shares_its_object = true;
                // The keys of the map would include the tag.
                self.is_faithful &= !target.place.is_map();
            }
            Tagging::Adjacent { tag, content, .. } => {
                self.test_tag(owner, variant, with_key(path, tag), target);
                if !is_unit {
                    path.steps.push(key(content));
                }
                // Like a field, a variant that holds null is not present.
                target.is_a_variant = !matches!(variant.payload, Payload::Newtype(..));
            }
            Tagging::External if is_unit => self.test_tag(owner, variant, path.clone(), target),
            Tagging::External => {
                path.steps.push(key(variant.key.name()));
                target.may_be_missing = true;
            }
        }
    }

    /// Adds the condition that the value at `tag` names `variant`.
    fn test_tag(&self, owner: &Enum, variant: &Variant, mut tag: Path, target: &mut Target) {
        self.keep_apart_from_parameters(&mut tag);
        let tag = node(ExprKind::Path(tag));
        let may_be_missing = mem::take(&mut target.may_be_missing);
        target.is_a_variant = true;

        let is_external = owner.tagging == Tagging::External;
        let has_data = |variant: &Variant| !matches!(variant.payload, Payload::Unit);
        if is_external && owner.variants.iter().any(has_data) {
            // The value may be an object, which `==` cannot compare with a string.
            target.tag_tests.push(call(Function::Is, [tag, text(variant.key.name())]));
            return;
        }
        if may_be_missing {
            target.tag_tests.push(call(Function::Present, [tag.clone()]));
        }
        // Rules see the string of a unit enum with its aliases resolved, but a tag as it was sent.
        let test = if is_external {
            is_one_of(tag, vec![variant.key.name()])
        } else if variant.other {
            let names = known_tags(&owner.variants);
            let is_known = call(Function::Contains, [literals(&names), tag]);
            node(ExprKind::Not(Box::new(is_known)))
        } else {
            is_one_of(tag, variant.key.all_names())
        };
        target.tag_tests.push(test);
    }
}

fn with_key(path: &Path, name: &str) -> Path {
    let mut longer = path.clone();
    longer.steps.push(key(name));
    longer
}

fn is_one_of(tag: Expr, names: Vec<&str>) -> Expr {
    if let [name] = names[..] {
        return binary(tag, Operator::Equal, text(name));
    }
    call(Function::Contains, [literals(&names), tag])
}

fn literals(names: &[&str]) -> Expr {
    node(ExprKind::Literals(names.iter().map(|name| text(name)).collect()))
}
