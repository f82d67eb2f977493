//! A JSON tokenizer that can stop at any byte, and asks the relaxed schema about each token.

use std::borrow::Cow;
use std::ops::Range;
use std::ptr;

use qv_core::json::{BYTE_ORDER_MARK, Content, Instance, Reader, Tape, plain_prefix};
use qv_core::limits::Meter;
use qv_core::violation::message::{self, Limit};
use qv_core::violation::{Segment, Violation};
use qv_core::{IssueType, Limits, Verified};

use super::relaxed::Relaxed;
use super::snapshot::Snapshot;
use super::string::{self, Progress};
use crate::export::profile::WRAPPER_KEY;
use crate::gate::judge::Judge;
use crate::gate::prose::{Landmark, Scanner};
use crate::schema::graph::{Clause, Graph, Id, Types};
use crate::schema::validate::{Leniency, Validator};

#[derive(Clone, Copy, PartialEq)]
enum State {
    Before,
    Value,
    /// After an opening bracket, which may be closed at once.
    First,
    Key,
    Colon,
    After,
    String {
        start: usize,
        is_key: bool,
    },
    /// A number, `true`, `false` or `null`.
    Word {
        start: usize,
    },
    /// Nothing more can be learnt.
    Stopped,
}

/// An open array or object.
struct OpenContainer {
    is_object: bool,
    /// How many children have begun.
    count: usize,
    /// The current key, in its quotes.
    key: Range<usize>,
}

/// What stays the same for one reply.
struct Input<'c> {
    text: &'c [u8],
    graph: &'c Graph,
    limits: &'c Limits,
}

impl<'c> Input<'c> {
    /// The text of the string in this place, unless it is malformed.
    fn string(&self, place: Range<usize>) -> Option<Cow<'c, str>> {
        match &self.text[place] {
            [b'"', plain @ .., b'"'] if plain_prefix(plain) == plain.len() => {
                str::from_utf8(plain).ok().map(Cow::Borrowed)
            }
            escaped => Reader::over(str::from_utf8(escaped).ok()?, self.limits).string(),
        }
    }
}

pub struct Watcher {
    state: State,
    at: usize,
    /// From the start of the value to the last place where closing it would give JSON.
    settled: Range<usize>,
    /// Whether that place is inside a string.
    is_in_string: bool,
    /// The characters of the open string so far.
    characters: usize,
    containers: Vec<OpenContainer>,
    scanner: Scanner,
    /// After prose, a value may be a draft in reasoning whose opening tag was never sent.
    has_prose: bool,
    relaxed: Relaxed,
    /// The kinds of value that unwrapping looks for, if it is on.
    root: Option<Types>,
    is_judging: bool,
    is_wrapped: bool,
    is_strict: bool,
    repairs: bool,
    drops_nulls: bool,
    /// One budget serves the whole reply. When it runs out, the hook stands aside.
    meter: Meter,
    fatal: Option<Violation>,
}

impl Watcher {
    pub fn new<T>(judge: &Judge<T>) -> Self {
        let options = &judge.options;
        Watcher {
            state: State::Before,
            at: 0,
            settled: 0..0,
            is_in_string: false,
            characters: 0,
            containers: Vec::new(),
            scanner: Scanner::default(),
            has_prose: false,
            relaxed: Relaxed::new(judge.contract.source.lenient_graph()),
            root: options.unwrap.then(|| judge.root_types()),
            is_judging: options.stream_hook && !judge.may_mistake_the_wrapper(),
            is_wrapped: judge.is_wrapped,
            is_strict: judge.contract.settings.strict,
            repairs: options.repair,
            drops_nulls: options.repair || options.dialect.profile().sends_null_for_missing(),
            meter: Meter::new(judge.limits()),
            fatal: None,
        }
    }

    pub fn fatal(&self) -> Option<&Violation> {
        self.fatal.as_ref()
    }

    /// Reads what is new in `text`, the reply so far.
    pub fn advance<T>(&mut self, judge: &Judge<T>, text: &[u8]) {
        let cx =
            &Input { text, graph: judge.contract.source.lenient_graph(), limits: judge.limits() };
        while let Some(&byte) = text.get(self.at) {
            let state = self.state;
            match state {
                State::Stopped => return,
                State::Before if !self.find_start(text) => return,
                State::Before => self.begin(),
                State::String { start, is_key } if !self.string(cx, start, is_key) => return,
                State::String { .. } => {}
                State::Word { .. }
                    if byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.') =>
                {
                    self.at += 1
                }
                State::Word { start } => self.scalar(cx, start),
                _ if matches!(byte, b' ' | b'\n' | b'\r' | b'\t') => self.at += 1,
                _ => self.punctuation(cx, byte),
            }
        }
    }

    /// Passes what comes before the value, and returns whether it has started.
    fn find_start(&mut self, text: &[u8]) -> bool {
        let Some(root) = self.root else {
            let mark = BYTE_ORDER_MARK.as_bytes();
            if self.at == 0 && mark.starts_with(&text[..text.len().min(mark.len())]) {
                self.at = if text.len() < mark.len() { return false } else { mark.len() };
            }
            self.at = text.len() - text[self.at..].trim_ascii_start().len();
            return self.at < text.len();
        };
        while let Some(landmark) = self.scanner.next(text, false) {
            let starts = |byte, opening, types| {
                byte == opening
                    && root.has(types)
                    && !self.scanner.is_in_line
                    && !self.scanner.is_in_fenced_reasoning()
            };
            match landmark {
                Landmark::Text(byte)
                    if starts(byte, b'{', Types::OBJECT)
                        || starts(byte, b'[', Types::ARRAY)
                        || starts(byte, b'"', Types::STRING) =>
                {
                    // A string may be the answer, with tags inside it, or prose that opens with a quotation.
                    self.has_prose |= byte == b'"';
                    self.at = self.scanner.at;
                    return true;
                }
                Landmark::Text(_) => {
                    self.has_prose = true;
                    self.scanner.pass(1);
                }
                Landmark::AllWasReasoning => self.has_prose = false,
                Landmark::Fence => {}
            }
        }
        false
    }

    fn begin(&mut self) {
        (self.state, self.settled) = (State::Value, self.at..self.at);
        self.is_judging &= !self.has_prose;
        if !self.is_wrapped {
            self.relaxed.expect_root();
        }
    }

    fn punctuation(&mut self, cx: &Input<'_>, byte: u8) {
        let in_object = self.containers.last().map(|container| container.is_object);
        self.at += 1;
        match (self.state, byte, in_object) {
            (State::First | State::After, b'}', Some(true))
            | (State::First | State::After, b']', Some(false)) => {
                self.containers.pop();
                self.relaxed.close();
                (self.state, self.settled.end) = (State::After, self.at);
            }
            (State::After, b',', Some(is_object)) => {
                self.state = if is_object { State::Key } else { State::Value }
            }
            (State::After, _, None) if self.root.is_some() => self.state = State::Stopped,
            (State::First | State::Key, b'"', Some(true)) => {
                self.state = State::String { start: self.at - 1, is_key: true }
            }
            (State::Colon, b':', _) => self.state = State::Value,
            (State::Value, ..) | (State::First, _, Some(false)) => self.value(cx, byte),
            _ => self.broken(cx),
        }
    }

    /// The first byte of a value has been passed.
    fn value(&mut self, cx: &Input<'_>, byte: u8) {
        let start = self.at - 1;
        let state = match byte {
            b'{' | b'[' => State::First,
            b'"' => State::String { start, is_key: false },
            b'-' | b'0'..=b'9' | b't' | b'f' | b'n' => State::Word { start },
            _ => return self.broken(cx),
        };
        self.state = state;
        if let Some(OpenContainer { is_object: false, count, .. }) = self.containers.last_mut() {
            *count += 1;
            let count = *count;
            self.kill(
                cx,
                1,
                |clause| count > clause.item_count.max,
                |clause| clause.item_count.violation(count),
            );
            self.relaxed.expect(cx.graph, |clause| clause.for_item(count - 1).into_iter());
        }
        let (types, type_name) = match byte {
            b'{' => (Types::OBJECT, "object"),
            b'[' => (Types::ARRAY, "array"),
            b'"' => (Types::STRING, "string"),
            // The type of a word is known only at its end.
            _ => return,
        };
        if state == State::First && self.containers.len() == cx.limits.nesting {
            self.fail(cx, 0, || message::limit(Limit::Nesting, cx.limits));
            self.state = State::Stopped;
            return;
        }
        self.relaxed.open(cx.graph);
        (self.characters, self.settled.end, self.is_in_string) = (0, self.at, byte == b'"');
        // Repair may find a value of any type inside a string.
        if !(self.repairs && byte == b'"') {
            let goal = self.relaxed.survivors().last();
            let wanted = || goal.map_or(Types::ANY, |goal| cx.graph.types(goal)).phrase();
            self.kill(
                cx,
                0,
                |clause| clause.never || !clause.types.has(types),
                |_| message::wrong_type(&wanted(), type_name, &""),
            );
        }
        if state == State::First {
            self.containers.push(OpenContainer { is_object: byte == b'{', count: 0, key: 0..0 });
        }
    }

    /// Returns false if the string needs more bytes.
    fn string(&mut self, cx: &Input<'_>, start: usize, is_key: bool) -> bool {
        let progress = string::advance(cx.text, &mut self.at, &mut self.characters);
        match progress {
            Progress::Broken => self.broken(cx),
            Progress::Closed if is_key => self.key(cx, start),
            Progress::Closed => {
                self.relaxed.close();
                self.scalar(cx, start);
            }
            Progress::Open if is_key => {}
            Progress::Open => {
                let count = if self.repairs { 0 } else { self.characters };
                self.settled.end = self.at;
                self.kill(
                    cx,
                    0,
                    |clause| count > clause.length.max,
                    |clause| clause.length.violation(count),
                );
            }
        }
        !matches!(progress, Progress::Open)
    }

    fn key(&mut self, cx: &Input<'_>, start: usize) {
        let Some(key) = cx.string(start..self.at) else {
            return self.broken(cx);
        };
        let Some(container) = self.containers.last_mut() else { return };
        (container.key, container.count, self.state) =
            (start..self.at, container.count + 1, State::Colon);
        let count = container.count;
        if self.is_wrapped && self.containers.len() == 1 {
            self.is_wrapped = count > 1 || key == WRAPPER_KEY;
            self.is_judging &= self.is_wrapped && count == 1;
            return self.relaxed.expect_root();
        }
        let graph = cx.graph;
        if !self.drops_nulls {
            self.kill(
                cx,
                1,
                |clause| count > clause.property_count.max,
                |clause| clause.property_count.violation(count),
            );
        }
        if !self.is_judging {
            return self.relaxed.expect(graph, |_| std::iter::empty());
        }
        let is_strict = self.is_strict;
        let mut is_beyond_a_limit = false;
        let mut forbidding = Vec::new();
        self.relaxed.expect(graph, |clause| {
            let found = clause.metered_for_member(&key, &self.meter, cx.limits);
            is_beyond_a_limit |= found.is_err();
            let mut schemas = found.unwrap_or_default();
            let is_forbidden = schemas.iter().any(|&schema| graph[schema].never);
            if !is_strict {
                schemas.retain(|&schema| !graph[schema].never);
            } else if is_forbidden && clause.property(&key).is_none() {
                // Repair drops a null for a key that is declared only to be forbidden.
                forbidding.push(ptr::from_ref(clause));
            }
            schemas.into_iter()
        });
        self.is_judging &= !is_beyond_a_limit;
        let forbids = |clause: &Clause| forbidding.contains(&ptr::from_ref(clause));
        self.kill(cx, 0, forbids, |_| message::additional_property(&key, &""));
    }

    /// A string, number, boolean or null is finished.
    fn scalar(&mut self, cx: &Input<'_>, start: usize) {
        let Ok(tape) = Tape::parse(&cx.text[start..self.at], cx.limits) else {
            return self.broken(cx);
        };
        (self.state, self.settled.end, self.is_in_string) = (State::After, self.at, false);
        let may_change = match tape.root().content() {
            Content::String(_) => self.repairs,
            Content::Null => self.drops_nulls,
            _ => false,
        };
        if may_change || !self.is_judging {
            return;
        }
        let mut is_beyond_a_limit = false;
        let mut fits = |goal, tape: &Tape<'_>| {
            let mut validator =
                Validator::new(cx.graph, cx.limits, &self.meter, Leniency::default());
            let fits = is_beyond_a_limit || validator.fits(goal, tape.root());
            is_beyond_a_limit |= validator.is_halted();
            fits || is_beyond_a_limit
        };
        // A float field is judged by the nearest float, which may fit where the digits do not.
        let rounded = || {
            let Content::Number(text) = tape.root().content() else { return None };
            text.parse::<f64>()
                .ok()
                .filter(|value| value.is_finite())
                .map(|value| Tape::build(|rounded| rounded.push_float(value)))
        };
        let fails =
            |goal| !fits(goal, &tape) && !rounded().is_some_and(|rounded| fits(goal, &rounded));
        let failed = self.relaxed.kill_by_child(cx.graph, fails);
        self.is_judging &= !is_beyond_a_limit;
        if let Some(failed) = failed {
            self.fail(cx, 0, || scalar_violation(cx, &failed, tape.root()));
        }
    }

    /// Kills schemas of the innermost open value. `above` is 1 if the fault is the container's, not its child's.
    fn kill(
        &mut self,
        cx: &Input<'_>,
        above: usize,
        fails: impl Fn(&Clause) -> bool,
        violation: impl FnOnce(&Clause) -> Violation,
    ) {
        if self.is_judging
            && let Some(culprit) = self.relaxed.kill(cx.graph, fails)
        {
            self.fail(cx, above, || violation(&cx.graph[culprit]));
        }
    }

    fn fail(&mut self, cx: &Input<'_>, above: usize, violation: impl FnOnce() -> Violation) {
        if !std::mem::take(&mut self.is_judging) {
            return;
        }
        let mut violation = violation();
        for container in self.containers.iter().skip(usize::from(self.is_wrapped)).rev().skip(above)
        {
            let key = || {
                String::validate_json(&cx.text[container.key.clone()]).unwrap_or_default().into()
            };
            if container.is_object {
                Segment::Key(key())
            } else {
                Segment::Index(container.count.saturating_sub(1))
            }
            .enclose(&mut violation);
        }
        self.fatal = Some(violation);
    }

    /// The text is not JSON. That is fatal, unless repair may mend it or it may be prose, as `{tax}` is.
    fn broken(&mut self, cx: &Input<'_>) {
        let may_be_prose = self.root.is_some()
            && self.settled.len() <= 1
            && self.containers.iter().all(|container| container.key.is_empty());
        if self.is_judging && !self.repairs && !may_be_prose {
            let text = cx.text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let mut reader = if text.len() < self.at {
                Reader::new(cx.text, cx.limits)
            } else {
                Reader::over(text, cx.limits)
            };
            reader.seek(self.settled.start);
            reader.skim();
            reader.end();
            let found = reader
                .sink
                .finish()
                .err()
                .into_iter()
                .flatten()
                .find(|violation| violation.issue_type != IssueType::Truncated);
            self.fatal =
                Some(found.unwrap_or_else(|| message::syntax("the reply is not JSON".to_owned())));
        }
        self.state = State::Stopped;
    }

    /// The settled text, with whatever is open closed.
    pub fn snapshot(&self, text: &[u8], limits: &Limits) -> Option<Snapshot> {
        let mut json = text[self.settled.clone()].utf8_chunks().next()?.valid().to_owned();
        json.extend(self.is_in_string.then_some('"'));
        json.extend(
            self.containers
                .iter()
                .rev()
                .map(|container| if container.is_object { '}' } else { ']' }),
        );
        let tape = Tape::parse(json.as_bytes(), limits).ok()?;
        let root = tape.root();
        Some(Snapshot::of(if self.is_wrapped { root.get(WRAPPER_KEY)? } else { root }))
    }
}

fn scalar_violation(cx: &Input<'_>, failed: &[Id], scalar: Instance<'_>) -> Violation {
    // A tag that fits no variant kills them all at once.
    let is_tag = |&goal: &Id| {
        !cx.graph[goal].choices.is_empty() && cx.graph[goal].types.has(Types::of(scalar))
    };
    if failed.len() > 1 && failed.iter().all(is_tag) {
        return message::not_in_enum(cx.graph.allowed(failed).into_iter(), &scalar);
    }
    cx.graph.first_fault(failed[0], scalar).unwrap_or_else(|| message::excluded(&"this", &scalar))
}
