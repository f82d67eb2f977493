use qv::Verified;

#[derive(Verified)]
#[invariant(total == note + 1)]
#[invariant(total == note)]
#[invariant(sum(total) > 0)]
#[invariant(sum(tags) > 0)]
#[invariant(len(total) > 0)]
#[invariant(default(tip, "none") > 0)]
#[invariant(paid < true)]
struct Bill {
    total: u32,
    note: String,
    tags: Vec<String>,
    tip: Option<u32>,
    paid: bool,
}

fn main() {}
