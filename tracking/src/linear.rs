//! Vectors of any length, and orthonormal sets of them.

#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter()
        .zip(right)
        .map(|(left, right)| left * right)
        .sum()
}

#[inline(always)]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += factor * term;
    }
}

/// Orthonormal vectors, gathered one at a time.
#[derive(Debug, Clone, Default)]
pub struct Basis(Vec<Vec<f64>>);

impl Basis {
    /// Adds what is new in `vector`, if that is more than the share `least` of its length.
    pub fn extend(&mut self, vector: Vec<f64>, least: f64) -> bool {
        let length = dot(&vector, &vector).sqrt();
        let mut rest = self.remainder(vector);
        let remaining = dot(&rest, &rest).sqrt();
        let is_new = remaining > least * length;
        if is_new {
            rest.iter_mut().for_each(|entry| *entry /= remaining);
            self.0.push(rest);
        }
        is_new
    }

    /// The part of `vector` that is orthogonal to all of these.
    pub fn remainder(&self, mut vector: Vec<f64>) -> Vec<f64> {
        // The second round removes what rounding has left in the first.
        for known in self.0.iter().chain(&self.0) {
            let along = dot(known, &vector);
            add_scaled(&mut vector, -along, known);
        }
        vector
    }

    pub(crate) fn vectors(&self) -> &[Vec<f64>] {
        &self.0
    }
}
