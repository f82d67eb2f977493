//! `format`, which qv asserts.

mod host;
mod time;
mod uri;

use std::net::{Ipv4Addr, Ipv6Addr};

pub use self::time::Instant;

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
}

impl Format {
    pub const ALL: [(Format, &'static str); 11] = [
        (Format::Date, "date"),
        (Format::Time, "time"),
        (Format::DateTime, "date-time"),
        (Format::Duration, "duration"),
        (Format::Email, "email"),
        (Format::Hostname, "hostname"),
        (Format::Ipv4, "ipv4"),
        (Format::Ipv6, "ipv6"),
        (Format::Uri, "uri"),
        (Format::UriReference, "uri-reference"),
        (Format::Uuid, "uuid"),
    ];

    pub fn name(self) -> &'static str {
        Format::ALL[self as usize].1
    }

    pub fn from_name(name: &str) -> Option<Format> {
        Format::ALL.iter().find(|(_, known)| *known == name).map(|&(format, _)| format)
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
            Format::Uri => uri::is_uri(text),
            Format::UriReference => uri::is_reference(text),
            Format::Uuid => is_uuid(text),
        }
    }
}

fn is_uuid(text: &str) -> bool {
    let fits = |(index, byte): (usize, u8)| {
        if matches!(index, 8 | 13 | 18 | 23) { byte == b'-' } else { byte.is_ascii_hexdigit() }
    };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}
