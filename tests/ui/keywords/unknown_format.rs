use qv::Verified;

#[derive(Verified)]
struct User {
    #[qv(format = "datetime")]
    seen: String,
}

fn main() {}
