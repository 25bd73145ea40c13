//! A first guess of a track, from hits in any order.

use glam::DVec3;

use super::Measurement;
use crate::{Plane, State};

/// Planes whose mean normal is longer than this are taken to stand one behind the other.
const PARALLEL: f64 = 0.9;

/// A straight state near the first hit, and the hits' indices in order along it.
///
/// It flies from the side of the hit that is given first to that of the last.
pub(super) fn seed(hits: &[Measurement], planes: &[Plane]) -> Option<(State, Vec<usize>)> {
    let plane = |hit: &Measurement| &planes[hit.sensor as usize];
    let point = |hit: &Measurement| plane(hit).point([hit.u.value, hit.v.map_or(0.0, |v| v.value)]);
    let points: Vec<_> = hits.iter().map(point).collect();

    let first_normal = plane(hits.first()?).normal;
    let normals = hits.iter().map(|hit| plane(hit).normal);
    let normals = normals.map(|normal| normal * normal.dot(first_normal).signum());
    let mean_normal = normals.sum::<DVec3>() / hits.len() as f64;
    let is_stack = mean_normal.length() > PARALLEL;
    let has_strips = hits.iter().any(|hit| hit.v.is_none());

    // A strip does not say where along it the track was, so its point may be far off.
    let mut direction = if is_stack && has_strips {
        mean_normal
    } else {
        let farthest = |from: DVec3| {
            let distance = |point: &DVec3| point.distance_squared(from);
            points
                .iter()
                .copied()
                .max_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let end = farthest(points[0])?;
        farthest(end)? - end
    };
    direction = direction.try_normalize()?;
    direction *= direction.dot(points[points.len() - 1] - points[0]).signum();

    let mut order: Vec<_> = (0..hits.len()).collect();
    order.sort_by(|&a, &b| {
        direction
            .dot(points[a])
            .total_cmp(&direction.dot(points[b]))
    });
    let state = State {
        position: points[order[0]],
        direction,
        q_over_p: 0.0,
    };
    Some((state, order))
}
