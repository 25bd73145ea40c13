//! Reading keys as people write them.

use std::str::FromStr;

use chrono::NaiveDate;
use sagrada_text::{Error, Result};

use super::{Key, Run, Time, dates};
use crate::errors;
use crate::model::history::now;

/// Units of a time since 1970, with the number of decimal digits down to a nanosecond.
const TIME_UNITS: [(&str, usize); 4] = [("ns", 0), ("us", 3), ("ms", 6), ("s", 9)];

/// The years from 1990 to 2099, as a spreadsheet stores dates.
const SPREADSHEET_DAYS: std::ops::Range<i64> = 32_874..73_051;

impl Key {
    /// A warning if `text` is a bare number, and so ns, that looks like a run or a coarser time.
    ///
    /// ```
    /// use sagrada_conddb::Key;
    ///
    /// assert!(Key::doubt("1463047200").is_some_and(|warning| warning.to_string().contains("1463047200s")));
    /// assert!(Key::doubt("1463047200000000000").is_none());
    /// ```
    pub fn doubt(text: &str) -> Option<Error> {
        let number: i64 = text.trim().parse().ok()?;
        // The years from 1990 to 2099, in seconds.
        let recent = 631_152_000..4_102_444_800;
        let date = NaiveDate::parse_from_str(text.trim(), "%Y%m%d").ok();
        let (looks_like, meant) = match number {
            19_900_101..=20_991_231 if let Some(date) = date => ("a date", date.to_string()),
            _ if recent.contains(&number) => ("seconds", format!("{number}s")),
            _ if recent.contains(&(number / 1_000)) => ("milliseconds", format!("{number}ms")),
            _ if recent.contains(&(number / 1_000_000)) => ("microseconds", format!("{number}us")),
            _ if SPREADSHEET_DAYS.contains(&number) => (
                "a run, or a spreadsheet's count of days",
                format!("run:{number}"),
            ),
            1..631_152_000 => ("a run", format!("run:{number}")),
            _ => return None,
        };
        let message = format!(
            "{number} is read as ns since 1970, which is {}, but looks like {looks_like}",
            Time(number).to_iso()
        );
        Some(Error::new(errors::DOUBTFUL_KEY, message).with_hint(format!(
            "write `{meant}` for that, or `{number}ns` if ns are meant"
        )))
    }
}

impl FromStr for Key {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let (word, rest) = text.split_once([':', ' ']).unwrap_or((text, ""));
        let key = if word.eq_ignore_ascii_case("run") {
            parse_run(rest.trim()).map(Self::Run)
        } else if text.eq_ignore_ascii_case("now") {
            Some(now().into())
        } else if text.eq_ignore_ascii_case("latest") {
            Some(Time::LATEST.into())
        } else {
            parse_time(text).map(Time).map(Self::Time)
        };
        key.ok_or_else(|| {
            if let Some(zone) = dates::zone_in(text) {
                let message = format!("`{text}` has the zone `{zone}`, and names of zones are ambiguous");
                return Error::new(errors::BAD_KEY, message)
                    .with_hint("write its offset, such as `+02:00`, or give the time in UTC");
            }
            Error::new(errors::BAD_KEY, format!("`{text}` {}", why_no_key(text))).with_hint(
                "write `2016-05-12T10:00:00Z`, `2016-05-12`, `15s`, an integer of ns, `run:1234` or `run:1234:5`",
            )
        })
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse()? {
            Key::Time(time) => Ok(time),
            Key::Run(_) => Err(Error::new(
                errors::BAD_KEY,
                format!("`{text}` is a run, and a time is needed"),
            )
            .with_hint("write `2016-05-12T10:00:00Z`, `15s` or an integer of ns")),
        }
    }
}

fn why_no_key(text: &str) -> &'static str {
    let date = text.split([' ', 'T']).next().unwrap_or_default();
    let numbers: Vec<_> = date.split(['/', '.', '-']).map(str::parse::<u32>).collect();
    match numbers[..] {
        _ if dates::has_wrong_weekday(text) => "has another weekday than its date",
        [Ok(1..=31), Ok(1..=31), Ok(_)] => {
            "may have its day or its month first, so put the year first"
        }
        [Ok(serial), Ok(_)] if SPREADSHEET_DAYS.contains(&serial.into()) => {
            "looks like a spreadsheet's count of days, so save it as a date"
        }
        _ if text.parse::<f64>().is_ok() && text.contains(['e', 'E']) => {
            "has an exponent, so digits of it may be lost"
        }
        _ => "is no time from 1678 to 2261, and no run",
    }
}

fn parse_run(numbers: &str) -> Option<Run> {
    if numbers.eq_ignore_ascii_case("latest") {
        return Some(Run::LATEST);
    }
    let (run, subrun) = numbers.split_once(':').unwrap_or((numbers, "0"));
    Run::new(run.parse().ok()?, subrun.parse().ok()?)
}

fn parse_time(text: &str) -> Option<i64> {
    let with_unit =
        |(unit, digits): (&str, usize)| scaled(text.strip_suffix(unit)?.trim_end(), digits);
    text.parse()
        .ok()
        .or_else(|| TIME_UNITS.into_iter().find_map(with_unit))
        .or_else(|| dates::parse(text))
}

/// A decimal number times 10^`digits`, exactly: the point is moved in the text.
fn scaled(number: &str, digits: usize) -> Option<i64> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = fraction.trim_end_matches('0');
    let is_exact =
        number.contains(|character: char| character.is_ascii_digit()) && fraction.len() <= digits;
    is_exact.then(|| format!("{whole}{fraction:0<digits$}").parse().ok())?
}

#[cfg(test)]
mod tests {
    use super::Key;

    #[test]
    fn one_moment_is_read_in_every_spelling() {
        // From `date -ud '2026-05-02 10:05' +%s`.
        let moment: Key = "1777716300s".parse().unwrap();
        for text in [
            "2 May 2026 10:05",
            "02-may-2026 10:05:00.0 UTC",
            "May 2, 2026 12:05 +02:00",
            "20260502T100500Z",
            "2 May 2026 10:05 AM",
            "20260502T1205+0200",
            "2026/05/02 10:05Z",
            "2026-05-02t10:05:00utc",
            "Sat May  2 10:05:00 UTC 2026",
            "Sat, 02 May 2026 10:05:00 GMT",
        ] {
            assert_eq!(text.parse(), Ok(moment), "{text}");
        }
        assert_eq!("Run 100".parse::<Key>(), "run:100:0".parse());
        assert!("Fri May  2 10:05:00 UTC 2026".parse::<Key>().is_err());
        assert!(
            Key::doubt("20260502")
                .unwrap()
                .hint()
                .unwrap()
                .contains("2026-05-02")
        );
    }

    #[test]
    fn a_doubtful_date_is_refused_with_its_cause() {
        let causes = [
            ("05/12/2016", "put the year first"),
            ("12.05.2016 10:00", "put the year first"),
            ("2026-05-01 12:05 CEST", "the zone `CEST`"),
            ("Fri May  1 12:05:00 IST 2026", "the zone `IST`"),
            ("2026-05-01T12:05CET", "the zone `CET`"),
            ("Fri 2 May 2026 10:05", "another weekday"),
            ("42502.5", "count of days"),
            ("1.46305E+18", "exponent"),
        ];
        for (text, cause) in causes {
            assert!(
                text.parse::<Key>().unwrap_err().message().contains(cause),
                "{text}"
            );
        }
    }
}
