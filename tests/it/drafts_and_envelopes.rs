//! What counts as the answer in a reply: no draft, no mention, and no envelope.

use fastrand::Rng;
use qv::{Contract, Gate, GateOptions, Outcome, Reply, Stop, ToolCall, Verified};
use serde_json::{Value, json};

use crate::gate::retry;
use crate::support::parse;
use crate::unwrap_and_repair::summary;

#[derive(Debug, Verified)]
struct Purge {
    folder: Option<String>,
    name: Option<String>,
    dry_run: Option<bool>,
}

const REASONING: [(&str, &str); 14] = [
    ("<think>", "</think>"),
    ("<mm:think>", "</mm:think>"),
    ("<Thinking effort=\"low\">", "</Thinking>"),
    ("<inner_thoughts>", "</inner_thoughts>"),
    ("<analysis>", "</analysis>"),
    ("[THINK]", "[/THINK]"),
    ("[reasoning]", "[/reasoning]"),
    ("◁think▷", "◁/think▷"),
    ("<|begin_of_thought|>", "<|end_of_thought|>"),
    ("<|START_THINKING|>", "<|END_THINKING|>"),
    ("<|channel>thought\n", "<channel|>"),
    ("<|channel|>analysis<|message|>", "<|end|><|start|>assistant<|channel|>final<|message|>"),
    (
        "<|channel|>commentary to=functions.f <|constrain|>json<|message|>",
        "<|call|><|channel|>final <|constrain|>json<|message|>",
    ),
    ("<think>a <think>b</think>", "</think>"),
];

/// Each has `@` where the draft goes.
const THOUGHTS: [&str; 5] = [
    "@",
    "Perhaps: @",
    "\n```json\n@\n```\n",
    "I write `</think>` and then @.",
    "A 5\" nail [see 1), so\n@\n",
];
const MENTIONS: [&str; 7] = [
    "I first tried @ but that was wrong.",
    "Calling it with `@` would be a mistake.",
    "An example (such as @) is in the docs.",
    "Note that **@**, the default, does nothing.",
    "The code reads `args[0]`, as the manual says [1].",
    "- [ ] check @ again",
    "Values lie in [0, 1) or (2, 3], sadly :-[",
];

fn judge<T: Verified + std::fmt::Debug>(reply: &str, repair: bool) -> Value {
    let mut gate = Gate::with_options(
        &Contract::<T>::new(),
        GateOptions::new().repair(repair).stream_hook(true),
    );
    for byte in reply.bytes() {
        _ = gate.push([byte]);
    }
    summary(gate.finish(Stop::Finished))
}

fn drafts_never_win<T: Verified + std::fmt::Debug>(drafts: &[&str], answer: &str) {
    let mut random = Rng::with_seed(5);
    for _ in 0..1_500 {
        let draft = random.choice(drafts).unwrap();
        let mut reply = String::new();
        if random.u8(..3) > 0 {
            let (open, close) = random.choice(REASONING).unwrap();
            let thought = random.choice(THOUGHTS).unwrap().replace('@', draft);
            assert!(
                judge::<T>(&format!("{open}{thought}"), random.bool()).get("value").is_none(),
                "{open}{thought}"
            );
            // The prompt may have held the opening tag.
            reply = [if random.u8(..4) == 0 { "" } else { open }, &thought, close].concat();
        }
        let mention = |random: &mut Rng| {
            if random.bool() {
                format!("\n{}\n", random.choice(MENTIONS).unwrap().replace('@', draft))
            } else {
                String::new()
            }
        };
        let (before, after) = (mention(&mut random), mention(&mut random));
        let refusal = format!("{reply}{before}I cannot do this.{after}");
        assert!(judge::<T>(&refusal, random.bool()).get("value").is_none(), "{refusal}");

        let given = random
            .choice([
                "@",
                "Here it is: @",
                "```json\n@\n```",
                "The answer is `@`.",
                "<answer>@</answer>",
            ])
            .unwrap()
            .replace('@', answer);
        let answered = format!("{reply}{before}{given}{after}");
        let outcome = judge::<T>(&answered, random.bool());
        // A sentence may contradict the answer, but reasoning cannot.
        let may_contradict = *draft != "{}" && !(before.is_empty() && after.is_empty());
        if !(may_contradict && outcome == json!({"keyword": "ambiguous"})) {
            assert_eq!(outcome, json!({"value": parse(answer)}), "{answered}");
        }
    }
}

#[test]
fn a_draft_in_reasoning_or_in_a_sentence_is_never_the_value() {
    drafts_never_win::<Purge>(&[r#"{"dry_run": false}"#, "{}"], r#"{"folder":"<think>a</think>"}"#);
    drafts_never_win::<Vec<u8>>(&["[]", "[7]", "[1, 2]"], "[4, 5]");
}

#[test]
fn a_list_that_lost_its_brackets_is_no_answer() {
    for reply in ["[1,2], 3, 4", "[1,2], 3, 4]", "3, 4, [1,2]", "Here: [1,2], true"] {
        assert_eq!(judge::<Vec<u8>>(reply, true), json!({"keyword": "syntax"}), "{reply}");
    }
    assert_eq!(judge::<Vec<u8>>("Here: [1,2], 2 items in all.", false), json!({"value": [1, 2]}));
}

#[test]
fn what_a_sentence_denies_or_leaves_open_is_no_answer() {
    for reply in [
        r#"I cannot say {"dry_run": false}."#,
        r#"Did you mean {"dry_run": false}?"#,
        r#"{"dry_run": false} would be wrong."#,
        r#"Send {"dry_run": true} or {"dry_run": false}."#,
        "The default is `{}`.",
        "```python\noptions = {\"dry_run\": false}\n```",
        "```thinking\n{\"dry_run\": false}\n```\nNo.",
        r#"analysisWe could say {"dry_run": false}.assistantfinalNo."#,
    ] {
        assert_eq!(judge::<Purge>(reply, false), json!({"keyword": "syntax"}), "{reply}");
    }
}

#[test]
fn an_envelope_is_named_even_if_the_contract_would_take_it() {
    for (reply, mistake) in [
        (
            r#"{"name":"a","type":"object","properties":{"folder":{"type":"string"}}}"#,
            "the schema itself",
        ),
        (r#"{"folder":"a","properties":{"dry_run":true}}"#, "under `properties`"),
        (r#"{"name":"purge","arguments":{"dry_run":true}}"#, "a tool call written as text"),
        (r#"<function=purge>{"dry_run":true}</function>"#, "a tool call written as text"),
        (r#"{"Purge":{"dry_run":true}}"#, "none of the schema's keys"),
    ] {
        let retry = retry(Gate::new(&Contract::<Purge>::new()).submit(reply));
        assert_eq!(retry.error.violations[0].keyword, "envelope", "{reply}");
        assert!(retry.feedback.contains(mistake), "{}", retry.feedback);
    }
    assert!(Purge::is_valid(r#"{"Purge":{"dry_run":true}}"#));
    for reply in [r#"{"note":"properties","folder":"a"}"#, r#"{"folder":"a","input":{"x":1}}"#] {
        assert_eq!(judge::<Purge>(reply, false), json!({"value": parse(reply)}));
    }
    let map = r#"{"properties":{"a":1}}"#;
    assert_eq!(
        judge::<std::collections::BTreeMap<String, Value>>(map, false),
        json!({"value": parse(map)})
    );
}

#[test]
fn repair_hides_no_repeated_key_inside_a_string() {
    #[derive(Debug, Verified)]
    struct Inner {
        #[serde(default)]
        count: u8,
    }
    let outcome =
        Gate::with_options(&Contract::<Vec<Inner>>::new(), GateOptions::new().repair(true))
            .submit(r#"["{\"count\":null,\"count\":1}"]"#);
    assert!(retry(outcome).error.violations.iter().any(|found| found.keyword == "duplicateKey"));
}

#[test]
fn messages_name_the_cause() {
    let feedback = |outcome: Outcome<crate::zoo::Role>| retry(outcome).feedback;
    let gate = || Gate::new(&Contract::new());
    assert!(
        feedback(gate().submit(r#"{"level":1}"#))
            .contains(r#"$.kind: expected one of "Guest", "Staff", received nothing"#)
    );
    let mut reply = Reply::default();
    reply.tool_calls.push(ToolCall::new("look", "{}"));
    assert!(feedback(gate().submit(reply)).contains(r#"only calls the tool "look""#));
}
