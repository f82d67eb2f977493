//! Checks that what was taken from a stream is part of the reply's answer.
//!
//! It nearly always is. But a reply may open with a draft, and only later show that it was
//! reasoning. A valid outcome would then vouch for items that are not in its value. And the gate
//! may read the nulls of the whole reply in another way than it read those of an item alone.

use qv_core::json::{Content, Instance, Tape};
use qv_core::violation::Sink;

use super::route::as_index;
use super::{Cursor, unescape};
use crate::gate::judge::{Judge, Judgement, inside_the_wrapper};
use crate::gate::stream::Stream;
use crate::gate::stream::outline::NodeId;
use crate::gate::stream::watcher::Watcher;

impl Stream {
    /// Returns the judgement of a `reply`, with a value that has everything that was taken. Returns
    /// `None` if the reply is valid, but no valid reading of it has that.
    pub fn reconcile<T>(
        &self,
        judge: &Judge<T>,
        reply: &[u8],
        judgement: Judgement<T>,
    ) -> Option<Judgement<T>> {
        let Some(watcher) = &self.watcher else { return Some(judgement) };
        if judgement.result.is_err() || !self.has_given_output() {
            return Some(judgement);
        }
        if let Some(root) = watcher.outline().get(NodeId::default())
            && let Some(end) = root.end
            && self.text[root.start..end] == *judgement.json.trim_ascii().as_bytes()
            && self.cursors.list.iter().all(|cursor| cursor.rewritten.is_empty())
        {
            return Some(judgement);
        }
        if !self.is_in_the_answer(judge, watcher, reply) {
            return None;
        }
        if !judge.may_rewrite() {
            return Some(judgement);
        }
        let json = self.with_taken_items(judge, watcher, &judgement.json)?;
        if json == judgement.json {
            return Some(judgement);
        }
        judge.judge_reading(judgement, json)
    }

    /// Returns `json` with each taken item in the form in which it was given, or `None` if no
    /// document has them all. The text stays the same if the items already have that form.
    fn with_taken_items<T>(
        &self,
        judge: &Judge<T>,
        watcher: &Watcher,
        json: &str,
    ) -> Option<String> {
        let mut taken = Vec::new();
        for cursor in &self.cursors.list {
            if cursor.item_type.is_some() && cursor.taken > 0 {
                taken.push((&cursor.route.keys, self.given_items(judge, watcher, cursor)?));
            }
        }
        let mut whole = Tape::parse(json.as_bytes(), judge.limits()).ok()?;
        let mut is_changed = false;
        for (keys, items) in &taken {
            let list = follow(whole.root(), keys)?;
            if !starts_with(list, items) {
                let root = whole.root();
                whole = Tape::build(|out| copy_with_items(root, list, items, out));
                is_changed = true;
            }
        }
        if !is_changed {
            return Some(json.to_owned());
        }
        // One cursor's items may contain another's, and the two may have read a null differently.
        for (keys, items) in &taken {
            if !starts_with(follow(whole.root(), keys)?, items) {
                return None;
            }
        }
        Some(whole.root().to_string())
    }

    /// Returns the items that a cursor has given, after any repair.
    fn given_items<'s, T>(
        &'s self,
        judge: &'s Judge<T>,
        watcher: &Watcher,
        cursor: &'s Cursor,
    ) -> Option<Vec<Tape<'s>>> {
        let mut items = Vec::new();
        for index in 0..cursor.taken {
            let given = match cursor.rewritten.get(&index) {
                Some(rewritten) => rewritten.as_bytes(),
                None => self.item_text(watcher, cursor, index)?,
            };
            items.push(Tape::parse(given, judge.limits()).ok()?);
        }
        Some(items)
    }

    /// Whether everything that was taken is in the answer of the valid `reply`.
    fn is_in_the_answer<T>(&self, judge: &Judge<T>, watcher: &Watcher, reply: &[u8]) -> bool {
        // The reply is read again, to compare values from before their repair.
        let limits = judge.limits();
        let Ok(read) = judge.read(reply, &mut Sink::new(limits)) else { return false };
        let inner = if judge.is_wrapped { inside_the_wrapper(&read, limits) } else { None };
        let Ok(answer) = Tape::parse(inner.unwrap_or(&read).as_bytes(), limits) else {
            return false;
        };
        self.cursors.list.iter().all(|cursor| {
            cursor.taken == 0 || self.agrees(judge, watcher, cursor, answer.root()) == Some(true)
        })
    }

    /// Whether `answer` starts with what one cursor has given. Returns `None` if it lacks the
    /// value.
    fn agrees<T>(
        &self,
        judge: &Judge<T>,
        watcher: &Watcher,
        cursor: &Cursor,
        answer: Instance<'_>,
    ) -> Option<bool> {
        let value = follow(answer, &cursor.route.keys)?;
        if cursor.item_type.is_none() {
            let taken = &cursor.string_so_far(watcher, &self.text)?[..cursor.taken];
            return Some(
                value.as_str()?.starts_with(&unescape(str::from_utf8(taken).ok()?, judge)),
            );
        }
        let mut items = value.items();
        for index in 0..cursor.taken {
            let taken =
                Tape::parse(self.item_text(watcher, cursor, index)?, judge.limits()).ok()?;
            if items.next()? != taken.root() {
                return Some(false);
            }
        }
        Some(true)
    }

    /// Returns an item of a cursor's list, as the reply has it.
    fn item_text(&self, watcher: &Watcher, cursor: &Cursor, index: usize) -> Option<&[u8]> {
        let (list, _) = cursor.route.target()?;
        let (_, node) = watcher.outline().child(list, index)?;
        Some(&self.text[node.start..node.end?])
    }
}

fn starts_with(list: Instance<'_>, items: &[Tape<'_>]) -> bool {
    let mut own_items = list.items();
    items.iter().all(|item| own_items.next().is_some_and(|own| own == item.root()))
}

fn follow<'t>(mut value: Instance<'t>, keys: &[String]) -> Option<Instance<'t>> {
    for key in keys {
        value = value.get(key).or_else(|| value.items().nth(as_index(key)?))?;
    }
    Some(value)
}

/// Copies `value` to `out`, with `items` in place of the first items of `list`.
fn copy_with_items(
    value: Instance<'_>,
    list: Instance<'_>,
    items: &[Tape<'_>],
    out: &mut Tape<'static>,
) {
    match value.content() {
        Content::Array(own_items) => {
            let replacements = if value.position() == list.position() { items } else { &[] };
            let array = out.open_array();
            for (index, item) in own_items.enumerate() {
                match replacements.get(index) {
                    Some(replacement) => out.push_instance(replacement.root()),
                    None => copy_with_items(item, list, items, out),
                }
            }
            out.close(array);
        }
        Content::Object(members) => {
            let object = out.open_object();
            for (key, member) in members {
                out.push_string(key);
                copy_with_items(member, list, items, out);
            }
            out.close(object);
        }
        _ => out.push_instance(value),
    }
}
