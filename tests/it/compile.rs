//! Mistakes that must not compile. `TRYBUILD=overwrite` rewrites the snapshots.

#[test]
fn each_mistake_gives_its_error() {
    let cases = trybuild::TestCases::new();
    // With a passing case the others are built rather than checked, which evaluates generic constants.
    cases.pass("tests/ui/pass.rs");
    let dates = cfg!(feature = "chrono").then_some("dates");
    for folder in
        ["other_crates", "keywords", "methods", "rules", "serde", "types"].into_iter().chain(dates)
    {
        cases.compile_fail(format!("tests/ui/{folder}/*.rs"));
    }
}
