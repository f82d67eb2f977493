use qv::Verified;

#[derive(Verified)]
enum Job {
    #[serde(with = "pair")]
    Between(u64, u64),
}

fn main() {}
