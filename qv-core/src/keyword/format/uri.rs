//! Checks URIs and URI references (RFC 3986).

pub fn is_uri(text: &str) -> bool {
    is_plain_web_address(text) || fluent_uri::Uri::parse(text).is_ok()
}

pub fn is_reference(text: &str) -> bool {
    is_plain_web_address(text) || fluent_uri::UriRef::parse(text).is_ok()
}

/// Whether `byte` is valid in every part of a URI.
const fn is_unreserved(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.' | b'_' | b'~')
}

/// Whether each byte is always valid in a host name.
const IN_HOST: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = is_unreserved(byte);
        byte += 1;
    }
    table
};

/// The weight of each byte after the host. A text whose weights add up to at most one is valid
/// there: it has only bytes that are always valid, which weigh nothing, and at most one `#`.
const WEIGHTS: [u8; 256] = {
    let mut weights = [2; 256];
    let mut byte = 0u8;
    while byte < 128 {
        weights[byte as usize] = match byte {
            _ if is_unreserved(byte) => 0,
            b'!' | b'$' | b'&'..=b',' | b'/' | b':' | b';' | b'=' | b'?' | b'@' => 0,
            b'#' => 1,
            _ => 2,
        };
        byte += 1;
    }
    weights
};

/// A fast path that accepts the most common URIs without a full parse. If it returns false, the URI
/// may still be valid, and the parser has to decide.
fn is_plain_web_address(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://")) else {
        return false;
    };
    let host_length = rest.bytes().take_while(|&byte| IN_HOST[usize::from(byte)]).count();
    let after_host = &rest.as_bytes()[host_length..];
    if !matches!(after_host.first(), None | Some(b'/' | b'?' | b'#')) {
        return false;
    }
    // The loop has no early exit, so that it needs no branch for each byte.
    let mut weight = 0;
    for &byte in after_host {
        weight += u64::from(WEIGHTS[usize::from(byte)]);
    }
    weight <= 1
}
