use qv::Verified;

#[derive(Verified)]
#[invariant(totl == sum(items))]
struct Bill {
    items: Vec<u32>,
    total: u32,
}

#[derive(Verified)]
#[serde(rename_all = "camelCase")]
#[invariant(unitPrice > 0)]
struct Line {
    unit_price: u32,
}

#[derive(Verified)]
#[invariant(present(MAX_WEIGHT.kilos))]
struct Parcel {
    weight: u32,
}

fn main() {}
