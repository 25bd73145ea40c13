//! Histograms and profiles.

use sagrada_text::{Error, Result};

use crate::{Axis, Bin, Moments, ProfileError, errors};

const MAX_BINS: usize = 20_000_000;

/// Sums of weights by bin; for a profile, also the sums that give the mean of a value.
///
/// ```
/// use sagrada_histograms::{Axis, Histogram};
///
/// let mut histogram = Histogram::new("Energy", vec![Axis::regular(10, 0.0, 5.0)])?;
/// histogram.fill(&[1.2], 2.0);
/// assert_eq!(histogram.bin(&[3]).weight, 2.0);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Histogram {
    pub(crate) title: String,
    pub(crate) axes: Vec<Axis>,
    pub(crate) is_profile: bool,
    pub(crate) entries: u64,
    /// The first axis runs fastest.
    pub(crate) bins: Vec<Bin>,
    /// Those of the entries themselves, where a file has kept them.
    pub(crate) moments: Option<Box<Moments>>,
    profile_error: ProfileError,
}

impl Histogram {
    /// An empty histogram of one to three dimensions.
    ///
    /// # Errors
    /// If there are no axes or over three, an axis has no bins, or there are too many bins in all.
    pub fn new(title: impl Into<String>, axes: Vec<Axis>) -> Result<Self> {
        let cells = axes.iter().try_fold(1_usize, |cells, axis| {
            cells.checked_mul(axis.bins().checked_add(2)?)
        });
        let Some(cells) = cells.filter(|cells| *cells <= MAX_BINS && (1..=3).contains(&axes.len()))
        else {
            let message = format!("a histogram has one to three axes, and at most {MAX_BINS} bins");
            return Err(Error::new(errors::BAD_HISTOGRAM, message)
                .with_hint("use fewer bins, or an n-tuple"));
        };
        axes.iter().try_for_each(Axis::check)?;
        Ok(Self {
            title: title.into(),
            axes,
            is_profile: false,
            entries: 0,
            bins: vec![Bin::default(); cells],
            moments: None,
            profile_error: ProfileError::default(),
        })
    }

    /// An empty profile of one to three dimensions.
    pub fn profile(title: impl Into<String>, axes: Vec<Axis>) -> Result<Self> {
        Ok(Self {
            is_profile: true,
            ..Self::new(title, axes)?
        })
    }

    /// The same with contents, in the order of [`Histogram::bins`].
    pub fn with_contents(self, entries: u64, bins: Vec<Bin>) -> Result<Self> {
        if bins.len() != self.bins.len() {
            let message = format!(
                "a histogram has {} bins where its axes make {}",
                bins.len(),
                self.bins.len()
            );
            return Err(Error::new(errors::BAD_HISTOGRAM, message)
                .with_hint("count underflow and overflow too"));
        }
        Ok(Self {
            entries,
            bins,
            moments: None,
            ..self
        })
    }

    /// The same with the sums over its entries, which are more exact than those over its bins.
    #[must_use]
    pub fn with_moments(self, moments: Moments) -> Self {
        Self {
            moments: Some(Box::new(moments)),
            ..self
        }
    }

    /// The same with another kind of error, if it is a profile.
    #[must_use]
    pub fn with_profile_error(self, profile_error: ProfileError) -> Self {
        Self {
            profile_error,
            ..self
        }
    }

    /// What the errors of a profile are.
    pub fn profile_error(&self) -> ProfileError {
        self.profile_error
    }

    /// The error of a bin's sum of weights, or of its mean in a profile.
    pub fn error_of(&self, bin: &Bin) -> f64 {
        if self.is_profile {
            self.profile_error.of(bin)
        } else {
            bin.weight_squared.sqrt()
        }
    }

    /// The sums that it was given, unless it has been filled since.
    pub fn stored_moments(&self) -> Option<&Moments> {
        self.moments.as_deref()
    }

    /// Those; or else the sums with each entry at the centre of its bin.
    pub fn moments(&self) -> Moments {
        if let Some(stored) = self.stored_moments() {
            return *stored;
        }
        let mut all = Moments::default();
        for (indices, bin) in self.filled_bins() {
            let centres = self
                .axes
                .iter()
                .zip(indices)
                .map(|(axis, index)| axis.centre(index));
            let Some(point) = centres.collect::<Option<Vec<_>>>() else {
                continue;
            };
            let mut own = Moments::of_entry(&point, bin.weight);
            own.weight_squared = bin.weight_squared;
            (own.sums[point.len()], own.squares[point.len()]) = (bin.value, bin.value_squared);
            all.add(&own);
        }
        all
    }

    /// Its title.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Its axes.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// Whether it is a profile.
    pub fn is_profile(&self) -> bool {
        self.is_profile
    }

    /// How often it was filled.
    pub fn entries(&self) -> u64 {
        self.entries
    }

    /// All bins with underflow and overflow, the first axis running fastest.
    pub fn bins(&self) -> &[Bin] {
        &self.bins
    }

    /// The bin at one [`Axis::index`] for each axis.
    pub fn bin(&self, indices: &[usize]) -> &Bin {
        &self.bins[self.cell(indices.iter().copied())]
    }

    /// Adds an entry at a point, which has a coordinate for each axis.
    #[inline]
    pub fn fill(&mut self, point: &[f64], weight: f64) {
        self.fill_profile(point, 0.0, weight);
    }

    /// Adds an entry with a value.
    #[inline]
    pub fn fill_profile(&mut self, point: &[f64], value: f64, weight: f64) {
        let cell = self.cell(self.axes.iter().zip(point).map(|(axis, x)| axis.index(*x)));
        let entry = Bin {
            weight,
            weight_squared: weight * weight,
            value: weight * value,
            value_squared: weight * value * value,
        };
        self.bins[cell].add(&entry);
        self.entries += 1;
        self.moments = None;
    }

    pub(crate) fn cell(&self, indices: impl Iterator<Item = usize>) -> usize {
        let mut stride = 1;
        let mut cell = 0;
        for (axis, index) in self.axes.iter().zip(indices) {
            cell += stride * index;
            stride *= axis.bins() + 2;
        }
        cell
    }
}
