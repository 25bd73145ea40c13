//! From ROOT's members to a histogram.

use sagrada_histograms::{Axis, Bin, Histogram, Moments};
use sagrada_rootio::{Decoded, Object};
use sagrada_text::{Error, Result};

use super::{AXES, ERROR_MODES, PROFILES, moment_members};
use sagrada_histograms::errors::BAD_HISTOGRAM;

/// More bins than an axis of a histogram can have.
const MAX_LABELS: usize = 20_000_000;

/// The inner error is that of an object which can be read, and makes no histogram.
pub(crate) fn from_object(object: &Object, dimensions: usize) -> Decoded<Result<Histogram>> {
    let mut axes = Vec::new();
    for (member, _) in &AXES[..dimensions] {
        let axis = object.object(member)?.ok_or("a histogram lacks an axis")?;
        axes.push(read_axis(&axis)?);
    }
    Ok(from_parts(object, axes))
}

fn read_axis(axis: &Object) -> Decoded<Axis> {
    let binning = match axis.floats("fXbins") {
        edges if edges.is_empty() => Axis::regular(
            axis.int("fNbins") as usize,
            axis.float("fXmin"),
            axis.float("fXmax"),
        ),
        edges => Axis::variable(edges),
    };
    let mut labels = Vec::new();
    for label in axis.items_of("fLabels")? {
        let label = label.read()?;
        let bin = label.int("fUniqueID") as usize;
        if (1..=binning.bins().min(MAX_LABELS)).contains(&bin) {
            labels.resize(labels.len().max(bin), String::new());
            labels[bin - 1] = label.text("fString").into_owned();
        }
    }
    Ok(binning
        .labelled(axis.text("fTitle"))
        .with_bin_labels(labels))
}

fn from_parts(object: &Object, axes: Vec<Axis>) -> Result<Histogram> {
    let buffer = object.floats("fBuffer");
    if !buffer.is_empty()
        && axes
            .iter()
            .any(|axis| axis.edge(0) >= axis.edge(axis.bins()))
    {
        let message = "it has automatic limits, and was saved before they were chosen";
        return Err(Error::new(BAD_HISTOGRAM, message)
            .with_hint("in ROOT, call `BufferEmpty()` before `Write()`"));
    }
    let empty = if PROFILES.contains(&object.class) {
        let mode = ERROR_MODES.get(object.int("fErrorMode") as usize);
        let mode = mode.copied().unwrap_or(ERROR_MODES[0]);
        Histogram::profile(object.text("fTitle"), axes)?.with_profile_error(mode)
    } else {
        Histogram::new(object.text("fTitle"), axes)?
    };
    // It starts with the number of its entries, which is negative once they are in the bins too.
    if let [count, entries @ ..] = &buffer[..]
        && *count > 0.0
    {
        return Ok(filled_from_buffer(empty, *count as usize, entries));
    }
    let bins = read_bins(object, empty.is_profile());
    let mut moments = Moments::default();
    for (member, sum) in moment_members(&mut moments, &empty) {
        *sum = object.float(member);
    }
    let histogram = empty.with_contents(object.float("fEntries").round() as u64, bins)?;
    // ROOT takes sums of 0 for ones that must be computed from the bins.
    Ok(if moments.weight == 0.0 {
        histogram
    } else {
        histogram.with_moments(moments)
    })
}

fn read_bins(object: &Object, is_profile: bool) -> Vec<Bin> {
    let members = if is_profile {
        ["fBinEntries", "fBinSumw2", "fArray", "fSumw2"]
    } else {
        ["fArray", "fSumw2", "", ""]
    };
    let [weights, squares, values, value_squares] = members.map(|member| object.floats(member));
    // Without weights ROOT keeps no squares, and takes the size of the content for its variance.
    let bin = |(cell, &weight): (usize, &f64)| Bin {
        weight,
        weight_squared: squares.get(cell).copied().unwrap_or(weight.abs()),
        value: values.get(cell).copied().unwrap_or(0.0),
        value_squared: value_squares.get(cell).copied().unwrap_or(0.0),
    };
    weights.iter().enumerate().map(bin).collect()
}

/// Each entry is its weight, its coordinates, and a profile's value.
fn filled_from_buffer(mut histogram: Histogram, count: usize, entries: &[f64]) -> Histogram {
    let (dimensions, mut moments) = (histogram.axes().len(), Moments::default());
    let width = 1 + dimensions + usize::from(histogram.is_profile());
    for entry in entries.chunks_exact(width).take(count) {
        let (weight, point) = (entry[0], &entry[1..]);
        let value = point.get(dimensions).copied().unwrap_or(0.0);
        histogram.fill_profile(point, value, weight);
        let mut coordinates = histogram.axes().iter().zip(point);
        if coordinates.all(|(axis, x)| (1..=axis.bins()).contains(&axis.index(*x))) {
            moments.add(&Moments::of_entry(point, weight));
        }
    }
    histogram.with_moments(moments)
}
