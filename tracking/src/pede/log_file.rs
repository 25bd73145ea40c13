//! `millepede.log`: the summary, and what `printrecord` and `histprint` ask for.

use sagrada_text::Result;

use super::batches::for_each_batch;
use super::ending::{Abort, Ending};
use super::fit::Fit;
use super::pass::{Point, Scratch};
use super::res_file::general;
use super::solution::Solution;
use crate::mille::Record;

/// Of the histogram's longest bar, in characters.
const BAR_LENGTH: f64 = 60.0;

pub(super) fn text(fit: &Fit, solution: &Solution) -> Result<String, Abort> {
    let settings = &fit.steering.settings;
    let mut text = format!(
        "{}\n\niteration  accepted  rejected      chi2/ndf          gain\n",
        solution.summary()
    );
    for (index, iteration) in solution.iterations.iter().enumerate() {
        text += &format!(
            "{index:9}{:10}{:10}",
            iteration.accepted, iteration.rejected
        );
        text += &format!(
            "{}{}\n",
            general(iteration.chi2_per_ndf),
            general(iteration.gain)
        );
    }
    if settings.prints_histogram
        && let Some(last) = solution.iterations.last()
    {
        text += "\nchi2/ndf of the accepted records\n";
        let highest = last
            .qualities
            .iter()
            .fold(1.0, |highest, [_, count]| count.max(highest));
        for [edge, count] in &last.qualities {
            let bar = "#".repeat((BAR_LENGTH * count / highest).ceil() as usize);
            text += &format!("{edge:4.1}{count:10} {bar}\n");
        }
    }
    for (wanted, (_, worst)) in settings
        .printed_records
        .into_iter()
        .zip(fit.pass.tally.worst)
    {
        if wanted != 0 {
            text += &printed_record(fit, u64::try_from(wanted).unwrap_or(worst))?;
        }
    }
    Ok(text)
}

/// `number` counts from 1, through all files.
fn printed_record(fit: &Fit, number: u64) -> Result<String, Abort> {
    let point = Point::new(fit.steering, fit.parameters, &fit.values);
    let iterations = fit.steering.settings.local_iterations.max(1);
    let mut text = format!("\nthere is no record {number}\n");
    for_each_batch(fit.steering, &mut |batch| {
        let position = number.checked_sub(batch.before + 1);
        if let Some(raw) = position.and_then(|position| batch.records.get(position as usize)) {
            let listing = raw
                .parse(batch.file)
                .and_then(|record| listing(&record, &point, iterations));
            let listing = listing.map_err(|error| Ending::BAD_RECORDS.because(error))?;
            text = format!(
                "\nrecord {number}, which is record {} of {}: {listing}",
                raw.number, batch.file
            );
        }
        Ok(())
    })?;
    Ok(text)
}

fn listing(record: &Record, point: &Point, iterations: usize) -> Result<String> {
    let mut scratch = Scratch::default();
    let quality = point
        .fit(record, iterations, &mut scratch)?
        .and_then(Result::ok);
    let mut text = match &quality {
        Some(quality) => format!(
            "chi2 {:.2} for {} degrees of freedom\n",
            quality.chi2, quality.ndf
        ),
        None => "it cannot be fitted\n".to_owned(),
    };
    text += "      residual         sigma     after fit  local; global derivatives\n";
    let term = |(integer, derivative): (u32, f64)| format!(" {integer}:{}", derivative as f32);
    for (index, measurement) in record.measurements().enumerate() {
        let left = quality
            .as_ref()
            .map_or(f64::NAN, |_| scratch.fit.residuals[index]);
        text.extend([measurement.residual, measurement.sigma, left].map(general));
        text.push(' ');
        text.extend(measurement.locals().map(term));
        text.push(';');
        text.extend(measurement.globals().map(term));
        text.push('\n');
    }
    Ok(text)
}
