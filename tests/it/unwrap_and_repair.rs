//! Unwrapping and repair.

use qv::{Contract, Gate, GateOptions, Outcome, Verified};
use serde_json::{Value, json};

use crate::gate::retry;
use crate::support::parse;

#[derive(Debug, Verified)]
#[serde(deny_unknown_fields)]
pub struct Sale {
    qty: i64,
    #[serde(default)]
    #[qv(max_length = 40)]
    memo: String,
    #[serde(default)]
    paid: bool,
    #[serde(default)]
    state: State,
    #[serde(default)]
    #[qv(max_items = 3)]
    tags: Vec<String>,
}

#[derive(Debug, Default, Verified)]
#[serde(rename_all = "lowercase")]
enum State {
    Paid,
    #[default]
    Open,
}

pub fn cases() -> Value {
    parse(include_str!("../cases/replies.json"))
}

/// The JSON that was accepted, or else the first keyword.
pub fn summary<T: std::fmt::Debug>(outcome: Outcome<T>) -> Value {
    match outcome {
        Outcome::Valid(accepted) => {
            json!({"value": parse(accepted.json.trim_start_matches('\u{FEFF}'))})
        }
        other => json!({"keyword": retry(other).error.violations[0].keyword}),
    }
}

fn submit<T: Verified + std::fmt::Debug>(reply: &str, repair: bool) -> Value {
    summary(
        Gate::with_options(&Contract::<T>::new(), GateOptions::new().repair(repair)).submit(reply),
    )
}

fn run_cases<T: std::fmt::Debug>(contract: &Contract<T>) {
    for case in cases()["cases"].as_array().unwrap() {
        for (mode, repair) in [("default", false), ("repair", true)] {
            let outcome = Gate::with_options(contract, GateOptions::new().repair(repair))
                .submit(case["reply"].as_str().unwrap());
            assert_eq!(summary(outcome), case[mode], "{} in {mode} mode", case["name"]);
        }
    }
}

#[test]
fn replies_that_models_send() {
    run_cases(&Contract::<Sale>::new());
    #[cfg(feature = "dynamic")]
    run_cases(&Contract::from_schema(&cases()["schema"]).unwrap());
}

#[test]
fn nothing_comes_out_of_a_larger_value_or_of_reasoning() {
    let cases = [
        (r#"{"order": {"qty":1}, oops}"#, "syntax"),
        (r#"{order {"qty":1}}"#, "syntax"),
        (r#"[oops, {"qty":1}"#, "syntax"),
        (r#""order": {"qty":1}"#, "syntax"),
        (r#"{"qty":1}, "more": 2}"#, "syntax"),
        (r#"{"qty":1,,} {"qty":2}"#, "syntax"),
        (r#"Here: [{"qty":1}]"#, "type"),
        (r#"Here: {"order":{"qty":1}}"#, "additionalProperties"),
        (r#"Here: {"order":{"qty":1}"#, "truncated"),
        (r#"{"qty":1} and then {"qty"#, "truncated"),
        (r#"{"qty":1} <THINKING>wait"#, "truncated"),
        (r#"{"qty":1}</think>I cannot say."#, "syntax"),
        (r#"{"qty":1} [5" </think> no"]"#, "syntax"),
        ("No JSON here.", "syntax"),
        (r#"Draft: {"qty":1} Final: {“qty”: 2}"#, "syntax"),
        (r#"Draft: {"qty":1} Final: {\"qty\": 2}"#, "syntax"),
        (r#"Draft: {"qty":1} Final: {qty"#, "truncated"),
        (r#"Draft: {"qty":1} Final: {qty is 2"#, "syntax"),
        ("Draft: {\"qty\":1} Final:\n```json\n", "truncated"),
        (r#"<think kind="x">maybe {"qty":1} hmm"#, "truncated"),
        (r#"'qty': 1, 'child': {"qty":2}"#, "syntax"),
        (r#""qty": 1, "child" : {"qty":2}"#, "syntax"),
        (r#"{“qty”: 1, “memo”: “:-}”, “child”: {"qty":2}"#, "syntax"),
    ];
    for ((reply, keyword), repair) in
        cases.into_iter().flat_map(|case| [(case, false), (case, true)])
    {
        assert_eq!(submit::<Sale>(reply, repair), json!({"keyword": keyword}), "{reply}");
    }
    assert_eq!(submit::<Vec<u8>>("Draft [1] Final [NaN, 3]", false), json!({"keyword": "syntax"}));
    assert_eq!(
        submit::<String>("\"draft\"\nFinal:\n\"the re", false),
        json!({"keyword": "truncated"})
    );
}

#[test]
fn prose_of_many_kinds_is_passed() {
    let replies = [
        "It's [1 of 2] {done}, see [a link](https://a.example/x):\n{\"qty\": 2}",
        "\u{FEFF}~~~JSON\r\n{\"qty\":2}\r\n~~~",
        "<think kind=\"x\">{\"qty\":1}</think>A <thought experiment>: {\"qty\":2}",
        "draft {\"qty\": oops\n</think>{\"qty\":2.0} is `{\"qty\":2}`",
        "<think>a <think>b</think> {\"qty\":1} </think>```{\"qty\":2}```",
    ];
    for reply in replies {
        assert_eq!(submit::<Sale>(reply, false)["value"]["qty"].as_f64(), Some(2.0), "{reply}");
    }
    assert_eq!(
        submit::<u8>("<think>1</think>\nOf 3 items:\n```json\n2\n```", false),
        json!({"value": 2})
    );
    assert_eq!(submit::<String>("\"a\" or \"b\"", false), json!({"keyword": "syntax"}));
    assert_eq!(submit::<Vec<u8>>("Result [1]:\n[2]", false), json!({"value": [2]}));
    assert_eq!(submit::<Vec<u8>>("Result [1]: [2]", false), json!({"keyword": "ambiguous"}));
}

#[test]
fn each_change_has_a_warning_with_its_path() {
    let reply = "<think></think>So:\n```json\n{qty: '2', /* two */ \"tags\": \"[\\\"a\\\"]\", \"paid\": None, \"state\": \"Paid\",}\n```";
    let Outcome::Valid(accepted) =
        Gate::with_options(&Contract::<Sale>::new(), GateOptions::new().repair(true)).submit(reply)
    else {
        panic!()
    };
    let expected = "\
warning: $: removed a reasoning block, a Markdown fence, prose
warning: $.qty: repaired a bare key
warning: $.qty: repaired single quotes
warning: $: repaired a comment
warning: $.paid: repaired a Python literal
warning: $: repaired a trailing comma
warning: $.qty: repaired a quoted number
warning: $.tags: repaired a quoted array
warning: $.paid: repaired null for an optional key, by leaving the key out
warning: $.state: repaired the case of an enum value";
    assert_eq!(accepted.warnings.to_string(), expected);
}

#[test]
fn repair_does_nothing_else() {
    for reply in [
        r#"{"qty":2 "paid":true}"#,
        r#"{"qty":02}"#,
        r#"{"qty":NaN}"#,
        r#"{"qty":2,"memo":bare}"#,
        "{\"qty\":2,\"memo\":\"a\tb\"}",
        r#"{,"qty":2}"#,
    ] {
        assert_eq!(submit::<Sale>(reply, true), json!({"keyword": "syntax"}), "{reply}");
    }
    for reply in [
        r#"{"qty":"2.5"}"#,
        r#"{"qty":" 2"}"#,
        r#"{"qty":null}"#,
        r#"{"qty":2,"memo":7}"#,
        r#"{"qty":2,"paid":"yes"}"#,
        r#"{"qty":2,"tags":"a"}"#,
    ] {
        assert_eq!(submit::<Sale>(reply, true), json!({"keyword": "type"}), "{reply}");
    }
    assert_eq!(
        submit::<Sale>(r#"{"qty":2,"paid":null,"paid":true}"#, true),
        json!({"keyword": "type"})
    );

    #[derive(Debug, Verified)]
    enum Unit {
        Mb,
        MB,
    }
    assert_eq!(submit::<Unit>(r#""mb""#, true), json!({"keyword": "enum"}));
}

#[test]
fn repair_follows_the_variant_and_can_run_without_unwrapping() {
    let mended = json!({"value": {"type": "point", "x": 1, "y": 2}});
    assert_eq!(submit::<crate::zoo::Internal>(r#"{"type":"point","x":"1","y":2}"#, true), mended);
    assert_eq!(
        submit::<crate::zoo::Role>(r#"{"kind":"STAFF","level":"1"}"#, true),
        json!({"value": {"kind": "Staff", "level": 1}})
    );
    let bare = |reply| {
        summary(
            Gate::with_options(
                &Contract::<Sale>::new(),
                GateOptions::new().repair(true).unwrapping(false),
            )
            .submit(reply),
        )
    };
    assert_eq!(
        ["{qty:2,}", "{qty:2", "So: {qty:2}"].map(bare),
        [
            json!({"value": {"qty": 2}}),
            json!({"keyword": "truncated"}),
            json!({"keyword": "syntax"})
        ]
    );
}

#[test]
fn hostile_replies_take_linear_time() {
    for piece in [
        "{a",
        "[1 ",
        "[1] ",
        "{\"qty\":1} ",
        "</think>",
        "<think",
        "[x] ",
        "```",
        "{\"a\" 1} ",
        "/*",
        "\"\n",
        "1 \n",
    ] {
        let reply = format!("x {}", piece.repeat(40_000));
        assert_eq!(
            submit::<Sale>(&reply, true).get("value").is_some(),
            piece.contains("qty"),
            "{piece}"
        );
        assert!(submit::<Option<bool>>(&reply, false).get("keyword").is_some(), "{piece}");
    }
}
