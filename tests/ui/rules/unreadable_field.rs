use qv::Verified;

#[derive(Verified)]
#[invariant(cache > 0)]
struct Own {
    #[serde(skip)]
    cache: u8,
}

#[derive(Verified)]
struct Inner {
    #[serde(skip)]
    cache: u8,
    size: u8,
}

#[derive(Verified)]
#[invariant(inner.cache > inner.size)]
struct Outer {
    inner: Inner,
}

fn main() {}
