//! Compares the keywords of two schemas that hold no subschema.

use qv_core::json::Tape;
use qv_core::keyword::{Bound, Count};
use qv_core::number::Number;
use qv_core::violation::message::list;

use super::report::Effect;
use crate::schema::graph::{Choices, Clause};

pub type KeywordChanges = Vec<(Effect, String)>;

pub const DEFAULT_CHANGED: &str = "the default changed, and a rule may read it";

fn effect(narrows: bool) -> Effect {
    if narrows { Effect::Narrowing } else { Effect::Widening }
}

/// The changes other than those to invariants.
pub fn assertions(old: &Clause, new: &Clause) -> KeywordChanges {
    let mut out = KeywordChanges::new();
    choices(old, new, &mut out);
    for ends in
        [[Bound::Minimum, Bound::ExclusiveMinimum], [Bound::Maximum, Bound::ExclusiveMaximum]]
    {
        range(old, new, ends, &mut out);
    }
    multiple(old, new, &mut out);
    for (old, new) in [
        (old.length, new.length),
        (old.item_count, new.item_count),
        (old.property_count, new.property_count),
    ] {
        count(old, new, &mut out);
    }
    test("pattern", [old, new].map(|clause| Some(&*clause.pattern.as_ref()?.source)), &mut out);
    test("format", [old, new].map(|clause| Some(clause.format.as_ref()?.name)), &mut out);
    set(
        &Vec::from_iter(old.unique.then_some("`uniqueItems`")),
        &Vec::from_iter(new.unique.then_some("`uniqueItems`")),
        &mut out,
    );

    let dependencies = |clause: &Clause| {
        Vec::from_iter(clause.dependent_keys.iter().flat_map(|(key, keys)| {
            keys.iter().map(move |needed| format!("the need for `{needed}` beside `{key}`"))
        }))
    };
    set(&dependencies(old), &dependencies(new), &mut out);
    out
}

/// `rules_read_values` says that a rule somewhere may depend on a default.
pub fn compare(old: &Clause, new: &Clause, rules_read_values: bool) -> KeywordChanges {
    let mut out = assertions(old, new);
    let methods = |clause: &Clause| {
        Vec::from_iter(clause.methods.iter().map(|name| format!("the method `{name}`")))
    };
    set(&methods(old), &methods(new), &mut out);
    rules(old, new, &mut out);

    if rules_read_values
        && old.default.as_ref().map(Tape::root) != new.default.as_ref().map(Tape::root)
    {
        out.push((Effect::Unknown, DEFAULT_CHANGED.to_owned()));
    }
    let knows = |clause: &Clause, spelling: &str| {
        let is_listed =
            |choices: &Choices| choices.values().any(|value| value.as_str() == Some(spelling));
        clause.property(spelling).is_some() || clause.choices.iter().any(is_listed)
    };
    let has_moved = |alias: &String| {
        old.canonical(alias) != new.canonical(alias) && knows(old, alias) && knows(new, alias)
    };
    if old.aliases.keys().chain(new.aliases.keys()).any(has_moved) {
        out.push((Effect::Unknown, "an alias stands for something else".to_owned()));
    }
    if rules_read_values
        && old.other.is_some()
        && (&old.other, &old.aliases) != (&new.other, &new.aliases)
    {
        out.push((
            Effect::Unknown,
            "unknown strings read differently, and a rule may read them".to_owned(),
        ));
    }
    out
}

/// Requirements that narrow when they are added.
fn set<T: PartialEq + std::fmt::Display>(old: &[T], new: &[T], out: &mut KeywordChanges) {
    out.extend(
        new.iter()
            .filter(|entry| !old.contains(entry))
            .map(|entry| (Effect::Narrowing, format!("{entry} was added"))),
    );
    out.extend(
        old.iter()
            .filter(|entry| !new.contains(entry))
            .map(|entry| (Effect::Widening, format!("{entry} was removed"))),
    );
}

fn rules(old: &Clause, new: &Clause, out: &mut KeywordChanges) {
    // Compared as they parse, so that spacing does not count. A warning refuses nothing.
    let texts =
        |clause: &Clause| {
            Vec::from_iter(
                clause.rules.iter().filter(|rule| !rule.is_warning).map(|rule| {
                    (rule.name.clone(), format!("the rule `{}`", rule.expr.ungrouped()))
                }),
            )
        };
    let (mut old, mut new) = (texts(old), texts(new));
    let kept: Vec<_> = old
        .iter()
        .map(|(_, text)| text.clone())
        .filter(|text| new.iter().any(|(_, now)| now == text))
        .collect();
    [&mut old, &mut new]
        .into_iter()
        .for_each(|rules| rules.retain(|(_, text)| !kept.contains(text)));
    let is_only_pair = old.len() == 1 && new.len() == 1;
    old.retain(|(name, text)| {
        let successor =
            new.iter().position(|(now, _)| now == name && (name.is_some() || is_only_pair));
        successor
            .map(|position| {
                out.push((Effect::Unknown, format!("{text} became {}", new.remove(position).1)))
            })
            .is_none()
    });
    set(
        &Vec::from_iter(old.iter().map(|(_, text)| text)),
        &Vec::from_iter(new.iter().map(|(_, text)| text)),
        out,
    );
}

fn choices(old: &Clause, new: &Clause, out: &mut KeywordChanges) {
    let allows =
        |clause: &Clause, value| clause.choices.iter().all(|choices| choices.contains(value));
    match (old.choices.first(), new.choices.first()) {
        (None, Some(now)) => {
            out.push((Effect::Narrowing, format!("only {} are allowed now", list(now.values()))))
        }
        (Some(_), None) => {
            out.push((Effect::Widening, "the values are no longer listed".to_owned()))
        }
        (Some(before), Some(now)) => {
            for (values, narrows, what) in
                [(before.values(), true, "no longer allowed"), (now.values(), false, "now allowed")]
            {
                let changed: Vec<_> = values
                    .filter(|&value| allows(old, value) == narrows && allows(new, value) != narrows)
                    .collect();
                out.extend(
                    (!changed.is_empty())
                        .then(|| (effect(narrows), format!("{what}: {}", list(changed.iter())))),
                );
            }
        }
        (None, None) => {}
    }
}

/// Whether every value that meets `a` meets `b`, for two bounds on the same end.
fn implies((a, a_limit): &(Bound, Number), (b, b_limit): &(Bound, Number)) -> bool {
    b.allows(a_limit, b_limit) || (a == b && a_limit == b_limit)
}

fn range(old: &Clause, new: &Clause, ends: [Bound; 2], out: &mut KeywordChanges) {
    let [old, new] = [old, new].map(|clause| {
        Vec::from_iter(clause.bounds.iter().filter(|(bound, _)| ends.contains(bound)))
    });
    let covers = |these: &[&(Bound, Number)], those: &[&(Bound, Number)]| {
        those.iter().all(|b| these.iter().any(|a| implies(a, b)))
    };
    if !covers(&old, &new) || !covers(&new, &old) {
        let [before, now] = [&old, &new].map(|bounds| match bounds.is_empty() {
            true => "unbounded".to_owned(),
            false => {
                list(bounds.iter().map(|(bound, limit)| format!("{} {limit}", bound.phrase())))
            }
        });
        out.push((
            effect(!covers(&old, &new)),
            format!("`{}` went from {before} to {now}", ends[0].keyword()),
        ));
    }
}

fn multiple(old: &Clause, new: &Clause, out: &mut KeywordChanges) {
    let [old, new] = [old, new].map(|clause| {
        clause.bounds.iter().find(|(bound, _)| *bound == Bound::MultipleOf).map(|(_, limit)| limit)
    });
    if old != new {
        let narrows = new.is_some_and(|new| !old.is_some_and(|old| old.is_multiple_of(new)));
        let [before, now] =
            [old, new].map(|limit| limit.map_or("none".to_owned(), Number::to_string));
        out.push((effect(narrows), format!("`multipleOf` went from {before} to {now}")));
    }
}

fn count(old: Count, new: Count, out: &mut KeywordChanges) {
    let show =
        |limit: usize| if limit == usize::MAX { "none".to_owned() } else { limit.to_string() };
    let ends = [(old.min, new.min, new.min > old.min), (old.max, new.max, new.max < old.max)];
    for (keyword, (before, now, narrows)) in
        old.keywords().into_iter().zip(ends).filter(|(_, (before, now, _))| before != now)
    {
        out.push((
            effect(narrows),
            format!("`{keyword}` went from {} to {}", show(before), show(now)),
        ));
    }
}

fn test(keyword: &str, both: [Option<&str>; 2], out: &mut KeywordChanges) {
    match both.map(|text| text.map(|text| format!("the {keyword} `{text}`"))) {
        [Some(before), Some(now)] if before != now => {
            out.push((Effect::Unknown, format!("{before} became {now}")))
        }
        [before, now] => set(before.as_slice(), now.as_slice(), out),
    }
}
