use qv::Verified;

#[derive(Verified)]
#[serde(rename_all = "lowercase")]
enum Status {
    Open,
    Paid,
}

#[derive(Verified)]
#[invariant(status == "Paid")]
struct Bill {
    status: Status,
}

fn main() {}
