use qv::Verified;

#[derive(Verified)]
struct Order {
    total: u32,
}

#[qv::invariants]
impl Order {
    #[invariant]
    fn mutable(&mut self) -> bool {
        true
    }
    #[invariant]
    fn with_argument(&self, limit: u32) -> bool {
        self.total < limit
    }
    #[invariant]
    fn silent(&self) {}
}

fn main() {}
