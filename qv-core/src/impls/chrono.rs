//! `Verified` for the dates and times of chrono.

use chrono::{
    DateTime, FixedOffset, Local, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, TimeZone, Utc,
};

use super::prelude::{Decoder, Keywords};
use super::time::{from_str, times};

fn parse_rfc3339(text: &str) -> Result<DateTime<FixedOffset>, String> {
    DateTime::parse_from_rfc3339(text).map_err(|error| error.to_string())
}

/// Formats a time with as many groups of three decimals as it needs, and with `Z` for UTC.
fn format_rfc3339<Tz: TimeZone>(time: &DateTime<Tz>) -> String {
    time.to_rfc3339_opts(SecondsFormat::AutoSi, true)
}

times! {
    NaiveDate: DATE, from_str, ToString::to_string;
    NaiveTime: LOCAL_TIME, from_str, ToString::to_string;
    NaiveDateTime: LOCAL_DATE_TIME, from_str, |time| format!("{}T{}", time.date(), time.time());
    DateTime<FixedOffset>: DATE_TIME, parse_rfc3339, format_rfc3339;
    DateTime<Local>: DATE_TIME, |text| Ok(parse_rfc3339(text)?.into()), format_rfc3339;
    DateTime<Utc>: DATE_TIME, |text| Ok(parse_rfc3339(text)?.to_utc()), format_rfc3339;
}
