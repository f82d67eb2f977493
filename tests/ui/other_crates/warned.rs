#![deny(warnings)]
#![allow(dead_code)]

use qv::Verified;

#[derive(Verified)]
struct Search {
    #[garde(ascii, length(min = 1))]
    query: String,
    #[garde(range(max = self.most))]
    limit: u32,
    #[schemars(length(max = 3))]
    most: u32,
    #[schemars(extend("enum" = ["a", "b"]))]
    kind: String,
}

fn main() {}
