//! The solids that are made of named vertices.

use foldhash::HashMap;
use sagrada_detdesc::mending::{self, Flaw};
use sagrada_detdesc::{Shape, Solid};
use sagrada_text::Result;

use super::Reader;
use super::units::Quantity;
use crate::{Element, errors};

const VERTICES: [&str; 4] = ["vertex1", "vertex2", "vertex3", "vertex4"];

/// Triangles that share the vertices which are equal.
#[derive(Default)]
struct Facets {
    vertices: Vec<[f64; 3]>,
    indices: HashMap<[u64; 3], u32>,
    triangles: Vec<[u32; 3]>,
}

impl Facets {
    fn add(&mut self, corners: [[f64; 3]; 3]) {
        let triangle = corners.map(|corner| {
            let key = corner.map(|coordinate| (coordinate + 0.0).to_bits());
            *self.indices.entry(key).or_insert_with(|| {
                self.vertices.push(corner);
                self.vertices.len() as u32 - 1
            })
        });
        self.triangles.push(triangle);
    }
}

impl Reader<'_> {
    /// The vertices that an element names, in mm.
    fn vertices<const N: usize>(&self, element: Element) -> Result<[[f64; 3]; N]> {
        let unit = self.unit_of(Quantity::Length, element, "lunit")?;
        let mut vertices = [[0.0; 3]; N];
        for (vertex, attribute) in vertices.iter_mut().zip(VERTICES) {
            let written = element.required(attribute)?;
            let position = self
                .module
                .definitions
                .positions
                .get(&self.key(written)?, written)?;
            *vertex = position.map(|coordinate| coordinate * unit);
        }
        let kind = element.optional("type");
        if element.tag() != "tet" && kind.is_some_and(|kind| kind.as_str() == "RELATIVE") {
            let first = vertices[0];
            for vertex in &mut vertices[1..] {
                *vertex = [0, 1, 2].map(|axis| first[axis] + vertex[axis]);
            }
        }
        Ok(vertices)
    }

    pub(super) fn tetrahedron(&self, solid: Element) -> Result<Shape> {
        let [a, b, c, d] = self.vertices(solid)?;
        let mut facets = Facets::default();
        for triangle in [[a, c, b], [a, b, d], [b, c, d], [c, a, d]] {
            facets.add(triangle);
        }
        Ok(Shape::Tessellated {
            vertices: facets.vertices,
            triangles: facets.triangles,
        })
    }

    pub(super) fn tessellated(&mut self, solid: Element) -> Result<Shape> {
        if let Some(unit) = solid.optional("lunit").filter(|it| it.as_str() != "mm") {
            let warning = unit.error(errors::WRONG_UNIT, "`<tessellated>` ignores `lunit`");
            self.slips
                .add(solid, warning.with_hint("give the positions a `unit`"));
        }
        let mut facets = Facets::default();
        self.each_known(
            solid,
            &["triangular", "quadrangular"],
            &mut |reader, facet| {
                if facet.tag() == "triangular" {
                    facets.add(reader.vertices(facet)?);
                    return Ok(());
                }
                let corners @ [a, b, c, d] = reader.vertices(facet)?;
                if !is_flat_and_convex(corners) {
                    let message =
                        "Geant4 drops a quadrangle that is not flat and convex, leaving a hole";
                    let hint = "here it is two triangles; write it so";
                    reader.slips.differs(facet, message, hint);
                }
                facets.add([a, b, c]);
                facets.add([a, c, d]);
                Ok(())
            },
        )?;
        let (shape, flaws) = mending::mend(facets.vertices, facets.triangles);
        let name = self.label(solid)?;
        for flaw in flaws {
            self.note_flaw(solid, &name, flaw);
        }
        Ok(shape.unwrap_or_else(|| self.nothing(solid, &name)))
    }

    fn note_flaw(&self, solid: Element, name: &str, flaw: Flaw) {
        let (what, [x, y, z], hint) = match flaw {
            Flaw::RepeatedFacet(at) => ("repeats a facet", at, "the repeat is dropped; remove it"),
            Flaw::Gap(at) => (
                "has a gap",
                at,
                "vertices that nearly coincide are joined; let the facets share them",
            ),
            Flaw::FlippedFacet(at) => (
                "has a facet that faces the wrong way",
                at,
                "it is turned over, and Geant4 misplaces points near it; reverse its vertices",
            ),
            Flaw::Hole(at) => (
                "has a hole",
                at,
                "it is closed, and Geant4 misplaces points near it; add the missing facets",
            ),
            Flaw::CrossingShells(at) => (
                "has shells that cross",
                at,
                "they are united, and Geant4 misplaces some points; make them a `<union>`",
            ),
            Flaw::InsideOut => {
                let message =
                    format_args!("the mesh `{name}` faces inward, and Geant4 misreads it");
                let hint = "here it is what it encloses; reverse the vertices of every facet";
                return self.slips.differs(solid, message, hint);
            }
        };
        let [x, y, z] = [x, y, z].map(|coordinate| coordinate as f32);
        let message = format_args!("the mesh `{name}` {what} near ({x}, {y}, {z})");
        self.slips
            .note(solid, errors::IMPERFECT_MESH, message, hint);
    }

    /// The shape of a solid that Geant4 accepts, and that holds no point.
    pub(super) fn nothing(&self, solid: Element, name: &str) -> Shape {
        let message = format_args!("the solid `{name}` has no volume");
        let hint = "no point is in it; check its dimensions";
        self.slips.note(solid, errors::INVALID_SOLID, message, hint);
        Solid::empty(name).shape().clone()
    }
}

/// Geant4 allows a corner 1e-11 mm off the plane of the others, and no three corners in line.
fn is_flat_and_convex(corners: [[f64; 3]; 4]) -> bool {
    let edge = |index: usize| {
        [0, 1, 2].map(|axis| corners[(index + 1) % 4][axis] - corners[index % 4][axis])
    };
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let normals = [0, 1, 2, 3].map(|index| {
        let (a, b) = (edge(index), edge(index + 1));
        [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
    });
    let largest = normals
        .iter()
        .map(|&it| dot(it, it))
        .fold(0.0, f64::max)
        .sqrt();
    normals.iter().all(|&normal| dot(normal, normals[0]) > 0.0)
        && dot(normals[0], edge(2)).abs() < 1e-11 * largest
}
