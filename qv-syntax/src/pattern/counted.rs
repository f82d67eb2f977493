//! Rewrites a pattern so that `fancy-regex` counts all the work of a match.
//!
//! That engine counts only backtracking, and scans a repetition without any. So `(?=.*[A-Z])` takes one
//! counted step at each position of a text, and reads the rest of the text each time.

use super::translate::{Engine, to_pieces};

/// Always matches, and always after one step back, since nothing comes after the end.
const STEP: &str = r"(?!\z.)";

/// A pattern with a step of backtracking forced into each round of every repetition.
pub struct Counted {
    /// In the syntax of `fancy-regex`.
    pub regex: String,
    /// Whether a backreference may have to compare a long text, which still counts as one step.
    pub has_long_backreference: bool,
}

struct Group {
    /// The position of its opening piece.
    start: usize,
    has_repetition: bool,
}

/// Takes what [`super::translate_for_backtracking`] takes when it is tolerant.
pub fn count_steps(pattern: &str) -> Result<Counted, String> {
    let mut texts: Vec<String> = Vec::new();
    let mut groups: Vec<Group> = Vec::new();
    let mut atom_start = 0;
    let mut has_long_capture = false;
    let mut has_backreference = false;
    for piece in to_pieces(pattern, Engine::Tolerant)? {
        let text = piece.text;
        let mut has_repetition = piece.repeats;
        if piece.repeats {
            texts[atom_start].insert_str(0, "(?:");
            texts.push(format!("{STEP})"));
        } else if text == ")" {
            let group = groups.pop().ok_or("a `)` closes nothing")?;
            has_repetition = group.has_repetition;
            has_long_capture |= has_repetition && is_capture(&texts[group.start]);
            atom_start = group.start;
        } else if text.starts_with('(') && !text.ends_with(')') {
            groups.push(Group { start: texts.len(), has_repetition: false });
        } else {
            has_backreference |= matches!(text.as_bytes(), [b'\\', b'k' | b'1'..=b'9', ..]);
            atom_start = texts.len();
        }
        if let Some(outer) = groups.last_mut() {
            outer.has_repetition |= has_repetition;
        }
        texts.push(text);
    }
    Ok(Counted {
        regex: texts.concat(),
        has_long_backreference: has_long_capture && has_backreference,
    })
}

fn is_capture(opening: &str) -> bool {
    opening == "(" || (opening.starts_with("(?<") && opening.ends_with('>'))
}
