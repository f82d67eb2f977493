use qv::Verified;

#[derive(Verified)]
struct User<'a> {
    name: &'a str,
}

fn main() {}
