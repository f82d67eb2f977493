use qv::Verified;

#[derive(Verified)]
struct Flags {
    by_flag: std::collections::BTreeMap<bool, u8>,
}

fn main() {}
