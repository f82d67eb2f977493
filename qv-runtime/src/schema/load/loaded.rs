//! A compiled schema, and how a document is checked against it.

use std::collections::HashMap;
use std::sync::Arc;

use jsonschema::error::ValidationErrorKind;
use jsonschema::{Keyword, ValidationError, Validator};
use qv_core::decode::{Options, check_representable};
use qv_core::invariant::Changes;
use qv_core::json::{Node, Reader};
use qv_core::keyword::{Format, Matcher};
use qv_core::number::Number;
use qv_core::rule::place;
use qv_core::schema::keyword::{CONSTRAINTS, METHODS};
use qv_core::text::cut;
use qv_core::violation::message;
use qv_core::violation::{Sink, parse_pointer};
use qv_core::{Violation, Violations};
use serde_json::{Value, json};

use super::audit::audit;
use super::library::Library;
use super::normalize::normalize;
use crate::error::Error;
use crate::schema::document::{each_schema, list};
use crate::schema::outline::{Outline, Test, Walk, enforce};

pub struct Loaded {
    /// As it was given.
    pub original: Value,
    normal: Value,
    pub outline: Outline,
    validator: Validator,
    /// The longest chain of schemas that apply to one value.
    chain: usize,
    live: Vec<bool>,
    has_invariants: bool,
}

impl Loaded {
    /// `uri` is where the schema came from, and `id` what its contract is called.
    pub fn new(schema: &Value, uri: &str, id: &str, library: &Library) -> Result<Loaded, Error> {
        let broken = |error: jsonschema::ReferencingError| Error::schema("#", error);
        let registry = jsonschema::Registry::new()
            .retriever(library.clone())
            .add(uri, schema)
            .map_err(broken)?
            .prepare()
            .map_err(broken)?;
        let validator = options()
            .with_registry(&registry)
            .with_retriever(library.clone())
            .with_base_uri(uri)
            .build(schema);
        let validator = validator.map_err(|error| refusal(&error))?;

        let normal = normalize(&registry, uri)?;
        let outline = Outline::new(&normal, id, &foreign)?;
        Ok(Loaded {
            original: schema.clone(),
            chain: audit(&outline)?,
            live: outline.liveness(),
            has_invariants: outline
                .clauses
                .iter()
                .any(|clause| !clause.rules.is_empty() || !clause.methods.is_empty()),
            normal,
            outline,
            validator,
        })
    }

    /// The normal form, with the invariants that are in force. `id` is that of the contract.
    pub fn schema(&self, id: &str, changes: &Changes) -> Value {
        let mut schema = self.normal.clone();
        let owners: HashMap<_, _> = self
            .outline
            .clauses
            .iter()
            .map(|clause| (clause.location.as_str(), &clause.owner))
            .collect();
        each_schema(&mut schema, "#", &mut |schema, location| {
            let (owner, is_root) =
                owners.get(location).map_or((id, false), |(owner, is_root)| (owner, *is_root));
            let Some(change) = changes.of_id(owner) else { return };
            for keyword in [CONSTRAINTS, METHODS] {
                let mut entries = schema.get(keyword).map(list).unwrap_or_default().to_vec();
                entries.retain(|entry| {
                    !entry
                        .as_str()
                        .or(entry["name"].as_str())
                        .or(entry["rule"].as_str())
                        .is_some_and(|name| change.removes(name))
                });
                entries.extend(
                    change
                        .added
                        .iter()
                        .filter(|_| is_root && keyword == METHODS)
                        .map(|added| json!({ "name": added.name })),
                );
                if entries.is_empty() {
                    schema.retain(|name, _| name != keyword);
                } else {
                    schema.insert(keyword.to_owned(), entries.into());
                }
            }
        });
        schema
    }

    pub fn check(
        &self,
        json: &[u8],
        options: Options<'_>,
    ) -> Result<(Value, Violations), Violations> {
        let mut reader = Reader::new(json, options.limits);
        let node = reader.node();
        reader.end();
        match node.filter(|_| !reader.sink.is_halted()) {
            Some(node) => self.check_node(node, reader.sink, options),
            None => Err(reader.sink.finish().unwrap_or_else(|fatal| fatal)),
        }
    }

    /// `sink` holds what reading the tree has found.
    pub fn check_node(
        &self,
        mut node: Node<'_>,
        sink: Sink,
        options: Options<'_>,
    ) -> Result<(Value, Violations), Violations> {
        let mut walk = Walk::new(&self.outline, options.limits, options.strict);
        walk.sink = sink;
        let (value, mut survey) = (node.to_value(), Survey::default());
        survey.visit(&node, 1);

        // A `Value` has no repeated keys and no long numbers, and `jsonschema` no bound on its
        // stack. Where one of those matters, the walk judges alone.
        let is_plain = walk.sink.is_sound()
            && !survey.is_lossy
            && walk.allows_frames(survey.depth * self.chain);
        if !(is_plain && self.validator.is_valid(&value)) {
            walk.check(Outline::ROOT, &node);
            check_representable(&node, &mut walk.sink, Sink::IN_ORDER);
            if is_plain && walk.sink.is_empty() {
                walk.sink.error(Sink::IN_ORDER, || self.unexplained(&value, &node, survey.depth));
            }
        }
        if walk.sink.is_sound() && (self.has_invariants || !options.changes.0.is_empty()) {
            enforce(&mut walk, &self.live, options.changes, &mut node);
        }
        walk.sink.finish().map(|warnings| (value, warnings))
    }

    /// A fault that only `jsonschema` sees, such as `1.0` for an integer in Draft 4.
    fn unexplained(&self, value: &Value, node: &Node<'_>, depth: usize) -> Violation {
        // Its errors take time that is exponential in the depth of a recursive union.
        let error = if depth <= 8 { self.validator.validate(value).err() } else { None };
        let Some(error) = error else {
            return message::constraint("schema", "match", "the schema".to_owned(), node);
        };
        let violation = message::constraint(
            "schema",
            "meet",
            format!("the keyword `{}`", error.kind().keyword()),
            error.instance(),
        );
        place(
            violation,
            &parse_pointer(error.instance_path().as_str()).unwrap_or_default(),
            Some(node),
        )
    }
}

/// Why `jsonschema` refused a schema. Of a union in the meta-schema, the first branch says most.
fn refusal(error: &ValidationError<'_>) -> Error {
    match error.kind() {
        ValidationErrorKind::AnyOf { context }
            if let Some(first) = context.iter().flatten().next() =>
        {
            refusal(first)
        }
        _ => Error::schema(&format!("#{}", error.instance_path()), cut(&error.to_string(), 500)),
    }
}

#[derive(Default)]
struct Survey {
    depth: usize,
    /// Whether any value may change on its way into a `Value`.
    is_lossy: bool,
}

impl Survey {
    fn visit(&mut self, node: &Node<'_>, depth: usize) {
        self.depth = self.depth.max(depth);
        match node {
            Node::Array(items) => items.iter().for_each(|item| self.visit(item, depth + 1)),
            Node::Object(members) => {
                members.iter().for_each(|(_, value)| self.visit(value, depth + 1))
            }
            Node::Number(text) => {
                self.is_lossy |= text.len() > 15 || text.bytes().any(|byte| byte | 0x20 == b'e')
            }
            Node::Opaque(_) => self.is_lossy = true,
            _ => {}
        }
    }
}

/// Formats, patterns and multiples are `qv-core`'s, so that both paths give one verdict.
fn options<'i>() -> jsonschema::ValidationOptions<'i> {
    let mut options = jsonschema::options().should_validate_formats(true);
    for name in qv_syntax::format::NAMES {
        let Some(format) = Format::from_name(name) else { continue };
        options = options.with_format(name, move |text: &str| format.is_match(text));
    }
    let options = options
        .without_content_media_type_support("application/json")
        .without_content_encoding_support("base64");
    options
        .with_keyword("multipleOf", |_, limit, _| multiple_of(limit))
        .with_keyword("pattern", |_, pattern, _| self::pattern(pattern))
}

type Compiled = Result<Box<dyn for<'i> Keyword<'i>>, ValidationError<'static>>;

fn multiple_of(limit: &Value) -> Compiled {
    let exact = |value: &Value| Number::parse(&value.as_number()?.to_string());
    let limit =
        exact(limit).ok_or_else(|| ValidationError::schema("`multipleOf` must be a number"))?;
    Ok(Box::new(Predicate(move |value: &Value| {
        exact(value).is_none_or(|value| value.is_multiple_of(&limit))
    })))
}

fn pattern(pattern: &Value) -> Compiled {
    let source = pattern.as_str().unwrap_or_default();
    Ok(match Matcher::new(source) {
        Ok(matcher) => Box::new(Predicate(move |value: &Value| {
            value.as_str().is_none_or(|text| matcher.is_match(text))
        })),
        Err(cause) => {
            let Test(_, test) = foreign("pattern", source)
                .ok_or_else(|| ValidationError::schema(format!("bad pattern: {cause}")))?;
            Box::new(Predicate(move |value: &Value| value.as_str().is_none_or(&*test)))
        }
    })
}

/// A format, or a pattern with lookaround, that only `jsonschema` knows.
fn foreign(keyword: &str, text: &str) -> Option<Test> {
    let options =
        jsonschema::options().should_validate_formats(true).should_ignore_unknown_formats(false);
    let validator = options.build(&json!({ keyword: text })).ok()?;
    Some(Test(text.to_owned(), Arc::new(move |text| validator.is_valid(&text.into()))))
}

struct Predicate<F>(F);

impl<'i, F: Fn(&Value) -> bool + Send + Sync> Keyword<'i> for Predicate<F> {
    fn validate(&self, value: &'i Value) -> Result<(), ValidationError<'i>> {
        if self.0(value) { Ok(()) } else { Err(ValidationError::custom("the keyword is not met")) }
    }

    fn is_valid(&self, value: &'i Value) -> bool {
        self.0(value)
    }
}
