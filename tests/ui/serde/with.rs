use qv::Verified;

#[derive(Verified)]
struct Job {
    #[serde(with = "humantime_serde")]
    timeout: u64,
}

fn main() {}
