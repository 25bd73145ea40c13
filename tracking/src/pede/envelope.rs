//! The normal matrix of a local fit, and its Cholesky factor.
//!
//! Each row is stored from its first entry that is not zero, and the factor has the same shape. A
//! band with a border at its end therefore costs in proportion to its length. Broken lines have the
//! border at the start, so the order of the parameters is reversed where that is smaller.

use sagrada_text::{Error, Result};

use crate::linear::{add_scaled, dot};
use crate::mille::{Measurement, Record};

/// Of one local matrix. A dense one reaches it with 2,000 parameters.
const MAX_ENTRIES: usize = 2_000_000;
/// A pivot below this share of its entry on the diagonal is rounding.
const LEAST_PIVOT: f64 = 16.0 * f64::EPSILON;

#[derive(Default)]
pub(super) struct Envelope {
    is_reversed: bool,
    /// For each row, its first column, and the first that it has in the other order.
    firsts: Vec<usize>,
    other_firsts: Vec<usize>,
    /// Where each row starts in `values`, and where the last ends.
    starts: Vec<usize>,
    /// Once it is factorised, the diagonal has the reciprocals.
    values: Vec<f64>,
}

impl Envelope {
    /// Takes the shape for a record with `size` local parameters.
    pub fn shape(&mut self, record: &Record, size: usize) -> Result<()> {
        for firsts in [&mut self.firsts, &mut self.other_firsts] {
            firsts.clear();
            firsts.extend(0..size);
        }
        for measurement in record.measurements() {
            let rows = measurement.locals().map(|(index, _)| index as usize - 1);
            let (least, greatest) = rows.clone().fold((size, 0), |(least, greatest), row| {
                (row.min(least), row.max(greatest))
            });
            for row in rows {
                self.firsts[row] = self.firsts[row].min(least);
                let other = &mut self.other_firsts[size - 1 - row];
                *other = (size - 1 - greatest).min(*other);
            }
        }
        self.is_reversed = self.other_firsts.iter().sum::<usize>() > self.firsts.iter().sum();
        if self.is_reversed {
            std::mem::swap(&mut self.firsts, &mut self.other_firsts);
        }
        self.starts.clear();
        self.starts.push(0);
        for (row, first) in self.firsts.iter().enumerate() {
            self.starts.push(self.starts[row] + row - first + 1);
        }
        if self.starts[size] > MAX_ENTRIES {
            let message = format!(
                "the matrix of {size} local parameters has more than {MAX_ENTRIES} entries"
            );
            return Err(Error::new(sagrada_text::errors::LIMIT, message)
                .with_hint("number them along the track, or split the record"));
        }
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.firsts.len()
    }

    /// The row of each local parameter of a measurement, with its derivative.
    #[inline]
    pub fn rows_of<'a>(
        &self,
        measurement: Measurement<'a>,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<'a> {
        let (size, is_reversed) = (self.size(), self.is_reversed);
        let row = move |index: usize| if is_reversed { size - index } else { index - 1 };
        measurement
            .locals()
            .map(move |(index, derivative)| (row(index as usize), derivative))
    }

    /// Sums the matrix and factorises it. False if the measurements leave a parameter undetermined.
    pub fn factorise(&mut self, record: &Record, weights: &[f64]) -> bool {
        self.values.clear();
        self.values.resize(self.starts[self.size()], 0.0);
        for (measurement, weight) in record.measurements().zip(weights) {
            let derivatives = self.rows_of(measurement);
            for (row, derivative) in derivatives.clone() {
                let origin = self.starts[row] - self.firsts[row];
                for (column, other) in derivatives.clone().filter(|&(column, _)| column <= row) {
                    self.values[origin + column] += weight * derivative * other;
                }
            }
        }
        (0..self.size()).all(|row| self.factorise_row(row))
    }

    fn factorise_row(&mut self, row: usize) -> bool {
        let (first, start) = (self.firsts[row], self.starts[row]);
        let (done, own) = self.values[..self.starts[row + 1]].split_at_mut(start);
        for column in first..row {
            let above = &done[self.starts[column]..self.starts[column + 1]];
            let shared = column - first.max(self.firsts[column]);
            let (here, diagonal) = (column - first, above.len() - 1);
            let known = dot(
                &own[here - shared..here],
                &above[diagonal - shared..diagonal],
            );
            own[here] = (own[here] - known) * above[diagonal];
        }
        let (left, diagonal) = own.split_at_mut(row - first);
        let pivot = diagonal[0] - dot(left, left);
        let is_determined = pivot > LEAST_PIVOT * diagonal[0];
        diagonal[0] = pivot.sqrt().recip();
        is_determined
    }

    /// The first column of a row of the factor, the entries left of its diagonal, and the
    /// reciprocal of that.
    fn row(&self, row: usize) -> (usize, &[f64], f64) {
        let diagonal = self.starts[row + 1] - 1;
        (
            self.firsts[row],
            &self.values[self.starts[row]..diagonal],
            self.values[diagonal],
        )
    }

    /// Multiplies by the matrix's inverse. `rows` has `width` numbers for each local parameter.
    pub fn solve(&self, rows: &mut [f64], width: usize) {
        for row in 0..self.size() {
            let (first, entries, reciprocal) = self.row(row);
            let (before, own) = rows[..(row + 1) * width].split_at_mut(row * width);
            for (entry, other) in entries
                .iter()
                .zip(before[first * width..].chunks_exact(width))
            {
                add_scaled(own, -entry, other);
            }
            own.iter_mut().for_each(|number| *number *= reciprocal);
        }
        for row in (0..self.size()).rev() {
            let (first, entries, reciprocal) = self.row(row);
            let (before, own) = rows[..(row + 1) * width].split_at_mut(row * width);
            own.iter_mut().for_each(|number| *number *= reciprocal);
            for (entry, other) in entries
                .iter()
                .zip(before[first * width..].chunks_exact_mut(width))
            {
                add_scaled(other, -entry, own);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_with_a_border_at_either_end_grows_with_its_length() {
        for (border, band) in [(1, 2..=99), (101, 1..=98)] {
            let mut record = Record::default();
            for first in band {
                record.push(
                    0.0,
                    1.0,
                    [border, first, first + 1, first + 2].map(|index| (index, 1.0)),
                    [],
                );
            }
            let mut envelope = Envelope::default();
            envelope.shape(&record, 101).unwrap();
            assert_eq!(envelope.starts[101], 1 + 2 + 3 * 98 + 101);
        }
    }
}
