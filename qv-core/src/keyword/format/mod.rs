//! `format`, which qv asserts.

mod host;
mod span;
mod time;
mod uri;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use qv_syntax::format::NAMES;

pub use self::span::Span;
pub use self::time::{Instant, LOCAL_DATE_TIME_PATTERN, LOCAL_TIME_PATTERN};

/// A decimal in a string: JSON's grammar for numbers.
pub const DECIMAL_PATTERN: &str = r"^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?$";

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
    /// Either version. JSON Schema has no name for it, so only other crates' attributes give it.
    Ip,
    /// garde's `email`, which follows HTML rather than RFC 5321.
    HtmlEmail,
    /// validator's `email`: the same, but the domain may be internationalized.
    InternationalHtmlEmail,
    /// garde's and validator's `url`: whatever the `url` crate parses.
    WhatwgUrl,
}

impl Format {
    /// Whether [`Format::WhatwgUrl`] is checked as its name says.
    pub const HAS_WHATWG_URL: bool = cfg!(feature = "url");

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
            Format::HtmlEmail => host::is_html_email(text, false),
            Format::InternationalHtmlEmail => host::is_html_email(text, true),
            #[cfg(feature = "url")]
            Format::WhatwgUrl => url::Url::parse(text).is_ok(),
            // The derive has warned of this.
            #[cfg(not(feature = "url"))]
            Format::WhatwgUrl => uri::is_uri(text),
        }
    }
}

fn is_uuid(text: &str) -> bool {
    let fits = |(index, byte): (usize, u8)| {
        if matches!(index, 8 | 13 | 18 | 23) { byte == b'-' } else { byte.is_ascii_hexdigit() }
    };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}
