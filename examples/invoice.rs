//! Checks an invoice: `cargo run --example invoice [FILE]`.

use std::process::ExitCode;

use qv::Verified;

/// An invoice, as read from a scanned page.
#[derive(Debug, Verified)]
#[serde(deny_unknown_fields)]
#[qv(id = "https://shop.example/schemas/invoice/1.0.0")]
#[invariant(subtotal == sum(items, |item| item.quantity * item.unit_price))]
#[invariant(total == subtotal + tax)]
#[invariant(issued <= due, at = due, message = "the invoice is due before it was issued")]
struct Invoice {
    #[qv(pattern = "^INV-[0-9]{6}$")]
    id: String,
    #[qv(format = "date")]
    issued: String,
    #[qv(format = "date")]
    due: String,
    #[qv(min_items = 1)]
    items: Vec<Item>,
    subtotal: f64,
    #[qv(minimum = 0)]
    tax: f64,
    total: f64,
}

#[derive(Debug, Verified)]
#[serde(deny_unknown_fields)]
struct Item {
    #[qv(min_length = 1)]
    description: String,
    #[qv(minimum = 1)]
    quantity: u32,
    #[qv(minimum = 0)]
    unit_price: f64,
}

const GOOD: &str = r#"{
  "id": "INV-004217", "issued": "2026-03-02", "due": "2026-04-01",
  "items": [
    {"description": "Green tea", "quantity": 3, "unit_price": 1.10},
    {"description": "Teapot", "quantity": 1, "unit_price": 19.99}
  ],
  "subtotal": 23.29, "tax": 1.63, "total": 24.92
}"#;

fn check(name: &str, json: &[u8]) -> bool {
    let result = Invoice::validate_json(json);
    match &result {
        Ok(invoice) => println!("{name}: valid, {} totals {}", invoice.id, invoice.total),
        Err(violations) => println!("{name}: invalid\n{violations}"),
    }
    result.is_ok()
}

fn main() -> ExitCode {
    let Some(path) = std::env::args_os().nth(1) else {
        check("a good invoice", GOOD.as_bytes());
        check(
            "a hallucinated invoice",
            GOOD.replace("24.92", "249.2").replace("2026-04", "2025-04").as_bytes(),
        );
        return ExitCode::SUCCESS;
    };
    match std::fs::read(&path) {
        Ok(json) => ExitCode::from(u8::from(!check(&path.to_string_lossy(), &json))),
        Err(error) => {
            eprintln!("cannot read {}: {error}", path.display());
            ExitCode::from(2)
        }
    }
}
