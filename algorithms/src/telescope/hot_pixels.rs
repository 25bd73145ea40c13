//! Pixels that fire far more often than those around them.
//!
//! With m the median count of the 24 pixels around one, and f a factor, up to λ = f·m + 1 counts
//! are expected of it. It is hot if it has over λ + 7·√λ, which chance gives about one pixel in a
//! million. A median follows the beam's profile, and is not raised by a hot neighbour or column.

use foldhash::HashMap;

use super::planes::{Address, PixelPlane};

/// How many columns and rows away a neighbour may be.
const REACH: i64 = 2;
const STANDARD_DEVIATIONS: f64 = 7.0;

/// How often each pixel of a plane has fired.
#[derive(Default, Clone)]
pub(super) struct Occupancy(HashMap<Address, u64>);

impl Occupancy {
    pub fn add(&mut self, pixel: Address) {
        *self.0.entry(pixel).or_default() += 1;
    }

    /// Each with its count, by column and row.
    pub fn hot_pixels(&self, plane: &PixelPlane, factor: f64) -> Vec<(Address, u64)> {
        if factor.is_infinite() {
            return Vec::new();
        }
        let exceeds = |count: u64, median: u64| {
            let expected = factor * median as f64 + 1.0;
            count as f64 > expected + STANDARD_DEVIATIONS * expected.sqrt()
        };
        let is_hot = |(pixel, count): &(Address, u64)| {
            exceeds(*count, 0)
                && self
                    .median_around(plane, *pixel)
                    .is_some_and(|median| exceeds(*count, median))
        };
        let mut hot: Vec<_> = self
            .0
            .iter()
            .map(|(pixel, count)| (*pixel, *count))
            .filter(is_hot)
            .collect();
        hot.sort_unstable();
        hot
    }

    fn median_around(&self, plane: &PixelPlane, pixel: Address) -> Option<u64> {
        let around = |axis: usize| {
            (pixel[axis] - REACH..=pixel[axis] + REACH)
                .filter(move |&line| plane.contains(axis, line as f64))
        };
        let neighbours = around(0).flat_map(|column| around(1).map(move |row| [column, row]));
        let mut counts: Vec<_> = neighbours
            .filter(|other| *other != pixel && !plane.masks(*other))
            .map(|other| self.0.get(&other).copied().unwrap_or(0))
            .collect();
        counts.sort_unstable();
        counts.get(counts.len() / 2).copied()
    }
}
