//! The workloads' types.

use std::fmt::Debug;

use qv::Verified;
use serde::Deserialize;
use serde::de::DeserializeOwned;

pub trait Workload: Verified + DeserializeOwned + Debug + PartialEq {
    const NAME: &str;
}

macro_rules! types {
    ($($item:item)*) => {$(
        #[derive(Debug, PartialEq, Deserialize, Verified)]
        #[serde(deny_unknown_fields)]

        $item
    )*};
}

types! {
    #[invariant(subtotal == sum(items, |i| i.quantity * i.unit_price))]
    #[invariant(total == subtotal + tax)]
    #[invariant(issued <= due)]
    pub struct Invoice {
        #[qv(pattern = "^INV-[0-9]{6}$")] id: String,
        #[qv(format = "date")] issued: String,
        #[qv(format = "date")] due: String,
        currency: Currency,
        #[qv(min_items = 1, max_items = 100)] items: Vec<Item>,
        #[qv(minimum = 0)] subtotal: f64,
        #[qv(minimum = 0)] tax: f64,
        #[qv(minimum = 0)] total: f64,
    }

    pub struct Item {
        #[qv(pattern = "^[A-Z]{3}-[0-9]{4}$")] sku: String,
        #[qv(min_length = 1, max_length = 200)] description: String,
        #[qv(minimum = 1, maximum = 10000)] quantity: u32,
        #[qv(minimum = 0)] unit_price: f64,
    }

    #[serde(rename_all = "UPPERCASE")]
    pub enum Currency { Usd, Eur, Gbp, Jpy }

    pub struct ToolCall {
        tool: Tool,
        #[qv(min_length = 1, max_length = 200)] query: String,
        #[qv(minimum = 1, maximum = 100)] max_results: u32,
        safe_search: bool,
        #[qv(min_length = 2, max_length = 8)] language: Option<String>,
    }

    #[serde(rename_all = "snake_case")]
    pub enum Tool { WebSearch, CodeSearch, FileSearch, NewsSearch }

    pub struct Answer {
        #[qv(min_length = 1, max_length = 8000)] answer: String,
        #[qv(minimum = 0, maximum = 1)] confidence: f64,
        #[qv(min_items = 1, max_items = 10)] citations: Vec<Citation>,
    }

    pub struct Citation {
        #[qv(format = "uri")] url: String,
        #[qv(min_length = 1, max_length = 200)] title: String,
        #[qv(min_length = 1, max_length = 500)] quote: String,
    }

    pub struct Plan {
        #[qv(min_length = 1, max_length = 200)] goal: String,
        #[qv(min_items = 1, max_items = 50)] steps: Vec<Step>,
    }

    #[serde(tag = "type", rename_all = "lowercase")]
    pub enum Step {
        Search {
            #[qv(min_length = 1, max_length = 200)] query: String,
            #[qv(minimum = 1, maximum = 50)] limit: u32,
        },
        Fetch {
            #[qv(format = "uri")] url: String,
            #[qv(minimum = 1, maximum = 60000)] timeout_ms: u32,
        },
        Compute {
            #[qv(min_length = 1, max_length = 200)] expression: String,
            #[qv(min_items = 1, max_items = 8)] inputs: Vec<String>,
        },
        Respond {
            #[qv(min_length = 1, max_length = 500)] message: String,
            done: bool,
        },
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
}
