//! The subset of JSON Schema that OpenAI's strict mode accepts, and its limits on size.

use foldhash::HashMap;
use serde_json::Value;

use crate::error::Error;
use crate::export::check_limit;
use crate::export::profile::{Coverage, Profile, Recursion, Subset, ToolNames};
use crate::schema::document::{self, Object, each_schema, entries, list};

pub const PROFILE: Profile = Profile {
    name: "openai",
    coverage: Coverage::Subset(&SUBSET),
    needs_object: true,
    max_offered: MAX_ENUM_VALUES,
    tool_names: ToolNames::USUAL,
    fit_tool: |_| Ok(()),
};

const SUBSET: Subset = Subset {
    name: "OpenAI's strict mode",
    keywords: &[
        "enum",
        "const",
        "minimum",
        "maximum",
        "exclusiveMinimum",
        "exclusiveMaximum",
        "multipleOf",
        "minItems",
        "maxItems",
        "pattern",
    ],
    formats: &[
        "date-time",
        "time",
        "date",
        "duration",
        "email",
        "hostname",
        "ipv4",
        "ipv6",
        "uuid",
    ],
    accepts,
    is_strict: true,
    requires_every_key: true,
    recursion: Recursion::Any,
    describes_references: false,
    fit_to_limits,
};

const MAX_PROPERTIES: usize = 5_000;
const MAX_ENUM_VALUES: usize = 1_000;
const MAX_CHARACTERS: usize = 120_000;
const MAX_OBJECT_LEVELS: usize = 10;

/// An enum with more values than this is limited to [`MAX_LARGE_ENUM_CHARACTERS`].
const LARGE_ENUM_VALUES: usize = 250;
const MAX_LARGE_ENUM_CHARACTERS: usize = 15_000;

/// Rejects an `enum` or a `const` with a string that contains a quote or a line break.
fn accepts(keyword: &str, value: &Value) -> bool {
    let is_plain =
        |value: &Value| !value.as_str().is_some_and(|text| text.contains(['"', '\n', '\r']));
    match keyword {
        "enum" => list(value).iter().all(is_plain),
        "const" => is_plain(value),
        _ => true,
    }
}

/// The measurements of a whole schema that OpenAI limits.
#[derive(Default)]
struct SchemaSize {
    properties: usize,
    enum_values: usize,
    /// The characters in the names of properties and definitions, and in `enum` and `const`.
    characters: usize,
    /// The most characters in any one enum with more than [`LARGE_ENUM_VALUES`] values.
    large_enum_characters: usize,
}

impl SchemaSize {
    /// Adds one schema, without its subschemas.
    fn add(&mut self, schema: &Object) {
        let keyword = |name: &str| schema.get(name).unwrap_or(&Value::Null);
        self.properties += entries(keyword("properties")).len();
        for named in [keyword("properties"), keyword("$defs")] {
            for (name, _) in entries(named) {
                self.characters += name.chars().count();
            }
        }
        let values = list(keyword("enum"));
        let mut enum_characters = 0;
        for value in values {
            enum_characters += count_characters(value);
        }
        self.enum_values += values.len();
        self.characters += enum_characters + count_characters(keyword("const"));
        if values.len() > LARGE_ENUM_VALUES {
            self.large_enum_characters = self.large_enum_characters.max(enum_characters);
        }
    }
}

/// Returns the length of a string, or zero for any other value.
fn count_characters(value: &Value) -> usize {
    value.as_str().map_or(0, |text| text.chars().count())
}

/// Rejects a schema that is too large or too deep. The schema is not changed.
fn fit_to_limits(root: &mut Value) -> Result<(), Error> {
    let mut size = SchemaSize::default();
    each_schema(root, "#", &mut |schema, _| size.add(schema));
    let check = |limit, count, what, remedy| check_limit("OpenAI", limit, count, what, remedy);
    check(MAX_PROPERTIES, size.properties, "properties", "split the output over several requests")?;
    check(
        MAX_ENUM_VALUES,
        size.enum_values,
        "enum values",
        "use a string for the longest list, and check it with an invariant",
    )?;
    check(
        MAX_LARGE_ENUM_CHARACTERS,
        size.large_enum_characters,
        "characters in an enum of over 250 values",
        "shorten the values",
    )?;
    check(MAX_CHARACTERS, size.characters, "characters in names and values", "shorten them")?;
    check_depth(root)
}

fn check_depth(root: &Value) -> Result<(), Error> {
    let mut by_reference = HashMap::default();
    by_reference.insert("#".to_owned(), Vec::new());
    let mut steps = deepest_path(root, root, &mut by_reference);
    if steps.len() <= MAX_OBJECT_LEVELS {
        return Ok(());
    }
    steps.reverse();
    let path = steps[..MAX_OBJECT_LEVELS].concat();
    let cause = "OpenAI takes at most 10 levels of objects";
    Err(Error::unsupported(&format!("${path}"), cause, "flatten it"))
}

/// Returns the longest path through nested objects, innermost step first: `[".b", ".a"]` for the
/// path `$.a.b`. Of several paths that are equally long, the last is returned.
///
/// `by_reference` caches the path of each `$ref`.
fn deepest_path(
    root: &Value,
    schema: &Value,
    by_reference: &mut HashMap<String, Vec<String>>,
) -> Vec<String> {
    if let Some(reference) = schema["$ref"].as_str() {
        if !by_reference.contains_key(reference) {
            // A recursive reference finds this empty path, so recursion adds no depth.
            by_reference.insert(reference.to_owned(), Vec::new());
            let steps = deepest_path(root, document::target(root, reference), by_reference);
            by_reference.insert(reference.to_owned(), steps);
        }
        return by_reference[reference].clone();
    }
    let mut paths = Vec::new();
    for branch in list(&schema["anyOf"]) {
        paths.push(deepest_path(root, branch, by_reference));
    }
    if let Some(items) = schema.get("items") {
        paths.push(deepest_path(root, items, by_reference));
    }
    for (name, property) in entries(&schema["properties"]) {
        let mut steps = deepest_path(root, property, by_reference);
        steps.push(format!(".{name}"));
        paths.push(steps);
    }
    // Of several equally deep paths, the error names the last.
    let mut deepest = Vec::new();
    for path in paths {
        if path.len() >= deepest.len() {
            deepest = path;
        }
    }
    deepest
}
