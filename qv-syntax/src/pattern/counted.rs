//! Rewrites a pattern so that `fancy-regex` counts all the work of a match.
//!
//! That engine counts only backtracking steps, and it scans a repetition without backtracking. So
//! `(?=.*[A-Z])` counts as one step at each position of a text, although it reads the rest of the
//! text each time. The rewrite forces a step into every iteration: `a*` becomes `(?:a(?!\z.))*`.

use super::translate::{Engine, PatternPiece, to_pieces};

/// A lookahead that always succeeds, because no character follows the end of the text, and that
/// always backtracks once to do so.
const STEP: &str = r"(?!\z.)";

/// A pattern with a backtracking step forced into each iteration of every repetition.
pub struct Counted {
    /// The rewritten pattern, in the syntax of `fancy-regex`.
    pub regex: String,
    /// Whether a repetition contains a lookaround or a backreference. If so, even a match that
    /// never backtracks may read the text many times.
    pub rereads: bool,
    /// One regex for each group that contains a repetition and may be the target of a
    /// backreference. The regex's longest match is at least as long as anything that the group can
    /// capture.
    ///
    /// This is needed because a backreference counts as one step, however much text it compares.
    pub long_captures: Vec<String>,
}

/// A group, or a single piece, that a quantifier may follow.
struct Group {
    /// The index of its first piece.
    start: usize,
    /// Its capture number, if it is a capturing group.
    number: Option<usize>,
    has_repetition: bool,
    /// Whether it is or contains a lookaround or a backreference.
    looks_around: bool,
}

impl Group {
    /// Creates the group that starts with the piece `text`, at index `start`.
    fn new(start: usize, text: &str) -> Group {
        let looks_around = is_lookaround(text) || is_backreference(text);
        Group { start, number: None, has_repetition: false, looks_around }
    }
}

/// Translates `pattern` and forces a counted step into each of its repetitions.
///
/// It accepts the same patterns as [`super::translate_for_backtracking`] in tolerant mode.
pub fn count_steps(pattern: &str) -> Result<Counted, String> {
    let pieces = to_pieces(pattern, Engine::Tolerant)?;
    let mut texts: Vec<String> = Vec::new();
    let mut open_groups: Vec<Group> = Vec::new();
    // What a quantifier would repeat: the previous piece, or the group that the piece closes.
    let mut atom = Group::new(0, "");
    let mut capture_count = 0;
    let mut rereads = false;
    let mut long_captures = Vec::new();
    for (position, piece) in pieces.iter().enumerate() {
        let text = piece.text.as_str();
        texts.push(text.to_owned());
        if piece.repeats {
            texts[atom.start].insert_str(0, "(?:");
            texts[position].insert_str(0, &format!("{STEP})"));
            rereads |= atom.looks_around;
            atom.has_repetition = true;
        } else if text == ")" {
            atom = open_groups.pop().ok_or("a `)` closes nothing")?;
            if atom.has_repetition
                && let Some(number) = atom.number
                && may_be_referenced(&pieces, number)
            {
                long_captures.push(longest_capture_regex(&pieces[atom.start + 1..position]));
            }
        } else if opens_group(text) {
            let mut group = Group::new(position, text);
            if opens_capture(text) {
                capture_count += 1;
                group.number = Some(capture_count);
            }
            open_groups.push(group);
            continue;
        } else {
            atom = Group::new(position, text);
        }
        if let Some(outer) = open_groups.last_mut() {
            outer.has_repetition |= atom.has_repetition;
            outer.looks_around |= atom.looks_around;
        }
    }
    Ok(Counted { regex: texts.concat(), rereads, long_captures })
}

/// Returns the entry of [`Counted::long_captures`] for a group with these contents.
fn longest_capture_regex(contents: &[PatternPiece]) -> String {
    match contents {
        [set, _quantifier] if !is_backreference(&set.text) => format!("(?is){}+", set.text),
        _ => "(?s).+".to_owned(),
    }
}

fn opens_group(text: &str) -> bool {
    // A word boundary is translated into a single piece that is a complete group.
    text.starts_with('(') && !text.ends_with(')')
}

fn opens_capture(text: &str) -> bool {
    let is_named = text.starts_with("(?<") && text.ends_with('>');
    text == "(" || is_named
}

fn is_lookaround(text: &str) -> bool {
    matches!(text, "(?=" | "(?!" | "(?<=" | "(?<!")
}

fn is_backreference(text: &str) -> bool {
    matches!(text.as_bytes(), [b'\\', b'k' | b'1'..=b'9', ..])
}

/// Whether any backreference in `pieces` may refer to the group with this number. A named
/// backreference is assumed to refer to every group.
fn may_be_referenced(pieces: &[PatternPiece], number: usize) -> bool {
    let by_number = format!("\\{number}");
    for PatternPiece { text, .. } in pieces {
        // The piece of a numbered backreference holds only its first digit, so compare by prefix.
        if is_backreference(text) && (text.starts_with(r"\k") || by_number.starts_with(text)) {
            return true;
        }
    }
    false
}
