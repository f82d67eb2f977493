//! Checks URIs and URI references (RFC 3986).

pub fn is_uri(text: &str) -> bool {
    is_plain_web_address(text) || fluent_uri::Uri::parse(text).is_ok()
}

pub fn is_reference(text: &str) -> bool {
    is_plain_web_address(text) || fluent_uri::UriRef::parse(text).is_ok()
}

/// The flag for a byte that is always valid in a host name.
const IN_HOST: u8 = 1;
/// The flag for a byte that is always valid in a path, a query or a fragment.
const AFTER_HOST: u8 = 2;

/// The flags of each byte. A byte that is subject to further rules, such as `%` or `#`, has none.
const BYTE_FLAGS: [u8; 256] = {
    let mut flags = [0; 256];
    let mut byte = 0u8;
    while byte < 128 {
        flags[byte as usize] = match byte {
            b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'-' | b'.' | b'_' | b'~' => {
                IN_HOST | AFTER_HOST
            }
            b'!' | b'$' | b'&'..=b',' | b'/' | b':' | b';' | b'=' | b'?' | b'@' => AFTER_HOST,
            _ => 0,
        };
        byte += 1;
    }
    flags
};

/// A fast path that accepts the most common URIs without a full parse. If it returns false, the URI
/// may still be valid, and the parser has to decide.
fn is_plain_web_address(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://")) else {
        return false;
    };
    let host_length = rest.bytes().take_while(|&byte| flags_of(byte) & IN_HOST != 0).count();
    let after_host = &rest.as_bytes()[host_length..];
    if !matches!(after_host.first(), None | Some(b'/' | b'?' | b'#')) {
        return false;
    }
    // One `#` is also valid. The first test saves searching for it in a URI without a fragment.
    is_plain_after_host(after_host)
        || after_host.splitn(2, |&byte| byte == b'#').all(is_plain_after_host)
}

/// Whether every byte has the flag [`AFTER_HOST`].
#[inline]
fn is_plain_after_host(bytes: &[u8]) -> bool {
    // The loop has no early exit, so that it needs no branch for each byte.
    let mut common_flags = AFTER_HOST;
    for &byte in bytes {
        common_flags &= flags_of(byte);
    }
    common_flags != 0
}

#[inline]
fn flags_of(byte: u8) -> u8 {
    BYTE_FLAGS[usize::from(byte)]
}
