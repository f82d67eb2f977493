//! A reply is valid only if its value has the items that were taken while it streamed.

use qv::{Contract, Dialect, Gate, GateOptions, Outcome, Stop, Verified};
use serde_json::{Value, json};

use crate::gate::retry;
use crate::streamed_items::take_and_finish;

#[test]
fn a_reply_is_not_valid_if_what_was_taken_proves_to_be_a_draft() {
    let outcome = |rest| {
        let mut gate = Gate::new(&Contract::<Vec<u8>>::new());
        gate.push("[1, 2]").unwrap();
        assert_eq!(gate.take_items::<u8>("").unwrap(), [1, 2]);
        gate.push(rest).unwrap();
        gate.finish(Stop::Finished)
    };
    assert_eq!(retry(outcome("</think>[1, 3]")).error.violations[0].keyword, "ambiguous");
    assert_eq!(outcome("</think>[1, 2, 3]").into_value(), Some(vec![1, 2, 3]));
}

#[test]
fn a_valid_value_reads_the_nulls_of_an_item_as_they_were_read_when_it_was_taken() {
    #[derive(Debug, PartialEq, Verified)]
    struct Item {
        #[serde(default = "five")]
        n: Option<u8>,
    }
    #[expect(clippy::unnecessary_wraps, reason = "it is the default of an `Option`")]
    fn five() -> Option<u8> {
        Some(5)
    }
    #[derive(Debug, Verified)]
    #[invariant(all(xs, |x| present(x.n)))]
    struct List {
        xs: Vec<Item>,
    }
    let options = || GateOptions::new().dialect(Dialect::OpenAi);
    let reply = r#"{"xs": [{"n": null}]}"#;
    let (items, outcome) =
        take_and_finish::<_, Item>(&Contract::<List>::new(), options(), reply, "/xs");
    assert_eq!(items, [Item { n: None }]);
    assert!(matches!(outcome, Outcome::Retry(_)));

    // Here the null of `b` has to go, but that of the item can stay.
    let schema = json!({
        "type": "object",
        "properties": {"a": {}, "b": {}, "xs": {"items": {"properties": {"a": {}}}}},
        "oneOf": [{"required": ["a"]}, {"required": ["b"]}]
    });
    let reply = r#"{"a": 1, "xs": [{"a": null}], "b": null}"#;
    let contract = Contract::from_schema(&schema).unwrap();
    let (items, outcome) = take_and_finish::<_, Value>(&contract, options(), reply, "/xs");
    assert_eq!(outcome.into_result().unwrap(), json!({"a": 1, "xs": items}));
}

#[test]
fn a_reply_is_retried_if_two_pointers_gave_different_readings_of_one_item() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(untagged)]
    enum Cell {
        Repaired {
            #[serde(default)]
            z: u8,
        },
        AsWritten {},
    }
    #[derive(Debug, Verified)]
    struct Row {
        cells: Vec<Cell>,
        #[serde(default)]
        k: u8,
    }
    for takes_cells_first in [false, true] {
        let options = GateOptions::new().repair(true);
        let mut gate = Gate::with_options(&Contract::<Vec<Row>>::new(), options);
        gate.push(r#"[{"cells": [{"z": null}], "k": null}]"#).unwrap();
        let mut cells = Vec::new();
        if takes_cells_first {
            cells = gate.take_items::<Cell>("/0/cells").unwrap();
        }
        let rows = gate.take_items::<Row>("").unwrap();
        cells.extend(gate.take_items::<Cell>("/0/cells").unwrap());
        assert_eq!(rows[0].cells, [Cell::Repaired { z: 0 }]);
        assert_eq!(cells, [Cell::AsWritten {}]);
        assert!(matches!(gate.finish(Stop::Finished), Outcome::Retry(_)));
    }
}

#[test]
fn no_items_come_from_a_variant_that_only_a_repair_would_choose() {
    #[derive(Debug, Verified)]
    #[serde(untagged)]
    enum Either {
        List {
            xs: Vec<u8>,
            #[serde(default)]
            z: u8,
        },
        Count {
            n: u8,
        },
    }
    let contract = Contract::<Either>::new();
    let repair = || GateOptions::new().repair(true);
    let reply = r#"{"xs": [1, 2], "z": null, "n": 1}"#;
    let (items, outcome) = take_and_finish::<_, u8>(&contract, repair(), reply, "/xs");
    assert!(items.is_empty() && matches!(outcome.into_result(), Ok(Either::Count { .. })));
    let reply = r#"{"xs": [1, 2], "z": null}"#;
    assert_eq!(take_and_finish::<_, u8>(&contract, repair(), reply, "/xs").0, [1, 2]);
}
