use qv::Verified;

#[derive(Verified)]
enum Never {}

#[derive(Verified)]
union Bits {
    small: u8,
}

fn main() {}
