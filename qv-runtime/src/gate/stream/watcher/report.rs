//! Records the violations that make a streamed reply invalid, with their paths.

use qv_core::json::{Reader, message_needs_more_text};
use qv_core::violation::{Segment, Violation, message};
use qv_core::{IssueType, Violations};

use super::{State, Watcher};
use crate::gate::stream::input::Input;

/// The value whose path a violation gets.
#[derive(Clone, Copy, PartialEq)]
pub enum ReportAt {
    /// The value that is being read, or whose key has just been read.
    CurrentValue,
    /// The array or object that holds the current value.
    Container,
}

impl Watcher {
    /// Records a fatal violation, if failures are being reported.
    #[cold]
    pub(super) fn report(
        &mut self,
        cx: &Input<'_>,
        place: ReportAt,
        violation: &dyn Fn() -> Violation,
    ) {
        if self.is_checking && self.is_reporting {
            let depth = self.containers.len() - usize::from(place == ReportAt::Container);
            self.report_all(cx, depth, vec![violation()]);
        }
    }

    /// Records fatal violations of the value that is inside `depth` containers, and ends the
    /// checks.
    #[cold]
    pub(super) fn report_all(&mut self, cx: &Input<'_>, depth: usize, found: Vec<Violation>) {
        // The dialect's wrapper is not part of the path.
        let path = self.containers[..depth].iter().skip(usize::from(self.is_wrapped));
        let mut violations = Violations::default();
        for mut violation in found {
            for container in path.clone().rev() {
                let segment = if container.is_object {
                    Segment::Key(cx.string(container.key.clone()).unwrap_or_default())
                } else {
                    Segment::Index(container.count.saturating_sub(1))
                };
                segment.enclose(&mut violation);
            }
            violations.__append(violation.into());
        }
        self.fail(cx, violations);
    }

    fn fail(&mut self, cx: &Input<'_>, violations: Violations) {
        self.fatal = Some(violations);
        self.stop_checking(cx);
        self.outline.freeze(self.settled.end);
    }

    /// Stops at text that is not JSON, and that ends at `end`. That is fatal, unless repair may fix
    /// the text or it may be prose, as `{tax}` is.
    #[cold]
    pub(super) fn stop_at_syntax_error(&mut self, cx: &Input<'_>, end: usize) {
        let has_only_opened = self.settled.len() <= 1
            && self.containers.iter().all(|container| container.key.is_empty());
        let may_be_prose = self.root.is_some() && has_only_opened;
        if self.is_checking && self.is_reporting && !self.tolerance.repairs && !may_be_prose {
            // The message must not depend on where the chunk happens to end.
            if message_needs_more_text(&cx.text[end - 1..]) {
                self.at = end;
                self.state = State::AtSyntaxError;
                return;
            }
            self.report_syntax_error(cx, end);
        }
        self.stop();
    }

    /// Reports the syntax error that ends at `end`. The strict reader reads the value again, to get
    /// an exact message.
    fn report_syntax_error(&mut self, cx: &Input<'_>, end: usize) {
        // The last chunk may end inside a character, which is no error. Invalid UTF-8 counts only
        // in the part that the watcher has read.
        let valid_prefix = cx.text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let mut reader = if valid_prefix.len() < end {
            Reader::new(cx.text, cx.limits())
        } else {
            Reader::over(valid_prefix, cx.limits())
        };
        reader.seek(self.settled.start);
        reader.skip_without_key_check();
        reader.end();
        if let Err(found) = reader.sink.finish() {
            for violation in found {
                if violation.issue_type != IssueType::Truncated {
                    self.fail(cx, violation.into());
                    return;
                }
            }
        }
        self.fail(cx, message::syntax("the reply is not JSON".to_owned()).into());
    }
}
