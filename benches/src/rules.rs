//! Documents whose cost is in their rules, generated from a fixed seed.

use fastrand::Rng;
use qv::Verified;
use serde::Deserialize;
use serde_json::json;

use crate::documents::{Layout, load};
use crate::types::Invoice;

macro_rules! types {
    ($($item:item)*) => { $(#[derive(Clone, Debug, PartialEq, Deserialize, Verified)] $item)* };
}

types! {
    pub struct Source { page: String, ids: Vec<String> }

    #[qv(context = Source)]
    #[invariant(all(claims, |c| contains(context::ids, c.id)), at = c.id)]
    #[invariant(all(claims, |c| contains(context::page, c.quote)), at = c.quote)]
    pub struct Report { claims: Vec<Claim> }

    #[qv(context = Source)]
    #[invariant(all(claims, |c| contains(context::ids, c.id)), at = c.id)]
    #[invariant(all(claims, |c| has_quote(context::page, c.quote)), at = c.quote)]
    pub struct QuotedReport { claims: Vec<Claim> }

    pub struct Claim { id: String, point: String, quote: String }

    #[invariant(acyclic(steps, |s| s.id, |s| s.after))]
    pub struct Schedule { steps: Vec<Task> }
    pub struct Task { id: String, action: String, after: Vec<String> }
}

impl Source {
    /// Checks a report as a program without qv would.
    pub fn supports(&self, report: &Report) -> bool {
        let is_supported =
            |claim: &Claim| self.ids.contains(&claim.id) && self.page.contains(&claim.quote);
        report.claims.iter().all(is_supported)
    }
}

fn words(random: &mut Rng, count: usize) -> Vec<String> {
    let word = |_| (0..random.usize(2..9)).map(|_| random.lowercase()).collect();
    (0..count).map(word).collect()
}

/// Returns a page of about 4 KB with 20 ids, and reports that each make ten claims about it.
pub fn reports() -> (Source, Vec<Vec<u8>>) {
    let mut random = Rng::with_seed(26);
    let page = words(&mut random, 700);
    let ids: Vec<_> = (0..20).map(|number| format!("doc-{number}")).collect();
    let mut claim = || {
        let start = random.usize(..page.len() - 10);
        let quote = page[start..start + 10].join(" ");
        json!({"id": random.choice(&ids), "point": words(&mut random, 8).join(" "), "quote": quote})
    };
    let mut reports = Vec::new();
    for _ in 0..50 {
        let claims: Vec<_> = (0..10).map(|_| claim()).collect();
        reports.push(json!({ "claims": claims }).to_string().into_bytes());
    }
    (Source { page: page.join(" "), ids }, reports)
}

/// Returns plans of 30 steps, each of which follows up to two others. The steps are shuffled.
pub fn schedules() -> Vec<Vec<u8>> {
    let mut random = Rng::with_seed(26);
    let id = |number: usize| format!("step-{number}");
    let mut schedules = Vec::new();
    for _ in 0..50 {
        let mut steps = Vec::new();
        for number in 0..30 {
            let count = random.usize(..=number.min(2));
            let after: Vec<_> = (0..count).map(|_| id(random.usize(..number))).collect();
            let action = words(&mut random, 3).join(" ");
            steps.push(json!({"id": id(number), "action": action, "after": after}));
        }
        random.shuffle(&mut steps);
        schedules.push(json!({ "steps": steps }).to_string().into_bytes());
    }
    schedules
}

/// Returns the invoices with the quantity of their first item raised, so that the subtotal is
/// wrong.
pub fn wrong_invoices() -> Vec<Vec<u8>> {
    let mut invoices = Vec::new();
    for json in load("invoice", Layout::Compact) {
        let mut invoice: serde_json::Value = serde_json::from_slice(&json).unwrap();
        let quantity = &mut invoice["items"][0]["quantity"];
        *quantity = (quantity.as_u64().unwrap() + 1).into();
        let json = invoice.to_string();
        assert_eq!(Invoice::validate_json(&json).unwrap_err()[0].path, "$.subtotal");
        invoices.push(json.into_bytes());
    }
    invoices
}
