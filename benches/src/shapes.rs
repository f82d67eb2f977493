//! Documents of other shapes than the four workloads, generated from a fixed seed.

use std::collections::BTreeMap;

use fastrand::Rng;
use qv::Verified;
use serde::Deserialize;
use serde_json::{Value, json};

macro_rules! types {
    ($($item:item)*) => { $(#[derive(Debug, PartialEq, Deserialize, Verified)] $item)* };
}

types! {
    /// Reads three keys of each post, and skips the rest.
    pub struct Feed { posts: Vec<Post> }
    pub struct Post { id: u64, title: String, likes: u32 }

    pub struct Embeddings { vectors: Vec<Vec<f64>> }

    pub struct File { path: String, content: String }

    pub struct Seats { by_row: BTreeMap<u32, Vec<Seat>>, names: BTreeMap<u64, String> }
    pub struct Seat { number: u16, price: u32, is_free: bool }

    #[invariant(transaction.subtotal == sum(items, |item| item.total_price))]
    pub struct Receipt { transaction: Transaction, items: Vec<Purchase> }
    #[invariant(total == subtotal + tax + tip)]
    pub struct Transaction { currency: Option<String>, subtotal: f64, tax: f64, tip: f64, total: f64 }
    #[invariant(total_price == quantity * unit_price)]
    pub struct Purchase { quantity: f64, unit_price: f64, total_price: f64 }
}

fn documents(count: usize, mut write: impl FnMut(&mut Rng) -> String) -> Vec<Vec<u8>> {
    let mut random = Rng::with_seed(15);
    (0..count).map(|_| write(&mut random).into_bytes()).collect()
}

fn words(random: &mut Rng, most: usize) -> String {
    const WORDS: [&str; 12] = [
        "mill",
        "gate",
        "north",
        "naïve",
        "größer",
        "東京",
        "データ",
        "привет",
        "水曜日の朝",
        "🙂",
        "river",
        "opening",
    ];
    Vec::from_iter((0..random.usize(1..=most)).map(|_| WORDS[random.usize(..WORDS.len())]))
        .join(" ")
}

fn post(random: &mut Rng) -> Value {
    let author = json!({
        "id": random.u32(..), "name": words(random, 2), "handle": words(random, 1), "about": words(random, 20),
        "home": null, "followers": random.u16(..), "following": random.u8(..), "is_verified": random.bool(),
        "joined": "2021-03-04T05:06:07Z", "language": "ja", "time_zone": null, "colour": "C0DEED",
        "avatar": format!("https://pictures.example/{}/large.png", random.u64(..)), "is_private": false,
        "posts": random.u16(..), "lists": random.u8(..), "offset": -random.i16(0..), "has_banner": true,
    });
    let tags = Vec::from_iter(
        (0..random.u8(..4))
            .map(|_| json!({"text": words(random, 1), "span": [random.u8(..), random.u8(..)]})),
    );
    json!({
        "id": random.u64(..1 << 60), "created": "2026-01-02T03:04:05Z", "title": words(random, 6),
        "body": format!("{}\n\"{}\"", words(random, 40), words(random, 10)), "author": author, "tags": tags,
        "place": {"latitude": random.f32(), "longitude": random.f32()}, "reply_to": null,
        "likes": random.u16(..), "is_pinned": random.bool(), "score": random.f64(),
    })
}

pub fn feeds() -> Vec<Vec<u8>> {
    documents(2, |random| {
        json!({"posts": Vec::from_iter((0..200).map(|_| post(random))), "next": null}).to_string()
    })
}

pub fn embeddings() -> Vec<Vec<u8>> {
    let float = |random: &mut Rng| (random.f64() - 0.5) * [0.1, 2.0, 360.0][random.usize(..3)];
    let vector = move |random: &mut Rng| Vec::from_iter((0..768).map(|_| float(random)));
    documents(4, |random| {
        json!({"vectors": Vec::from_iter((0..4).map(|_| vector(random)))}).to_string()
    })
}

pub fn files() -> Vec<Vec<u8>> {
    const LINES: [&str; 6] = [
        "    println!(\"{name}: \\\"{}\\\"\\n\", value);",
        "\tif path.ends_with(\"C:\\\\temp\") {",
        "}",
        "",
        "    // Counts the words of each line, and then the lines.",
        "        let total = items.iter().map(|item| item[\"price\"]).sum();",
    ];
    documents(8, |random| {
        let lines = Vec::from_iter((0..600).map(|_| LINES[random.usize(..LINES.len())]));
        json!({"path": "src/main.rs", "content": lines.join("\n")}).to_string()
    })
}

pub fn seats() -> Vec<Vec<u8>> {
    let seat = |random: &mut Rng| json!({"number": random.u8(..), "price": random.u32(..90_000), "is_free": random.bool()});
    documents(4, |random| {
        let by_row =
            BTreeMap::from_iter((0..100).map(|_| {
                (random.u32(..), Vec::from_iter((0..random.u8(1..5)).map(|_| seat(random))))
            }));
        let names =
            BTreeMap::from_iter((0..100).map(|_| (random.u64(..1 << 40), words(random, 2))));
        format!("{:#}", json!({"by_row": by_row, "names": names}))
    })
}

/// The valid receipts of the public data set in `QV_CORPORA`, if that is set.
pub fn receipts() -> Option<Vec<Vec<u8>>> {
    let folder = std::path::PathBuf::from(std::env::var_os("QV_CORPORA")?);
    let lines =
        std::fs::read_to_string(folder.join("receipts/receipts.jsonl")).expect("the receipts");
    Some(lines.lines().filter(|line| Receipt::is_valid(line)).map(Vec::from).collect())
}
