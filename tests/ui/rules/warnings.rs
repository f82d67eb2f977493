#![deny(warnings)]
#![allow(dead_code)]

use std::collections::BTreeMap;

use qv::Verified;

#[derive(Verified)]
#[invariant(list[-1] > 0)]
#[invariant(by_offset[-1] > 0)]
#[invariant(n < 5, message = "{n} is too many")]
#[invariant(n < 6, message = "write it as {\"n\": 1}")]
struct Order {
    list: Vec<u8>,
    by_offset: BTreeMap<i8, u8>,
    n: u8,
}

fn main() {}
