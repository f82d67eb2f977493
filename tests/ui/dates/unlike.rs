use chrono::{DateTime, NaiveDate, Utc};
use qv::Verified;

#[derive(Verified)]
#[invariant(day >= "01/05/2026")]
#[invariant("2026-1-5" == day)]
#[invariant(start <= day)]
#[invariant(day - day <= 30)]
#[invariant(present(notes[start]))]
struct Trip {
    notes: std::collections::BTreeMap<String, String>,
    day: NaiveDate,
    start: DateTime<Utc>,
}

fn main() {}
