use qv::Verified;

#[derive(Verified)]
#[invariant(contains(context::page, note))]
#[invariant(matches(note, "(a"))]
#[invariant(contains(["a", 1], note))]
#[invariant(all(tags, |tag, i| len(tag) > i), at = i)]
#[invariant(len(note) > 0, message = format!("{nose} is empty"))]
#[invariant(len(note) > 1, severity = "low")]
struct Bill {
    note: String,
    tags: Vec<String>,
}

fn main() {}
