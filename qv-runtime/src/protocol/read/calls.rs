//! Assembles tool calls from their fragments, in the same way for every provider.
//!
//! - A new id together with a name opens a new call, whatever its index.
//! - A fragment without a name, or with a known id, continues a call.
//! - A closing event that holds a whole call overrides that call's fragments.
//! - If the fragments could be read in two ways, the reply is unreadable.
//!
//! An *index* is the number that the provider gives to a call or a block. A *position* is a call's
//! offset in the list that is built here.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use qv_core::Limits;
use qv_core::json::Tape;

use super::arguments::{Arguments, Conflict, are_equal};
use super::json::Json;
use crate::protocol::reply::ToolCall;

/// The reason why the calls cannot be assembled.
pub type AssemblyError = &'static str;

/// The part of a call that one event carries. It may be the whole call.
#[derive(Clone, Default)]
pub struct Fragment<'f> {
    pub index: Option<usize>,
    pub id: Option<&'f str>,
    pub name: &'f str,
    pub arguments: Cow<'f, str>,
}

impl<'f> Fragment<'f> {
    /// Creates a fragment. `arguments` may be a string of JSON text, or the JSON value itself.
    pub fn new(index: Option<usize>, id: Json<'f>, name: Json<'f>, arguments: Json<'f>) -> Self {
        Fragment { index, id: id.str(), name: name.text(), arguments: arguments_text(arguments) }
    }

    /// Creates a fragment that has only more arguments for the call at `index`.
    pub fn arguments(index: Option<usize>, arguments: Json<'f>) -> Self {
        Fragment::new(index, Json::ABSENT, Json::ABSENT, arguments)
    }

    /// Estimates the memory that storing this fragment needs. It is zero for an empty fragment.
    pub fn bytes(&self) -> usize {
        let may_open_a_call = self.id.is_some() || !self.name.is_empty();
        let overhead = if may_open_a_call { size_of::<Call>() } else { 0 };
        overhead + self.id.map_or(0, str::len) + self.name.len() + self.arguments.len()
    }
}

fn arguments_text(arguments: Json<'_>) -> Cow<'_, str> {
    let Some(value) = arguments.instance else { return Cow::Borrowed("") };
    if let Some(text) = value.as_str() {
        return Cow::Borrowed(text);
    }
    // Streams open a call with `{}` as a placeholder, which is not part of the arguments.
    let is_empty_object = value.type_name() == "object" && value.size() <= 1;
    if is_empty_object { Cow::Borrowed("") } else { Cow::Owned(value.to_string()) }
}

/// A call that is being assembled.
#[derive(Default)]
struct Call {
    index: Option<usize>,
    id: Option<String>,
    name: String,
    arguments: Arguments,
    /// Whether the response showed that the call finished.
    is_closed: bool,
    /// Whether a closing event has given the whole call, so that its index no longer continues it.
    is_whole: bool,
    /// The position of an earlier call with the same name, of which this one might be a part or a
    /// repeat.
    possible_duplicate_of: Option<usize>,
}

impl Call {
    /// Sets the call's name, id and arguments to those that a closing event gives.
    fn close_with(&mut self, whole: &Fragment<'_>) -> Result<(), AssemblyError> {
        self.is_closed = true;
        if !whole.name.is_empty() {
            whole.name.clone_into(&mut self.name);
            self.is_whole = true;
        }
        if let Some(id) = whole.id {
            self.id = Some(id.to_owned());
        }
        if whole.arguments.is_empty() {
            return Ok(());
        }
        let streamed = std::mem::take(&mut self.arguments);
        self.arguments.push(&whole.arguments);
        // Some servers write `{}` for arguments that they did not keep.
        if whole.arguments == "{}" && !streamed.is_empty() {
            let agrees = streamed.finish().is_ok_and(|text| are_equal(&text, "{}"));
            if !agrees {
                return Err("a call was streamed with arguments and closed with none");
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<ToolCall, AssemblyError> {
        let Call { id, name, arguments, is_closed, .. } = self;
        if arguments.is_empty() {
            // Unless the call was seen to finish, its arguments may have been cut off.
            let arguments = if is_closed && !name.is_empty() { "{}" } else { "" };
            return Ok(ToolCall { id, name, arguments: arguments.to_owned() });
        }
        if name.is_empty() {
            return Err("arguments came for a call that was never named");
        }
        match arguments.finish() {
            Ok(arguments) => Ok(ToolCall { id, name, arguments }),
            Err(Conflict) => Err("one call was given different arguments"),
        }
    }
}

/// The tool calls of one reply.
#[derive(Default)]
pub struct Calls {
    calls: Vec<Call>,
    /// The position of the latest call with each index. The last call is left out, so that a reply
    /// with only one call, which is the usual case, allocates no map.
    by_index: HashMap<usize, usize>,
    /// The position of the latest call with each id. The last call is left out here too.
    by_id: HashMap<String, usize>,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    /// Returns the start of the arguments of the first call of the tool `name`.
    pub fn arguments_so_far(&mut self, name: &str) -> &str {
        // This runs for each chunk, so the search is bounded.
        const MAX_SEARCHED: usize = 256;
        let searched = self.calls.len().min(MAX_SEARCHED);
        for call in &mut self.calls[..searched] {
            if call.name == name {
                return call.arguments.so_far();
            }
        }
        ""
    }

    /// Adds a fragment from a stream.
    pub fn push(&mut self, fragment: &Fragment<'_>) {
        let position = self.continue_or_open(fragment);
        self.calls[position].arguments.push(&fragment.arguments);
    }

    /// Adds a call that arrives whole, and only once.
    pub fn push_whole(&mut self, whole: &Fragment<'_>) {
        let position = self.open(whole);
        self.calls[position].arguments.push(&whole.arguments);
        self.calls[position].is_closed = true;
    }

    /// Applies the closing event of one call, which may repeat any part of that call.
    pub fn close(&mut self, whole: &Fragment<'_>) -> Result<(), AssemblyError> {
        let position = match self.find_by_id(whole).or_else(|| self.find_to_close(whole)) {
            Some(position) => position,
            None => self.open(whole),
        };
        self.calls[position].close_with(whole)
    }

    /// Returns the call at a closing event's index, unless the event is about a different call.
    /// The caller has already found that no call has the event's id.
    fn find_to_close(&self, whole: &Fragment<'_>) -> Option<usize> {
        let position = self.find_by_index(whole.index)?;
        let call = &self.calls[position];
        let ids_differ = whole.id.is_some() && call.id.is_some();
        let names_differ =
            !whole.name.is_empty() && !call.name.is_empty() && call.name != whole.name;
        if ids_differ || names_differ {
            return None;
        }
        // A call that is already whole can only be repeated.
        if call.is_whole && !call.arguments.equals(&whole.arguments) {
            return None;
        }
        Some(position)
    }

    /// Applies a closing event that lists the calls. Streamed calls that it leaves out are kept.
    pub fn close_all<'f>(
        &mut self,
        listed: impl Iterator<Item = Fragment<'f>>,
    ) -> Result<(), AssemblyError> {
        let streamed_count = self.calls.len();
        let mut matched = HashSet::default();
        for (order, whole) in listed.enumerate() {
            match self.find_streamed(&whole, order, streamed_count) {
                Some(position) if !matched.contains(&position) => {
                    matched.insert(position);
                    self.calls[position].close_with(&whole)?;
                }
                _ => self.push_whole(&whole),
            }
        }
        // If both lists have an unmatched call, those two may be one call that was listed with a
        // different id and in a different order.
        let has_unmatched_streamed = matched.len() < streamed_count;
        let has_unmatched_listed = self.calls.len() > streamed_count;
        if has_unmatched_streamed && has_unmatched_listed {
            return Err("the calls of its last event are not those that were streamed");
        }
        Ok(())
    }

    /// Returns the streamed call that corresponds to the call at `order` in a closing event's list.
    ///
    /// The best match has the same order, name and id. The next best has the same id, and the last
    /// resort has the same order and name.
    fn find_streamed(
        &self,
        whole: &Fragment<'_>,
        order: usize,
        streamed_count: usize,
    ) -> Option<usize> {
        let is_in_order = order < streamed_count && self.calls[order].name == whole.name;
        if is_in_order && whole.id.is_some() && self.calls[order].id.as_deref() == whole.id {
            return Some(order);
        }
        match self.find_by_id(whole) {
            Some(position) => (position < streamed_count).then_some(position),
            None => is_in_order.then_some(order),
        }
    }

    /// Records that the block at `index` has ended, if that block is a call.
    pub fn end_block(&mut self, index: Option<usize>) {
        if let Some(position) = self.find_by_index(index) {
            self.calls[position].is_closed = true;
        }
    }

    /// Records that the model has finished, and therefore every call has too.
    pub fn end_all(&mut self) {
        for call in &mut self.calls {
            call.is_closed = true;
        }
    }

    fn last_position(&self) -> Option<usize> {
        self.calls.len().checked_sub(1)
    }

    /// Returns the latest call with this index, or the last call if there is no index.
    fn find_by_index(&self, index: Option<usize>) -> Option<usize> {
        let last = self.last_position()?;
        match index {
            Some(index) if self.calls[last].index != Some(index) => {
                self.by_index.get(&index).copied()
            }
            _ => Some(last),
        }
    }

    /// Returns the call with the fragment's id. Some servers give all calls the same id, so the
    /// call at the fragment's index is tried first.
    fn find_by_id(&self, fragment: &Fragment<'_>) -> Option<usize> {
        let id = fragment.id?;
        let candidates =
            [self.find_by_index(fragment.index), self.last_position(), self.by_id.get(id).copied()];
        for candidate in candidates {
            if let Some(position) = candidate
                && self.calls[position].id.as_deref() == Some(id)
            {
                return candidate;
            }
        }
        None
    }

    /// Returns the position of the call that a fragment belongs to, which may be a new call. The
    /// call's name and id are updated, but its arguments are not.
    fn continue_or_open(&mut self, fragment: &Fragment<'_>) -> usize {
        let same_id = self.find_by_id(fragment);
        let at_index = || self.find_by_index(fragment.index).filter(|&at| !self.calls[at].is_whole);
        let Some(position) = same_id.or_else(at_index) else {
            return self.open(fragment);
        };
        let call = &mut self.calls[position];
        if fragment.name.is_empty() || call.name.is_empty() {
            call.name.push_str(fragment.name);
            if call.id.is_none() {
                call.id = fragment.id.map(str::to_owned);
            }
            return position;
        }
        let has_new_id = fragment.id.is_some() && same_id.is_none();
        let has_new_index = fragment.index.is_some() && fragment.index != call.index;
        if call.name != fragment.name {
            if has_new_id || has_new_index || !call.arguments.is_empty() {
                return self.open(fragment);
            }
            // A name can be streamed too. Each fragment has either its next piece or all of it so
            // far.
            let new_part = fragment.name.strip_prefix(&*call.name).unwrap_or(fragment.name);
            call.name.push_str(new_part);
            return position;
        }
        // If ids do not distinguish the calls, then a name that follows complete arguments starts
        // another call of the same tool.
        let may_be_another = has_new_index || (call.id.is_none() && fragment.id.is_none());
        if has_new_id || (may_be_another && call.arguments.is_complete()) {
            let opened = self.open(fragment);
            self.calls[opened].possible_duplicate_of = Some(position);
            return opened;
        }
        position
    }

    /// Adds a call with the fragment's index, id and name, and returns its position.
    fn open(&mut self, fragment: &Fragment<'_>) -> usize {
        let position = self.calls.len();
        if let Some(previous) = self.calls.last() {
            if let Some(index) = previous.index {
                self.by_index.insert(index, position - 1);
            }
            if let Some(id) = &previous.id {
                self.by_id.insert(id.clone(), position - 1);
            }
        }
        self.calls.push(Call {
            index: fragment.index,
            id: fragment.id.map(str::to_owned),
            name: fragment.name.to_owned(),
            ..Call::default()
        });
        position
    }

    /// Takes the finished calls. `self` must not be used afterwards.
    pub fn finish(&mut self) -> Result<Vec<ToolCall>, AssemblyError> {
        let mut finished: Vec<ToolCall> = Vec::with_capacity(self.calls.len());
        for call in std::mem::take(&mut self.calls) {
            let possible_duplicate_of = call.possible_duplicate_of;
            let call = call.finish()?;
            if let Some(earlier) = possible_duplicate_of
                && may_be_one_call(&finished[earlier], &call)
            {
                return Err("it cannot be told whether two calls of one tool are the same call");
            }
            finished.push(call);
        }
        // Some servers write a nameless call when the model made no call.
        finished.retain(|call| !call.name.is_empty());
        Ok(finished)
    }
}

/// Returns whether two consecutive calls of one tool may be parts or repeats of a single call.
fn may_be_one_call(first: &ToolCall, second: &ToolCall) -> bool {
    let is_empty = |call: &ToolCall| matches!(&*call.arguments, "" | "{}");
    if first.id == second.id {
        return is_empty(first)
            || is_empty(second)
            || are_equal(&first.arguments, &second.arguments);
    }
    // A server that invents an id for each fragment leaves one call without arguments, and the
    // next with only a piece of them.
    let is_partial = |call: &ToolCall| {
        !is_empty(call) && Tape::parse(call.arguments.as_bytes(), &Limits::default()).is_err()
    };
    (is_empty(first) && is_partial(second)) || (is_empty(second) && is_partial(first))
}
