use qv::Verified;

#[derive(Verified)]
struct Job {
    #[serde(flatten)]
    name: String,
}

#[derive(Verified)]
#[serde(tag = "kind")]
enum Step {
    Wait(u32),
}

fn main() {}
