//! The solids that list their planes or corners.

use sagrada_detdesc::{ExtrusionSection, Radii, Shape, Wedge, ZPlane};
use sagrada_text::Result;

use super::Reader;
use super::attributes::Attributes;
use super::units::Quantity;
use crate::Element;

/// The attributes of a solid that is turned about z.
struct Turn {
    wedge: Wedge,
    sides: Option<usize>,
    unit: f64,
}

impl Reader<'_> {
    /// `None` if the tag is no such solid.
    pub(super) fn listed_shape(&mut self, tag: &str, solid: Element) -> Result<Option<Shape>> {
        Ok(Some(match tag {
            "polycone" | "polyhedra" => {
                let Turn { wedge, sides, unit } = self.turn(tag, solid)?;
                // A parameterised polyhedra is measured to its edges, and not its sides.
                let to_edges = sides.filter(|_| solid.tag() != tag);
                let shrink = to_edges.map_or(1.0, |sides| (0.5 * wedge.delta / sides as f64).cos());
                let planes = self.planes(solid, unit, unit * shrink)?;
                match sides {
                    Some(sides) => Shape::Polyhedra {
                        sides,
                        planes,
                        wedge,
                    },
                    None => Shape::Polycone { planes, wedge },
                }
            }
            "genericPolycone" | "genericPolyhedra" => {
                let Turn { wedge, sides, unit } = self.turn(tag, solid)?;
                let mut outline = Vec::new();
                self.each_known(solid, &["rzpoint"], &mut |reader, point| {
                    let corner = reader.numbers(point, [("r", None), ("z", None)])?;
                    outline.push(corner.map(|length| length * unit));
                    Ok(())
                })?;
                match sides {
                    Some(sides) => Shape::GenericPolyhedra {
                        sides,
                        outline,
                        wedge,
                    },
                    None => Shape::GenericPolycone { outline, wedge },
                }
            }
            "xtru" => self.extrusion(solid)?,
            "tet" => self.tetrahedron(solid)?,
            "tessellated" => self.tessellated(solid)?,
            _ => return Ok(None),
        }))
    }

    fn turn(&self, tag: &str, solid: Element) -> Result<Turn> {
        let mut given = Attributes::new(self, solid);
        let sides = tag
            .ends_with("hedra")
            .then(|| given.number("numsides"))
            .transpose()?;
        if sides.is_some() {
            given.require_all()?;
        }
        let turn = Turn {
            wedge: given.wedge()?,
            sides: sides.map(|sides| sides.round() as usize),
            unit: given.length_unit()?,
        };
        given.finish();
        Ok(turn)
    }

    /// The numbers of a plane or a corner. Those that have no default should be given.
    fn numbers<const N: usize>(
        &self,
        element: Element,
        names: [(&'static str, Option<f64>); N],
    ) -> Result<[f64; N]> {
        let (mut given, mut numbers) = (Attributes::new(self, element), [0.0; N]);
        for (number, (name, default)) in numbers.iter_mut().zip(names) {
            *number = match default {
                Some(default) => given.number_or(name, default)?,
                None => given.number(name)?,
            };
        }
        given.finish();
        Ok(numbers)
    }

    fn planes(&mut self, solid: Element, unit: f64, radial_unit: f64) -> Result<Vec<ZPlane>> {
        let mut planes = Vec::new();
        self.each_known(solid, &["zplane"], &mut |reader, plane| {
            let [z, inner, outer] =
                reader.numbers(plane, [("z", None), ("rmin", Some(0.0)), ("rmax", None)])?;
            let radii = Radii {
                inner: inner * radial_unit,
                outer: outer * radial_unit,
            };
            planes.push(ZPlane { z: z * unit, radii });
            Ok(())
        })?;
        if planes
            .first()
            .zip(planes.last())
            .is_some_and(|(first, last)| first.z > last.z)
        {
            planes.reverse();
        }
        Ok(planes)
    }

    fn extrusion(&mut self, solid: Element) -> Result<Shape> {
        let unit = self.unit_of(Quantity::Length, solid, "lunit")?;
        let (mut outline, mut sections) = (Vec::new(), Vec::new());
        self.each_known(solid, &["twoDimVertex", "section"], &mut |reader, child| {
            let zero = |name| (name, Some(0.0));
            if child.tag() == "twoDimVertex" {
                let corner = reader.numbers(child, ["x", "y"].map(zero))?;
                outline.push(corner.map(|length| length * unit));
                return Ok(());
            }
            let [z, x, y] = ["zPosition", "xOffset", "yOffset"].map(zero);
            let [z, x, y, scale] =
                reader.numbers(child, [z, x, y, ("scalingFactor", Some(1.0))])?;
            sections.push(ExtrusionSection {
                z: z * unit,
                offset: [x * unit, y * unit],
                scale,
            });
            Ok(())
        })?;
        Ok(Shape::Extrusion { outline, sections })
    }
}
