//! Turns a schema into a list of named sections, for a prompt or a Markdown page.
//!
//! The root and each definition get a section. So does each nested object with fields, which is
//! named after its path, as in `Order.address`. A model is shown shorter forms, such as `address`
//! and `1-200 chars`, because its prompt is paid for on every request.

use foldhash::{HashMap, HashSet};
use qv_core::text::{Quoted, is_identifier};

use super::phrase::{self, Invariant};
use crate::schema::graph::{Graph, Id, Types};

/// The keywords that [`Summary::kind`] or the fields cover, and that are not listed as constraints.
const STRUCTURAL_KEYWORDS: [&str; 9] = [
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

/// The constraint of a closed object.
pub const NO_OTHER_KEYS: &str = "no other keys";

/// The words that a prompt gives a meaning to, and that therefore cannot name a section.
const RESERVED_NAMES: [&str; 15] = [
    "string", "number", "integer", "boolean", "null", "object", "array", "map", "any", "nothing",
    "true", "false", "or", "of", "Rule",
];

/// The reader of a page. A model is not shown contexts, or the ends of the 32-bit integer ranges.
#[derive(Clone, Copy, PartialEq)]
pub enum Audience {
    Model,
    Person,
}

/// The description of the root, of a definition, or of an object nested in either.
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

/// The description of one value.
#[derive(Default)]
pub struct Summary {
    /// The type of the value, such as `array of Line`.
    pub kind: String,
    pub constraints: Vec<String>,
    pub description: String,
    pub invariants: Vec<Invariant>,
}

/// Returns the sections of a schema: the root first, then the definitions, and then any contexts.
pub fn sections(graph: &Graph, audience: Audience) -> Vec<Section> {
    let mut writer = SectionWriter {
        graph,
        audience,
        top_level_names: HashSet::default(),
        nested_names: HashMap::default(),
        sections: Vec::new(),
    };
    // The root and the definitions have consecutive ids.
    let top_level = Graph::ROOT..graph.definitions().end;
    for id in top_level.clone() {
        writer.top_level_names.insert(writer.name_of(id));
    }
    let only_in_contexts = graph.only_in_contexts();
    let is_shown = |id: Id| audience == Audience::Person || !only_in_contexts.contains(&id);

    for id in top_level {
        if is_shown(id) {
            writer.add_section(writer.name_of(id), id);
        }
    }
    let mut seen_contexts = Vec::new();
    for clause in &graph.clauses {
        let Some(id) = clause.context else { continue };
        if is_shown(id) && !seen_contexts.contains(&graph.source(id)) {
            seen_contexts.push(graph.source(id));
            writer.add_section("The context".to_owned(), id);
        }
    }
    writer.sections
}

/// Collects sections. The `name` that its methods receive is the name that a section for the value
/// would get, and the prefix for the sections nested in it.
struct SectionWriter<'w> {
    graph: &'w Graph,
    audience: Audience,
    /// The names of the root and of the definitions.
    top_level_names: HashSet<String>,
    /// How often each name has been given to a nested object.
    nested_names: HashMap<String, usize>,
    sections: Vec<Section>,
}

impl SectionWriter<'_> {
    /// Returns the name of the root or of a definition.
    fn name_of(&self, id: Id) -> String {
        let title = || self.graph.source(id)["title"].as_str().unwrap_or("Output");
        self.graph.definition_name(id).unwrap_or_else(title).to_owned()
    }

    /// Returns the name of a part of `outer`. For a model, the root's name is left out wherever the
    /// rest cannot be mistaken for something else.
    fn name_below(&self, outer: &str, part: &str) -> String {
        let is_taken = RESERVED_NAMES.contains(&part) || self.top_level_names.contains(part);
        if self.audience == Audience::Model
            && outer == self.name_of(Graph::ROOT)
            && is_identifier(part)
            && !is_taken
        {
            return part.to_owned();
        }
        format!("{outer}.{part}")
    }

    /// Numbers a name from its second use on. Two branches of a union may have the same tag.
    fn unique_name(&mut self, name: &str) -> String {
        let uses = self.nested_names.get(name).copied().unwrap_or(0) + 1;
        self.nested_names.insert(name.to_owned(), uses);
        if uses == 1 { name.to_owned() } else { format!("{name}#{uses}") }
    }

    fn add_section(&mut self, name: String, id: Id) {
        let graph = self.graph;
        // Nested objects add their sections meanwhile, and this section belongs before those.
        let position = self.sections.len();
        let summary = self.summary(&name, id);
        let mut fields = Vec::new();
        for property in graph[id].own_properties(graph) {
            fields.push(FieldRow {
                name: property.name.clone(),
                is_required: property.is_required,
                summary: self
                    .nested_summary(&self.name_below(&name, &property.name), property.schema),
            });
        }
        self.sections.insert(position, Section { name, summary, fields });
    }

    /// Describes a nested value in one phrase, such as `string (at least 1 character)`.
    fn inline(&mut self, name: &str, id: Id) -> String {
        let Summary { kind, constraints: mut details, description, invariants } =
            self.nested_summary(name, id);
        for invariant in &invariants {
            details.push(invariant.to_string());
        }
        if !description.is_empty() {
            details.push(description);
        }
        if details.is_empty() { kind } else { format!("{kind} ({})", details.join("; ")) }
    }

    /// Summarizes a value inside a section. An object with fields gets a section of its own, and
    /// the summary only names that section.
    fn nested_summary(&mut self, name: &str, id: Id) -> Summary {
        let graph = self.graph;
        let clause = &graph[id];
        if clause.properties.is_empty() {
            return self.summary(name, id);
        }
        let name = self.unique_name(name);
        self.add_section(name.clone(), id);
        let is_nullable = clause.types != Types::ANY && graph.accepts_null(id);
        let kind = if is_nullable { format!("{name} or null") } else { name };
        Summary { kind, ..Summary::default() }
    }

    /// Summarizes a value, apart from its fields.
    fn summary(&mut self, name: &str, id: Id) -> Summary {
        let graph = self.graph;
        let clause = &graph[id];
        Summary {
            constraints: self.constraints(id),
            description: clause.description.clone(),
            invariants: phrase::invariants(graph, id),
            kind: if clause.never { "nothing".to_owned() } else { self.kind(name, id) },
        }
    }

    fn constraints(&self, id: Id) -> Vec<String> {
        let graph = self.graph;
        let mut keywords = Vec::new();
        for (keyword, value) in phrase::keywords(graph, id) {
            let is_noise =
                self.audience == Audience::Model && phrase::is_integer_type_limit(keyword, value);
            if !is_noise && !STRUCTURAL_KEYWORDS.contains(&keyword) {
                keywords.push((keyword, value));
            }
        }
        let mut constraints = Vec::new();
        if self.audience == Audience::Model {
            constraints = phrase::take_ranges(&mut keywords);
        }
        for (keyword, value) in keywords {
            match (self.audience, keyword, value.as_str()) {
                (Audience::Model, "pattern", Some(pattern)) => {
                    constraints.push(format!("pattern {pattern}"));
                }
                _ => constraints.extend(phrase::constraint(keyword, value)),
            }
        }
        // A required key that is not a property has no row among the fields.
        for key in &graph[id].required {
            if graph[id].property(key).is_none() {
                constraints.push(format!("needs the key {}", Quoted(key)));
            }
        }
        if graph[id].additional.is_some_and(|additional| graph[additional].never) {
            constraints.push(NO_OTHER_KEYS.to_owned());
        }
        constraints
    }

    /// Describes the type of a value, from its `$ref`, its own types, its unions and its `allOf`.
    fn kind(&mut self, name: &str, id: Id) -> String {
        let graph = self.graph;
        let clause = &graph[id];
        let mut requirements = Vec::new();
        let mut all_of = &clause.all[..];
        if let Some(target) = clause.reference {
            requirements.push(self.name_of(target));
            // The target of `$ref` is also the first entry of `all`.
            all_of = all_of.get(1..).unwrap_or_default();
        }
        requirements.push(self.own_types(name, id).join(" or "));
        for union in &clause.unions {
            let mut branches = Vec::new();
            for (index, &branch) in union.branches.iter().enumerate() {
                branches.push(self.branch(name, index, branch));
            }
            requirements.push(branches.join(" or "));
        }
        for (index, &part) in all_of.iter().enumerate() {
            requirements.push(self.inline(&format!("{name}.part{}", index + 1), part));
        }
        requirements.retain(|requirement| !requirement.is_empty());
        if requirements.is_empty() {
            "any JSON value".to_owned()
        } else {
            requirements.join(", and also ")
        }
    }

    /// Describes each value that a schema lists, or else each type that it allows.
    fn own_types(&mut self, name: &str, id: Id) -> Vec<String> {
        let graph = self.graph;
        if let Some(values) = phrase::listed_values(graph, &[id]) {
            return phrase::json_texts(&values);
        }
        let clause = &graph[id];
        let types = if clause.types == Types::ANY { clause.implied_types() } else { clause.types };
        let mut described = Vec::new();
        for type_name in types.names() {
            described.push(self.one_type(name, type_name, id));
        }
        described
    }

    /// Describes a branch of a union. It is named after its tag, or else after its position.
    fn branch(&mut self, union: &str, index: usize, id: Id) -> String {
        let name = match tag_of(self.graph, id) {
            Some(tag) => self.name_below(union, tag),
            None => format!("{union}.{}", index + 1),
        };
        self.inline(&name, id)
    }

    /// Describes one JSON type of a schema. For an array or a map, this includes what it holds.
    fn one_type(&mut self, name: &str, type_name: &str, id: Id) -> String {
        let graph = self.graph;
        let clause = &graph[id];
        match type_name {
            "array" if !clause.prefix.is_empty() => self.tuple(name, id),
            "array" if let Some(items) = clause.items => {
                format!("array of {}", parenthesize_union(self.inline(&format!("{name}[]"), items)))
            }
            "object" if let Some(values) = graph.map_values(id) => {
                format!("map of {}", parenthesize_union(self.inline(&format!("{name}.*"), values)))
            }
            _ => type_name.to_owned(),
        }
    }

    /// Describes an array with `prefixItems`, as in `array [string, integer]`.
    fn tuple(&mut self, name: &str, id: Id) -> String {
        let graph = self.graph;
        let clause = &graph[id];
        let mut elements = Vec::new();
        for (index, &element) in clause.prefix.iter().enumerate() {
            elements.push(self.inline(&format!("{name}[{index}]"), element));
        }
        if let Some(items) = clause.items
            && !graph[items].never
        {
            let rest = self.inline(&format!("{name}[]"), items);
            elements.push(format!("then any number of {rest}"));
        }
        format!("array [{}]", elements.join(", "))
    }
}

/// Returns the first string that is the `const` of one of a schema's properties.
fn tag_of(graph: &Graph, id: Id) -> Option<&str> {
    for property in &graph[id].properties {
        for choices in &graph[property.schema].choices {
            if choices.is_const
                && let Some(constant) = choices.values().next()
                && let Some(tag) = constant.as_str()
            {
                return Some(tag);
            }
        }
    }
    None
}

/// Puts alternatives in parentheses, so that `array of (string or null)` is unambiguous.
fn parenthesize_union(kind: String) -> String {
    if kind.contains(" or ") { format!("({kind})") } else { kind }
}
