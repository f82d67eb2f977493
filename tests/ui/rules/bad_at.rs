use qv::Verified;

#[derive(Verified)]
struct Customer {
    age: u8,
}

#[derive(Verified)]
#[invariant(total > 0, at = totals)]
struct Bill {
    total: u32,
}

#[derive(Verified)]
#[invariant(total > 0, at = customer.name)]
struct Order {
    total: u32,
    customer: Customer,
}

fn main() {}
