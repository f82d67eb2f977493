//! Dates, times and durations (RFC 3339).

// JSON Schema's formats all have an offset, so times without one take a pattern.
pub const LOCAL_TIME_PATTERN: &str = r"^([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?$";
pub const LOCAL_DATE_TIME_PATTERN: &str = r"^[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?$";

const MINUTES_IN_A_DAY: i64 = 24 * 60;

/// A moment in UTC, as precise as it was written. The order of the fields is the order of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant<'a> {
    minute: i64,
    /// Up to 60, for a leap second.
    second: i64,
    /// The digits after the point, without trailing zeros.
    fraction: &'a str,
}

impl<'a> Instant<'a> {
    /// Reads a `date-time`.
    #[inline]
    pub fn parse(text: &'a str) -> Option<Self> {
        if !matches!(text.as_bytes().get(10), Some(b'T' | b't')) {
            return None;
        }
        let (year, month, day) = date(text.get(..10)?)?;
        let time = time(text.get(11..)?)?;
        Some(Instant {
            minute: day_number(year, month, day) * MINUTES_IN_A_DAY + time.minute,
            ..time
        })
    }

    /// Reads a `time`, as an instant of one day. Its offset may move it into the next, or the one before.
    pub fn parse_time(text: &'a str) -> Option<Self> {
        time(text)
    }

    /// The whole seconds since the start of 1970, and the digits of the fraction after them.
    pub fn since_1970(&self) -> (i64, &'a str) {
        let minutes = self.minute - day_number(1970, 1, 1) * MINUTES_IN_A_DAY;
        (minutes * 60 + self.second, self.fraction)
    }
}

#[inline]
fn two_digits(tens: u8, ones: u8, max: i64) -> Option<i64> {
    let (tens, ones) = (tens.wrapping_sub(b'0'), ones.wrapping_sub(b'0'));
    Some(i64::from(tens) * 10 + i64::from(ones))
        .filter(|&value| tens < 10 && ones < 10 && value <= max)
}

fn date(text: &str) -> Option<(i64, i64, i64)> {
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = text.as_bytes() else { return None };
    let year = two_digits(y1, y2, 99)? * 100 + two_digits(y3, y4, 99)?;
    let (month, day) = (two_digits(m1, m2, 12)?, two_digits(d1, d2, 31)?);
    let last_day = match month {
        0 => return None,
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    (1..=last_day).contains(&day).then_some((year, month, day))
}

/// Counts days from an arbitrary origin, in years that start in March and so end on the leap day.
fn day_number(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = if month < 3 { (year + 399, month + 9) } else { (year + 400, month - 3) };
    year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day
}

/// Reads a time with its offset, as an instant on day zero.
fn time(text: &str) -> Option<Instant<'_>> {
    let (clock, mut rest) = text.split_at_checked(8)?;
    let &[h1, h2, b':', m1, m2, b':', s1, s2] = clock.as_bytes() else { return None };
    let mut fraction = "";
    if let Some(digits) = rest.strip_prefix('.') {
        let count = Some(digits.bytes().take_while(u8::is_ascii_digit).count())
            .filter(|&count| count > 0)?;
        (fraction, rest) = digits.split_at(count);
    }
    let offset = match *rest.as_bytes() {
        [b'Z' | b'z'] => 0,
        [sign @ (b'+' | b'-'), h1, h2, b':', m1, m2] => {
            (two_digits(h1, h2, 23)? * 60 + two_digits(m1, m2, 59)?)
                * if sign == b'-' { -1 } else { 1 }
        }
        _ => return None,
    };
    let minute = two_digits(h1, h2, 23)? * 60 + two_digits(m1, m2, 59)? - offset;
    let ends_the_utc_day = minute.rem_euclid(MINUTES_IN_A_DAY) == MINUTES_IN_A_DAY - 1;
    let second = two_digits(s1, s2, 59 + i64::from(ends_the_utc_day))?;
    Some(Instant { minute, second, fraction: fraction.trim_end_matches('0') })
}

pub fn is_date(text: &str) -> bool {
    date(text).is_some()
}

pub fn is_time(text: &str) -> bool {
    time(text).is_some()
}

pub fn is_duration(text: &str) -> bool {
    let Some(text) = text.strip_prefix('P') else { return false };
    match text.split_once('T') {
        Some((date, time)) => (date.is_empty() || has_units(date, "YMD")) && has_units(time, "HMS"),
        None => has_units(text, "YMD") || has_units(text, "W"),
    }
}

/// Whether `text` is numbers whose units are neighbours in `units`: the grammar allows no gaps.
fn has_units(text: &str, units: &str) -> bool {
    let mut expected: Option<&str> = None;
    for part in text.split_inclusive(|c: char| !c.is_ascii_digit()) {
        let unit = part.trim_start_matches(|c: char| c.is_ascii_digit());
        let rest = expected.map_or_else(
            || units.split_once(unit).map(|(_, rest)| rest),
            |next| next.strip_prefix(unit),
        );
        if unit.is_empty() || unit.len() == part.len() || rest.is_none() {
            return false;
        }
        expected = rest;
    }
    expected.is_some()
}
