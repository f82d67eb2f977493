//! `Verified` for the dates and times of jiff.

use jiff::{Timestamp, civil};

use super::prelude::{Decoder, Keywords};
use super::time::{from_str, times};

/// Parses a timestamp. A leap second is rejected, since jiff would read it as the second before.
fn timestamp(text: &str) -> Result<Timestamp, String> {
    // Bytes 17 and 18 of `YYYY-MM-DDThh:mm:ss` are the seconds.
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
