#![deny(warnings)]

use qv::Verified;

#[derive(Verified)]
#[invariant(total > 0)]
struct Bill {
    total: u32,
}

fn main() {
    assert!(Bill::is_valid(r#"{"total":1}"#));
}
