//! Defines [`Rule`], a parsed rule with its options, and checks a value against one with the
//! interpreter.

use qv_syntax::rule::Root;
use serde_json::{Map, Value as Json};

use super::context::Fit;
use super::engine::Engine;
use super::eval::Evaluator;
use super::note::{Expr, FindEngine, Path, Template, annotate};
use super::offer::Offering;
use super::report::Operands;
use crate::json::Instance;
use crate::limits::{Limits, Meter};
use crate::violation::{Sink, to_pointer};

/// A parsed rule with its options. Its paths use JSON names, not Rust names.
#[derive(Clone, Debug)]
pub struct Rule {
    pub expr: Expr,
    pub text: String,
    pub name: Option<String>,
    pub at: Option<At>,
    pub message: Option<Message>,
    pub is_warning: bool,
    pub offering: Option<Offering>,
    /// Whether the rule looks up a computed key in a map. A release that knows only format 2 would
    /// read that as a missing value, so the rule gets an option that such a release rejects.
    pub reads_a_map: bool,
}

/// The location at which a rule reports its violations.
#[derive(Clone, Debug)]
pub enum At {
    /// A fixed path from the value that the rule is on.
    Keys(Vec<String>),
    /// A path from each offending item of a list.
    Item(Path),
}

/// A message that the rule's author wrote to replace the generated one.
#[derive(Clone, Debug)]
pub enum Message {
    Text(String),
    Template(Template),
}

impl Rule {
    /// Creates a rule without options.
    pub fn new(expr: Expr, text: String) -> Rule {
        Rule::with_engines(expr, text, &Engine::of)
    }

    /// Creates a rule without options, whose functions are all among `engines`.
    pub fn with_engines(mut expr: Expr, text: String, engines: FindEngine<'_>) -> Rule {
        annotate(&mut expr, engines);
        Rule {
            expr,
            text,
            name: None,
            at: None,
            message: None,
            is_warning: false,
            offering: None,
            reads_a_map: false,
        }
    }

    /// Returns the rule's name, or its text if it has no name.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.text)
    }

    /// Returns the author's message as it was written, with any placeholders unfilled.
    pub fn words(&self) -> Option<String> {
        self.message.as_ref().map(|message| match message {
            Message::Text(text) => text.clone(),
            Message::Template(template) => template.to_string(),
        })
    }

    /// Returns the path of the `at` option, if that path starts from an item.
    pub fn item_path(&self) -> Option<&Path> {
        if let Some(At::Item(path)) = &self.at { Some(path) } else { None }
    }

    /// Returns the paths in the placeholders of the message.
    pub fn message_paths(&self) -> Vec<&Path> {
        if let Some(Message::Template(template)) = &self.message {
            template.paths()
        } else {
            Vec::new()
        }
    }

    /// Whether the condition or the message reads the context.
    pub fn reads_context(&self) -> bool {
        self.expr.note.reads_context()
            || self.message_paths().iter().any(|path| path.root == Root::Context)
    }

    /// Returns the rule's entry in `qwed:constraints`: an object, or just the rule's text if it has
    /// no options.
    pub fn to_json(&self) -> Json {
        let mut entry = Map::new();
        let mut set = |key: &str, value: String| {
            entry.insert(key.to_owned(), value.into());
        };
        set("rule", self.text.clone());
        if let Some(name) = &self.name {
            set("name", name.clone());
        }
        match &self.at {
            Some(At::Keys(keys)) => set("pointer", to_pointer(keys)),
            Some(At::Item(path)) => set("at", path.to_string()),
            None => {}
        }
        match &self.message {
            Some(Message::Text(text)) => set("message", text.clone()),
            Some(Message::Template(template)) => set("template", template.to_string()),
            None => {}
        }
        if self.is_warning {
            set("severity", "warning".to_owned());
        }
        if self.offers() {
            entry.insert("offer".to_owned(), true.into());
        }
        if self.reads_a_map {
            entry.insert("format".to_owned(), 3.into());
        }
        if entry.len() == 1 { self.text.clone().into() } else { entry.into() }
    }

    /// Interprets the rule on `this`, and reports its violations to `sink`. `fit` supplies the
    /// context, and is called only if the rule reads it.
    pub fn check<'c>(
        &self,
        this: Instance<'_>,
        fit: impl Fn() -> Fit<'c>,
        meter: &Meter,
        sink: &mut Sink,
        limits: &Limits,
    ) {
        let context = if self.expr.note.reads_context() {
            match fit() {
                Ok(context) => Some(context),
                Err(cause) => {
                    self.report_invalid_context(&cause, sink);
                    return;
                }
            }
        } else {
            None
        };
        let outcome = meter.for_rule(self.is_warning, |meter| {
            Evaluator::new(this, context.as_ref(), meter).condition(&self.expr, None)
        });
        if outcome != Ok(true) {
            self.report(outcome.err(), Operands::Read(this), &fit, meter, sink, limits);
        }
    }

    /// Whether the rule could read a value that has a structural error. It also returns true if
    /// that cannot be determined.
    pub fn reads_invalid_value<'c>(
        &self,
        this: Instance<'_>,
        fit: impl FnOnce() -> Fit<'c>,
        meter: &Meter,
    ) -> bool {
        let context = if self.reads_context() { fit().ok() } else { None };
        let evaluator = Evaluator::new(this, context.as_ref(), meter);
        evaluator.reads_invalid(&self.expr, None) != Ok(false)
    }
}
