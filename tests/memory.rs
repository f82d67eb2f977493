//! Peak memory, as the kernel counts it. This is a binary of its own so that no other test adds to it.

#![cfg(target_os = "linux")]

use qv::Verified;

fn peak_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim().trim_end_matches(" kB").parse::<usize>().unwrap() * 1024
}

#[test]
fn a_mismatch_is_quoted_without_building_its_value() {
    let json = format!("[ {}[]]", "[0], ".repeat(800_000));
    let before = peak_bytes();
    let found = u8::validate_json(&json).unwrap_err();
    assert!(found[0].received.starts_with("[[0],[0],") && found[0].received.ends_with('…'));
    assert!(peak_bytes() - before < json.len());
}
