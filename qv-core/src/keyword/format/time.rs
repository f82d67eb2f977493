//! Parses and checks dates, times and durations (RFC 3339).

// JSON Schema's time formats all require an offset, so times without one are checked by a pattern.
pub const LOCAL_TIME_PATTERN: &str = r"^([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?$";
pub const LOCAL_DATE_TIME_PATTERN: &str = concat!(
    r"^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])",
    r"T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?$",
);

const MINUTES_IN_A_DAY: i64 = 24 * 60;

/// A moment in UTC, with the precision that it was written with.
///
/// The fields are declared from most to least significant, so the derived order is chronological.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant<'a> {
    /// The number of minutes since the origin of [`day_number`].
    minute: i64,
    /// The second within the minute. It is 60 for a leap second.
    second: i64,
    /// The digits after the point, without trailing zeros.
    fraction: &'a str,
}

impl<'a> Instant<'a> {
    /// Parses a `date-time`, such as `2024-01-31T14:30:00Z`.
    #[inline]
    pub fn parse(text: &'a str) -> Option<Self> {
        const DATE_LENGTH: usize = "YYYY-MM-DD".len();

        if !matches!(text.as_bytes().get(DATE_LENGTH), Some(b'T' | b't')) {
            return None;
        }
        let (year, month, day) = parse_date(text.get(..DATE_LENGTH)?)?;
        let time = parse_time_of_day(text.get(DATE_LENGTH + 1..)?)?;
        let midnight = day_number(year, month, day) * MINUTES_IN_A_DAY;
        Some(Instant { minute: midnight + time.minute, ..time })
    }

    /// Parses a `time` as an instant on a fixed day. Its offset may move it into the next or the
    /// previous day.
    pub fn parse_time(text: &'a str) -> Option<Self> {
        parse_time_of_day(text)
    }

    /// Returns the whole seconds since the start of 1970, and the digits of the fraction of a
    /// second.
    pub fn since_1970(&self) -> (i64, &'a str) {
        let minutes = self.minute - day_number(1970, 1, 1) * MINUTES_IN_A_DAY;
        (minutes * 60 + self.second, self.fraction)
    }
}

/// Parses two ASCII digits as a number from 0 to `max`.
#[inline]
fn two_digits(tens: u8, ones: u8, max: i64) -> Option<i64> {
    // A byte below `0` wraps around, so one comparison rejects every byte that is not a digit.
    let tens = tens.wrapping_sub(b'0');
    let ones = ones.wrapping_sub(b'0');
    let value = i64::from(tens) * 10 + i64::from(ones);
    if tens < 10 && ones < 10 && value <= max { Some(value) } else { None }
}

/// Parses `YYYY-MM-DD` into the year, the month and the day, if that date exists.
fn parse_date(text: &str) -> Option<(i64, i64, i64)> {
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = text.as_bytes() else { return None };
    let year = two_digits(y1, y2, 99)? * 100 + two_digits(y3, y4, 99)?;
    let month = two_digits(m1, m2, 12)?;
    let day = two_digits(d1, d2, 31)?;
    let last_day = match month {
        0 => return None,
        2 if is_leap_year(year) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    (1..=last_day).contains(&day).then_some((year, month, day))
}

#[inline]
fn is_leap_year(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

/// Returns the number of days from an arbitrary origin to a date.
fn day_number(year: i64, month: i64, day: i64) -> i64 {
    // Count in years that start in March, so that the leap day comes last. Adding one 400-year
    // cycle keeps the year positive for January and February of year 0.
    let (year, month) = if month < 3 { (year + 399, month + 9) } else { (year + 400, month - 3) };
    let leap_days = year / 4 - year / 100 + year / 400;
    // From March on, the months repeat the lengths 31, 30, 31, 30, 31, which total 153 days.
    let days_before_month = (153 * month + 2) / 5;
    year * 365 + leap_days + days_before_month + day
}

/// Parses a time with its offset, such as `14:30:00.5+01:00`, as an instant on day zero.
fn parse_time_of_day(text: &str) -> Option<Instant<'_>> {
    let (clock, mut rest) = text.split_at_checked("hh:mm:ss".len())?;
    let &[h1, h2, b':', m1, m2, b':', s1, s2] = clock.as_bytes() else { return None };
    let mut fraction = "";
    if let Some(digits) = rest.strip_prefix('.') {
        let count = digits.bytes().take_while(u8::is_ascii_digit).count();
        if count == 0 {
            return None;
        }
        (fraction, rest) = digits.split_at(count);
    }
    let offset = parse_offset(rest)?;
    let minute = two_digits(h1, h2, 23)? * 60 + two_digits(m1, m2, 59)? - offset;
    // A leap second is valid only in the last minute of a day in UTC.
    let ends_the_utc_day = minute.rem_euclid(MINUTES_IN_A_DAY) == MINUTES_IN_A_DAY - 1;
    let last_second = if ends_the_utc_day { 60 } else { 59 };
    let second = two_digits(s1, s2, last_second)?;
    Some(Instant { minute, second, fraction: fraction.trim_end_matches('0') })
}

/// Parses `Z`, `+hh:mm` or `-hh:mm` as a number of minutes ahead of UTC.
#[inline]
fn parse_offset(text: &str) -> Option<i64> {
    match *text.as_bytes() {
        [b'Z' | b'z'] => Some(0),
        [sign @ (b'+' | b'-'), h1, h2, b':', m1, m2] => {
            let minutes = two_digits(h1, h2, 23)? * 60 + two_digits(m1, m2, 59)?;
            Some(if sign == b'-' { -minutes } else { minutes })
        }
        _ => None,
    }
}

pub fn is_date(text: &str) -> bool {
    parse_date(text).is_some()
}

pub fn is_time(text: &str) -> bool {
    parse_time_of_day(text).is_some()
}

pub fn is_duration(text: &str) -> bool {
    let Some(text) = text.strip_prefix('P') else { return false };
    match text.split_once('T') {
        Some((date, time)) => (date.is_empty() || has_units(date, "YMD")) && has_units(time, "HMS"),
        None => has_units(text, "YMD") || has_units(text, "W"),
    }
}

/// Whether `text` is one or more numbers whose units are consecutive letters of `units`.
///
/// The grammar does not allow a unit to be skipped. For `YMD`, it accepts `1Y2M` and `2M3D`, but
/// not `1Y3D`.
fn has_units(text: &str, units: &str) -> bool {
    // The units that come after the previous one. It is `None` until the first part is read.
    let mut next_units: Option<&str> = None;
    for part in text.split_inclusive(|c: char| !c.is_ascii_digit()) {
        let unit = part.trim_start_matches(|c: char| c.is_ascii_digit());
        let has_number = unit.len() < part.len();
        if unit.is_empty() || !has_number {
            return false;
        }
        next_units = match next_units {
            Some(next) => next.strip_prefix(unit),
            None => units.split_once(unit).map(|(_, rest)| rest),
        };
        if next_units.is_none() {
            return false;
        }
    }
    next_units.is_some()
}
