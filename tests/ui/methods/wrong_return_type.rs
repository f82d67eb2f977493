use qv::Verified;

#[derive(Verified)]
struct Order {
    total: u32,
}

#[qv::invariants]
impl Order {
    #[invariant]
    fn total(&self) -> u32 {
        self.total
    }
}

fn main() {}
