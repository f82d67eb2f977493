//! The gate finds the answer by layout and by the contract, whatever language stands around it.

use std::fmt::Debug;

use fastrand::Rng;
use qv::{Api, Contract, Dialect, Gate, GateOptions, Outcome, Verified};
use serde_json::{Value, json};

use crate::gate::retry;
use crate::replies::summary;
use crate::support::parse;

#[derive(Debug, Verified)]
struct Payment {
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

fn judge<T: Verified + Debug>(reply: &String, options: GateOptions) -> Value {
    summary(Gate::with_options(&Contract::<T>::new(), options).submit(reply))
}

fn outcome<T: Verified + Debug>(reply: &str) -> Value {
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
    for reply in
        ["Nicht @", "@.", "@\n@", "```\n```\n```json\n@\n```", "```json\n@\n```\nOder?", "[1]\n@"]
    {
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
fn a_key_that_nearly_matches_is_a_retry_that_names_the_spelling() {
    fn check<T: Debug>(contract: &Contract<T>) {
        for (reply, line) in [
            (
                r#"{"amount": 1, "dryRun": true}"#,
                "$.dryRun: Property 'dryRun' should be spelled 'dry_run'",
            ),
            (r#"{"amount": 1, "parts": [{}, {"Tax-Rate": 1}]}"#, "should be spelled 'tax_rate'"),
            (r#"{"Amount": 1, "dry_run": true}"#, "should be spelled 'amount'"),
        ] {
            let feedback = retry(Gate::new(contract).submit(reply)).feedback;
            assert!(feedback.contains(line), "{feedback}");
        }
        assert!(contract.is(r#"{"amount": 1, "dryRun": true}"#));
        for reply in [
            r#"{"amount": 1, "dry_run": true, "dryRun": true, "dry": 1}"#,
            r#"{"amount": 1, "parts": [{"tax": 1, "taxRate": 1}], "other": {"dryRun": 1}}"#,
        ] {
            assert_eq!(Gate::new(contract).submit(reply).name(), "valid", "{reply}");
        }
    }
    check(&Contract::<Payment>::new());
    #[cfg(feature = "dynamic")]
    check(&crate::support::loaded::<Payment>());
}

#[test]
fn an_untagged_variant_is_chosen_as_the_dialect_showed_it() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(untagged)]
    enum Scope {
        Team {
            team: u8,
        },
        Project {
            team: u8,
            project: u8,
            #[serde(default)]
            tags: Vec<u8>,
        },
    }
    #[derive(Debug, Verified)]
    struct Nested {
        scope: Scope,
    }
    #[derive(Debug, Verified)]
    struct Flat {
        #[serde(flatten)]
        scope: Scope,
    }
    fn read<T: Verified>(dialect: Dialect, reply: &str) -> Option<T> {
        let mut gate =
            Gate::with_options(&Contract::<T>::new(), GateOptions::new().dialect(dialect));
        if let Outcome::Valid(accepted) = gate.submit(reply) { Some(accepted.value) } else { None }
    }
    let project = || Some(Scope::Project { team: 1, project: 2, tags: Vec::new() });
    for (dialect, reply, expected) in [
        (Dialect::OpenAi, r#"{"team": 1, "project": 2, "tags": []}"#, project()),
        (Dialect::OpenAi, r#"{"team": 1, "project": 2, "tags": null}"#, project()),
        (Dialect::Anthropic, r#"{"team": 1, "project": 2, "note": 0}"#, project()),
        (Dialect::OpenAi, r#"{"team": 1, "note": 0}"#, Some(Scope::Team { team: 1 })),
        (Dialect::OpenAi, r#"{"team": 1, "project": 256}"#, None),
        (Dialect::Plain, r#"{"team": 1, "project": 2}"#, Some(Scope::Team { team: 1 })),
    ] {
        let nested = read::<Nested>(dialect, &format!(r#"{{"scope": {reply}}}"#));
        assert_eq!(nested.map(|nested| nested.scope), expected, "{reply}");
        assert_eq!(read::<Flat>(dialect, reply).map(|flat| flat.scope), expected, "{reply}");
    }
}

#[test]
fn a_dialect_that_requires_every_key_cannot_express_a_double_option() {
    #[derive(Verified)]
    struct Patch {
        note: Option<Option<String>>,
    }
    let contract = Contract::<Patch>::new();
    let error = contract.export(Dialect::OpenAi).unwrap_err().to_string();
    assert!(error.contains("$.note") && error.contains("differs from null"), "{error}");
    assert!(contract.export(Dialect::Anthropic).is_ok());
    let request = contract.tool_request(Api::OpenAiChat, "patch").unwrap();
    assert!(request["tools"][0]["function"].get("strict").is_none());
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
