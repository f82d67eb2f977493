//! Each module of a crate imports only those before it, in the order of `docs/architecture.md`.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

fn source_files(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(path) else { return vec![path.with_extension("rs")] };
    entries.flat_map(|entry| source_files(&entry.unwrap().path())).collect()
}

/// The modules in the first column of the table under this heading.
fn documented_layers(heading: &str) -> Vec<String> {
    let page = include_str!("../../docs/architecture.md");
    let section = page.split_once(heading).unwrap().1.split("\n#").next().unwrap();
    let mut layers = Vec::new();
    for row in section.lines() {
        if let Some(cell) = row.strip_prefix("| `") {
            layers.push(cell.split(['/', '.']).next().unwrap().to_owned());
        }
    }
    layers
}

fn assert_layered(package: &str) {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(package).join("src");
    let layers = documented_layers(&format!("The layers of `{package}`"));
    assert_eq!(fs::read_dir(&source).unwrap().count(), layers.len() + 1, "a module is not listed");

    let import = Regex::new(r"(?m)^ *(?:pub )?use crate::([a-z_]+)").unwrap();
    for (position, layer) in layers.iter().enumerate() {
        for file in source_files(&source.join(layer)) {
            for found in import.captures_iter(&fs::read_to_string(&file).unwrap()) {
                let is_later = layers[position + 1..].iter().any(|later| *later == found[1]);
                assert!(!is_later, "{} imports `{}`", file.display(), &found[1]);
            }
        }
    }
}

#[test]
fn the_core_has_layers() {
    assert_layered("qv-core");
}

#[test]
fn the_runtime_has_layers() {
    assert_layered("qv-runtime");
}
