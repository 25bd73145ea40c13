//! From a histogram to ROOT's members.

use sagrada_histograms::{Axis, Bin, Histogram};
use sagrada_rootio::Draft;

use super::{AXES, ERROR_MODES, PROFILES, moment_members};

/// The bits that ROOT gives an axis once all its bins have labels: alphanumeric, and able to grow.
const ALL_LABELLED: i64 = 0b11;

/// Sums for the mean and the spread that are not known stay 0, and ROOT takes them from the bins.
pub(crate) fn to_object(name: &str, histogram: &Histogram) -> Draft {
    let sums = |sum: fn(&Bin) -> f64| histogram.bins().iter().map(sum).collect::<Vec<_>>();
    let (weights, squares) = (sums(|bin| bin.weight), sums(|bin| bin.weight_squared));
    let dimensions = histogram.axes().len();
    let mut object = if histogram.is_profile() {
        let mode = ERROR_MODES
            .iter()
            .position(|mode| *mode == histogram.profile_error());
        Draft::named(PROFILES[dimensions - 1], name, histogram.title())
            .with("fArray", sums(|bin| bin.value))
            .with("fSumw2", sums(|bin| bin.value_squared))
            .with("fBinEntries", weights)
            .with("fBinSumw2", squares)
            .with("fErrorMode", mode.unwrap_or(0) as i64)
    } else {
        Draft::named(&format!("TH{dimensions}D"), name, histogram.title())
            .with("fArray", weights)
            .with("fSumw2", squares)
    };
    let unused = Axis::regular(1, 0.0, 1.0);
    for (index, (member, axis_name)) in AXES.into_iter().enumerate() {
        let axis = histogram.axes().get(index).unwrap_or(&unused);
        object = object.with(member, axis_object(axis_name, axis));
    }
    let mut moments = histogram.stored_moments().copied().unwrap_or_default();
    for (member, sum) in moment_members(&mut moments, histogram) {
        object = object.with(member, *sum);
    }
    object
        .with("fNcells", histogram.bins().len() as i64)
        .with("fEntries", histogram.entries() as f64)
}

fn axis_object(name: &str, axis: &Axis) -> Draft {
    let edges = if axis.is_regular() {
        Vec::new()
    } else {
        axis.edges()
    };
    let object = Draft::named("TAxis", name, axis.label())
        .with("fNbins", axis.bins() as i64)
        .with("fXmin", axis.edge(0))
        .with("fXmax", axis.edge(axis.bins()))
        .with("fXbins", edges);
    let labelled = axis
        .bin_labels()
        .iter()
        .zip(1_i64..)
        .filter(|(label, _)| !label.is_empty());
    let label = |(label, bin): (&String, i64)| {
        Draft::new("TObjString")
            .with("fString", label.as_str())
            .with("fUniqueID", bin)
    };
    let labels: Vec<_> = labelled.map(label).collect();
    if labels.is_empty() {
        return object;
    }
    let bits = if labels.len() == axis.bins() {
        ALL_LABELLED
    } else {
        0
    };
    object
        .with("fBits2", bits)
        .with("fLabels", Draft::collection("THashList", labels))
}
