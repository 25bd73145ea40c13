//! `millepede.mon`: the centre and width of the residuals, by each measurement's first label.

use std::collections::BTreeMap;

use sagrada_text::Result;

use super::batches::for_each_batch;
use super::ending::Abort;
use super::fit::Fit;
use super::pass::{Point, Scratch};
use super::res_file::general;
use super::steering::Monitoring;
use crate::mille::Record;

/// In σ.
const BIN_WIDTH: f64 = 0.1;
/// From the median absolute deviation of a normal distribution to its σ.
const SIGMA_PER_DEVIATION: f64 = 1.4826;
/// Of a measurement's variance. If its residual has less, the fit follows it, and it has no pull.
const LEAST_VARIANCE_SHARE: f64 = 1e-6;

struct Pull {
    label: u32,
    value: f64,
    sigma: f64,
}

pub(super) fn text(fit: &Fit, monitoring: Monitoring) -> Result<String, Abort> {
    let what = if monitoring.of_pulls {
        "Pulls"
    } else {
        "Normalized residuals"
    };
    let mut text = format!("*** {what} grouped by first global label (per local fit cycle) ***\n");
    text += "! LFC     Label   Entries        Median  RMS(MAD)          <error>\n";
    let mut sigmas = BTreeMap::<u32, [f64; 2]>::new();
    for_each_pull(fit, &fit.first_values, &mut |pull| {
        let [sum, count] = sigmas.entry(pull.label).or_default();
        (*sum, *count) = (*sum + pull.sigma, *count + 1.0);
    })?;
    let mean_sigma = |label: u32| sigmas.get(&label).map_or(1.0, |[sum, count]| sum / count);
    let cycles = [
        (monitoring.at_start, 1, &fit.first_values),
        (monitoring.at_end, fit.pass_count, &fit.values),
    ];
    for (_, cycle, values) in cycles.into_iter().filter(|cycle| cycle.0) {
        let mut histograms = BTreeMap::<u32, Vec<u64>>::new();
        for_each_pull(fit, values, &mut |pull| {
            let scale = if monitoring.of_pulls {
                1.0
            } else {
                pull.sigma / mean_sigma(pull.label)
            };
            let bin = (pull.value * scale / BIN_WIDTH + monitoring.bins as f64 / 2.0) as usize;
            let counts = histograms
                .entry(pull.label)
                .or_insert_with(|| vec![0; monitoring.bins]);
            counts[bin.min(monitoring.bins - 1)] += 1;
        })?;
        for (label, counts) in histograms {
            let [median, width] = median_and_width(&counts);
            text += &format!("{cycle:5}{label:10}{:10}", counts.iter().sum::<u64>());
            text.extend([median, width, mean_sigma(label)].map(general));
            text.push('\n');
        }
    }
    Ok(text)
}

/// Of local fits without down-weighting, before any cut.
fn for_each_pull(
    fit: &Fit,
    values: &[f64],
    visit: &mut (dyn FnMut(&Pull) + Send),
) -> Result<(), Abort> {
    let point = Point::new(fit.steering, fit.parameters, values);
    for_each_batch(fit.steering, &mut |batch| {
        let pulls = batch.map(|scratch, record| pulls_of(&record, &point, scratch))?;
        pulls.iter().flatten().for_each(&mut *visit);
        Ok(())
    })?;
    Ok(())
}

fn pulls_of(record: &Record, point: &Point, scratch: &mut Scratch) -> Result<Vec<Pull>> {
    let mut pulls = Vec::new();
    if !matches!(point.fit(record, 1, scratch)?, Some(Ok(_))) {
        return Ok(pulls);
    }
    for (index, measurement) in record.measurements().enumerate() {
        let Some((label, _)) = measurement.globals().next() else {
            continue;
        };
        let (residual, sigma) = (scratch.fit.residuals[index], scratch.fit.sigmas[index]);
        let variance = sigma * sigma - scratch.fit.variance_of_prediction(measurement);
        if variance > LEAST_VARIANCE_SHARE * sigma * sigma {
            pulls.push(Pull {
                label,
                value: residual / variance.sqrt(),
                sigma,
            });
        }
    }
    Ok(pulls)
}

/// Each bin's entries are taken to be spread evenly over it.
fn median_and_width(counts: &[u64]) -> [f64; 2] {
    let below = |position: f64| -> f64 {
        let shares = counts
            .iter()
            .enumerate()
            .map(|(bin, &count)| count as f64 * (position - bin as f64).clamp(0.0, 1.0));
        shares.sum()
    };
    let bins = counts.len() as f64;
    let half = below(bins) / 2.0;
    let reaching_half = |rising: &dyn Fn(f64) -> f64| {
        let (mut low, mut high) = (0.0, bins);
        while high - low > 1e-6 {
            let middle = (low + high) / 2.0;
            *(if rising(middle) < half {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        low
    };
    let median = reaching_half(&below);
    let deviation = reaching_half(&|reach| below(median + reach) - below(median - reach));
    [
        (median - bins / 2.0) * BIN_WIDTH,
        deviation * BIN_WIDTH * SIGMA_PER_DEVIATION,
    ]
}
