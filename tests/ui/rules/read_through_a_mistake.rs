// A mistake in one type must not cause errors in the correct rules that read that type.

use qv::Verified;

#[derive(Verified)]
#[invariant(has_quote(context::note, quote))]
struct Shift {
    quote: String,
    hours: Hours,
    kind: Kind,
    ward: Ward,
}

#[derive(Verified)]
struct Hours(#[qv(minimun = 1)] u32);

#[derive(Verified)]
enum Kind {
    Day,
    #[invariant(len(fone) > 0)]
    OnCall { phone: String },
}

#[derive(PartialEq, Eq, Hash, Verified)]
#[qv(id = "ward")]
enum Ward {
    North,
    South,
}

#[derive(Verified)]
#[invariant(total == sum(shifts, |s| s.hours))]
#[invariant(count(shifts, |s| present(s.kind.OnCall)) <= 1)]
#[invariant(all(shifts, |s| s.ward != "South"))]
struct Roster {
    shifts: Vec<Shift>,
    beds: std::collections::HashMap<Ward, u32>,
    total: u32,
}

#[derive(Verified)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    OK,
}

fn main() {}
