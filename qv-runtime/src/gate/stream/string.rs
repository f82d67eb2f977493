//! Scans a JSON string that is still arriving, and counts its characters.

use qv_core::json::plain_prefix_from;

/// The length of an escape such as `\n`.
const SHORT_ESCAPE: usize = 2;
/// The length of an escape such as `\u00e9`.
const UNICODE_ESCAPE: usize = 6;
/// The length of two escapes that make one character, such as `\ud83d\ude00`.
const SURROGATE_PAIR: usize = 2 * UNICODE_ESCAPE;

pub enum Progress {
    /// The string needs more bytes.
    Open,
    Closed,
    /// The string has a control character or an invalid escape.
    Broken,
}

/// Advances `at` over characters and complete escapes, and past the closing quote if it has
/// arrived. Sets `has_escapes` if it passes an escape.
#[inline]
pub fn advance(text: &[u8], at: &mut usize, has_escapes: &mut bool) -> Progress {
    loop {
        *at += plain_prefix_from(text, *at);
        match text.get(*at) {
            None => return Progress::Open,
            Some(b'"') => {
                *at += 1;
                return Progress::Closed;
            }
            Some(_) => match check_escape(&text[*at..]) {
                Ok(length) => *at += length,
                Err(progress) => return progress,
            },
        }
        *has_escapes = true;
    }
}

/// Returns the length of the escape at the start of `text`, if it is complete and valid.
fn check_escape(text: &[u8]) -> Result<usize, Progress> {
    let length = match text {
        [b'\\'] => return Err(Progress::Open),
        // A high surrogate starts a pair.
        [b'\\', b'u', b'd' | b'D', b'8' | b'9' | b'a' | b'b' | b'A' | b'B', ..] => SURROGATE_PAIR,
        [b'\\', b'u', ..] => UNICODE_ESCAPE,
        [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => {
            return Ok(SHORT_ESCAPE);
        }
        _ => return Err(Progress::Broken),
    };
    let escape = &text[..text.len().min(length)];
    if !is_prefix_of_unicode_escapes(escape) {
        return Err(Progress::Broken);
    }
    if escape.len() < length {
        return Err(Progress::Open);
    }
    // A low surrogate ends every pair, and cannot stand alone.
    let last_escape = &escape[length - UNICODE_ESCAPE..];
    if is_low_surrogate(last_escape) != (length == SURROGATE_PAIR) {
        return Err(Progress::Broken);
    }
    Ok(length)
}

/// Counts the characters of a string. It does that only once the string has more bytes than it may
/// have characters, which few strings do.
#[derive(Default)]
pub struct Counter {
    /// The offset of the first byte that has not been counted.
    pub at: usize,
    count: usize,
}

impl Counter {
    pub fn starting_at(at: usize) -> Self {
        Counter { at, count: 0 }
    }

    /// Whether the string, which [`advance`] has read up to `end`, has more than `max` characters.
    /// If so, `at` is left at the first character too many.
    #[inline]
    pub fn exceeds(&mut self, max: usize, text: &[u8], end: usize) -> bool {
        if self.count + (end - self.at) <= max {
            return false;
        }
        while self.at < end {
            let byte = text[self.at];
            // Each character has exactly one byte that is not a UTF-8 continuation byte.
            if byte & 0xC0 != 0x80 {
                if self.count == max {
                    return true;
                }
                self.count += 1;
            }
            self.at += if byte == b'\\' { check_escape(&text[self.at..]).unwrap_or(1) } else { 1 };
        }
        false
    }
}

/// Whether `bytes` has the form `\uXXXX\uXXXX`, as far as it goes.
fn is_prefix_of_unicode_escapes(bytes: &[u8]) -> bool {
    bytes.iter().enumerate().all(|(index, &byte)| match index % UNICODE_ESCAPE {
        0 => byte == b'\\',
        1 => byte == b'u',
        _ => byte.is_ascii_hexdigit(),
    })
}

/// Whether an escape is between `\udc00` and `\udfff`.
fn is_low_surrogate(escape: &[u8]) -> bool {
    matches!(escape, [_, _, b'd' | b'D', b'c'..=b'f' | b'C'..=b'F', ..])
}
