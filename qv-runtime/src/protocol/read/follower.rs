//! Follows the output of a draft as it grows: its text, or the arguments of one tool's call.

use super::draft::Draft;

/// How the output has changed.
pub enum Change<'c> {
    /// It has grown by this text, which may be empty.
    Grown(&'c str),
    /// The provider has withdrawn some of it. This is all of it now.
    Replaced(&'c str),
}

#[derive(Default)]
pub struct Follower {
    /// The tool whose arguments are followed, or `None` for the text.
    tool: Option<String>,
    /// The output at the last call.
    known: String,
    /// The [`Draft::revision`] at the last call.
    revision: usize,
}

impl Follower {
    pub fn new(tool: Option<String>) -> Self {
        Follower { tool, ..Follower::default() }
    }

    /// Returns how the output has changed since the last call.
    pub fn catch_up(&mut self, draft: &mut Draft) -> Change<'_> {
        let is_revised = draft.revision != self.revision;
        self.revision = draft.revision;
        let output = draft.output_so_far(self.tool.as_deref());
        let start = self.known.len();
        match output.get(start..) {
            // Comparing all of the output each time would take quadratic time.
            Some(new) if !is_revised || output.starts_with(&self.known) => {
                self.known.push_str(new);
                Change::Grown(&self.known[start..])
            }
            _ => {
                output.clone_into(&mut self.known);
                Change::Replaced(&self.known)
            }
        }
    }
}
