//! The types of other crates, each behind the feature of its name.

#[cfg(feature = "rust_decimal")]
mod decimal {
    use qv::Verified;
    use rust_decimal::Decimal;

    use crate::support::{accepts, rejects, schema, typed_rejects};

    #[derive(Verified)]
    #[invariant(total == sum(parts) + default(tip, 0) && !contains(parts, total))]
    struct Bill {
        parts: Vec<Decimal>,
        tip: Option<Decimal>,
        #[qv(minimum = 0)]
        total: Decimal,
    }

    #[test]
    fn decimals_are_exact_in_rules_bare_or_quoted() {
        accepts::<Bill>(
            r#"{"parts":["12345678901234567.88",0.01],"tip":"1e-2","total":12345678901234567.90}"#,
        );
        rejects::<Bill>(
            r#"{"parts":["12345678901234567.88",0.01],"total":"12345678901234567.90"}"#,
            &["$ invariant"],
        );
        let rule = "number(total) == sum(parts, |x| number(x)) + number(default(tip, 0)) && !any(parts, |x| number(x) == number(total))";
        assert_eq!(schema::<Bill>()["qwed:constraints"][0], rule);
    }

    #[test]
    fn a_decimal_is_never_rounded() {
        assert_eq!(accepts::<Decimal>("1.50").to_string(), "1.50");
        assert_eq!(accepts::<Decimal>("1.00000000000000000000000000000000"), Decimal::ONE);
        typed_rejects::<Decimal>("0.12345678901234567890123456789", &["$ conversion"]);
        typed_rejects::<Decimal>("1e29", &["$ conversion"]);
        rejects::<Decimal>(r#""1_000""#, &["$ pattern"]);
        rejects::<Decimal>("true", &["$ type"]);
    }

    #[test]
    fn bounds_hold_for_quoted_decimals_too() {
        rejects::<Bill>(r#"{"parts":[],"total":-1}"#, &["$.total minimum"]);
        typed_rejects::<Bill>(r#"{"parts":[],"total":"-1"}"#, &["$.total minimum"]);
        assert_eq!(
            schema::<Bill>()["properties"]["total"]["anyOf"][1]["qwed:constraints"][0]["rule"],
            "number(self) >= 0"
        );
    }
}

#[cfg(any(feature = "chrono", feature = "jiff"))]
macro_rules! times {
    ($date:ty, $time:ty, $local:ty, $instant:ty) => {
        use crate::support::{accepts, rejects, typed_rejects};

        #[derive(qv::Verified)]
        #[invariant(start < end && day >= "2026-01-01")]
        #[invariant(default(opens, "09:00:00") < "17:30:00.25" && "2000-01-01T00:00:00+01:00" < end)]
        #[invariant(implies(present(local), local != "2000-01-01T00:00:00"))]
        struct Booking {
            day: $date,
            opens: Option<$time>,
            local: Option<$local>,
            start: $instant,
            end: $instant,
        }

        #[test]
        fn dates_work_in_rules() {
            let booking = |end: &str| {
                let times = r#""opens":"09:00:00.5","local":"2026-02-03T04:05:06","start":"2026-01-01t10:00:00.1000000000+02:00""#;
                format!(r#"{{"day":"2026-02-28",{times},"end":"{end}"}}"#)
            };
            accepts::<Booking>(&booking("2026-01-01T09:00:00z"));
            typed_rejects::<Booking>(&booking("2026-01-01T11:00:00+04:00"), &["$ invariant"]);
            rejects::<Booking>(&booking("2026-01-01 09:00:00Z"), &["$.end format"]);
            typed_rejects::<Booking>(&booking("2026-01-01T09:00:00.0000000001Z"), &["$.end conversion"]);
            rejects::<$date>(r#""2026-02-29""#, &["$ format"]);
            rejects::<$time>(r#""9:00""#, &["$ pattern"]);
            typed_rejects::<$local>(r#""2026-02-30T00:00:00""#, &["$ conversion"]);
        }
    };
}

#[cfg(feature = "chrono")]
mod chrono {
    times!(
        chrono::NaiveDate,
        chrono::NaiveTime,
        chrono::NaiveDateTime,
        chrono::DateTime<chrono::Utc>
    );
}

#[cfg(feature = "jiff")]
mod jiff {
    times!(jiff::civil::Date, jiff::civil::Time, jiff::civil::DateTime, jiff::Timestamp);

    #[test]
    fn a_leap_second_is_not_moved() {
        typed_rejects::<jiff::Timestamp>(r#""2016-12-31T23:59:60Z""#, &["$ conversion"]);
    }
}

#[test]
#[cfg(feature = "uuid")]
fn a_uuid_has_its_hyphens() {
    assert_eq!(
        crate::support::accepts::<uuid::Uuid>(r#""00000000-0000-0000-0000-00000000000A""#)
            .as_u128(),
        10
    );
    crate::support::rejects::<uuid::Uuid>(r#""0000000000000000000000000000000a""#, &["$ format"]);
}

#[test]
#[cfg(feature = "url")]
fn a_url_is_a_uri() {
    assert_eq!(
        crate::support::accepts::<url::Url>(r#""https://a.example/x?y""#).query(),
        Some("y")
    );
    crate::support::rejects::<url::Url>(r#""https://a.example/a b""#, &["$ format"]);
}

#[test]
#[cfg(feature = "indexmap")]
fn index_maps_and_sets_keep_their_order() {
    let map = crate::support::accepts::<indexmap::IndexMap<String, indexmap::IndexSet<u8>>>(
        r#"{"b":[2,1],"a":[]}"#,
    );
    assert_eq!(format!("{map:?}"), r#"{"b": {2, 1}, "a": {}}"#);
    crate::support::rejects::<indexmap::IndexSet<u8>>("[1,1]", &["$ uniqueItems"]);
}
