use qv::Verified;

#[derive(Verified)]
#[invariant(total > 0, name = "sane")]
#[invariant(total < 9, name = "sane")]
struct Bill {
    total: u32,
}

#[derive(Verified)]
#[invariant(total > 0, name = "is_sane")]
struct Order {
    total: u32,
}

#[qv::invariants]
impl Order {
    #[invariant]
    fn is_sane(&self) -> bool {
        self.total < 9
    }
}

fn main() {}
