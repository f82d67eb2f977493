use qv::Verified;

#[derive(Verified)]
struct User {
    #[qv(pattern = "^[a-z")]
    name: String,
    #[qv(pattern = "^(?!admin)")]
    login: String,
    #[qv(pattern = "(?i)x")]
    code: String,
}

fn main() {}
