//! The dates and times of jiff.

use jiff::{Timestamp, civil};

use super::prelude::{Decoder, Keywords};
use super::time::{from_str, times};

/// jiff would read a leap second as the second before it.
fn timestamp(text: &str) -> Result<Timestamp, String> {
    if text.get(17..19) == Some("60") {
        Err("a leap second cannot be represented".to_owned())
    } else {
        from_str(text)
    }
}

times! {
    civil::Date: DATE, from_str, ToString::to_string;
    civil::Time: LOCAL_TIME, from_str, ToString::to_string;
    civil::DateTime: LOCAL_DATE_TIME, from_str, ToString::to_string;
    Timestamp: DATE_TIME, timestamp, ToString::to_string;
}
