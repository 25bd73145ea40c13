//! The bins along one dimension.

use sagrada_text::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::errors;

/// Bins `low <= x < high`, with one more for underflow and one for overflow.
///
/// As a property it is written `{bins, low, high}`, or `{{edge, edge, …}}` for variable bins.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Binning", into = "Binning")]
pub struct Axis {
    binning: Binning,
    label: String,
    /// From the first bin to the last that has one.
    bin_labels: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "expected `{bins, low, high}` or `{{edge, edge, …}}`"
)]
enum Binning {
    Regular(usize, f64, f64),
    Variable([Vec<f64>; 1]),
}

impl Axis {
    /// Bins of equal width.
    pub fn regular(bins: usize, low: f64, high: f64) -> Self {
        Binning::Regular(bins, low, high).into()
    }

    /// Bins between rising edges.
    pub fn variable(edges: impl Into<Vec<f64>>) -> Self {
        Binning::Variable([edges.into()]).into()
    }

    /// The same with a label, such as `x [mm]`.
    #[must_use]
    pub fn labelled(self, label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..self
        }
    }

    /// Its label.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The same with labels for its bins, from the first on. An empty one is none.
    #[must_use]
    pub fn with_bin_labels(self, mut bin_labels: Vec<String>) -> Self {
        bin_labels.truncate(self.bins());
        while bin_labels.pop_if(|label| label.is_empty()).is_some() {}
        Self { bin_labels, ..self }
    }

    /// Those, up to the last bin that has one.
    pub fn bin_labels(&self) -> &[String] {
        &self.bin_labels
    }

    /// That of the bin at an [`Axis::index`], which may be empty.
    pub fn bin_label(&self, index: usize) -> &str {
        let label = self.bin_labels.get(index.wrapping_sub(1));
        label.map_or("", String::as_str)
    }

    /// The number of bins, without underflow and overflow.
    pub fn bins(&self) -> usize {
        match &self.binning {
            Binning::Regular(bins, ..) => *bins,
            Binning::Variable([edges]) => edges.len().saturating_sub(1),
        }
    }

    /// Whether all bins are equally wide by construction.
    pub fn is_regular(&self) -> bool {
        matches!(self.binning, Binning::Regular(..))
    }

    /// An edge, from 0 to [`Axis::bins`].
    pub fn edge(&self, index: usize) -> f64 {
        match self.binning {
            Binning::Regular(bins, _, high) if index == bins => high,
            Binning::Regular(bins, low, high) => low + (high - low) * index as f64 / bins as f64,
            Binning::Variable([ref edges]) => edges[index],
        }
    }

    /// All edges.
    pub fn edges(&self) -> Vec<f64> {
        (0..=self.bins()).map(|index| self.edge(index)).collect()
    }

    /// The bin of `x`: 0 is underflow, and the last is overflow, which takes not-a-number too.
    #[inline]
    pub fn index(&self, x: f64) -> usize {
        match self.binning {
            Binning::Regular(_, low, _) if x < low => 0,
            Binning::Regular(bins, low, high) if x < high => {
                1 + ((bins as f64 * (x - low) / (high - low)) as usize).min(bins - 1)
            }
            Binning::Variable([ref edges]) if !x.is_nan() => {
                edges.partition_point(|edge| *edge <= x)
            }
            _ => self.bins() + 1,
        }
    }

    pub(crate) fn has_bins_of(&self, other: &Self) -> bool {
        self.binning == other.binning && self.bin_labels == other.bin_labels
    }

    /// `None` for underflow and overflow.
    pub(crate) fn centre(&self, index: usize) -> Option<f64> {
        let is_within = (1..=self.bins()).contains(&index);
        is_within.then(|| (self.edge(index - 1) + self.edge(index)) / 2.0)
    }

    /// With further bins as wide as its last, up to so many in all.
    pub(crate) fn extended_to(&self, bins: usize) -> Self {
        let (own, end) = (self.bins(), self.edge(self.bins()));
        let beyond = |edge: usize| end + (edge - own) as f64 * (end - self.edge(own - 1));
        let binning = match &self.binning {
            Binning::Regular(_, low, _) => Binning::Regular(bins, *low, beyond(bins)),
            Binning::Variable([edges]) => {
                let added = (own + 1..=bins).map(beyond);
                Binning::Variable([edges.iter().copied().chain(added).collect()])
            }
        };
        Self {
            binning,
            ..self.clone()
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let rises = |edges: &[f64]| {
            edges.iter().all(|edge| edge.is_finite()) && edges.is_sorted_by(|low, high| low < high)
        };
        let is_sound = match &self.binning {
            Binning::Regular(_, low, high) => rises(&[*low, *high]),
            Binning::Variable([edges]) => rises(edges),
        };
        if is_sound && self.bins() > 0 {
            return Ok(());
        }
        Err(Error::new(
            errors::BAD_HISTOGRAM,
            "an axis has no bins, or its edges do not rise",
        )
        .with_hint("give a number of bins and `low < high`, or two or more rising edges"))
    }
}

impl From<Binning> for Axis {
    fn from(binning: Binning) -> Self {
        Self {
            binning,
            label: String::new(),
            bin_labels: Vec::new(),
        }
    }
}

impl From<Axis> for Binning {
    fn from(axis: Axis) -> Self {
        axis.binning
    }
}
