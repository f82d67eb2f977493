//! Enums in serde's four representations.

use std::collections::BTreeMap;

use qv::Verified;

use crate::support::{accepts, rejects, typed_rejects};

#[derive(Debug, PartialEq, Verified)]
struct Bank {
    iban: String,
}

macro_rules! payment {
    ($name:ident, $(#[$attribute:meta])* { $($more:tt)* }) => {
        #[derive(Debug, PartialEq, Verified)]
        $(#[$attribute])*
        enum $name {
            Cash,
            #[invariant(fee <= amount)]
            Card { amount: u32, fee: u32 },
            #[serde(alias = "Wire")]
            #[invariant(len(self.iban) > 1, at = self.iban)]
            Transfer(Bank),
            #[serde(skip)]
            Pending(std::time::Instant),
            $($more)*
        }
    };
}

payment!(External, { Split(u8, u8) });
payment!(Internal, #[serde(tag = "kind", deny_unknown_fields)] { Notes(BTreeMap<String, u8>) });
payment!(Adjacent, #[serde(tag = "t", content = "c", deny_unknown_fields)] { Voucher(Option<u8>) });
payment!(Untagged, #[serde(untagged, deny_unknown_fields)] { Small(#[qv(maximum = 9)] u8), Large(u32) });

#[test]
fn externally_tagged() {
    assert_eq!(accepts::<External>(r#""Cash""#), External::Cash);
    assert_eq!(accepts::<External>(r#"{"Split":[1,2]}"#), External::Split(1, 2));
    assert_eq!(
        accepts::<External>(r#"{"Wire":{"iban":"DE"}}"#),
        External::Transfer(Bank { iban: "DE".into() })
    );
    rejects::<External>(r#"{"Card":{"amount":1,"fee":2}}"#, &["$.Card.fee invariant"]);
    rejects::<External>(
        r#"{"Card":{"amount":"1"}}"#,
        &["$.Card.amount type", "$.Card.fee required"],
    );
    rejects::<External>(r#"{"x":1,"Split":[1,2]}"#, &["$.x additionalProperties"]);
    rejects::<External>(
        r#"{"Split":[1,2],"Card":{"amount":1,"fee":1}}"#,
        &["$.Card additionalProperties"],
    );
    for json in [r#""Card""#, r#""Pending""#, r#"{"Cheque":1}"#, "{}"] {
        rejects::<External>(json, &["$ enum"]);
    }
    rejects::<External>("1", &["$ type"]);
}

#[test]
fn an_unknown_variant_is_told_of_variants_in_both_forms() {
    let keys = r#"one of the keys "Card", "Transfer", "Wire", "Split""#;
    let found = External::validate_json(r#""Card""#).unwrap_err();
    assert_eq!(found[0].message, format!(r#"must be one of "Cash", or be an object with {keys}"#));
    assert_eq!(found[0].expected, format!(r#"one of "Cash", or an object with {keys}"#));
    let found = External::validate_json(r#"{"Cash": {}}"#).unwrap_err();
    assert_eq!(found[0].message, format!(r#"must have {keys}, or be one of the values "Cash""#));

    #[derive(Debug, Verified)]
    struct Flat {
        #[serde(flatten)]
        payment: External,
    }
    assert_eq!(Flat::validate_json("{}").unwrap_err()[0].message, format!("must have {keys}"));
}

#[test]
#[cfg(feature = "dynamic")]
fn a_loaded_union_names_a_keyed_variant_once() {
    let keyed = serde_json::json!({
        "type": "object", "properties": {"k": {}}, "required": ["k"], "additionalProperties": false
    });
    let schema = serde_json::json!({"anyOf": [{"const": "a"}, keyed]});
    let found = qv::Contract::from_schema(&schema).unwrap().instantiate("{}").unwrap_err();
    assert_eq!(found[0].message, r#"must be one of "a", or be an object with one of the keys "k""#);
}

#[test]
fn internally_tagged_with_the_tag_anywhere() {
    for json in [
        r#"{"kind":"Card","amount":2,"fee":1}"#,
        r#"{"amount":2,"kind":"Card","fee":1}"#,
        r#"{"amount":2,"fee":1,"k\u0069nd":"C\u0061rd"}"#,
    ] {
        assert_eq!(accepts::<Internal>(json), Internal::Card { amount: 2, fee: 1 });
    }
    assert_eq!(
        accepts::<Internal>(r#"{"a":1,"kind":"Notes"}"#),
        Internal::Notes([("a".into(), 1)].into())
    );
    rejects::<Internal>(r#"{"iban":"D","kind":"Wire"}"#, &["$.iban invariant"]);
    rejects::<Internal>(r#"{"iban":"DE","x":1,"kind":"Transfer"}"#, &["$.x additionalProperties"]);
    rejects::<Internal>(r#"{"amount":1}"#, &["$.kind required"]);
    rejects::<Internal>(r#"{"amount":1,"kind":1}"#, &["$.kind type"]);
    let found = rejects::<Internal>(r#"{"kind":"Cheque","amount":1}"#, &["$.kind enum"]);
    assert_eq!(found[0].message, r#"must be one of "Cash", "Card", "Transfer", "Wire", "Notes""#);
    typed_rejects::<Internal>(r#"{"kind":"Cash","kind":"Card"}"#, &["$.kind duplicateKey"]);
    typed_rejects::<Internal>(r#"{"a":1,"kind":"Notes","kind":"Cash"}"#, &["$.kind duplicateKey"]);
    typed_rejects::<Internal>(r#"{"amount":[1 2],"kind":"Card"}"#, &["$.amount syntax"]);
}

#[test]
fn adjacently_tagged() {
    assert_eq!(
        accepts::<Adjacent>(r#"{"c":{"amount":2,"fee":1},"t":"Card"}"#),
        Adjacent::Card { amount: 2, fee: 1 }
    );
    assert_eq!(
        accepts::<Vec<Adjacent>>(r#"[{"t":"Cash"},{"t":"Cash","c":null},{"t":"Voucher"}]"#),
        [Adjacent::Cash, Adjacent::Cash, Adjacent::Voucher(None)]
    );
    rejects::<Adjacent>(r#"{"t":"Card","x":1}"#, &["$.x additionalProperties", "$.c required"]);
    rejects::<Adjacent>(r#"{"t":"Cash","c":1}"#, &["$.c type"]);
    rejects::<Adjacent>(r#"{"t":"Card","c":{"amount":1,"fee":2}}"#, &["$.c.fee invariant"]);
}

#[test]
fn untagged_takes_the_first_variant_whose_structure_fits() {
    assert_eq!(
        accepts::<Vec<Untagged>>("[null,9,10]"),
        [Untagged::Cash, Untagged::Small(9), Untagged::Large(10)]
    );
    // `Second` would take a 1, but rules do not choose a variant.
    #[derive(Verified)]
    #[serde(untagged)]
    enum ByStructure {
        #[invariant(self > 5)]
        First(u8),
        Second(u32),
    }
    rejects::<ByStructure>("1", &["$ invariant"]);
    accepts::<ByStructure>("256");
}

#[test]
fn untagged_reports_the_closest_variant() {
    rejects::<Untagged>(r#"{"amount":"1","fee":"2"}"#, &["$.amount type", "$.fee type"]);
    rejects::<Untagged>(r#"{"iban":1}"#, &["$.iban type"]);
    rejects::<Untagged>("-1", &["$ minimum"]);
}

#[test]
fn tagged_and_untagged_variants_mix() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(rename_all = "lowercase", rename_all_fields = "UPPERCASE")]
    enum Size {
        Auto,
        Exact {
            px: u8,
        },
        #[serde(untagged)]
        Custom(String),
    }
    assert_eq!(
        accepts::<Vec<Size>>(r#"["auto",{"exact":{"PX":1}},"3em"]"#),
        [Size::Auto, Size::Exact { px: 1 }, Size::Custom("3em".into())]
    );
    rejects::<Size>(r#"{"exact":{"px":1}}"#, &["$.exact.PX required"]);
}

#[test]
fn one_tag_inside_another() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(tag = "event")]
    enum Event {
        Paid(Internal),
    }
    assert_eq!(accepts::<Event>(r#"{"kind":"Cash","event":"Paid"}"#), Event::Paid(Internal::Cash));
    rejects::<Event>(
        r#"{"event":"Paid","kind":"Card","amount":1,"x":1}"#,
        &["$.x additionalProperties", "$.fee required"],
    );
}
