//! Feedback tells a model with one retry what it needs.

#![allow(dead_code)]

use std::collections::{BTreeSet, HashSet};

use qv::{Contract, Gate, Outcome, Verified};
use serde_json::{Value, json};

use crate::support::{loaded, rejects};

fn feedback_of<T>(contract: &Contract<T>, reply: &Value) -> String {
    let Outcome::Retry(retry) = Gate::new(contract).submit(reply.to_string()) else {
        panic!("{reply}")
    };
    assert!(retry.feedback.len() < 4_000);
    retry.feedback
}

/// The feedback, which must be the same for the type and for its schema.
#[track_caller]
fn feedback<T: Verified>(reply: Value) -> String {
    let typed = feedback_of(&Contract::<T>::new(), &reply);
    assert_eq!(typed, feedback_of(&loaded::<T>(), &reply));
    typed
}

#[track_caller]
fn says(feedback: &str, words: &str) {
    assert!(feedback.contains(words), "{feedback}");
}

#[test]
fn only_a_schema_is_called_one() {
    #[derive(Verified)]
    struct Config {
        port: u16,
    }
    let data = json!({"$schema": "https://example.com/config.json", "type": "string", "port": -1});
    assert!(!feedback::<Config>(data).contains("schema itself"));
    says(&feedback::<Config>(Config::schema().to_value()), "schema itself");
}

#[test]
fn errors_come_before_warnings() {
    #[derive(Verified)]
    #[invariant(all(notes, |note| len(note) < 5), at = note, severity = "warning")]
    #[invariant(total > 0)]
    struct T {
        notes: Vec<String>,
        total: u8,
    }
    let told = feedback::<T>(json!({"notes": vec!["long ".repeat(30); 40], "total": 0}));
    assert!(told.lines().nth(1).unwrap().starts_with("- $.total: "), "{told}");
}

#[test]
fn an_item_of_a_set_is_named_by_its_place_in_the_document() {
    #[derive(PartialEq, Eq, Hash, Verified)]
    #[invariant(size > 0)]
    struct Item {
        size: u8,
    }
    #[derive(Verified)]
    #[invariant(all(tags, |t| t == lower(t)), at = t)]
    struct T {
        #[serde(default)]
        tags: BTreeSet<String>,
        #[serde(default)]
        items: HashSet<Item>,
    }
    let found = rejects::<T>(r#"{"tags": ["a", "Y"]}"#, &["$.tags[1] invariant"]);
    assert_eq!(found[0].received, r#""Y""#);
    let items = Vec::from_iter((0..20).rev().map(|size| json!({ "size": size })));
    rejects::<T>(&json!({ "items": items }).to_string(), &["$.items[19].size invariant"]);
}

#[test]
fn the_inner_item_and_the_earlier_twin_are_named() {
    #[derive(Verified)]
    struct Group {
        id: u8,
        sizes: Vec<u8>,
    }
    #[derive(Verified)]
    #[invariant(all(groups, |g| all(g.sizes, |size| size > 0)))]
    #[invariant(all(groups, |g| all(g.sizes, |size| size < 9)), at = g)]
    #[invariant(unique(groups, |g| g.id), at = g.id)]
    #[invariant(all(groups, |g| contains(g.sizes, 1)), at = g.id)]
    #[invariant(all(groups, |g| sorted(g.sizes)))]
    struct T {
        groups: Vec<Group>,
    }
    let reply = json!({"groups": [{"id": 7, "sizes": [1]}, {"id": 7, "sizes": [9, 0]}]});
    let told = feedback::<T>(reply.clone());
    says(&told, " in groups[1].sizes[1]\n");
    says(&told, " in groups[1].sizes[0]\n");
    says(&told, "received 7 in groups[1], which repeats groups[0]\n");
    says(&told, " in groups[1].sizes[1], which is less than groups[1].sizes[0]\n");
    assert_eq!(T::validate_value(&reply).err().unwrap()[3].received, "7");
}

#[test]
fn the_failures_of_one_rule_share_its_statement() {
    #[derive(Verified)]
    #[invariant(contains(squeeze(lower("The page that the model was given to read, which is long")), squeeze(lower(quote))), at = quote, message = "quote the page word for word")]
    struct Claim {
        quote: String,
    }
    let claims = Vec::from_iter(
        (0..20).map(|n| json!({ "quote": format!("{n} {}", "made up ".repeat(30)) })),
    );
    let told = feedback::<Vec<Vec<Claim>>>(json!([claims]));
    says(&told, "- $[0][19].quote: the same rule, received \"19 made up");
    assert_eq!(told.matches("word for word").count(), 1);
}

#[test]
fn a_union_of_constants_lists_them_all() {
    #[derive(Verified)]
    enum Small {
        S,
    }
    #[derive(Verified)]
    enum Large {
        L,
        XL,
    }
    #[derive(qv::Deserialize, Verified)]
    #[serde(untagged)]
    enum Size {
        Small(Small),
        Exact(u8),
        Large(Large),
    }
    let listed = r#"expected one of "S", "L", "XL", received "big""#;
    says(&feedback::<Size>(json!("big")), listed);
    says(&serde_json::from_value::<Size>(json!("big")).err().unwrap().to_string(), listed);
    let schema = json!({"oneOf": [{"const": "small"}, {"const": "large"}, {"const": 3}]});
    says(
        &feedback_of(&Contract::from_schema(&schema).unwrap(), &json!("big")),
        r#"one of "small", "large", 3,"#,
    );
    let schema =
        json!({"anyOf": [{"const": 0}, {"const": -1}, {"type": "integer", "minimum": 10}]});
    let told = feedback_of(&Contract::from_schema(&schema).unwrap(), &json!(9));
    says(&told, "expected one of 0, -1, or at least 10, received 9");
}

#[test]
fn variants_that_are_equally_close_list_their_constants_together() {
    #[derive(Verified)]
    enum Small {
        S,
        XS,
    }
    #[derive(Verified)]
    enum Large {
        L,
        XL,
    }
    #[derive(Verified)]
    enum Length {
        Metres,
    }
    #[derive(Verified)]
    #[serde(untagged)]
    enum Shape {
        Circle { unit: Small, r: u8 },
        Line { unit: Length, length: u8 },
        Disc { unit: Large, r: u8 },
        Circles { units: Vec<Option<Small>> },
        Discs { units: Vec<Option<Large>> },
    }
    #[derive(Verified)]
    #[serde(untagged)]
    enum Drawing {
        Named { shape: Shape, name: String },
        Numbered { shape: Shape, number: u8 },
    }
    let all = r#"expected one of "S", "XS", "L", "XL", received "big""#;
    for (shape, listed) in [
        (json!({"unit": "big", "r": 1}), all),
        (json!({"units": [null, "big"]}), all),
        (json!({"unit": "big", "length": 1}), r#"expected one of "Metres", received"#),
    ] {
        says(&feedback::<Shape>(shape.clone()), listed);
        says(&feedback::<Drawing>(json!({"shape": shape, "number": 1})), listed);
    }
    let optional = |constant| json!({"type": "object", "properties": {"k": {"const": constant}}});
    let contract =
        Contract::from_schema(&json!({"anyOf": [optional("a"), optional("b")]})).unwrap();
    says(&feedback_of(&contract, &json!({"k": "c"})), r#"one of "a", "b", received"#);

    let union = json!({"anyOf": [optional("a"), optional("b")]});
    let contract = Contract::from_schema(&json!({"allOf": [union, optional("a")]})).unwrap();
    says(&feedback_of(&contract, &json!({"k": "c"})), r#"expected "a", received"#);
}

#[test]
fn of_many_choices_the_nearest_come_first() {
    let mut trades = Vec::from_iter((0..500).map(|n| format!("category_{n}")));
    trades.push("plumbing".to_owned());
    let contract = Contract::from_schema(&json!({ "enum": trades })).unwrap();
    says(&feedback_of(&contract, &json!("Plumber")), r#"one of "plumbing", "#);
}

#[test]
#[cfg(all(feature = "chrono", feature = "rust_decimal"))]
fn a_format_shows_an_example_that_is_valid() {
    #[derive(Verified)]
    struct Length(#[qv(format = "duration")] String);

    fn check<T: Verified>() {
        let told = feedback::<T>(json!("12 h"));
        let example = told.split_once("as in ").unwrap().1.split_once(", received").unwrap().0;
        assert!(T::is_valid(example) && !told.contains("[0-9]"), "{told}");
    }
    check::<rust_decimal::Decimal>();
    check::<chrono::NaiveTime>();
    check::<chrono::NaiveDateTime>();
    check::<chrono::DateTime<chrono::Utc>>();
    check::<Length>();
}

#[test]
fn the_advice_for_a_cycle_is_about_the_cycle() {
    #[derive(Verified)]
    struct Step {
        id: u8,
        after: u8,
    }
    #[derive(Verified)]
    #[invariant(acyclic(steps, |s| s.id, |s| s.after))]
    struct Plan {
        steps: Vec<Step>,
    }
    let told = feedback::<Plan>(json!({"steps": [{"id": 1, "after": 2}, {"id": 2, "after": 1}]}));
    says(&told, "the cycle 1 → 2 → 1");
    assert!(told.contains("dependency") && !told.contains("misread"), "{told}");
}
