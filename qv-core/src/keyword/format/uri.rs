//! URIs (RFC 3986).

pub fn is_uri(text: &str) -> bool {
    is_plain_web_address(text) || fluent_uri::Uri::parse(text).is_ok()
}

pub fn is_reference(text: &str) -> bool {
    is_plain_web_address(text) || fluent_uri::UriRef::parse(text).is_ok()
}

const IN_HOST: u8 = 1;
const AFTER_HOST: u8 = 2;

/// Where each byte may stand with no further rule: in a host name, or in a path, query or fragment.
const PLACES: [u8; 256] = {
    let mut places = [0; 256];
    let mut byte = 0u8;
    while byte < 128 {
        places[byte as usize] = match byte {
            b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'-' | b'.' | b'_' | b'~' => {
                IN_HOST | AFTER_HOST
            }
            b'!' | b'$' | b'&'..=b',' | b'/' | b':' | b';' | b'=' | b'?' | b'@' => AFTER_HOST,
            _ => 0,
        };
        byte += 1;
    }
    places
};

/// Accepts the commonest URIs without a full parse. False means only that the parser must decide.
fn is_plain_web_address(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://")) else {
        return false;
    };
    let places = |byte: &u8| PLACES[usize::from(*byte)];
    let host = rest.bytes().take_while(|byte| places(byte) & IN_HOST != 0).count();
    let rest = &rest.as_bytes()[host..];
    // Without a way out of the loop, it needs no branch for each byte.
    let is_plain =
        |bytes: &[u8]| bytes.iter().fold(AFTER_HOST, |all, byte| all & places(byte)) != 0;
    matches!(rest.first(), None | Some(b'/' | b'?' | b'#'))
        && (is_plain(rest) || rest.splitn(2, |&byte| byte == b'#').all(is_plain))
}
