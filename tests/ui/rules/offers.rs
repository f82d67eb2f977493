use qv::Verified;

#[derive(Verified)]
struct Given {
    ids: Vec<String>,
    most: u8,
    page: String,
}

#[derive(Verified)]
#[qv(context = Given)]
#[invariant(len(picks) <= context::most, offer)]
#[invariant(any(picks, |p| contains(context::ids, p)), offer)]
#[invariant(contains(context::ids, lower(id)), offer)]
#[invariant(contains(picks, id), offer)]
#[invariant(contains(context::ids, id), offer, severity = "warning")]
#[invariant(contains(context::ids, id), offer = true)]
struct Forms {
    picks: Vec<String>,
    id: String,
}

#[derive(Verified)]
#[qv(context = Given)]
#[invariant(contains(context::page, id), offer)]
struct Substring {
    id: String,
}

#[qv::invariants]
impl Substring {
    #[invariant(offer)]
    fn is_known(&self) -> bool {
        true
    }
}

fn main() {}
