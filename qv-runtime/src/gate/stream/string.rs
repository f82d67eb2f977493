//! Scans a JSON string that is still arriving, and counts its characters.

use qv_core::json::plain_prefix;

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
/// arrived. Adds the number of characters to `count`.
pub fn advance(text: &[u8], at: &mut usize, count: &mut usize) -> Progress {
    loop {
        let plain = &text[*at..*at + plain_prefix(&text[*at..])];
        *count += if plain.is_ascii() {
            plain.len()
        } else {
            // Each character has exactly one byte that is not a UTF-8 continuation byte.
            plain.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
        };
        *at += plain.len();
        let length = match text[*at..] {
            [b'"', ..] => {
                *at += 1;
                return Progress::Closed;
            }
            [] | [b'\\'] => return Progress::Open,
            // A high surrogate starts a pair, and a low surrogate cannot come first.
            [b'\\', b'u', b'd' | b'D', b'8' | b'9' | b'a' | b'b' | b'A' | b'B', ..] => {
                SURROGATE_PAIR
            }
            [b'\\', b'u', b'd' | b'D', b'c'..=b'f' | b'C'..=b'F', ..] => return Progress::Broken,
            [b'\\', b'u', ..] => UNICODE_ESCAPE,
            [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => SHORT_ESCAPE,
            _ => return Progress::Broken,
        };
        let escape = &text[*at..text.len().min(*at + length)];
        if length != SHORT_ESCAPE && !is_prefix_of_unicode_escapes(escape) {
            return Progress::Broken;
        }
        if escape.len() < length {
            return Progress::Open;
        }
        if length == SURROGATE_PAIR && !is_low_surrogate(&escape[UNICODE_ESCAPE..]) {
            return Progress::Broken;
        }
        *at += length;
        *count += 1;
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
