//! How often a channel has read each number of counts.

use std::collections::BTreeMap;
use std::ops::Range;

/// Entries by bin. Of digits, a bin is a number of counts.
#[derive(Debug, Clone)]
pub(super) struct Spectrum {
    /// Only those that have entries.
    bins: BTreeMap<u32, u64>,
    /// The counts at the centre of bin 0, and from one bin to the next.
    origin: f64,
    pub step: f64,
}

/// The entries in any range of bins, at once.
pub(super) struct Integral {
    bins: Vec<u32>,
    /// Of all before each bin, and at the end of all.
    sums: Vec<f64>,
}

impl Default for Spectrum {
    fn default() -> Self {
        Self::binned(0.0, 1.0)
    }
}

impl Spectrum {
    pub fn binned(origin: f64, step: f64) -> Self {
        Self {
            bins: BTreeMap::new(),
            origin,
            step,
        }
    }

    pub fn add(&mut self, bin: u32, entries: u64) {
        if entries > 0 {
            let own = self.bins.entry(bin).or_default();
            *own = own.saturating_add(entries);
        }
    }

    pub fn entries(&self) -> u64 {
        self.bins
            .values()
            .fold(0, |sum, entries| sum.saturating_add(*entries))
    }

    pub fn counts_at(&self, bin: f64) -> f64 {
        self.origin + self.step * bin
    }

    pub fn bin_at(&self, counts: f64) -> f64 {
        (counts - self.origin) / self.step
    }

    /// The bins in a range, each with its entries.
    pub fn within(&self, range: &Range<f64>) -> impl Iterator<Item = (f64, f64)> + use<'_> {
        let whole = range.start.ceil() as u32..=range.end.max(range.start.ceil()) as u32;
        let bins = self.bins.range(whole);
        bins.map(|(&bin, &entries)| (f64::from(bin), entries as f64))
    }

    pub fn integral(&self) -> Integral {
        let running = self.bins.values().scan(0.0, |sum, &entries| {
            *sum += entries as f64;
            Some(*sum)
        });
        Integral {
            bins: self.bins.keys().copied().collect(),
            sums: [0.0].into_iter().chain(running).collect(),
        }
    }
}

impl Integral {
    /// In the bins before this one.
    pub fn below(&self, bin: f64) -> f64 {
        self.sums[self.bins.partition_point(|&own| f64::from(own) < bin)]
    }

    pub fn last_bin(&self) -> f64 {
        self.bins.last().map_or(0.0, |&bin| f64::from(bin))
    }
}
