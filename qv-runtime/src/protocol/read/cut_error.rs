//! Recognises the start of an error, in a payload that was cut off.
//!
//! A cut answer is worth a retry that asks for a shorter one. A cut error is not, so the two must
//! be told apart although neither can be parsed.

/// Returns whether `start`, which ends inside a JSON object, is the start of a provider's error.
pub fn is_start_of_an_error(start: &str) -> bool {
    // Gemini puts its error in a list.
    let start = start.trim_start_matches(|c: char| c == '[' || c.is_ascii_whitespace());
    let Some(inside) = start.strip_prefix('{') else { return false };
    let members = split_members(inside);
    for (position, member) in members.into_iter().enumerate() {
        let (key, value) = member.split_once(':').unwrap_or((member, ""));
        let key = key.trim();
        let value = value.trim();
        // A response that succeeded may have `"error": null`, but never as its first member.
        let opens_with_error = position == 0 && key.len() > 2 && "\"error\"".starts_with(key);
        if (opens_with_error && value.is_empty()) || reports_an_error(key, value) {
            return true;
        }
    }
    false
}

/// Returns whether a member is one that only an error has. Its value may be cut off.
fn reports_an_error(quoted_key: &str, value: &str) -> bool {
    let is_text = value.starts_with('"') && value != "\"\"";
    match quoted_key.trim_matches('"') {
        "error" => is_text || value == "true" || (value.starts_with('{') && value != "{}"),
        "type" | "object" | "event_type" => value == "\"error\"",
        "message" | "Message" | "detail" => is_text,
        _ => false,
    }
}

/// Splits the inside of an object at the commas between its own members.
fn split_members(inside: &str) -> Vec<&str> {
    let mut members = Vec::new();
    let mut member_start = 0;
    let mut depth = 0_usize;
    let mut is_in_string = false;
    let mut is_escaped = false;
    for (position, byte) in inside.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            b',' if depth == 0 => {
                members.push(&inside[member_start..position]);
                member_start = position + 1;
            }
            _ => {}
        }
    }
    members.push(&inside[member_start..]);
    members
}
