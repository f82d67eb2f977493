use qv::Verified;

#[derive(Verified)]
enum Level {
    Low,
    High,
}

#[derive(Verified)]
#[invariant(before < after)]
#[invariant(before < "High")]
#[invariant("Low" < after)]
struct Change {
    before: Level,
    after: Level,
}

fn main() {}
