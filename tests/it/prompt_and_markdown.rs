//! The prompt and the Markdown page.

use qv::{Contract, Verified};

#[test]
#[cfg(feature = "preserve_order")]
fn the_prompt() {
    let expected = r#"Reply with only a JSON value: `Order`.

Order: object, no other keys. One customer order.
- items: array of Line, at least 1 item
- total: number, at least 0. With tax.
- note (optional): string or null
- status (optional): Status, default "Open"
- extra (optional): any JSON value
Rule: total == sum(items, |l| l.quantity * l.unitPrice)

Line: object
- quantity: integer, at least 0
- unitPrice: number

Status: "Open" or "Paid". Where it stands. - Open: Not yet paid.
"#;
    assert_eq!(Contract::<crate::schema::Order>::new().prompt(), expected);
}

#[test]
fn variants_and_methods_are_shown() {
    let prompt = Contract::<(crate::zoo::Role, crate::methods::Review)>::new().prompt();
    for part in
        ["Role: Role.Guest or Role.Staff", "- kind: \"Staff\"", "Rule: Five stars need a reason."]
    {
        assert!(prompt.contains(part), "{prompt}");
    }
}

#[test]
fn users_text_stays_text() {
    #[derive(Verified)]
    #[qv(title = "<b>T</b>")]
    #[doc = "# One\n\n[two](https://a.example) \u{1b}[2J"]
    #[invariant(name != "`" || name == "a|b")]
    struct Hostile {
        #[doc = "a | b\n- c: *d*"]
        #[serde(rename = "x|`y")]
        name: String,
    }
    let expected = r#"# &lt;b&gt;T&lt;/b&gt;

`qv://local/Hostile/0.0.0`

\# One \[two\](https\://a.example) \\u001b\[2J

Type: object

| Field | Type | Required | Constraints | Description |
|---|---|---|---|---|
| x\|\`y | string | yes |  | a \| b - c: \*d\* |

Rules:

- `` self["x|`y"] != "`" || self["x|`y"] == "a|b" ``
"#;
    let contract = Contract::<Hostile>::new();
    assert_eq!(contract.markdown(), expected);
    assert_eq!(contract.prompt().lines().count(), 5);
}

#[test]
#[cfg(all(feature = "dynamic", feature = "preserve_order"))]
fn the_prompt_is_short_where_that_loses_nothing() {
    use serde_json::{Value, json};

    let closed =
        |properties: Value| json!({"properties": properties, "additionalProperties": false});
    let name = json!({"type": "string", "minLength": 1, "maxLength": 200, "pattern": "^a"});
    let mut schema = closed(json!({
        "lines": {"type": "array", "items": closed(json!({"name": name})), "minItems": 2, "maxItems": 2},
        "string": closed(json!({"degrees": {"type": "number", "minimum": -5, "maximum": 5}})),
        "Rule: x": closed(json!({"count": {"type": "integer", "minimum": 0, "maximum": u32::MAX}})),
    }));
    let expected = r#"Reply with only a JSON value: `Output`.
Objects with fields: no other keys.

Output: object
- lines (optional): array of lines[], exactly 2 items
- string (optional): Output.string
- "Rule: x" (optional): Output.Rule: x

lines[]: object
- name (optional): string, 1-200 chars, pattern ^a

Output.string: object
- degrees (optional): number, -5 to 5

Output.Rule: x: object
- count (optional): integer, at least 0
"#;
    assert_eq!(Contract::from_schema(&schema).unwrap().prompt(), expected);

    schema["additionalProperties"] = true.into();
    let prompt = Contract::from_schema(&schema).unwrap().prompt();
    assert!(prompt.contains("no other keys: lines[], Output.string, Output.Rule: x\n"), "{prompt}");
    assert_eq!(prompt.matches("no other keys").count(), 1);
}

#[test]
#[cfg(feature = "dynamic")]
fn each_object_has_its_own_name_and_its_required_keys() {
    use serde_json::json;

    let branch = |key: &str| json!({"properties": {"v": {"const": "v1"}}, "required": [key]});
    let schema = json!({"oneOf": [branch("a"), branch("b")]});
    let prompt = Contract::from_schema(&schema).unwrap().prompt();
    for part in
        ["v1 or v1#2", "v1: object, needs the key \"a\"", "v1#2: object, needs the key \"b\""]
    {
        assert!(prompt.contains(part), "{prompt}");
    }
}
