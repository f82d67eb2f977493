//! Memory that is asked for, at two sizes of input. The allocator counts for the whole process, so
//! this is a binary of its own, with one test.

use std::alloc::System;

use qv::{Contract, Gate, GateOptions, Stop, Verified};
use serde_json::{Value, json};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

fn bytes_asked_for(run: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    run();
    region.change().bytes_allocated
}

/// `measure` may take at most `factor` times as much at the second size as at the first.
#[track_caller]
fn grows(sizes: [usize; 2], factor: usize, measure: impl Fn(usize) -> usize) {
    // The first run also builds what is kept for good.
    measure(sizes[0]);
    let [small, large] = sizes.map(measure);
    assert!(large <= small * factor, "{small} bytes, and then {large}");
}

#[derive(Verified)]
struct Given {
    ids: Vec<usize>,
    most: usize,
}

#[derive(Verified)]
#[qv(context = Given)]
#[invariant(all(children, |child| child.size <= context::most), at = child.size)]
struct Tree {
    size: usize,
    text: String,
    children: Vec<Tree>,
}

fn tree(depth: usize) -> Value {
    let children = if depth == 0 { json!([]) } else { json!([tree(depth - 1)]) };
    json!({"size": 1, "text": "x".repeat(1_000), "children": children})
}

fn streaming(size: usize) -> usize {
    let reply = format!("<think>{0}</think>[\"{0}\"{1}]", "é<".repeat(size), ",\"a\"".repeat(size));
    let options = GateOptions::new().stream_hook(true);
    let mut gate = Gate::with_options(&Contract::<Vec<String>>::new(), options);
    bytes_asked_for(|| {
        assert!(reply.bytes().all(|byte| gate.push([byte]).is_ok()));
        assert_eq!(gate.finish(Stop::Finished).name(), "valid");
    })
}

fn a_rule_at_each_level(depth: usize) -> usize {
    let json = tree(depth).to_string();
    let given = Given { ids: Vec::new(), most: 1 };
    bytes_asked_for(|| assert!(Tree::validate_json_with(&json, &given).is_ok()))
}

fn a_second_document(context_size: usize) -> usize {
    let context = json!({"ids": vec![7; context_size], "most": 1});
    let contract = Contract::<Tree>::new().with_context(context);
    let json = tree(1).to_string();
    assert!(contract.is(&json));
    bytes_asked_for(|| assert!(contract.is(&json)))
}

#[test]
fn memory_grows_with_the_document_and_not_with_its_context() {
    grows([2_000, 20_000], 20, streaming);
    grows([6, 60], 10, a_rule_at_each_level);
    grows([10, 10_000], 1, a_second_document);
}
