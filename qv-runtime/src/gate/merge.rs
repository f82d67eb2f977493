//! The post-merge hook: joins partial outputs, and validates the whole.

use std::collections::HashMap;

use qv_core::json::{Content, Instance, Tape};
use qv_core::violation::Sink;
use qv_core::{Verified, Violations};

use super::Gate;
use super::judge::{Judge, Judgement};
use super::outcome::Outcome;
use crate::protocol::reply::{Reply, Stop};

/// How partial outputs make a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Merge {
    /// Each part goes on where the one before was cut.
    Continuation,
    /// The first part is a JSON value, and each later one an RFC 7396 merge patch of it.
    Patch,
}

impl<T> Gate<T> {
    /// Merges parts into one reply, which counts as one attempt, and validates that in full.
    ///
    /// A refusal or a provider error in any part decides the outcome.
    pub fn submit_parts(
        &mut self,
        merge: Merge,
        parts: impl IntoIterator<Item: Into<Reply>>,
    ) -> Outcome<T> {
        let parts: Vec<Reply> = parts.into_iter().map(Into::into).collect();
        let stops = || parts.iter().map(|part| &part.stop);
        // A continuation exists because the part before it was cut; a patch must be whole.
        let deciding = || {
            stops().skip(if merge == Merge::Continuation {
                parts.len().saturating_sub(1)
            } else {
                0
            })
        };
        let stop = (stops().find(|stop| matches!(stop, Stop::Error(_))))
            .or_else(|| stops().find(|stop| matches!(stop, Stop::Refused(_))))
            .or_else(|| deciding().find(|stop| **stop == Stop::Truncated))
            .or_else(|| stops().find(|stop| matches!(stop, Stop::Unknown(_))));

        let outputs: Result<Vec<_>, _> = parts.iter().map(|part| self.output_of(part)).collect();
        let raw = outputs.as_deref().unwrap_or_default().join(if merge == Merge::Patch {
            "\n"
        } else {
            ""
        });
        self.conclude(raw.as_bytes(), stop.unwrap_or(&Stop::Finished), false, |judge| match outputs
        {
            Ok(outputs) if merge == Merge::Patch && !outputs.is_empty() => {
                patched(judge, &outputs).unwrap_or_else(Judgement::failure)
            }
            Ok(_) => judge.judge(raw.as_bytes()),
            Err(violations) => Judgement::failure(violations),
        })
    }
}

fn patched<T>(judge: &Judge<T>, parts: &[&str]) -> Result<Judgement<T>, Violations> {
    let mut warnings = Sink::new(judge.limits());
    let parts: Vec<_> = parts
        .iter()
        .map(|part| judge.read(part.as_bytes(), &mut warnings))
        .collect::<Result<_, _>>()?;
    let mut whole = Tape::build(Tape::push_null);
    for (index, part) in parts.iter().enumerate() {
        let patch = Tape::parse(part.as_bytes(), judge.limits())?;
        if patch.has_repeated_keys() {
            // Merging would keep one of them in silence.
            serde_json::Value::validate_json(patch.root().to_string())?;
        }
        whole = if index == 0 {
            Tape::build(|out| out.push_instance(patch.root()))
        } else {
            Tape::build(|out| push_patched(out, Some(whole.root()), patch.root()))
        };
    }
    Ok(judge.judge_json(&whole.root().to_string(), warnings))
}

/// Applies an RFC 7396 patch. The target's keys keep their order, and new ones follow them.
fn push_patched(out: &mut Tape<'_>, target: Option<Instance<'_>>, patch: Instance<'_>) {
    let Content::Object(changes) = patch.content() else { return out.push_instance(patch) };
    let mut unapplied: HashMap<_, _> = changes.clone().collect();
    let object = out.open_object();
    for (key, old) in target.into_iter().flat_map(Instance::members) {
        match unapplied.remove(key) {
            Some(change) if change.is_null() => {}
            Some(change) => {
                out.push_string(key);
                push_patched(out, Some(old), change);
            }
            None => {
                out.push_string(key);
                out.push_instance(old);
            }
        }
    }
    for (key, change) in changes {
        if unapplied.contains_key(key) && !change.is_null() {
            out.push_string(key);
            push_patched(out, None, change);
        }
    }
    out.close(object);
}
