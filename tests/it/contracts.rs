//! Contracts and registries: options, and invariants that change.

use std::sync::atomic::{AtomicBool, Ordering};

use qv::{Contract, Error, Limits, Registry, Verified};
use serde_json::{Value, json, to_value};

use crate::methods::Review;
use crate::schema::Order;
use crate::support::brief;

const TERSE: &str = r#"{"stars":5,"body":"Great"}"#;
const RULE: &str = "five_stars_are_explained";
const REVIEW: &str = "https://shop.example/schemas/review/1.0.0";

#[test]
fn a_promotion_lifts_a_rule_and_then_restores_it() {
    let contract = Contract::<Review>::new();
    let verdicts = || {
        [
            contract.validate(TERSE).is_valid(),
            contract.is(TERSE),
            contract.instantiate(TERSE).is_ok(),
        ]
    };
    assert_eq!(verdicts(), [false; 3]);
    assert!(
        contract.remove_invariant(RULE)
            && !contract.remove_invariant(RULE)
            && !contract.remove_invariant("unknown")
    );
    assert_eq!(verdicts(), [true; 3]);
    assert_eq!(contract.schema().to_value()["qv:methods"], json!([{"name": "no_shouting"}]));
    assert!(!Review::is_valid(TERSE) && !Contract::<Review>::new().is(TERSE));
    assert!(contract.restore_invariant(RULE) && !contract.restore_invariant(RULE));
    assert_eq!((verdicts(), contract.schema()), ([false; 3], Review::schema()));
}

#[test]
fn added_invariants_run_last_and_have_unique_names() {
    let contract = Contract::<Order>::new();
    contract
        .add_invariant("small", "/items/0", |order| {
            if order.total < 9.0 { Ok(()) } else { Err("too large") }
        })
        .unwrap();
    let json = r#"{"items":[{"quantity":1,"unitPrice":1}],"total":10}"#;
    assert_eq!(
        brief(contract.validate(json).issues()),
        ["$.total invariant", "$.items[0] invariant"]
    );
    for name in ["small", "total_matches_items"] {
        assert!(matches!(
            contract.add_invariant(name, "", |_| true),
            Err(Error::DuplicateInvariant(_))
        ));
    }
    assert!(matches!(
        contract.add_invariant("other", "total", |_| true),
        Err(Error::BadPointer(_))
    ));

    assert!(contract.remove_invariant("total_matches_items"));
    contract.add_invariant("total_matches_items", "/total", |_| true).unwrap();
    let schema = contract.schema().to_value();
    assert_eq!(
        (&schema["qwed:constraints"], &schema["qv:methods"]),
        (&Value::Null, &json!([{"name": "small"}, {"name": "total_matches_items"}]))
    );
    assert!(contract.remove_invariant("small") && contract.is(json));
}

#[test]
fn one_validation_sees_one_set_of_rules() {
    let mut registry = Registry::new();
    let (review, reviews) =
        (registry.add::<Review>().unwrap(), registry.add::<Vec<Review>>().unwrap());
    let (json, done) = (format!("[{}]", [TERSE; 50].join(",")), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                assert!(review.remove_invariant(RULE) && review.restore_invariant(RULE));
            }
        });
        let counts: Vec<_> = (0..300).map(|_| reviews.validate(&json).issues().len()).collect();
        done.store(true, Ordering::Relaxed);
        assert!(counts.iter().all(|count| [0, 50].contains(count)), "{counts:?}");
    });
}

#[test]
fn a_registry_changes_a_rule_wherever_its_type_is_nested() {
    #[derive(Verified)]
    #[qv(id = "https://shop.example/schemas/page/1.0.0")]
    struct Page {
        reviews: Vec<Review>,
    }
    let (mut registry, page) = (Registry::new(), format!(r#"{{"reviews":[{TERSE}]}}"#));
    registry.add::<Page>().unwrap();
    registry.add::<Review>().unwrap();
    assert!(matches!(
        registry.instantiate::<Page>("https://shop.example/schemas/page/1.0.0", &page),
        Err(Error::Invalid(_))
    ));
    assert!(
        registry.remove_invariant(REVIEW, RULE).unwrap()
            && registry.is("https://shop.example/schemas/page/1.0.0", &page)
    );
    registry.add_invariant(REVIEW, "modest", "/stars", |review: &Review| review.stars < 5).unwrap();
    assert_eq!(
        brief(
            registry.validate("https://shop.example/schemas/page/1.0.0", &page).unwrap().issues()
        ),
        ["$.reviews[0].stars invariant"]
    );
}

#[test]
fn a_registry_refuses_wrong_ids_and_types() {
    #[derive(Verified)]
    #[qv(id = "https://shop.example/schemas/review/1.0.0")]
    struct Impostor;
    let mut registry = Registry::new();
    assert!(registry.add::<Review>().is_ok() && registry.add::<Review>().is_ok());
    assert!(matches!(registry.add::<Impostor>(), Err(Error::Conflict(_))));
    assert!(matches!(registry.instantiate::<Impostor>(REVIEW, "null"), Err(Error::WrongType(_))));
    assert!(matches!(
        registry.add_invariant(REVIEW, "any", "", |_: &Value| false),
        Err(Error::WrongType(_))
    ));
    assert!(
        matches!(registry.validate("other", "1"), Err(Error::UnknownId(_)))
            && !registry.is("other", "1")
    );
    assert_eq!(
        registry.instantiate::<Value>(REVIEW, r#"{"stars":1,"body":""}"#).unwrap()["stars"],
        1
    );
}

/// Runs the strict matrix on a contract for [`Order`].
pub fn strict_matrix<T>(contract: Contract<T>) {
    let (plain, extra) = (
        r#"{"items":[{"quantity":1,"unitPrice":1}],"total":1}"#,
        r#"{"items":[{"quantity":1,"unitPrice":1}],"total":1,"role":1}"#,
    );
    let summary = |contract: &Contract<T>, json: &str| {
        let verdict = to_value(contract.validate(json)).unwrap();
        json!([
            verdict["is_valid"],
            verdict["status"],
            verdict["issues"][0]["issue_type"],
            verdict["issues"][0]["severity"]
        ])
    };
    assert_eq!(
        summary(&contract, extra),
        json!([false, "INVALID", "additional_property", "ERROR"])
    );
    assert_eq!(summary(&contract, plain), json!([true, "VALID", null, null]));
    let contract = contract.strict(false);
    assert_eq!(summary(&contract, extra), json!([true, "VALID", "additional_property", "WARNING"]));
    assert_eq!(
        brief(contract.validate(extra.replace(r#""total":1"#, r#""total":2"#)).issues()),
        ["$.role additionalProperties", "$.total invariant"]
    );
}

#[test]
fn the_strict_matrix() {
    strict_matrix(Contract::<Order>::new());
}

#[test]
fn without_strict_an_exact_variant_still_wins() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(untagged, deny_unknown_fields)]
    enum Span {
        Open { from: u8 },
        Closed { from: u8, to: u8 },
    }
    let contract = Contract::<Span>::new().strict(false);
    assert_eq!(contract.instantiate(r#"{"from":1,"to":2}"#), Ok(Span::Closed { from: 1, to: 2 }));
    assert_eq!(
        brief(contract.validate(r#"{"from":1,"to":2,"x":3}"#).issues()),
        ["$.x additionalProperties"]
    );
}

#[test]
fn limits_are_adjustable() {
    #[derive(Verified)]
    #[invariant(all(self, |x| all(self, |y| x <= y + 9)))]
    struct Close(Vec<u8>);
    fn with<T: Verified>(adjust: fn(&mut Limits), json: &str) -> qv::Violations {
        let mut limits = Limits::default();
        adjust(&mut limits);
        Contract::<T>::new().limits(limits).validate(json).issues().clone()
    }
    assert!(
        with::<Value>(|limits| limits.input_bytes = 3, "1234")[0].message.contains("`input_bytes`")
    );
    assert!(with::<Value>(|limits| limits.nesting = 1, "[[]]")[0].message.contains("`nesting`"));
    assert!(
        with::<u32>(|limits| limits.number_digits = 3, "1234")[0]
            .message
            .contains("`number_digits`")
    );
    assert!(with::<Close>(|limits| limits.work = 10, "[1,2,3]")[0].message.contains("`work`"));
    assert!(with::<Close>(|limits| limits.work = 12, "[1,2,3]").is_empty());
    assert_eq!(with::<Vec<u8>>(|limits| limits.violations = 0, "[-1,-1,-1]").omitted(), 2);
}

#[test]
fn a_closure_runs_on_a_root_without_the_derive() {
    let list = Contract::<Vec<u32>>::new();
    list.add_invariant("not_empty", "", |list| !list.is_empty()).unwrap();
    assert_eq!((list.is("[1]"), list.is("[]")), (true, false));
    assert_eq!(list.schema().as_value()["qv:methods"][0]["name"], "not_empty");

    let any = Contract::<serde_json::Value>::new();
    any.add_invariant("is_list", "", |value| value.is_array()).unwrap();
    assert_eq!((any.is("[1]"), any.is("1")), (true, false));

    #[derive(Verified)]
    #[invariant(self > 0, name = "positive")]
    struct Count(u8);
    let boxed = Contract::<Box<Count>>::new();
    boxed.add_invariant("small", "", |count| count.0 < 9).unwrap();
    assert!(!boxed.remove_invariant("positive"));
    assert_eq!(["0", "1", "9"].map(|json| boxed.is(json)), [false, true, false]);
}
