//! Solids bounded by triangles, with a hierarchy of their own.

use glam::{DVec2, DVec3};
use smallvec::SmallVec;

use super::Region;
use crate::space::{Bounds, Hierarchy, Ray, Span, Spans};

/// Along no edge or face that a person would draw.
const OBLIQUE: DVec3 = DVec3::new(0.132_471_795_7, 0.075_487_766_6, 0.988_308_1);

/// A point is inside if a ray from it crosses the surface an odd number of times or, where the
/// triangles tell their outer side, leaves it more often than it enters. Then shells may cross.
#[derive(Debug)]
pub(crate) struct Faceted {
    bounds: Bounds,
    hierarchy: Hierarchy,
    triangles: Vec<[DVec3; 3]>,
    is_oriented: bool,
}

impl Faceted {
    pub fn new(triangles: Vec<[DVec3; 3]>) -> Self {
        let boxes: Vec<_> = triangles.iter().copied().map(Bounds::of_points).collect();
        Self {
            bounds: boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union),
            hierarchy: Hierarchy::new(&boxes),
            triangles,
            is_oriented: false,
        }
    }

    /// Says whether all triangles run the same way when seen from outside.
    pub fn oriented(self, is_oriented: bool) -> Self {
        Self {
            is_oriented,
            ..self
        }
    }

    fn is_within(&self, winding: i32) -> bool {
        if self.is_oriented {
            winding != 0
        } else {
            winding % 2 != 0
        }
    }

    /// Visits the crossings in `range`, and perhaps some beyond it, each with 1 or −1 for the side
    /// that it comes from.
    fn crossings(&self, ray: &Ray, range: Span, mut visit: impl FnMut(f64, i32)) {
        let range = self.bounds.grown(1.0).clip(ray, range);
        if range.is_empty() {
            return;
        }
        let start = ray.at(range.start);
        let (across, up) = ray.direction.normalize().any_orthonormal_pair();
        let along = ray.direction / ray.direction.length_squared();
        self.hierarchy.along(ray, range, |triangle| {
            let corners = self.triangles[triangle].map(|corner| corner - start);
            let seen = corners.map(|corner| DVec2::new(corner.dot(across), corner.dot(up)));
            if let Some((weights, side)) = weights_of_origin(seen) {
                let distances = DVec3::from(corners.map(|corner| corner.dot(along)));
                visit(range.start + weights.dot(distances), side);
            }
        });
    }

    fn distance(&self, point: DVec3) -> f64 {
        let mut reach = self.bounds.size().max_element() / 256.0;
        loop {
            let mut nearest = f64::INFINITY;
            self.hierarchy
                .in_bounds(Bounds::of_points([point]).grown(reach), |triangle| {
                    nearest = nearest.min(distance_to_triangle(point, self.triangles[triangle]));
                });
            if nearest <= reach || !reach.is_normal() {
                return nearest;
            }
            reach = nearest.min(4.0 * reach);
        }
    }
}

/// The barycentric weights of the origin, if it is in the triangle, and which way that runs.
///
/// Neighbours compute their shared edge alike and break ties alike, so no ray slips between them.
fn weights_of_origin([a, b, c]: [DVec2; 3]) -> Option<(DVec3, i32)> {
    let edges = [(b, c), (c, a), (a, b)];
    let areas = edges.map(|(from, to)| from.perp_dot(to));
    let is_left = |edge: usize| {
        let (from, to) = edges[edge];
        areas[edge] > 0.0 || (areas[edge] == 0.0 && (from.y, to.x) > (to.y, from.x))
    };
    let total: f64 = areas.iter().sum();
    let is_inside = is_left(0) == is_left(1) && is_left(1) == is_left(2) && total != 0.0;
    is_inside.then(|| (DVec3::from(areas) / total, if total > 0.0 { 1 } else { -1 }))
}

fn distance_to_triangle(point: DVec3, [a, b, c]: [DVec3; 3]) -> f64 {
    let edges = [(a, b), (b, c), (c, a)];
    let normal = (b - a).cross(c - a);
    if edges
        .iter()
        .all(|&(from, to)| (to - from).cross(point - from).dot(normal) > 0.0)
    {
        return (point - a).dot(normal).abs() / normal.length();
    }
    let distances = edges.map(|(from, to)| {
        let along = (point - from).dot(to - from) / from.distance_squared(to);
        point.distance(from.lerp(to, along.clamp(0.0, 1.0)))
    });
    distances.into_iter().fold(f64::INFINITY, f64::min)
}

impl Region for Faceted {
    fn contains(&self, point: DVec3) -> bool {
        if self.bounds.excess(point) > 0.0 {
            return false;
        }
        let (mut winding, mut is_on_surface) = (0, false);
        let ahead = Span::new(0.0, f64::INFINITY);
        self.crossings(&Ray::new(point, OBLIQUE), ahead, |t, side| {
            winding += if t > 0.0 { side } else { 0 };
            is_on_surface |= t.abs() < 1e-12;
        });
        self.is_within(winding) || is_on_surface
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        let mut crossings = SmallVec::<[(f64, i32); 16]>::new();
        self.crossings(ray, Span::ALL, |t, side| crossings.push((t, side)));
        crossings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        // A ray can slip past a vertex that lies on another triangle's edge.
        let has_leaked = self.is_within(crossings.iter().map(|(_, side)| side).sum());
        let (mark, mut winding) = (out.len(), 0);
        for &[(start, side), (end, _)] in crossings.array_windows() {
            winding += side;
            let span = Span::new(start, end);
            let is_inside = if has_leaked {
                self.contains(ray.at(span.middle()))
            } else {
                self.is_within(winding)
            };
            if is_inside {
                out.push(span.within(range));
            }
        }
        out.unite(mark);
    }

    fn depth(&self, point: DVec3) -> f64 {
        let excess = self.bounds.excess(point);
        if excess > 0.0 {
            return -excess;
        }
        let distance = self.distance(point);
        if self.contains(point) {
            distance
        } else {
            -distance
        }
    }

    fn reach(&self, direction: DVec3) -> f64 {
        if direction.cmpne(DVec3::ZERO).bitmask().count_ones() == 1 {
            return self.bounds.reach(direction);
        }
        let reaches = self
            .triangles
            .as_flattened()
            .iter()
            .map(|corner| corner.dot(direction));
        reaches.fold(f64::NEG_INFINITY, f64::max)
    }
}
