//! Placements that Geant4 takes as they are meant.

use std::sync::Arc;

use sagrada_detdesc::{LogicalVolume, Placement, Transform};

use super::Writer;
use crate::gdml::MAY_OVERLAP;
use crate::write::markup::Markup;

/// Matrices that were stored with few digits are this far from a rotation.
const ROUNDING: f64 = 1e-6;
/// A shear up to this is taken for a slip in a rotation, and not for a shape.
const MAX_SKEW: f64 = 1e-3;

/// The lowest and the highest corner of a box.
pub(super) type Extent = [[f64; 3]; 2];

/// A transform in the parts that GDML has: `translation * rotation * scale`.
pub(super) struct Pose {
    position: [f64; 3],
    angles: [f64; 3],
    pub is_mirrored: bool,
    /// The sizes of the scale. Geant4 ignores them in a placement, so they go into solids.
    pub stretch: [f64; 3],
}

impl Pose {
    fn rigid(&self) -> Transform {
        Transform::translation(self.position) * Transform::rotation_xyz(self.angles)
    }

    pub fn scale(&self) -> [f64; 3] {
        let [x, y, z] = self.stretch;
        [x, y, if self.is_mirrored { -z } else { z }]
    }

    /// The angles of a volume turn its frame.
    pub fn write_for_volume(&self, out: &mut Markup, owner: &str) {
        self.write(out, owner, self.angles);
        if self.is_mirrored {
            out.named("scale", &format!("{owner}_scale"))
                .numbers("x y z", &[1.0, 1.0, -1.0])
                .end();
        }
    }

    /// Those of an operand mean the inverse, and it can have no scale.
    pub fn write_for_operand(&self, out: &mut Markup, owner: &str) {
        self.write(out, owner, self.rigid().inverse().angles_and_scale().0);
    }

    fn write(&self, out: &mut Markup, owner: &str, angles: [f64; 3]) {
        let parts = [
            ("position", self.position, "mm"),
            ("rotation", angles.map(|angle| -angle), "rad"),
        ];
        for (tag, vector, unit) in parts {
            if vector != [0.0; 3] {
                out.named(tag, &format!("{owner}_{tag}"))
                    .numbers("x y z", &vector)
                    .text("unit", unit)
                    .end();
            }
        }
    }
}

impl Writer<'_> {
    /// The nearest pose to a transform in `owner`.
    pub(super) fn pose(&mut self, transform: &Transform, owner: &str) -> Pose {
        let (angles, scale) = transform.angles_and_scale();
        let rounded = |size: f64| {
            if (size - 1.0).abs() <= ROUNDING {
                1.0
            } else {
                size
            }
        };
        let mut pose = Pose {
            position: transform.origin(),
            angles,
            is_mirrored: scale[2] < 0.0,
            stretch: scale.map(|factor| rounded(factor.abs())),
        };
        let error = |pose: &Pose| {
            let written = (pose.rigid() * Transform::scale(pose.scale())).to_rows();
            let entries = written.into_iter().zip(transform.to_rows());
            entries.fold(0.0, |error, (one, other)| (one - other).abs().max(error))
        };
        if error(&pose) > MAX_SKEW {
            self.losses
                .alter("GDML has no shear, so it is left out in", owner);
        } else if error(&pose) > 2.0 * ROUNDING {
            let is_slip = |size: &f64| (size - 1.0).abs() <= MAX_SKEW;
            if pose.stretch.iter().all(is_slip) {
                pose.stretch = [1.0; 3];
            }
            self.losses.leave_out(
                "a matrix that is not quite a rotation is made one in",
                owner,
            );
        }
        pose
    }

    /// Lists the placements of the volume `name` that may overlap, for our own reader.
    pub(super) fn note_yielding(
        &mut self,
        mother: &LogicalVolume,
        name: &str,
        placements: &[Placement],
    ) {
        if !placements.iter().any(|placement| placement.may_overlap) {
            return;
        }
        let reason =
            "Geant4 knows no placements that may overlap, and lets the last daughter win in";
        self.losses.leave_out(reason, &mother.path);
        let out = self.user_info.start("auxiliary");
        out.text("auxtype", MAY_OVERLAP).text("auxvalue", name);
        for (replica, _) in (0..).zip(placements).filter(|(_, it)| it.may_overlap) {
            let entry = out.start("auxiliary").text("auxtype", "replica");
            entry.numbers("auxvalue", &[replica.into()]).end();
        }
        out.end();
    }

    /// The placements of a volume, without the daughters that are wholly outside it. No point is
    /// in those, and Geant4 stops at one when it sorts several daughters into voxels.
    pub(super) fn reachable(&mut self, mother: &LogicalVolume) -> Vec<Placement> {
        let is_alone = matches!(&mother.placements[..], [only] if only.volume.body.is_some());
        let Some(body) = mother.body.as_ref().filter(|_| !is_alone) else {
            return mother.placements.clone();
        };
        let (room, mut kept) = (body.solid.bounds(), Vec::new());
        for placement in &mother.placements {
            self.keep_within(&room, &mother.path, placement, &mut kept);
        }
        kept
    }

    /// Adds a placement to `kept`, or else those parts of it that reach into `room`. Gives whether
    /// it is whole.
    fn keep_within(
        &mut self,
        room: &Extent,
        mother: &str,
        placement: &Placement,
        kept: &mut Vec<Placement>,
    ) -> bool {
        let (volume, start) = (&placement.volume, kept.len());
        let is_whole = if self.is_surely_within(room, placement) {
            true
        } else if volume.body.is_some() {
            let [low, high] = LogicalVolume::new("", None, vec![placement.clone()]).bounds();
            let is_outside =
                (0..3).any(|axis| low[axis] >= room[1][axis] || high[axis] <= room[0][axis]);
            if is_outside {
                self.losses.leave_out(
                    "Geant4 refuses daughters that are wholly outside their mothers, so this lacks",
                    &format!("{mother}#{}", placement.name),
                );
            }
            !is_outside
        } else {
            let mut is_whole = true;
            for part in &volume.placements {
                let mut part = part.clone();
                part.name = format!("{}_{}", placement.name, part.name);
                part.may_overlap |= placement.may_overlap;
                part.transform = placement.transform * part.transform;
                is_whole &=
                    sagrada_text::with_stack(|| self.keep_within(room, mother, &part, kept));
            }
            is_whole
        };
        if is_whole {
            kept.truncate(start);
            kept.push(placement.clone());
        }
        is_whole
    }

    fn is_surely_within(&mut self, room: &Extent, placement: &Placement) -> bool {
        let extent = self
            .extents
            .entry(Arc::as_ptr(&placement.volume).addr())
            .or_insert_with(|| placement.volume.bounds());
        (0..8).all(|corner: usize| {
            let corner = [0, 1, 2].map(|axis| extent[(corner >> axis) & 1][axis]);
            let at = placement.transform.apply(corner);
            (0..3).all(|axis| (room[0][axis]..=room[1][axis]).contains(&at[axis]))
        })
    }
}
