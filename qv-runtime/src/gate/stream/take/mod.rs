//! Hands out the items of a list, and the text of a string, while the reply is still arriving.
//!
//! Each pointer that the caller asks for gets a cursor. Its `route` finds the value in the outline,
//! and the cursor remembers how much of that value has been taken.

mod agreement;
mod route;

use std::any::TypeId;
use std::collections::BTreeMap;

use foldhash::HashMap;
use qv_core::Verified;
use qv_core::describe::RustType;
use qv_core::json::{Reader, Tape, is_same_key};
use qv_core::keyword::Keywords;
use qv_core::limits::Meter;
use qv_core::violation::parse_pointer;
use serde_json::Value;

use self::route::{Route, Variants, item_schemas, possible_schemas};
use super::Stream;
use super::watcher::Watcher;
use crate::contract::Source;
use crate::error::Error;
use crate::gate::judge::Judge;
use crate::schema::graph::{Clause, Graph, Id, Types, retain_ids};

/// The cursors of one reply.
#[derive(Default)]
pub struct Cursors {
    list: Vec<Cursor>,
    /// The positions in `list` for each pointer. It has several if it is read as several types.
    by_pointer: HashMap<String, Vec<usize>>,
    /// The position of the cursor that was used last, which is usually the next one too.
    latest: usize,
}

/// What the caller takes from a value.
#[derive(Clone, Copy)]
enum Wanted {
    Items(RustType),
    Text,
}

struct Cursor {
    pointer: String,
    /// The type of the items, or `None` for text.
    item_type: Option<TypeId>,
    route: Route,
    /// The keywords that the list puts on its items, once the first has closed.
    keywords: Option<&'static Keywords>,
    /// How many items have been taken, or how many bytes of the string as the reply has it.
    taken: usize,
    /// The offset up to which all closed items have been looked at, once the list has been found.
    searched: Option<usize>,
    /// The JSON of each taken item that repair or the dialect has changed, by its index.
    rewritten: BTreeMap<usize, String>,
    /// The budget for validating all the items.
    meter: Meter,
    /// Whether an invalid item was found. No later item is given, so that none is skipped.
    has_stopped: bool,
}

impl Wanted {
    fn item_type(self) -> Option<TypeId> {
        match self {
            Wanted::Items(rust_type) => Some(rust_type.id),
            Wanted::Text => None,
        }
    }
}

impl Cursors {
    #[inline]
    fn find(&mut self, pointer: &str, wanted: Wanted) -> Option<&mut Cursor> {
        let is_wanted = |cursor: &Cursor| cursor.is_for(pointer, wanted);
        if !is_wanted(self.list.get(self.latest)?) {
            let mut positions = self.by_pointer.get(pointer)?.iter().copied();
            self.latest = positions.find(|&position| is_wanted(&self.list[position]))?;
        }
        self.list.get_mut(self.latest)
    }

    fn add(&mut self, pointer: &str, wanted: Wanted, route: Route, meter: Meter) {
        let pointer = pointer.to_owned();
        self.by_pointer.entry(pointer.clone()).or_default().push(self.list.len());
        let item_type = wanted.item_type();
        self.list.push(Cursor {
            pointer,
            item_type,
            route,
            keywords: None,
            taken: 0,
            searched: None,
            rewritten: BTreeMap::new(),
            meter,
            has_stopped: false,
        });
    }
}

impl Stream {
    /// Whether any item or text has been taken.
    pub fn has_given_output(&self) -> bool {
        self.cursors.list.iter().any(|cursor| cursor.taken > 0)
    }

    /// Returns the valid items that have closed since the last call. `convert` makes the result
    /// from an item and its JSON.
    #[inline]
    pub fn take_items<T, I: Verified, R>(
        &mut self,
        judge: &Judge<T>,
        pointer: &str,
        convert: impl Fn(I, &[u8]) -> R,
    ) -> Result<Vec<R>, Error> {
        let wanted = Wanted::Items(RustType::of::<I>());
        if self.has_no_new_item(pointer, wanted) {
            return Ok(Vec::new());
        }
        self.take_new_items(judge, pointer, convert)
    }

    /// Whether nothing has closed since the last call for this pointer, as after most chunks.
    #[inline]
    fn has_no_new_item(&self, pointer: &str, wanted: Wanted) -> bool {
        let Some(watcher) = &self.watcher else { return false };
        let Some(cursor) = self.cursors.list.get(self.cursors.latest) else { return false };
        cursor.is_for(pointer, wanted)
            && watcher.has_read(&self.text)
            && cursor.searched == Some(watcher.outline().last_end)
    }

    #[inline(never)]
    fn take_new_items<T, I: Verified, R>(
        &mut self,
        judge: &Judge<T>,
        pointer: &str,
        convert: impl Fn(I, &[u8]) -> R,
    ) -> Result<Vec<R>, Error> {
        let wanted = Wanted::Items(RustType::of::<I>());
        self.with_cursor(judge, pointer, wanted, |cursor, watcher, text| {
            let mut items = Vec::new();
            while let Some(json) = cursor.next_item(watcher, text) {
                match cursor.judge_item(judge, json, &convert) {
                    Some(item) => {
                        items.push(item);
                        cursor.taken += 1;
                    }
                    None => cursor.has_stopped = true,
                }
            }
            // Items may have closed in a list that the route has not reached yet.
            if cursor.route.target().is_some() {
                cursor.searched = Some(watcher.outline().last_end);
            }
            items
        })
    }

    /// Returns the text that a string has grown by since the last call.
    pub fn take_text<T>(&mut self, judge: &Judge<T>, pointer: &str) -> Result<String, Error> {
        self.with_cursor(judge, pointer, Wanted::Text, |cursor, watcher, text| {
            let Some(content) = cursor.string_so_far(watcher, text) else { return String::new() };
            // A chunk may end inside a character, whose start is then left for the next call.
            let new =
                content[cursor.taken..].utf8_chunks().next().map_or("", |chunk| chunk.valid());
            cursor.taken += new.len();
            unescape(new, judge)
        })
    }

    /// Calls `take` with the cursor for a pointer, once that cursor has caught up with the reply.
    #[inline]
    fn with_cursor<T, R>(
        &mut self,
        judge: &Judge<T>,
        pointer: &str,
        wanted: Wanted,
        take: impl FnOnce(&mut Cursor, &Watcher, &[u8]) -> R,
    ) -> Result<R, Error> {
        loop {
            if let Some(cursor) = self.cursors.find(pointer, wanted)
                && let Some(watcher) = &mut self.watcher
            {
                watcher.advance(judge, &self.text);
                cursor.route.advance(judge, watcher, &self.text);
                return Ok(take(cursor, watcher, &self.text));
            }
            self.add_cursor(judge, pointer, wanted)?;
        }
    }

    /// Adds a cursor, and makes sure that there is a watcher whose outline is deep enough for it.
    #[cold]
    fn add_cursor<T>(
        &mut self,
        judge: &Judge<T>,
        pointer: &str,
        wanted: Wanted,
    ) -> Result<(), Error> {
        let keys = parse_pointer(pointer).ok_or_else(|| Error::BadPointer(pointer.to_owned()))?;
        if let Err(cause) = check_contract(&judge.contract.source, &keys, wanted) {
            return Err(Error::NotInContract { pointer: pointer.to_owned(), cause });
        }
        let has_items = matches!(wanted, Wanted::Items(_));
        let levels = 1 + usize::from(judge.is_wrapped) + keys.len() + usize::from(has_items);
        // A new watcher reads the reply again, and numbers the nodes as the old one did.
        if self.watcher.as_ref().is_none_or(|watcher| watcher.outline().levels() < levels) {
            self.watcher = Some(Box::new(Watcher::new(judge, levels)));
        }
        let variants = if has_items { Variants::MustBeCertain } else { Variants::DoNotMatter };
        self.cursors.add(pointer, wanted, Route::new(keys, variants), Meter::new(judge.limits()));
        Ok(())
    }
}

impl Cursor {
    #[inline]
    fn is_for(&self, pointer: &str, wanted: Wanted) -> bool {
        self.item_type == wanted.item_type()
            && is_same_key(self.pointer.as_bytes(), pointer.as_bytes())
    }

    /// Returns the JSON of the next item, if it has closed.
    #[inline]
    fn next_item<'t>(&self, watcher: &Watcher, text: &'t [u8]) -> Option<&'t [u8]> {
        let (list, _) = self.route.target()?;
        let (_, item) = watcher.outline().child(list, self.taken)?;
        let is_member = !item.key.is_empty();
        if self.has_stopped || is_member {
            return None;
        }
        Some(&text[item.start..item.end?])
    }

    /// Validates the next item. Returns `None` if it is invalid, or if the list is not one of `I`.
    fn judge_item<T, I: Verified, R>(
        &mut self,
        judge: &Judge<T>,
        json: &[u8],
        convert: impl Fn(I, &[u8]) -> R,
    ) -> Option<R> {
        let source = &judge.contract.source;
        let (_, list_schemas) = self.route.target()?;
        if self.keywords.is_none() {
            self.keywords = item_keywords(source, list_schemas, TypeId::of::<I>());
        }
        let keywords = self.keywords?;
        let graph = source.lenient_graph();
        let matches = |schema| {
            let item = Tape::parse(json, judge.limits());
            item.is_ok_and(|item| !graph.definitely_rejects(schema, item.root()))
        };
        let schemas = item_schemas(graph, list_schemas, self.taken, &matches);
        let (item, rewritten) = judge.judge_item(json, &schemas, |json, options| {
            Ok(convert(source.check_item(json, keywords, &schemas, options, &self.meter)?, json))
        })?;
        if let Some(rewritten) = rewritten {
            self.rewritten.insert(self.taken, rewritten);
        }
        Some(item)
    }

    /// Returns the part of the string that has arrived, with its escapes but without its quotes.
    fn string_so_far<'t>(&self, watcher: &Watcher, text: &'t [u8]) -> Option<&'t [u8]> {
        let (string, _) = self.route.target()?;
        let node = watcher.outline().get(string)?;
        if text[node.start] != b'"' {
            return None;
        }
        let end = node.end.map_or(watcher.end_of_text(), |end| end - 1);
        text.get(node.start + 1..end)
    }
}

/// Returns the keywords that a list with these schemas puts on its items. Returns `None` if the
/// reply has a variant in which there is no list of `item_type`.
fn item_keywords(source: &Source, schemas: &[Id], item_type: TypeId) -> Option<&'static Keywords> {
    if !source.is_typed() {
        let has_a_list = schemas.iter().any(|&id| is_list(&source.graph()[id]));
        return if has_a_list { Some(&Keywords::NONE) } else { None };
    }
    for &id in schemas {
        if let Some(list) = source.list_items(id)
            && list.rust_type.id == item_type
        {
            return Some(list.keywords);
        }
    }
    None
}

fn is_list(clause: &Clause) -> bool {
    let names_the_type = clause.types != Types::ANY && clause.types.has(Types::ARRAY);
    names_the_type || clause.implied_types() == Types::ARRAY
}

/// Checks that the contract can have what is wanted at `keys`. The error says what it has instead.
fn check_contract(source: &Source, keys: &[String], wanted: Wanted) -> Result<(), String> {
    let graph = source.lenient_graph();
    let mut possible = possible_schemas(graph, keys);
    retain_ids(&mut possible, &|id| id != Graph::ANYTHING && !graph[id].never);
    if possible.is_empty() {
        return Err("the contract has no such value".to_owned());
    }
    let Wanted::Items(wanted) = wanted else {
        let is_leaf = |id: Id| graph[id].alternatives().next().is_none();
        if possible.iter().any(|&id| is_leaf(id) && graph.types(id).has(Types::STRING)) {
            return Ok(());
        }
        return Err("the contract has no string there".to_owned());
    };
    let mut item_types = Vec::new();
    for id in possible {
        match source.list_items(id) {
            Some(list) => item_types.push(list.rust_type),
            None if !source.is_typed() && is_list(&graph[id]) => {
                item_types.push(RustType::of::<Value>());
            }
            None => {}
        }
    }
    if item_types.iter().any(|item_type| item_type.id == wanted.id) {
        return Ok(());
    }
    match item_types.first() {
        Some(found) => Err(format!("the items are `{}`, not `{}`", found.name, wanted.name)),
        None => Err("the contract has no list there".to_owned()),
    }
}

/// Decodes a piece of a JSON string, whose escapes the watcher has checked.
fn unescape<T>(piece: &str, judge: &Judge<T>) -> String {
    if !piece.contains('\\') {
        return piece.to_owned();
    }
    let quoted = format!("\"{piece}\"");
    Reader::over(&quoted, judge.limits()).string().unwrap_or_default().into_owned()
}
