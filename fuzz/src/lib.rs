//! A type that reaches most of the decoder.

#![allow(dead_code)]

use std::collections::{BTreeMap, BTreeSet};

use qv::Verified;

#[derive(Debug, Verified)]
#[invariant(t >= sum(n, |x| x * 1.5) / default(d, 1))]
#[invariant(implies(present(s), len(s) < 3 || sorted(n)))]
pub struct Doc {
    #[serde(default, alias = "u")]
    #[qv(multiple_of = 0.5, maximum = 100)]
    t: f64,
    #[serde(default)]
    #[qv(unique_items, max_items = 4)]
    pub n: Vec<i16>,
    d: Option<u8>,
    #[qv(pattern = "^[a-f]+$", max_length = 4)]
    s: Option<String>,
    #[qv(format = "date-time")]
    w: Option<String>,
    m: Option<BTreeMap<i8, BTreeSet<char>>>,
    e: Option<Box<Tagged>>,
    #[serde(flatten)]
    pair: Option<Pair>,
}

#[derive(Debug, Verified)]
pub struct Pair {
    x: bool,
    y: (u8, Option<External>),
}

#[derive(Debug, Verified)]
pub enum External {
    A,
    B(serde_json::Value),
}

#[derive(Debug, Verified)]
#[serde(tag = "k", deny_unknown_fields)]
pub enum Tagged {
    A,
    B { l: Loose },
    C(Pair),
}

#[derive(Debug, Verified)]
#[serde(untagged)]
pub enum Loose {
    Number(u32),
    List(Vec<Loose>),
    Tagged(Box<Tagged>),
    Doc(Box<Doc>),
}
