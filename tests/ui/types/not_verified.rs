use qv::Verified;

#[derive(Verified)]
#[invariant(len(lines) > 0)]
struct Order {
    customer: Customer,
    lines: Vec<Line>,
}

struct Customer;

struct Line;

fn main() {}

#[derive(Verified)]
struct Wrapper(#[qv(minimum = 1)] Line);

#[derive(Verified)]
#[serde(tag = "t", content = "c")]
enum Either {
    One(Line),
    Two(u8, Line),
}
