//! Checks host names (RFC 1123) and email addresses (RFC 5321 and HTML).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

const MAX_HOSTNAME_BYTES: usize = 253;
const MAX_LABEL_BYTES: usize = 63;
const MAX_LOCAL_PART_BYTES: usize = 64;
const MAX_DOMAIN_CHARS: usize = 255;

/// The characters that the domain of an email address may contain.
#[derive(Clone, Copy, PartialEq)]
pub enum DomainCharset {
    Ascii,
    /// Internationalized domains are also accepted, if the `url` feature is enabled.
    Unicode,
}

/// Whether `text` is a host name. Punycode labels are not decoded, so their contents are not
/// checked.
pub fn is_hostname(text: &str) -> bool {
    text.len() <= MAX_HOSTNAME_BYTES && text.split('.').all(is_label)
}

fn is_label(label: &str) -> bool {
    (1..=MAX_LABEL_BYTES).contains(&label.len())
        && !label.starts_with('-')
        && !label.ends_with('-')
        && label.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
}

/// Whether `byte` may appear between the dots of an unquoted local part.
fn is_atom_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"!#$%&'*+-/=?^_`{|}~".contains(&byte)
}

/// Whether `text` is an address that HTML's `<input type="email">` accepts. The domain may also be
/// an IP address in brackets.
pub fn is_html_email(text: &str, charset: DomainCharset) -> bool {
    let Some((local, domain)) = text.split_once('@') else { return false };
    let is_local_part = (1..=MAX_LOCAL_PART_BYTES).contains(&local.len())
        && local.bytes().all(|byte| byte == b'.' || is_atom_byte(byte));
    if !is_local_part || domain.chars().count() > MAX_DOMAIN_CHARS {
        return false;
    }
    if let Some(literal) = domain.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return literal.parse::<IpAddr>().is_ok();
    }
    if domain.is_ascii() {
        return domain.split('.').all(is_label);
    }
    charset == DomainCharset::Unicode
        && to_punycode(domain).is_some_and(|ascii| ascii.split('.').all(is_label))
}

#[cfg(feature = "url")]
fn to_punycode(domain: &str) -> Option<String> {
    // The host parser would decode percent escapes, which an email address cannot contain.
    if domain.contains('%') {
        return None;
    }
    url::Host::parse(domain).ok().map(|host| host.to_string())
}

#[cfg(not(feature = "url"))]
fn to_punycode(_: &str) -> Option<String> {
    None
}

/// Whether `text` is a mailbox as RFC 5321 defines it.
pub fn is_email(text: &str) -> bool {
    // Split at the last `@`, because a quoted local part may contain others.
    let Some((local, domain)) = text.rsplit_once('@') else { return false };
    is_local_part(local) && is_mail_domain(domain)
}

/// Whether `text` is either a quoted string, or atoms that are separated by dots.
fn is_local_part(text: &str) -> bool {
    if text.len() > MAX_LOCAL_PART_BYTES {
        return false;
    }
    if let Some(quoted) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        return is_quoted_text(quoted);
    }
    text.split('.').all(|atom| !atom.is_empty() && atom.bytes().all(is_atom_byte))
}

/// Whether `text` is printable ASCII in which every quote and backslash is escaped.
fn is_quoted_text(text: &str) -> bool {
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        let literal = match byte {
            b'"' => return false,
            b'\\' => bytes.next(),
            _ => Some(byte),
        };
        if !matches!(literal, Some(b' '..=b'~')) {
            return false;
        }
    }
    true
}

/// Whether `text` is a host name, or an address such as `[192.0.2.1]` or `[IPv6:2001:db8::1]`.
fn is_mail_domain(text: &str) -> bool {
    const IPV6_TAG: &str = "IPv6:";

    let Some(literal) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return is_hostname(text);
    };
    match literal.split_at_checked(IPV6_TAG.len()) {
        Some((tag, address)) if tag.eq_ignore_ascii_case(IPV6_TAG) => {
            address.parse::<Ipv6Addr>().is_ok()
        }
        _ => literal.parse::<Ipv4Addr>().is_ok(),
    }
}
