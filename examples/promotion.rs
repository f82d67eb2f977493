//! A rule lifted at run time: `cargo run --example promotion`.

use qv::{Contract, Verified};

#[derive(Verified)]
#[invariant(implies(stars == 5, len(body) >= 50), name = "five_stars_are_explained", at = body)]
struct Review {
    #[qv(minimum = 1, maximum = 5)]
    stars: u8,
    body: String,
}

fn main() -> Result<(), qv::Error> {
    let contract = Contract::<Review>::new();
    let check = |when: &str, is_valid: bool| {
        let verdict = contract.validate(r#"{"stars": 5, "body": "Great!"}"#);
        assert_eq!(verdict.is_valid(), is_valid);
        println!(
            "{when}: {}",
            if is_valid { "valid".to_owned() } else { verdict.issues().to_string() }
        );
    };
    check("before", false);

    contract.remove_invariant("five_stars_are_explained");
    contract.add_invariant("says_something", "/body", |review| !review.body.is_empty())?;
    check("during the promotion", true);

    contract.remove_invariant("says_something");
    contract.restore_invariant("five_stars_are_explained");
    check("after", false);
    Ok(())
}
