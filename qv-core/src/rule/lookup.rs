//! Follows the paths of an interpreted rule.

use std::ptr;

use qv_syntax::rule::{Root, Step};

use super::eval::{Evaluator, Scope, find_binding};
use super::function::{self, Eval};
use super::note::{Expr, Note, Path};
use super::positions::Positions;
use super::value::{INVALID_VALUE, Value};
use crate::json::{Content, Instance};
use crate::number::Undefined;

/// The result of following a path.
pub enum PathTarget<'v> {
    Value(Instance<'v>),
    /// The position of an item. The path is a closure's second parameter.
    Position(usize),
    /// The value is missing or null, or the list has no such item.
    Nothing,
}

impl<'v> PathTarget<'v> {
    #[inline]
    pub fn value(self) -> Eval<Option<Value<'v>>> {
        match self {
            PathTarget::Value(instance) => Value::of(instance).map(Some),
            PathTarget::Position(position) => Ok(Some(Value::Number(position.into()))),
            PathTarget::Nothing => Ok(None),
        }
    }
}

impl<'v> Evaluator<'v> {
    /// Follows a path from its root.
    #[inline]
    pub fn look_up(&self, path: &'v Path, scope: Scope<'_, 'v>) -> Eval<PathTarget<'v>> {
        let mut found = match &path.root {
            Root::Implied | Root::SelfValue => Some(self.this),
            Root::Context => self.context.map(|context| context.root()),
            Root::Parameter(name) => match find_binding(scope, name) {
                Some(bound) if bound.names_item(name) => Some(bound.item),
                Some(bound) if path.steps.is_empty() => {
                    return Ok(PathTarget::Position(bound.position));
                }
                _ => None,
            },
        };
        for step in &path.steps {
            let Some(outer) = found else { break };
            found = match (step, outer.content()) {
                // A path into an invalid value yields its placeholder, which `reads_invalid` finds.
                (_, Content::Opaque(INVALID_VALUE)) => break,
                (Step::Key(key, _), Content::Object(_)) => {
                    self.positions_on(outer).member(outer, key, self.meter)?
                }
                _ => self.select(outer, step, scope)?,
            };
        }
        match found {
            Some(found) if !found.is_null() => Ok(PathTarget::Value(found)),
            _ => Ok(PathTarget::Nothing),
        }
    }

    /// Takes a step that is not a plain key.
    fn select(
        &self,
        outer: Instance<'v>,
        step: &'v Step<Note>,
        scope: Scope<'_, 'v>,
    ) -> Eval<Option<Instance<'v>>> {
        let positions = self.positions_on(outer);
        let index = match (step, outer.content()) {
            (Step::Position(position), Content::Array(_)) => {
                function::position(self.number(position, scope)?)?
            }
            (Step::Last(_), Content::Array(items)) => items.len().checked_sub(1),
            (Step::Position(key), Content::Object(_)) => {
                let text = match self.value(key, scope)? {
                    Value::Text(text) => Some(text),
                    Value::Number(number) => function::integer_key(self.meter, number)?,
                    other => return Err(self.mismatch(key, &other, "a string or a number")),
                };
                let Some(text) = text else { return Ok(None) };
                return positions.computed_member(outer, &text, self.meter);
            }
            (Step::Content, Content::Object(mut members)) if members.len() == 1 => {
                return Ok(members.next().map(|(_, value)| value));
            }
            _ => None,
        };
        match index {
            Some(index) => positions.item(outer, index, self.meter),
            None => Ok(None),
        }
    }

    /// Returns the lookup cache for the tape that holds `instance`: the document's or the
    /// context's.
    #[inline]
    fn positions_on(&self, instance: Instance<'v>) -> &Positions {
        match self.context {
            Some(context) if !ptr::eq(instance.tape(), self.this.tape()) => context.positions(),
            _ => &self.positions,
        }
    }

    /// Returns the error for a path that leads to no value.
    #[cold]
    pub fn missing_value(&self, expr: &Expr, path: &Path) -> Undefined {
        let other_causes = if path.is_a_place() { " or null" } else { ", null or out of range" };
        self.fail_at(expr, format!("`{path}` is missing{other_causes}"))
    }
}
