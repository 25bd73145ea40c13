//! A histogram as a picture: bins with their errors, or a map in colour.

use std::ops::Range;

use plotters::prelude::*;
use sagrada_histograms::{Axis, Bin, Histogram};
use sagrada_text::Result;

use crate::canvas::{self, Area, Axes, BLUE, Drawn};

/// One bin of a histogram's first two axes, summed over the third.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PlottedBin {
    /// Its lower and upper edge on each of those axes.
    pub edges: Vec<[f64; 2]>,
    /// Its label on each of them, which may be empty.
    pub labels: Vec<String>,
    /// The sum of its weights, or a profile's mean.
    pub value: f64,
    /// The standard deviation of that.
    pub error: f64,
}

/// The bins that a picture shows, with x running fastest. Underflow and overflow are left out, and
/// so are a profile's empty bins.
pub fn plotted_bins(histogram: &Histogram) -> Vec<PlottedBin> {
    let axes = histogram.axes();
    let indices = |axis: usize| 1..=axes.get(axis).map_or(1, Axis::bins);
    let cell = |(x, y): (usize, usize)| {
        let mut sum = Bin::default();
        indices(2).for_each(|z| sum.add(histogram.bin(&[x, y, z])));
        let value = if histogram.is_profile() {
            sum.mean()
        } else {
            sum.weight
        };
        let error = histogram.error_of(&sum);
        let labels = axes
            .iter()
            .zip([x, y])
            .map(|(axis, index)| axis.bin_label(index).to_owned());
        let edges = axes
            .iter()
            .zip([x, y])
            .map(|(axis, index)| [axis.edge(index - 1), axis.edge(index)]);
        let is_drawable =
            (value + error).is_finite() && (sum.weight_squared > 0.0 || !histogram.is_profile());
        is_drawable.then(|| PlottedBin {
            edges: edges.collect(),
            labels: labels.collect(),
            value,
            error,
        })
    };
    indices(1)
        .flat_map(|y| indices(0).map(move |x| (x, y)))
        .filter_map(cell)
        .collect()
}

/// A histogram or a profile as SVG. One of three axes is projected on the first two.
///
/// # Errors
/// If the drawing library fails.
pub fn draw_histogram(histogram: &Histogram) -> Result<String> {
    let cells = &plotted_bins(histogram);
    let projected = if histogram.axes().len() == 3 {
        ", projected on x and y"
    } else {
        ""
    };
    let title = format!(
        "{} ({} entries{projected})",
        histogram.title(),
        histogram.entries()
    );
    canvas::page((900, 600), &title, |area| match histogram.axes().len() {
        1 => draw_line(area, histogram, cells),
        _ => draw_map(area, histogram, cells),
    })
}

fn span(axis: &Axis) -> Range<f64> {
    axis.edge(0)..axis.edge(axis.bins())
}

/// The labels of bins, each at its centre.
fn names(axis: &Axis) -> Vec<(f64, &str)> {
    let labels = axis.bin_labels().iter().enumerate();
    labels
        .map(|(bin, label)| ((axis.edge(bin) + axis.edge(bin + 1)) / 2.0, label.as_str()))
        .collect()
}

/// From the least to the greatest value with its error; a histogram's range holds 0.
fn value_range(histogram: &Histogram, cells: &[PlottedBin], errors: f64) -> Range<f64> {
    let zero = (!histogram.is_profile() || cells.is_empty()).then_some(0.0);
    let ends = || {
        cells
            .iter()
            .flat_map(|cell| {
                [
                    cell.value - errors * cell.error,
                    cell.value + errors * cell.error,
                ]
            })
            .chain(zero)
    };
    let (low, high) = (
        ends().fold(f64::MAX, f64::min),
        ends().fold(f64::MIN, f64::max),
    );
    if low < high {
        low..high
    } else {
        low..high + 1.0
    }
}

fn quantity(histogram: &Histogram) -> &'static str {
    if histogram.is_profile() {
        "mean"
    } else {
        "sum of weights"
    }
}

fn draw_line(area: &Area, histogram: &Histogram, cells: &[PlottedBin]) -> Drawn {
    let axis = &histogram.axes()[0];
    let values = value_range(histogram, cells, 1.0);
    let mut axes = Axes::new(span(axis), axis.label(), values, quantity(histogram));
    axes.names[0] = names(axis);
    let mut chart = axes.draw(area)?;
    for PlottedBin {
        edges,
        value,
        error,
        ..
    } in cells
    {
        let [low, high] = edges[0];
        let bar = Rectangle::new([(low, 0.0), (high, *value)], BLUE.mix(0.25).filled());
        chart.draw_series((!histogram.is_profile()).then_some(bar))?;
        let middle = 0.5 * (low + high);
        let cross = [
            [(low, *value), (high, *value)],
            [(middle, value - error), (middle, value + error)],
        ];
        chart.draw_series(cross.map(|line| PathElement::new(line, BLUE.stroke_width(2))))?;
    }
    Ok(())
}

fn draw_map(area: &Area, histogram: &Histogram, cells: &[PlottedBin]) -> Drawn {
    let (map, scale) = area.split_horizontally(750);
    let values = value_range(histogram, cells, 0.0);
    let (low, width) = (values.start, values.end - values.start);
    let [x, y] = [0, 1].map(|index| &histogram.axes()[index]);
    let coloured = cells.iter().map(|cell| {
        let corners = [0, 1].map(|end| (cell.edges[0][end], cell.edges[1][end]));
        (corners, canvas::shade((cell.value - low) / width))
    });
    let mut axes = Axes::new(span(x), x.label(), span(y), y.label());
    axes.names = [names(x), names(y)];
    canvas::map(&map, axes, coloured)?;
    canvas::colour_bar(&scale, values, quantity(histogram), |fraction| {
        low + fraction * width
    })
}
