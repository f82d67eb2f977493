//! Host names (RFC 1123) and mailboxes (RFC 5321).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// What a punycode label decodes to is not checked.
pub fn is_hostname(text: &str) -> bool {
    text.len() <= 253 && text.split('.').all(is_label)
}

fn is_label(label: &str) -> bool {
    (1..=63).contains(&label.len())
        && !label.starts_with('-')
        && !label.ends_with('-')
        && label.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
}

fn is_atom_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"!#$%&'*+-/=?^_`{|}~".contains(&byte)
}

/// An address as HTML's `<input type="email">` takes it, or with an IP address in brackets.
pub fn is_html_email(text: &str, is_international: bool) -> bool {
    let Some((local, domain)) = text.split_once('@') else { return false };
    let is_local_part = (1..=64).contains(&local.len())
        && local.bytes().all(|byte| byte == b'.' || is_atom_byte(byte));
    if !is_local_part || domain.chars().count() > 255 {
        return false;
    }
    if let Some(literal) = domain.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        return literal.parse::<IpAddr>().is_ok();
    }
    if domain.is_ascii() {
        return domain.split('.').all(is_label);
    }
    is_international && to_punycode(domain).is_some_and(|ascii| ascii.split('.').all(is_label))
}

#[cfg(feature = "url")]
fn to_punycode(domain: &str) -> Option<String> {
    // The parser of hosts would decode an escape, which an address cannot have.
    if domain.contains('%') {
        return None;
    }
    url::Host::parse(domain).ok().map(|host| host.to_string())
}

#[cfg(not(feature = "url"))]
fn to_punycode(_: &str) -> Option<String> {
    None
}

pub fn is_email(text: &str) -> bool {
    text.rsplit_once('@')
        .is_some_and(|(local, domain)| is_local_part(local) && is_mail_domain(domain))
}

fn is_local_part(text: &str) -> bool {
    let is_atom = |atom: &str| !atom.is_empty() && atom.bytes().all(is_atom_byte);
    let quoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    text.len() <= 64 && quoted.map_or_else(|| text.split('.').all(is_atom), is_quoted_text)
}

fn is_quoted_text(text: &str) -> bool {
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        let literal =
            if byte == b'\\' { bytes.next() } else { Some(byte).filter(|&byte| byte != b'"') };
        if !matches!(literal, Some(b' '..=b'~')) {
            return false;
        }
    }
    true
}

fn is_mail_domain(text: &str) -> bool {
    let Some(literal) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return is_hostname(text);
    };
    match literal.split_at_checked(5) {
        Some((tag, address)) if tag.eq_ignore_ascii_case("IPv6:") => {
            address.parse::<Ipv6Addr>().is_ok()
        }
        _ => literal.parse::<Ipv4Addr>().is_ok(),
    }
}
