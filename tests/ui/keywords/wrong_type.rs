use qv::Verified;

#[derive(Verified)]
struct User {
    #[qv(minimum = 1)]
    name: String,
    #[qv(items(max_length = 9))]
    scores: Option<Vec<u8>>,
}

fn main() {}
