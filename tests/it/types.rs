//! The types of the standard library, generics and recursion.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::marker::PhantomData;
use std::net::{IpAddr, Ipv4Addr};
use std::num::{NonZeroI8, NonZeroU8};
use std::rc::Rc;
use std::sync::Arc;

use qv::Verified;

use crate::support::{accepts, rejects, schema, typed_rejects};

#[test]
fn integers_have_their_true_bounds() {
    assert_eq!(accepts::<i128>(&i128::MIN.to_string()), i128::MIN);
    assert_eq!(accepts::<u128>(&u128::MAX.to_string()), u128::MAX);
    typed_rejects::<u128>("340282366920938463463374607431768211456", &["$ maximum"]);
    rejects::<u64>("18446744073709551616", &["$ maximum"]);
    rejects::<i8>("-129", &["$ minimum"]);
    assert_eq!(accepts::<NonZeroI8>("-1").get(), -1);
    for zero in ["0", "-0", "0.0"] {
        rejects::<NonZeroU8>(zero, &["$ minimum"]);
        rejects::<NonZeroI8>(zero, &["$ not"]);
    }
}

#[test]
fn characters_and_addresses() {
    assert_eq!(accepts::<char>(r#""🎉""#), '🎉');
    rejects::<char>(r#""ab""#, &["$ maxLength"]);
    assert!(accepts::<IpAddr>(r#""::1""#).is_loopback());
    rejects::<IpAddr>(r#""localhost""#, &["$ format"]);
    rejects::<Ipv4Addr>(r#""::1""#, &["$ format"]);
}

#[test]
fn tuples_arrays_and_units() {
    #[derive(Debug, PartialEq, Verified)]
    struct Unit;
    #[derive(Debug, PartialEq, Verified)]
    struct Point(#[qv(minimum = 1)] u8, #[serde(skip)] u8, String, #[serde(default)] bool);
    assert_eq!(accepts::<(Unit, (), [u8; 2])>("[null,null,[1,2]]"), (Unit, (), [1, 2]));
    rejects::<(u8, String)>("[1]", &["$ minItems"]);
    rejects::<(u8, String)>("[1,2,3]", &["$[1] type", "$ maxItems"]);
    rejects::<[u8; 2]>("[1]", &["$ minItems"]);
    assert_eq!(accepts::<Point>(r#"[1,"a"]"#), Point(1, 0, "a".into(), false));
    rejects::<Point>(r#"[0,"a",1]"#, &["$[0] minimum", "$[2] type"]);
    rejects::<Unit>("{}", &["$ type"]);
}

#[test]
fn pointers_and_collections() {
    #[derive(Verified)]
    #[invariant(len(name) == sum(queue) && shared == 1)]
    struct Held<'a> {
        #[qv(min_length = 1)]
        name: Cow<'a, str>,
        shared: Arc<u8>,
        local: Rc<str>,
        slice: Box<[u8]>,
        queue: VecDeque<u8>,
        set: HashSet<String>,
        missing: Box<Option<u8>>,
    }
    let held = accepts::<Held<'_>>(
        r#"{"name":"ab","shared":1,"local":"x","slice":[1],"queue":[1,1],"set":["a"]}"#,
    );
    assert_eq!((&*held.name, &*held.local, *held.missing), ("ab", "x", None));
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Verified)]
enum Colour {
    #[serde(alias = "red")]
    Red,
    Blue,
}

#[test]
fn map_keys() {
    #[derive(PartialEq, Eq, Hash, Verified)]
    #[invariant(self != "XX")]
    struct Code(#[qv(pattern = "^[A-Z]+$")] String);
    #[derive(PartialEq, Eq, Hash, Verified)]
    struct Id(i8);

    assert_eq!(
        accepts::<BTreeMap<Colour, u8>>(r#"{"Blue":1}"#),
        BTreeMap::from([(Colour::Blue, 1)])
    );
    rejects::<BTreeMap<Colour, u8>>(r#"{"Green":"x"}"#, &["$.Green enum", "$.Green type"]);
    rejects::<HashMap<Code, u8>>(r#"{"de":1}"#, &["$.de pattern"]);
    rejects::<HashMap<Code, u8>>(r#"{"XX":1}"#, &["$.XX invariant"]);
    for key in -130..130 {
        let json = format!(r#"{{"{key}":1}}"#);
        match i8::try_from(key) {
            Ok(key) => assert_eq!(accepts::<HashMap<Id, u8>>(&json)[&Id(key)], 1),
            Err(_) => {
                _ = rejects::<HashMap<Id, u8>>(&json, &[&format!(r#"$["{key}"] propertyNames"#)]);
            }
        }
    }
    for key in ["-0", "1.0", "1e0", " 1", "", "-", "+1"] {
        rejects::<BTreeMap<i8, u8>>(
            &format!(r#"{{"{key}":1}}"#),
            &[&format!(r#"$["{key}"] propertyNames"#)],
        );
    }
    accepts::<BTreeMap<u128, u8>>(&format!(r#"{{"{}":1,"\u0031":1}}"#, u128::MAX));
}

#[test]
fn two_spellings_of_one_value_are_never_merged() {
    typed_rejects::<BTreeSet<Colour>>(r#"["Red","red"]"#, &["$ uniqueItems"]);
    typed_rejects::<BTreeMap<Colour, u8>>(r#"{"Red":1,"red":2}"#, &["$.red duplicateKey"]);
    typed_rejects::<BTreeMap<String, u8>>(
        r#"{"a":"bad","a":2}"#,
        &["$.a type", "$.a duplicateKey"],
    );
}

#[test]
fn generics() {
    #[derive(Verified)]
    #[invariant(len(items) <= limit)]
    struct Page<T, K: Ord = String, M = (), const N: usize = 1> {
        #[qv(max_items = 3)]
        items: Vec<T>,
        limit: u8,
        #[serde(default)]
        index: BTreeMap<K, T>,
        fixed: Option<[u8; N]>,
        #[serde(skip)]
        marker: PhantomData<M>,
    }
    #[derive(Verified)]
    struct Bounded<T>(#[qv(minimum = 1)] T);
    #[derive(Verified)]
    struct Two(Page<Colour>, Page<Bounded<f64>, u8, std::fs::File>);

    accepts::<Two>(r#"[{"items":["Red"],"limit":1},{"items":[],"limit":0,"index":{"1":1.5}}]"#);
    rejects::<Two>(
        r#"[{"items":[1],"limit":1},{"items":[0],"limit":1}]"#,
        &["$[0].items[0] type", "$[1].items[0] minimum"],
    );
    assert!(schema::<Two>()["$defs"]["Page_of_Colour"].is_object());
}

#[test]
fn recursion() {
    #[derive(Verified)]
    #[invariant(all(children, |child| child.rank < rank))]
    struct Tree<T> {
        rank: u8,
        value: Option<T>,
        children: Vec<Self>,
    }
    #[derive(Verified)]
    struct Nest(#[qv(max_items = 1)] Vec<Nest>);

    #[derive(Verified)]
    struct Narrow(#[qv(items(max_items = 1))] Vec<Narrow>);

    rejects::<Narrow>("[[],[[[[],[]]]]]", &["$[1][0][0] maxItems"]);
    assert_eq!(schema::<Tree<u8>>()["properties"]["children"]["items"]["$ref"], "#");
    rejects::<Tree<u8>>(
        r#"{"rank":2,"children":[{"rank":1,"children":[{"rank":1,"children":[]}]}]}"#,
        &["$.children[0] invariant"],
    );
    rejects::<Vec<Nest>>("[[[[],[]]]]", &["$[0][0] maxItems"]);
}
