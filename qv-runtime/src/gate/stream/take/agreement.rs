//! Checks that what was taken from a stream is part of the reply's answer.
//!
//! It nearly always is. But a reply may open with a draft, and only later show that it was
//! reasoning. A valid outcome would then vouch for items that are not in its value.

use qv_core::json::{Instance, Tape};
use qv_core::violation::Sink;

use super::route::as_index;
use super::{Cursor, unescape};
use crate::gate::judge::{Judge, inside_the_wrapper};
use crate::gate::stream::Stream;
use crate::gate::stream::outline::NodeId;
use crate::gate::stream::watcher::Watcher;

impl Stream {
    /// Whether everything that was taken is in the answer of the valid `reply`. `json` is that
    /// answer after any repair.
    pub fn agrees_with<T>(&self, judge: &Judge<T>, reply: &[u8], json: &str) -> bool {
        let Some(watcher) = &self.watcher else { return true };
        if !self.has_given_output() {
            return true;
        }
        if let Some(root) = watcher.outline().get(NodeId::default())
            && let Some(end) = root.end
            && self.text[root.start..end] == *json.trim_ascii().as_bytes()
        {
            return true;
        }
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
        let mut value = answer;
        for key in &cursor.route.keys {
            value = value.get(key).or_else(|| value.items().nth(as_index(key)?))?;
        }
        if cursor.item_type.is_none() {
            let taken = &cursor.string_so_far(watcher, &self.text)?[..cursor.taken];
            return Some(
                value.as_str()?.starts_with(&unescape(str::from_utf8(taken).ok()?, judge)),
            );
        }
        let (list, _) = cursor.route.target()?;
        let mut items = value.items();
        for index in 0..cursor.taken {
            let (_, node) = watcher.outline().child(list, index)?;
            let taken = Tape::parse(&self.text[node.start..node.end?], judge.limits()).ok()?;
            if items.next()? != taken.root() {
                return Some(false);
            }
        }
        Some(true)
    }
}
