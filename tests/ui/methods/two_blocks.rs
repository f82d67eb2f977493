use qv::Verified;

#[derive(Verified)]
struct Order;

#[qv::invariants]
impl Order {
    #[invariant]
    fn first(&self) -> bool {
        true
    }
}

#[qv::invariants]
impl Order {
    #[invariant]
    fn second(&self) -> bool {
        true
    }
}

fn main() {}
