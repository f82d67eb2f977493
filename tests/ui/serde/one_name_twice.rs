use qv::Verified;

#[derive(Verified)]
struct Job {
    id: u8,
    #[serde(alias = "id")]
    number: u8,
}

fn main() {}
