//! Numbers with a decimal point or a decimal comma.

/// What a table uses between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

/// Why a cell gives no number.
pub(super) struct Fault {
    pub reason: &'static str,
    pub hint: &'static str,
}

const NOT_A_NUMBER: Fault = Fault {
    reason: "is not a number",
    hint: "write numbers such as `-1.5` or `2e3`, with no unit; start a remark with `#`",
};
const NOT_FINITE: Fault = Fault {
    reason: "is not finite",
    hint: "correct the row or leave it out",
};
const AMBIGUOUS: Fault = Fault {
    reason: "may hold a decimal mark or a thousands separator",
    hint: "write numbers with a decimal point and no thousands separators",
};

impl DecimalMark {
    /// The mark that a cell proves to be in use: `1,5` does, and `1,500` does not.
    pub fn shown_by(cell: &str) -> Option<Self> {
        Self::last_in(cell).filter(|_| !is_grouped(cell, ',') && !is_grouped(cell, '.'))
    }

    fn last_in(cell: &str) -> Option<Self> {
        let is_comma = cell[cell.rfind(['.', ','])?..].starts_with(',');
        Some(if is_comma { Self::Comma } else { Self::Point })
    }

    /// The mark itself, and what separates thousands where it is used.
    fn characters(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }
}

/// Whether this is a whole number in groups of three digits.
fn is_grouped(text: &str, separator: char) -> bool {
    let mut groups = text
        .trim_start_matches(['-', '+', '\u{2212}'])
        .split(separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next().unwrap_or_default();
    text.contains(separator)
        && (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Whether a cell is meant as a number, be it a good one or not.
pub(super) fn is_numeric(cell: &str) -> bool {
    !matches!(parse(cell, DecimalMark::Point), Err(fault) if fault.reason == NOT_A_NUMBER.reason)
}

/// The same, or an integer in hexadecimal. `NaN` and `inf` may as well be names.
pub(super) fn is_value(cell: &str) -> bool {
    let is_hexadecimal = cell.starts_with("0x") || cell.starts_with("0X");
    is_hexadecimal || (is_numeric(cell) && cell.contains(|digit: char| digit.is_ascii_digit()))
}

pub(super) fn parse(cell: &str, usual: DecimalMark) -> Result<f64, Fault> {
    Some(parse_any(cell, usual)?)
        .filter(|number| number.is_finite())
        .ok_or(NOT_FINITE)
}

/// The number, finite or not.
#[inline]
pub(super) fn parse_any(cell: &str, usual: DecimalMark) -> Result<f64, Fault> {
    match cell.parse() {
        Ok(number) if usual == DecimalMark::Point || !cell.contains('.') => Ok(number),
        _ if cell.starts_with(char::is_alphabetic) => Err(NOT_A_NUMBER),
        _ => plain(cell, usual)?.parse().map_err(|_| NOT_A_NUMBER),
    }
}

/// The cell as Rust spells numbers.
fn plain(cell: &str, usual: DecimalMark) -> Result<String, Fault> {
    let mark = DecimalMark::last_in(cell).unwrap_or(usual);
    let (decimal, thousands) = mark.characters();
    if mark != usual && is_grouped(cell, decimal) {
        return Err(AMBIGUOUS);
    }
    let mut text = cell.replace('\u{2212}', "-").replace(['D', 'd'], "e");
    for separator in [thousands, '\u{a0}', '\u{202f}', '\''] {
        if is_grouped(text.split(decimal).next().unwrap_or_default(), separator) {
            text = text.replace(separator, "");
        }
    }
    Ok(text.replace(decimal, "."))
}
