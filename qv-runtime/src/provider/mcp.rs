//! The Model Context Protocol.

use crate::export::profile::{Coverage, Profile, ToolNames};

pub const PROFILE: Profile = Profile {
    name: "mcp",
    form: Coverage::Whole(|_, _| true),
    needs_object: true,
    tool_names: ToolNames { marks: "_.-", most: 128, starts_with_a_letter: false },
    check_tool: |_| Ok(()),
};
