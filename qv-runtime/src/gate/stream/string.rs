//! Follows a string that is still arriving.

use qv_core::json::plain_prefix;

pub enum Progress {
    /// More is needed.
    Open,
    Closed,
    Broken,
}

/// Moves `at` over whole characters and escapes, adding them to `count`, and past a closing quote.
pub fn advance(text: &[u8], at: &mut usize, count: &mut usize) -> Progress {
    loop {
        let plain = &text[*at..*at + plain_prefix(&text[*at..])];
        *count += if plain.is_ascii() {
            plain.len()
        } else {
            plain.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
        };
        *at += plain.len();
        let length = match text[*at..] {
            [b'"', ..] => {
                *at += 1;
                return Progress::Closed;
            }
            [] | [b'\\'] => return Progress::Open,
            // The two halves of a surrogate pair are one character.
            [b'\\', b'u', b'd' | b'D', b'8' | b'9' | b'a' | b'b' | b'A' | b'B', ..] => 12,
            [b'\\', b'u', b'd' | b'D', b'c'..=b'f' | b'C'..=b'F', ..] => return Progress::Broken,
            [b'\\', b'u', ..] => 6,
            [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => 2,
            _ => return Progress::Broken,
        };
        let escape = &text[*at..text.len().min(*at + length)];
        let fits = |(index, byte): (usize, &u8)| {
            if index % 6 < 2 { *byte == b"\\u"[index % 6] } else { byte.is_ascii_hexdigit() }
        };
        if length > 2 && !escape.iter().enumerate().all(fits) {
            return Progress::Broken;
        }
        if length == 12
            && escape.len() == 12
            && !matches!(escape[8..10], [b'd' | b'D', b'c'..=b'f' | b'C'..=b'F'])
        {
            return Progress::Broken;
        }
        if escape.len() < length {
            return Progress::Open;
        }
        (*at, *count) = (*at + length, *count + 1);
    }
}
