use qv::Verified;

#[derive(Verified)]
#[invariant(items.len() > 0)]
#[invariant(total = 1)]
#[invariant(total as f64 > 0.5)]
#[invariant(total < Status::Paid)]
#[invariant(items.get("a") > 0)]
struct Bill {
    items: Vec<u32>,
    total: u32,
}

fn main() {}
