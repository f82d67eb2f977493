//! `stream_rules`: required keys and rules, checked while a reply is still arriving.

use fastrand::Rng;
use qv::{Contract, Dialect, Gate, GateOptions, Outcome, Stop, Verified, Violations};
use serde_json::{Value, json};

use crate::support::{brief, loaded, schema, splits};
use crate::zoo::{Colour, documents, for_each_type, shuffled};

fn first_error<T>(gate: &mut Gate<T>, chunks: &[&[u8]]) -> Option<Violations> {
    gate.reset();
    chunks.iter().find_map(|chunk| gate.push(chunk).err())
}

/// Returns the reply up to the byte at which `push` fails, and the violations.
fn stop<T>(
    contract: &Contract<T>,
    options: GateOptions,
    reply: &str,
) -> Option<(String, Violations)> {
    let mut gate = Gate::with_options(contract, options.stream_rules(true));
    for (at, byte) in reply.bytes().enumerate() {
        if let Err(violations) = gate.push([byte]) {
            return Some((reply[..=at].to_owned(), violations));
        }
    }
    None
}

/// Asserts that the type and its schema both stop at the last byte of `prefix`, with this violation.
#[track_caller]
fn stops_at<T: Verified>(prefix: &str, expected: &str) {
    let reply = format!("{prefix}  ");
    let typed = stop(&Contract::<T>::new(), GateOptions::new(), &reply).expect("not stopped");
    assert_eq!((typed.0.as_str(), brief(&typed.1).join(", ")), (prefix, expected.to_owned()));
    assert_eq!(stop(&loaded::<T>(), GateOptions::new(), &reply), Some(typed));
}

/// Streams generated documents. A valid one is never stopped, one that breaks only rules always is,
/// and the split makes no difference. Returns how many were valid, and how many broke only rules.
fn check_documents<T>(contract: &Contract<T>, schema: &Value, count: usize) -> [usize; 2] {
    let mut random = Rng::with_seed(4);
    let mut counts = [0, 0];
    for document in documents(schema, count) {
        let reply = shuffled(&document, &mut random);
        let dialect = random.choice([Dialect::Plain, Dialect::Plain, Dialect::OpenAi]).unwrap();
        let repair = random.u8(..4) == 0;
        let options = GateOptions::new().stream_rules(true).dialect(dialect).repair(repair);
        let mut gate = Gate::with_options(contract, options.unwrapping(false));
        let splits = splits(&reply, &mut random);
        let fatal = first_error(&mut gate, &splits[0]);
        for chunks in &splits[1..] {
            let other = first_error(&mut gate, chunks);
            assert_eq!(other, fatal, "{reply}");
        }
        gate.reset();
        match gate.submit(reply.as_str()) {
            Outcome::Valid(_) => {
                counts[0] += 1;
                assert_eq!(fatal, None, "{reply}");
            }
            Outcome::Retry(retry) if dialect == Dialect::Plain && !repair => {
                let broken: Vec<_> =
                    retry.error.violations.iter().map(|found| &found.invariant).collect();
                if broken.iter().all(|name| name.is_some()) {
                    counts[1] += 1;
                    let fatal = fatal.unwrap_or_else(|| panic!("{reply} was not stopped"));
                    assert!(broken.contains(&&fatal[0].invariant), "{reply}\n{fatal}");
                }
            }
            _ => {}
        }
    }
    counts
}

#[test]
fn no_valid_document_of_any_shape_is_stopped() {
    fn check<T: Verified>() {
        assert!(check_documents(&Contract::<T>::new(), &schema::<T>(), 150)[0] > 0);
        assert!(check_documents(&loaded::<T>(), &schema::<T>(), 150)[0] > 0);
    }
    for_each_type!(check);
}

#[derive(Verified)]
struct Line {
    #[serde(alias = "count")]
    qty: u8,
    #[serde(default = "half")]
    price: f32,
    colour: Option<Colour>,
}

fn half() -> f32 {
    0.5
}

#[derive(Verified)]
struct Head {
    limit: u8,
    sizes: Vec<u8>,
}

macro_rules! rules {
    ($($name:ident: [$($rule:tt)*])*) => {$(
        #[test]
        fn $name() {
            #[derive(Verified)]
            #[invariant($($rule)*)]
            struct T {
                head: Head,
                #[serde(alias = "rows")]
                lines: Vec<Line>,
                #[serde(default)]
                total: f64,
                note: Option<String>,
            }
            let schema = schema::<T>();
            let typed = check_documents(&Contract::<T>::new(), &schema, 300);
            assert!(typed.iter().all(|&count| count > 0), "{typed:?}");
            assert_eq!(check_documents(&loaded::<T>(), &schema, 300), typed);
        }
    )*};
}

rules! {
    generated_sums: [total <= sum(lines, |l| l.qty * l.price) + head.limit - 3]
    generated_all: [all(lines, |l, i| l.qty * l.price + i <= head.limit), at = l.qty]
    generated_unique_and_sorted: [unique(lines, |l| l.price) && sorted(head.sizes)]
    generated_implications: [implies(present(note), total > 0 && all(lines, |l| present(l.colour)))]
    generated_neighbours: [all(lines, |l, i| i == 0 || lines[i - 1].qty <= l.qty)]
    generated_nested_lists: [all(head.sizes, |s| any(lines, |l| l.qty >= s)), message = format!("{total}")]
}

#[derive(Verified)]
#[invariant(total == sum(amounts))]
#[invariant(all(lines, |l| l.qty <= head.limit), at = l.qty)]
#[invariant(unique(head.sizes) && sorted(amounts))]
#[invariant(present(note) || total < 50)]
struct Order {
    head: Head,
    lines: Vec<Line>,
    amounts: Vec<u8>,
    total: u8,
    note: Option<String>,
}

#[test]
fn a_rule_fails_as_soon_as_its_values_have_closed() {
    stops_at::<Order>(r#"{"total":4,"amounts":[1,2]"#, "$.total invariant");
    stops_at::<Order>(r#"{"amounts":[1,2],"total":4,"#, "$.total invariant");
    stops_at::<Order>(
        r#"{"lines":[{"qty":1},{"qty":3}],"head":{"limit":2,"#,
        "$.lines[1].qty invariant",
    );
    let without_note = r#"{"head":{"limit":1,"sizes":[]},"lines":[],"amounts":[50],"total":50}"#;
    stops_at::<Order>(without_note, "$ invariant");
}

#[test]
fn all_unique_and_sorted_fail_at_the_offending_item() {
    let head = r#"{"head":{"limit":2,"sizes":[]},"#;
    stops_at::<Order>(
        &format!(r#"{head}"lines":[{{"qty":1}},{{"count":3}}"#),
        "$.lines[1].qty invariant",
    );
    stops_at::<Order>(r#"{"head":{"sizes":[1,2,1,"#, "$ invariant");
    stops_at::<Order>(r#"{"amounts":[1,2,2,1,"#, "$ invariant");
}

#[test]
fn missing_keys_are_reported_together_when_their_object_closes() {
    stops_at::<Order>(r#"{"head":{}"#, "$.head.limit required, $.head.sizes required");
    stops_at::<Order>(r#"{"lines":[{"count":1},{"price":1}"#, "$.lines[1].qty required");
    let template_first = "{} is its form:\n{\"limit\":1,\"sizes\":[]}";
    assert_eq!(stop(&Contract::<Head>::new(), GateOptions::new(), template_first), None);
}

#[test]
fn a_rule_of_a_variant_waits_for_the_tag() {
    #[derive(Verified)]
    #[serde(tag = "kind")]
    enum Span {
        #[invariant(from <= to)]
        Forward {
            from: u8,
            to: u8,
        },
        Any {
            from: u8,
            to: u8,
        },
    }
    stops_at::<Span>(r#"{"from":2,"to":1,"kind":"Forward""#, "$.from invariant");
    let other = r#"{"from":2,"to":1,"kind":"Any"}"#;
    assert_eq!(stop(&Contract::<Span>::new(), GateOptions::new(), other), None);
}

#[test]
fn a_rule_on_a_scalar_or_a_list_runs_too() {
    #[derive(Verified)]
    #[invariant(lower(self) == self)]
    struct Slug(String);
    stops_at::<Vec<Option<Slug>>>(r#"["a",null,"B""#, "$[2] invariant");
    #[derive(Verified)]
    #[invariant(sorted(self))]
    struct Rising(Vec<u8>);
    stops_at::<Vec<Rising>>("[[1],[2,1,", "$[1] invariant");
}

#[test]
fn the_stream_reads_values_as_the_final_validation_will() {
    #[derive(Verified)]
    #[invariant(wide == 0.1 && narrow == 0.1 && rate == 0.5)]
    struct Rates {
        wide: f64,
        narrow: f32,
        #[serde(default = "half")]
        rate: f32,
    }
    let contract = Contract::<Rates>::new();
    let cases = [
        (GateOptions::new(), r#"{"wide":0.10000000000000000001,"narrow":0.100000001}"#),
        (GateOptions::new().dialect(Dialect::OpenAi), r#"{"rate":null,"wide":0.1,"narrow":0.1}"#),
        (GateOptions::new().repair(true), r#"{"rate":"0.5","wide":0.1,"narrow":0.1}"#),
    ];
    for (options, reply) in cases {
        assert_eq!(Gate::with_options(&contract, options.clone()).submit(reply).name(), "valid");
        assert_eq!(stop(&contract, options.clone(), reply), None);
        assert!(stop(&contract, options, &reply.replace("0.1", "0.2")).is_some(), "{reply}");
    }
}

#[test]
fn a_warning_and_a_removed_rule_stop_nothing() {
    #[derive(Verified)]
    #[invariant(a > 0, severity = "warning")]
    #[invariant(b > 0, name = "positive")]
    struct Pair {
        a: u8,
        b: u8,
    }
    let contract = Contract::<Pair>::new();
    let reply = r#"{"a":0,"b":0}"#;
    assert!(stop(&contract, GateOptions::new(), reply).is_some());
    contract.remove_invariant("positive");
    assert_eq!(stop(&contract, GateOptions::new(), reply), None);
}

#[test]
fn a_default_that_a_later_key_brings_in_is_allowed_for() {
    let schema = json!({
        "properties": {"inner": {"qwed:constraints": ["x == 1"]}},
        "dependentSchemas": {"late": {"properties": {"inner": {"properties": {"x": {"default": 1}}}}}},
    });
    let contract = Contract::from_schema(&schema).unwrap();
    let reply = r#"{"inner":{},"late":true}"#;
    assert!(contract.is(reply));
    assert_eq!(stop(&contract, GateOptions::new(), reply), None);
}

#[test]
fn a_rule_reads_the_context_and_cancel_gives_its_feedback() {
    #[derive(Verified)]
    struct Stock {
        ids: Vec<u8>,
    }
    #[derive(Debug, Verified)]
    #[qv(context = Stock)]
    #[invariant(all(picks, |pick| contains(context::ids, pick)), at = pick)]
    struct Basket {
        picks: Vec<u8>,
    }
    let contract = Contract::<Basket>::new().with_context(Stock { ids: vec![1, 2] });
    let mut gate = Gate::with_options(&contract, GateOptions::new().stream_rules(true));
    gate.push(r#"{"picks":[2,1,"#).unwrap();
    assert!(gate.push("3,1").is_err());
    assert_eq!(gate.take_items::<u8>("/picks").unwrap(), [2, 1]);
    assert!(crate::gate::retry(gate.cancel()).feedback.contains("$.picks[2]"));
    gate.push(r#"{"picks":[2]}"#).unwrap();
    assert_eq!(gate.finish(Stop::Finished).attempts().len(), 2);
}

#[test]
fn a_long_list_beside_a_long_input_stays_within_the_budget() {
    #[derive(Verified)]
    #[invariant(all(picks, |pick| contains(ids, pick)))]
    struct Picks {
        ids: Vec<u32>,
        picks: Vec<u32>,
    }
    let mut limits = qv::Limits::default();
    limits.work = 3_000_000;
    let contract = Contract::<Picks>::new().limits(limits);
    let ids: Vec<u32> = (0..5_000).collect();
    let picks = [ids.clone(), vec![5_000], ids.clone()].concat();
    let reply = format!(r#"{{"ids":{ids:?},"picks":{picks:?}}}"#);
    let (prefix, _) = stop(&contract, GateOptions::new(), &reply).expect("not stopped");
    assert!(prefix.len() < reply.len() * 3 / 4);
}
