use qv::Verified;

#[derive(Verified)]
struct Positive<T>(#[qv(minimum = 1)] T);

fn main() {
    Positive::<String>::is_valid("1");
}
