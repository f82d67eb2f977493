use qv::Verified;

#[derive(Verified)]
struct Line {
    price: u32,
}

#[derive(Verified)]
#[invariant(total == sum(items, |line| line.pric))]
struct Bill {
    items: Vec<Line>,
    total: u32,
}

fn main() {}
