//! The dialect of the Model Context Protocol: plain JSON Schema with an object at the root.

use crate::export::profile::{Coverage, Profile, ToolNames, USUAL_MAX_OFFERED, accepts_all};

pub const PROFILE: Profile = Profile {
    name: "mcp",
    coverage: Coverage::Whole(accepts_all),
    needs_object: true,
    max_offered: USUAL_MAX_OFFERED,
    tool_names: ToolNames { punctuation: "_.-", max_length: 128, starts_with_a_letter: false },
    fit_tool: |_| Ok(()),
};
