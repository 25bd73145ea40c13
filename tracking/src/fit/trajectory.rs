//! The path of a state through a track's nodes, and how their coordinates depend on it.

use sagrada_detdesc::Navigator;

use super::least_squares::Parameters;
use super::node::{Crossing, Node};
use crate::propagate::Deviation;
use crate::scattering::MaterialMoments;
use crate::{Propagator, State};

/// A path with no scattering. Each node has two rows, u and v; a strip's second is all zero.
#[derive(Debug, Clone)]
pub(super) struct Trajectory {
    pub crossings: Vec<Crossing>,
    /// What each of the track's parameters does to the first state.
    parameters: [Deviation; 5],
    pub derivatives: Vec<Parameters>,
    /// Measured less expected.
    pub residuals: Vec<[f64; 1]>,
}

impl Trajectory {
    /// `None` if the state does not reach every node.
    pub fn new(propagator: Propagator, start: State, nodes: &[Node]) -> Option<Self> {
        let mut state = nodes[0].cross(propagator, start, |_, _| {})?.0.state;
        // Parallel strips then leave the second of each pair open, and not a mixture of the two.
        let along_strips = nodes[0].plane.axes[1];
        let across = along_strips.cross(state.direction).try_normalize()?;
        let up = state.direction.cross(across);
        let curvature = Deviation {
            q_over_p: 1.0,
            ..Deviation::default()
        };
        let mut trajectory = Self {
            crossings: Vec::with_capacity(nodes.len()),
            parameters: [
                Deviation::shift(across),
                Deviation::shift(up),
                Deviation::turn(across),
                Deviation::turn(up),
                curvature,
            ],
            derivatives: Vec::with_capacity(2 * nodes.len()),
            residuals: Vec::with_capacity(2 * nodes.len()),
        };
        let mut deviations = trajectory.parameters;
        for node in nodes {
            let (crossing, residuals) = node.cross(propagator, state, |_, _| {})?;
            state = crossing.state;
            for deviation in &mut deviations {
                *deviation = crossing.jacobian.apply(*deviation);
            }
            let derivatives =
                |axis| std::array::from_fn(|index| crossing.response(axis, &deviations[index]));
            trajectory
                .derivatives
                .extend([derivatives(0), derivatives(1)]);
            trajectory
                .residuals
                .extend(residuals.map(|residual| [residual]));
            trajectory.crossings.push(crossing);
        }
        Some(trajectory)
    }

    /// The first state, with its parameters changed.
    pub fn stepped(&self, step: Parameters) -> State {
        let deviation = Deviation::combined(self.parameters.into_iter().zip(step));
        self.crossings[0].state.deviated(deviation)
    }

    /// The material between each node and the next.
    pub fn material(
        &self,
        propagator: Propagator,
        navigator: &Navigator,
        nodes: &[Node],
    ) -> Vec<MaterialMoments> {
        if propagator.field.is_none() {
            let points = self
                .crossings
                .iter()
                .map(|crossing| crossing.state.position);
            if let Some(legs) = MaterialMoments::along_line(navigator, &points.collect::<Vec<_>>())
            {
                return legs;
            }
        }
        let leg = |(from, to): (&Crossing, &Node)| {
            let mut material = MaterialMoments::default();
            to.cross(propagator, from.state, |start, end| {
                material.extend(navigator, start, end)
            });
            material
        };
        self.crossings.iter().zip(&nodes[1..]).map(leg).collect()
    }
}
