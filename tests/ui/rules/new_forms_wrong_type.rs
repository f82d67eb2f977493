use std::collections::BTreeSet;

use qv::Verified;

#[derive(Verified)]
struct Given {
    page: String,
}

#[derive(Verified)]
struct Step {
    id: u32,
    after: Vec<String>,
}

#[derive(Verified)]
#[qv(context = Given)]
#[invariant(contains(context::text, note))]
#[invariant(contains(context::page, total))]
#[invariant(lower(total) == note)]
#[invariant(days(total) > 0)]
#[invariant(tags[0] == note)]
#[invariant(steps[note].id == 0)]
#[invariant(contains(["a", "b"], total))]
#[invariant(acyclic(steps, |s| s.id, |s| s.after))]
#[invariant(all(steps, |s| s.id > 0), at = s.name)]
struct Bill {
    total: u32,
    note: String,
    tags: BTreeSet<String>,
    steps: Vec<Step>,
}

fn main() {}
