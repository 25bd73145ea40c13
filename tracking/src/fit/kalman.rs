//! The inverse covariance W of a scattered track's coordinates, by a Kalman filter.
//!
//! Scattering makes a track deviate from its path by x: two shifts and two turns across it. From
//! one node to the next x ← T·x + w, where w has the covariance Q. A coordinate measures h·x with
//! the variance R. The filter starts from x = 0 with the covariance C = 0, and takes them in turn:
//!
//! ```text
//! F = h·C·hᵀ + R      K = C·hᵀ / F      C ← C − K·F·Kᵀ      and between nodes  C ← T·C·Tᵀ + Q
//! ```
//!
//! For any column y, its innovations e = y − h·x, with x ← x + K·e, are uncorrelated and have the
//! variances F. A pass backwards then gives W·y, and another the diagonal of W. Each costs in
//! proportion to the number of hits.
//!
//! Sources: R. Frühwirth, Nucl. Instrum. Meth. A 262 (1987) 444; P. de Jong, "Smoothing and
//! interpolation with the state-space model", J. Am. Stat. Assoc. 84 (1989) 1085.

use std::array::from_fn;

use glam::{DMat4, DVec3, DVec4};

use super::node::Crossing;
use crate::Propagator;
use crate::propagate::Deviation;
use crate::scattering::{MaterialMoments, Particle};

/// The filter of one track. Each node has two rows.
#[derive(Debug, Clone)]
pub(super) struct Filter {
    legs: Vec<Leg>,
    rows: Vec<Row>,
}

/// The way to a node. That of the first has no length.
#[derive(Debug, Clone, Copy)]
struct Leg {
    /// T.
    transport: DMat4,
    /// Q.
    noise: DMat4,
}

#[derive(Debug, Clone, Copy, Default)]
struct Row {
    /// h.
    response: DVec4,
    /// K.
    gain: DVec4,
    /// 1/F.
    inverse_variance: f64,
    /// Its entry on the diagonal of W.
    weight: f64,
    /// What the pass backwards carries on from this row, for the column of W that belongs to it.
    carried: DVec4,
}

/// Two axes across the track at a node.
#[derive(Clone, Copy)]
struct Frame {
    direction: DVec3,
    axes: [DVec3; 2],
    /// dT/ds, in 1/mm.
    curvature: DVec3,
}

impl Frame {
    fn at(crossing: &Crossing, propagator: Propagator) -> Self {
        let direction = crossing.state.direction;
        Self {
            direction,
            axes: direction.any_orthonormal_pair().into(),
            curvature: propagator.curvature(&crossing.state),
        }
    }

    fn unit_deviations(&self) -> [Deviation; 4] {
        let [across, up] = self.axes;
        let (shift, turn) = (Deviation::shift, Deviation::turn);
        [shift(across), shift(up), turn(across), turn(up)]
    }

    /// A track that is shifted along itself has turned the other way by the time that it is here.
    fn components(&self, deviation: Deviation) -> DVec4 {
        let Deviation { shift, turn, .. } = deviation;
        let turn = turn - self.curvature * shift.dot(self.direction);
        let [across, up] = self.axes;
        DVec4::new(
            shift.dot(across),
            shift.dot(up),
            turn.dot(across),
            turn.dot(up),
        )
    }
}

impl Filter {
    /// `material` is that between each crossing and the next. It must be [run](Self::run) next.
    pub fn new(
        propagator: Propagator,
        crossings: &[Crossing],
        material: &[MaterialMoments],
        particle: Particle,
    ) -> Self {
        let mut filter = Self {
            legs: Vec::with_capacity(crossings.len()),
            rows: Vec::with_capacity(2 * crossings.len()),
        };
        let mut before = Frame::at(&crossings[0], propagator).unit_deviations();
        let none = [MaterialMoments::default()];
        for (crossing, material) in crossings.iter().zip(none.iter().chain(material)) {
            let frame = Frame::at(crossing, propagator);
            let [a, b, c, d] = before.map(|unit| frame.components(crossing.jacobian.apply(unit)));
            let [shift, both, turn] = material.covariance(particle);
            filter.legs.push(Leg {
                transport: DMat4::from_cols(a, b, c, d),
                noise: DMat4::from_cols_array_2d(&[
                    [shift, 0.0, both, 0.0],
                    [0.0, shift, 0.0, both],
                    [both, 0.0, turn, 0.0],
                    [0.0, both, 0.0, turn],
                ]),
            });
            before = frame.unit_deviations();
            filter.rows.extend([0, 1].map(|axis| Row {
                response: DVec4::from(before.map(|unit| crossing.response(axis, &unit))),
                ..Row::default()
            }));
        }
        filter
    }

    /// Works out the gains and the diagonal of W, for these variances R of the rows.
    pub fn run(&mut self, variances: &[f64]) {
        let mut covariance = DMat4::ZERO;
        let pairs = self.rows.chunks_mut(2).zip(variances.chunks(2));
        for (Leg { transport, noise }, (rows, variances)) in self.legs.iter().zip(pairs) {
            covariance = *transport * covariance * transport.transpose() + *noise;
            for (row, variance) in rows.iter_mut().zip(variances) {
                let shared = covariance * row.response;
                row.inverse_variance = (row.response.dot(shared) + variance).recip();
                row.gain = shared * row.inverse_variance;
                covariance -= outer(row.gain, shared);
            }
        }
        // What the later rows know of x: de Jong's N.
        let mut information = DMat4::ZERO;
        for (Leg { transport, .. }, rows) in self.legs.iter().zip(self.rows.chunks_mut(2)).rev() {
            for row in rows.iter_mut().rev() {
                let known = information * row.gain;
                row.weight = row.inverse_variance + row.gain.dot(known);
                row.carried = row.response * row.weight - known;
                information += outer(row.carried, row.response) - outer(row.response, known);
            }
            information = transport.transpose() * information * *transport;
        }
    }

    #[inline]
    pub fn diagonal(&self, row: usize) -> f64 {
        self.rows[row].weight
    }

    /// W times a matrix of `N` columns.
    pub fn times<const N: usize>(&self, columns: &[[f64; N]]) -> Vec<[f64; N]> {
        let mut product = self.innovations(columns);
        let mut carried = [DVec4::ZERO; N];
        let pairs = self.rows.chunks(2).zip(product.chunks_mut(2));
        for (leg, (rows, entries)) in self.legs.iter().zip(pairs).rev() {
            for (row, entries) in rows.iter().zip(entries).rev() {
                for (entry, carried) in entries.iter_mut().zip(&mut carried) {
                    *entry = *entry * row.inverse_variance - row.gain.dot(*carried);
                    *carried += row.response * *entry;
                }
            }
            let backwards = leg.transport.transpose();
            carried
                .iter_mut()
                .for_each(|each| *each = backwards * *each);
        }
        product
    }

    /// The columns as uncorrelated rows of variance 1.
    pub fn whitened<const N: usize>(&self, columns: &[[f64; N]]) -> Vec<[f64; N]> {
        let rows = self.innovations(columns).into_iter().zip(&self.rows);
        rows.map(|(entries, row)| entries.map(|entry| entry * row.inverse_variance.sqrt()))
            .collect()
    }

    /// All of W from the diagonal on, row after row. It takes all columns backwards together.
    #[inline(always)]
    pub fn upper_triangle(&self) -> Vec<f64> {
        let count = self.rows.len();
        let mut triangle = vec![0.0; count * (count + 1) / 2];
        let mut carried: [Vec<f64>; 4] = from_fn(|_| vec![0.0; count]);
        let mut end = triangle.len();
        for (index, row) in self.rows.iter().enumerate().rev() {
            let start = end - (count - index);
            triangle[start] = row.weight;
            let entries = triangle[start + 1..end].iter_mut();
            for (entry, later) in entries.zip(columns_from(&mut carried, index + 1)) {
                let before = DVec4::from(from_fn(|at| *later[at]));
                *entry = -row.gain.dot(before);
                store(later, before + row.response * *entry);
            }
            for (component, own) in carried.iter_mut().zip(row.carried.to_array()) {
                component[index] = own;
            }
            if index.is_multiple_of(2) {
                let backwards = self.legs[index / 2].transport.transpose();
                for column in columns_from(&mut carried, index) {
                    let before = DVec4::from(from_fn(|at| *column[at]));
                    store(column, backwards * before);
                }
            }
            end = start;
        }
        triangle
    }

    fn innovations<const N: usize>(&self, columns: &[[f64; N]]) -> Vec<[f64; N]> {
        let (mut innovations, mut states) = (columns.to_vec(), [DVec4::ZERO; N]);
        let pairs = self.rows.chunks(2).zip(innovations.chunks_mut(2));
        for (leg, (rows, entries)) in self.legs.iter().zip(pairs) {
            states
                .iter_mut()
                .for_each(|state| *state = leg.transport * *state);
            for (row, entries) in rows.iter().zip(entries) {
                for (entry, state) in entries.iter_mut().zip(&mut states) {
                    *entry -= row.response.dot(*state);
                    *state += row.gain * *entry;
                }
            }
        }
        innovations
    }
}

/// Vectors that are kept component by component, so that the processor works on several at once.
#[inline(always)]
fn columns_from(
    components: &mut [Vec<f64>; 4],
    first: usize,
) -> impl Iterator<Item = [&mut f64; 4]> {
    let [a, b, c, d] = components.each_mut().map(|all| &mut all[first..]);
    let pairs = a.iter_mut().zip(b).zip(c.iter_mut().zip(d));
    pairs.map(|((a, b), (c, d))| [a, b, c, d])
}

#[inline(always)]
fn store([a, b, c, d]: [&mut f64; 4], vector: DVec4) {
    (*a, *b, *c, *d) = vector.into();
}

/// `left · rightᵀ`.
fn outer(left: DVec4, right: DVec4) -> DMat4 {
    DMat4::from_cols(
        left * right.x,
        left * right.y,
        left * right.z,
        left * right.w,
    )
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;
    use faer::{Mat, Side};

    use super::*;

    const NODES: usize = 5;

    /// Numbers that follow no pattern.
    fn vector(seed: usize) -> DVec4 {
        DVec4::from(from_fn(|at| ((7 * seed + at + 1).pow(2) as f64).sin()))
    }

    fn matrix(seed: usize) -> DMat4 {
        DMat4::from_cols(
            vector(seed),
            vector(seed + 1),
            vector(seed + 2),
            vector(seed + 3),
        )
    }

    /// R + Σ (h·T…T)·Q·(h·T…T)ᵀ, over the legs before both rows.
    fn covariance(filter: &Filter, variances: &[f64]) -> Mat<f64> {
        let reach = |row: usize, leg: usize| {
            let later = filter.legs[leg + 1..=row / 2].iter().rev();
            later.fold(filter.rows[row].response, |response, leg| {
                leg.transport.transpose() * response
            })
        };
        Mat::from_fn(2 * NODES, 2 * NODES, |row, column| {
            let term =
                |leg: usize| reach(row, leg).dot(filter.legs[leg].noise * reach(column, leg));
            (0..=row.min(column) / 2).map(term).sum::<f64>()
                + f64::from(row == column) * variances[row]
        })
    }

    #[test]
    fn it_gives_the_inverse_of_the_dense_covariance() {
        let leg = |at: usize| Leg {
            transport: matrix(10 * at),
            noise: matrix(10 * at + 5) * matrix(10 * at + 5).transpose(),
        };
        let row = |at: usize| Row {
            response: vector(100 + at),
            ..Row::default()
        };
        let mut filter = Filter {
            legs: (0..NODES).map(leg).collect(),
            rows: (0..2 * NODES).map(row).collect(),
        };
        let variances: Vec<_> = (1..=2 * NODES).map(|row| row as f64).collect();
        filter.run(&variances);
        let inverse = covariance(&filter, &variances)
            .llt(Side::Lower)
            .unwrap()
            .inverse();

        let identity: [[f64; 2 * NODES]; 2 * NODES] =
            from_fn(|row| from_fn(|at| f64::from(at == row)));
        let (product, whitened) = (filter.times(&identity), filter.whitened(&identity));
        let mut triangle = filter.upper_triangle().into_iter();
        for row in 0..2 * NODES {
            for column in row..2 * NODES {
                let by_whitening = whitened
                    .iter()
                    .map(|entries| entries[row] * entries[column])
                    .sum();
                for found in [product[row][column], triangle.next().unwrap(), by_whitening] {
                    assert!((found - inverse[(row, column)]).abs() < 1e-10);
                }
            }
        }
    }
}
