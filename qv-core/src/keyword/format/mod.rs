//! The `format` keyword, which qv treats as an assertion and not only as an annotation.

mod host;
mod span;
mod time;
mod uri;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use qv_syntax::format::NAMES;

use self::host::DomainCharset;
pub use self::span::Span;
pub use self::time::{Instant, LOCAL_DATE_TIME_PATTERN, LOCAL_TIME_PATTERN};

/// The pattern for a decimal in a string, which follows the syntax of JSON numbers.
pub const DECIMAL_PATTERN: &str = r"^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?$";

/// A string format that qv can check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Date,
    Time,
    DateTime,
    Duration,
    Email,
    Hostname,
    Ipv4,
    Ipv6,
    Uri,
    UriReference,
    Uuid,
    /// An IPv4 or IPv6 address. JSON Schema has no name for this, so it comes only from other
    /// crates' attributes.
    Ip,
    /// garde's `email`, which follows HTML rather than RFC 5321.
    HtmlEmail,
    /// validator's `email`, which follows HTML but also accepts an internationalized domain.
    InternationalHtmlEmail,
    /// garde's and validator's `url`: whatever the `url` crate parses.
    WhatwgUrl,
}

impl Format {
    /// Whether [`Format::WhatwgUrl`] is checked with the `url` crate. Otherwise it is checked as a
    /// [`Format::Uri`].
    pub const HAS_WHATWG_URL: bool = cfg!(feature = "url");

    /// The formats that a type can declare by name, in the order of [`NAMES`].
    const ALL: [Format; NAMES.len()] = [
        Format::Date,
        Format::Time,
        Format::DateTime,
        Format::Duration,
        Format::Email,
        Format::Hostname,
        Format::Ipv4,
        Format::Ipv6,
        Format::Uri,
        Format::UriReference,
        Format::Uuid,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Format::Ip => "ip",
            Format::HtmlEmail | Format::InternationalHtmlEmail => "email",
            Format::WhatwgUrl => "uri",
            _ => NAMES[self as usize],
        }
    }

    pub fn from_name(name: &str) -> Option<Format> {
        Format::ALL.into_iter().find(|format| format.name() == name)
    }

    #[inline]
    pub fn is_match(self, text: &str) -> bool {
        match self {
            Format::Date => time::is_date(text),
            Format::Time => time::is_time(text),
            Format::DateTime => Instant::parse(text).is_some(),
            Format::Duration => time::is_duration(text),
            Format::Email => host::is_email(text),
            Format::Hostname => host::is_hostname(text),
            Format::Ipv4 => text.parse::<Ipv4Addr>().is_ok(),
            Format::Ipv6 => text.parse::<Ipv6Addr>().is_ok(),
            Format::Ip => text.parse::<IpAddr>().is_ok(),
            Format::Uri => uri::is_uri(text),
            Format::UriReference => uri::is_reference(text),
            Format::Uuid => is_uuid(text),
            Format::HtmlEmail => host::is_html_email(text, DomainCharset::Ascii),
            Format::InternationalHtmlEmail => host::is_html_email(text, DomainCharset::Unicode),
            #[cfg(feature = "url")]
            Format::WhatwgUrl => url::Url::parse(text).is_ok(),
            // The derive has already warned about this fallback.
            #[cfg(not(feature = "url"))]
            Format::WhatwgUrl => uri::is_uri(text),
        }
    }
}

/// Whether `text` is hexadecimal digits in groups of 8, 4, 4, 4 and 12, separated by dashes.
fn is_uuid(text: &str) -> bool {
    if text.len() != 36 {
        return false;
    }
    text.bytes().enumerate().all(|(index, byte)| match index {
        8 | 13 | 18 | 23 => byte == b'-',
        _ => byte.is_ascii_hexdigit(),
    })
}
