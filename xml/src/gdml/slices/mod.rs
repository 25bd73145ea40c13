//! Replicas and divisions: a mother cut into equal slices.

mod cut;

use std::sync::Arc;

use sagrada_detdesc::{
    LogicalVolume, Operand, Operation, Placement, Radii, Shape, Solid, Transform, Wedge,
};
use sagrada_text::{Error, Result};

use super::Reader;
use super::structure::{child, copy, tell_apart};
use super::units::Quantity;
use crate::Element;
use cut::{Axis, Cut};

use crate::errors;

/// How far slices may reach beyond their mother by rounding.
const ROUNDING: f64 = 1e-9;

/// A `<replicavol>` or a `<divisionvol>`. A count or a width of 0 follows from the other.
#[derive(Clone)]
pub(super) struct Slicing {
    volume: Arc<LogicalVolume>,
    is_replica: bool,
    axis: Axis,
    count: f64,
    width: f64,
    offset: f64,
    /// Whether the file left the width to follow from the count.
    is_counted: bool,
}

impl Reader<'_> {
    pub(super) fn slicing(&mut self, element: Element, mother: &LogicalVolume) -> Result<Slicing> {
        let volume = self.placed_volume(element)?;
        let count = self.integer(element, "number")?;
        if element.tag() == "replicavol" {
            let along = child(element, "replicate_along_axis")?;
            let axis = self.direction(child(along, "direction")?)?;
            let width = self.measure(child(along, "width")?, "value", axis)?;
            let offset = child(along, "offset")
                .map_or(Ok(0.0), |offset| self.measure(offset, "value", axis))?;
            return Ok(Slicing {
                volume,
                is_replica: true,
                axis,
                count: count.unwrap_or(1.0),
                width,
                offset,
                is_counted: width == 0.0,
            });
        }
        let written = element.required("axis")?;
        let axis = Axis::ALL
            .into_iter()
            .find(|axis| axis.names().1 == written.as_str())
            .ok_or_else(|| {
                let error = written.error(
                    errors::INVALID_DIVISION,
                    format!("`{}` is no axis", written.as_str()),
                );
                error.with_hint("use kXAxis, kYAxis, kZAxis, kRho or kPhi")
            })?;
        let solid = |volume: &LogicalVolume| volume.body.as_ref().map(|body| body.solid.id());
        if solid(&volume) == solid(mother) {
            let message = format!(
                "the division {} shares its solid with its mother",
                volume.path
            );
            let hint = "give it a solid of its own: Geant4 resizes that for each slice, \
                        and then finds that they do not fit";
            self.slips
                .note(element, errors::SHARED_SOLID, message, hint);
        }
        let (width, offset) = (
            self.measure(element, "width", axis)?,
            self.measure(element, "offset", axis)?,
        );
        Ok(Slicing {
            volume,
            is_replica: false,
            axis,
            count: count.unwrap_or(0.0),
            width,
            offset,
            is_counted: width == 0.0,
        })
    }

    fn direction(&self, element: Element) -> Result<Axis> {
        for axis in Axis::ALL {
            if self.number_or(element, axis.names().0, 0.0)? == 1.0 {
                return Ok(axis);
            }
        }
        let error = element.error(errors::INVALID_DIVISION, "this direction names no axis");
        Err(error.with_hint("set one of `x`, `y`, `z`, `rho` and `phi` to 1"))
    }

    /// Geant4 takes units of the wrong kind at their value, and for radial divisions insists on it.
    fn measure(&self, element: Element, attribute: &str, axis: Axis) -> Result<f64> {
        let quantity = if axis == Axis::Phi {
            Quantity::Angle
        } else {
            Quantity::Length
        };
        let (value, is_division) = (
            self.number_or(element, attribute, 0.0)?,
            element.tag() == "divisionvol",
        );
        match element.optional("unit") {
            Some(unit) if is_division && axis == Axis::Rho => {
                if self.unit_of(quantity, element, "unit").is_ok() {
                    let message = "Geant4 refuses a unit of length for a division along kRho";
                    let warning = unit.error(errors::WRONG_UNIT, message);
                    let hint = "for Geant4, give mm as `unit=\"rad\"`";
                    self.slips.add(element, warning.with_hint(hint));
                }
                return Ok(value * self.any_unit(element, 1.0)?);
            }
            None if is_division => {
                self.slips
                    .refused(element, "a division without `unit`", "add one")
            }
            None if value != 0.0 => {
                let message = format_args!(
                    "without its schema, Geant4 takes a `<{}>` that has no `unit` as 0",
                    element.tag()
                );
                self.slips
                    .differs(element, message, "here it is in mm or radian; add `unit`");
            }
            _ => {}
        }
        Ok(value * self.lenient_unit(quantity, element)?)
    }

    pub(super) fn slices(
        &mut self,
        slicing: &Slicing,
        mother: &LogicalVolume,
        element: Element,
    ) -> Result<Vec<Placement>> {
        let Some(body) = &mother.body else {
            return Err(invalid(
                "an assembly cannot be sliced",
                "give the mother a solid",
            ));
        };
        let cut = Cut {
            shape: body.solid.shape(),
            axis: slicing.axis,
        };
        self.note_differences(slicing, &cut, element);
        let slicing = slicing.completed(&cut)?;
        self.count_copies(element, slicing.count)?;
        let mut placements: Vec<Placement> = Vec::new();
        let mut last = slicing.volume.clone();
        for index in 0..slicing.count as i32 {
            let (shape, transform) = if slicing.is_replica {
                self.replica(&slicing, &body.solid, index.into())?
            } else {
                cut.slice(&slicing, index.into())
                    .map(|(shape, at)| (Some(shape), at))?
            };
            if let Some(shape) = shape.filter(|shape| {
                last.body
                    .as_ref()
                    .is_none_or(|body| body.solid.shape() != shape)
            }) {
                last = self.reshaped(
                    &slicing.volume,
                    Solid::new(body.solid.name(), shape)?,
                    element,
                )?;
            }
            if index == 0 && !slicing.is_replica && !Arc::ptr_eq(&last, &slicing.volume) {
                self.note_resized(&slicing.volume, Some(&body.solid), element);
            }
            placements.push(copy(last.clone(), transform, index));
        }
        Ok(placements)
    }

    /// Geant4 ignores the solid of a replica, which is whatever its slice has of the mother.
    fn replica(
        &self,
        slicing: &Slicing,
        mother: &Solid,
        index: f64,
    ) -> Result<(Option<Shape>, Transform)> {
        let (start, transform) = slicing.place_of_replica(index);
        let cut = Cut {
            shape: mother.shape(),
            axis: slicing.axis,
        };
        // A division within it does go by the given solid.
        let inner = self.slicings.get(&Arc::as_ptr(&slicing.volume));
        let shape = match cut.replica(start, slicing.width) {
            None if inner.is_none_or(|inner| inner.is_replica) => {
                Some(slicing.part_of(mother, start, transform)?)
            }
            simple => simple,
        };
        Ok((shape, transform))
    }

    fn note_differences(&self, slicing: &Slicing, cut: &Cut, element: Element) {
        let is_far = |one: f64, other: f64| (one - other).abs() > 1e-6 * other;
        if slicing.is_replica {
            let filled = slicing.count * slicing.width;
            if cut
                .extent()
                .is_ok_and(|room| filled < room && is_far(filled, room))
            {
                let message =
                    "these replicas do not fill their mother, and Geant4 finds one anywhere in it";
                let hint = "here the rest is the mother's; let `number` times `width` be its size";
                self.slips.differs(element, message, hint);
            }
        } else if slicing.axis == Axis::Phi {
            let message = "Geant4 11.4 turns the slices of a division in phi further at each step";
            let hint = "here they stay in place; for Geant4, use a `<replicavol>`";
            self.slips.differs(element, message, hint);
        } else if let Shape::Trd { .. } = cut.shape
            && let Some(body) = &slicing.volume.body
            && let (Axis::X | Axis::Y, Shape::Trap { .. }) = (slicing.axis, body.solid.shape())
        {
            let message = "Geant4 lets the slices of a trd taper with it, if their solid is a trap";
            let hint = "here they keep their width; place them one by one";
            self.slips.differs(element, message, hint);
        }
    }

    /// A copy of a volume with another solid. If it is sliced itself, its slices follow.
    pub(super) fn reshaped(
        &mut self,
        original: &Arc<LogicalVolume>,
        solid: Solid,
        element: Element,
    ) -> Result<Arc<LogicalVolume>> {
        self.count_copies(element, original.placements.len() as f64)?;
        let mut volume = LogicalVolume::clone(original);
        let Some(body) = &mut volume.body else {
            return Err(invalid(
                "an assembly cannot be given dimensions",
                "refer to a `<volume>`",
            ));
        };
        body.solid = solid;
        if let Some(slicing) = self.slicings.get(&Arc::as_ptr(original)).cloned() {
            volume.placements =
                sagrada_text::with_stack(|| self.slices(&slicing, &volume, element))?;
            tell_apart(&mut volume.placements);
        }
        Ok(Arc::new(volume))
    }
}

impl Slicing {
    /// With both count and width, which must fit the mother.
    fn completed(&self, cut: &Cut) -> Result<Self> {
        let mut full = self.clone();
        if !self.is_replica {
            let room = cut.extent()? - self.offset;
            // Geant4 shares out the lower end of a trd along y, but the middle along x.
            let shared = match (self.axis, cut.shape) {
                (Axis::Y, Shape::Trd { size_y, .. }) => size_y[0] - self.offset,
                _ => room,
            };
            if self.count == 0.0 {
                full.count = (shared / self.width + ROUNDING).floor();
            } else if self.width == 0.0 {
                full.width = shared / self.count;
            }
            if room <= 0.0 || full.count * full.width > room.max(shared) + ROUNDING {
                let (count, width, offset, extent) =
                    (full.count, full.width, self.offset, cut.extent()?);
                let message = format!(
                    "{count} slices of {width} from {offset} do not fit a mother of {extent}"
                );
                return Err(invalid(&message, "lower `number`, `width` or `offset`"));
            }
        }
        if !(full.count >= 1.0 && full.width > 0.0) {
            return Err(invalid(
                "there must be one or more slices, of positive width",
                "set `number` and `width`",
            ));
        }
        Ok(full)
    }

    /// Where a replica starts along the axis, and its placement.
    fn place_of_replica(&self, index: f64) -> (f64, Transform) {
        let start = self.offset + index * self.width;
        let mut shift = [0.0; 3];
        let transform = match self.axis {
            Axis::Rho => Transform::IDENTITY,
            Axis::Phi => Transform::rotation_xyz([0.0, 0.0, start + 0.5 * self.width]),
            axis => {
                shift[axis as usize] = (index - 0.5 * (self.count - 1.0)) * self.width;
                Transform::translation(shift)
            }
        };
        (start, transform)
    }

    /// What a replica has of a mother of any shape: an ample slice, cut down to that.
    fn part_of(&self, mother: &Solid, start: f64, placement: Transform) -> Result<Shape> {
        let reaches = mother.bounds().into_iter().flatten().map(f64::abs);
        let ample = 4.0
            * reaches
                .filter(|reach| reach.is_finite())
                .fold(1.0, f64::max);
        let whole = match self.axis {
            Axis::X | Axis::Y | Axis::Z => Shape::Box { size: [ample; 3] },
            Axis::Rho | Axis::Phi => Shape::Tubs {
                size_z: ample,
                radii: Radii {
                    inner: 0.0,
                    outer: ample,
                },
                wedge: Wedge::FULL,
            },
        };
        let cut = Cut {
            shape: &whole,
            axis: self.axis,
        };
        let slice = cut.replica(start, self.width).unwrap_or(whole);
        Ok(Shape::Boolean {
            operation: Operation::Intersection,
            first: Box::new(Solid::new(mother.name(), slice)?),
            others: vec![Operand {
                solid: mother.clone(),
                transform: placement.inverse(),
            }],
        })
    }
}

fn invalid(message: &str, hint: &str) -> Error {
    Error::new(errors::INVALID_DIVISION, message).with_hint(hint)
}
