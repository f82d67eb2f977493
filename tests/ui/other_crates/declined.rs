use qv::Verified;

#[derive(Verified)]
struct Search {
    #[schemars(regex(pattern = "^(?!-)"))]
    query: String,
    #[schemars(ranges(max = 50))]
    limit: u32,
}

// This one is right, whatever became of the first.
#[derive(qv::Deserialize, Verified)]
#[serde(tag = "kind")]
enum Call {
    Search(Search),
}

fn main() {
    schemars::schema_for!(Search);
}
