//! Rewrites a pattern so that `fancy-regex` counts all the work of a match.
//!
//! That engine counts only backtracking, and scans a repetition without any. So `(?=.*[A-Z])` takes one
//! counted step at each position of a text, and reads the rest of the text each time.

use super::translate::{Engine, PatternPiece, to_pieces};

/// Always matches, and always after one step back, since nothing comes after the end.
const STEP: &str = r"(?!\z.)";

/// A pattern with a step of backtracking forced into each round of every repetition.
pub struct Counted {
    /// In the syntax of `fancy-regex`.
    pub regex: String,
    /// Whether a repetition holds a lookaround or a backreference. Then even a match that never steps
    /// back may read the text many times over.
    pub rereads: bool,
    /// A backreference counts as one step, however long it is. For each group that one may refer to, if
    /// it has a repetition, this has a regex whose longest match is as long as the group's can be.
    pub long_captures: Vec<String>,
}

#[derive(Default)]
struct Group {
    /// The position of its opening piece.
    start: usize,
    /// Its number, if it captures.
    number: Option<usize>,
    has_repetition: bool,
    looks_around: bool,
}

/// Takes what [`super::translate_for_backtracking`] takes when it is tolerant.
pub fn count_steps(pattern: &str) -> Result<Counted, String> {
    let pieces = to_pieces(pattern, Engine::Tolerant)?;
    let mut texts: Vec<String> = pieces.iter().map(|piece| piece.text.clone()).collect();
    let mut open: Vec<Group> = Vec::new();
    // The last piece, or the group that it closes.
    let mut atom = Group::default();
    let mut capture_count = 0;
    let mut rereads = false;
    let mut long_captures = Vec::new();
    for (position, piece) in pieces.iter().enumerate() {
        let text = piece.text.as_str();
        if piece.repeats {
            texts[atom.start].insert_str(0, "(?:");
            texts[position].insert_str(0, &format!("{STEP})"));
            rereads |= atom.looks_around;
            atom.has_repetition = true;
        } else if text == ")" {
            atom = open.pop().ok_or("a `)` closes nothing")?;
            if atom.has_repetition && atom.number.is_some_and(|number| refers_to(&pieces, number)) {
                long_captures.push(match &pieces[atom.start + 1..position] {
                    [set, _] if !is_backreference(&set.text) => format!("(?is){}+", set.text),
                    _ => "(?s).+".to_owned(),
                });
            }
        } else if text.starts_with('(') && !text.ends_with(')') {
            let captures = text == "(" || (text.starts_with("(?<") && text.ends_with('>'));
            capture_count += usize::from(captures);
            open.push(Group {
                start: position,
                number: captures.then_some(capture_count),
                has_repetition: false,
                looks_around: matches!(text, "(?=" | "(?!" | "(?<=" | "(?<!"),
            });
            continue;
        } else {
            atom =
                Group { start: position, looks_around: is_backreference(text), ..Group::default() };
        }
        if let Some(outer) = open.last_mut() {
            outer.has_repetition |= atom.has_repetition;
            outer.looks_around |= atom.looks_around;
        }
    }
    Ok(Counted { regex: texts.concat(), rereads, long_captures })
}

fn is_backreference(text: &str) -> bool {
    matches!(text.as_bytes(), [b'\\', b'k' | b'1'..=b'9', ..])
}

/// Whether a backreference may mean the group with this number. One by name may mean any.
fn refers_to(pieces: &[PatternPiece], number: usize) -> bool {
    let by_number = format!("\\{number}");
    let mut references =
        pieces.iter().map(|piece| &piece.text).filter(|text| is_backreference(text));
    references.any(|text| text.starts_with(r"\k") || by_number.starts_with(text))
}
