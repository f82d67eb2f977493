use qv::Verified;

#[derive(Verified)]
struct User {
    #[qv(minimum = "1")]
    age: u8,
    #[qv(max_length = -1)]
    name: String,
    #[qv(multiple_of = 0)]
    height: f64,
    #[qv(maximum)]
    weight: f64,
}

fn main() {}
