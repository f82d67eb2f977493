//! The rule parser: what it accepts prints as a rule that reads the same, and evaluates without a panic.

#![no_main]

use qv::__private::parse_rule;
use qv::{Contract, Limits};

const DOCUMENT: &str = r#"{"a":1.5,"b":0,"n":1e300,"s":"2026-01-01T00:00:00Z","t":true,"z":null,"l":[1,2,2e-9],"o":[{"a":"1"},{"a":{}}]}"#;

libfuzzer_sys::fuzz_target!(|rule: &str| {
    let Ok(printed) = parse_rule(rule).map(|expr| expr.to_string()) else { return };
    assert_eq!(parse_rule(&printed).unwrap().to_string(), printed);

    let mut limits = Limits::default();
    limits.work = 100_000;
    if let Ok(contract) = Contract::from_schema(&serde_json::json!({"qwed:constraints": [rule]})) {
        assert!(contract.limits(limits).validate(DOCUMENT).issues().len() <= 1);
    }
});
