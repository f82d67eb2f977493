use qv::Verified;

#[derive(Verified)]
#[serde(from = "String")]
struct Email(#[qv(format = "email")] String);

#[derive(Verified)]
struct Job {
    #[serde(skip)]
    #[qv(minimum = 1)]
    tries: u8,
}

fn main() {}
