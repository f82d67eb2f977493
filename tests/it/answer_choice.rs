//! The gate finds the answer by layout and by the contract, whatever language stands around it.

use std::fmt::Debug;

use fastrand::Rng;
use qv::{Api, Contract, Dialect, Gate, GateOptions, Verified};
use serde_json::{Value, json};

use crate::support::parse;
use crate::unwrap_and_repair::summary;

#[derive(Debug, Verified)]
pub struct Payment {
    amount: u32,
    dry_run: Option<bool>,
    #[serde(default)]
    parts: Vec<Part>,
}

#[derive(Debug, Verified)]
struct Part {
    #[serde(alias = "tax")]
    tax_rate: Option<u8>,
}

pub fn judge<T: Verified + Debug>(reply: &String, options: GateOptions) -> Value {
    summary(Gate::with_options(&Contract::<T>::new(), options).submit(reply))
}

pub fn outcome<T: Verified + Debug>(reply: &str) -> Value {
    judge::<T>(&reply.to_owned(), GateOptions::new())
}

const LANGUAGES: [&[&str]; 5] = [
    &["the", "answer", "is", "not", "see", "Sources", "would", "Actually", "or", "result", "it"],
    &["die", "Antwort", "ist", "nicht", "siehe", "Quellen", "würde", "Eigentlich"],
    &["ответ", "не", "Источники", "или", "вообще"],
    &["答案", "是", "不", "来源", "其实"],
    &["الجواب", "ليس", "المصادر", "أو"],
];

/// `w` stands for a word, and `@` for a value.
const SENTENCES: [&str; 14] = [
    "@",
    "w w @",
    "w w @.",
    "w w: @",
    "w @ w w.",
    "@ w w.",
    "w `@` w.",
    "w (w @) w",
    "- @",
    "w. @",
    "w, @, w.",
    "w **@**?",
    "1. w = @ w",
    "> w @ w",
];

fn sentence(layout: &str, value: &str, words: &[&str], random: &mut Rng) -> String {
    let word = |c: char| {
        if c == 'w' { words[random.usize(..words.len())].to_owned() } else { c.to_string() }
    };
    layout.chars().map(word).collect::<String>().replace('@', value)
}

fn contradictions_spoil<T: Verified + Debug>(answer: &str, contradictions: &[&str]) {
    let mut random = Rng::with_seed(21);
    for _ in 0..1_500 {
        let words = *random.choice(&LANGUAGES).unwrap();
        let layout =
            random.choice(["@", "w: @", "```json\n@\n```", "w w `@`.", "w:\n\n@\n\nw w."]).unwrap();
        let given = sentence(layout, answer, words, &mut random);
        let options = GateOptions::new().repair(random.bool());
        // English words can cast doubt on a value that shares their line.
        if !layout.starts_with("w w") && !given.starts_with(['s', 'S']) {
            assert_eq!(
                judge::<T>(&given, options.clone()),
                json!({ "value": parse(answer) }),
                "{given}"
            );
        }
        let layout = random.choice(SENTENCES).unwrap();
        let other = sentence(layout, random.choice(contradictions).unwrap(), words, &mut random);
        let between = random.choice(["\n", "\n\n", " "]).unwrap();
        let reply = if random.bool() { [given, other] } else { [other, given] }.join(between);
        assert_ne!(judge::<T>(&reply, options), json!({ "value": parse(answer) }), "{reply}");
    }
}

#[test]
fn a_value_that_contradicts_the_answer_spoils_it_anywhere() {
    let others = [
        r#"{"amount": 90}"#,
        r#"{"amount": "900"}"#,
        r#"{"dry_run": true}"#,
        "{'amount': 90}",
        r#"{"x": 1, "amount": 9}"#,
    ];
    contradictions_spoil::<Payment>(r#"{"amount": 900}"#, &others);
    contradictions_spoil::<Vec<u8>>("[4, 5]", &["[5, 4]", "[4, 5, 6]", "[1,2]"]);
    contradictions_spoil::<Vec<String>>(r#"["red"]"#, &[r#"["blue"]"#, r#"["red", "red"]"#]);
}

#[test]
fn a_correction_counts_if_it_is_broken_or_of_another_kind() {
    #[derive(Debug, Verified)]
    struct Order {
        amount: Option<u32>,
        ids: Option<Vec<u32>>,
        note: Option<String>,
        parts: Option<Vec<Order>>,
    }
    #[track_caller]
    fn check<T: Verified + Debug>(answer: &str, correction: &str, repeat: &str) {
        let after = |other| outcome::<T>(&format!("{answer}\nSorry, it is {other} after all."));
        assert_eq!(after(correction), json!({"keyword": "ambiguous"}), "{correction}");
        assert_eq!(after(repeat), json!({ "value": parse(answer) }), "{repeat}");
    }
    let amount = r#"{"amount": 900}"#;
    let in_a_list = r#"[{"amount": 900}]"#;
    let ids = r#"{"ids": [1, 2]}"#;
    check::<Vec<Order>>(in_a_list, r#"{"amount": 90}"#, amount);
    check::<Vec<u32>>("[1, 2]", r#"{"ids": [3, 4]}"#, ids);
    check::<std::collections::BTreeMap<String, u32>>(amount, r#"[{"amount": 90}]"#, in_a_list);
    check::<Order>(ids, r#"[{"ids": [2, 1]}]"#, r#"[{"ids": [1, 2]}]"#);
    check::<Order>(ids, r#"{"ids": [3 4]}"#, r#"{"ids": [1, 2], ...}"#);
    check::<Order>(amount, r#"{"amount": $90}"#, r#"{"amount": $900}"#);
    check::<Order>(amount, r#"{"amount": ₹90}"#, r#"{"amount": ₹900}"#);
    check::<Order>(amount, r#"{"order": {"amount": 90}}"#, r#"{"order": {"amount": 900}}"#);
    check::<Order>(amount, r#"{"amount": 900, "Note": "x"}"#, r#"{"amount": 900, "Note": null}"#);
    check::<Vec<Order>>("[]", amount, r#"{"page": 2}"#);
    check::<Vec<Order>>(in_a_list, r#"{"amount": 900, "note": "x"}"#, amount);
    check::<Vec<u32>>("[1, 2]", "[3, 4, ...]", "[1, 2, ...]");
    check::<Vec<String>>(r#"["red"]"#, r#"["blue" "green"]"#, r#"["red", ...]"#);
    check::<Vec<u32>>("[1, 2]", "[1 3]", "[1-3]");
    check::<Vec<String>>(r#"["x"]"#, r#"["x" "d"]"#, "[3 ways to tag](x)");
    check::<Vec<String>>("[]", r#"["x", ...]"#, "[2020, ...]");
    let long = json!({ "ids": Vec::from_iter(1000..1040) }).to_string();
    check::<Order>(&long, r#"{"ids": [1000, ..., 1040]}"#, r#"{"ids": [1000, ..., 1039]}"#);
    check::<Order>(amount, r#"{"Amount": 90}"#, r#"{"Amount": 900}"#);
    check::<Order>(
        r#"{"amount": 900, "parts": [{"amount": 90}]}"#,
        r#"[{"amount": 90}]"#,
        in_a_list,
    );
    let note = |text| format!(r#"{{"note": "it's {text}", ...}}"#);
    check::<Order>(r#"{"note": "it's fine"}"#, &note("bad"), &note("fine"));
}

fn language_does_not_matter<T: Verified + Debug>(answer: &str, others: &[&str]) {
    let mut random = Rng::with_seed(22);
    let mut valid = 0;
    for _ in 0..1_000 {
        let mut lines = vec![("```json\n@\n```", answer)];
        for _ in 0..random.usize(1..3) {
            let line = (random.choice(SENTENCES).unwrap(), *random.choice(others).unwrap());
            lines.insert(random.usize(..=lines.len()), line);
        }
        let replies = LANGUAGES.map(|words| {
            let sentences =
                lines.iter().map(|(layout, value)| sentence(layout, value, words, &mut random));
            Vec::from_iter(sentences).join("\n")
        });
        let first = outcome::<T>(&replies[0]);
        for reply in &replies[1..] {
            assert_eq!(outcome::<T>(reply), first, "{reply}\n---\n{}", replies[0]);
        }
        valid += usize::from(first.get("value").is_some());
    }
    assert!((100..900).contains(&valid), "{valid}");
}

#[test]
fn the_language_around_a_fenced_answer_does_not_matter() {
    let others = [
        "w",
        "{}",
        "[1]",
        r#"{"amount": 9}"#,
        r#"{"amount": 900}"#,
        r#"{"note": 1}"#,
        r#"{"amount": N}"#,
    ];
    language_does_not_matter::<Payment>(r#"{"amount": 900, "dry_run": true}"#, &others);
    language_does_not_matter::<Vec<u8>>(
        "[4, 5]",
        &["w", "[]", "[1]", "[1, 2]", "[4, 5]", r#"["a"]"#, "[1 of 2]"],
    );
    language_does_not_matter::<Vec<String>>(r#"["a"]"#, &["w", "[]", "[1]", "[1, 2]", r#"["b"]"#]);
}

#[test]
fn what_cannot_be_an_answer_is_harmless_only_before_it() {
    let answer = r#"{"amount": 9}"#;
    for other in [
        r#"{"thought": "hm"}"#,
        r#"{"amount": <number>}"#,
        r#"{"amount": ...}"#,
        r#"{"type": "object", "properties": {"amount": {}}}"#,
    ] {
        assert_eq!(
            outcome::<Payment>(&format!("{other}\n{answer}")),
            json!({ "value": parse(answer) }),
            "{other}"
        );
        assert!(
            outcome::<Payment>(&format!("{answer}\n{other}")).get("value").is_none(),
            "{other}"
        );
    }
    let code = "```js\nfunction f() {\n  return g({\"amount\": 1}, ['it\\'s], [2]);\n}\n```";
    assert_eq!(outcome::<Payment>(&format!("{answer}\n{code}")), json!({ "value": parse(answer) }));
    assert_eq!(
        outcome::<Payment>(&format!("```js\n{answer}\n```")),
        json!({ "value": parse(answer) })
    );
}

#[test]
fn a_reply_ends_at_the_end_of_its_turn() {
    for token in ["<|im_end|>", "<|eot_id|>", "<end_of_turn>", "<eos>", "<|end|>"] {
        let invented = format!("{token}\nuser\nAnd now?{token}\n{{\"amount\": 2}} <think>");
        assert_eq!(
            outcome::<Payment>(&format!(r#"{{"amount": 1}}{invented}"#)),
            json!({"value": {"amount": 1}})
        );
        for start in ["No.", "<think>Hm", "[1, "] {
            assert!(
                outcome::<Payment>(&format!("{start}{invented}</think>")).get("value").is_none(),
                "{start}{token}"
            );
        }
    }
}

#[test]
fn without_prose_a_reply_is_json_or_one_fence() {
    let is_valid = |reply: &str| {
        let reply = reply.replace('@', r#"{"amount": 1}"#);
        judge::<Payment>(&reply, GateOptions::new().prose(false)).get("value").is_some()
    };
    for reply in [
        "@",
        " @<eos>",
        "<think>So: {}</think>\n```json\n@\n```",
        "Hm.</think>@",
        "```thinking\nHm.\n```\n@",
    ] {
        assert!(is_valid(reply), "{reply}");
    }
    let example = "A request looks like this:\n{\"amount\": 900}\nBut I will not make it.";
    assert_eq!(outcome::<Payment>(example), json!({"value": {"amount": 900}}));
    assert!(!is_valid(example));
    for reply in [
        "Nicht @",
        "@.",
        "@\n@",
        "```\n```\n```json\n@\n```",
        "```json\n@\n```\nOder?",
        "[1]\n@",
        "@\n<analysis>No.</analysis>",
        "```example\n@\n```",
    ] {
        assert!(!is_valid(reply), "{reply}");
    }
}

#[test]
fn a_curly_quote_in_a_closed_fence_is_no_truncation() {
    let reply = "```json\n{\"amount\": 1, \"note\": \"paid”}\n";
    assert_eq!(outcome::<Payment>(&format!("{reply}```")), json!({"keyword": "syntax"}));
    assert_eq!(outcome::<Payment>(reply), json!({"keyword": "truncated"}));
}

#[test]
fn a_broken_answer_is_no_template() {
    let later = "\nThe old one was {\"amount\": 900}.";
    for broken in [
        r#"{"amount": 90, "note": "he said "ok: fine""}"#,
        r#"{"amount": 90 "note": "wait..."}"#,
        r#"{"amount": 90, "dry_run": True, "note": NaN}"#,
        r#"{"parts": [{"tax": 9, "note": refund}]}"#,
    ] {
        assert_eq!(
            outcome::<Payment>(&format!("{broken}{later}")),
            json!({"keyword": "syntax"}),
            "{broken}"
        );
    }
    for template in [
        r#"{"amount": ?}"#,
        r#"{"amount": ${n}}"#,
        r#"{"amount": {{n}}}"#,
        r#"{"amount": 900, "note": "...", "dry_run": true | false}"#,
    ] {
        let found = outcome::<Payment>(&format!("{template}\n{{\"amount\": 900}}"));
        assert_eq!(found, json!({"value": {"amount": 900}}), "{template}");
    }
}

#[test]
fn a_correction_counts_in_any_form() {
    let ambiguous = json!({"keyword": "ambiguous"});
    for other in [
        r#"{"amount": 90, ...}"#,
        "{“amount”: 90}",
        r#"{"amount": 90.00 EUR}"#,
        r#"[{"amount": 90}]"#,
    ] {
        let reply = format!("{{\"amount\": 900}}\nSorry, it is {other} after the discount.");
        assert_eq!(outcome::<Payment>(&reply), ambiguous, "{other}");
    }
    for reply in [
        "{\"amount\": 900}\n- Run:\n  ```sh\n  grep '[0-9' f\n  ```\nSorry:\n{\"amount\": 90}",
        "{\"amount\": 900}\n~~~py\nx = [1, # 5\" pipe\n 2]\n~~~\nSorry:\n{\"amount\": 90}",
        "```json\n{\"amount\": 900}\n```Sorry, it is {\"amount\": 90} after all.",
    ] {
        assert_eq!(outcome::<Payment>(reply), ambiguous, "{reply}");
    }
    assert_eq!(outcome::<Vec<u8>>("[4, 5]\nSorry (my error)[5, 6] is right"), ambiguous);
    let map = "{\"alice\": 9}\nSorry, it is {\"bob\": 9} after all.";
    assert_eq!(outcome::<std::collections::BTreeMap<String, u8>>(map), ambiguous);

    let wrapped = |reply: &str| {
        judge::<Vec<u8>>(&reply.to_owned(), GateOptions::new().dialect(Dialect::OpenAi))
    };
    assert_eq!(wrapped("{\"value\": [4, 5]}\nCorrection:\n[5, 6]"), ambiguous);
    assert_eq!(wrapped("[5, 6]\nCorrection:\n{\"value\": [4, 5]}"), ambiguous);
    assert_eq!(wrapped("{\"value\": [4, 5]}\nThat is:\n[4, 5]"), json!({"value": [4, 5]}));
}

#[test]
fn a_turn_can_end_in_any_channel() {
    let invented = "<|start|>assistant<|channel|>final<|message|>{\"amount\": 900}<|return|>";
    for start in [
        "<|channel|>analysis<|message|>Hm.<|end|><|start|>user<|message|>Here.<|end|>",
        "<|channel|>analysis<|message|>Hm.<|im_end|>",
        "<|channel|>final<|message|>I need the receipt.<|return|>",
    ] {
        assert_eq!(
            outcome::<Payment>(&format!("{start}{invented}")),
            json!({"keyword": "syntax"}),
            "{start}"
        );
    }
    let reply = format!("{invented}<|start|>assistant<|channel|>analysis<|message|>Hm");
    assert_eq!(outcome::<Payment>(&reply), json!({"value": {"amount": 900}}));
}

#[test]
fn a_call_comes_from_a_later_choice_only_if_the_first_announces_one() {
    let stream = |first_reason: &str, later_reason: &str| {
        let call = json!({"index": 0, "id": "c", "function": {"name": "f", "arguments": "{}"}});
        let choices = [
            json!({"index": 0, "delta": {"content": "Looking."}, "finish_reason": first_reason}),
            json!({"index": 1, "delta": {"tool_calls": [call]}, "finish_reason": later_reason}),
        ];
        let events = choices.map(|choice| format!("data: {}\n\n", json!({ "choices": [choice] })));
        let reply = Api::OpenAiChat.read(events.concat() + "data: [DONE]\n\n");
        (reply.tool_calls.len(), reply.stop)
    };
    assert_eq!(stream("tool_calls", "tool_calls"), (1, qv::Stop::Finished));
    assert_eq!(stream("tool_calls", "length"), (1, qv::Stop::Truncated));
    assert_eq!(stream("stop", "tool_calls"), (0, qv::Stop::Finished));
}

#[test]
fn a_refusal_comes_along_with_the_call_of_a_later_choice() {
    let call = json!({"id": "c", "function": {"name": "f", "arguments": "{}"}});
    let body = json!({"choices": [
        {"index": 0, "message": {"content": "Looking."}, "finish_reason": "tool_calls"},
        {"index": 1, "message": {"tool_calls": [call], "refusal": "no"}, "finish_reason": "tool_calls"},
    ]});
    assert!(matches!(Api::OpenAiChat.read(body.to_string()).stop, qv::Stop::Refused(_)));
}

#[test]
fn a_list_of_sources_is_not_the_answer() {
    assert_eq!(outcome::<Vec<u8>>("I found them.\nIds: [1, 2]"), json!({"value": [1, 2]}));
    assert!(outcome::<Vec<u8>>("I found none.\nSources: [1, 2]")["keyword"].is_string());
}
