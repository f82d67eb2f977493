//! A rule with its options, and the interpreter's verdict on it.

use qv_syntax::rule::Root;
use serde_json::{Map, Value as Json};

use super::context::Fit;
use super::eval::Evaluator;
use super::note::{Expr, Path, Template, annotate};
use super::report::Operands;
use crate::json::Instance;
use crate::limits::{Limits, Meter};
use crate::violation::{Sink, to_pointer};

/// A rule in JSON names.
#[derive(Clone, Debug)]
pub struct Rule {
    pub expr: Expr,
    pub text: String,
    pub name: Option<String>,
    pub at: Option<At>,
    pub message: Option<Message>,
    pub is_warning: bool,
}

/// Where a rule reports.
#[derive(Clone, Debug)]
pub enum At {
    Keys(Vec<String>),
    /// At this path from each offending item.
    Item(Path),
}

#[derive(Clone, Debug)]
pub enum Message {
    Text(String),
    Template(Template),
}

impl Rule {
    /// A rule without options.
    pub fn new(mut expr: Expr, text: String) -> Rule {
        annotate(&mut expr);
        Rule { expr, text, name: None, at: None, message: None, is_warning: false }
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.text)
    }

    /// The message as it was written.
    pub fn words(&self) -> Option<String> {
        self.message.as_ref().map(|message| match message {
            Message::Text(text) => text.clone(),
            Message::Template(template) => template.to_string(),
        })
    }

    /// The path of `at`, if it starts from an item.
    pub fn item_path(&self) -> Option<&Path> {
        if let Some(At::Item(path)) = &self.at { Some(path) } else { None }
    }

    pub fn message_paths(&self) -> Vec<&Path> {
        if let Some(Message::Template(template)) = &self.message {
            template.paths()
        } else {
            Vec::new()
        }
    }

    pub fn reads_context(&self) -> bool {
        self.expr.note.reads_context()
            || self.message_paths().iter().any(|path| path.root == Root::Context)
    }

    /// The entry in `qwed:constraints`.
    pub fn to_json(&self) -> Json {
        let at = self.at.as_ref().map(|at| match at {
            At::Keys(keys) => ("pointer", to_pointer(keys)),
            At::Item(path) => ("at", path.to_string()),
        });
        let is_template = matches!(self.message, Some(Message::Template(_)));
        let options = [
            Some(("rule", self.text.clone())),
            self.name.clone().map(|name| ("name", name)),
            at,
            self.words().map(|words| (if is_template { "template" } else { "message" }, words)),
            self.is_warning.then(|| ("severity", "warning".to_owned())),
        ];
        let entry: Map<_, _> = options
            .into_iter()
            .flatten()
            .map(|(key, value)| (key.to_owned(), value.into()))
            .collect();
        if entry.len() == 1 { self.text.clone().into() } else { entry.into() }
    }

    /// Interprets the rule, and raises its violations. `fit` gives the context, if it is read.
    pub fn check<'c>(
        &self,
        this: Instance<'_>,
        fit: impl Fn() -> Fit<'c>,
        meter: &Meter,
        sink: &mut Sink,
        limits: &Limits,
    ) {
        let context = match self.expr.note.reads_context().then(&fit).transpose() {
            Ok(context) => context,
            Err(cause) => return self.report_misfit(&cause, sink),
        };
        let outcome = meter.for_rule(self.is_warning, |meter| {
            Evaluator::new(this, context.as_ref(), meter).condition(&self.expr, None)
        });
        if outcome != Ok(true) {
            self.report(outcome.err(), Operands::Read(this), &fit, meter, sink, limits);
        }
    }

    /// Whether the rule could read a value that has a fault of structure.
    pub fn reads_unsound<'c>(
        &self,
        this: Instance<'_>,
        fit: impl FnOnce() -> Fit<'c>,
        meter: &Meter,
    ) -> bool {
        let context = self.reads_context().then(fit).and_then(Result::ok);
        Evaluator::new(this, context.as_ref(), meter).reads_unsound(&self.expr, None) != Ok(false)
    }
}
