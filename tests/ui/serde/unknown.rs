use qv::Verified;

#[derive(Verified)]
#[serde(deny_unknown_field)]
struct Job {}

fn main() {}
