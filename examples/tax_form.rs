//! A tax form with rounding: `cargo run --example tax_form`.

use qv::Verified;

/// The rates are made up.
#[derive(Verified)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[invariant(taxable == if income > allowance { income - allowance } else { 0 })]
#[invariant(tax == round(taxable * if taxable > 50_000 { 0.35 } else { 0.15 }, 2))]
#[invariant(due == round_even(tax - default(withheld, 0), 0))]
struct TaxForm {
    #[qv(minimum = 0)]
    income: f64,
    #[qv(minimum = 0)]
    allowance: f64,
    taxable: f64,
    tax: f64,
    withheld: Option<f64>,
    /// In whole units; negative for a refund.
    due: i64,
}

// The tax is exactly 3000.015, which rounds up.
const FORM: &str = r#"{"income": 32000.10, "allowance": 12000, "taxable": 20000.10, "tax": 3000.02, "withheld": 2999.52, "due": 0}"#;

fn main() -> Result<(), qv::Violations> {
    println!("Due: {}", TaxForm::validate_json(FORM)?.due);

    let violations =
        TaxForm::validate_json(FORM.replace("3000.02", "3000.01")).err().unwrap_or_default();
    assert_eq!(violations.len(), 1);
    println!("{violations}");
    Ok(())
}
