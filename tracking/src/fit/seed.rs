//! A first guess of a track, from hits in any order.

use glam::DVec3;

use super::node::{Node, Quantity};
use crate::State;

/// Planes whose mean normal is longer than this are taken to stand one behind the other.
const PARALLEL: f64 = 0.9;

/// A straight state near the first hit. The nodes are put in order along it.
///
/// It flies from the side of the hit that is given first to that of the last.
pub(super) fn seed(nodes: &mut [Node]) -> Option<State> {
    let (first, last) = (*nodes.first()?, *nodes.last()?);
    let normals = nodes.iter().map(|node| node.plane.normal);
    let normals = normals.map(|normal| normal * normal.dot(first.plane.normal).signum());
    let mean_normal = normals.sum::<DVec3>() / nodes.len() as f64;
    let is_stack = mean_normal.length() > PARALLEL;
    let has_strips = nodes.iter().any(|node| node.v.is_none());
    let is_parallel_wire = |node: &Node| {
        node.quantity == Quantity::DriftDistance
            && node.plane.axes[1].dot(first.plane.axes[1]).abs() > PARALLEL
    };

    // A strip does not say where along it the track was, so its point may be far off.
    let mut direction = if is_stack && has_strips && !nodes.iter().all(is_parallel_wire) {
        mean_normal
    } else {
        let farthest = |from: DVec3| {
            let distance = |point: &DVec3| point.distance_squared(from);
            let points = nodes.iter().map(Node::point);
            points.max_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let end = farthest(first.point())?;
        farthest(end)? - end
    };
    direction = direction.try_normalize()?;
    direction *= direction.dot(last.point() - first.point()).signum();

    let advance = |node: &Node| direction.dot(node.point());
    nodes.sort_by(|a, b| advance(a).total_cmp(&advance(b)));
    Some(State {
        position: nodes[0].point(),
        direction,
        q_over_p: 0.0,
    })
}
