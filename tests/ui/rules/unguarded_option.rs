use qv::Verified;

#[derive(Verified)]
struct Customer {
    age: u8,
}

#[derive(Verified)]
#[invariant(tip > 0)]
#[invariant(present(tip) || customer.age > 17)]
struct Bill {
    tip: Option<u32>,
    customer: Option<Customer>,
}

fn main() {}
