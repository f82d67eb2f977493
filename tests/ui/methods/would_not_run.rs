use qv::Verified;

#[derive(Verified)]
struct Bounded<T>(T);

#[qv::invariants]
impl<T: Copy> Bounded<T> {
    #[invariant]
    fn only_if_copy(&self) -> bool {
        false
    }
}

#[derive(Verified)]
struct Concrete<T>(T);

#[qv::invariants]
impl Concrete<u8> {
    #[invariant]
    fn only_for_bytes(&self) -> bool {
        false
    }
}

struct Plain;

#[qv::invariants]
impl Plain {
    #[invariant]
    fn never_validated(&self) -> bool {
        false
    }
}

fn main() {}
