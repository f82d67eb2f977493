//! serde's attributes on structs, and the escape hatch.

use std::collections::BTreeMap;
use std::time::Duration;

use qv::Verified;
use serde::{Deserialize, Deserializer};

use crate::support::{accepts, brief, rejects, schema, typed_rejects};

#[derive(Debug, Default, PartialEq, Verified)]
#[invariant(page <= pages)]
struct Paging {
    page: u8,
    pages: u8,
}

#[test]
fn flatten() {
    #[derive(Debug, PartialEq, Verified)]
    #[invariant(size >= paging.pages)]
    struct List {
        #[serde(flatten)]
        paging: Paging,
        size: u8,
        #[serde(flatten, default)]
        #[qv(values(maximum = 9))]
        rest: BTreeMap<String, u8>,
    }
    let list = accepts::<List>(r#"{"x":1,"page":1,"size":2,"pages":2}"#);
    assert_eq!(
        list,
        List { paging: Paging { page: 1, pages: 2 }, size: 2, rest: [("x".into(), 1)].into() }
    );
    rejects::<List>(
        r#"{"x":10,"page":"1","size":-1}"#,
        &["$.x maximum", "$.page type", "$.size minimum", "$.pages required"],
    );
    rejects::<List>(r#"{"page":3,"pages":2,"size":1}"#, &["$.page invariant", "$.size invariant"]);
    typed_rejects::<List>(r#"{"page":1,"pages":1,"size":1,"page":1}"#, &["$.page duplicateKey"]);
    assert_eq!(
        schema::<List>()["qwed:constraints"],
        serde_json::json!(["page <= pages", "size >= pages"])
    );
}

#[test]
fn a_struct_takes_its_own_keys_before_what_it_flattens() {
    #[derive(Verified)]
    struct Base {
        id: Option<String>,
    }
    #[derive(Verified)]
    struct Shadowing {
        #[serde(flatten)]
        base: Base,
        id: u8,
    }
    let value = accepts::<Shadowing>(r#"{"id":1}"#);
    assert_eq!((value.id, value.base.id), (1, None));

    #[derive(Verified, PartialEq, Eq, PartialOrd, Ord)]
    #[invariant(len(self) == 3)]
    struct Currency(String);
    #[derive(Verified)]
    struct Rates {
        id: u8,
        #[serde(flatten)]
        rates: std::collections::BTreeMap<Currency, u8>,
    }
    let value = accepts::<Rates>(r#"{"id":1,"USD":2}"#);
    assert_eq!((value.id, value.rates.len()), (1, 1));
    rejects::<Rates>(r#"{"id":1,"US":2}"#, &["$.US invariant"]);
}

#[test]
fn flattened_enums_of_every_kind() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(rename_all = "lowercase")]
    enum Source {
        File(String),
        Url(String),
    }
    #[derive(Debug, PartialEq, Verified)]
    #[serde(untagged)]
    enum Span {
        Open { from: u8 },
        Closed { from: u8, to: u8 },
    }
    #[derive(Debug, PartialEq, Verified)]
    #[serde(deny_unknown_fields)]
    struct Job {
        #[serde(flatten)]
        source: Source,
        #[serde(flatten)]
        span: Span,
    }
    assert_eq!(
        accepts::<Job>(r#"{"to":2,"url":"u","from":1}"#),
        Job { source: Source::Url("u".into()), span: Span::Closed { from: 1, to: 2 } }
    );
    rejects::<Job>(r#"{"file":"f","url":"u","from":1}"#, &["$.url additionalProperties"]);
}

#[test]
fn defaults_and_skipped_fields() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(default, deny_unknown_fields)]
    struct Settings {
        retries: u8,
        proxy: Option<String>,
        #[serde(skip)]
        cache: Duration,
        #[serde(skip_deserializing, default = "String::new")]
        token: String,
        #[serde(skip_serializing, rename(deserialize = "in", serialize = "out"))]
        paging: Paging,
    }
    impl Default for Settings {
        fn default() -> Self {
            Settings {
                retries: 3,
                proxy: Some("p".into()),
                cache: Duration::MAX,
                token: "t".into(),
                paging: Paging::default(),
            }
        }
    }
    assert_eq!(accepts::<Settings>("{}"), Settings { token: String::new(), ..Settings::default() });
    assert_eq!(accepts::<Settings>(r#"{"proxy":null,"in":{"page":1,"pages":1}}"#).proxy, None);
    rejects::<Settings>(
        r#"{"cache":1,"token":""}"#,
        &["$.cache additionalProperties", "$.token additionalProperties"],
    );
    let properties = &schema::<Settings>()["properties"];
    assert_eq!(properties["retries"]["default"], 3);
    assert!(properties["in"].is_object() && properties["in"].get("default").is_none());
}

#[test]
fn transparent() {
    #[derive(Debug, PartialEq, Verified)]
    #[serde(transparent)]
    #[invariant(default(value, 1) > 0)]
    struct Count {
        value: Option<u8>,
        #[serde(skip)]
        seen: bool,
    }
    #[derive(Verified)]
    struct Holder {
        count: Count,
    }
    assert_eq!(accepts::<Holder>("{}").count, Count { value: None, seen: false });
    rejects::<Holder>(r#"{"count":0}"#, &["$.count invariant"]);

    #[derive(Verified)]
    #[serde(transparent)]
    #[invariant(present(self))]
    struct Needed(Option<u8>);
    #[derive(Verified)]
    #[serde(tag = "t", content = "c")]
    enum Either {
        Field {
            needed: Needed,
        },
        #[invariant(present(self))]
        Content(Option<u8>),
    }
    rejects::<Either>(r#"{"t":"Field","c":{}}"#, &["$.c.needed invariant"]);
    rejects::<Either>(r#"{"t":"Content"}"#, &["$.c invariant"]);
}

#[test]
fn a_tag_on_a_struct_is_required() {
    #[derive(Verified)]
    #[serde(tag = "type", rename = "ping", rename_all = "UPPERCASE", deny_unknown_fields)]
    #[invariant(id > 0)]
    struct Ping {
        id: u8,
    }
    accepts::<Ping>(r#"{"ID":1,"type":"ping"}"#);
    rejects::<Ping>(r#"{"ID":1}"#, &["$.type required"]);
    rejects::<Ping>(r#"{"ID":0,"type":"ping"}"#, &["$.ID invariant"]);
}

#[derive(Clone, Debug, PartialEq, Verified)]
#[serde(try_from = "Paging", into = "Paging")]
struct Remaining(u8);

impl TryFrom<Paging> for Remaining {
    type Error = &'static str;

    fn try_from(paging: Paging) -> Result<Self, Self::Error> {
        assert!(paging.pages != 13, "unlucky");
        if paging.pages == 0 {
            Err("there are no pages")
        } else {
            Ok(Remaining(paging.pages.saturating_sub(paging.page)))
        }
    }
}

impl From<Remaining> for Paging {
    fn from(remaining: Remaining) -> Self {
        Paging { page: 1, pages: remaining.0 }
    }
}

#[test]
fn conversions_keep_the_checks_of_the_other_type() {
    assert_eq!(accepts::<Remaining>(r#"{"page":1,"pages":3}"#), Remaining(2));
    rejects::<Vec<Remaining>>(r#"[{"page":4,"pages":3}]"#, &["$[0].page invariant"]);
    rejects::<Vec<Remaining>>(r#"[{"page":4,"pages":3},{"page":1}]"#, &["$[1].pages required"]);
    assert_eq!(
        typed_rejects::<Remaining>(r#"{"page":0,"pages":0}"#, &["$ conversion"])[0].message,
        "there are no pages"
    );
    assert_eq!(
        typed_rejects::<Remaining>(r#"{"page":0,"pages":13}"#, &["$ conversion"])[0].message,
        "panicked: unlucky"
    );
    assert_eq!(brief(&Remaining(0).verify().unwrap_err()), ["$.page invariant"]);

    #[derive(Verified)]
    #[serde(from = "String")]
    struct Length(usize);
    impl From<String> for Length {
        fn from(text: String) -> Self {
            Length(text.len())
        }
    }
    #[derive(Verified)]
    #[serde(untagged)]
    enum Either {
        Length(Length),
        Remaining(Remaining),
    }
    assert!(matches!(accepts::<Either>(r#""abc""#), Either::Length(Length(3))));
    rejects::<Either>(r#"{"page":4,"pages":3}"#, &["$.page invariant"]);
}

#[test]
fn the_escape_hatch_checks_the_json_and_then_asks_serde() {
    fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
        u64::deserialize(deserializer).map(Duration::from_secs)
    }
    #[derive(Debug, Verified)]
    struct Server {
        #[serde(deserialize_with = "seconds")]
        #[qv(schema = u32, maximum = 60)]
        timeout: Duration,
        #[qv(schema = Option<String>, pattern = ":")]
        address: Option<std::net::SocketAddr>,
    }
    let server = accepts::<Server>(r#"{"timeout":3.0,"address":"127.0.0.1:80"}"#);
    assert_eq!((server.timeout.as_secs(), server.address.unwrap().port()), (3, 80));
    assert_eq!(accepts::<Server>(r#"{"timeout":3}"#).address, None);
    rejects::<Server>(
        r#"{"timeout":61,"address":"x"}"#,
        &["$.timeout maximum", "$.address pattern"],
    );
    typed_rejects::<Server>(r#"{"timeout":1,"address":"x:y"}"#, &["$.address conversion"]);
}

#[test]
fn a_conversion_may_rely_on_the_invariants_of_its_source() {
    #[derive(Verified)]
    #[invariant(start <= end)]
    struct Ends {
        start: u32,
        end: u32,
    }
    #[derive(Debug, Verified)]
    #[serde(from = "Ends")]
    struct Length(u32);
    impl From<Ends> for Length {
        fn from(Ends { start, end }: Ends) -> Self {
            Length(end.checked_sub(start).expect("the ends are in order"))
        }
    }
    let json = r#"[{"start":1,"end":2},{"start":3,"end":2},{"start":4,"end":2}]"#;
    rejects::<Vec<Length>>(json, &["$[1].start invariant", "$[2].start invariant"]);
    assert_eq!(qv::Gate::new(&qv::Contract::<Vec<Length>>::new()).submit(json).name(), "retry");
}

#[test]
fn keywords_on_a_flattened_newtype_of_a_map_are_exported() {
    #[derive(Verified)]
    struct Scores(std::collections::BTreeMap<String, i8>);
    #[derive(Verified)]
    struct Sheet {
        name: String,
        #[serde(flatten)]
        #[qv(values(minimum = 0))]
        scores: Scores,
    }
    accepts::<Sheet>(r#"{"name":"a","x":0}"#);
    rejects::<Sheet>(r#"{"name":"a","x":-1}"#, &["$.x minimum"]);
}
