//! A type and its exported schema give the same violations.

use std::any::type_name;
use std::collections::{BTreeMap, BTreeSet};

use qv::Verified;
use serde_json::json;

use crate::support::{loaded, schema, sorted};
use crate::zoo::{Colour, deep_documents, documents, for_each_type, shuffled};

/// Returns the names of the rules that failed in some document, and how many documents were valid.
fn compare<T: Verified>(count: usize, in_full: bool) -> (BTreeMap<String, usize>, usize) {
    let (name, contract, mut random) =
        (type_name::<T>(), loaded::<T>(), fastrand::Rng::with_seed(5));
    let (mut failed, mut sound) = (BTreeMap::new(), 0);
    for document in deep_documents(&schema::<T>(), count, 6) {
        let json = shuffled(&document, &mut random);
        let (typed, loaded) = (
            T::validate_json(&json).err().unwrap_or_default(),
            contract.instantiate(&json).err().unwrap_or_default(),
        );
        assert_eq!(typed.is_empty(), loaded.is_empty(), "{name}: {json}\n{typed}\n{loaded}");
        if in_full {
            assert_eq!(sorted(&typed), sorted(&loaded), "{name}: {json}");
        }
        sound += usize::from(typed.iter().all(|violation| violation.invariant.is_some()));
        for name in typed.into_iter().filter_map(|violation| violation.invariant) {
            *failed.entry(name).or_default() += 1;
        }
    }
    (failed, sound)
}

#[test]
fn structure() {
    fn check<T: Verified>() {
        // Flattening multiplies out into unions, in which the closest branch may be another.
        compare::<T>(1_500, !type_name::<T>().ends_with("Flattened"));
    }
    for_each_type!(check);
}

/// Each of the type's rules must have both held and failed, or the comparison would show little.
pub fn compare_rules<T: Verified>() {
    let (failed, sound) = compare::<T>(3_000, true);
    for rule in schema::<T>()["qwed:constraints"].as_array().unwrap() {
        let failures =
            failed.get(rule.as_str().or(rule["name"].as_str()).unwrap()).copied().unwrap_or(0);
        assert!(
            0 < failures && failures < sound,
            "{rule} failed on {failures} of {sound} documents"
        );
    }
}

#[test]
fn every_rule_function() {
    #[derive(Verified)]
    #[serde(rename_all = "kebab-case")]
    struct Line {
        #[serde(alias = "qty")]
        item_count: u8,
        #[serde(default = "half")]
        unit_price: f64,
        colour: Option<Colour>,
    }
    fn half() -> f64 {
        0.5
    }
    #[derive(Verified)]
    #[serde(rename_all = "camelCase")]
    #[invariant(net_total <= sum(lines, |l| l.item_count * l.unit_price) - rate)]
    #[invariant(min(sizes) < max(lines, |l| l.item_count))]
    #[invariant(count(lines, |l| present(l.colour)) >= count(sizes) % 2)]
    #[invariant(all(lines, |l| default(l.colour, "red") != "blue"), name = "no_blue", at = lines, message = "no blue")]
    #[invariant(any(by_name, |n| n > len(tags)))]
    #[invariant(unique(lines, |l| l.unit_price) && unique(times))]
    #[invariant(sorted(sizes) || sorted(times))]
    #[invariant(contains(tags, "a") == flag)]
    #[invariant(abs(-rate) / net_total > 1)]
    #[invariant(round(rate, 0) == round_even(rate, 0))]
    #[invariant(approx(rate, net_total, 0.5))]
    #[invariant(implies(present(note), len(note) == 1 && note < "c"))]
    #[invariant(if flag { number(code) } else { rate } > 1)]
    struct Everything {
        net_total: f64,
        #[serde(default)]
        rate: f32,
        lines: Vec<Line>,
        sizes: Vec<i16>,
        tags: BTreeSet<String>,
        #[qv(items(format = "date-time"))]
        times: Vec<String>,
        by_name: BTreeMap<String, u8>,
        note: Option<String>,
        #[qv(pattern = "^[-.0-9]+$")]
        code: String,
        #[serde(default)]
        flag: bool,
    }
    compare_rules::<Everything>();
}

#[test]
#[cfg(all(feature = "rust_decimal", feature = "chrono", feature = "jiff"))]
fn decimals_and_dates() {
    use rust_decimal::Decimal;

    #[derive(Verified)]
    #[invariant(total >= sum(parts) + default(tip, 0.5), message = "too little")]
    #[invariant(!contains(parts, total * 2), message = "twice")]
    #[invariant(sorted(parts) && unique(parts))]
    #[invariant(start < end, message = "backwards")]
    #[invariant(day > "2025-01-01")]
    struct Booking {
        parts: Vec<Decimal>,
        #[serde(default, rename = "sum")]
        total: Decimal,
        tip: Option<Decimal>,
        start: chrono::DateTime<chrono::FixedOffset>,
        end: jiff::Timestamp,
        day: jiff::civil::Date,
    }
    // Only which rules fail is compared: `received` quotes a date as Rust spells it.
    let (contract, mut failed) = (loaded::<Booking>(), BTreeSet::new());
    for json in documents(&schema::<Booking>(), 3_000).iter().map(ToString::to_string) {
        let [typed, loaded] =
            [Booking::validate_json(&json).err(), contract.instantiate(&json).err()].map(|found| {
                BTreeSet::from_iter(
                    found
                        .into_iter()
                        .flatten()
                        .map(|violation| (violation.path, violation.keyword, violation.invariant)),
                )
            });
        assert_eq!(typed, loaded, "{json}");
        failed.extend(typed.into_iter().filter_map(|(.., name)| name));
    }
    assert_eq!(failed.len(), 5);
}

/// Types whose Rust value is not their JSON.
mod converted {
    use qv::Verified;
    use serde::{Deserialize, Deserializer};

    #[derive(Verified)]
    pub struct Raw {
        code: u8,
    }

    #[derive(Verified)]
    #[serde(from = "Raw")]
    pub struct Code(#[expect(dead_code)] u8);

    impl From<Raw> for Code {
        fn from(raw: Raw) -> Code {
            Code(raw.code)
        }
    }

    #[derive(Verified)]
    pub struct Size {
        pub width: u8,
    }

    pub fn as_it_is<'de, D: Deserializer<'de>>(from: D) -> Result<u8, D::Error> {
        Byte::deserialize(from).map(|byte| byte.0)
    }

    #[derive(qv::Deserialize, Verified)]
    pub struct Byte(u8);

    #[derive(Verified)]
    pub struct Line {
        #[serde(flatten)]
        pub _code: Code,
        #[serde(flatten)]
        pub size: Size,
        #[serde(deserialize_with = "as_it_is")]
        pub id: u8,
        #[qv(foreign)]
        pub name: String,
        pub after: Vec<u8>,
        pub discount: Option<f64>,
    }

    #[derive(Verified)]
    pub struct Given {
        #[serde(flatten)]
        pub _code: Code,
        pub ids: Vec<u8>,
        pub most: u8,
        pub text: String,
    }
}

macro_rules! judge_of {
    ($($rule:tt)*) => {{
        #[derive(Verified)]
        #[qv(context = converted::Given)]
        #[invariant($($rule)*)]
        struct T {
            #[serde(flatten)]
            _code: converted::Code,
            lines: Vec<converted::Line>,
            rate: f64,
            #[qv(format = "date-time")]
            sent: String,
        }
        (schema::<T>(), judge::<T>())
    }};
}

/// No option changes the verdict of a rule, and its exported form gives the same violations.
macro_rules! with_options {
    ($($name:ident: [$($rule:tt)*] [$($own_options:tt)*])*) => {$(
        #[test]
        fn $name() {
            agree(&[
                judge_of!($($rule)*),
                judge_of!($($rule)*, name = "a_name", at = lines, message = "no"),
                judge_of!($($rule)*, $($own_options)*),
            ]);
        }
    )*};
}

with_options! {
    options_of_all: [all(lines, |l| default(l.discount, 0) <= l.size.width)] [at = l.discount]
    options_of_all_with_a_context:
        [all(lines, |l, i| contains(context::ids, l.id + i) || l.size.width < context::most)]
        [at = l.id, message = format!("{l.name} {i} {context::most}")]
    options_of_unique_and_sorted:
        [unique(lines, |l| l.name) && sorted(lines, |m| m.size.width)] [at = l.name, severity = "warning"]
    options_of_acyclic: [acyclic(lines, |l| l.id, |l| l.after)] [message = format!("{rate} {context::text}")]
    options_of_numbers:
        [approx(round(rate, 0), round_even(abs(-rate), 1), 1) && sum(lines, |l| l.id) >= count(lines) % 2]
        [severity = "warning"]
    options_of_extremes:
        [min(lines, |l| l.id) < max(context::ids) && len(lines[0].after) / 2 < number("1")] [at = rate]
    options_of_text:
        [any(lines, |l| contains(squeeze(context::text), lower(l.name)) && !matches(l.name, "^b"))]
        [message = format!("{sent}")]
    options_of_times:
        [implies(present(lines[0].discount), if rate > 0 { days(sent) } else { seconds(sent) } > 20454.01)]
        [name = "late"]
}

type Judge = Box<dyn Fn(&str) -> Option<bool>>;

/// Whether the rule holds, unless the document has a fault of structure. Both paths must say the same.
fn judge<T: Verified>() -> Judge {
    let context = json!({"code": 1, "ids": [0, 1, 2], "most": 2, "text": "a  b"});
    let typed = qv::Contract::<T>::new().with_context(context.clone());
    let loaded = loaded::<T>().with_context(context);
    Box::new(move |json| {
        let found = typed.validate(json);
        if found.issues().iter().any(|violation| violation.invariant.is_none()) {
            return None;
        }
        assert_eq!(sorted(found.issues()), sorted(loaded.validate(json).issues()), "{json}");
        Some(found.issues().is_empty())
    })
}

fn agree(judges: &[(serde_json::Value, Judge)]) {
    let (schema, first) = &judges[0];
    let mut verdicts = BTreeSet::new();
    for json in documents(schema, 600).iter().map(ToString::to_string) {
        let bare = first(&json);
        for (_, judge) in &judges[1..] {
            assert_eq!(judge(&json), bare, "{json}");
        }
        verdicts.extend(bare);
    }
    assert_eq!(verdicts.len(), 2, "the rule should both hold and fail");
}

/// Amounts near the ends of what a float holds exactly, where the shortcut must give up. The
/// interpreter has no shortcut.
#[test]
fn the_fixed_point_shortcut() {
    #[derive(Verified)]
    #[invariant(total == sum(parts) + n)]
    #[invariant(total <= sum(parts, |part| part * n) - 0.005)]
    #[invariant(-total * 1.5 > rate * n * rate)]
    #[invariant(total + 1 >= rate + 1)]
    #[invariant(n * n + 1 > n * n)]
    struct T {
        parts: Vec<f64>,
        n: i64,
        rate: f64,
        total: f64,
    }
    let mut random = fastrand::Rng::with_seed(9);
    let contract = loaded::<T>();
    let mut failures = BTreeMap::new();
    for _ in 0..20_000 {
        let size =
            random.choice([3, 1_000, 950_000, 95_000_000, 1 << 45, 1 << 49, 1 << 55]).unwrap();
        let unit = random.choice([1.0, 100.0, 100.0, 1000.0]).unwrap();
        let units: Vec<i64> =
            (0..random.usize(..24)).map(|_| random.i64(-size / 4..=size)).collect();
        let n = random.choice([0, 0, 1, units.first().copied().unwrap_or(2)]).unwrap();
        let total = (units.iter().sum::<i64>() + random.i64(-1..=1)) as f64 / unit;
        let rate = random.choice([total, total.next_up(), total + 0.01, 1.1]).unwrap();
        let parts: Vec<f64> = units.iter().map(|&units| units as f64 / unit).collect();
        let json = json!({"parts": parts, "n": n, "rate": rate, "total": total}).to_string();
        let typed = T::validate_json(&json).err().unwrap_or_default();
        assert_eq!(sorted(&typed), sorted(contract.validate(&json).issues()), "{json}");
        for violation in typed {
            *failures.entry(violation.invariant).or_insert(0) += 1;
        }
    }
    assert_eq!(failures.len(), 4);
    assert!(failures.values().all(|count| (1_000..19_000).contains(count)), "{failures:?}");
}
