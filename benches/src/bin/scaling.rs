//! Streaming, large documents, and two threads.

use std::hint::black_box;

use qv::{Contract, Gate, GateOptions, Stop, Verified};
use qv_benches::documents::{Layout, invoices, load};
use qv_benches::stopwatch::{Contender, over, ratios};
use qv_benches::types::{Invoice, ToolCall};

/// Returns the time of streaming a list of invoices, as a ratio to that of one validation: with the
/// hook, and with the rules and `take_items` after every chunk.
fn streaming(bytes: usize) -> [f64; 2] {
    const CHUNK_BYTES: usize = 16;
    let contract = Contract::<Vec<Invoice>>::new();
    let documents = [invoices(bytes)];
    let in_chunks = |options: GateOptions, chunk_bytes: usize, takes_items: bool| {
        let mut gate = Gate::with_options(&contract, options);
        over(&documents, move |json| {
            for chunk in json.chunks(chunk_bytes) {
                gate.push(chunk).unwrap();
                if takes_items {
                    black_box(gate.take_items::<Invoice>("").unwrap());
                }
            }
            gate.finish(Stop::Finished).into_value().unwrap()
        })
    };
    let [_, hook, rules] = ratios([
        in_chunks(GateOptions::new(), usize::MAX, false),
        in_chunks(GateOptions::new().stream_hook(true), CHUNK_BYTES, false),
        in_chunks(GateOptions::new().stream_rules(true), CHUNK_BYTES, true),
    ]);
    [hook, rules]
}

/// The throughput of two threads as a multiple of that of one, on the smallest documents.
fn speed_up(validate: impl Fn(&[u8]) -> ToolCall + Sync) -> f64 {
    let documents = load("toolcall", Layout::Compact);
    let work = || {
        for _ in 0..1_000 {
            for json in &documents {
                drop(black_box(validate(json)));
            }
        }
    };
    let on = |threads| -> Contender<'_> {
        Box::new(move || {
            std::thread::scope(|scope| {
                for _ in 0..threads {
                    scope.spawn(work);
                }
            });
        })
    };
    2.0 / ratios([on(1), on(2)])[1]
}

fn main() {
    for (size, bytes) in [("20 KB", 20_000), ("2 MB", 2_000_000)] {
        let [hook, rules] = streaming(bytes);
        println!(
            "Streaming {size} ÷ one shot: {hook:.1} with the hook, {rules:.1} with rules and items"
        );
    }

    let [small, large] = [2_000_000, 20_000_000].map(|bytes| [invoices(bytes)]);
    let validate = |json: &[u8]| Vec::<Invoice>::validate_json(json).unwrap();
    let parse = |json: &[u8]| serde_json::from_slice::<Vec<Invoice>>(json).unwrap();
    let [qv, serde] = [
        ratios([over(&small, validate), over(&large, validate)]),
        ratios([over(&small, parse), over(&large, parse)]),
    ];
    println!("Time for 20 MB ÷ 2 MB: {:.1} (serde_json: {:.1})", qv[1], serde[1]);

    let contract = Contract::<ToolCall>::new();
    contract.add_invariant("always", "", |_| true).unwrap();
    let (shared, alone) = (
        speed_up(|json| contract.instantiate(json).unwrap()),
        speed_up(|json| serde_json::from_slice(json).unwrap()),
    );
    println!(
        "One shared contract, two threads ÷ one: {shared:.2} (serde_json, sharing nothing: {alone:.2})"
    );
}
