//! Meshes made by carrying an outline through space.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::Mesh;
use crate::Wedge;
use crate::outline::crosses_itself;

/// Joins `steps + 1` rings, whose corners `place(step, corner)` gives.
///
/// With the outlines of the first and last ring those are capped; with none they coincide.
pub(super) fn loft(
    corners: usize,
    steps: usize,
    ends: Option<[&[DVec2]; 2]>,
    place: impl Fn(usize, usize) -> DVec3,
) -> Mesh {
    let rings = if ends.is_some() { steps + 1 } else { steps };
    let vertices = (0..rings * corners).map(|index| place(index / corners, index % corners));
    let vertices: Vec<_> = vertices.collect();
    let index = |step: usize, corner: usize| ((step % rings) * corners + corner % corners) as u32;

    let mut triangles = Vec::new();
    for step in 0..steps {
        for corner in 0..corners {
            let (a, b) = (index(step, corner), index(step, corner + 1));
            let (d, c) = (index(step + 1, corner), index(step + 1, corner + 1));
            // Alternate diagonals make the errors of a twisted face cancel in its volume.
            triangles.extend(match (step + corner) % 2 {
                0 => [[a, b, c], [a, c, d]],
                _ => [[a, b, d], [b, c, d]],
            });
        }
    }
    if let Some([first, last]) = ends {
        triangles.extend(cap(first).map(|[a, b, c]| [c, b, a].map(|corner| index(0, corner))));
        triangles.extend(cap(last).map(|cap| cap.map(|corner| index(steps, corner))));
    }
    triangles.retain(|triangle| {
        let [a, b, c] = triangle.map(|index| vertices[index as usize]);
        a != b && b != c && c != a
    });
    Mesh {
        vertices,
        triangles,
    }
    .facing_outward()
}

/// Triangles that fill an outline and run the way that it does.
fn cap(outline: &[DVec2]) -> impl Iterator<Item = [usize; 3]> {
    let mut indices: Vec<usize> = Vec::new();
    if crosses_itself(outline) {
        // A fan covers the points within any outline an odd number of times, and no others.
        indices.extend((2..outline.len()).flat_map(|corner| [0, corner - 1, corner]));
    } else {
        earcut::Earcut::new().earcut(outline.iter().map(DVec2::to_array), &[], &mut indices);
    }
    (0..indices.len() / 3).map(move |triangle| {
        let mut corners = [0, 1, 2].map(|corner| indices[3 * triangle + corner]);
        corners.sort_unstable();
        corners
    })
}

/// How many chords an arc gets, if a full circle gets `segments`.
pub(super) fn chords(angle: f64, segments: usize) -> usize {
    ((angle.abs() / TAU * segments as f64 - 1e-9).ceil() as usize).max(1)
}

/// Turns an outline in (r, z) about the z axis in equal steps.
pub(super) fn revolve(outline: &[DVec2], wedge: Wedge, steps: usize) -> Mesh {
    let ends = (!wedge.is_full()).then_some([outline; 2]);
    loft(outline.len(), steps, ends, |step, corner| {
        let angle = wedge.start + wedge.delta * step as f64 / steps as f64;
        (DVec2::from_angle(angle) * outline[corner].x).extend(outline[corner].y)
    })
}

/// Joins two quadrilaterals at the ends of a range of z, in a grid of `steps` to each side.
pub(super) fn ruled(ends: [[DVec2; 4]; 2], size_z: f64, steps: [usize; 2]) -> Mesh {
    let [across, along] = steps;
    let outlines = ends.map(|end| {
        let corner = |index: usize| {
            let (side, part) = (index / across, (index % across) as f64 / across as f64);
            end[side] + (end[(side + 1) % 4] - end[side]) * part
        };
        (0..4 * across).map(corner).collect::<Vec<_>>()
    });
    let [low, high] = &outlines;
    loft(4 * across, along, Some([low, high]), |step, corner| {
        let part = step as f64 / along as f64;
        low[corner]
            .lerp(high[corner], part)
            .extend((part - 0.5) * size_z)
    })
}
