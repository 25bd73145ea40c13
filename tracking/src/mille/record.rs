//! One local fit, such as a track.

/// The measurements that share local parameters. Their errors are independent.
///
/// [`Writer`](super::Writer) has an example.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Record {
    /// With `integers`, the pairs as the file has them, without its first.
    pub(super) numbers: Vec<f64>,
    pub(super) integers: Vec<u32>,
    /// For each measurement, the positions of its residual, of its sigma, and after its last pair.
    pub(super) bounds: Vec<[usize; 3]>,
}

/// residual = Σ local derivative × local parameter + Σ global derivative × global parameter
#[derive(Debug, Clone, Copy)]
pub struct Measurement<'a> {
    /// Measured less predicted.
    pub residual: f64,
    /// Its standard deviation.
    pub sigma: f64,
    locals: (&'a [u32], &'a [f64]),
    globals: (&'a [u32], &'a [f64]),
}

impl Record {
    /// Adds a measurement, with its derivatives by local index and by global label. Both count
    /// from 1. Derivatives of zero are left out.
    pub fn push(
        &mut self,
        residual: f64,
        sigma: f64,
        locals: impl IntoIterator<Item = (u32, f64)>,
        globals: impl IntoIterator<Item = (u32, f64)>,
    ) {
        let start = self.push_part(residual, locals);
        let middle = self.push_part(sigma, globals);
        self.bounds.push([start, middle, self.numbers.len()]);
    }

    fn push_part(&mut self, head: f64, derivatives: impl IntoIterator<Item = (u32, f64)>) -> usize {
        let start = self.numbers.len();
        self.numbers.push(head);
        self.integers.push(0);
        for (integer, derivative) in derivatives {
            if derivative != 0.0 {
                self.numbers.push(derivative);
                self.integers.push(integer);
            }
        }
        start
    }

    /// In the order in which they were added.
    pub fn measurements(&self) -> impl ExactSizeIterator<Item = Measurement<'_>> + Clone {
        (0..self.bounds.len()).map(|index| self.measurement(index))
    }

    #[inline]
    pub(crate) fn measurement(&self, index: usize) -> Measurement<'_> {
        let [start, middle, end] = self.bounds[index];
        let pairs = |from: usize, to: usize| (&self.integers[from..to], &self.numbers[from..to]);
        Measurement {
            residual: self.numbers[start],
            sigma: self.numbers[middle],
            locals: pairs(start + 1, middle),
            globals: pairs(middle + 1, end),
        }
    }

    pub(crate) fn pair_count(&self) -> usize {
        self.numbers.len()
    }

    /// What the format cannot hold, if there is any such thing.
    pub(super) fn fault(&self) -> Option<String> {
        if let Some(number) = self.numbers.iter().find(|number| !number.is_finite()) {
            return Some(format!("it has the number {number}"));
        }
        if let Some(integer) = self
            .integers
            .iter()
            .find(|integer| integer.cast_signed() < 0)
        {
            return Some(format!(
                "it has the index or label {}",
                integer.cast_signed()
            ));
        }
        let (index, sigma) = (1..)
            .zip(self.bounds.iter().map(|bounds| self.numbers[bounds[1]]))
            .find(|&(_, sigma)| sigma <= 0.0)?;
        Some(format!("its measurement {index} has a sigma of {sigma}"))
    }
}

impl<'a> Measurement<'a> {
    /// Each local parameter's index, with the derivative.
    #[inline]
    pub fn locals(&self) -> impl ExactSizeIterator<Item = (u32, f64)> + Clone + use<'a> {
        self.locals
            .0
            .iter()
            .copied()
            .zip(self.locals.1.iter().copied())
    }

    /// Each global parameter's label, with the derivative.
    #[inline]
    pub fn globals(&self) -> impl ExactSizeIterator<Item = (u32, f64)> + Clone + use<'a> {
        self.globals
            .0
            .iter()
            .copied()
            .zip(self.globals.1.iter().copied())
    }
}
