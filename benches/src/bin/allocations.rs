//! Allocations. Counting them slows the allocator, so nothing is timed here.

use std::alloc::System;

use qv_benches::documents::{Layout, load};
use qv_benches::types::{Answer, Invoice, Plan, ToolCall, Workload};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// How many blocks validation allocates that are not part of its results.
fn temporary_blocks<T: Workload>() -> usize {
    let documents = [Layout::Compact, Layout::Pretty, Layout::Shuffled]
        .map(|layout| load(T::NAME, layout))
        .concat();
    // The first use compiles the patterns.
    assert!(T::is_valid(&documents[0]));
    let count = |json: &Vec<u8>| {
        let region = Region::new(ALLOCATOR);
        let _value = T::validate_json(json).unwrap();
        region.change().deallocations
    };
    documents.iter().map(count).sum()
}

fn main() {
    let blocks = [
        temporary_blocks::<ToolCall>(),
        temporary_blocks::<Answer>(),
        temporary_blocks::<Invoice>(),
        temporary_blocks::<Plan>(),
    ];
    println!("Allocations beyond the result, over all documents of each workload: {blocks:?}");
}
