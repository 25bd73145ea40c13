//! What may move, what it carries, and where all that is for given corrections.

use glam::DVec3;
use sagrada_detdesc::Transform;

use super::Dof;
use crate::plane::axes;
use crate::{Measurement, Plane, TrackModel};

/// A small motion in the global frame: a shift, and a turn about a body's origin.
pub(super) type Motion = [f64; 6];

/// The detector, as the alignment fit sees it.
///
/// Where conditions other than the fitted ones change within the data, an alignable has a body,
/// and an element a sensor, for each of their validities.
#[derive(Default)]
pub struct Structure {
    /// The elements that float.
    pub alignables: Vec<Alignable>,
    /// Each after the one that carries it.
    pub bodies: Vec<Body>,
    /// By the index that hits give.
    pub sensors: Vec<Sensor>,
    /// How tracks are fitted.
    pub models: Vec<TrackModel>,
}

/// An element whose position is fitted.
#[derive(Debug, Clone)]
pub struct Alignable {
    /// Its path in the store, with its period if it has several.
    pub path: String,
    /// What floats, in its own frame.
    pub dofs: Vec<Dof>,
    /// From its frame to the global one, before the fit.
    pub matrix: Transform,
}

/// An alignable in one state of the detector.
#[derive(Debug, Clone)]
pub struct Body {
    /// Which one.
    pub alignable: usize,
    /// The nearest body that it moves with.
    pub carrier: Option<usize>,
    /// From its frame to the global one, before the fit.
    pub matrix: Transform,
}

/// A plane that has hits.
#[derive(Debug, Clone)]
pub struct Sensor {
    /// Its path in the store.
    pub path: String,
    /// The nearest body that it moves with, which may be its own element.
    pub body: Option<usize>,
    /// Whether that is its own element, in the same frame.
    pub floats_itself: bool,
    /// From its frame to the global one, before the fit.
    pub matrix: Transform,
    /// The model of its tracks.
    pub model: usize,
}

/// The structure with corrections applied.
pub(super) struct Pose {
    /// Of the sensors.
    pub frames: Vec<Transform>,
    pub planes: Vec<Plane>,
    /// Of the bodies.
    pub origins: Vec<DVec3>,
    /// For each body, its own alignable and those that carry it.
    pub levers: Vec<Vec<LeverArm>>,
}

/// How one alignable moves a body.
#[derive(Clone)]
pub(super) struct LeverArm {
    pub alignable: usize,
    /// For each of its floating degrees of freedom.
    pub motions: Vec<Motion>,
    /// From the alignable's origin to the body's.
    pub arm: DVec3,
}

impl Structure {
    /// The alignable and the degree of freedom of each parameter of the fit.
    pub fn parameters(&self) -> impl Iterator<Item = (usize, Dof)> {
        let alignables = self.alignables.iter().enumerate();
        alignables
            .flat_map(|(index, alignable)| alignable.dofs.iter().map(move |dof| (index, *dof)))
    }

    /// Such as `rz of /dd/Structure/Plane`.
    pub(super) fn name_of(&self, (alignable, dof): (usize, Dof)) -> String {
        format!("{dof} of {}", self.alignables[alignable].path)
    }

    /// The model of a track.
    pub(super) fn model_of(&self, hits: &[Measurement]) -> &TrackModel {
        &self.models[hits
            .first()
            .map_or(0, |hit| self.sensors[hit.sensor as usize].model)]
    }

    /// The alignable that a sensor is, if it floats itself.
    pub(super) fn own_alignable(&self, sensor: usize) -> Option<usize> {
        let sensor = &self.sensors[sensor];
        Some(self.bodies[sensor.body?].alignable).filter(|_| sensor.floats_itself)
    }

    /// The first parameter of each alignable, and at the end their number.
    pub(super) fn offsets(&self) -> Vec<usize> {
        let mut offsets = vec![0];
        for alignable in &self.alignables {
            offsets.push(offsets[offsets.len() - 1] + alignable.dofs.len());
        }
        offsets
    }

    /// The six amounts by which each alignable moves, from the values of the parameters.
    pub fn amounts(&self, values: &[f64]) -> Vec<[f64; 6]> {
        let mut amounts = vec![[0.0; 6]; self.alignables.len()];
        for ((alignable, dof), value) in self.parameters().zip(values) {
            amounts[alignable][dof as usize] = *value;
        }
        amounts
    }

    pub(super) fn pose(&self, values: &[f64]) -> Pose {
        let amounts = self.amounts(values);
        let (mut origins, mut levers) = (Vec::<DVec3>::new(), Vec::<Vec<LeverArm>>::new());
        // What has become of each body, in the global frame.
        let mut moves = Vec::<Transform>::new();
        for body in &self.bodies {
            let amounts = amounts[body.alignable];
            let carried = body
                .carrier
                .map_or(body.matrix, |carrier| moves[carrier] * body.matrix);
            let corrected = carried * Dof::transform(amounts);
            let origin = DVec3::from(corrected.origin());
            let dofs = self.alignables[body.alignable].dofs.iter();
            let mut own = vec![LeverArm {
                alignable: body.alignable,
                motions: dofs.map(|dof| motion(&carried, amounts, *dof)).collect(),
                arm: DVec3::ZERO,
            }];
            if let Some(carrier) = body.carrier {
                own.extend(
                    levers[carrier]
                        .iter()
                        .map(|lever| lever.extended(origin - origins[carrier])),
                );
            }
            moves.push(corrected * body.matrix.inverse());
            origins.push(origin);
            levers.push(own);
        }
        let frame = |sensor: &Sensor| {
            sensor
                .body
                .map_or(sensor.matrix, |body| moves[body] * sensor.matrix)
        };
        let frames: Vec<_> = self.sensors.iter().map(frame).collect();
        Pose {
            planes: frames.iter().copied().map(Plane::from).collect(),
            frames,
            origins,
            levers,
        }
    }
}

impl LeverArm {
    fn extended(&self, by: DVec3) -> Self {
        let further = |motion: &Motion| {
            let (shift, turn) = (
                DVec3::from_slice(&motion[..3]),
                DVec3::from_slice(&motion[3..]),
            );
            joined(shift + turn.cross(by), turn)
        };
        Self {
            alignable: self.alignable,
            motions: self.motions.iter().map(further).collect(),
            arm: self.arm + by,
        }
    }
}

/// What more of one degree of freedom does to a frame that has been corrected by `amounts`.
pub(super) fn motion(frame: &Transform, [.., rx, ry, _]: [f64; 6], dof: Dof) -> Motion {
    // The turn about z acts first, so its axis has been turned by the other two.
    let later_turns = match dof {
        Dof::Ry => [rx, 0.0, 0.0],
        Dof::Rz => [rx, ry, 0.0],
        _ => [0.0; 3],
    };
    let axis = axes(&(*frame * Transform::rotation_xyz(later_turns)))[dof as usize % 3];
    if dof.is_turn() {
        joined(DVec3::ZERO, axis)
    } else {
        joined(axis, DVec3::ZERO)
    }
}

pub(super) fn joined(shift: DVec3, turn: DVec3) -> Motion {
    [shift.x, shift.y, shift.z, turn.x, turn.y, turn.z]
}
