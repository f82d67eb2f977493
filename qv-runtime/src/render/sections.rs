//! A schema as a list of named shapes, for people and for prompts.

use super::phrase::{self, Invariant};
use crate::schema::graph::{Graph, Id, Types};

/// Whom a page is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    Model,
    Person,
}

/// The root, a definition, or an object inside one of those.
pub struct Section {
    pub name: String,
    pub summary: Summary,
    pub fields: Vec<FieldRow>,
}

pub struct FieldRow {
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
    pub invariants: Vec<Invariant>,
}

pub fn sections(graph: &Graph, reader: Audience) -> Vec<Section> {
    let mut writer = SectionWriter { graph, reader, sections: Vec::new() };
    let of_contexts = graph.only_in_contexts();
    let is_shown = |id: &Id| reader == Audience::Person || !of_contexts.contains(id);
    for id in [Graph::ROOT].into_iter().chain(graph.definitions()).filter(is_shown) {
        writer.section(writer.name_of(id), id);
    }
    let mut contexts = Vec::new();
    for id in graph.clauses.iter().filter_map(|clause| clause.context).filter(is_shown) {
        if !contexts.contains(&graph.source(id)) {
            contexts.push(graph.source(id));
            writer.section("The context".to_owned(), id);
        }
    }
    writer.sections
}

struct SectionWriter<'w> {
    graph: &'w Graph,
    reader: Audience,
    sections: Vec<Section>,
}

impl SectionWriter<'_> {
    /// The name of the root or of a definition.
    fn name_of(&self, id: Id) -> String {
        let title = || self.graph.source(id)["title"].as_str().unwrap_or("Output");
        self.graph.definition_name(id).unwrap_or_else(title).to_owned()
    }

    fn section(&mut self, name: String, id: Id) {
        let graph = self.graph;
        let position = self.sections.len();
        let summary = self.summary(&name, id, true);
        let mut fields = Vec::new();
        for property in graph[id].own_properties(graph) {
            fields.push(FieldRow {
                name: property.name.clone(),
                is_required: property.is_required,
                summary: self.summary(&format!("{name}.{}", property.name), property.schema, false),
            });
        }
        self.sections.insert(position, Section { name, summary, fields });
    }

    /// A nested value in a few words.
    fn inline(&mut self, name: &str, id: Id) -> String {
        let Summary { kind, mut constraints, description, invariants } =
            self.summary(name, id, false);
        constraints.extend(invariants.iter().map(Invariant::to_string));
        if !description.is_empty() {
            constraints.push(description);
        }
        if constraints.is_empty() { kind } else { format!("{kind} ({})", constraints.join("; ")) }
    }

    /// An object with fields gets a section called `name`, unless this is that section.
    fn summary(&mut self, name: &str, id: Id, is_section: bool) -> Summary {
        let graph = self.graph;
        let clause = &graph[id];
        if !is_section && !clause.properties.is_empty() {
            self.section(name.to_owned(), id);
            let or_null =
                if clause.types != Types::ANY && graph.takes_null(id) { " or null" } else { "" };
            return Summary { kind: format!("{name}{or_null}"), ..Summary::default() };
        }
        const SHOWN_AS_KIND: [&str; 9] = [
            "properties",
            "additionalProperties",
            "items",
            "prefixItems",
            "anyOf",
            "oneOf",
            "allOf",
            "enum",
            "const",
        ];
        let mut constraints: Vec<_> = phrase::keywords(graph, id)
            .filter(|(keyword, _)| !SHOWN_AS_KIND.contains(keyword))
            .filter(|(keyword, value)| {
                self.reader == Audience::Person || !phrase::is_end_of_a_type(keyword, value)
            })
            .filter_map(|(keyword, value)| phrase::constraint(keyword, value))
            .collect();
        if clause.additional.is_some_and(|id| graph[id].never) {
            constraints.push("no other keys".to_owned());
        }
        Summary {
            description: clause.description.clone(),
            invariants: phrase::invariants(graph, id),
            kind: if clause.never { "nothing".to_owned() } else { self.kind(name, id) },
            constraints,
        }
    }

    fn kind(&mut self, name: &str, id: Id) -> String {
        let graph = self.graph;
        let clause = &graph[id];
        let own: Vec<_> = match phrase::listed_values(graph, &[id]) {
            Some(values) => values.iter().map(phrase::json).collect(),
            None => {
                let types =
                    if clause.types == Types::ANY { clause.implied_types() } else { clause.types };
                types.names().into_iter().map(|kind| self.container(name, kind, id)).collect()
            }
        };
        let mut all = Vec::from_iter(clause.reference.map(|target| self.name_of(target)));
        all.push(own.join(" or "));
        for union in &clause.unions {
            let branches: Vec<_> = union
                .branches
                .iter()
                .enumerate()
                .map(|(index, &branch)| self.branch(name, index, branch))
                .collect();
            all.push(branches.join(" or "));
        }
        for (index, &part) in
            clause.all.iter().skip(usize::from(clause.reference.is_some())).enumerate()
        {
            all.push(self.inline(&format!("{name}.part{}", index + 1), part));
        }
        all.retain(|part| !part.is_empty());
        if all.is_empty() { "any JSON value".to_owned() } else { all.join(", and also ") }
    }

    /// A branch is named after its tag, or else its place.
    fn branch(&mut self, union: &str, index: usize, id: Id) -> String {
        let graph = self.graph;
        let constants =
            graph[id].properties.iter().flat_map(|property| &graph[property.schema].choices);
        let tag = constants
            .filter(|choices| choices.is_const)
            .find_map(|choices| choices.values().next()?.as_str());
        self.inline(
            &format!("{union}.{}", tag.map_or_else(|| (index + 1).to_string(), str::to_owned)),
            id,
        )
    }

    fn container(&mut self, name: &str, kind: &str, id: Id) -> String {
        let graph = self.graph;
        let clause = &graph[id];
        match kind {
            "array" if !clause.prefix.is_empty() => {
                let slots = clause.prefix.iter().enumerate();
                let mut slots: Vec<_> = slots
                    .map(|(index, &slot)| self.inline(&format!("{name}[{index}]"), slot))
                    .collect();
                if let Some(items) = clause.items.filter(|&items| !graph[items].never) {
                    slots.push(format!(
                        "then any number of {}",
                        self.inline(&format!("{name}[]"), items)
                    ));
                }
                format!("array [{}]", slots.join(", "))
            }
            "array" if let Some(items) = clause.items => {
                format!("array of {}", grouped(self.inline(&format!("{name}[]"), items)))
            }
            "object" if let Some(values) = graph.map_values(id) => {
                format!("map of {}", grouped(self.inline(&format!("{name}.*"), values)))
            }
            _ => kind.to_owned(),
        }
    }
}

fn grouped(kind: String) -> String {
    if kind.contains(" or ") { format!("({kind})") } else { kind }
}
