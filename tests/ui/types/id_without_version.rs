use qv::Verified;

#[derive(Verified)]
#[qv(id = "https://shop.example/schemas/order")]
struct Order {}

fn main() {}
