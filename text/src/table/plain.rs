//! The quick way through a table that a program has written, with nothing in it but numbers.

/// 10⁰ to 10¹⁵, which are exact.
const POWERS_OF_TEN: [f64; 16] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];
/// So many digits are an exact double, and their quotient by such a power is then correctly rounded
/// (W. D. Clinger, "How to read floating point numbers accurately", 1990).
const EXACT_DIGITS: usize = 15;
/// So many fit an `i64`.
const INTEGER_DIGITS: usize = 18;

/// A cell such as `-12` or `2.5e-3`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PlainNumber {
    /// It has only digits, and perhaps a minus.
    Integer(i64),
    /// It has a point or an exponent.
    Floating(f64),
}

/// Shows `visit` each cell with its column. Gives up, with `None`, at the first that is not a plain
/// number, at a row that has not `width` of them, or when `visit` does.
#[inline]
pub(super) fn for_each(
    mut rest: &str,
    separator: u8,
    width: usize,
    mut visit: impl FnMut(usize, PlainNumber) -> Option<()>,
) -> Option<()> {
    while !rest.is_empty() {
        for column in 0..width {
            let (number, length) = leading_number(rest)?;
            let end = if column + 1 == width {
                b'\n'
            } else {
                separator
            };
            if rest.as_bytes().get(length).copied().unwrap_or(b'\n') != end {
                return None;
            }
            rest = rest.get(length + 1..).unwrap_or_default();
            visit(column, number)?;
        }
    }
    Some(())
}

/// With its length in bytes.
#[inline]
fn leading_number(text: &str) -> Option<(PlainNumber, usize)> {
    let bytes = text.as_bytes();
    let (sign, mut digits) = (usize::from(bytes.first() == Some(&b'-')), 0_i64);
    let mut read_digits = |mut end: usize| {
        while let Some(digit @ b'0'..=b'9') = bytes.get(end) {
            digits = digits
                .wrapping_mul(10)
                .wrapping_add(i64::from(digit - b'0'));
            end += 1;
        }
        end
    };
    let point = read_digits(sign);
    let has_point = bytes.get(point) == Some(&b'.');
    let end = if has_point {
        read_digits(point + 1)
    } else {
        point
    };
    let has_exponent = matches!(bytes.get(end), Some(b'e' | b'E'));
    if point == sign {
        return None;
    }
    if !has_point && !has_exponent {
        // `-0` would lose its sign.
        let is_integer = end - sign <= INTEGER_DIGITS && (sign == 0 || digits != 0);
        return is_integer.then(|| {
            (
                PlainNumber::Integer(if sign == 1 { -digits } else { digits }),
                end,
            )
        });
    }
    if !has_exponent && end - sign - 1 <= EXACT_DIGITS {
        let size = digits as f64 / POWERS_OF_TEN[end - point - 1];
        return Some((
            PlainNumber::Floating(if sign == 1 { -size } else { size }),
            end,
        ));
    }
    let exponent = bytes[end..]
        .iter()
        .take_while(|byte| b"eE+-0123456789".contains(byte));
    let end = end + exponent.count();
    Some((PlainNumber::Floating(text[..end].parse().ok()?), end))
}
