//! Adding one histogram to another: bin by bin, or label by label.

use std::collections::HashMap;

use sagrada_text::{Error, Result};

use crate::{Axis, Bin, Histogram, errors};

/// An axis that has room for the bins of two, and where the second's go. The first's stay.
struct JointAxis {
    axis: Axis,
    /// By [`Axis::index`].
    places: Vec<usize>,
}

impl Histogram {
    /// Adds the entries of another with the same bins.
    ///
    /// Bins with labels are matched by those, in any order, and new labels get further bins.
    ///
    /// # Errors
    /// If the two have different axes, or only one is a profile.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        if self.axes.len() != other.axes.len() || self.is_profile != other.is_profile {
            return Err(self.mismatch("have different bins"));
        }
        let is_stored = self.moments.is_some() || other.moments.is_some();
        let moments = is_stored.then(|| {
            let mut sum = self.moments();
            sum.add(&other.moments());
            Box::new(sum)
        });
        let mut pairs = self.axes.iter().zip(&other.axes);
        if pairs.all(|(own, other)| own.has_bins_of(other)) {
            let pairs = self.bins.iter_mut().zip(&other.bins);
            pairs.for_each(|(own, other)| own.add(other));
        } else {
            self.merge_by_labels(other)?;
        }
        self.entries += other.entries;
        self.moments = moments;
        Ok(())
    }

    fn merge_by_labels(&mut self, other: &Self) -> Result<()> {
        let joint = (0..self.axes.len()).map(|axis| self.joint_axis(other, axis));
        let joint = joint.collect::<Result<Vec<_>>>()?;
        let mut sum = Self::new("", joint.iter().map(|it| it.axis.clone()).collect())?;
        for (indices, bin) in self.filled_bins() {
            let places = indices.iter().zip(&self.axes).zip(&sum.axes);
            let cell = sum.cell(places.map(|((&index, old), new)| same_bin(index, old, new)));
            sum.bins[cell].add(bin);
        }
        for (indices, bin) in other.filled_bins() {
            let cell = sum.cell(
                indices
                    .iter()
                    .zip(&joint)
                    .map(|(&index, it)| it.places[index]),
            );
            sum.bins[cell].add(bin);
        }
        (self.axes, self.bins) = (sum.axes, sum.bins);
        Ok(())
    }

    fn joint_axis(&self, other: &Self, axis: usize) -> Result<JointAxis> {
        let [own, theirs] = [self, other].map(|histogram| &histogram.axes[axis]);
        if own.has_bins_of(theirs) {
            return Ok(JointAxis {
                axis: own.clone(),
                places: (0..own.bins() + 2).collect(),
            });
        }
        if own.bin_labels().is_empty() && theirs.bin_labels().is_empty() {
            return Err(self.mismatch("have different bins"));
        }
        let mut labels = self.labels_to_match(axis)?;
        let mut known: HashMap<_, _> = labels.iter().cloned().zip(1..).collect();
        let mut places = vec![0];
        let mut free = (0..own.bins()).filter(|&at| own.bin_label(at + 1).is_empty());
        for label in other.labels_to_match(axis)? {
            // A bin with no label is empty, so it may go anywhere.
            if label.is_empty() {
                places.push(0);
                continue;
            }
            places.push(*known.entry(label.clone()).or_insert_with(|| {
                let at = free.next().unwrap_or(labels.len());
                labels.resize(labels.len().max(at + 1), String::new());
                labels[at] = label;
                at + 1
            }));
        }
        places.push(labels.len() + 1);
        let axis = own.extended_to(labels.len()).with_bin_labels(labels);
        Ok(JointAxis { axis, places })
    }

    /// One for each bin, if they tell all filled bins apart.
    fn labels_to_match(&self, axis: usize) -> Result<Vec<String>> {
        let own = &self.axes[axis];
        let labels: Vec<_> = (1..=own.bins())
            .map(|index| own.bin_label(index).to_owned())
            .collect();
        let is_unnamed =
            |index: usize| (1..=own.bins()).contains(&index) && labels[index - 1].is_empty();
        if self
            .filled_bins()
            .any(|(indices, _)| is_unnamed(indices[axis]))
        {
            return Err(self.mismatch("have different labels, and a filled bin has none"));
        }
        let mut seen = std::collections::HashSet::new();
        match labels
            .iter()
            .find(|label| !label.is_empty() && !seen.insert(*label))
        {
            Some(label) => {
                Err(self.mismatch(&format!("have different labels, and `{label}` twice")))
            }
            None => Ok(labels),
        }
    }

    /// Each with its [`Axis::index`] on every axis.
    pub(crate) fn filled_bins(&self) -> impl Iterator<Item = (Vec<usize>, &Bin)> {
        let indices = |mut cell: usize| {
            let next = |axis: &Axis| {
                let index = cell % (axis.bins() + 2);
                cell /= axis.bins() + 2;
                index
            };
            self.axes.iter().map(next).collect()
        };
        let filled = self
            .bins
            .iter()
            .enumerate()
            .filter(|(_, bin)| **bin != Bin::default());
        filled.map(move |(cell, bin)| (indices(cell), bin))
    }

    fn mismatch(&self, how: &str) -> Error {
        let message = format!("the histograms `{}` {how}", self.title);
        Error::new(errors::BAD_HISTOGRAM, message)
            .with_hint("merge only the outputs of jobs with the same options")
    }
}

/// Overflow stays the last bin of an axis that has grown.
fn same_bin(index: usize, old: &Axis, new: &Axis) -> usize {
    if index > old.bins() {
        new.bins() + 1
    } else {
        index
    }
}
