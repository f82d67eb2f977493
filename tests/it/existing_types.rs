//! Types written for serde and schemars, with only their derives replaced. schemars is the oracle.

use std::collections::BTreeSet;

use qv::{Contract, Dialect, Verified};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

const MOST: u32 = 50;
const TENTH: f32 = 0.1;
const CODE: &str = "^[a-z]+$";

fn seven() -> u8 {
    7
}

fn percent(_: &mut SchemaGenerator) -> Schema {
    json_schema!({"type": "integer", "description": "A percentage", "minimum": 0, "maximum": 255})
}

fn mark(schema: &mut Schema) {
    schema.insert("x-marked".to_owned(), true.into());
}

/// Has a schema and a `Deserialize`, and knows nothing of qv.
#[derive(Debug, serde::Deserialize, JsonSchema)]
struct Other {
    /// Its level
    #[schemars(range(max = 255))]
    level: u8,
}

/// Each thing that a schema says, as the place in a document, the keyword and its value.
fn statements(root: &Value) -> BTreeSet<(String, String, String)> {
    let (mut found, mut queue) = (BTreeSet::new(), vec![(root, "$".to_owned())]);
    while let Some((schema, place)) = queue.pop() {
        for (keyword, value) in schema.as_object().into_iter().flatten() {
            let list = || value.as_array().into_iter().flatten();
            let mut say = |keyword: &str, text: String| {
                found.insert((place.clone(), keyword.to_owned(), text))
            };
            match keyword.as_str() {
                _ if place.len() > 40 => {}
                "$ref" => queue
                    .push((root.pointer(&value.as_str().unwrap()[1..]).unwrap(), place.clone())),
                "anyOf" | "oneOf" | "allOf" => {
                    queue.extend(list().map(|branch| (branch, place.clone())));
                }
                "items" => queue.push((value, format!("{place}[]"))),
                "properties" => {
                    for (name, property) in value.as_object().unwrap() {
                        say("property", name.clone());
                        queue.push((property, format!("{place}.{name}")));
                    }
                }
                "required" | "enum" => {
                    for item in list() {
                        say(keyword, item.to_string());
                    }
                }
                "const" => _ = say("enum", value.to_string()),
                "description" => _ = say(keyword, value.as_str().unwrap().to_owned()),
                // schemars names Rust's types here, and qv gives their bounds instead.
                "format"
                    if ["int", "float", "double", "ip\""]
                        .iter()
                        .any(|name| value.to_string().contains(name)) => {}
                "default" if value.is_null() => {}
                "$schema" | "$defs" | "type" | "readOnly" | "writeOnly" => {}
                _ => {
                    _ = say(
                        keyword,
                        value
                            .as_f64()
                            .map_or(value.to_string(), |number| (number as f32).to_string()),
                    );
                }
            }
        }
    }
    found
}

#[track_caller]
fn says_no_less(ours: &Value, theirs: &Value) {
    let (said, wanted) = (statements(ours), statements(theirs));
    for (place, keyword, text) in &wanted {
        let is_said = said.iter().any(|own| {
            let is_as_tight = || own.2.parse::<f64>().unwrap() >= text.parse().unwrap();
            (&own.0, &own.1) == (place, keyword)
                && (own.2 == *text
                    || (keyword == "description" && own.2.contains(text))
                    || (keyword == "minimum" && is_as_tight()))
        });
        assert!(is_said, "{place} lacks {keyword} {text}:\n{ours}\n{theirs}");
    }
    let keys = |all: &BTreeSet<(String, String, String)>| {
        Vec::from_iter(all.iter().filter(|said| said.1 == "property").cloned())
    };
    assert_eq!(keys(&said), keys(&wanted));
}

#[track_caller]
fn compare<Ours: Verified + JsonSchema + serde::de::DeserializeOwned, Theirs: JsonSchema>(
    valid: Value,
    invalid: Value,
) {
    let theirs = schemars::schema_for!(Theirs).to_value();
    says_no_less(schemars::schema_for!(Ours).as_value(), &theirs);
    says_no_less(Ours::schema().as_value(), &theirs);
    Contract::<Ours>::new().export(Dialect::Plain).unwrap();

    let options = jsonschema::options().should_validate_formats(true);
    let oracles = [theirs, Ours::schema().to_value()].map(|schema| options.build(&schema).unwrap());
    for (documents, verdict) in [(valid, true), (invalid, false)] {
        for document in documents.as_array().unwrap() {
            assert_eq!(
                oracles.each_ref().map(|oracle| oracle.is_valid(document)),
                [verdict; 2],
                "{document}"
            );
            let read = serde_json::from_value::<Ours>(document.clone());
            assert_eq!(read.is_ok(), verdict, "{document}: {:?}", read.err());
        }
    }
}

/// Defines the items twice, in the modules `ours` and `theirs`.
macro_rules! both {
    ($($item:item)*) => {
        #[allow(dead_code, unused_imports, private_interfaces)]
        mod ours { use crate::existing_types::*; $(#[derive(qv::Deserialize, qv::Verified)] $item)* }
        #[allow(dead_code, unused_imports, private_interfaces)]
        mod theirs { use crate::existing_types::*; $(#[derive(serde::Deserialize, schemars::JsonSchema)] $item)* }
    };
}

macro_rules! cases {
    ($($name:ident { $($item:item)* } $valid:tt $invalid:tt)*) => {$(
        #[allow(deprecated)]
        mod $name {
            both!($($item)*);

            #[test]
            fn is_as_in_schemars() {
                super::compare::<ours::T, theirs::T>(serde_json::json!($valid), serde_json::json!($invalid));
            }
        }
    )*};
}

cases! {
    texts {
        /// Replaced
        #[schemars(title = "A title", description = "Of the type", example = json!({"a": 1}), crate = "schemars")]
        #[deprecated]
        pub struct T {
            #[schemars(description = concat!("Of ", "a field"), title = CODE, example = 1, example = seven())]
            a: u8,
            #[doc = include_str!("../../rustfmt.toml")]
            /// And a line
            #[deprecated]
            b: Option<E>,
        }
        enum E {
            #[schemars(description = format!("At most {MOST}"))]
            X,
            /// The other
            Y,
        }
    } [{"a": 1, "b": "X"}] [{"a": 1, "b": "Z"}]

    ranges {
        pub struct T {
            #[schemars(range(min = 1, max = MOST))]
            a: Option<u32>,
            #[validate(range(min = "-2", max = 2.5, message = "no"))]
            b: Option<f64>,
            #[garde(range(equal = 3))]
            c: Option<i8>,
            #[garde(skip)]
            #[schemars(range(max = TENTH * 5.0))]
            d: Option<f32>,
        }
    } [{"a": 50, "b": -2, "c": 3, "d": 0.5}, {}] [{"a": 51}, {"a": 9999}, {"a": 0}, {"b": 2.6}, {"c": 2}, {"d": 0.51}]

    lengths {
        pub struct T {
            #[schemars(length(min = 1, max = MOST / 25))]
            a: Option<String>,
            #[validate(length(equal = 1))]
            b: Option<Vec<u8>>,
            #[schemars(length(min = 1), inner(length(max = 1), pattern(CODE)))]
            c: Option<Vec<String>>,
            #[schemars(inner(inner(range(min = 1))))]
            d: Option<Vec<Vec<i8>>>,
        }
    } [{"a": "éé", "b": [1], "c": ["a"], "d": [[1]]}] [{"a": ""}, {"a": "abc"}, {"b": []}, {"c": []}, {"c": ["ab"]}, {"c": ["A"]}, {"d": [[0]]}]

    strings {
        pub struct T {
            #[schemars(regex(pattern = r"^\d+$"))]
            a: Option<String>,
            #[validate(regex(path = "CODE"))]
            b: Option<String>,
            #[schemars(contains(pattern = "a.b"))]
            c: Option<String>,
            #[validate(email(message = "no"))]
            d: Option<String>,
            #[schemars(url)]
            e: Option<String>,
            #[garde(ipv4)]
            f: Option<String>,
            #[garde(ipv6)]
            g: Option<String>,
            #[schemars(ip, pattern("1$"))]
            h: Option<String>,
        }
    } [{"a": "1", "b": "b", "c": "xa.b", "d": "a@b.c", "e": "a:b", "f": "1.1.1.1", "g": "::1", "h": "::1"}]
      [{"a": "x"}, {"b": "1"}, {"c": "axb"}, {"d": "a"}, {"e": "a"}, {"f": "::1"}, {"g": "1.1.1.1"}, {"h": "::2"}]

    presence {
        #[schemars(deny_unknown_fields, rename = "Named")]
        pub struct T {
            #[schemars(required)]
            a: Option<u8>,
            #[schemars(default = "seven")]
            b: u8,
            #[schemars(skip)]
            #[serde(default)]
            c: Vec<std::ffi::CString>,
            #[schemars(rename = "D")]
            d: Option<bool>,
            #[serde(default)]
            #[schemars(!default)]
            e: bool,
        }
    } [{"a": 1, "e": true}, {"a": 1, "D": true, "e": true}] [{"e": true}, {"a": null, "e": true}, {"a": 1}, {"a": 1, "e": true, "d": true}]

    replaced {
        pub struct T {
            #[schemars(with = "u8", range(min = 1))]
            a: u64,
            #[serde(default)]
            #[schemars(schema_with = "percent")]
            b: u8,
            #[schemars(with = "Option<Vec<Other>>", length(max = 1))]
            c: Option<Vec<Other>>,
            d: Option<W>,
        }
        #[schemars(with = "String")]
        #[serde(transparent)]
        struct W(String);
    } [{"a": 255, "b": 1, "c": [{"level": 1}], "d": "x"}] [{"a": 256}, {"a": 0}, {"a": 1, "b": "x"}, {"a": 1, "c": [{}]}, {"a": 1, "c": [{"level": 1}, {"level": 1}]}]

    extended {
        #[schemars(extend("x-kind" = {"a": [1, MOST]}), transform = mark)]
        pub struct T {
            #[schemars(extend("multipleOf" = 2, "x-unit" = "m"), transform = mark)]
            a: u8,
            b: Option<I>,
        }
        /// Inlined
        #[schemars(inline)]
        struct I {
            next: Option<bool>,
        }
    } [{"a": 2, "b": {}}] [{"a": 1}]

    variants {
        #[serde(tag = "kind")]
        #[schemars(rename_all = "lowercase")]
        pub enum T {
            #[schemars(title = "First", description = "The first")]
            A { #[schemars(range(max = 1))] n: u8 },
            B(Inner),
            #[schemars(skip)]
            C,
        }
        /// Beside a tag
        struct Inner {
            #[serde(flatten)]
            how: How,
        }
        #[serde(untagged)]
        enum How {
            /// By name
            Name { name: String },
        }
    } [{"kind": "a", "n": 1}, {"kind": "b", "name": ""}] [{"kind": "a", "n": 2}, {"kind": "A", "n": 1}]

    standard {
        pub struct T {
            a: Option<std::time::Duration>,
            b: Option<std::ops::Range<u8>>,
            #[schemars(range(min = 1))]
            c: Option<serde_json::Number>,
            d: Option<std::net::SocketAddr>,
        }
    } [{"a": {"secs": 1, "nanos": 2}, "b": {"start": 1, "end": 2}, "c": 1.5, "d": "[::1]:80"}] [{"a": {"secs": 1}}, {"b": {"start": 1, "end": 256}}, {"c": 0.5}, {"c": "1"}, {"d": 1}]
}

#[test]
fn an_inline_type_has_no_definition() {
    #[derive(Verified)]
    #[schemars(inline)]
    struct Item(#[allow(dead_code)] u8);

    for schema in [schemars::schema_for!(Vec<Item>), Vec::<Item>::schema()] {
        assert!(schema.get("$defs").is_none(), "{schema:?}");
    }
}

mod written {
    both! {
        #[serde(rename_all(serialize = "UPPERCASE"))]
        pub struct T {
            /// Always written
            #[serde(alias = "other")]
            #[schemars(range(max = 9))]
            a: Option<u8>,
            #[serde(skip_serializing_if = "Option::is_none")]
            b: Option<u8>,
            #[serde(skip_serializing)]
            c: u8,
            #[serde(skip_deserializing)]
            d: u8,
            e: Into,
        }
        #[serde(into = "String")]
        struct Into {
            length: u8,
        }
    }

    pub use self::{ours::T as Ours, theirs::T as Theirs};
}

#[test]
fn a_generator_for_serializing_gets_what_is_written() {
    let generator = || SchemaSettings::draft2020_12().for_serialize().into_generator();
    let ours = generator().into_root_schema_for::<written::Ours>().to_value();
    says_no_less(&ours, generator().into_root_schema_for::<written::Theirs>().as_value());
    assert_eq!(ours["required"], json!(["A", "D", "E"]));
}

#[test]
fn a_bound_may_be_a_constant() {
    #[derive(Verified)]
    #[allow(dead_code)]
    struct T {
        #[qv(minimum = TENTH, exclusive_maximum = Self::TOP)]
        share: Option<f32>,
        #[qv(maximum = u64::MAX - 1)]
        large: Option<u64>,
        #[qv(max_items = MOST - 49)]
        list: Option<Vec<u8>>,
    }
    impl T {
        const TOP: f64 = 0.3;
    }

    assert_eq!(T::schema().as_value()["properties"]["share"]["minimum"], 0.1);
    let verdicts = |key: &str, values: [&str; 2]| {
        values.map(|value| T::is_valid(format!(r#"{{"{key}": {value}}}"#)))
    };
    assert_eq!(verdicts("share", ["0.1", "0.0999999999"]), [true, false]);
    assert_eq!(verdicts("share", ["0.29", "0.3"]), [true, false]);
    assert_eq!(verdicts("large", ["18446744073709551614", "18446744073709551615"]), [true, false]);
    assert_eq!(verdicts("list", ["[1]", "[1, 2]"]), [true, false]);
}
