use qv::Verified;

#[derive(Verified)]
struct User {
    #[qv(maxLength = 9)]
    name: String,
    #[qv(min = 1)]
    age: u8,
}

fn main() {}
