//! Solids bounded by triangles, with a hierarchy of their own.

use glam::{DVec2, DVec3};

use super::Region;
use crate::space::{Bounds, Hierarchy, Ray, Span, Spans};

/// Along no edge or face that a person would draw.
const OBLIQUE: DVec3 = DVec3::new(0.132_471_795_7, 0.075_487_766_6, 0.988_308_1);

/// A point is inside if a ray from it crosses the surface an odd number of times.
#[derive(Debug)]
pub(crate) struct Faceted {
    bounds: Bounds,
    hierarchy: Hierarchy,
    triangles: Vec<[DVec3; 3]>,
}

impl Faceted {
    pub fn new(triangles: Vec<[DVec3; 3]>) -> Self {
        let boxes: Vec<_> = triangles.iter().copied().map(Bounds::of_points).collect();
        Self {
            bounds: boxes.iter().copied().fold(Bounds::EMPTY, Bounds::union),
            hierarchy: Hierarchy::new(&boxes),
            triangles,
        }
    }

    /// Visits the crossings in `range`, and perhaps some beyond it.
    fn crossings(&self, ray: &Ray, range: Span, mut visit: impl FnMut(f64)) {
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
            if let Some(weights) = weights_of_origin(seen) {
                let distances = DVec3::from(corners.map(|corner| corner.dot(along)));
                visit(range.start + weights.dot(distances));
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

/// The barycentric weights of the origin, if it is in the triangle.
///
/// Neighbours compute their shared edge alike and break ties alike, so no ray slips between them.
fn weights_of_origin([a, b, c]: [DVec2; 3]) -> Option<DVec3> {
    let edges = [(b, c), (c, a), (a, b)];
    let areas = edges.map(|(from, to)| from.perp_dot(to));
    let is_left = |edge: usize| {
        let (from, to) = edges[edge];
        areas[edge] > 0.0 || (areas[edge] == 0.0 && (from.y, to.x) > (to.y, from.x))
    };
    let total: f64 = areas.iter().sum();
    let is_inside = is_left(0) == is_left(1) && is_left(1) == is_left(2) && total != 0.0;
    is_inside.then(|| DVec3::from(areas) / total)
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
        let (mut is_inside, mut is_on_surface) = (false, false);
        let ahead = Span::new(0.0, f64::INFINITY);
        self.crossings(&Ray::new(point, OBLIQUE), ahead, |t| {
            is_inside ^= t > 0.0;
            is_on_surface |= t.abs() < 1e-12;
        });
        is_inside || is_on_surface
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        // Each crossing is kept as the start of a span, since the stack is the scratch space.
        let mark = out.len();
        self.crossings(ray, Span::ALL, |t| out.push(Span::new(t, f64::INFINITY)));
        out.pair_starts(mark, range, |t| self.contains(ray.at(t)));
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
