//! `Contract::is` on loaded schemas, against jsonschema on a `Value` and on its own `json-text`.
//!
//! `QV_SCHEMA_SETS` may name the folder `schemas` of sourcemeta-research/jsonschema-benchmark.

use std::path::Path;

use jsonschema::json::JsonText;
use qv::Contract;
use qv_benches::documents::{Layout, file, load};
use qv_benches::stopwatch::over;
use qv_benches::table::{geometric_mean, is_wanted, measure, print};
use serde_json::Value;

const PEER: &str = "`Value` + jsonschema";

/// The ratios of qv and of `json-text`.
fn compare(name: &str, schema: &str, documents: &[Vec<u8>]) -> [f64; 2] {
    let schema: Value = serde_json::from_str(schema).unwrap();
    let on_values = jsonschema::options().should_validate_formats(true).build(&schema).unwrap();
    let on_text =
        jsonschema::options_for::<JsonText>().should_validate_formats(true).build(&schema).unwrap();
    let contract = Contract::from_schema(&schema).unwrap();

    let peer = |json: &[u8]| {
        serde_json::from_slice(json).is_ok_and(|value: Value| on_values.is_valid(&value))
    };
    let text =
        |json: &[u8]| JsonText::parse(json).is_ok_and(|document| on_text.is_valid(document.root()));
    let qv = |json: &[u8]| contract.is(json);
    for json in documents.iter() {
        assert_eq!([qv(json), text(json)], [peer(json); 2], "{name}");
    }
    let [_, qv, text] =
        measure([over(documents, peer), over(documents, qv), over(documents, text)]);
    eprintln!("{name}: {qv:.2}, json-text {text:.2}");
    [qv, text]
}

fn real_set(folder: &Path) -> Option<[f64; 2]> {
    let name = folder.file_name()?.to_str().filter(|name| is_wanted(name))?;
    let read = |file| std::fs::read_to_string(folder.join(file)).ok();
    let lines = read("instances.jsonl")?;
    let documents =
        Vec::from_iter(lines.lines().filter(|line| !line.trim().is_empty()).map(Vec::from));
    Some(compare(name, &read("schema.json")?, &documents))
}

fn summarise(what: &str, all: &[[f64; 2]]) {
    let [qv, text] = [0, 1].map(|column| all.iter().map(move |ratios| ratios[column]));
    let (mean, worst) = (geometric_mean(qv.clone()), qv.fold(0.0, f64::max));
    print(
        &format!("Loaded: {what}, geometric mean"),
        PEER,
        mean,
        Some(("json-text", geometric_mean(text.clone()))),
    );
    print(
        &format!("Loaded: {what}, worst"),
        PEER,
        worst,
        Some(("json-text", text.fold(0.0, f64::max))),
    );
}

fn main() {
    let workloads =
        ["toolcall", "answer", "invoice", "plan"].into_iter().filter(|name| is_wanted(name));
    let workloads = workloads.map(|name| {
        compare(name, &file(&format!("{name}.schema.json")), &load(name, Layout::Compact))
    });
    summarise("the four workloads", &Vec::from_iter(workloads));

    if let Some(root) = std::env::var_os("QV_SCHEMA_SETS") {
        let folders = std::fs::read_dir(root).unwrap().map(|entry| entry.unwrap().path());
        let sets = Vec::from_iter(folders.filter_map(|folder| real_set(&folder)));
        summarise(&format!("{} real sets", sets.len()), &sets);
    }
}
