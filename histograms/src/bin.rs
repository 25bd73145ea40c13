//! The sums of one bin, and the errors that follow from them.

use serde::{Deserialize, Serialize};

/// The sums of one bin, over its entries of weight w and value y.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Bin {
    /// Σ w.
    pub weight: f64,
    /// Σ w², the variance of `weight`.
    pub weight_squared: f64,
    /// Σ w·y; 0 unless it is a profile's.
    pub value: f64,
    /// Σ w·y²; likewise.
    pub value_squared: f64,
}

/// What the error of a profile's bin is, with σ the spread of its n effective entries.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ProfileError {
    /// σ / √(n − 1), which is [`Bin::mean_error`]. UHI has it so.
    #[default]
    Unbiased,
    /// σ / √n, as ROOT has it by default.
    OfMean,
    /// σ: ROOT's option `s`.
    Spread,
    /// σ / √n, with σ = 1 / √12 if all values are one integer: its option `i`.
    OfIntegers,
    /// 1 / √Σw, for weights that are inverse variances: its option `g`.
    FromWeights,
}

impl ProfileError {
    /// Source: `TProfileHelper::GetBinError` of ROOT 6.
    pub(crate) fn of(self, bin: &Bin) -> f64 {
        if bin.weight == 0.0 {
            return 0.0;
        }
        let spread = (bin.value_squared / bin.weight - bin.mean().powi(2))
            .abs()
            .sqrt();
        let root_of_entries = bin.weight.abs() / bin.weight_squared.sqrt();
        match self {
            Self::Unbiased => bin.mean_error(),
            Self::Spread => spread,
            Self::OfIntegers if spread == 0.0 => 12f64.sqrt().recip() / root_of_entries,
            Self::OfMean | Self::OfIntegers => spread / root_of_entries,
            Self::FromWeights => bin.weight.sqrt().recip(),
        }
    }
}

impl Bin {
    /// The weighted mean of a profile's values; 0 for an empty bin.
    pub fn mean(&self) -> f64 {
        if self.weight == 0.0 {
            0.0
        } else {
            self.value / self.weight
        }
    }

    /// The sample variance of a profile's values; 0 for fewer than two entries.
    pub fn variance(&self) -> f64 {
        let freedom = self.freedom();
        if freedom > 0.0 {
            (self.value_squared - self.value * self.mean()).max(0.0) / freedom
        } else {
            0.0
        }
    }

    /// The error of [`Bin::mean`].
    pub fn mean_error(&self) -> f64 {
        if self.weight == 0.0 {
            0.0
        } else {
            (self.variance() * self.weight_squared).sqrt() / self.weight.abs()
        }
    }

    /// What n − 1 is for entries of equal weight.
    pub(crate) fn freedom(&self) -> f64 {
        if self.weight == 0.0 {
            0.0
        } else {
            (self.weight * self.weight - self.weight_squared) / self.weight
        }
    }

    /// Adds the entries of another bin.
    pub fn add(&mut self, other: &Self) {
        self.weight += other.weight;
        self.weight_squared += other.weight_squared;
        self.value += other.value;
        self.value_squared += other.value_squared;
    }
}
