//! The sums that give a histogram's means and spreads.

use serde::{Deserialize, Serialize};

/// Sums over the entries within the axes, each with its weight w.
///
/// The coordinates are those of the axes, and then a profile's value.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Moments {
    /// Σ w.
    pub weight: f64,
    /// Σ w².
    pub weight_squared: f64,
    /// Σ w·x for each coordinate.
    pub sums: [f64; 4],
    /// Σ w·x² for each.
    pub squares: [f64; 4],
    /// Σ w·x·y, Σ w·x·z and Σ w·y·z.
    pub products: [f64; 3],
}

impl Moments {
    /// Those of one entry, of up to four coordinates.
    pub fn of_entry(point: &[f64], weight: f64) -> Self {
        let point: [f64; 4] = std::array::from_fn(|at| point.get(at).copied().unwrap_or(0.0));
        Self {
            weight,
            weight_squared: weight * weight,
            sums: point.map(|x| weight * x),
            squares: point.map(|x| weight * x * x),
            products: [[0, 1], [0, 2], [1, 2]].map(|[a, b]| weight * point[a] * point[b]),
        }
    }

    /// The weighted mean of a coordinate; 0 if there are no entries.
    pub fn mean(&self, coordinate: usize) -> f64 {
        self.per_weight(self.sums[coordinate])
    }

    /// Its standard deviation, with no correction for the number of entries.
    pub fn standard_deviation(&self, coordinate: usize) -> f64 {
        let variance = self.per_weight(self.squares[coordinate]) - self.mean(coordinate).powi(2);
        variance.max(0.0).sqrt()
    }

    /// Adds the entries of others.
    pub fn add(&mut self, other: &Self) {
        let add = |own: &mut [f64], other: &[f64]| {
            own.iter_mut()
                .zip(other)
                .for_each(|(own, other)| *own += other);
        };
        self.weight += other.weight;
        self.weight_squared += other.weight_squared;
        add(&mut self.sums, &other.sums);
        add(&mut self.squares, &other.squares);
        add(&mut self.products, &other.products);
    }

    fn per_weight(&self, sum: f64) -> f64 {
        if self.weight == 0.0 {
            0.0
        } else {
            sum / self.weight
        }
    }
}
