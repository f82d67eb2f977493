use qv::Verified;

const LARGE: &str = "large";

#[derive(Verified)]
#[serde(tag = "type")]
enum Step {
    Fetch { id: u8, url: String },
    Write { id: u8, path: String },
}

#[derive(Verified)]
#[serde(untagged)]
enum Loose {
    Text(String),
    Number(u8),
}

#[derive(Verified)]
enum Mixed {
    Small { id: u8 },
    Large { id: u64 },
}

#[derive(PartialEq, Eq, Hash, Verified)]
#[serde(rename_all = "kebab-case")]
enum Size {
    Small,
    ExtraLarge,
}

#[derive(Verified)]
#[invariant(step.Fetch.url != "")]
#[invariant(implies(present(step.Write), step.Fetch.url != ""))]
#[invariant(present(step.Fetsh))]
#[invariant(present(step.Fetch.path))]
#[invariant(step.url != "")]
#[invariant(step == "Fetch")]
#[invariant(present(loose.Text))]
#[invariant(mixed.id > 0)]
#[invariant(by_size["Small"] > 0)]
#[invariant(all(keys(by_size), |size| size != LARGE))]
struct Plan {
    by_size: std::collections::HashMap<Size, u8>,
    step: Step,
    loose: Loose,
    mixed: Mixed,
}

fn main() {}
