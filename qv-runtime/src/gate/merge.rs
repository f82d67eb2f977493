//! Joins partial outputs into one reply, and validates the whole.

use foldhash::HashMap;
use qv_core::json::{Content, Instance, Tape};
use qv_core::violation::Sink;
use qv_core::{Verified, Violations};

use super::Gate;
use super::exchange::Ending;
use super::judge::{Judge, Judgement};
use super::outcome::Outcome;
use crate::protocol::reply::{Reply, Stop};
use crate::protocol::usage::Usage;

/// How partial outputs are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Merge {
    /// Each part continues where the previous part was cut.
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
        let usage = Usage::total(parts.iter().map(|part| part.usage));
        let ending = match deciding_part(merge, &parts) {
            Some(part) => Ending::of(part),
            None => Ending::unconfirmed(&Stop::Finished),
        };
        let ending = Ending { usage, ..ending };
        let outputs: Result<Vec<_>, _> = parts.iter().map(|part| self.output_of(part)).collect();
        let separator = match merge {
            Merge::Continuation => "",
            Merge::Patch => "\n",
        };
        let raw = outputs.as_deref().unwrap_or_default().join(separator);
        self.conclude(raw.as_bytes(), ending, |judge| match outputs {
            Ok(outputs) if merge == Merge::Patch && !outputs.is_empty() => {
                judge_patched(judge, &outputs).unwrap_or_else(Judgement::failure)
            }
            Ok(_) => judge.judge(raw.as_bytes()),
            Err(violations) => Judgement::failure(violations),
        })
    }
}

/// Returns the part whose ending is that of the merged reply, or `None` if that ended normally.
/// In order of precedence, that is a provider error, a refusal, truncation, or an unknown reason.
fn deciding_part(merge: Merge, parts: &[Reply]) -> Option<&Reply> {
    // A continuation exists because the part before it was cut, so only the last part must be
    // whole. Every patch must be whole.
    let must_be_whole = match merge {
        Merge::Continuation => &parts[parts.len().saturating_sub(1)..],
        Merge::Patch => parts,
    };
    parts
        .iter()
        .find(|part| matches!(part.stop, Stop::Error(_)))
        .or_else(|| parts.iter().find(|part| matches!(part.stop, Stop::Refused(_))))
        .or_else(|| must_be_whole.iter().find(|part| part.stop == Stop::Truncated))
        .or_else(|| parts.iter().find(|part| matches!(part.stop, Stop::Unknown(_))))
}

/// Applies each later part to the first as a patch, and judges the result.
fn judge_patched<T>(judge: &Judge<T>, outputs: &[&str]) -> Result<Judgement<T>, Violations> {
    let mut warnings = Sink::new(judge.limits());
    let mut parts = Vec::new();
    for output in outputs {
        parts.push(judge.read(output.as_bytes(), &mut warnings)?);
    }
    let mut whole = Tape::build(Tape::push_null);
    for (index, part) in parts.iter().enumerate() {
        let patch = Tape::parse(part.as_bytes(), judge.limits())?;
        if patch.has_repeated_keys() {
            // Merging would silently keep only one of the repeated keys. Validating the part as a
            // plain value reports them instead.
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

/// Writes `target` to `out`, with an RFC 7396 patch applied. The target's keys keep their order,
/// and new keys follow them.
///
/// Patching `{"a": 1, "b": 2}` with `{"c": 3, "a": null}` gives `{"b": 2, "c": 3}`.
fn push_patched(out: &mut Tape<'_>, target: Option<Instance<'_>>, patch: Instance<'_>) {
    let Content::Object(changes) = patch.content() else {
        out.push_instance(patch);
        return;
    };
    let mut unapplied: HashMap<_, _> = changes.clone().collect();
    let object = out.open_object();
    if let Some(target) = target {
        for (key, old) in target.members() {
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
    }
    for (key, change) in changes {
        if unapplied.contains_key(key) && !change.is_null() {
            out.push_string(key);
            push_patched(out, None, change);
        }
    }
    out.close(object);
}
