//! `validate_json` against the peers. With an argument, it draws the chart there.

use qv::Verified;
use qv_benches::chart::chart;
use qv_benches::documents::{Layout, load};
use qv_benches::stopwatch::{over, ratios};
use qv_benches::types::{Answer, Invoice, InvoiceWithoutRules, Plan, ToolCall, Workload};

const CONTENDERS: [&str; 5] =
    ["qv", "sonic-rs alone", "sonic-rs + garde", "serde_json alone", "serde_json + garde"];

fn guarded<T: Workload>(value: T) -> T {
    assert!(value.validate().is_ok() && value.holds());
    value
}

fn row<T: Workload>(layout: Layout) -> (&'static str, [f64; 5]) {
    let documents = load(T::NAME, layout);
    let serde = |json: &[u8]| serde_json::from_slice::<T>(json).unwrap();
    let sonic = |json: &[u8]| sonic_rs::from_slice::<T>(json).unwrap();
    let qv = |json: &[u8]| T::validate_json(json).unwrap();
    for json in &documents {
        assert_eq!([guarded(serde(json)), guarded(sonic(json))], [qv(json), qv(json)]);
    }
    let [serde, serde_garde, sonic, sonic_garde, qv] = ratios([
        over(&documents, serde),
        over(&documents, |json| guarded(serde(json))),
        over(&documents, sonic),
        over(&documents, |json| guarded(sonic(json))),
        over(&documents, qv),
    ]);
    println!(
        "| {} | {} | **{qv:.2}** | {sonic:.2} | {sonic_garde:.2} | {serde_garde:.2} |",
        T::NAME,
        format!("{layout:?}").to_lowercase()
    );
    (T::NAME, [qv, sonic, sonic_garde, serde, serde_garde])
}

fn main() {
    println!(
        "| Workload | Layout | qv | sonic-rs alone | sonic-rs + garde | serde_json + garde |\n|---|---|---|---|---|---|"
    );
    let [compact, ..] = [Layout::Compact, Layout::Pretty, Layout::Shuffled].map(|layout| {
        [
            row::<ToolCall>(layout),
            row::<Answer>(layout),
            row::<Invoice>(layout),
            row::<Plan>(layout),
        ]
    });
    println!(
        "\nGeometric mean, compact: {:.2}",
        compact.iter().map(|(_, ratios)| ratios[0]).product::<f64>().powf(0.25)
    );
    if let Some(path) = std::env::args_os().nth(1) {
        std::fs::write(path, chart(CONTENDERS, &compact)).unwrap();
    }

    let (good, bad) = (load("invoice", Layout::Compact), load("invoice_bad", Layout::Compact));
    assert!(bad.iter().all(|json| Invoice::validate_json(json).unwrap_err().len() == 3));
    let [_, failing, without_rules] = ratios([
        over(&good, |json| Invoice::validate_json(json)),
        over(&bad, |json| Invoice::validate_json(json)),
        over(&good, |json| InvoiceWithoutRules::validate_json(json)),
    ]);
    println!(
        "invoice_bad ÷ invoice: {failing:.2}\nShare of the rules in an invoice: {:.0}%",
        100.0 * (1.0 - without_rules)
    );
}
