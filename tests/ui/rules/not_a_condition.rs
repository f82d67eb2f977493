use qv::Verified;

#[derive(Verified)]
#[invariant(total + 1)]
struct Sum {
    total: u32,
}

#[derive(Verified)]
#[invariant(total)]
struct Field {
    total: u32,
}

fn main() {}
