//! `qv gate`.

use serde_json::json;

use crate::Folder;

#[test]
fn each_file_is_an_attempt() {
    let folder = Folder::new();
    folder
        .write("bad", r#"{"items":[1],"total":2}"#)
        .write("good", "```json\n{\"items\": [1],\n \"total\": 1}\n```");
    let ran = folder.run("gate bill.json bad good --json", "");
    assert_eq!((ran.status, ran.each("/outcome")), (0, json!(["retry", "valid"])));
    assert_eq!(ran.each("/value"), json!([null, {"items": [1], "total": 1}]));
    assert_eq!(ran.each("/warnings/0/message")[1], "removed a Markdown fence");
    assert!(ran.each("/feedback")[0].as_str().unwrap().contains("Re-read"));

    let ran = folder.run("gate bill.json bad bad --json --agent billing", "");
    assert_eq!(
        (ran.status, ran.each("/error/retryable"), ran.each("/error/agent_id")),
        (1, json!([true, false]), json!(["billing", "billing"]))
    );
    assert!(
        folder
            .run("gate bill.json bad", "")
            .out
            .starts_with("bad: retry\n$.total: total (2) != sum(items) (1)\n")
    );
}

#[test]
fn the_value_keeps_its_digits() {
    let ran = Folder::new().run(
        "gate bill.json --json",
        "{\"items\":[12345678901234567.89],\n\"total\":12345678901234567.89}",
    );
    assert!(
        ran.out.lines().count() == 1 && ran.out.contains(r#""total":12345678901234567.89"#),
        "{}",
        ran.out
    );
}

#[test]
fn repair_is_off_by_default() {
    let reply = "{items: [], total: '0',}";
    assert_eq!(
        [
            Folder::new().run("gate bill.json", reply).status,
            Folder::new().run("gate bill.json --repair", reply).status
        ],
        [1, 0]
    );
}

#[test]
fn no_prose_takes_a_fence_but_no_sentence() {
    let status = |command, reply| Folder::new().run(command, reply).status;
    let sentence = r#"For example: {"items": [], "total": 0}"#;
    assert_eq!(status("gate bill.json", sentence), 0);
    assert_eq!(status("gate bill.json --no-prose", sentence), 1);
    let fence = "```json\n{\"items\": [], \"total\": 0}\n```";
    assert_eq!(status("gate bill.json --no-prose", fence), 0);
}

#[test]
fn providers_and_tools() {
    let call = |name: &str, total: u8| json!({"function": {"name": name, "arguments": json!({"items": [1], "total": total, "memo": null}).to_string()}});
    let body = json!({"choices": [{"finish_reason": "tool_calls", "message": {"tool_calls": [call("pay", 1), call("other", 1), call("pay", 2)]}}]}).to_string();
    let run = |arguments: &str, body: &str| {
        Folder::new().run(&format!("gate bill.json --json --from openai-chat{arguments}"), body)
    };
    let ran = run(" --tool pay", &body);
    assert_eq!((ran.status, ran.each("/outcome")), (1, json!(["valid", "retry"])));
    assert_eq!(
        run(" --tool refund", &body).each("/error/violations/0/issue_type"),
        json!(["unknown_tool"])
    );
    assert_eq!(
        run("", r#"{"choices":[{"finish_reason":"stop","message":{"refusal":"No."}}]}"#)
            .each("/refusal/message"),
        json!(["No."])
    );
    assert_eq!(
        run("", r#"{"error":{"message":"Slow down","code":"rate_limit"}}"#).each("/error/code"),
        json!(["rate_limit"])
    );
    assert_eq!(Folder::new().run("gate bill.json --tool pay", "").status, 2);
}

#[test]
fn bedrock_and_ollama_generate() {
    let text = json!({"items": [1], "total": 1}).to_string();
    let converse =
        json!({"output": {"message": {"content": [{"text": text}]}}, "stopReason": "end_turn"});
    for (format, body) in
        [("bedrock", converse), ("ollama", json!({"response": text, "done": true}))]
    {
        let ran =
            Folder::new().run(&format!("gate bill.json --json --from {format}"), body.to_string());
        assert_eq!((ran.status, ran.each("/value/total")), (0, json!([1])), "{format}");
    }
}

#[test]
fn usage_is_printed_if_it_is_reported() {
    for (total, outcome) in [(1, "valid"), (2, "retry")] {
        let text = json!({"items": [1], "total": total}).to_string();
        let body = json!({"response": text, "done": true, "prompt_eval_count": 9, "eval_count": 4});
        let ran = Folder::new().run("gate bill.json --json --from ollama", body.to_string());
        let usage = json!({"input_tokens": 9, "output_tokens": 4, "cached_tokens": 0, "reasoning_tokens": 0});
        assert_eq!((ran.each("/outcome"), ran.each("/usage")), (json!([outcome]), json!([usage])));
    }
}

#[test]
fn a_context_comes_from_a_file() {
    let folder = Folder::new();
    folder.write("most.json", r#"{"qwed:constraints": ["self <= context::most"]}"#);
    folder.write("given.json", r#"{"most": 2}"#);
    for command in ["check", "gate"] {
        let status = |context: &str, document| {
            folder.run(&format!("{command} most.json {context}"), document).status
        };
        let given = "--context given.json";
        assert_eq!(
            [status(given, "2"), status(given, "3"), status("--context none.json", "2")],
            [0, 1, 2]
        );
    }
}

#[test]
fn items_are_printed_while_the_input_is_still_open() {
    use std::io::{BufRead, BufReader, Write};

    let folder = Folder::new();
    let mut child = folder.command("gate bill.json --items /items --json").spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    input.write_all(br#"{"items": [0.10000000000000000001, 2"#).unwrap();
    assert_eq!(lines.next().unwrap(), r#"{"item":0.10000000000000000001}"#);
    input.write_all(br#"], "total": 2.10000000000000000001}"#).unwrap();
    assert_eq!(lines.next().unwrap(), r#"{"item":2}"#);
    drop(input);
    assert!(lines.next().unwrap().starts_with(r#"{"outcome":"valid""#));
    assert!(child.wait().unwrap().success());
}

#[test]
fn items_stop_at_an_invalid_one_and_come_late_after_prose() {
    let folder = Folder::new();
    let run = |reply| folder.run("gate bill.json --items /items", reply);
    let invalid = run(r#"{"items":[1,"2",3],"total":4}"#);
    assert!(invalid.out.starts_with("1\n<stdin>: retry\n"), "{}", invalid.out);
    let after_prose = run("Here:\n{\"items\":[1,2],\"total\":3}");
    assert!(after_prose.out.starts_with("1\n2\n<stdin>: valid\n"), "{}", after_prose.out);

    let no_list = folder.run("gate bill.json --items /total", "");
    assert_eq!(
        (no_list.status, no_list.err.trim()),
        (2, "qv: at `/total`: the contract has no list there")
    );
}

#[test]
fn items_come_from_a_tools_arguments() {
    let call = |arguments| json!({"choices": [{"delta": {"tool_calls": [{"index": 0, "function": {"name": "bill", "arguments": arguments}}]}}]});
    let end = json!({"choices": [{"delta": {}, "finish_reason": "tool_calls"}]});
    let events = [call(r#"{"items":[1,"#), call(r#"2],"total":3}"#), end];
    let stream = events.map(|event| format!("data: {event}\n\n")).concat();
    let ran = Folder::new()
        .run("gate bill.json --from openai-chat --tool bill --items /items --json", stream);
    assert_eq!(ran.each("/item"), json!([1, 2, null]));
    assert_eq!(ran.status, 0);
}
