use std::collections::{BTreeMap, BTreeSet};

use qv::Verified;

const FLAG: bool = true;

#[derive(Verified)]
#[invariant(prices[1] > 0)]
#[invariant(list["a"] > 0)]
#[invariant(set[0] > 0)]
#[invariant(len(keys(list)) > 0)]
#[invariant(last(set) > 0)]
#[invariant(has_quote(name, count))]
#[invariant(has_number(count, count))]
#[invariant(has_number(name, name))]
#[invariant(starts_with(count, "1"))]
#[invariant(min(count, name) > 0)]
#[invariant(unique(list, |x| (x, set)))]
#[invariant(len(default(note, [])) > 0)]
#[invariant(count == FLAG)]
#[invariant(count < UNKNOWN)]
#[invariant(list == list)]
struct Order {
    prices: BTreeMap<String, u8>,
    list: Vec<u8>,
    set: BTreeSet<u8>,
    name: String,
    note: Option<String>,
    count: u8,
}

fn main() {}
