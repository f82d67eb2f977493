//! Peak memory as the kernel counts it, so on Linux only. Each measure is a process of its own.

use std::process::Command;

use qv::{Api, Contract, Gate, GateOptions, Verified};
use qv_benches::documents::invoices;
use qv_benches::responses;
use qv_benches::types::Invoice;

const WORK: [&str; 4] = [
    "A loaded check with rules",
    "The same, on nothing but one-digit numbers",
    "The gate, from a chat body",
    "The gate, with a fault and feedback",
];

fn status(field: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim().trim_end_matches(" kB").parse::<usize>().unwrap() * 1024
}

/// How far `work` raises the peak, as a multiple of its input. That includes its result.
fn growth<R>(input: &[u8], work: impl FnOnce(&[u8]) -> R) -> f64 {
    std::fs::write("/proc/self/clear_refs", "5").expect("resetting the peak");
    let before = status("VmRSS:");
    std::hint::black_box(work(input));
    (status("VmHWM:") - before) as f64 / input.len() as f64
}

fn measure(work: usize, bytes: usize) -> f64 {
    let typed = Contract::<Vec<Invoice>>::new();
    let submit = |body: &[u8]| {
        let options = GateOptions::new().dialect(Api::OpenAiChat.dialect());
        Gate::with_options(&typed, options).submit(Api::OpenAiChat.read(body)).name()
    };
    let wrapped = |list: &[u8]| responses::body(&[br#"{"value":"#, list, b"}"].concat());
    match work {
        0 => {
            let contract = Contract::from_schema(Vec::<Invoice>::schema().as_value()).unwrap();
            growth(&invoices(bytes), |json| assert!(contract.is(json)))
        }
        1 => {
            let schema = serde_json::json!({"items": {"type": "integer"}, "qwed:constraints": ["sum(self) > 0"]});
            let contract = Contract::from_schema(&schema).unwrap();
            growth(format!("[{}1]", "1,".repeat(bytes / 2)).as_bytes(), |json| {
                assert!(contract.is(json))
            })
        }
        2 => growth(&wrapped(&invoices(bytes)), |body| assert_eq!(submit(body), "valid")),
        _ => {
            let broken = String::from_utf8(invoices(bytes)).unwrap().replacen("INV-", "inv-", 1);
            growth(&wrapped(broken.as_bytes()), |body| assert_eq!(submit(body), "retry"))
        }
    }
}

fn main() {
    if let [work, bytes] =
        Vec::from_iter(std::env::args().skip(1).map(|number| number.parse().unwrap()))[..]
    {
        return print!("{:.1}", measure(work, bytes));
    }
    println!("| Peak memory ÷ the input | At 2 MB | At 20 MB |\n|---|---|---|");
    for (work, title) in WORK.iter().enumerate() {
        let [small, large] = [2_000_000, 20_000_000].map(|bytes| {
            let mut child = Command::new(std::env::current_exe().unwrap());
            // With a fixed threshold, glibc keeps no large block that the preparation has freed.
            child
                .env("MALLOC_MMAP_THRESHOLD_", "65536")
                .args([work, bytes].map(|number| number.to_string()));
            String::from_utf8(child.output().unwrap().stdout).unwrap()
        });
        println!("| {title} | {small} | {large} |");
    }
}
