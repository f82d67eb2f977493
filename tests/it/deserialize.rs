//! `qv::Deserialize` gives the value that serde's own derive gives, from text and from other sources.

use std::collections::BTreeMap;
use std::fmt::Debug;

use qv::{Valid, Verified};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, from_str, from_value, json};

use crate::support::{brief, on_small_stack, schema, violations};
use crate::zoo::{documents, shuffled};

#[derive(Debug, PartialEq, qv::Deserialize, Verified)]
struct Id<N> {
    id: N,
}

#[test]
fn numbers_in_text_keep_their_digits() {
    for id in [(1 << 64) + 1, u128::MAX] {
        let json = format!(r#"{{"id": {id}}}"#);
        assert_eq!(from_str::<Id<u128>>(&json).unwrap(), Id { id });
        assert_eq!(serde_json::from_reader::<_, Id<u128>>(json.as_bytes()).unwrap(), Id { id });
        assert_eq!(*from_str::<Valid<u128>>(&id.to_string()).unwrap(), id);
        assert_eq!(from_str::<Vec<Id<u128>>>(&format!("[{json}]")).unwrap(), [Id { id }]);
    }
    assert_eq!(from_str::<Id<u64>>(r#"{"id": 9007199254740993.0}"#).unwrap().id, 9007199254740993);

    #[derive(qv::Deserialize, Verified)]
    #[invariant(sum(self) == 1)]
    struct Shares(Vec<f64>);
    let mut random = fastrand::Rng::with_seed(1);
    let mut valid = 0;
    for _ in 0..2_000 {
        let part = random.u64(..10u64.pow(16));
        let json = format!("[0.{part:016},0.{:016}]", 10u64.pow(16) - part);
        assert_eq!(from_str::<Shares>(&json).is_ok(), Shares::is_valid(&json), "{json}");
        valid += usize::from(Shares::is_valid(&json));
    }
    assert!(0 < valid && valid < 2_000);
}

#[test]
fn a_float_that_may_have_been_rounded_is_no_integer() {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Buffered {
        Only(Id<u64>),
    }
    #[derive(qv::Deserialize, Verified)]
    struct ReadBySerde {
        #[qv(foreign)]
        id: u64,
    }

    for (float, is_exact) in
        [(9007199254740991.0, true), (9007199254740992.0, false), (1e19, false)]
    {
        let value = json!({ "id": float });
        assert_eq!(from_value::<Id<u64>>(value.clone()).is_ok(), is_exact);
        assert_eq!(from_value::<ReadBySerde>(value.clone()).is_ok(), is_exact);
        assert_eq!(Id::<u64>::validate_value(&value).is_ok(), is_exact);
        assert_eq!(from_value::<Buffered>(value.clone()).is_ok(), is_exact);
        assert_eq!(from_value::<Id<f64>>(value.clone()).unwrap().id, float);
        assert_eq!(from_value::<Id<Value>>(value.clone()).unwrap().id, value["id"]);
    }
}

#[test]
fn raw_values_keep_their_text() {
    #[derive(qv::Deserialize, Verified)]
    struct Envelope {
        own: Box<RawValue>,
        #[serde(deserialize_with = "through_serde")]
        foreign: Vec<Box<RawValue>>,
    }
    let raw = r#"{ "a":1.10, "b": "\u0041" }"#;
    let read: Envelope = from_str(&format!(r#"{{"own": {raw}, "foreign": [{raw}]}}"#)).unwrap();
    assert_eq!([read.own.get(), read.foreign[0].get()], [raw; 2]);
    assert_eq!(from_str::<Valid<Box<RawValue>>>(raw).unwrap().get(), raw);

    let every_ascii_character = json!(String::from_iter('\0'..='\x7f'));
    let read: Valid<Box<RawValue>> = from_value(every_ascii_character.clone()).unwrap();
    assert_eq!(read.get(), every_ascii_character.to_string());
}

#[test]
fn an_error_has_the_position_at_which_its_value_ends() {
    let error = from_str::<Id<u8>>("\n{\n \"id\": 300}").unwrap_err();
    assert_eq!((error.line(), error.column()), (3, 11), "{error}");
    let error = from_str::<Vec<Id<u8>>>("[{\"id\": 1},\n{\"id\": 300},\n{\"id\": 1}]").unwrap_err();
    assert_eq!((error.line(), error.column()), (2, 11), "{error}");
    assert!(error.is_data() && from_str::<Id<u8>>(r#"{"id": [1,}"#).unwrap_err().is_syntax());
}

#[test]
fn a_deep_value_meets_the_limit() {
    on_small_stack(|| {
        let deep = (0..2_000).fold(Value::Null, |inner, _| Value::Array(vec![inner]));
        let mut outer = json!({});
        outer["id"] = deep;
        let error = Id::<Value>::deserialize(&outer).unwrap_err();
        assert!(error.to_string().contains("`nesting`"), "{error}");
    });
}

#[derive(Debug, PartialEq, Serialize, qv::Deserialize, Verified)]
enum Shape {
    Dot,
    Circle(#[qv(maximum = 9)] u8),
    Line(f32, f32),
    Named { sides: BTreeMap<i8, String> },
}

#[test]
fn yaml_and_message_pack_are_read_back() {
    let sides = [(-1, "a".to_owned())].into();
    let shapes = vec![Shape::Dot, Shape::Circle(9), Shape::Line(0.1, 3e30), Shape::Named { sides }];
    let yaml = serde_norway::to_string(&shapes).unwrap();
    assert_eq!(serde_norway::from_str::<Vec<Shape>>(&yaml).unwrap(), shapes);
    assert!(serde_norway::from_str::<Shape>("!Circle 10").is_err());

    let packed = rmp_serde::to_vec_named(&shapes).unwrap();
    assert_eq!(rmp_serde::from_slice::<Vec<Shape>>(&packed).unwrap(), shapes);
    // The manual lists this: `to_vec` writes a struct as an array.
    let error = rmp_serde::from_slice::<Vec<Shape>>(&rmp_serde::to_vec(&shapes).unwrap());
    assert!(error.unwrap_err().to_string().contains("expected object"));
}

fn through_serde<'de, D: Deserializer<'de>, T: Deserialize<'de>>(from: D) -> Result<T, D::Error> {
    T::deserialize(from)
}

#[test]
fn a_fault_inside_a_field_that_serde_reads_has_its_whole_path() {
    #[derive(qv::Deserialize, Verified)]
    #[invariant(low <= high)]
    struct Band {
        low: u8,
        high: u8,
    }
    #[derive(Verified)]
    struct Chart {
        #[serde(deserialize_with = "through_serde")]
        bands: Vec<Band>,
        #[qv(foreign)]
        times: BTreeMap<String, Vec<std::time::SystemTime>>,
    }

    let found = violations::<Chart>(
        r#"{"bands": [{"low": 1, "high": 1}, {"low": 300}], "times": {"a": [{"secs_since_epoch": "x"}]}}"#,
    );
    assert_eq!(
        brief(&found),
        [
            "$.bands[1].low maximum",
            "$.bands[1].high required",
            "$.times.a[0].secs_since_epoch conversion"
        ]
    );
    assert_eq!(found[2].received, r#""x""#);
    let found = violations::<Chart>(r#"{"bands": [{"low": 2, "high": 1}], "times": {}}"#);
    assert_eq!(found.to_string(), "$.bands[0].low: low (2) > high (1)");
}

#[test]
fn recursion_through_serde_shares_the_limits() {
    #[derive(qv::Deserialize, Verified)]
    #[serde(untagged)]
    enum Chain {
        A(#[serde(deserialize_with = "through_serde")] Vec<Chain>),
        B(#[serde(deserialize_with = "through_serde")] Vec<Chain>),
    }
    on_small_stack(|| {
        assert!(Chain::is_valid("[".repeat(128) + &"]".repeat(128)));
        let mut limits = qv::Limits::default();
        limits.work = 20_000;
        let contract = qv::Contract::<Chain>::new().limits(limits);
        let verdict = contract.validate("[".repeat(60) + "1" + &"]".repeat(60));
        assert_eq!(verdict.issues()[0].keyword, "limit");
    });
}

/// Each shape of type around each kind of field, with serde's derive and with qv's.
macro_rules! shapes {
    ($($module:ident $derives:tt),*) => {$(
        mod $module {
            shapes!(@items $derives
                #[serde(rename_all = "camelCase")]
                pub struct Plain<T> { first_one: T, #[serde(default = "Vec::new", alias = "x")] list: Vec<T>, maybe: Option<T> }
                pub struct Flat<T> { id: u8, #[serde(flatten)] rest: Plain<T> }
                pub enum External<T> { A, B(T), C(T, u8), D { d: T } }
                #[serde(tag = "type")]
                pub enum Internal<T> { A, B(Plain<T>), D { d: T }, #[serde(other)] Other }
                #[serde(tag = "t", content = "c")]
                pub enum Adjacent<T> { A, B(T), D { d: Option<T> } }
                #[serde(untagged)]
                pub enum Untagged<T> { A(bool), D { d: T }, E(Vec<T>) }
                #[serde(transparent)]
                pub struct Transparent<T> { only: T }
            );
        }
    )*};
    (@items $derives:tt $($item:item)*) => { $(#[derive $derives] $item)* };
}

shapes!(ours(Debug, qv::Deserialize, qv::Verified), theirs(Debug, serde::Deserialize));

/// Reads serde's type inside qv's, so that qv's own `Deserializer` is compared too.
#[derive(Verified)]
struct Handed<T: DeserializeOwned + 'static> {
    #[serde(deserialize_with = "through_serde")]
    #[schemars(with = "Value")]
    value: T,
}

/// Whether a document has something that the manual lists as refused by only one of the two.
fn is_listed(value: &Value, found: &qv::Violations) -> bool {
    fn has_whole_float(value: &Value) -> bool {
        match value {
            Value::Number(number) => number.is_f64() && number.as_f64().unwrap().fract() == 0.0,
            Value::Array(items) => items.iter().any(has_whole_float),
            Value::Object(map) => map.values().any(has_whole_float),
            _ => false,
        }
    }
    if found.is_empty() {
        return has_whole_float(value);
    }
    found.iter().all(|violation| {
        let is_array_for_struct = violation.message == "expected object, found array";
        let is_number_for_tag = violation.message == "expected string, found number"
            && (violation.path.ends_with(".type") || violation.path.ends_with(".t"));
        is_array_for_struct || is_number_for_tag
    })
}

/// Under `arbitrary_precision`, serde takes a float for a map wherever it buffers, and so is no oracle.
fn serde_misreads_numbers(json: &str) -> bool {
    let is_on = from_str::<Value>("1e999").is_ok();
    let has_a_float = |pair: &[u8]| pair[0].is_ascii_digit() && b".eE".contains(&pair[1]);
    is_on && json.as_bytes().windows(2).any(has_a_float)
}

fn agrees<Ours, Theirs>()
where
    Ours: Verified + DeserializeOwned + Debug,
    Theirs: DeserializeOwned + Debug + 'static,
{
    fn shown<T: Debug, E>(result: Result<T, E>) -> Option<String> {
        result.ok().map(|value| format!("{value:?}"))
    }
    let name = std::any::type_name::<Ours>();
    let mut random = fastrand::Rng::with_seed(9);
    let mut valid = 0;
    for document in documents(&schema::<Ours>(), 300) {
        let json = shuffled(&document, &mut random);
        if serde_misreads_numbers(&json) {
            continue;
        }
        let found = Ours::validate_json(&json).err().unwrap_or_default();
        let expected = shown(from_str::<Theirs>(&json));
        let from_text = shown(from_str::<Ours>(&json));
        valid += usize::from(from_text.is_some());
        assert_eq!(from_text.is_some(), found.is_empty(), "{name}: {json}");
        if from_text == expected {
            let expected = shown(from_value::<Theirs>(document.clone()));
            assert_eq!(shown(from_value::<Ours>(document.clone())), expected, "{name}: {json}");
        } else {
            assert!(
                is_listed(&document, &found),
                "{name}: {json}\n{from_text:?}\n{expected:?}\n{found}"
            );
        }

        let handed = Handed::<Theirs>::validate_json(format!(r#"{{"value": {json}}}"#));
        let handed = shown(handed.map(|handed| handed.value));
        let is_newly_accepted = expected.is_none() && is_listed(&document, &Default::default());
        assert!(handed == expected || is_newly_accepted, "{name}: {json}\n{handed:?}");
    }
    assert!((30..290).contains(&valid), "{name}: {valid} valid documents test only one side");
}

#[test]
fn generated_types_and_documents_give_the_values_of_serde() {
    macro_rules! each_shape {
        ($($field:ty),*) => {$(
            each_shape!(@ $field: Plain Flat External Internal Adjacent Untagged Transparent);
        )*};
        (@ $field:ty: $($shape:ident)*) => {$(
            agrees::<ours::$shape<$field>, theirs::$shape<$field>>();
        )*};
    }
    each_shape!(i16, (f64, Option<char>), BTreeMap<String, Vec<u64>>);
    agrees::<ours::Plain<ours::Adjacent<String>>, theirs::Plain<theirs::Adjacent<String>>>();
    agrees::<ours::External<BTreeMap<u8, Value>>, theirs::External<BTreeMap<u8, Value>>>();
}

/// Types with serde's own derive, around types that have either derive.
macro_rules! hosts {
    ($module:ident: $(#[$derive:meta])+) => {
        mod $module {
            use std::collections::BTreeMap;

            use serde::Deserialize;

            hosts!(@items [$(#[$derive])+]
                #[serde(deny_unknown_fields)]
                struct Inner { #[serde(alias = "b")] a: u32 }
                enum Choice { Left(u8), Right { r: u8 } }
                #[serde(tag = "t", content = "c")]
                enum Adjacent { One(u8) }
                #[derive(PartialEq, Eq, PartialOrd, Ord)]
                struct Id(u32);
                #[serde(transparent)]
                struct Maybe(Option<u32>);
                struct Nothing;
            );

            #[derive(Debug, Deserialize)]
            #[allow(dead_code)]
            pub struct Host {
                ids: BTreeMap<Id, u8>,
                maybe: Maybe,
                tagged: Tagged,
                #[serde(flatten)]
                inner: Inner,
                #[serde(flatten)]
                choice: Choice,
                #[serde(flatten)]
                adjacent: Adjacent,
                #[serde(flatten)]
                nothing: Nothing,
                #[serde(flatten)]
                rest: BTreeMap<String, u8>,
            }

            #[derive(Debug, Deserialize)]
            #[serde(tag = "t")]
            #[allow(dead_code)]
            enum Tagged {
                A(Nothing),
            }
        }
    };
    (@items $derives:tt $($item:item)*) => { $(hosts!(@item $derives $item);)* };
    (@item [$($derives:tt)*] $item:item) => { $($derives)* #[allow(dead_code)] $item };
}

hosts!(around_qv: #[derive(Debug, qv::Deserialize, qv::Verified)]);
hosts!(around_serde: #[derive(Debug, serde::Deserialize)]);

#[test]
fn inside_the_types_of_serde_it_behaves_as_serde_does() {
    let valid =
        r#"{"ids": {"1": 2}, "tagged": {"t": "A"}, "b": 1, "Left": 3, "t": "One", "c": 4, "z": 5}"#;
    let others = [("1\"", "x\""), ("1\"", "1.0\""), ("\"b\"", "\"y\""), ("Left", "Up")];
    for json in
        others.map(|(old, new)| valid.replacen(old, new, 1)).into_iter().chain([valid.to_owned()])
    {
        let theirs = serde_json::from_str::<around_serde::Host>(&json).ok();
        assert_eq!(theirs.is_some(), json == valid, "{json}");
        let value: Value = serde_json::from_str(&json).unwrap();
        for ours in [serde_json::from_str::<around_qv::Host>(&json), serde_json::from_value(value)]
        {
            assert_eq!(
                format!("{:?}", ours.as_ref().ok()),
                format!("{theirs:?}"),
                "{json}: {ours:?}"
            );
        }
    }
}

#[test]
fn a_reader_keeps_digits_and_a_parsed_value_may_have_integer_keys() {
    let exact: qv::Valid<Vec<u64>> = serde_json::from_reader(&b"[9007199254740993.0]"[..]).unwrap();
    assert_eq!(*exact, [9_007_199_254_740_993]);
    let yaml: serde_norway::Value = serde_norway::from_str("1: 2").unwrap();
    let map: qv::Valid<BTreeMap<u8, u8>> = serde_norway::from_value(yaml).unwrap();
    assert_eq!(map[&1], 2);
}

#[test]
fn a_second_try_with_integers_does_not_double_at_each_level() {
    use std::sync::atomic::{AtomicUsize, Ordering};
    static READS: AtomicUsize = AtomicUsize::new(0);

    #[derive(qv::Deserialize, Verified)]
    struct Level {
        #[serde(deserialize_with = "counted")]
        depth: u8,
    }
    fn counted<'de, D: Deserializer<'de>>(from: D) -> Result<u8, D::Error> {
        READS.fetch_add(1, Ordering::Relaxed);
        <(Value, Level)>::deserialize(from).map(|_| 0)
    }

    let json = format!("{}true{}", r#"{"depth": [1.0,"#.repeat(16), "]}".repeat(16));
    assert!(!Level::is_valid(json));
    assert!(READS.load(Ordering::Relaxed) <= 16 * 16);
}
