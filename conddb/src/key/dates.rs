//! Dates and times of day, as people and programs write them.

use chrono::{DateTime, NaiveDate, NaiveDateTime};

/// The names of the one zone that every program means alike.
const UTC_NAMES: [&str; 4] = ["UTC", "GMT", "UT", "Z"];
const WEEKDAYS: [&str; 7] = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"];

/// With the year first, or with the month by name, no country reads a date otherwise.
const DATES: [&str; 5] = ["%F", "%Y/%m/%d", "%d %B %Y", "%d-%B-%Y", "%B %d %Y"];
const TIMES_OF_DAY: [&str; 4] = ["%T%.f", "%R", "%I:%M:%S %p", "%I:%M %p"];
/// ISO 8601 with no separators, and what `date` prints.
const OTHER_FORMS: [&str; 4] = [
    "%Y%m%dT%H%M%S%.f",
    "%Y%m%dT%H%M",
    "%B %d %T %Y",
    "%a %B %d %T %Y",
];

/// In ns since 1970. A time with no zone is in UTC, so that it means the same on every machine.
pub(super) fn parse(text: &str) -> Option<i64> {
    let text = text.to_ascii_uppercase().replace(',', " ");
    let short_month = |word| if word == "SEPT" { "SEP" } else { word };
    let words: Vec<_> = text.split_whitespace().map(short_month).collect();
    let (zones, words): (Vec<_>, Vec<_>) = words.iter().partition(|it| UTC_NAMES.contains(it));
    let text = words.into_iter().collect::<Vec<&str>>().join(" ");
    let text = text.strip_suffix("UTC").unwrap_or(&text);

    let dates = DATES
        .iter()
        .flat_map(|date| [date.to_string(), format!("%a {date}")]);
    let dates: Vec<_> = dates.collect();
    let with_time = dates.iter().flat_map(|date| {
        let forms = TIMES_OF_DAY
            .iter()
            .flat_map(|time| ["T", " "].map(|mark| (mark, time)));
        forms.map(move |(mark, time)| format!("{date}{mark}{time}"))
    });
    let mut forms = with_time.chain(OTHER_FORMS.map(str::to_owned));
    let read = |form: String| {
        let plain = NaiveDateTime::parse_from_str(text, &form).ok();
        plain.or_else(|| {
            let zoned = DateTime::parse_from_str(text, &format!("{form}%#z")).ok()?;
            // `UTC +02:00` would contradict itself.
            let is_utc = zoned.offset().local_minus_utc() == 0;
            (zones.is_empty() || is_utc).then(|| zoned.naive_utc())
        })
    };
    let midnight = |form: &String| NaiveDate::parse_from_str(text, form).ok();
    let time = forms.find_map(read);
    let time = time.or_else(|| dates.iter().find_map(midnight).map(NaiveDateTime::from))?;
    time.and_utc().timestamp_nanos_opt()
}

/// Whether `text` is a time but for the weekday that it starts with.
pub(super) fn has_wrong_weekday(text: &str) -> bool {
    let (first, rest) = text.split_once([' ', ',']).unwrap_or_default();
    WEEKDAYS.iter().any(|day| first.eq_ignore_ascii_case(day)) && parse(rest).is_some()
}

/// The word that keeps `text` from being a time, if that is the name of a zone.
pub(super) fn zone_in(text: &str) -> Option<&str> {
    // Each word is tried against the whole, which would take minutes for a page of text.
    const MAX_LENGTH: usize = 100;
    if text.len() > MAX_LENGTH {
        return None;
    }
    let could_be_zone = |word: &&str| {
        let is_weekday = WEEKDAYS.iter().any(|day| word.eq_ignore_ascii_case(day));
        word.starts_with(char::is_alphabetic) && !is_weekday
    };
    let attached = text.rsplit(|it: char| it.is_ascii_digit()).next();
    let mut words = text
        .split_whitespace()
        .chain(attached)
        .filter(could_be_zone);
    words.find(|word| text.contains(':') && parse(&text.replace(word, "")).is_some())
}
