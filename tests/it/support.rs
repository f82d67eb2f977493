//! Helpers that the tests share.

use std::path::PathBuf;

use qv::{Verified, Violation, Violations};
use serde_json::Value;

/// Each violation as `path keyword`.
pub fn brief(violations: &[Violation]) -> Vec<String> {
    violations.iter().map(|violation| format!("{} {}", violation.path, violation.keyword)).collect()
}

#[track_caller]
pub fn violations<T: Verified>(json: impl AsRef<[u8]>) -> Violations {
    T::validate_json(json).err().expect("the document should be invalid")
}

/// Asserts the violations of the type alone, for documents that a schema cannot judge.
#[track_caller]
pub fn typed_rejects<T: Verified>(json: &str, expected: &[&str]) -> Violations {
    let found = violations::<T>(json);
    assert_eq!(brief(&found), expected, "{json}\n{found}");
    found
}

/// Asserts the violations, and that the exported schema gives the same.
#[track_caller]
pub fn rejects<T: Verified>(json: &str, expected: &[&str]) -> Violations {
    let found = typed_rejects::<T>(json, expected);
    if !found.iter().all(|violation| violation.keyword == "invariant") {
        assert!(!oracle::<T>().is_valid(&parse(json)), "the schema accepts {json}");
    }
    #[cfg(feature = "dynamic")]
    assert_eq!(
        sorted(&loaded::<T>().instantiate(json).err().unwrap_or_default()),
        sorted(&found),
        "the loaded schema differs on {json}"
    );
    found
}

/// Asserts that the type and its exported schema both accept the document.
#[track_caller]
pub fn accepts<T: Verified>(json: &str) -> T {
    let value = T::validate_json(json).unwrap_or_else(|violations| panic!("{json}\n{violations}"));
    assert!(oracle::<T>().is_valid(&parse(json)), "the schema refuses {json}");
    #[cfg(feature = "dynamic")]
    assert_eq!(loaded::<T>().instantiate(json).err(), None, "the loaded schema refuses {json}");
    value
}

/// The contract of a type's exported schema.
#[cfg(feature = "dynamic")]
pub fn loaded<T: Verified>() -> qv::Contract<Value> {
    qv::Contract::from_schema(&schema::<T>()).unwrap()
}

/// Every field of each violation, in an order that does not depend on who found them.
pub fn sorted(violations: &[Violation]) -> Vec<String> {
    let mut all: Vec<_> =
        violations.iter().map(|violation| serde_json::to_string(violation).unwrap()).collect();
    all.sort();
    all
}

/// The `jsonschema` crate on its own, which knows nothing of qv's rules.
pub fn oracle<T: Verified>() -> jsonschema::Validator {
    jsonschema::options()
        .should_validate_formats(true)
        .build(&schema::<T>())
        .expect("a valid schema")
}

pub fn schema<T: Verified>() -> Value {
    T::schema().to_value()
}

#[track_caller]
pub fn parse(json: &str) -> Value {
    serde_json::from_str(json).unwrap()
}

pub fn corpus(path: &str) -> PathBuf {
    let root = std::env::var_os("QV_CORPORA")
        .expect("QV_CORPORA should name the folder of public test data");
    let path = PathBuf::from(root).join(path);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

pub fn read(path: impl AsRef<std::path::Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// Runs `test` with the stack that a spawned thread gets by default.
pub fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

/// Ways to split a reply into chunks: whole, byte by byte, and twice at random.
pub fn splits<'r>(reply: &'r str, random: &mut fastrand::Rng) -> Vec<Vec<&'r [u8]>> {
    let bytes = reply.as_bytes();
    let mut splits = vec![vec![bytes], bytes.chunks(1).collect()];
    for longest in [6, 40] {
        let mut chunks = Vec::new();
        let mut rest = bytes;
        while !rest.is_empty() {
            let (chunk, after) = rest.split_at(random.usize(..=longest).min(rest.len()));
            chunks.push(chunk);
            rest = after;
        }
        splits.push(chunks);
    }
    splits
}
