//! The form in which a quote is compared with its source.
//!
//! A model rarely copies typography, so `“It’s   ﬁne”` and `"It's fine"` have the same form.

use unicode_normalization::UnicodeNormalization;

pub struct NormalText {
    pub text: String,
    /// The offsets of the spaces between two digits that were a line break or a wider gap. Such a
    /// space cannot be a separator of thousands.
    pub gaps: Vec<usize>,
}

impl NormalText {
    pub fn new(original: &str) -> NormalText {
        if original.is_ascii() {
            return NormalText::squeeze(original.chars(), original.len());
        }
        // NFKC both changes some of the marks that `plain` knows, and produces others.
        let visible = original.chars().filter(|&c| !is_invisible(c));
        NormalText::squeeze(visible.map(plain).nfkc().map(plain), original.len())
    }

    /// Trims the text, and replaces each run of white space with one space.
    fn squeeze(characters: impl Iterator<Item = char>, capacity: usize) -> NormalText {
        let mut text = String::with_capacity(capacity);
        let mut gaps = Vec::new();
        // The width of the white space since the last character. A line break counts as wide.
        let mut width = 0usize;
        for c in characters {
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
        NormalText { text, gaps }
    }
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
        _ => c,
    }
}
