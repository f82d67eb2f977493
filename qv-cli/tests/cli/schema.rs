//! `qv export`, `qv lint` and `qv diff`.

use serde_json::json;

use crate::{BILL, Folder};

#[test]
fn every_target_shows_the_rule() {
    for target in ["plain", "openai", "anthropic", "gemini", "mcp", "prompt", "markdown"] {
        let ran = Folder::new().run(&format!("export bill.json --for {target}"), "");
        assert!(
            ran.status == 0
                && ran.out.contains("total == sum(items)")
                && !ran.out.contains("qwed:"),
            "{target}: {}",
            ran.out
        );
    }
    let ran = Folder::new()
        .write("map.json", r#"{"properties":{"tags":{"type":"object"}}}"#)
        .run("export map.json --for openai", "");
    assert_eq!(
        (ran.status, ran.err.as_str()),
        (
            2,
            "qv: $.tags: OpenAI's strict mode cannot express a map; use a list of objects with a key and a value\n"
        )
    );
}

#[test]
fn lint_fails_on_a_finding() {
    let folder = Folder::new();
    assert_eq!(folder.run("lint bill.json", "").status, 0);
    let ran = folder
        .write("open.json", BILL.replace(r#""additionalProperties": false,"#, ""))
        .run("lint bill.json open.json --json", "");
    assert_eq!((ran.status, ran.each("/findings/0/code")), (1, json!([null, "open_object"])));
}

#[test]
fn diff_fails_on_a_break_without_a_new_major_version() {
    let (folder, narrower) =
        (Folder::new(), BILL.replace(r#"["items", "total"]"#, r#"["items", "total", "memo"]"#));
    folder
        .write("minor.json", narrower.replace("1.0.0", "1.1.0"))
        .write("major.json", narrower.replace("1.0.0", "2.0.0"));
    let ran = folder.run("diff bill.json minor.json", "");
    assert_eq!(
        (ran.status, ran.out.lines().next()),
        (1, Some("narrowing: $.memo: the key is required now"))
    );
    assert_eq!(folder.run("diff bill.json major.json", "").status, 0);
    let ran = folder.run("diff minor.json bill.json --json", "");
    assert_eq!((ran.status, ran.each("/changes/0/effect")), (0, json!(["widening"])));
}

#[test]
fn an_export_with_a_context_lists_the_offered_values() {
    let schema = json!({
        "type": "object",
        "properties": {"id": {"type": "string"}},
        "required": ["id"],
        "qwed:constraints": [{"rule": "contains(context::ids, id)", "offer": true}]
    });
    let folder = Folder::new();
    folder
        .write("pick.json", schema.to_string())
        .write("given.json", r#"{"ids": ["doc-7"], "secret": "hidden"}"#);
    for target in ["plain", "openai", "anthropic", "gemini", "ollama", "mcp", "prompt"] {
        let ran = folder.run(&format!("export pick.json --for {target} --context given.json"), "");
        assert!(ran.out.contains("doc-7") && !ran.out.contains("hidden"), "{}", ran.out);
    }
}
