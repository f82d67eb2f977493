//! Derived types, on their own and through the gate, against serde_json and sonic-rs, which check
//! nothing.

use std::fmt::Debug;
use std::hint::black_box;

use qv::{Api, Contract, Gate, GateOptions, Reply, Valid, Verified};
use qv_benches::documents::{Layout, load};
use qv_benches::responses::{self, Completion};
use qv_benches::rules::{self, QuotedReport, Report, Schedule};
use qv_benches::shapes;
use qv_benches::stopwatch::over;
use qv_benches::table::{against_serde, without_rival};
use qv_benches::types::{Answer, Invoice, Plan, ToolCall, Workload};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

trait Parser {
    fn parse<T: DeserializeOwned>(json: &[u8]) -> T;

    fn body<T: DeserializeOwned>(body: &[u8]) -> T {
        let completion: Completion = Self::parse(body);
        Self::parse(completion.choices[0].message.content.as_ref().unwrap().as_bytes())
    }

    fn stream<T: DeserializeOwned>(stream: &[u8]) -> T {
        let events =
            str::from_utf8(stream).unwrap().lines().filter_map(|line| line.strip_prefix("data: "));
        let mut text = String::new();
        for event in events.take_while(|&event| event != "[DONE]") {
            text.extend(
                Self::parse::<Completion>(event.as_bytes()).choices[0].message.content.as_deref(),
            );
        }
        Self::parse(text.as_bytes())
    }
}

enum Serde {}
enum Sonic {}

impl Parser for Serde {
    fn parse<T: DeserializeOwned>(json: &[u8]) -> T {
        serde_json::from_slice(json).unwrap()
    }
}

impl Parser for Sonic {
    fn parse<T: DeserializeOwned>(json: &[u8]) -> T {
        sonic_rs::from_slice(json).unwrap()
    }
}

fn direct<T: Verified + DeserializeOwned + Debug + PartialEq>(work: &str, documents: &[Vec<u8>]) {
    let qv = |json: &[u8]| T::validate_json(json).unwrap();
    // serde_json's floats may be off in their last digit, and those of sonic-rs are not.
    for json in documents.iter() {
        assert_eq!(qv(json), Sonic::parse(json));
    }
    let contenders = [
        over(documents, Serde::parse::<T>),
        over(documents, qv),
        over(documents, Sonic::parse::<T>),
    ];
    against_serde(work, "Into the struct", contenders);
}

fn workload<T: Workload>(layout: Layout) {
    direct::<T>(&format!("{}, {layout:?}", T::NAME).to_lowercase(), &load(T::NAME, layout));
}

/// `Valid<T>` runs the same code as `qv::Deserialize`, so the peer can read the very same type.
fn through_serde<T: Workload>() {
    let documents = load(T::NAME, Layout::Compact);
    let values: Vec<Value> = documents.iter().map(|json| Sonic::parse(json)).collect();
    let from_value = |value: &Value| Valid::<T>::deserialize(value).unwrap();
    for (json, value) in documents.iter().zip(&values) {
        assert_eq!(*Serde::parse::<Valid<T>>(json), Sonic::parse(json));
        assert_eq!(*from_value(value), Sonic::parse(json));
    }
    let peer = || over(&documents, Serde::parse::<T>);
    let work = format!("{}: qv::Deserialize, from text", T::NAME);
    without_rival(&work, "Into the struct", [peer(), over(&documents, Serde::parse::<Valid<T>>)]);
    let from_values = Box::new(|| {
        for value in &values {
            drop(black_box(from_value(black_box(value))));
        }
    });
    let work = format!("{}: qv::Deserialize, from a Value", T::NAME);
    without_rival(&work, "Text into the struct", [peer(), from_values]);
}

fn with_costly_rules() {
    let (source, reports) = rules::reports();
    let by_hand = || over(&reports, |json| assert!(source.supports(&Serde::parse(json))));
    let peer = "Into the struct, then `contains` by hand";
    let plain = Contract::<Report>::new().with_context(source.clone());
    let contenders = [by_hand(), over(&reports, |json| plain.instantiate(json).unwrap())];
    without_rival("Ten quotes and ids against a context", peer, contenders);
    let quoted = Contract::<QuotedReport>::new().with_context(source.clone());
    let contenders = [by_hand(), over(&reports, |json| quoted.instantiate(json).unwrap())];
    without_rival("The same with has_quote", peer, contenders);

    direct::<Schedule>("A plan of 30 steps, with acyclic", &rules::schedules());

    let invoices = rules::wrong_invoices();
    let contenders = [
        over(&invoices, Serde::parse::<Invoice>),
        over(&invoices, |json| Invoice::validate_json(json).unwrap_err()),
    ];
    without_rival(
        "An invoice that breaks a rule, with its violation",
        "Into the struct",
        contenders,
    );
}

fn through_the_gate<T: Workload>() {
    let (contract, api) = (Contract::<T>::new(), Api::OpenAiChat);
    let submit = |reply: Reply| {
        Gate::with_options(&contract, GateOptions::new().dialect(api.dialect()))
            .submit(reply)
            .into_value()
            .unwrap()
    };
    let read = |response: &[u8]| submit(api.read(response));
    let unfence = |reply: &[u8]| submit(str::from_utf8(reply).unwrap().into());

    let bare = load(T::NAME, Layout::Compact);
    let [bodies, streams, fences] = [responses::body, responses::stream, responses::fenced]
        .map(|wrap| Vec::from_iter(bare.iter().map(|json| wrap(json))));
    for (index, json) in bare.iter().enumerate() {
        let (body, stream) = (&bodies[index], &streams[index]);
        let all = [
            read(body),
            read(stream),
            unfence(&fences[index]),
            Serde::body(body),
            Serde::stream(stream),
        ];
        for value in all.iter() {
            assert_eq!(*value, Serde::parse::<T>(json));
        }
    }
    against_serde(
        &format!("{}: a new gate, from a chat body", T::NAME),
        "The envelope, then the struct",
        [over(&bodies, Serde::body::<T>), over(&bodies, read), over(&bodies, Sonic::body::<T>)],
    );
    against_serde(
        &format!("{}: a new gate, from a stream", T::NAME),
        "Each event, then the struct",
        [
            over(&streams, Serde::stream::<T>),
            over(&streams, read),
            over(&streams, Sonic::stream::<T>),
        ],
    );
    against_serde(
        &format!("{}: a new gate, from a fence", T::NAME),
        "The bare JSON into the struct",
        [over(&bare, Serde::parse::<T>), over(&fences, unfence), over(&bare, Sonic::parse::<T>)],
    );
}

fn main() {
    for layout in [Layout::Compact, Layout::Pretty, Layout::Shuffled] {
        workload::<ToolCall>(layout);
        workload::<Answer>(layout);
        workload::<Invoice>(layout);
        workload::<Plan>(layout);
    }
    direct::<shapes::Feed>("Skipping most keys, with non-ASCII text", &shapes::feeds());
    direct::<shapes::Embeddings>("Long arrays of 17-digit floats", &shapes::embeddings());
    direct::<shapes::File>("A source file in one string", &shapes::files());
    direct::<shapes::Seats>("Integer keys and small structs, pretty", &shapes::seats());
    if let Some(receipts) = shapes::receipts() {
        direct::<shapes::Receipt>("Real receipts, with three exact rules", &receipts);
    }
    with_costly_rules();
    through_serde::<ToolCall>();
    through_serde::<Answer>();
    through_serde::<Invoice>();
    through_serde::<Plan>();
    through_the_gate::<ToolCall>();
    through_the_gate::<Invoice>();
}
