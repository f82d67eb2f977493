use qv::Verified;

#[derive(Verified)]
struct Order {
    total: u32,
}

#[qv::invariants]
impl Order {
    #[invariant(at = totl)]
    fn is_sane(&self) -> bool {
        self.total > 0
    }
}

fn main() {}
