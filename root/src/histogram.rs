//! Histograms as `TH1D` to `TProfile3D`.

use sagrada_histograms::{Axis, Bin, Histogram};
use sagrada_rootio::{Decoded, Draft, Object};
use sagrada_text::Result;

const AXES: [(&str, &str); 3] = [
    ("fXaxis", "xaxis"),
    ("fYaxis", "yaxis"),
    ("fZaxis", "zaxis"),
];
const PROFILES: [&str; 3] = ["TProfile", "TProfile2D", "TProfile3D"];

/// How many axes a class has, if it is a histogram or a profile.
pub(crate) fn dimensions(class: &str) -> Option<usize> {
    match class.as_bytes() {
        [
            b'T',
            b'H',
            digit @ b'1'..=b'3',
            b'C' | b'S' | b'I' | b'L' | b'F' | b'D',
        ] => Some(usize::from(digit - b'0')),
        _ => PROFILES
            .iter()
            .position(|profile| *profile == class)
            .map(|index| index + 1),
    }
}

/// The sums for the mean and the spread are left at 0, which makes ROOT take them from the bins.
pub(crate) fn to_object(name: &str, histogram: &Histogram) -> Draft {
    let sums = |sum: fn(&Bin) -> f64| histogram.bins().iter().map(sum).collect::<Vec<_>>();
    let (weights, squares) = (sums(|bin| bin.weight), sums(|bin| bin.weight_squared));
    let dimensions = histogram.axes().len();
    let mut object = if !histogram.is_profile() {
        Draft::named(&format!("TH{dimensions}D"), name, histogram.title())
            .with("fArray", weights)
            .with("fSumw2", squares)
    } else {
        Draft::named(PROFILES[dimensions - 1], name, histogram.title())
            .with("fArray", sums(|bin| bin.value))
            .with("fSumw2", sums(|bin| bin.value_squared))
            .with("fBinEntries", weights)
            .with("fBinSumw2", squares)
    };
    for (index, (member, axis_name)) in AXES.into_iter().enumerate() {
        let axis = histogram
            .axes()
            .get(index)
            .cloned()
            .unwrap_or(Axis::regular(1, 0.0, 1.0));
        let stored = Draft::named("TAxis", axis_name, axis.label())
            .with("fNbins", axis.bins() as i64)
            .with("fXmin", axis.edge(0))
            .with("fXmax", axis.edge(axis.bins()))
            .with(
                "fXbins",
                if axis.is_regular() {
                    Vec::new()
                } else {
                    axis.edges()
                },
            );
        object = object.with(member, stored);
    }
    object
        .with("fNcells", histogram.bins().len() as i64)
        .with("fEntries", histogram.entries() as f64)
}

/// The inner error is that of an object which can be read, and makes no histogram.
pub(crate) fn from_object(object: &Object, dimensions: usize) -> Decoded<Result<Histogram>> {
    let mut axes = Vec::new();
    for (member, _) in &AXES[..dimensions] {
        axes.extend(object.object(member)?);
    }
    Ok(from_parts(object, &axes))
}

fn from_parts(object: &Object, axes: &[Object]) -> Result<Histogram> {
    let axis = |axis: &Object| {
        let binning = match axis.floats("fXbins") {
            edges if edges.is_empty() => Axis::regular(
                axis.int("fNbins") as usize,
                axis.float("fXmin"),
                axis.float("fXmax"),
            ),
            edges => Axis::variable(edges),
        };
        binning.labelled(axis.text("fTitle"))
    };
    let is_profile = PROFILES.contains(&object.class);
    let (make, [weights, squares, values, value_squares]): (fn(_, _) -> _, _) = if is_profile {
        (
            Histogram::profile,
            ["fBinEntries", "fBinSumw2", "fArray", "fSumw2"].map(|member| object.floats(member)),
        )
    } else {
        (
            Histogram::new,
            ["fArray", "fSumw2", "", ""].map(|member| object.floats(member)),
        )
    };
    // Without weights ROOT keeps no squares: they equal the counts.
    let bin = |(cell, &weight): (usize, &f64)| Bin {
        weight,
        weight_squared: squares.get(cell).copied().unwrap_or(weight),
        value: values.get(cell).copied().unwrap_or(0.0),
        value_squared: value_squares.get(cell).copied().unwrap_or(0.0),
    };
    let bins = weights.iter().enumerate().map(bin).collect();
    make(object.text("fTitle"), axes.iter().map(axis).collect())?
        .with_contents(object.float("fEntries") as u64, bins)
}
