//! Polygons that may cross or touch themselves.
//!
//! A point is within one if a line from it crosses the outline an odd number of times.

use glam::DVec2;

use super::{Radii, ZPlane};

/// Corners and edges this close, in mm, touch.
const CONTACT: f64 = 1e-9;

type Edge = [DVec2; 2];

/// Whether any two edges cross or touch, other than neighbours at their common corner.
pub fn meets_itself(outline: &[[f64; 2]]) -> bool {
    let touches = |[from, to]: Edge, point: DVec2| {
        let along = (point - from).dot(to - from) / from.distance_squared(to);
        point.distance(from.lerp(to, along.clamp(0.0, 1.0))) <= CONTACT
    };
    near_pairs(&true_corners(outline)).any(|[one, other]| {
        crossing(one, other).is_some()
            || other.iter().any(|&end| touches(one, end))
            || one.iter().any(|&end| touches(other, end))
    })
}

/// Whether an edge passes through another.
pub fn crosses_itself(outline: &[impl Into<DVec2> + Copy]) -> bool {
    let corners: Vec<_> = outline.iter().map(|&corner| corner.into()).collect();
    near_pairs(&corners).any(|[one, other]| crossing(one, other).is_some())
}

/// The area within an outline of corners (r, z), as stacks of trapezia that do not meet themselves.
pub fn simple_parts(outline: &[[f64; 2]]) -> Vec<Vec<ZPlane>> {
    let mut parts: Vec<Vec<ZPlane>> = Vec::new();
    for [low, high] in trapezia(&true_corners(outline)) {
        let carries = |part: &&mut Vec<ZPlane>| {
            let top = part[part.len() - 1];
            let shared =
                top.radii.outer.min(low.radii.outer) - top.radii.inner.max(low.radii.inner);
            top.z == low.z && shared > CONTACT
        };
        match parts.iter_mut().find(carries) {
            Some(part) => part.extend([low, high]),
            None => parts.push(vec![low, high]),
        }
    }
    parts.iter_mut().for_each(Vec::dedup);
    parts
}

/// The two triangles of a simple outline that has four corners, and is not convex.
pub fn halves_of_dart(outline: &[[f64; 2]]) -> Option<[[[f64; 2]; 3]; 2]> {
    let corners: [DVec2; 4] = true_corners(outline).try_into().ok()?;
    let (at, sense) = (|index: usize| corners[index % 4], signed_area(outline));
    let turn = |index: usize| (at(index) - at(index + 3)).perp_dot(at(index + 1) - at(index));
    let notch = (0..4).find(|&index| sense * turn(index) < 0.0)?;
    Some([[0, 1, 2], [0, 2, 3]].map(|half| half.map(|step| at(notch + step).into())))
}

/// The corners (r, z) of a stack of planes: up the outer wall, and down the inner one.
pub fn of_planes(planes: &[ZPlane]) -> Vec<[f64; 2]> {
    let corners = super::outline_of(planes);
    corners.iter().map(DVec2::to_array).collect()
}

/// The area, positive if the outline runs counter-clockwise.
pub fn signed_area(outline: &[[f64; 2]]) -> f64 {
    let edges = outline.iter().zip(outline.iter().cycle().skip(1));
    edges
        .map(|(from, to)| 0.5 * (from[0] + to[0]) * (to[1] - from[1]))
        .sum()
}

/// Without the corners that are in line with their neighbours, or on one of them.
fn true_corners(outline: &[[f64; 2]]) -> Vec<DVec2> {
    let is_idle = |before: DVec2, corner: DVec2, after: DVec2| {
        let (back, ahead) = (before - corner, after - corner);
        back.perp_dot(ahead).abs() <= CONTACT * back.length().max(ahead.length())
    };
    let mut corners: Vec<DVec2> = Vec::new();
    for &next in outline {
        while matches!(corners[..], [.., before, last] if is_idle(before, last, next.into())) {
            corners.pop();
        }
        corners.push(next.into());
    }
    let mut kept = &corners[..];
    while kept.len() >= 3 {
        let last = kept.len() - 1;
        if is_idle(kept[last - 1], kept[last], kept[0]) {
            kept = &kept[..last];
        } else if is_idle(kept[last], kept[0], kept[1]) {
            kept = &kept[1..];
        } else {
            break;
        }
    }
    kept.to_vec()
}

/// An edge, with its lower end first.
fn rising_edge(corners: &[DVec2], index: usize) -> Edge {
    let (from, to) = (corners[index], corners[(index + 1) % corners.len()]);
    if from.y <= to.y {
        [from, to]
    } else {
        [to, from]
    }
}

/// The pairs of edges that are no neighbours, and share some height.
fn near_pairs(corners: &[DVec2]) -> impl Iterator<Item = [Edge; 2]> {
    let count = corners.len();
    let mut edges: Vec<_> = (0..count)
        .map(|index| (index, rising_edge(corners, index)))
        .collect();
    edges.sort_by(|(_, one), (_, other)| one[0].y.total_cmp(&other[0].y));
    (0..count).flat_map(move |rank| {
        let (index, edge) = edges[rank];
        edges[rank + 1..]
            .iter()
            .take_while(|(_, other)| other[0].y <= edge[1].y + CONTACT)
            .filter(|(other, _)| ![1, count - 1].contains(&index.abs_diff(*other)))
            .map(|&(_, other)| [edge, other])
            .collect::<Vec<_>>()
    })
}

fn crossing(one: Edge, other: Edge) -> Option<DVec2> {
    let distances = |[from, to]: Edge, ends: Edge| {
        ends.map(|end| (to - from).normalize_or_zero().perp_dot(end - from))
    };
    let straddles = |[a, b]: [f64; 2]| a.min(b) < -CONTACT && a.max(b) > CONTACT;
    let [start, end] = distances(other, one);
    (straddles([start, end]) && straddles(distances(one, other)))
        .then(|| one[0].lerp(one[1], start / (start - end)))
}

/// Between the heights of corners and crossings, the edges keep their order and pair up.
fn trapezia(corners: &[DVec2]) -> Vec<[ZPlane; 2]> {
    let crossings = near_pairs(corners).filter_map(|[one, other]| crossing(one, other));
    let points = corners.iter().copied().chain(crossings);
    let mut levels: Vec<_> = points.map(|point| point.y).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup_by(|next, kept| *next - *kept <= CONTACT);

    let mut found = Vec::new();
    for &heights in levels.array_windows::<2>() {
        let middle = heights[0].midpoint(heights[1]);
        let wall = |[low, high]: Edge| {
            heights.map(|y| {
                low.lerp(high, ((y - low.y) / (high.y - low.y)).clamp(0.0, 1.0))
                    .x
            })
        };
        let mut walls: Vec<_> = (0..corners.len())
            .map(|index| rising_edge(corners, index))
            .filter(|[low, high]| low.y <= middle && middle < high.y)
            .map(wall)
            .collect();
        walls.sort_by(|one, other| (one[0] + one[1]).total_cmp(&(other[0] + other[1])));
        for [inner, outer] in walls.as_chunks().0 {
            if (0..2).any(|end| outer[end] - inner[end] > CONTACT) {
                found.push([0, 1].map(|end| ZPlane {
                    z: heights[end],
                    radii: Radii {
                        inner: inner[end].min(outer[end]),
                        outer: outer[end],
                    },
                }));
            }
        }
    }
    found
}
