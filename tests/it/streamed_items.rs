//! `take_items` and `take_text` on a gate.

use std::collections::BTreeMap;
use std::fmt::Debug;

use fastrand::Rng;
use qv::{Contract, Dialect, Error, Gate, GateOptions, Outcome, Stop, Verified};
use serde_json::{Value, json};

use crate::gate::retry;
use crate::support::{loaded, schema, splits};
use crate::zoo::{documents, shuffled};

#[derive(Clone, Debug, PartialEq, Verified)]
#[invariant(qty * price < 100)]
struct Line {
    #[serde(alias = "count")]
    qty: u8,
    #[serde(default)]
    price: f64,
    #[qv(max_length = 3)]
    note: Option<String>,
}

#[derive(Debug, Verified)]
#[invariant(len(lines) != 2)]
struct Order {
    #[qv(max_length = 3)]
    summary: String,
    #[serde(alias = "rows")]
    lines: Vec<Line>,
}

/// Everything that streaming a reply gives, up to the first error of `push`.
#[derive(Debug, PartialEq)]
struct Taken<I> {
    items: Vec<I>,
    text: String,
    fatal: Option<String>,
}

fn take<T, I: Verified>(gate: &mut Gate<T>, chunks: &[&[u8]], pointers: [&str; 2]) -> Taken<I> {
    gate.reset();
    let mut taken = Taken { items: Vec::new(), text: String::new(), fatal: None };
    for chunk in chunks {
        taken.fatal = gate.push(chunk).err().map(|violations| violations.to_string());
        taken.items.extend(gate.take_items(pointers[0]).unwrap());
        taken.text += &gate.take_text(pointers[1]).unwrap();
        if taken.fatal.is_some() {
            break;
        }
    }
    taken
}

/// Streams a reply in several ways, which must all give the same.
fn take_in_any_split<T, I: Verified + Debug + PartialEq>(
    gate: &mut Gate<T>,
    reply: &str,
    pointers: [&str; 2],
) -> Taken<I> {
    let splits = splits(reply, &mut Rng::with_seed(reply.len() as u64));
    let expected = take(gate, &splits[0], pointers);
    for chunks in &splits[1..] {
        assert_eq!(take(gate, chunks, pointers), expected, "{reply}");
    }
    expected
}

fn items_of<T: Verified, I: Verified + Debug + PartialEq>(reply: &str, pointer: &str) -> Vec<I> {
    items_with(&Contract::<T>::new(), GateOptions::new(), reply, pointer)
}

fn items_with<T, I: Verified + Debug + PartialEq>(
    contract: &Contract<T>,
    options: GateOptions,
    reply: &str,
    pointer: &str,
) -> Vec<I> {
    let mut results = Vec::new();
    for chunks in splits(reply, &mut Rng::with_seed(1)) {
        let mut gate = Gate::with_options(contract, options.clone());
        let mut items = Vec::new();
        for chunk in chunks {
            _ = gate.push(chunk);
            items.extend(gate.take_items::<I>(pointer).unwrap());
        }
        results.push(items);
    }
    results.dedup();
    assert_eq!(results.len(), 1, "the split changes the items of {reply}: {results:?}");
    results.remove(0)
}

const OPENINGS: [&str; 5] = [
    "",
    "```json\n",
    "<think>{\"lines\":[{\"qty\":7}],\"summary\":\"no\"}</think>\n",
    "A draft:\n{\"lines\":[{\"qty\":7}],\"summary\":\"no\"}\n</think>\n",
    "```thinking\n{\"lines\":[{\"qty\":7}]}\n```\n",
];

#[test]
fn items_are_the_valid_start_of_the_list_and_text_is_the_string() {
    let mut random = Rng::with_seed(2);
    let mut valid = 0;
    let mut stopped = 0;
    for document in documents(&schema::<Order>(), 500) {
        let reply =
            format!("{}{}", random.choice(OPENINGS).unwrap(), shuffled(&document, &mut random));
        let pointers = ["/lines", "/summary"];
        let lists = [&document["lines"], &document["rows"]].map(Value::as_array);
        let is_given_twice = document.get("lines").is_some() && document.get("rows").is_some();
        let list = lists.into_iter().flatten().next().cloned().unwrap_or_default();
        let expected: Vec<Line> =
            list.iter().map_while(|item| Line::validate_value(item).ok()).collect();
        stopped += usize::from(expected.len() < list.len());

        let options = [
            GateOptions::new(),
            GateOptions::new().stream_hook(true),
            GateOptions::new().stream_rules(true),
        ];
        for options in options {
            let mut typed = Gate::with_options(&Contract::<Order>::new(), options.clone());
            let taken = take_in_any_split::<_, Line>(&mut typed, &reply, pointers);
            if is_given_twice {
                continue;
            }
            assert!(expected.starts_with(&taken.items), "{reply}");
            if taken.fatal.is_none() {
                assert_eq!(taken.items, expected, "{reply}");
                assert_eq!(taken.text, document["summary"].as_str().unwrap_or_default(), "{reply}");
            }
            let outcome = typed.finish(Stop::Finished);
            assert_eq!(outcome.name() == "valid", Order::is_valid(document.to_string()), "{reply}");
            if let Outcome::Valid(accepted) = outcome {
                valid += 1;
                assert_eq!(taken.fatal, None, "{reply}");
                assert_eq!(taken.items, accepted.value.lines, "{reply}");
            }

            let mut dynamic = Gate::with_options(&loaded::<Order>(), options);
            let values = take_in_any_split::<_, Value>(&mut dynamic, &reply, pointers);
            assert_eq!(values.items, list[..taken.items.len()], "{reply}");
            assert_eq!(values.text, taken.text, "{reply}");
        }
    }
    assert!(valid > 200 && stopped > 30, "{valid} valid, {stopped} with an invalid item");
}

#[derive(Debug, Verified)]
#[serde(tag = "kind")]
enum Tagged {
    Small {
        title: String,
        list: Vec<u8>,
    },
    Words {
        title: String,
        list: Vec<String>,
    },
    Limited {
        title: String,
        #[qv(items(maximum = 2))]
        list: Vec<u8>,
    },
    Nothing,
}

#[derive(Debug, Verified)]
#[serde(untagged)]
enum Untagged {
    Counted { count: u8, title: String },
    Listed { list: Vec<u8>, title: String },
    Nested(Vec<Untagged>),
}

fn gives_the_variants_own_list<T: Verified + Debug>(list_of: fn(T) -> Vec<u8>) {
    let mut random = Rng::with_seed(3);
    let mut items = 0;
    for document in documents(&schema::<T>(), 600) {
        let reply = shuffled(&document, &mut random);
        let dialect = random.choice([Dialect::Plain, Dialect::OpenAi]).unwrap();
        let reply = match dialect {
            Dialect::OpenAi if random.bool() => format!(r#"{{"value":{reply}}}"#),
            _ => reply,
        };
        let options = GateOptions::new().dialect(dialect).stream_rules(random.bool());
        let mut gate = Gate::with_options(&Contract::<T>::new(), options);
        let taken = take_in_any_split::<_, u8>(&mut gate, &reply, ["/list", "/title"]);
        if let Some(value) = gate.finish(Stop::Finished).into_value() {
            items += taken.items.len();
            assert_eq!(taken.fatal, None, "{reply}");
            assert_eq!(taken.items, list_of(value), "{reply}");
        } else {
            assert!(dialect != Dialect::Plain || !T::is_valid(&reply), "{reply}");
        }
    }
    assert!(items > 50);
}

#[test]
fn items_in_a_union_are_those_of_the_chosen_variant() {
    gives_the_variants_own_list(|value| match value {
        Tagged::Small { list, .. } | Tagged::Limited { list, .. } => list,
        _ => Vec::new(),
    });
    gives_the_variants_own_list(|value| match value {
        Untagged::Listed { list, .. } => list,
        _ => Vec::new(),
    });
}

#[test]
fn items_wait_until_the_variant_is_certain() {
    let items = items_of::<Tagged, u8>;
    assert_eq!(items(r#"{"kind":"Small","list":[1,2,3,"#, "/list"), [1, 2, 3]);
    assert_eq!(items(r#"{"list":[1,2,3],"#, "/list"), [0; 0]);
    assert_eq!(items(r#"{"list":[1,2,3],"kind":"Small""#, "/list"), [1, 2, 3]);
    assert_eq!(items(r#"{"list":[1,2,3],"kind":"Nothing"}"#, "/list"), [0; 0]);
    assert_eq!(items(r#"{"kind":"Limited","list":[1,2,3,1]"#, "/list"), [1, 2]);
}

#[test]
fn an_item_passes_its_methods_and_context_and_the_keywords_of_its_field() {
    #[derive(Debug, PartialEq, Verified)]
    #[qv(context = Stock)]
    #[invariant(contains(context::ids, id))]
    struct Pick {
        id: u8,
    }
    #[qv::invariants]
    impl Pick {
        #[invariant]
        fn is_not_reserved(&self) -> bool {
            self.id != 2
        }
    }
    #[derive(Verified)]
    struct Stock {
        ids: Vec<u8>,
    }
    let contract = Contract::<Vec<Pick>>::new().with_context(Stock { ids: vec![1, 2, 3] });
    for bad in [2, 4] {
        let reply = format!(r#"[{{"id":1}},{{"id":{bad}}},{{"id":3}}]"#);
        assert_eq!(
            items_with::<_, Pick>(&contract, GateOptions::new(), &reply, ""),
            [Pick { id: 1 }]
        );
    }

    #[derive(Verified, garde::Validate)]
    struct Tags {
        #[garde(inner(length(bytes, max = 2)))]
        tags: Vec<String>,
    }
    assert_eq!(items_of::<Tags, String>(r#"{"tags":["é","éa","b"]}"#, "/tags"), ["é"]);
}

#[test]
fn items_get_the_gates_repairs_and_its_check_of_spelling() {
    let line = |qty| Line { qty, price: 0.0, note: None };
    let contract = Contract::<Vec<Line>>::new();
    let items = |options, reply| items_with::<_, Line>(&contract, options, reply, "");
    let strict = GateOptions::new().dialect(Dialect::OpenAi);
    assert_eq!(items(strict.clone(), r#"{"value":[{"qty":1,"price":null},"#), [line(1)]);
    assert_eq!(items(strict, r#"[{"qty":1},"#), [line(1)]);
    assert_eq!(items(GateOptions::new().repair(true), r#"[{"qty":"2"},"#), [line(2)]);
    assert_eq!(items(GateOptions::new(), r#"[{"qty":1},{"qty":2,"Price":99},"#), [line(1)]);
}

#[test]
fn pointers_reach_into_maps_and_lists_and_may_come_late() {
    type Groups = BTreeMap<String, Vec<Option<Vec<u8>>>>;
    let mut gate = Gate::new(&Contract::<Groups>::new());
    gate.push(r#"{"x":[[9]],"a\/b":[[1],null,[2,3,"#).unwrap();
    assert_eq!(gate.take_items::<Option<Vec<u8>>>("/a~1b").unwrap(), [Some(vec![1]), None]);
    assert_eq!(gate.take_items::<u8>("/a~1b/2").unwrap(), [2, 3]);
    assert_eq!(gate.take_items::<u8>("/a~1b/1").unwrap(), [0; 0]);
    gate.push("4]]}").unwrap();
    assert_eq!(gate.take_items::<u8>("/a~1b/2").unwrap(), [4]);
    assert_eq!(gate.take_items::<Option<Vec<u8>>>("/a~1b").unwrap(), [Some(vec![2, 3, 4])]);
}

#[test]
fn text_is_decoded_wherever_it_is_split() {
    let reply = r#"{"lines":[],"summary":"a\n\"é\u00e9\ud83c\udf89🎉\\"}"#;
    let mut gate = Gate::new(&Contract::<Order>::new());
    let taken = take_in_any_split::<_, Line>(&mut gate, reply, ["/lines", "/summary"]);
    assert_eq!(taken.text, "a\n\"éé🎉🎉\\");
}

#[test]
fn a_pointer_that_the_contract_lacks_is_an_error() {
    let mut gate = Gate::new(&Contract::<Order>::new());
    let message = |error: Error| error.to_string();
    let no_value = gate.take_items::<Line>("/line").map_err(message).unwrap_err();
    assert_eq!(no_value, "at `/line`: the contract has no such value");
    let no_list = gate.take_items::<Line>("/summary").map_err(message).unwrap_err();
    assert_eq!(no_list, "at `/summary`: the contract has no list there");
    let wrong_type = gate.take_items::<u8>("/lines").map_err(message).unwrap_err();
    assert!(wrong_type.ends_with("Line`, not `u8`"), "{wrong_type}");
    assert!(matches!(gate.take_text("/lines"), Err(Error::NotInContract { .. })));
    assert!(matches!(gate.take_text("summary"), Err(Error::BadPointer(_))));

    let mut dynamic = Gate::new(&loaded::<Order>());
    assert!(dynamic.take_items::<Value>("/lines").is_ok());
    assert!(dynamic.take_items::<Line>("/lines").is_err());
    assert!(dynamic.take_items::<Value>("/summary").is_err());
}

#[test]
fn a_loaded_item_passes_the_schemas_that_a_condition_adds() {
    let schema = json!({
        "properties": {"list": {"type": "array", "items": {"type": "integer"}}},
        "if": {"required": ["small"]},
        "then": {"properties": {"list": {"items": {"maximum": 2}}}},
    });
    let contract = Contract::from_schema(&schema).unwrap();
    let items = |reply| items_with::<_, Value>(&contract, GateOptions::new(), reply, "/list");
    assert_eq!(items(r#"{"list":[1,3],"#), [0; 0]);
    assert_eq!(items(r#"{"list":[1,3],"small":1}"#), [1]);
    assert_eq!(items(r#"{"list":[1,3]}"#), [1, 3]);
}

#[test]
fn nothing_is_given_after_prose_and_a_retry_starts_again() {
    assert_eq!(items_of::<Vec<u8>, u8>("Here:\n[1, 2]", ""), [0; 0]);

    let mut gate = Gate::new(&Contract::<Vec<u8>>::new());
    gate.push("[1, 2, 300]").unwrap();
    assert_eq!(gate.take_items::<u8>("").unwrap(), [1, 2]);
    retry(gate.finish(Stop::Finished));
    gate.push("[1, 2, 3]").unwrap();
    assert_eq!(gate.take_items::<u8>("").unwrap(), [1, 2, 3]);
}

#[test]
fn a_gate_and_a_conversation_can_move_to_another_thread() {
    fn assert_send<T: Send>() {}
    assert_send::<Gate<Order>>();
    assert_send::<qv::Conversation<Order>>();
}

/// Pushes a reply in one piece, takes the items at `pointer`, and finishes.
pub fn take_and_finish<T, I: Verified>(
    contract: &Contract<T>,
    options: GateOptions,
    reply: &str,
    pointer: &str,
) -> (Vec<I>, Outcome<T>) {
    let mut gate = Gate::with_options(contract, options);
    gate.push(reply).unwrap();
    (gate.take_items(pointer).unwrap(), gate.finish(Stop::Finished))
}

#[test]
fn the_items_share_one_budget_and_one_index_of_the_context() {
    #[derive(Verified)]
    struct Given {
        ids: Vec<u32>,
    }
    #[derive(Debug, Verified)]
    #[qv(context = Given)]
    #[invariant(contains(context::ids, self) && self <= max(context::ids))]
    struct Pick(u32);
    #[derive(Debug, Verified)]
    #[invariant(all(self, |a| all(self, |b| a + b >= 0)))]
    struct Costly(Vec<u8>);

    let mut limits = qv::Limits::default();
    limits.work = 50_000;
    let ids = Vec::from_iter(0..2_000);
    let reply = json!(ids).to_string();
    let picks = Contract::<Vec<Pick>>::new().limits(limits).with_context(Given { ids });
    let (items, _) = take_and_finish::<_, Pick>(&picks, GateOptions::new(), &reply, "");
    assert_eq!(items.len(), 2_000);

    let reply = json!(vec![vec![1; 100]; 50]).to_string();
    let costly = Contract::<Vec<Costly>>::new().limits(limits);
    let (items, _) = take_and_finish::<_, Costly>(&costly, GateOptions::new(), &reply, "");
    assert_eq!(items.len(), 4);
}

#[test]
fn unevaluated_keywords_see_only_their_own_schema() {
    let items_of = |schema: Value, reply: &str, pointer: &str| {
        let contract = Contract::from_schema(&schema).unwrap();
        json!(take_and_finish::<_, Value>(&contract, GateOptions::new(), reply, pointer).0)
    };
    let schema = json!({"type": "array", "contains": {"type": "string"}, "unevaluatedItems": {"type": "integer"}});
    assert_eq!(items_of(schema, r#"[1, "a", 2, true, 3]"#, ""), json!([1, "a", 2]));
    let schema = json!({"type": "object", "allOf": [
        {"properties": {"xs": {"type": "array"}}},
        {"unevaluatedProperties": {"items": {"type": "string"}}}
    ]});
    assert_eq!(items_of(schema, r#"{"xs": ["a", 1]}"#, "/xs"), json!(["a"]));
}
