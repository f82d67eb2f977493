//! The workloads, in three layouts.

use std::path::PathBuf;

use fastrand::Rng;
use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Compact,
    Pretty,
    Shuffled,
}

pub fn file(name: &str) -> String {
    let folder = std::env::var_os("QV_WORKLOADS")
        .map_or_else(|| PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("workloads"), PathBuf::from);
    std::fs::read_to_string(folder.join(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

pub fn load(workload: &str, layout: Layout) -> Vec<Vec<u8>> {
    let mut random = Rng::with_seed(1);
    let lay_out = |line: &str| {
        let value = serde_json::from_str(line).unwrap();
        match layout {
            Layout::Compact => line.into(),
            Layout::Pretty => format!("{value:#}").into(),
            Layout::Shuffled => shuffle(value, &mut random).to_string().into(),
        }
    };
    file(&format!("{workload}.jsonl")).lines().map(lay_out).collect()
}

fn shuffle(value: Value, random: &mut Rng) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(|item| shuffle(item, random)).collect(),
        Value::Object(map) => {
            let mut members: Vec<_> =
                map.into_iter().map(|(key, value)| (key, shuffle(value, random))).collect();
            random.shuffle(&mut members);
            members.into_iter().collect()
        }
        scalar => scalar,
    }
}

/// A list of invoices, of about this many bytes.
pub fn invoices(bytes: usize) -> Vec<u8> {
    let mut json = Vec::new();
    for invoice in load("invoice", Layout::Compact).iter().cycle() {
        json.push(if json.is_empty() { b'[' } else { b',' });
        json.extend(invoice);
        if json.len() >= bytes {
            break;
        }
    }
    json.push(b']');
    json
}
