//! The track fit: least squares over all hits at once, with scattering in their covariance.

mod kalman;
mod least_squares;
mod node;
mod seed;
mod ties;
mod trajectory;
mod weights;

use std::sync::Arc;

use glam::DVec3;
use sagrada_detdesc::{MagneticField, Navigator};

use crate::linear::{add_scaled, dot};
use crate::scattering::{MaterialMoments, Particle};
use crate::{Plane, Propagator, State};
use kalman::Filter;
pub(crate) use least_squares::unit_steps;
use least_squares::{Solution, Step};
pub(crate) use node::HitIndex;
use node::Node;
use trajectory::Trajectory;
use weights::{CrossWeights, Weights};

/// A step that lowers χ² by less is the last: it is a hundredth of a standard deviation.
const CONVERGED: f64 = 1e-4;
const MAX_ITERATIONS: usize = 20;
/// A fitted momentum with a smaller relative error decides the scattering.
const USEFUL_RESOLUTION: f64 = 0.3;
/// A coordinate that decides its own expectation to within this share has no residual.
const MIN_REDUNDANCY: f64 = 1e-6;

/// A measured length and its error, in mm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coordinate {
    /// What was measured.
    pub value: f64,
    /// Its standard deviation, which is positive.
    pub sigma: f64,
}

/// One hit of a track.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measurement {
    /// The index of its plane.
    pub sensor: u32,
    /// Along the plane's first axis; or the signed distance from its wire.
    pub u: Coordinate,
    /// Along its second; a strip has none.
    pub v: Option<Coordinate>,
    /// In a drift tube, the u of the wire. That runs along the plane's second axis.
    pub wire: Option<f64>,
    /// That of its track in MeV, where it is known. It then decides the scattering.
    pub momentum: Option<f32>,
}

impl Measurement {
    /// One of a pixel or a strip.
    pub fn new(sensor: u32, u: Coordinate, v: Option<Coordinate>) -> Self {
        Self {
            sensor,
            u,
            v,
            wire: None,
            momentum: None,
        }
    }
}

/// What a track is taken to do between its hits. The default is a straight line.
#[derive(Clone, Default)]
pub struct TrackModel {
    /// What bends it. Its momentum is then fitted too.
    pub field: Option<Arc<MagneticField>>,
    /// What scatters it.
    pub scattering: Option<Scattering>,
}

/// The material that scatters tracks, and what is assumed of the particles.
#[derive(Clone)]
pub struct Scattering {
    /// Finds the material.
    pub navigator: Arc<Navigator>,
    /// In MeV, for tracks whose momentum the field does not measure.
    pub momentum: f64,
    /// In MeV.
    pub mass: f64,
}

/// A coordinate less what all the other hits of its track make one expect.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Residual {
    /// In mm.
    pub value: f64,
    /// Its standard deviation.
    pub error: f64,
    /// 1, or less for an outlier.
    pub weight: f64,
}

/// A fitted track.
#[derive(Debug, Clone)]
pub struct TrackFit {
    /// In the order of flight.
    nodes: Vec<Node>,
    trajectory: Trajectory,
    /// For each row, what has been added to its variance since it is an outlier.
    inflations: Vec<f64>,
    /// What it has been scattered as.
    particle: Option<Particle>,
    weights: Weights,
    solution: Solution,
}

/// A fitted track, with the weights between any two of its nodes.
pub(crate) struct WeighedTrack {
    pub fit: TrackFit,
    cross: CrossWeights,
}

impl TrackModel {
    /// Fits hits on `planes`, given in any order. Those beyond `cut` standard deviations lose weight.
    ///
    /// `None` if they leave no degree of freedom, if the fit does not converge, or if more than a
    /// third of their coordinates are outliers.
    pub fn fit(&self, hits: &[Measurement], planes: &[Plane], cut: f64) -> Option<TrackFit> {
        self.fit_or_interpolate(hits, planes, cut)
            .filter(|fit| fit.ndf() > 0)
    }

    /// The same, even if no degree of freedom is left.
    pub(crate) fn fit_or_interpolate(
        &self,
        hits: &[Measurement],
        planes: &[Plane],
        cut: f64,
    ) -> Option<TrackFit> {
        let propagator = self.propagator();
        let nodes = hits.iter().enumerate();
        let mut nodes: Vec<_> = nodes
            .map(|(given, hit)| Node::of_hit(given, hit, planes))
            .collect();
        let mut fit = TrackFit::starting(propagator, seed::seed(&mut nodes)?, nodes)?;
        fit.reweigh();
        fit.converge(propagator)?;
        if let Some(scattering) = &self.scattering {
            let material = fit.material(propagator, scattering);
            let known = hits.iter().find_map(|hit| hit.momentum);
            // A fitted momentum is better once scattering is allowed for, so that is done twice.
            for _ in 0..1 + usize::from(self.field.is_some() && known.is_none()) {
                fit.particle = Some(fit.projectile(scattering, known));
                fit.scatter(propagator, &material);
                fit.reweigh();
                fit.converge(propagator)?;
            }
        }
        for _ in 0..=fit.coordinates() / 3 {
            let Some((row, residual)) = fit.worst_beyond(cut) else {
                return Some(fit);
            };
            // The weight falls as the fourth power, so that far outliers have no pull at all.
            let excess = (residual.value / (cut * residual.error)).powi(4);
            fit.inflations[row] = residual.error.powi(2) * (excess - 1.0);
            fit.reweigh();
            fit.converge(propagator)?;
        }
        None
    }

    pub(crate) fn propagator(&self) -> Propagator<'_> {
        Propagator {
            field: self.field.as_deref(),
        }
    }
}

impl WeighedTrack {
    pub fn new(fit: TrackFit) -> Self {
        Self {
            cross: fit.weights.between_all(fit.inflations.len()),
            fit,
        }
    }

    /// The residuals' weights between two nodes, with the track's parameters eliminated.
    #[inline(always)]
    pub fn precision(&self, node: usize, other: usize) -> [[f64; 2]; 2] {
        let pairs = self.fit.solution.absorbed.as_chunks::<2>().0;
        let ([left_u, left_v], [right_u, right_v]) = (&pairs[node], &pairs[other]);
        let [mut of_u, mut of_v] = self.fit.weights.between(&self.cross, node, other);
        for index in 0..5 {
            let right = [right_u[index], right_v[index]];
            add_scaled(&mut of_u, -left_u[index], &right);
            add_scaled(&mut of_v, -left_v[index], &right);
        }
        [of_u, of_v]
    }
}

impl TrackFit {
    /// The state at the first hit.
    pub fn state(&self) -> State {
        self.trajectory.stepped(self.solution.step)
    }

    /// The error of q/p, if the field has measured that.
    pub fn q_over_p_error(&self) -> Option<f64> {
        Some(self.solution.q_over_p_variance.sqrt()).filter(|error| *error > 0.0)
    }

    /// With outliers at their lowered weights.
    pub fn chi2(&self) -> f64 {
        self.solution.chi2.max(0.0)
    }

    /// The coordinates less the parameters that they measure.
    pub fn ndf(&self) -> usize {
        self.coordinates().saturating_sub(self.solution.rank)
    }

    /// For each hit, its index among those given, and the residuals of u and v where it has them.
    pub fn residuals(&self) -> impl Iterator<Item = (usize, [Option<Residual>; 2])> {
        let pair = |node: usize| [self.residual(2 * node), self.residual(2 * node + 1)];
        self.hits().map(move |(node, hit)| (hit.given, pair(node)))
    }

    /// Where the particle most likely crossed each plane, scattering included.
    pub fn points(&self) -> Vec<[f64; 3]> {
        let variances = self.variances();
        let offset = |row: usize| {
            self.trajectory.residuals[row][0]
                - variances[row] * self.solution.weighted_residuals[row]
        };
        let point = |(node, _)| {
            let (unscattered, [u, v]) = (self.crossing(node).0, self.nodes[node].plane.axes);
            (unscattered + offset(2 * node) * u + offset(2 * node + 1) * v).into()
        };
        self.hits().map(point).collect()
    }

    /// The nodes that are hits, each with its place among all.
    pub(crate) fn hits(&self) -> impl Iterator<Item = (usize, HitIndex)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.filter_map(|(index, node)| Some((index, node.hit?)))
    }

    /// Where it is at a node, and how u and v change as it is shifted there.
    pub(crate) fn crossing(&self, node: usize) -> (DVec3, [DVec3; 2]) {
        let crossing = &self.trajectory.crossings[node];
        (crossing.state.position, crossing.gradients)
    }

    /// What lowered weights minimise: a pull z beyond the cut c costs 2c² − c⁴/z², and not z².
    /// χ² has c⁴/z² of that, since the weight is c⁴/z⁴.
    pub(crate) fn cost(&self, cut: f64) -> f64 {
        let outliers = (0..self.inflations.len()).filter(|&row| self.inflations[row] > 0.0);
        let outliers = outliers.filter_map(|row| self.residual(row));
        let rest = outliers.map(|outlier| 2.0 * cut * cut * (1.0 - outlier.weight.sqrt()));
        self.chi2() + rest.sum::<f64>()
    }

    /// The rows that hold a coordinate.
    pub(crate) fn measured_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.inflations.len()).filter(|&row| self.is_measured(row))
    }

    /// Columns with an entry for each row, as uncorrelated rows of variance 1.
    pub(crate) fn whitened<const N: usize>(&self, columns: &[[f64; N]]) -> Vec<[f64; N]> {
        self.weights.whitened(columns)
    }

    /// The whitened residuals, and their derivatives by each parameter that the hits measure.
    pub(crate) fn whitened_equations(&self) -> (Vec<f64>, Vec<Vec<f64>>) {
        let derivatives = self.whitened(&self.trajectory.derivatives);
        let units = self.solution.units.iter().filter(|unit| **unit != [0.0; 5]);
        let by = |unit: &[f64; 5]| derivatives.iter().map(|row| dot(row, unit)).collect();
        let residuals = self.whitened(&self.trajectory.residuals);
        (residuals.into_flattened(), units.map(by).collect())
    }

    /// The residuals times their weights, with the track's parameters eliminated.
    pub(crate) fn weighted_residual(&self, row: usize) -> f64 {
        self.solution.weighted_residuals[row]
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.diagonal(row)
    }

    /// It must be weighed, and then converge.
    fn starting(propagator: Propagator, start: State, nodes: Vec<Node>) -> Option<Self> {
        Some(Self {
            trajectory: Trajectory::new(propagator, start, &nodes)?,
            inflations: vec![0.0; 2 * nodes.len()],
            nodes,
            particle: None,
            weights: Weights::Independent(Vec::new()),
            solution: Solution::default(),
        })
    }

    fn converge(&mut self, propagator: Propagator) -> Option<()> {
        for _ in 0..MAX_ITERATIONS {
            let Trajectory {
                derivatives,
                residuals,
                ..
            } = &self.trajectory;
            let step = Step::new(derivatives, residuals, &self.weights);
            if step.gain() < CONVERGED {
                self.solution = step.into_solution(residuals, &self.weights);
                return Some(());
            }
            let start = self.trajectory.stepped(step.parameters());
            self.trajectory = Trajectory::new(propagator, start, &self.nodes)?;
        }
        None
    }

    fn material(&self, propagator: Propagator, scattering: &Scattering) -> Vec<MaterialMoments> {
        self.trajectory
            .material(propagator, &scattering.navigator, &self.nodes)
    }

    /// It must be weighed next.
    fn scatter(&mut self, propagator: Propagator, material: &[MaterialMoments]) {
        if let Some(particle) = self.particle {
            let filter = Filter::new(propagator, &self.trajectory.crossings, material, particle);
            self.weights = Weights::Scattered(filter);
        }
    }

    fn reweigh(&mut self) {
        let variances = self.variances();
        self.weights.set_variances(&variances);
    }

    /// A strip's empty row takes any variance, since nothing depends on it.
    fn variances(&self) -> Vec<f64> {
        let mut variances = self.inflations.clone();
        for ([of_u, of_v], node) in variances.as_chunks_mut().0.iter_mut().zip(&self.nodes) {
            *of_u += node.u.sigma.powi(2);
            *of_v += node.v.unwrap_or(node.u).sigma.powi(2);
        }
        variances
    }

    fn coordinates(&self) -> usize {
        self.measured_rows().count()
    }

    fn is_measured(&self, row: usize) -> bool {
        row.is_multiple_of(2) || self.nodes[row / 2].v.is_some()
    }

    fn projectile(&self, assumed: &Scattering, known: Option<f32>) -> Particle {
        let q_over_p = self.state().q_over_p.abs();
        let is_measured = self
            .q_over_p_error()
            .is_some_and(|error| error < USEFUL_RESOLUTION * q_over_p);
        let fitted = is_measured.then(|| q_over_p.recip());
        Particle {
            momentum: known.map(f64::from).or(fitted).unwrap_or(assumed.momentum),
            mass: assumed.mass,
            charge: 1.0,
        }
    }

    fn residual(&self, row: usize) -> Option<Residual> {
        self.loosened_residual(row, 0.0)
    }

    /// Where further parameters, such as those of a vertex, take `absorbed` from the row's precision.
    pub(crate) fn loosened_residual(&self, row: usize, absorbed: f64) -> Option<Residual> {
        let precision = self.solution.precisions[row] - absorbed;
        if !self.is_measured(row) || precision < MIN_REDUNDANCY * self.weight(row) {
            return None;
        }
        let inflated = precision.recip();
        // For a far outlier, rounding can leave nothing of the difference.
        let variance = (inflated - self.inflations[row]).max(f64::EPSILON * inflated);
        Some(Residual {
            value: self.weighted_residual(row) * inflated,
            error: variance.sqrt(),
            weight: variance / inflated,
        })
    }

    fn worst_beyond(&self, cut: f64) -> Option<(usize, Residual)> {
        let is_beyond = |&row: &usize| {
            self.inflations[row] == 0.0
                && self.weighted_residual(row).powi(2) > cut * cut * self.solution.precisions[row]
        };
        let outliers = (0..self.inflations.len()).filter(is_beyond);
        let pull = |residual: &Residual| (residual.value / residual.error).abs();
        outliers
            .filter_map(|row| Some((row, self.residual(row)?)))
            .max_by(|a, b| pull(&a.1).total_cmp(&pull(&b.1)))
    }
}
