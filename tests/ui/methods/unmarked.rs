use qv::Verified;

#[derive(Verified)]
struct Order;

#[qv::invariants]
impl Order {
    fn is_sane(&self) -> bool {
        false
    }
}

fn main() {}
