//! The prompt and the Markdown page.

use qv::{Contract, Verified};

#[test]
#[cfg(feature = "preserve_order")]
fn the_prompt() {
    let expected = r#"Reply with one JSON value, as `Order` below, and nothing else.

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
