use qv::Verified;

#[derive(Verified)]
struct User {
    #[qv(minimum = 1)]
    #[qv(minimum = 2)]
    age: u8,
}

#[derive(Verified)]
struct Code(#[qv(pattern = "^a")] String);

#[derive(Verified)]
struct Item {
    #[qv(pattern = "z$")]
    code: Code,
}

fn main() {}
