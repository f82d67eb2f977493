//! The form in which a quote is compared with its source.
//!
//! A model rarely copies typography, so `“It’s   ﬁne”` and `"It's fine"` have the same form.

use unicode_normalization::UnicodeNormalization;

pub struct NormalText {
    pub text: String,
    /// The offsets of the spaces between two digits that were a line break or a wider gap. Such a
    /// space cannot be a separator of thousands.
    pub gaps: Vec<usize>,
    /// The offsets at which a word or a number ended in the original, although the normal form no
    /// longer shows that, as before the mark in `Acme™`.
    pub breaks: Vec<usize>,
}

/// Stands for one of [`NormalText::breaks`] on the way. It is a noncharacter, so no text needs it.
const BREAK: char = '\u{FDD0}';

impl NormalText {
    pub fn new(original: &str) -> NormalText {
        if original.is_ascii() {
            return NormalText::squeeze(original.chars(), original.len());
        }
        let mut marked = String::with_capacity(original.len());
        let mut previous = ' ';
        for c in original.chars().filter(|&c| !is_invisible(c) && c != BREAK) {
            marked.extend(separator(previous, c));
            marked.push(plain(c));
            previous = c;
        }
        // NFKC both changes some of the marks that `plain` knows, and produces others.
        NormalText::squeeze(marked.nfkc().map(plain), original.len())
    }

    /// Trims the text, and replaces each run of white space with one space.
    fn squeeze(characters: impl Iterator<Item = char>, capacity: usize) -> NormalText {
        let mut text = String::with_capacity(capacity);
        let mut gaps = Vec::new();
        let mut breaks = Vec::new();
        // The width of the white space since the last character. A line break counts as wide.
        let mut width = 0usize;
        for c in characters {
            if c == BREAK {
                breaks.push(text.len());
                continue;
            }
            if c.is_whitespace() {
                width += if c == ' ' { 1 } else { 2 };
                continue;
            }
            if width > 0 && !text.is_empty() {
                if width > 1 && c.is_numeric() && text.ends_with(char::is_numeric) {
                    gaps.push(text.len());
                }
                text.push(' ');
            }
            width = 0;
            text.push(c);
        }
        NormalText { text, gaps, breaks }
    }
}

/// Returns what to put between two characters, so that normalizing does not join them. Otherwise
/// `10²` would become 102, and `1½` would start with 11.
fn separator(previous: char, next: char) -> Option<char> {
    let is_raised = |c| matches!(c, '¹' | '²' | '³' | '⁰' | '⁴'..='⁻');
    let follows_a_digit = matches!(previous, '0'..='9' | '０'..='９');
    if follows_a_digit && is_raised(next) {
        return Some('^');
    }
    if follows_a_digit && is_a_fraction(next) {
        return Some(' ');
    }
    // After a space, a raised digit may be the numerator in `3 ¹⁄₂`.
    let starts_a_footnote = is_raised(next) && !is_raised(previous) && !previous.is_whitespace();
    let starts_a_mark = starts_a_footnote || matches!(next, '™' | '℠');
    let ends_a_mark =
        is_raised(previous) && !is_raised(next) && (next.is_whitespace() || next.is_alphanumeric());
    // A long dash is never a minus, and a full-width comma usually ends a clause.
    let is_at_a_pause = matches!(previous, '—' | '―' | '，') || next == '，';
    (starts_a_mark || ends_a_mark || is_at_a_pause).then_some(BREAK)
}

pub fn is_a_fraction(c: char) -> bool {
    matches!(c, '¼'..='¾' | '⅐'..='⅞')
}

/// Whether a character has no width: a soft hyphen, a joiner, a direction mark, a variation
/// selector or a byte order mark.
pub fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{AD}'
            | '\u{34F}'
            | '\u{61C}'
            | '\u{180E}'
            | '\u{200B}'..='\u{200F}'
            | '\u{202A}'..='\u{202E}'
            | '\u{2060}'..='\u{2069}'
            | '\u{FE00}'..='\u{FE0F}'
            | '\u{FEFF}'
            | '\u{E0000}'..='\u{E01EF}'
    )
}

/// Replaces a typographic quote or dash with its ASCII form. NFKC does that for an ellipsis.
fn plain(c: char) -> char {
    match c {
        '‘' | '’' | '‚' | '‛' | '′' | 'ʼ' | '‹' | '›' => '\'',
        '“' | '”' | '„' | '‟' | '″' | '«' | '»' => '"',
        '\u{2010}'..='\u{2015}' | '−' => '-',
        '⁄' => '/',
        _ => c,
    }
}
