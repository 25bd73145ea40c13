//! Sparse linear constraints: which of them are independent, and which contradict the others.
//!
//! With the sums as the rows of C, this keeps the Cholesky factor L of C Cᵀ. It grows by a row for
//! each sum, and a sum that adds nothing to those before it is left out.

/// A mismatch below this, in the units of the parameters, is rounding.
const ROUNDING: f64 = 1e-9;

/// Parameters, each with its factor. One that appears twice counts twice.
pub(crate) type Sum = Vec<(usize, f64)>;

pub(crate) struct Constraints {
    parameter_count: usize,
    tolerance: f64,
    independent: Vec<Row>,
    redundant: Vec<Row>,
}

struct Row {
    /// Its position among all that were given.
    index: usize,
    /// Scaled to a length of one.
    terms: Sum,
    /// The length that it had, or one if that was zero.
    length: f64,
    /// Its row of L, without the diagonal.
    overlaps: Vec<(usize, f64)>,
    diagonal: f64,
}

impl Constraints {
    /// A sum is redundant if less than the share `tolerance` of its length is new.
    pub fn new(
        sums: impl IntoIterator<Item = Sum>,
        parameter_count: usize,
        tolerance: f64,
    ) -> Self {
        let (mut independent, mut redundant) = (Vec::<Row>::new(), Vec::new());
        // For each parameter, the independent sums that have it.
        let mut users = vec![Sum::new(); parameter_count];
        for (index, sum) in sums.into_iter().enumerate() {
            let (terms, length) = normalised(sum);
            let mut products = vec![0.0; independent.len()];
            for &(parameter, factor) in &terms {
                for &(row, other_factor) in &users[parameter] {
                    products[row] += factor * other_factor;
                }
            }
            solve_lower(&independent, &mut products);
            let overlaps = nonzero(products);
            let new_share = squared_length(&terms) - squared_length(&overlaps);
            let row = Row {
                index,
                terms,
                length,
                overlaps,
                diagonal: new_share.max(0.0).sqrt(),
            };
            if row.diagonal > tolerance {
                for &(parameter, factor) in &row.terms {
                    users[parameter].push((independent.len(), factor));
                }
                independent.push(row);
            } else {
                redundant.push(row);
            }
        }
        Self {
            parameter_count,
            tolerance,
            independent,
            redundant,
        }
    }

    /// The sets of sums that cannot all have their `values`, by index. The last of a set follows
    /// from the others, but with another value. A set of one is a sum without terms.
    pub fn contradictions(&self, values: &[f64]) -> Vec<Vec<usize>> {
        let wanted = self.scaled_values(values);
        let contradiction = |row: &Row| {
            let mut shares = vec![0.0; self.independent.len()];
            for &(other, overlap) in &row.overlaps {
                shares[other] = overlap;
            }
            solve_upper(&self.independent, &mut shares);
            let mut mismatch = values[row.index] / row.length;
            let mut size = mismatch.abs();
            let mut set = Vec::new();
            for (other, share) in nonzero(shares) {
                mismatch -= share * wanted[other];
                size += (share * wanted[other]).abs();
                if share.abs() > ROUNDING {
                    set.push(self.independent[other].index);
                }
            }
            set.push(row.index);
            (mismatch.abs() > ROUNDING + 10.0 * self.tolerance * size).then_some(set)
        };
        self.redundant.iter().filter_map(contradiction).collect()
    }

    /// How many are independent.
    pub fn count(&self) -> usize {
        self.independent.len()
    }

    /// The shortest vector whose sums have these `values`.
    pub fn least_change(&self, values: &[f64]) -> Vec<f64> {
        let mut change = vec![0.0; self.parameter_count];
        self.impose(&self.scaled_values(values), &mut change);
        change
    }

    /// Changes `vector` as little as can be, so that all its sums are zero.
    pub(super) fn project(&self, vector: &mut [f64]) {
        self.impose(&vec![0.0; self.count()], vector);
    }

    /// Adds Cᵀ (C Cᵀ)⁻¹ (values − C vector).
    fn impose(&self, values: &[f64], vector: &mut [f64]) {
        // The second round removes what rounding has left in the first.
        for _ in 0..2 {
            let shortfalls = self
                .sums()
                .zip(values)
                .map(|(sum, value)| value - evaluate(sum, vector));
            let mut multipliers: Vec<_> = shortfalls.collect();
            solve_lower(&self.independent, &mut multipliers);
            solve_upper(&self.independent, &mut multipliers);
            for (sum, multiplier) in self.sums().zip(multipliers) {
                for &(parameter, factor) in sum {
                    vector[parameter] += multiplier * factor;
                }
            }
        }
    }

    /// The independent sums, each scaled to a length of one.
    pub(super) fn sums(&self) -> impl ExactSizeIterator<Item = &Sum> {
        self.independent.iter().map(|row| &row.terms)
    }

    /// From the values of all sums, those of [`Self::sums`].
    pub(super) fn scaled_values(&self, values: &[f64]) -> Vec<f64> {
        self.independent
            .iter()
            .map(|row| values[row.index] / row.length)
            .collect()
    }
}

pub(crate) fn evaluate(sum: &[(usize, f64)], parameters: &[f64]) -> f64 {
    sum.iter()
        .map(|&(parameter, factor)| factor * parameters[parameter])
        .sum()
}

fn normalised(mut sum: Sum) -> (Sum, f64) {
    sum.sort_by_key(|&(parameter, _)| parameter);
    let merged = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|term| term.1).sum());
    let mut terms: Sum = sum.chunk_by(|a, b| a.0 == b.0).map(merged).collect();
    let length = squared_length(&terms).sqrt();
    if length == 0.0 {
        return (Sum::new(), 1.0);
    }
    terms.iter_mut().for_each(|term| term.1 /= length);
    (terms, length)
}

fn squared_length(terms: &[(usize, f64)]) -> f64 {
    terms.iter().map(|(_, factor)| factor * factor).sum()
}

fn nonzero(vector: Vec<f64>) -> Sum {
    vector
        .into_iter()
        .enumerate()
        .filter(|&(_, entry)| entry != 0.0)
        .collect()
}

fn solve_lower(rows: &[Row], vector: &mut [f64]) {
    for (position, row) in rows.iter().enumerate() {
        vector[position] = (vector[position] - evaluate(&row.overlaps, vector)) / row.diagonal;
    }
}

fn solve_upper(rows: &[Row], vector: &mut [f64]) {
    for (position, row) in rows.iter().enumerate().rev() {
        vector[position] /= row.diagonal;
        for &(other, overlap) in &row.overlaps {
            vector[other] -= overlap * vector[position];
        }
    }
}
