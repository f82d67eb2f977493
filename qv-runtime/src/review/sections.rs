//! A schema as a list of named shapes, for people and for prompts.

use qv_core::schema::keyword::{CONSTRAINTS, METHODS};
use serde_json::Value;

use super::phrase;
use crate::provider::export::merge::without_aliases;
use crate::schema::document::{branches, entries, list, types};

/// The root, a definition, or an object inside one of those.
pub struct Section {
    pub name: String,
    pub summary: Summary,
    pub fields: Vec<Field>,
}

pub struct Field {
    pub name: String,
    pub is_required: bool,
    pub summary: Summary,
}

/// What is said of one value.
#[derive(Default)]
pub struct Summary {
    /// Its type, as in `array of Line`.
    pub kind: String,
    pub constraints: Vec<String>,
    pub description: String,
    pub invariants: Vec<(Option<String>, Option<String>)>,
}

pub fn sections(root: &Value) -> Vec<Section> {
    let mut writer =
        Writer { root_name: root["title"].as_str().unwrap_or("Output"), sections: Vec::new() };
    writer.section(writer.root_name.to_owned(), root);
    entries(&root["$defs"]).for_each(|(name, schema)| writer.section(name.clone(), schema));
    writer.sections
}

struct Writer<'w> {
    root_name: &'w str,
    sections: Vec<Section>,
}

impl Writer<'_> {
    fn section(&mut self, name: String, schema: &Value) {
        let position = self.sections.len();
        let summary = self.summary(&name, schema, true);
        let schema = Value::from(without_aliases(schema));
        let field = |(key, property): (&String, &Value)| Field {
            name: key.clone(),
            is_required: list(&schema["required"]).iter().any(|required| required == key),
            summary: self.summary(&format!("{name}.{key}"), property, false),
        };
        let fields = entries(&schema["properties"])
            .filter(|(_, property)| *property != false)
            .map(field)
            .collect();
        self.sections.insert(position, Section { name, summary, fields });
    }

    /// A nested value in a few words.
    fn inline(&mut self, name: &str, schema: &Value) -> String {
        let Summary { kind, mut constraints, description, invariants } =
            self.summary(name, schema, false);
        constraints.extend(invariants.iter().map(phrase::invariant));
        constraints.extend((!description.is_empty()).then_some(description));
        if constraints.is_empty() { kind } else { format!("{kind} ({})", constraints.join("; ")) }
    }

    /// An object with fields gets a section called `name`, unless this is that section.
    fn summary(&mut self, name: &str, schema: &Value, is_section: bool) -> Summary {
        if !is_section && entries(&schema["properties"]).next().is_some() {
            self.section(name.to_owned(), schema);
            let or_null = if types(schema).contains(&"null") { " or null" } else { "" };
            return Summary { kind: format!("{name}{or_null}"), ..Summary::default() };
        }
        let source = without_aliases(schema);
        let is_shown = |keyword: &str| {
            let is_structure = matches!(
                keyword,
                "properties"
                    | "additionalProperties"
                    | "items"
                    | "prefixItems"
                    | "anyOf"
                    | "oneOf"
                    | "allOf"
            );
            is_structure || matches!(keyword, "enum" | "const" | CONSTRAINTS | METHODS)
        };
        let mut constraints: Vec<_> = source
            .iter()
            .filter(|(keyword, _)| !is_shown(keyword))
            .filter_map(|(keyword, value)| phrase::constraint(keyword, value))
            .collect();
        constraints
            .extend((schema["additionalProperties"] == false).then(|| "no other keys".to_owned()));
        Summary {
            description: schema["description"].as_str().unwrap_or_default().to_owned(),
            invariants: phrase::invariants(&source),
            kind: if *schema == false {
                "nothing".to_owned()
            } else {
                self.kind(name, &source.into())
            },
            constraints,
        }
    }

    fn kind(&mut self, name: &str, schema: &Value) -> String {
        let mut own: Vec<_> =
            list(&schema["enum"]).iter().chain(schema.get("const")).map(phrase::json).collect();
        if own.is_empty() {
            let implied = schema
                .get("properties")
                .map(|_| "object")
                .or(schema.get("items").map(|_| "array"))
                .filter(|_| schema.get("type").is_none());
            own = types(schema)
                .into_iter()
                .chain(implied)
                .map(|kind| self.container(name, kind, schema))
                .collect();
        }
        let branch = |(index, branch): (usize, &Value)| {
            let tag =
                entries(&branch["properties"]).find_map(|(_, property)| property["const"].as_str());
            self.inline(
                &format!("{name}.{}", tag.map_or_else(|| (index + 1).to_string(), str::to_owned)),
                branch,
            )
        };
        let union: Vec<_> = branches(schema).iter().enumerate().map(branch).collect();
        let reference = schema["$ref"].as_str().map(|reference| {
            reference.strip_prefix("#/$defs/").unwrap_or(self.root_name).to_owned()
        });
        let mut all = Vec::from_iter(
            reference
                .into_iter()
                .chain([own, union].map(|choices| choices.join(" or ")))
                .filter(|part| !part.is_empty()),
        );
        all.extend(
            list(&schema["allOf"])
                .iter()
                .enumerate()
                .map(|(index, part)| self.inline(&format!("{name}.part{}", index + 1), part)),
        );
        if all.is_empty() { "any JSON value".to_owned() } else { all.join(", and also ") }
    }

    fn container(&mut self, name: &str, kind: &str, schema: &Value) -> String {
        let slots = list(&schema["prefixItems"]);
        match kind {
            "array" if !slots.is_empty() => {
                let mut slots: Vec<_> = slots
                    .iter()
                    .enumerate()
                    .map(|(index, slot)| self.inline(&format!("{name}[{index}]"), slot))
                    .collect();
                slots.extend(schema.get("items").filter(|items| *items != false).map(|items| {
                    format!("then any number of {}", self.inline(&format!("{name}[]"), items))
                }));
                format!("array [{}]", slots.join(", "))
            }
            "array" if let Some(items) = schema.get("items") => {
                format!("array of {}", grouped(self.inline(&format!("{name}[]"), items)))
            }
            "object" if schema["additionalProperties"].is_object() => {
                format!(
                    "map of {}",
                    grouped(self.inline(&format!("{name}.*"), &schema["additionalProperties"]))
                )
            }
            _ => kind.to_owned(),
        }
    }
}

fn grouped(kind: String) -> String {
    if kind.contains(" or ") { format!("({kind})") } else { kind }
}
