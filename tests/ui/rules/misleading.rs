use qv::Verified;

#[derive(Verified)]
struct Row {
    n: u8,
    after: Vec<u8>,
}

#[derive(Verified)]
#[invariant(any(rows, |t| t.n > 0), at = t)]
#[invariant(acyclic(rows, |t| t.n, |t| t.after), message = format!("{t}"))]
#[invariant(any(rows, |r| all(r.after, |t| t > 0)), at = t)]
#[invariant(discount != None)]
#[invariant(discount == Some(1))]
#[invariant(sorted(rows, |x, y| x.n <= y.n))]
#[invariant(all(rows, |x, y| x.n <= y.n))]
#[invariant(sorted(rows, |r| (r.n, r.n)))]
#[invariant((n, n) == (n, n))]
#[invariant(len(default(rows, [1])) > 0)]
#[invariant(last(default(rows, [])) > 0)]
#[invariant(is(n, "a"))]
struct Table {
    rows: Vec<Row>,
    discount: Option<u8>,
    n: u8,
}

#[derive(Verified)]
#[invariant(n < MOST)]
struct Bounded<const MOST: usize> {
    n: u8,
}

fn main() {}
