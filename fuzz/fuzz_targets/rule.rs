//! The rule parser: what it accepts prints as a rule that reads the same, and evaluates without a
//! panic and without telling a value of the context.

#![no_main]

use std::sync::LazyLock;

use qv::__private::parse_rule;
use qv::{Contract, Dialect, Gate, Limits};
use serde_json::{Value, json};

static CONTEXT: LazyLock<Value> = LazyLock::new(
    || json!({"s": "A  hidden page", "l": ["hidden", "b"], "m": {"hidden": 2}, "n": 1, "k": [1, 2]}),
);

const DOCUMENT: &str = r#"{"a":1.5,"b":0,"n":1e300,"s":"2026-01-01T00:00:00Z","d":"PT1.5H","g":[{"i":1,"p":[2]},{"i":2,"p":1}],"t":true,"z":null,"l":[1,2,2e-9],"o":[{"a":"1"},{"a":{}}]}"#;

// The input is a rule and, each after a zero byte, its `at` and its template.
libfuzzer_sys::fuzz_target!(|input: &str| {
    let mut parts = input.split('\0');
    let rule = parts.next().unwrap_or_default();
    let Ok(printed) = parse_rule(rule).map(|expr| expr.to_string()) else { return };
    assert_eq!(parse_rule(&printed).unwrap().to_string(), printed);

    let mut entry = json!({"rule": rule});
    for (option, text) in
        ["at", "template"].into_iter().zip(parts).filter(|(_, text)| !text.is_empty())
    {
        entry[option] = text.into();
    }
    let mut schema = json!({"qwed:constraints": [entry], "properties": {"u": {"type": "null"}}});
    let Ok(contract) = Contract::from_schema(&schema) else { return };
    let mut limits = Limits::default();
    limits.work = 100_000;
    let contract = contract.limits(limits).with_context(CONTEXT.clone());
    let verdict = contract.validate(DOCUMENT);
    assert!(verdict.issues().len() <= 1 || entry.get("at").is_some());
    let is_asked_for = entry.get("template").is_some() || printed.contains("hidden");
    assert!(is_asked_for || !verdict.issues().to_string().contains("hidden"));
    // With a fault of structure, the gate runs the rule for its feedback.
    assert_ne!(
        Gate::new(&contract).submit(DOCUMENT.replace("\"z\":null", "\"u\":1")).name(),
        "valid"
    );
    assert!(is_asked_for || !contract.prompt().contains("hidden"));

    // If the rule can offer values, the narrowed schema accepts the document whenever the rule
    // does.
    schema["qwed:constraints"][0]["offer"] = true.into();
    schema["properties"]["l"] = json!({"items": {}});
    schema["properties"]["g"] = json!({"items": {"properties": {"i": {}, "p": {}}}});
    let Ok(offering) = Contract::from_schema(&schema) else { return };
    let exported = offering.with_context(CONTEXT.clone()).export(Dialect::Plain).unwrap();
    assert!(!verdict.is_valid() || Contract::from_schema(&exported).unwrap().is(DOCUMENT));
});
