//! A JSON tokenizer that can pause at any byte of a reply, and resume when more has arrived.
//!
//! It passes each token to the checks in `check`. For a list of strings, the chunk `["Once up` is
//! accepted and gives the snapshot `["Once up"]`, but a later `", 7,` is a fatal violation.

mod check;
mod report;
mod scalar;
mod start;

use std::ops::Range;

use qv_core::Violations;
use qv_core::limits::Meter;
use qv_core::violation::message::{self, Limit};

use self::report::ReportAt;
use self::start::{Start, StartFinder};
use super::input::{Input, OpenContainer, Tolerance};
use super::outline::{Node, NodeId, Outline};
use super::relaxed::{Relaxed, TrackedSchema};
use super::rules::RuleChecker;
use super::string::{self, Counter, Progress};
use crate::gate::judge::Judge;
use crate::schema::graph::{Graph, Types};

/// Where the tokenizer is in the grammar of JSON.
#[derive(Clone, Copy, PartialEq)]
enum State {
    /// The reply's value has not started.
    BeforeRoot,
    ExpectValue,
    /// A `[` has just opened, and may be closed at once.
    ExpectFirstItem,
    /// A `{` has just opened, and may be closed at once.
    ExpectFirstKey,
    ExpectKey,
    ExpectColon,
    AfterValue,
    InKey,
    InString,
    /// Inside a number, `true`, `false` or `null`.
    InWord,
    /// A syntax error ends at [`Watcher::at`], and its message depends on the next few bytes.
    AtSyntaxError,
    /// The rest of the reply is ignored.
    Stopped,
}

/// Follows one reply as it arrives.
pub struct Watcher {
    state: State,
    /// The offset of the next byte to read.
    at: usize,
    /// The offset of the current key, string or word.
    token_start: usize,
    /// Whether the current key or string has an escape.
    has_escapes: bool,
    /// The range from the start of the value to the last place where closing it would give JSON.
    settled: Range<usize>,
    /// Whether `settled` ends inside a string.
    is_in_string: bool,
    containers: Vec<OpenContainer>,

    start_finder: StartFinder,
    /// The types of value that unwrapping looks for, or `None` if unwrapping is disabled.
    root: Option<Types>,
    is_after_prose: bool,
    /// Whether the value is expected inside the dialect's wrapper.
    is_wrapped: bool,

    /// Whether tokens are checked. If not, they are still read for snapshots.
    is_checking: bool,
    /// Whether a failed check is fatal. If not, checks only show which variant a value is.
    is_reporting: bool,
    relaxed: Relaxed,
    tolerance: Tolerance,
    /// The lowest `maxLength` that the open string has not exceeded yet.
    max_length: usize,
    characters: Counter,
    /// The keys of all the open objects, if required keys are checked.
    keys: Vec<Range<usize>>,
    /// Whether the reply's value has had a key that the contract declares.
    has_declared_key: bool,
    /// It is `None` unless rules and required keys are checked.
    rules: Option<RuleChecker>,
    /// The budget of work for the whole reply. When it runs out, the checks stop.
    meter: Meter,
    fatal: Option<Violations>,

    outline: Outline,
}

impl Watcher {
    /// Creates a watcher whose outline has this many levels.
    pub fn new<T>(judge: &Judge<T>, outline_levels: usize) -> Self {
        let options = &judge.options;
        let graph = judge.contract.source.lenient_graph();
        let tolerance = Tolerance::of(judge);
        let is_reporting = options.checks_chunks() && !judge.may_mistake_the_wrapper();
        // A model may leave out the wrapper around a list.
        let bare_list = graph.types(Graph::ROOT) & Types::ARRAY;
        Watcher {
            state: State::BeforeRoot,
            at: 0,
            token_start: 0,
            has_escapes: false,
            settled: 0..0,
            is_in_string: false,
            containers: Vec::new(),
            start_finder: StartFinder::default(),
            root: options.unwrap.then(|| judge.root_types() | bare_list),
            is_after_prose: false,
            is_wrapped: judge.is_wrapped,
            is_checking: is_reporting || outline_levels > 0,
            is_reporting,
            relaxed: Relaxed::new(graph),
            tolerance,
            max_length: usize::MAX,
            characters: Counter::default(),
            keys: Vec::new(),
            has_declared_key: false,
            rules: options.stream_rules.then(|| RuleChecker::new(tolerance, judge.limits())),
            meter: Meter::new(judge.limits()),
            fatal: None,
            outline: Outline::new(outline_levels),
        }
    }

    /// Returns the violations that no later chunk can fix, if any have been found.
    #[inline]
    pub fn fatal(&self) -> Option<&Violations> {
        self.fatal.as_ref()
    }

    pub fn is_wrapped(&self) -> bool {
        self.is_wrapped
    }

    /// Returns the outline of the value. It is empty if the value does not open the reply.
    #[inline]
    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// Returns the offset up to which the content of an open string may be read.
    pub fn end_of_text(&self) -> usize {
        self.outline.frozen_at.unwrap_or(self.settled.end)
    }

    /// Returns what is known about the schemas of an array or an object in the outline.
    pub fn schemas_of<'w>(&'w self, id: NodeId, node: &'w Node) -> &'w [TrackedSchema] {
        let is_tracked = self.is_checking && node.end.is_none() && id.depth < self.containers.len();
        if is_tracked { self.relaxed.frame(id.depth) } else { &node.schemas }
    }

    /// Whether the watcher has reached the end of `text`.
    #[inline]
    pub fn has_read(&self, text: &[u8]) -> bool {
        self.at >= text.len()
    }

    /// Reads the new part of `text`, which is the whole reply so far.
    #[inline]
    pub fn advance<T>(&mut self, judge: &Judge<T>, text: &[u8]) {
        if self.has_read(text) {
            return;
        }
        let cx = &Input::new(judge, text);
        while self.read(cx) {
            self.forget_draft(judge);
        }
    }

    /// Starts again, because the value so far was a draft.
    #[cold]
    fn forget_draft<T>(&mut self, judge: &Judge<T>) {
        let start_finder = std::mem::take(&mut self.start_finder);
        *self = Watcher { start_finder, ..Watcher::new(judge, self.outline.levels()) };
    }

    /// Reads to the end of the text. Returns true, instead, at a value that replaces a draft.
    fn read(&mut self, cx: &Input<'_>) -> bool {
        // One turn reads a whole member, if it has arrived. Separate branches for its parts are
        // predicted better than one jump on the state.
        loop {
            if self.state == State::InKey
                && let Progress::Open = self.continue_key(cx)
            {
                return false;
            }
            if self.state == State::ExpectValue {
                let Some(byte) = self.skip_space(cx.text) else { return false };
                self.begin_value(cx, byte);
            }
            if self.state == State::InString {
                if let Progress::Open = self.continue_string(cx) {
                    return false;
                }
            } else if self.state == State::InWord
                && let Progress::Open = self.continue_word(cx)
            {
                return false;
            }
            match self.state {
                State::AfterValue => {
                    let Some(byte) = self.skip_space(cx.text) else { return false };
                    self.read_separator(cx, byte);
                }
                State::AtSyntaxError => {
                    self.stop_at_syntax_error(cx, self.at);
                    return false;
                }
                State::Stopped => return false,
                State::BeforeRoot => match self.find_start(cx.text) {
                    Some(_) if self.is_after_prose => return true,
                    Some(start) => self.begin_root(&start, cx.text[start.offset]),
                    None => return false,
                },
                _ => {
                    let Some(byte) = self.skip_space(cx.text) else { return false };
                    self.read_punctuation(cx, byte);
                }
            }
        }
    }

    /// Moves past white space, and returns the next byte if it has arrived.
    #[inline]
    fn skip_space(&mut self, text: &[u8]) -> Option<u8> {
        loop {
            let byte = *text.get(self.at)?;
            if byte > b' ' || !matches!(byte, b' ' | b'\n' | b'\r' | b'\t') {
                return Some(byte);
            }
            self.at += 1;
        }
    }

    /// Reads the byte that follows an opening bracket, a key, or the comma in an object.
    #[inline]
    fn read_punctuation(&mut self, cx: &Input<'_>, byte: u8) {
        match (self.state, byte) {
            (State::ExpectFirstKey | State::ExpectKey, b'"') => self.begin_token(State::InKey),
            (State::ExpectColon, b':') => self.consume(State::ExpectValue),
            (State::ExpectFirstKey, b'}') | (State::ExpectFirstItem, b']') => {
                self.end_container(cx);
            }
            (State::ExpectFirstItem, _) => self.state = State::ExpectValue,
            _ => self.stop_at_syntax_error(cx, self.at + 1),
        }
    }

    /// Moves past one byte, into the state `next`.
    #[inline]
    fn consume(&mut self, next: State) {
        self.at += 1;
        self.state = next;
    }

    #[inline]
    fn begin_token(&mut self, state: State) {
        self.token_start = self.at;
        self.has_escapes = false;
        self.consume(state);
    }

    fn find_start(&mut self, text: &[u8]) -> Option<Start> {
        match self.root {
            Some(root) => self.start_finder.after_prose(text, root),
            None => self.start_finder.after_space(text),
        }
    }

    fn begin_root(&mut self, start: &Start, first_byte: u8) {
        self.state = State::ExpectValue;
        self.at = start.offset;
        self.settled = self.at..self.at;
        self.is_after_prose = start.is_after_prose;
        if start.is_after_prose {
            self.is_checking = false;
            self.outline.freeze(self.at);
        }
        // A string may be the answer, with tags inside it, or prose that opens with a quotation.
        // The tag that ended a draft may have been inside a string too.
        let may_be_prose = self.root.is_some() && first_byte == b'"';
        if may_be_prose || self.start_finder.has_draft {
            self.is_reporting = false;
        }
        if self.is_wrapped && first_byte != b'{' {
            self.is_wrapped = false;
            self.is_reporting = false;
        }
        if !self.is_wrapped {
            self.relaxed.expect_root();
        }
    }

    /// Reads what follows a value.
    #[inline]
    fn read_separator(&mut self, cx: &Input<'_>, byte: u8) {
        match (self.containers.last().map(|container| container.is_object), byte) {
            (Some(true), b',') => {
                self.consume(State::ExpectKey);
                if cx.text.get(self.at) == Some(&b'"') {
                    self.begin_token(State::InKey);
                }
            }
            (Some(false), b',') => self.consume(State::ExpectValue),
            (Some(true), b'}') | (Some(false), b']') => self.end_container(cx),
            // Unwrapping allows text after the value.
            (None, _) if self.root.is_some() => self.stop(),
            _ => self.stop_at_syntax_error(cx, self.at + 1),
        }
    }

    /// Begins the value whose first byte is `byte`.
    #[inline]
    fn begin_value(&mut self, cx: &Input<'_>, byte: u8) {
        let start = self.at;
        self.begin_token(match byte {
            b'"' => State::InString,
            b'-' | b'0'..=b'9' | b't' | b'f' | b'n' => State::InWord,
            b'{' => State::ExpectFirstKey,
            b'[' => State::ExpectFirstItem,
            _ => return self.stop_at_syntax_error(cx, start + 1),
        });
        if let Some(array @ OpenContainer { is_object: false, .. }) = self.containers.last_mut() {
            array.count += 1;
            let count = array.count;
            self.check_item(cx, count);
        }
        let depth = self.containers.len();
        if self.outline.records(depth) {
            let key = self.containers.last().map_or(0..0, |container| container.key.clone());
            self.outline.open(depth, key, start);
        }
        match byte {
            b'"' => {
                self.settled.end = self.at;
                self.is_in_string = true;
                self.check_string_start(cx);
            }
            b'{' | b'[' => self.begin_container(cx, byte == b'{'),
            // The type of a word is known only at its end.
            _ => {}
        }
    }

    fn begin_container(&mut self, cx: &Input<'_>, is_object: bool) {
        if self.containers.len() == cx.limits().nesting {
            self.report(cx, ReportAt::CurrentValue, &|| {
                message::limit(Limit::Nesting, cx.limits())
            });
            self.stop();
            return;
        }
        self.settled.end = self.at;
        self.check_container_start(cx, is_object);
        let start = self.token_start;
        self.containers.push(OpenContainer { is_object, start, count: 0, key: 0..0 });
    }

    fn end_container(&mut self, cx: &Input<'_>) {
        self.consume(State::AfterValue);
        self.settled.end = self.at;
        let Some(container) = self.containers.pop() else { return };
        self.check_container_end(cx, &container);
        self.end_value(cx, container.start);
    }

    /// Records the end of a value that has had its own checks.
    #[inline]
    fn end_value(&mut self, cx: &Input<'_>, start: usize) {
        self.check_outer_rules(cx, start);
        let depth = self.containers.len();
        if self.outline.records(depth) {
            self.outline.close(depth, self.at);
        }
    }

    #[inline]
    fn continue_key(&mut self, cx: &Input<'_>) -> Progress {
        let progress = string::advance(cx.text, &mut self.at, &mut self.has_escapes);
        match progress {
            Progress::Open => {}
            Progress::Broken => self.stop_at_syntax_error(cx, self.at + 1),
            Progress::Closed => {
                self.state = State::ExpectColon;
                if let Some(object) = self.containers.last_mut() {
                    object.key = self.token_start..self.at;
                    object.count += 1;
                    let count = object.count;
                    self.check_key(cx, count);
                }
                // The colon nearly always comes next, and this saves a turn of the main loop.
                if self.state == State::ExpectColon && cx.text.get(self.at) == Some(&b':') {
                    self.consume(State::ExpectValue);
                }
            }
        }
        progress
    }

    #[inline]
    fn continue_string(&mut self, cx: &Input<'_>) -> Progress {
        let progress = string::advance(cx.text, &mut self.at, &mut self.has_escapes);
        let is_closed = matches!(progress, Progress::Closed);
        self.settled.end = self.at - usize::from(is_closed);
        self.check_length(cx);
        match progress {
            Progress::Open => {}
            Progress::Broken => self.stop_at_syntax_error(cx, self.at + 1),
            Progress::Closed => {
                let is_well_formed = self.check_string(cx);
                self.end_scalar(cx, is_well_formed);
            }
        }
        progress
    }

    #[inline]
    fn continue_word(&mut self, cx: &Input<'_>) -> Progress {
        let rest = &cx.text[self.at..];
        let is_in_word = |byte: &u8| {
            matches!(byte, b'0'..=b'9' | b'-' | b'+' | b'.') || byte.is_ascii_alphabetic()
        };
        self.at += rest.iter().position(|byte| !is_in_word(byte)).unwrap_or(rest.len());
        if self.at == cx.text.len() {
            return Progress::Open;
        }
        let is_well_formed = self.check_word(cx);
        self.end_scalar(cx, is_well_formed);
        Progress::Closed
    }

    #[inline]
    fn end_scalar(&mut self, cx: &Input<'_>, is_well_formed: bool) {
        if !is_well_formed {
            self.stop_at_syntax_error(cx, self.at);
            return;
        }
        self.check_scalar_rules(cx);
        self.end_value(cx, self.token_start);
        self.state = State::AfterValue;
        self.settled.end = self.at;
        self.is_in_string = false;
    }

    /// Stops following the value. If it came after prose, it may yet prove to be a draft, so the
    /// search for a value resumes.
    fn stop(&mut self) {
        if self.is_after_prose {
            self.start_finder.skip_draft(self.at);
            self.state = State::BeforeRoot;
        } else {
            self.state = State::Stopped;
        }
    }

    /// Returns the settled text, with its open string and containers closed.
    pub fn closed_json(&self, text: &[u8]) -> Option<String> {
        let mut json = text[self.settled.clone()].utf8_chunks().next()?.valid().to_owned();
        if self.is_in_string {
            json.push('"');
        }
        for container in self.containers.iter().rev() {
            json.push(if container.is_object { '}' } else { ']' });
        }
        Some(json)
    }
}
