//! `millepede.res`, in the columns that pede's Fortran gives it.

use super::fit::Fit;
use super::solution::Solution;
use super::steering::Counts;

const HEADER: &str =
    " Parameter   ! first 3 elements per line are significant (if used as input)\n";
/// Of a line up to its last column: the label, and four numbers.
const WIDTH_BEFORE_COUNT: usize = 12 + 4 * 14;

pub(super) fn text(fit: &Fit, solution: &Solution) -> String {
    let settings = &fit.steering.settings;
    let mut text = HEADER.to_owned();
    for (parameter, result) in fit.parameters.all.iter().zip(&solution.parameters) {
        if let Some(comment) = fit.steering.comments.get(&parameter.label) {
            text += &format!("! {comment}\n");
        }
        let change = parameter.free.map(|_| result.value - parameter.start);
        let numbers = [
            Some(result.value),
            Some(parameter.presigma),
            change,
            result.error,
        ];
        let mut line = format!("{:10}  ", parameter.label);
        line.extend(numbers.into_iter().flatten().map(general));
        if let Some(counts) = settings.counts {
            let accepted = parameter.free.map(|free| fit.pass.sums[free].entries);
            let count = if counts == Counts::InFiles {
                parameter.entries
            } else {
                accepted.unwrap_or(0)
            } as i64;
            let is_starved =
                accepted.is_some_and(|accepted| accepted < settings.least_accepted_entries);
            line = format!(
                "{line:WIDTH_BEFORE_COUNT$}{:12}",
                if is_starved { -count - 1 } else { count }
            );
        } else if let (true, Some(free), Some(error)) =
            (settings.global_correlations, parameter.free, result.error)
        {
            line += &format!(
                "{:8.3}",
                global_correlation(error, fit.equations.diagonal[free])
            );
        }
        text += &line;
        text.push('\n');
    }
    text
}

/// ρ² = 1 − 1/(Vᵢᵢ Aᵢᵢ); or −1, where constraints make that negative.
fn global_correlation(error: f64, diagonal: f64) -> f64 {
    let squared = 1.0 - 1.0 / (error * error * diagonal);
    if (0.0..=1.0).contains(&squared) {
        squared.sqrt()
    } else {
        -1.0
    }
}

/// Fortran's `G14.5`: five digits, with an exponent only below 0.1 and from 100,000 on.
pub(super) fn general(number: f64) -> String {
    let scientific = format!("{:.4e}", number.abs());
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    let (digits, sign) = (
        mantissa.replace('.', ""),
        if number < 0.0 { "-" } else { "" },
    );
    let before_point = exponent.parse().unwrap_or(0) + 1;
    let fixed = |text: String| format!("{text:>10}    ");
    match before_point {
        _ if digits.is_empty() => format!("{number:>14}"),
        0 => fixed(format!("{sign}0.{digits}")),
        1..=5 => {
            let (whole, fraction) = digits.split_at(before_point as usize);
            fixed(format!("{sign}{whole}.{fraction}"))
        }
        exponent => format!("{:>14}", format!("{sign}0.{digits}E{exponent:+03}")),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_written_as_fortran_does() {
        let cases = [
            (0.0, "    0.0000    "),
            (-1.0, "   -1.0000    "),
            (0.010_838_2, "   0.10838E-01"),
            (-0.099_999_9, "  -0.10000    "),
            (12_345.6, "    12346.    "),
            (99_999.9, "   0.10000E+06"),
        ];
        for (number, text) in cases {
            assert_eq!(super::general(number), text);
        }
    }
}
