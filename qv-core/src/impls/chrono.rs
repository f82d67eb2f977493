//! The dates and times of chrono.

use chrono::{
    DateTime, FixedOffset, Local, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, Utc,
};

use super::prelude::{Decoder, Keywords};
use super::time::{from_str, times};

fn rfc3339(text: &str) -> Result<DateTime<FixedOffset>, String> {
    DateTime::parse_from_rfc3339(text).map_err(|error| error.to_string())
}

times! {
    NaiveDate: DATE, from_str, ToString::to_string;
    NaiveTime: LOCAL_TIME, from_str, ToString::to_string;
    NaiveDateTime: LOCAL_DATE_TIME, from_str, |time| format!("{}T{}", time.date(), time.time());
    DateTime<FixedOffset>: DATE_TIME, rfc3339, |time| time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
    DateTime<Local>: DATE_TIME, |text| Ok(rfc3339(text)?.into()), |time| time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
    DateTime<Utc>: DATE_TIME, |text| Ok(rfc3339(text)?.to_utc()), |time| time.to_rfc3339_opts(SecondsFormat::AutoSi, true);
}
