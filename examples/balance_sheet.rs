//! A balance sheet that must balance: `cargo run --example balance_sheet`.

use qv::Verified;

#[derive(Verified)]
#[serde(deny_unknown_fields)]
#[invariant(assets.total == liabilities.total + equity.total, name = "balances")]
struct BalanceSheet {
    assets: Section,
    liabilities: Section,
    equity: Section,
}

#[derive(Verified)]
#[serde(deny_unknown_fields)]
#[invariant(total == sum(accounts))]
struct Section {
    #[qv(min_properties = 1, values(multiple_of = 0.01))]
    accounts: std::collections::BTreeMap<String, f64>,
    total: f64,
}

const SHEET: &str = r#"{
  "assets": {"accounts": {"cash": 1200.10, "stock": 800.20}, "total": 2000.30},
  "liabilities": {"accounts": {"loan": 1500.10}, "total": 1500.10},
  "equity": {"accounts": {"capital": 600.00, "losses": -99.80}, "total": 500.20}
}"#;

fn main() -> Result<(), qv::Violations> {
    println!("It balances at {}.", BalanceSheet::validate_json(SHEET)?.assets.total);

    // Each section still adds up, and the sheet is off by one cent.
    let violations =
        BalanceSheet::validate_json(SHEET.replace("1500.10", "1500.11")).err().unwrap_or_default();
    assert_eq!(violations.len(), 1);
    println!("{violations}");
    Ok(())
}
