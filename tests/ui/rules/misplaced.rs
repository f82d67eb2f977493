use qv::Verified;

#[derive(Verified)]
#[invariant(total > 0)]
enum Bill {
    Open { total: u32 },
}

#[derive(Verified)]
struct Order {
    #[invariant(total > 0)]
    total: u32,
}

fn main() {}
