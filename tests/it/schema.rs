//! The exported schema, and the bridges to schemars and serde.

use qv::{Valid, Verified};
use serde_json::json;

use crate::support::{accepts, parse, rejects, schema};

/// One customer order.
#[derive(Debug, Verified)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[qv(id = "https://shop.example/schemas/order/1.0.0")]
#[invariant(total == sum(items, |l| l.quantity * l.unit_price), name = "total_matches_items")]
pub struct Order {
    #[qv(min_items = 1)]
    pub items: Vec<Line>,
    /// With tax.
    #[qv(minimum = 0)]
    pub total: f64,
    pub note: Option<String>,
    #[serde(default)]
    pub status: Status,
    pub extra: Option<serde_json::Value>,
}

#[derive(Debug, Verified)]
#[serde(rename_all = "camelCase")]
#[qv(title = "Order line")]
pub struct Line {
    pub quantity: u32,
    pub unit_price: f64,
}

/// Where it stands.
#[derive(Debug, Default, Verified)]
pub enum Status {
    /// Not yet paid.
    #[default]
    Open,
    Paid,
}

#[test]
fn the_whole_schema() {
    let expected = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": "https://shop.example/schemas/order/1.0.0",
        "title": "Order",
        "description": "One customer order.",
        "type": "object",
        "properties": {
            "items": {"type": "array", "items": {"$ref": "#/$defs/Line"}, "minItems": 1},
            "total": {"type": "number", "minimum": 0, "description": "With tax."},
            "note": {"type": ["string", "null"]},
            "status": {"$ref": "#/$defs/Status", "default": "Open"},
            "extra": {}
        },
        "required": ["items", "total"],
        "additionalProperties": false,
        "qwed:constraints": [{"rule": "total == sum(items, |l| l.quantity * l.unitPrice)", "name": "total_matches_items"}],
        "$defs": {
            "Line": {
                "title": "Order line",
                "type": "object",
                "properties": {"quantity": {"type": "integer", "minimum": 0, "maximum": 4294967295u32}, "unitPrice": {"type": "number"}},
                "required": ["quantity", "unitPrice"]
            },
            "Status": {"title": "Status", "description": "Where it stands.\n\n- Open: Not yet paid.", "type": "string", "enum": ["Open", "Paid"]}
        }
    });
    assert_eq!(schema::<Order>(), expected);
    assert_eq!(schema::<Line>()["$id"], "qv://local/Line/0.0.0");
}

#[test]
#[cfg(feature = "preserve_order")]
fn properties_keep_their_declared_order() {
    let schema = schema::<Order>();
    assert_eq!(
        Vec::from_iter(schema["properties"].as_object().unwrap().keys()),
        ["items", "total", "note", "status", "extra"]
    );
}

#[test]
fn two_types_with_one_name_get_distinct_definitions() {
    mod other {
        #[derive(qv::Verified)]
        pub struct Line(pub String);
    }
    #[derive(Verified)]
    struct Both(Line, other::Line, Line);
    let references =
        json!([{"$ref": "#/$defs/Line"}, {"$ref": "#/$defs/Line2"}, {"$ref": "#/$defs/Line"}]);
    assert_eq!(schema::<Both>()["prefixItems"], references);
    accepts::<Both>(r#"[{"quantity":1,"unitPrice":1},"text",{"quantity":1,"unitPrice":1}]"#);
    rejects::<Both>(r#"["text","text",{"quantity":1,"unitPrice":1}]"#, &["$[0] type"]);
}

#[test]
fn a_default_that_changes_is_left_out() {
    #[derive(Verified)]
    struct Ticket {
        #[serde(default = "next")]
        number: u32,
    }
    fn next() -> u32 {
        static NEXT: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
        NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
    }
    assert_eq!(schema::<Ticket>(), schema::<Ticket>());
}

#[test]
fn verified_types_plug_into_schemars() {
    #[derive(schemars::JsonSchema, Verified)]
    #[qv(no_json_schema)]
    #[serde(rename = "Line")]
    struct Own(String);
    #[derive(schemars::JsonSchema)]
    struct Request {
        order: Valid<Order>,
        own: Own,
    }
    let schema = schemars::schema_for!(Request).to_value();
    assert_eq!(
        schema["$defs"]["Order"]["qwed:constraints"],
        self::schema::<Order>()["qwed:constraints"]
    );
    let validator = jsonschema::validator_for(&schema).unwrap();
    assert!(validator.is_valid(&parse(
        r#"{"own":"x","order":{"items":[{"quantity":1,"unitPrice":1}],"total":1}}"#
    )));
    assert!(!validator.is_valid(&parse(r#"{"own":"x","order":{"items":["x"],"total":1}}"#)));
}

#[test]
fn valid_deserializes_through_full_validation() {
    let read =
        |json| serde_json::from_str::<Vec<Valid<Order>>>(json).map_err(|error| error.to_string());
    assert_eq!(
        read(r#"[{"items":[{"quantity":3.0,"unitPrice":1.1}],"total":3.3}]"#).unwrap()[0].total,
        3.3
    );
    assert!(
        read(r#"[{"items":[{"quantity":1,"unitPrice":1}],"total":2}]"#)
            .unwrap_err()
            .starts_with("$.total: total (2) != ")
    );
    assert!(
        read(r#"[{"items":[],"total":0,"total":0}]"#)
            .unwrap_err()
            .contains("'total' is given more than once")
    );
}

#[test]
fn a_parameter_that_only_a_collection_holds_is_part_of_the_id() {
    use std::collections::{BTreeMap, BTreeSet, HashMap};

    use crate::zoo::{Colour, Point};

    #[derive(Verified)]
    struct Page<T> {
        rows: HashMap<String, T>,
    }
    #[derive(Verified)]
    struct Index<K, T> {
        counts: Option<BTreeMap<K, bool>>,
        seen: BTreeSet<T>,
    }
    let mut registry = qv::Registry::new();
    registry.add::<Page<Colour>>().unwrap();
    registry.add::<Page<Point>>().unwrap();
    registry.add::<Index<Colour, u8>>().unwrap();
    let names = Vec::from_iter(registry.ids().map(|id| id.split('/').nth(3).unwrap()));
    assert_eq!(
        names,
        ["Index_of_Colour_and_Boolean_and_Integer", "Page_of_Colour", "Page_of_Point"]
    );
}

#[test]
fn lint_reports_a_default_that_breaks_its_own_keywords() {
    #[derive(Verified)]
    struct Post {
        #[serde(default)]
        #[qv(min_items = 1)]
        tags: Vec<String>,
        #[serde(default)]
        notes: Vec<String>,
    }
    assert!(Post::validate_json("{}").is_ok_and(|post| post.verify().is_err()));
    let findings = qv::Contract::<Post>::new().lint();
    let invalid =
        Vec::from_iter(findings.iter().filter(|finding| finding.code == "invalid_default"));
    assert_eq!((invalid.len(), invalid[0].path.as_str()), (1, "#/properties/tags"));
    assert!(invalid[0].message.contains("at least 1 item"), "{}", invalid[0]);
}
