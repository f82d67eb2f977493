//! The workloads' types, with the same constraints for qv and for garde.

use std::fmt::Debug;

use garde::Validate;
use qv::Verified;
use serde::Deserialize;
use serde::de::DeserializeOwned;

pub trait Workload:
    Verified + DeserializeOwned + Validate<Context = ()> + Clone + Debug + PartialEq
{
    const NAME: &str;

    /// The cross-field rules, as a user of garde would write them.
    fn holds(&self) -> bool {
        true
    }
}

macro_rules! types {
    ($($item:item)*) => {$(
        #[derive(Clone, Debug, PartialEq, Deserialize, Validate, Verified)]
        #[serde(deny_unknown_fields)]
        #[garde(allow_unvalidated)]
        $item
    )*};
}

macro_rules! invoice {
    ($(#[$rule:meta])* $name:ident) => {
        types! {
            $(#[$rule])*
            pub struct $name {
                #[qv(pattern = "^INV-[0-9]{6}$")] #[garde(pattern("^INV-[0-9]{6}$"))] id: String,
                #[qv(format = "date")] #[garde(custom(is_date))] issued: String,
                #[qv(format = "date")] #[garde(custom(is_date))] due: String,
                currency: Currency,
                #[qv(min_items = 1, max_items = 100)] #[garde(length(min = 1, max = 100), dive)] items: Vec<Item>,
                #[qv(minimum = 0)] #[garde(range(min = 0.0))] subtotal: f64,
                #[qv(minimum = 0)] #[garde(range(min = 0.0))] tax: f64,
                #[qv(minimum = 0)] #[garde(range(min = 0.0))] total: f64,
            }
        }
    };
}

invoice! {
    #[invariant(subtotal == sum(items, |i| i.quantity * i.unit_price))]
    #[invariant(total == subtotal + tax)]
    #[invariant(issued <= due)]
    Invoice
}

invoice!(InvoiceWithoutRules);

types! {
    pub struct Item {
        #[qv(pattern = "^[A-Z]{3}-[0-9]{4}$")] #[garde(pattern("^[A-Z]{3}-[0-9]{4}$"))] sku: String,
        #[qv(min_length = 1, max_length = 200)] #[garde(length(chars, min = 1, max = 200))] description: String,
        #[qv(minimum = 1, maximum = 10000)] #[garde(range(min = 1, max = 10000))] quantity: u32,
        #[qv(minimum = 0)] #[garde(range(min = 0.0))] unit_price: f64,
    }

    #[serde(rename_all = "UPPERCASE")]
    pub enum Currency { Usd, Eur, Gbp, Jpy }

    pub struct ToolCall {
        tool: Tool,
        #[qv(min_length = 1, max_length = 200)] #[garde(length(chars, min = 1, max = 200))] query: String,
        #[qv(minimum = 1, maximum = 100)] #[garde(range(min = 1, max = 100))] max_results: u32,
        safe_search: bool,
        #[qv(min_length = 2, max_length = 8)] #[garde(length(chars, min = 2, max = 8))] language: Option<String>,
    }

    #[serde(rename_all = "snake_case")]
    pub enum Tool { WebSearch, CodeSearch, FileSearch, NewsSearch }

    pub struct Answer {
        #[qv(min_length = 1, max_length = 8000)] #[garde(length(chars, min = 1, max = 8000))] answer: String,
        #[qv(minimum = 0, maximum = 1)] #[garde(range(min = 0.0, max = 1.0))] confidence: f64,
        #[qv(min_items = 1, max_items = 10)] #[garde(length(min = 1, max = 10), dive)] citations: Vec<Citation>,
    }

    pub struct Citation {
        #[qv(format = "uri")] #[garde(url)] url: String,
        #[qv(min_length = 1, max_length = 200)] #[garde(length(chars, min = 1, max = 200))] title: String,
        #[qv(min_length = 1, max_length = 500)] #[garde(length(chars, min = 1, max = 500))] quote: String,
    }

    pub struct Plan {
        #[qv(min_length = 1, max_length = 200)] #[garde(length(chars, min = 1, max = 200))] goal: String,
        #[qv(min_items = 1, max_items = 50)] #[garde(length(min = 1, max = 50), dive)] steps: Vec<Step>,
    }

    #[serde(tag = "type", rename_all = "lowercase")]
    pub enum Step {
        Search {
            #[qv(min_length = 1, max_length = 200)] #[garde(length(chars, min = 1, max = 200))] query: String,
            #[qv(minimum = 1, maximum = 50)] #[garde(range(min = 1, max = 50))] limit: u32,
        },
        Fetch {
            #[qv(format = "uri")] #[garde(url)] url: String,
            #[qv(minimum = 1, maximum = 60000)] #[garde(range(min = 1, max = 60000))] timeout_ms: u32,
        },
        Compute {
            #[qv(min_length = 1, max_length = 200)] #[garde(length(chars, min = 1, max = 200))] expression: String,
            #[qv(min_items = 1, max_items = 8)] #[garde(length(min = 1, max = 8))] inputs: Vec<String>,
        },
        Respond {
            #[qv(min_length = 1, max_length = 500)] #[garde(length(chars, min = 1, max = 500))] message: String,
            done: bool,
        },
    }
}

/// garde has no date format. This checks less than qv does, and so errs in garde's favour.
fn is_date(text: &str, (): &()) -> garde::Result {
    let fits = |(index, byte): (usize, u8)| {
        if matches!(index, 4 | 7) { byte == b'-' } else { byte.is_ascii_digit() }
    };
    if text.len() == 10 && text.bytes().enumerate().all(fits) {
        Ok(())
    } else {
        Err(garde::Error::new("not a date"))
    }
}

impl Workload for ToolCall {
    const NAME: &str = "toolcall";
}

impl Workload for Answer {
    const NAME: &str = "answer";
}

impl Workload for Plan {
    const NAME: &str = "plan";
}

impl Workload for Invoice {
    const NAME: &str = "invoice";

    fn holds(&self) -> bool {
        let sum: f64 =
            self.items.iter().map(|item| f64::from(item.quantity) * item.unit_price).sum();
        (self.subtotal - sum).abs() < 0.005
            && (self.total - self.subtotal - self.tax).abs() < 0.005
            && self.issued <= self.due
    }
}
