//! `qv check`.

use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::{BILL, Folder};

const GOOD: &str = r#"{"items":[1.1,2.2],"total":3.3,"memo":"é🎉"}"#;

#[test]
fn people_see_the_value_underlined_and_a_count() {
    let folder = Folder::new();
    folder.write("good.json", GOOD).write(
        "bad.json",
        "{\r\n  \"memo\": \"東京\", \"total\": 300,\r\n  \"items\": [10, 20]\r\n}",
    );
    let ran = folder.run("check bill.json good.json bad.json", "");
    let expected = "\
error: $.total: total (300) != sum(items) (30)
 --> bad.json:2:26
2 |   \"memo\": \"東京\", \"total\": 300,
  |                            ^^^

2 documents: 1 valid, 1 invalid
";
    assert_eq!((ran.status, ran.out.as_str(), ran.err.as_str()), (1, expected, ""));
}

#[test]
fn the_strict_matrix() {
    let (folder, extra) = (Folder::new(), r#"{"items":[],"total":0,"role":1}"#);
    let ran = folder.run("check bill.json --json", extra);
    assert_eq!(
        (ran.status, ran.each("/status"), ran.each("/issues/0/issue_type")),
        (1, json!(["INVALID"]), json!(["additional_property"]))
    );
    let ran = folder.run("check bill.json --json --no-strict", extra);
    assert_eq!(
        (ran.status, ran.each("/status"), ran.each("/issues/0/severity")),
        (0, json!(["VALID"]), json!(["WARNING"]))
    );
    assert_eq!(
        folder.run("check bill.json - --json", GOOD).out,
        "{\"is_valid\":true,\"status\":\"VALID\",\"issues\":[]}\n"
    );
}

#[test]
fn a_bad_line_does_not_stop_the_rest() {
    let lines =
        [GOOD.as_bytes(), b"{\"items\":", b"", b"\"caf\xE9\"", GOOD.as_bytes()].join(&b'\n');
    let ran = Folder::new().run("check bill.json --lines --json", &lines);
    assert_eq!(ran.each("/issues/0/keyword"), json!([null, "truncated", "syntax", null]));
    let ran = Folder::new().run("check bill.json --lines", &lines);
    assert!(
        ran.out.contains("<stdin>:4:5")
            && ran.out.contains("legacy code page")
            && ran.out.ends_with("4 documents: 2 valid, 2 invalid\n"),
        "{}",
        ran.out
    );
    assert!(
        Folder::new().run("check bill.json", [GOOD, GOOD].join("\n")).out.contains("add --lines")
    );
}

#[test]
fn files_as_people_save_them_give_the_same_result() {
    let encodings: [fn(&str) -> Vec<u8>; 6] = [
        |text| ["\u{FEFF}", text].concat().into(),
        |text| text.replace('\n', "\r\n \r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| {
            "\u{FEFF}"
                .encode_utf16()
                .chain(text.encode_utf16())
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| {
            "\u{FEFF}"
                .encode_utf16()
                .chain(text.encode_utf16())
                .flat_map(u16::to_be_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    // Long enough for the reader's buffer to end inside characters.
    let lines = format!("{GOOD}\n{}\n", r#"{"items":["🎉"],"total":1}"#).repeat(2_000);
    let check = |schema: Vec<u8>, data: Vec<u8>| {
        Folder::new()
            .write("s.json", schema)
            .write("d", data)
            .run("check s.json d --lines --json", "")
            .out
    };
    let clean = check(BILL.into(), lines.clone().into());
    assert_eq!(clean.lines().count(), 4_000);
    for encode in encodings {
        assert!(check(encode(BILL), encode(&lines)) == clean);
    }
}

#[test]
fn each_line_is_answered_as_it_comes_and_a_closed_pipe_is_quiet() {
    let folder = Folder::new();
    let mut child = folder.command("check bill.json --lines --json").spawn().unwrap();
    let (mut input, mut output, mut line) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()), String::new());
    writeln!(input, "{GOOD}").unwrap();
    output.read_line(&mut line).unwrap();
    assert!(line.contains("VALID"));
    drop(output);
    writeln!(input, "{GOOD}").unwrap();
    drop(input);
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(141), Vec::new()));
}

#[test]
fn a_file_cannot_act_on_the_terminal() {
    let ran = Folder::new()
        .run("check bill.json", "{\"memo\":\"\u{9b}2J\u{202e}\",\"\\u001b[2J\":1} \u{1b}[2J");
    assert!(!ran.out.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{:?}", ran.out);
}

#[test]
fn references_stay_inside_the_given_folder() {
    let folder = Folder::new();
    folder
        .write("schemas/parts/price.json", r#"{"minimum":0}"#)
        .write("schemas/notes.json", "not JSON")
        .write("secret.json", "{}");
    folder
        .write("schemas/list.json", r#"{"items":{"$ref":"parts/price.json"}}"#)
        .write("schemas/leak.json", r#"{"$ref":"../secret.json"}"#);
    assert_eq!(
        folder
            .run("check schemas/list.json --refs schemas --json", "[-1]")
            .each("/issues/0/keyword"),
        json!(["minimum"])
    );
    let ran = folder.run("check schemas/list.json", "[]");
    assert!(ran.status == 2 && ran.err.contains("--refs"), "{}", ran.err);
    assert_eq!(folder.run("check schemas/leak.json --refs schemas", "1").status, 2);
}

#[test]
fn type_definitions() {
    let ran = Folder::new()
        .write("d.json", r#"{"properties":{"age":{"type":"uint8"}}}"#)
        .run("check d.json --jtd --json", r#"{"age":256}"#);
    assert_eq!(ran.each("/issues/0/message"), json!(["must be at most 255"]));
}

#[test]
fn a_bad_call_or_schema_has_status_2() {
    let folder = Folder::new();
    let ran = folder.write("good.json", GOOD).run("check bill.json missing.json good.json", "");
    assert!(
        ran.status == 2 && ran.err.starts_with("qv: missing.json: ") && ran.out.contains("1 valid")
    );
    let ran = folder
        .write("broken.json", BILL.replace("total ==", "totl =="))
        .run("check broken.json good.json", "");
    let expected = "qv: broken.json: bad schema at #/qwed:constraints/0: the schema allows no field `totl` there, at column 1 of `totl == sum(items)`\n";
    assert_eq!((ran.status, ran.err.as_str()), (2, expected));
    assert_eq!(folder.run("check", "").status, 2);
}

#[test]
fn swapped_arguments_get_a_warning() {
    let ran = Folder::new().write("a.json", r#"{"total":1}"#).run("check a.json bill.json", "");
    assert_eq!(ran.err, "qv: warning: a.json accepts any JSON; the schema is the first argument\n");
}
