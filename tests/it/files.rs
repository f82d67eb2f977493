//! Schemas as versioned files: writing, loading and lint.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};

use qv::{Contract, Registry, Verified};
use serde_json::{Value, json};

use crate::gate::Bill;
use crate::schema::Order;
use crate::support::{brief, read};

fn registry() -> Registry {
    #[derive(Verified)]
    #[qv(id = "https://shop.example/schemas/bill/2.0.0")]
    struct NewBill {}
    let mut registry = Registry::new();
    assert!(
        registry.add::<Order>().is_ok()
            && registry.add::<Bill>().is_ok()
            && registry.add::<NewBill>().is_ok()
    );
    registry
}

fn names(folder: &std::path::Path) -> Vec<String> {
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn a_registry_is_written_and_loads_back_to_the_same_bytes() {
    let (first, second, mut loaded) =
        (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap(), Registry::new());
    registry().write_dir(&first).unwrap();
    assert_eq!(
        names(first.path()),
        ["bill-1.0.0.schema.json", "bill-2.0.0.schema.json", "order.schema.json"]
    );
    loaded.load_dir(&first).unwrap();
    assert!(loaded.ids().eq(registry().ids()));
    assert_eq!(
        brief(
            loaded
                .validate("https://shop.example/schemas/bill/1.0.0", r#"{"items":[1],"total":2}"#)
                .unwrap()
                .issues()
        ),
        ["$.total invariant"]
    );
    loaded.write_dir(&second).unwrap();
    for name in names(first.path()) {
        assert_eq!(read(first.path().join(&name)), read(second.path().join(&name)));
    }
    registry().load_dir(&first).unwrap();
}

#[test]
fn the_helper_fails_on_stale_files() {
    let folder = tempfile::tempdir().unwrap();
    let complaint = || {
        catch_unwind(AssertUnwindSafe(|| registry().assert_fresh(&folder)))
            .err()
            .map(|payload| *payload.downcast::<String>().unwrap())
    };
    assert!(complaint().unwrap().contains("order.schema.json is missing or stale"));
    registry().write_dir(&folder).unwrap();
    assert_eq!(complaint(), None);
    fs::write(folder.path().join("order.schema.json"), "{}").unwrap();
    fs::write(folder.path().join("old.schema.json"), "{}").unwrap();
    assert_eq!(complaint().unwrap().lines().count(), 3);
}

/// This file was exported by the first release, and must load whole in every later one. Never rewrite it.
#[test]
fn a_file_of_the_first_format_loads_whole() {
    let contract = Registry::new().load_file("tests/stored/format-1.schema.json").unwrap();
    let verdict = contract.validate(
        r#"{"lines":[{"qty":2,"price":"-1","state":"new"}],"state":"settled","total":"9"}"#,
    );
    let found: Vec<_> = verdict
        .issues()
        .iter()
        .map(|issue| format!("{} {}", issue.path, issue.invariant.as_deref().unwrap()))
        .collect();
    assert_eq!(
        found,
        [
            "$.lines[0].price number(self) >= 0",
            r#"$.lines[0].state state != "other""#,
            "$.total adds_up",
            "$ paid_needs_a_date",
            "$ is_audited"
        ]
    );
}

#[test]
fn lint() {
    let codes = |schema: Value| {
        Vec::from_iter(
            Contract::from_schema(&schema)
                .unwrap()
                .lint()
                .into_iter()
                .map(|finding| format!("{} {}", finding.path, finding.code)),
        )
    };
    let schema = json!({"type": "object", "properties": {"a": {"oneOf": [{"type": "string", "format": "phone"}, {"type": "null"}]}}});
    let expected = [
        "# unversioned_id",
        "# no_title",
        "# no_description",
        "# open_object",
        "# no_required",
        "#/properties/a one_of",
        "#/properties/a/oneOf/0 unknown_format",
    ];
    assert_eq!(codes(schema), expected);

    let advice = |rule: &str| {
        let schema = json!({"properties": {"name": {"type": "string"}, "list": {"type": "array"}}, "qwed:constraints": [rule]});
        let finding = Contract::from_schema(&schema)
            .unwrap()
            .lint()
            .into_iter()
            .find(|finding| finding.code == "rule_as_keyword");
        finding
            .map(|finding| finding.message.split('`').nth(1).unwrap().to_owned())
            .unwrap_or_default()
    };
    let rules = [
        "a >= -1",
        "0 < a",
        "len(name) <= 9",
        "len(list) > 0",
        "unique(list)",
        "a % 5 == 0",
        "a == \"x\"",
        "all(list, |x| x >= 0)",
        "a >= b",
        "all(list, |x| a > 0)",
    ];
    assert_eq!(
        rules.map(advice),
        [
            "minimum",
            "exclusiveMinimum",
            "maxLength",
            "minItems",
            "uniqueItems",
            "multipleOf",
            "const",
            "minimum",
            "",
            ""
        ]
    );
}

/// The same for the second format, which has contexts, templates, places in items and warnings.
#[test]
fn a_file_of_the_second_format_loads_whole() {
    let contract = Registry::new().load_file("tests/stored/format-2.schema.json").unwrap();
    let steps = json!([{"id": "a", "after": ["a"], "quote": "Mill"}, {"id": "b", "after": [], "quote": "barn"}]);
    let document = json!({"steps": steps, "dueOn": "2031-03-01", "kind": "x"});
    let given = contract.with_context(json!({"page": "The  mill", "today": "2031-01-01"}));
    assert_eq!(
        Vec::from_iter(given.validate(document.to_string()).issues().to_string().lines()),
        [
            "$.steps[1].quote: step 1 invents barn",
            r#"$: steps has the cycle "a" → "a""#,
            "$.dueOn: 2031-03-01 is too late",
            r#"warning: $: contains(["plan", "report"], kind) is false"#,
        ]
    );
}

/// The same for the third format, which has variants, maps, quotes and offers.
#[test]
fn a_file_of_the_third_format_loads_whole() {
    let contract = Registry::new().load_file("tests/stored/format-3.schema.json").unwrap();
    let given = contract.with_context(json!({"pages": {"p1": "It’s 150 euros"}, "site": "a/"}));
    let mut document = json!({
        "claims": [{"page": "p1", "quote": "It's 150", "amount": 150}],
        "steps": [{"type": "fetch", "url": "a/b"}, {"type": "write", "paths": ["a.txt"]}],
        "endings": [{"Failed": ""}, "Done"],
        "shapes": [{"Square": {"size": 1}}]
    });
    assert_eq!(given.validate(document.to_string()).issues().to_string(), "");
    assert!(given.prompt().contains(r#"c.page must be one of "p1""#));

    let cut = json!({"page": "p1", "quote": "50 euros", "amount": 5});
    document["claims"] = json!([{"page": "p2", "quote": "1", "amount": 1}, cut, cut]);
    let write = json!({"type": "write", "paths": ["a.txt", "b.sh"]});
    document["steps"] =
        json!([{"type": "fetch", "url": "b/"}, write, {"type": "write", "paths": []}]);
    document["shapes"] = json!([{"Circle": {"size": 0}}]);
    let verdict = given.validate(document.to_string());
    let found = verdict
        .issues()
        .iter()
        .map(|issue| format!("{} {}", issue.path, issue.invariant.as_deref().unwrap()));
    assert_eq!(
        Vec::from_iter(found),
        [
            "$.claims[0].page all(claims, |c| contains(keys(context::pages), c.page))",
            "$.claims[1].quote quoted",
            "$.claims[2].quote quoted",
            "$ amounts",
            "$ distinct",
            "$ writes",
            "$.steps[0].url on_site",
            "$.steps[1].paths[1] text_files",
            "$ ends",
        ]
    );
}

#[test]
fn an_example_that_breaks_its_schema_is_linted() {
    #[derive(Verified)]
    struct T {
        #[qv(maximum = 5, example = 9)]
        wrong: u8,
        #[qv(maximum = 5, example = 5)]
        right: u8,
    }
    let mut findings = Contract::<T>::new().lint();
    findings.retain(|finding| finding.code == "invalid_example");
    assert_eq!(Vec::from_iter(findings.iter().map(|found| &found.path)), ["#/properties/wrong"]);
}
