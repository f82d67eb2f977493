//! Derived types, on their own and through the gate, against serde_json and sonic-rs, which check
//! nothing.

use std::fmt::Debug;

use qv::{Api, Contract, Gate, GateOptions, Reply, Verified};
use qv_benches::documents::{Layout, load};
use qv_benches::responses::{self, Completion};
use qv_benches::shapes;
use qv_benches::stopwatch::over;
use qv_benches::table::against_serde;
use qv_benches::types::{Answer, Invoice, Plan, ToolCall, Workload};
use serde::de::DeserializeOwned;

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
    through_the_gate::<ToolCall>();
    through_the_gate::<Invoice>();
}
