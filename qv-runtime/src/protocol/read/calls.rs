//! The one assembler of tool calls, for every provider.
//!
//! A new id together with a name opens a new call, whatever its index. A fragment without a name,
//! or with a known id, continues one. A closing event that holds a whole call wins over its
//! fragments. Where the fragments could be read in two ways, the reply is unreadable.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use qv_core::Limits;
use qv_core::json::Tape;

use super::arguments::{Arguments, Conflict, are_equal};
use super::json::Json;
use crate::protocol::reply::ToolCall;

/// Why the calls cannot be told.
pub type Unplaced = &'static str;

/// What one event says of a call.
#[derive(Clone, Default)]
pub struct Fragment<'f> {
    pub index: Option<usize>,
    pub id: Option<&'f str>,
    pub name: &'f str,
    pub arguments: Cow<'f, str>,
}

impl<'f> Fragment<'f> {
    /// `arguments` is text, or a value.
    pub fn new(index: Option<usize>, id: Json<'f>, name: Json<'f>, arguments: Json<'f>) -> Self {
        let arguments = match arguments.0 {
            Some(text) if let Some(text) = text.as_str() => Cow::Borrowed(text),
            // Streams open a call with `{}`, which says nothing yet.
            Some(value) if value.type_name() != "object" || value.size() > 1 => {
                Cow::Owned(value.to_string())
            }
            _ => Cow::Borrowed(""),
        };
        Fragment { index, id: id.str(), name: name.text(), arguments }
    }

    /// More arguments for the call at `index`.
    pub fn arguments(index: Option<usize>, arguments: Json<'f>) -> Self {
        Fragment::new(index, Json(None), Json(None), arguments)
    }

    pub fn bytes(&self) -> usize {
        size_of::<Call>() * usize::from(self.id.is_some() || !self.name.is_empty())
            + self.id.map_or(0, str::len)
            + self.name.len()
            + self.arguments.len()
    }
}

#[derive(Default)]
struct Call {
    index: Option<usize>,
    id: Option<String>,
    name: String,
    arguments: Arguments,
    /// Whether it was seen to finish.
    is_closed: bool,
    /// Whether a closing event has given it whole, so that no fragment can continue it.
    is_whole: bool,
    /// An earlier call of the same name of which this might instead be a part or a repeat.
    twin: Option<usize>,
}

#[derive(Default)]
pub struct Calls {
    calls: Vec<Call>,
    /// The latest call with each index, and with each id, before the last. Most replies have only
    /// one call, and then these stay empty.
    by_index: HashMap<usize, usize>,
    by_id: HashMap<String, usize>,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    /// Adds a fragment of a stream.
    pub fn push(&mut self, fragment: &Fragment<'_>) {
        let position = self.place(fragment);
        self.calls[position].arguments.push(&fragment.arguments);
    }

    /// Adds a call that comes whole, and only once.
    pub fn push_whole(&mut self, whole: &Fragment<'_>) {
        let position = self.open(whole, None);
        self.calls[position].arguments.push(&whole.arguments);
        self.calls[position].is_closed = true;
    }

    /// Takes a closing event, with whatever it repeats of its call.
    pub fn close(&mut self, whole: &Fragment<'_>) -> Result<(), Unplaced> {
        let is_same = |&position: &usize| {
            whole.name.is_empty() || ["", whole.name].contains(&&*self.calls[position].name)
        };
        let at_index = || {
            self.at_index(whole.index).filter(|&position| {
                let call = &self.calls[position];
                let is_repeat = || call.arguments.equals(&whole.arguments);
                (whole.id.is_none() || call.id.is_none()) && (!call.is_whole || is_repeat())
            })
        };
        let position = self
            .with_id(whole)
            .or_else(|| at_index().filter(is_same))
            .unwrap_or_else(|| self.open(whole, None));
        self.replace(position, whole)
    }

    /// Takes a closing event that lists the calls. Any that it leaves out stay.
    pub fn close_all<'f>(
        &mut self,
        wholes: impl Iterator<Item = Fragment<'f>>,
    ) -> Result<(), Unplaced> {
        let streamed = self.calls.len();
        let mut taken = HashSet::default();
        for (order, whole) in wholes.enumerate() {
            let has_id = |position: usize| {
                whole.id.is_some() && self.calls[position].id.as_deref() == whole.id
            };
            let in_order = Some(order)
                .filter(|&order| order < streamed && self.calls[order].name == whole.name);
            let known = in_order
                .filter(|&order| has_id(order))
                .or_else(|| self.with_id(&whole))
                .or(in_order);
            match known.filter(|&position| position < streamed && taken.insert(position)) {
                Some(position) => self.replace(position, &whole)?,
                None => self.push_whole(&whole),
            }
        }
        // With other ids and in another order, a listed call may be a streamed one a second time.
        if taken.len() < streamed && self.calls.len() > streamed {
            return Err("the calls of its last event are not those that were streamed");
        }
        Ok(())
    }

    /// Notes that the block at `index` has ended, if it is a call.
    pub fn end_block(&mut self, index: Option<usize>) {
        if let Some(position) = self.at_index(index) {
            self.calls[position].is_closed = true;
        }
    }

    /// Notes that the model has finished, and with it every call.
    pub fn end_all(&mut self) {
        self.calls.iter_mut().for_each(|call| call.is_closed = true);
    }

    fn replace(&mut self, position: usize, whole: &Fragment<'_>) -> Result<(), Unplaced> {
        let call = &mut self.calls[position];
        call.is_closed = true;
        if !whole.name.is_empty() {
            whole.name.clone_into(&mut call.name);
            call.is_whole = true;
        }
        call.id = whole.id.map(str::to_owned).or(call.id.take());
        if whole.arguments.is_empty() {
            return Ok(());
        }
        let streamed = std::mem::take(&mut call.arguments);
        call.arguments.push(&whole.arguments);
        // Some servers write `{}` for arguments that they did not keep.
        if whole.arguments == "{}"
            && !streamed.is_empty()
            && !streamed.finish().is_ok_and(|text| are_equal(&text, "{}"))
        {
            return Err("a call was streamed with arguments and closed with none");
        }
        Ok(())
    }

    /// The latest call at this index, or the latest of all if there is no index.
    fn at_index(&self, index: Option<usize>) -> Option<usize> {
        let last = self.calls.len().checked_sub(1);
        match index {
            Some(index) if last.is_none_or(|last| self.calls[last].index != Some(index)) => {
                self.by_index.get(&index).copied()
            }
            _ => last,
        }
    }

    /// The call with the fragment's id. Some servers give all calls one id, so the index decides too.
    fn with_id(&self, fragment: &Fragment<'_>) -> Option<usize> {
        let id = fragment.id?;
        let likely = [self.at_index(fragment.index), self.at_index(None)].into_iter().flatten();
        likely
            .chain(self.by_id.get(id).copied())
            .find(|&position| self.calls[position].id.as_deref() == Some(id))
    }

    /// The call that a fragment belongs to, which it may open.
    fn place(&mut self, fragment: &Fragment<'_>) -> usize {
        let same_id = self.with_id(fragment);
        let at_index = || self.at_index(fragment.index).filter(|&at| !self.calls[at].is_whole);
        let Some(position) = same_id.or_else(at_index) else {
            return self.open(fragment, None);
        };
        let call = &mut self.calls[position];
        if fragment.name.is_empty() || call.name.is_empty() {
            call.name.push_str(fragment.name);
            call.id = call.id.take().or_else(|| fragment.id.map(str::to_owned));
            return position;
        }
        let has_new_id = fragment.id.is_some() && same_id.is_none();
        let has_moved = fragment.index.is_some() && fragment.index != call.index;
        if call.name != fragment.name {
            if has_new_id || has_moved || !call.arguments.is_empty() {
                return self.open(fragment, None);
            }
            // A name comes in fragments too, or again with each of them.
            call.name.push_str(fragment.name.strip_prefix(&*call.name).unwrap_or(fragment.name));
            return position;
        }
        // Where ids cannot tell, a name after whole arguments starts another call of the same tool.
        let may_be_another = has_moved || (call.id.is_none() && fragment.id.is_none());
        if has_new_id || (may_be_another && call.arguments.is_complete()) {
            self.open(fragment, Some(position))
        } else {
            position
        }
    }

    fn open(&mut self, fragment: &Fragment<'_>, twin: Option<usize>) -> usize {
        let position = self.calls.len();
        if let Some(previous) = self.calls.last() {
            self.by_index.extend(previous.index.map(|index| (index, position - 1)));
            self.by_id.extend(previous.id.clone().map(|id| (id, position - 1)));
        }
        let id = fragment.id.map(str::to_owned);
        self.calls.push(Call {
            index: fragment.index,
            id,
            name: fragment.name.to_owned(),
            twin,
            ..Call::default()
        });
        position
    }

    pub fn finish(self) -> Result<Vec<ToolCall>, Unplaced> {
        let mut finished: Vec<ToolCall> = Vec::with_capacity(self.calls.len());
        for Call { id, name, arguments, is_closed, twin, .. } in self.calls {
            let arguments = match arguments.is_empty() {
                true if name.is_empty() || !is_closed => String::new(),
                true => "{}".to_owned(),
                false if name.is_empty() => {
                    return Err("arguments came for a call that was never named");
                }
                false => arguments
                    .finish()
                    .map_err(|Conflict| "one call was given different arguments")?,
            };
            let call = ToolCall { id, name, arguments };
            if twin.is_some_and(|twin| may_be_one_call(&finished[twin], &call)) {
                return Err("it cannot be told whether two calls of one tool are the same call");
            }
            finished.push(call);
        }
        // Some servers write a call without a name where there is none.
        finished.retain(|call| !call.name.is_empty());
        Ok(finished)
    }
}

/// Whether two calls of one tool, one right after the other, may be the parts or repeats of one.
fn may_be_one_call(first: &ToolCall, second: &ToolCall) -> bool {
    let is_bare = |call: &ToolCall| matches!(&*call.arguments, "" | "{}");
    if first.id == second.id {
        return is_bare(first) || is_bare(second) || are_equal(&first.arguments, &second.arguments);
    }
    // A server that makes up an id for each fragment leaves one call bare and the next in pieces.
    let is_whole = |call: &ToolCall| {
        is_bare(call) || Tape::parse(call.arguments.as_bytes(), &Limits::default()).is_ok()
    };
    (is_bare(first) && !is_whole(second)) || (is_bare(second) && !is_whole(first))
}
