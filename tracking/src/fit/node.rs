//! The places at which something is known of a track: its hits, its vertex, and the beam's direction.

use glam::DVec3;

use super::{Coordinate, Measurement};
use crate::propagate::{Deviation, Jacobian};
use crate::{Plane, Propagator, State};

/// What a node's coordinates measure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// Where the track crosses the plane.
    Position,
    /// How far it passes from a wire, which is the plane's second axis.
    DriftDistance,
    /// The components of its direction along the plane's axes.
    Direction,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Node {
    pub quantity: Quantity,
    pub plane: Plane,
    pub u: Coordinate,
    pub v: Option<Coordinate>,
    /// `None` for a vertex or a beam.
    pub hit: Option<HitIndex>,
}

/// Which hit a node is.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HitIndex {
    pub sensor: u32,
    /// Its place among the hits as they were given.
    pub given: usize,
}

/// A track at a node.
#[derive(Debug, Clone)]
pub(super) struct Crossing {
    pub state: State,
    /// From the crossing before it.
    pub jacobian: Jacobian,
    /// How u and v change with the track's shift here; or with its turn, for a direction.
    pub gradients: [DVec3; 2],
    quantity: Quantity,
}

impl Node {
    pub fn of_hit(given: usize, hit: &Measurement, planes: &[Plane]) -> Self {
        let mut plane = planes[hit.sensor as usize];
        let quantity = match hit.wire {
            Some(wire) => {
                plane.origin = plane.point([wire, 0.0]);
                Quantity::DriftDistance
            }
            None => Quantity::Position,
        };
        Self {
            quantity,
            plane,
            u: hit.u,
            v: hit.v,
            hit: Some(HitIndex {
                sensor: hit.sensor,
                given,
            }),
        }
    }

    /// Says that both coordinates are zero within `sigma`, in a plane across `direction`.
    pub fn tie(quantity: Quantity, origin: DVec3, direction: DVec3, sigma: f64) -> Self {
        let zero = Coordinate { value: 0.0, sigma };
        Self {
            quantity,
            plane: Plane::across(origin, direction),
            u: zero,
            v: Some(zero),
            hit: None,
        }
    }

    /// A point near the track, unless it is far along a strip or a wire.
    pub fn point(&self) -> DVec3 {
        self.plane
            .point([self.u.value, self.v.map_or(0.0, |v| v.value)])
    }

    /// Carries a state here. With the crossing come u and v, each as measured less expected.
    #[inline]
    pub fn cross(
        &self,
        propagator: Propagator,
        from: State,
        visit: impl FnMut(DVec3, DVec3),
    ) -> Option<(Crossing, [f64; 2])> {
        let plane = match self.quantity {
            Quantity::DriftDistance => self.plane_of_wire(propagator, from)?,
            Quantity::Position | Quantity::Direction => self.plane,
        };
        let (state, jacobian) = propagator.reach(from, &plane, visit)?;
        let ([u, v], mut gradients) = match self.quantity {
            Quantity::Direction => (plane.axes.map(|axis| axis.dot(state.direction)), plane.axes),
            Quantity::Position | Quantity::DriftDistance => (
                plane.local(state.position),
                plane.gradients(state.direction),
            ),
        };
        if self.v.is_none() {
            gradients[1] = DVec3::ZERO;
        }
        let crossing = Crossing {
            state,
            jacobian,
            gradients,
            quantity: self.quantity,
        };
        let off_in_v = self.v.map_or(0.0, |measured| measured.value - v);
        Some((crossing, [self.u.value - u, off_in_v]))
    }

    /// The plane that holds the wire and faces the track. The track crosses it where it is nearest
    /// to the wire, so its u there is the drift distance.
    fn plane_of_wire(&self, propagator: Propagator, from: State) -> Option<Plane> {
        let [side, wire] = self.plane.axes;
        let facing = |direction: DVec3| {
            let across = wire.cross(direction).try_normalize()?;
            let across = across * across.dot(side).signum();
            Some(Plane {
                origin: self.plane.origin,
                axes: [across, wire],
                normal: across.cross(wire),
            })
        };
        let plane = facing(from.direction)?;
        if propagator.field.is_none() {
            return Some(plane);
        }
        facing(propagator.reach(from, &plane, |_, _| {})?.0.direction)
    }
}

impl Crossing {
    /// How much a deviation of the track here changes u (axis 0) or v (axis 1).
    #[inline]
    pub fn response(&self, axis: usize, deviation: &Deviation) -> f64 {
        self.gradients[axis].dot(match self.quantity {
            Quantity::Direction => deviation.turn,
            Quantity::Position | Quantity::DriftDistance => deviation.shift,
        })
    }
}
