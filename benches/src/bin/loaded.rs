//! A loaded schema with its rules, against `Value` and `jsonschema` without them.

use qv::Contract;
use qv_benches::documents::{Layout, file, load};
use qv_benches::stopwatch::{over, ratios};
use qv_benches::types::{Answer, Invoice, Plan, ToolCall, Workload};
use serde_json::Value;

fn row<T: Workload>() {
    let documents = load(T::NAME, Layout::Compact);
    let mut schema: Value =
        serde_json::from_str(&file(&format!("{}.schema.json", T::NAME))).unwrap();
    let validator = jsonschema::options().should_validate_formats(true).build(&schema).unwrap();
    if let Some(rules) = T::schema().get("qwed:constraints") {
        schema["qwed:constraints"] = rules.clone();
    }
    let contract = Contract::from_schema(&schema).unwrap();

    let serde = |json: &[u8]| serde_json::from_slice::<T>(json).unwrap();
    let peer = |json: &[u8]| {
        serde_json::from_slice::<Value>(json)
            .ok()
            .filter(|value| validator.is_valid(value))
            .unwrap()
    };
    let qv = |json: &[u8]| contract.instantiate(json).unwrap();
    for json in &documents {
        assert_eq!(peer(json), qv(json));
        assert_eq!(
            serde_json::from_value::<T>(peer(json)).unwrap(),
            T::validate_json(json).unwrap()
        );
    }
    let [_, qv, serde] =
        ratios([over(&documents, peer), over(&documents, qv), over(&documents, serde)]);
    println!("| {} | **{qv:.2}** | {:.2} |", T::NAME, 1.0 / serde);
}

fn main() {
    println!(
        "\n| Workload | Loaded contract ÷ `Value` + jsonschema | `Value` + jsonschema ÷ serde_json |\n|---|---|---|"
    );
    row::<ToolCall>();
    row::<Answer>();
    row::<Invoice>();
    row::<Plan>();
}
