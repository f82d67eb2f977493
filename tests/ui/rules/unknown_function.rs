use qv::Verified;

#[derive(Verified)]
#[invariant(total == summ(items))]
#[invariant(round(total) > 0)]
struct Bill {
    items: Vec<u32>,
    total: u32,
}

fn main() {}
