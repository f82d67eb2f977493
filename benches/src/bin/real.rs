//! Loaded contracts on real schemas: `real FOLDER`, where each folder inside that one has a
//! `schema.json` and an `instances.jsonl`, as in sourcemeta-research/jsonschema-benchmark.

use std::path::Path;

use qv::Contract;
use qv_benches::stopwatch::{over, ratios};
use serde_json::Value;

/// qv's time as a ratio to that of `Value` and jsonschema.
fn measure(folder: &Path) -> Option<f64> {
    let lines = std::fs::read_to_string(folder.join("instances.jsonl")).ok()?;
    let documents: Vec<_> = lines.lines().filter(|line| !line.trim().is_empty()).map(|line| line.as_bytes().to_vec()).collect();
    let schema: Value = serde_json::from_slice(&std::fs::read(folder.join("schema.json")).ok()?).unwrap();
    let validator = jsonschema::options().should_validate_formats(true).build(&schema).unwrap();
    let contract = Contract::from_schema(&schema).unwrap();

    let peer = |json: &[u8]| serde_json::from_slice::<Value>(json).is_ok_and(|value| validator.is_valid(&value));
    let qv = |json: &[u8]| contract.is(json);
    for (line, json) in documents.iter().enumerate() {
        if qv(json) != peer(json) {
            println!("{}, line {}: {}", folder.display(), line + 1, contract.validate(json).issues());
        }
    }
    let [_, qv] = ratios([over(&documents, peer), over(&documents, qv)]);
    Some(qv)
}

fn main() {
    let root = std::env::args().nth(1).expect("give the folder of the sets");
    let mut folders: Vec<_> = std::fs::read_dir(root).unwrap().map(|entry| entry.unwrap().path()).collect();
    folders.sort();
    for folder in folders {
        if let Some(ratio) = measure(&folder) {
            println!("| {} | {ratio:.2} |", folder.file_name().unwrap().display());
        }
    }
}
