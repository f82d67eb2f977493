use qv::Verified;

#[derive(Verified)]
struct User {
    #[qv(minimum = 10, maximum = 1)]
    age: u8,
    #[qv(min_length = 3, max_length = 2)]
    name: String,
}

fn main() {}
