//! A JSON tokenizer that can pause at any byte of a reply, and resume when more has arrived.
//!
//! It passes each token to the checks in `check`. For a list of strings, the chunk `["Once up` is
//! accepted and gives the snapshot `["Once up"]`, but a later `", 7,` is a fatal violation.

mod check;

use std::borrow::Cow;
use std::ops::Range;

use qv_core::Limits;
use qv_core::json::{BYTE_ORDER_MARK, Reader, Tape, plain_prefix};
use qv_core::limits::Meter;
use qv_core::violation::Violation;
use qv_core::violation::message::{self, Limit};

use self::check::ReportAt;
use super::relaxed::Relaxed;
use super::snapshot::Snapshot;
use super::string::{self, Progress};
use crate::export::profile::WRAPPER_KEY;
use crate::gate::judge::Judge;
use crate::gate::prose::{Arrival, Landmark, Scanner};
use crate::schema::graph::{Graph, Types};

/// Where the tokenizer is in the grammar of JSON.
#[derive(Clone, Copy, PartialEq)]
enum State {
    /// The reply's value has not started.
    BeforeRoot,
    ExpectValue,
    /// A bracket has just opened, and may be closed at once.
    AfterOpening,
    ExpectKey,
    ExpectColon,
    AfterValue,
    /// Inside a string whose opening quote is at `start`.
    String {
        start: usize,
        is_key: bool,
    },
    /// Inside a number, `true`, `false` or `null`.
    Word {
        start: usize,
    },
    /// The rest of the reply is ignored.
    Stopped,
}

/// An open array or object.
struct OpenContainer {
    is_object: bool,
    /// How many children have begun.
    count: usize,
    /// Where the current key is in the reply, including its quotes.
    key: Range<usize>,
}

/// The reply so far, and the schema and limits that apply to it.
struct Input<'c> {
    text: &'c [u8],
    graph: &'c Graph,
    limits: &'c Limits,
}

impl<'c> Input<'c> {
    /// Decodes the JSON string at `place`. Returns `None` if it is malformed.
    fn string(&self, place: Range<usize>) -> Option<Cow<'c, str>> {
        match &self.text[place] {
            [b'"', plain @ .., b'"'] if plain_prefix(plain) == plain.len() => {
                str::from_utf8(plain).ok().map(Cow::Borrowed)
            }
            escaped => Reader::over(str::from_utf8(escaped).ok()?, self.limits).string(),
        }
    }
}

/// Follows one reply as it arrives, for the streaming hook and for snapshots.
pub struct Watcher {
    state: State,
    /// The offset of the next byte to read.
    at: usize,
    /// The range from the start of the value to the last place where closing it would give JSON.
    settled: Range<usize>,
    /// Whether `settled` ends inside a string.
    is_in_string: bool,
    /// How many characters the open string has so far.
    characters: usize,
    containers: Vec<OpenContainer>,
    scanner: Scanner,
    /// Whether prose precedes the value. Such a value is not checked, because it may be a draft in
    /// reasoning whose opening tag was never sent.
    has_prose: bool,
    relaxed: Relaxed,
    /// The types of value that unwrapping looks for, or `None` if unwrapping is disabled.
    root: Option<Types>,
    /// Whether tokens are checked. If not, they are still read for snapshots.
    is_judging: bool,
    /// Whether the value is expected inside the dialect's wrapper.
    is_wrapped: bool,
    is_strict: bool,
    repairs: bool,
    /// Whether repair or the dialect may drop a member whose value is null.
    drops_nulls: bool,
    /// The budget of work for the whole reply. When it runs out, the checks stop.
    meter: Meter,
    fatal: Option<Violation>,
}

impl Watcher {
    pub fn new<T>(judge: &Judge<T>) -> Self {
        let options = &judge.options;
        Watcher {
            state: State::BeforeRoot,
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
            drops_nulls: options.repair || judge.sends_null_for_missing(),
            meter: Meter::new(judge.limits()),
            fatal: None,
        }
    }

    /// Returns the violation that no later chunk can fix, if one has been found.
    pub fn fatal(&self) -> Option<&Violation> {
        self.fatal.as_ref()
    }

    /// Reads the new part of `text`, which is the whole reply so far.
    pub fn advance<T>(&mut self, judge: &Judge<T>, text: &[u8]) {
        let cx =
            &Input { text, graph: judge.contract.source.lenient_graph(), limits: judge.limits() };
        while let Some(&byte) = text.get(self.at) {
            match self.state {
                State::Stopped => return,
                State::BeforeRoot => {
                    if !self.find_start(text) {
                        return;
                    }
                    self.begin_root();
                }
                State::String { start, is_key } => {
                    if let Progress::Open = self.continue_string(cx, start, is_key) {
                        return;
                    }
                }
                State::Word { start } => {
                    if byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.') {
                        self.at += 1;
                    } else {
                        self.end_scalar(cx, start);
                    }
                }
                _ => match byte {
                    b' ' | b'\n' | b'\r' | b'\t' => self.at += 1,
                    _ => self.read_token_start(cx, byte),
                },
            }
        }
    }

    /// Skips what comes before the value, and returns whether the value has started.
    fn find_start(&mut self, text: &[u8]) -> bool {
        match self.root {
            Some(root) => self.skip_reasoning_and_prose(text, root),
            None => self.skip_leading_space(text),
        }
    }

    /// Skips a byte order mark and white space, and returns whether anything follows them.
    fn skip_leading_space(&mut self, text: &[u8]) -> bool {
        let mark = BYTE_ORDER_MARK.as_bytes();
        if self.at == 0 && text.starts_with(mark) {
            self.at = mark.len();
        } else if self.at == 0 && mark.starts_with(text) {
            return false;
        }
        self.at = text.len() - text[self.at..].trim_ascii_start().len();
        self.at < text.len()
    }

    /// Skips to the first line that opens a value of the `root` types, and returns whether there
    /// is such a line yet.
    fn skip_reasoning_and_prose(&mut self, text: &[u8], root: Types) -> bool {
        while let Some(landmark) = self.scanner.next(text, Arrival::Streaming) {
            match landmark {
                Landmark::Text(byte) if self.opens_root(byte, root) => {
                    // A string may be the answer, with tags inside it, or prose that opens with a
                    // quotation. So it is followed, but not checked.
                    self.has_prose |= byte == b'"';
                    self.at = self.scanner.at;
                    return true;
                }
                Landmark::Text(_) => {
                    self.has_prose = true;
                    self.scanner.skip(1);
                }
                Landmark::AllWasReasoning => self.has_prose = false,
                Landmark::Fence => {}
            }
        }
        false
    }

    /// Whether the scanner's current `byte` starts a line and opens a value of the `root` types.
    fn opens_root(&self, byte: u8, root: Types) -> bool {
        let types = match byte {
            b'{' => Types::OBJECT,
            b'[' => Types::ARRAY,
            b'"' => Types::STRING,
            _ => return false,
        };
        root.has(types) && !self.scanner.is_in_line && !self.scanner.is_in_fenced_reasoning()
    }

    fn begin_root(&mut self) {
        self.state = State::ExpectValue;
        self.settled = self.at..self.at;
        if self.has_prose {
            self.is_judging = false;
        }
        if !self.is_wrapped {
            self.relaxed.expect_root();
        }
    }

    /// Consumes `byte`, which is punctuation or the first byte of a key or a value.
    fn read_token_start(&mut self, cx: &Input<'_>, byte: u8) {
        // This is `None` outside any container, and `Some(false)` in an array.
        let in_object = self.containers.last().map(|container| container.is_object);
        self.at += 1;
        match (self.state, byte, in_object) {
            (State::AfterOpening | State::AfterValue, b'}', Some(true))
            | (State::AfterOpening | State::AfterValue, b']', Some(false)) => {
                self.containers.pop();
                self.relaxed.close();
                self.state = State::AfterValue;
                self.settled.end = self.at;
            }
            (State::AfterValue, b',', Some(true)) => self.state = State::ExpectKey,
            (State::AfterValue, b',', Some(false)) => self.state = State::ExpectValue,
            // Unwrapping allows text after the value.
            (State::AfterValue, _, None) if self.root.is_some() => self.state = State::Stopped,
            (State::AfterOpening | State::ExpectKey, b'"', Some(true)) => {
                self.state = State::String { start: self.at - 1, is_key: true };
            }
            (State::ExpectColon, b':', _) => self.state = State::ExpectValue,
            (State::ExpectValue, ..) | (State::AfterOpening, _, Some(false)) => {
                self.begin_value(cx, byte);
            }
            _ => self.stop_at_syntax_error(cx),
        }
    }

    /// Begins a value whose first byte, `byte`, has just been consumed.
    fn begin_value(&mut self, cx: &Input<'_>, byte: u8) {
        let start = self.at - 1;
        self.state = match byte {
            b'{' | b'[' => State::AfterOpening,
            b'"' => State::String { start, is_key: false },
            b'-' | b'0'..=b'9' | b't' | b'f' | b'n' => State::Word { start },
            _ => {
                self.stop_at_syntax_error(cx);
                return;
            }
        };
        if let Some(OpenContainer { is_object: false, count, .. }) = self.containers.last_mut() {
            *count += 1;
            let count = *count;
            self.check_item(cx, count);
        }
        let (types, type_name) = match byte {
            b'{' => (Types::OBJECT, "object"),
            b'[' => (Types::ARRAY, "array"),
            b'"' => (Types::STRING, "string"),
            // The type of a word is known only at its end.
            _ => return,
        };
        let is_string = byte == b'"';
        if !is_string && self.containers.len() == cx.limits.nesting {
            self.report(cx, ReportAt::CurrentValue, || message::limit(Limit::Nesting, cx.limits));
            self.state = State::Stopped;
            return;
        }
        self.relaxed.open(cx.graph);
        self.characters = 0;
        self.settled.end = self.at;
        self.is_in_string = is_string;
        // Repair may find a value of any type inside a string.
        if !(self.repairs && is_string) {
            self.check_type(cx, types, type_name);
        }
        if !is_string {
            self.containers.push(OpenContainer { is_object: byte == b'{', count: 0, key: 0..0 });
        }
    }

    /// Reads as much as has arrived of the string that opens at `start`.
    fn continue_string(&mut self, cx: &Input<'_>, start: usize, is_key: bool) -> Progress {
        let progress = string::advance(cx.text, &mut self.at, &mut self.characters);
        match progress {
            Progress::Broken => self.stop_at_syntax_error(cx),
            Progress::Closed if is_key => self.end_key(cx, start),
            Progress::Closed => {
                self.relaxed.close();
                self.end_scalar(cx, start);
            }
            Progress::Open if is_key => {}
            Progress::Open => {
                self.settled.end = self.at;
                self.check_length(cx);
            }
        }
        progress
    }

    /// Handles the finished key that opens at `start`.
    fn end_key(&mut self, cx: &Input<'_>, start: usize) {
        let Some(key) = cx.string(start..self.at) else {
            self.stop_at_syntax_error(cx);
            return;
        };
        let Some(container) = self.containers.last_mut() else { return };
        container.key = start..self.at;
        container.count += 1;
        let count = container.count;
        self.state = State::ExpectColon;
        if self.is_wrapped && self.containers.len() == 1 {
            self.end_wrapper_key(&key, count);
        } else {
            self.check_key_count(cx, count);
            self.check_key(cx, &key);
        }
    }

    /// Handles key number `count` of the object that should be the dialect's wrapper. The checks
    /// continue only while that object has the wrapper's key and no other.
    fn end_wrapper_key(&mut self, key: &str, count: usize) {
        if count > 1 {
            self.is_judging = false;
        } else if key != WRAPPER_KEY {
            // The model left the wrapper out.
            self.is_wrapped = false;
            self.is_judging = false;
        }
        self.relaxed.expect_root();
    }

    /// Handles the finished string, number, boolean or null that begins at `start`.
    fn end_scalar(&mut self, cx: &Input<'_>, start: usize) {
        let Ok(tape) = Tape::parse(&cx.text[start..self.at], cx.limits) else {
            self.stop_at_syntax_error(cx);
            return;
        };
        self.state = State::AfterValue;
        self.settled.end = self.at;
        self.is_in_string = false;
        self.check_scalar(cx, tape.root());
    }

    /// Stops at text that is not JSON. That is fatal, unless repair may fix the text or it may be
    /// prose, as `{tax}` is.
    fn stop_at_syntax_error(&mut self, cx: &Input<'_>) {
        let has_only_opened = self.settled.len() <= 1
            && self.containers.iter().all(|container| container.key.is_empty());
        let may_be_prose = self.root.is_some() && has_only_opened;
        if self.is_judging && !self.repairs && !may_be_prose {
            self.fatal = Some(self.syntax_error(cx));
        }
        self.state = State::Stopped;
    }

    /// Returns the value so far: the settled text, with its open string and containers closed.
    pub fn snapshot(&self, text: &[u8], limits: &Limits) -> Option<Snapshot> {
        let mut json = text[self.settled.clone()].utf8_chunks().next()?.valid().to_owned();
        if self.is_in_string {
            json.push('"');
        }
        for container in self.containers.iter().rev() {
            json.push(if container.is_object { '}' } else { ']' });
        }
        let tape = Tape::parse(json.as_bytes(), limits).ok()?;
        let value = if self.is_wrapped { tape.root().get(WRAPPER_KEY)? } else { tape.root() };
        Some(Snapshot::of(value))
    }
}
