//! The material along a segment.

use std::sync::Arc;

use glam::DVec3;

use super::Navigator;
use super::descent::{Disputes, descend};
use super::node::Node;
use crate::space::{Ray, SLIVER, Span};
use crate::{LogicalVolume, Material};

/// The material on a segment.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Thickness {
    /// The sum of length over X0.
    pub radiation_lengths: f64,
    /// The sum of length over λ.
    pub interaction_lengths: f64,
    /// How often two daughters claimed one stretch, which went to one of them.
    pub overlaps: usize,
    /// The length of those stretches, in mm.
    pub overlap_length: f64,
}

/// A stretch of a segment in one material.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Interval<'a> {
    /// Where it begins, in mm from the start of the segment.
    pub start: f64,
    /// Where it ends.
    pub end: f64,
    /// What fills it.
    pub material: &'a Arc<Material>,
    /// Its length over X0.
    pub radiation_lengths: f64,
    /// Its length over λ.
    pub interaction_lengths: f64,
}

impl Navigator {
    /// The material between two global points, in mm. There is none outside the world.
    ///
    /// The lengths are NaN if a coordinate is not finite.
    pub fn thickness(&self, start: [f64; 3], end: [f64; 3]) -> Thickness {
        let mut sums = [0.0; 2];
        let disputes = self.scan(start, end, |node, span| {
            sums = [0, 1].map(|kind| sums[kind] + span.length() * node.per_mm[kind]);
        });
        let [radiation_lengths, interaction_lengths] = disputes.map_or([f64::NAN; 2], |_| sums);
        let disputes = disputes.unwrap_or_default();
        Thickness {
            radiation_lengths,
            interaction_lengths,
            overlaps: disputes.count,
            overlap_length: disputes.length,
        }
    }

    /// The materials between two global points, in order. Neighbours of one material are joined.
    pub fn intervals(&self, start: [f64; 3], end: [f64; 3]) -> Vec<Interval<'_>> {
        let mut intervals: Vec<Interval> = Vec::new();
        self.trace(start, end, |next, _| match intervals.last_mut() {
            Some(last) if last.end == next.start && is_same(last.material, next.material) => {
                last.end = next.end;
                last.radiation_lengths += next.radiation_lengths;
                last.interaction_lengths += next.interaction_lengths;
            }
            _ => intervals.push(next),
        });
        intervals
    }

    /// Visits each stretch between two surfaces, in order, with its volume.
    ///
    /// It allocates nothing, except among placements that may overlap.
    pub fn trace<'a>(
        &'a self,
        start: [f64; 3],
        end: [f64; 3],
        mut visit: impl FnMut(Interval<'a>, &'a Arc<LogicalVolume>),
    ) {
        // One copy of the scan serves all callers.
        let mut sink = |node: &'a Node, span: Span| {
            let interval = Interval {
                start: span.start,
                end: span.end,
                material: node.material(),
                radiation_lengths: span.length() * node.per_mm[0],
                interaction_lengths: span.length() * node.per_mm[1],
            };
            visit(interval, node.volume());
        };
        self.scan_into(start, end, &mut sink);
    }

    fn scan_into<'a>(
        &'a self,
        start: [f64; 3],
        end: [f64; 3],
        sink: &mut dyn FnMut(&'a Node, Span),
    ) {
        self.scan(start, end, sink);
    }

    /// Gives the overlaps met, or `None` if the segment is not finite.
    fn scan<'a>(
        &'a self,
        start: [f64; 3],
        end: [f64; 3],
        sink: impl FnMut(&'a Node, Span),
    ) -> Option<Disputes> {
        let (start, step) = (DVec3::from(start), DVec3::from(end) - DVec3::from(start));
        let length = step.x.hypot(step.y).hypot(step.z);
        if length <= SLIVER || !length.is_finite() {
            return length.is_finite().then(Disputes::default);
        }
        let ray = Ray::new(start, step / length);
        let range = self.bounds.clip(&ray, Span::new(0.0, length));
        if range.is_empty() || self.bounds.is_empty() {
            return Some(Disputes::default());
        }
        Some(descend(&self.root, &ray, range, sink))
    }
}

/// Two materials of a file may share a name.
fn is_same(one: &Arc<Material>, other: &Arc<Material>) -> bool {
    Arc::ptr_eq(one, other) || (one.path == other.path && one.properties == other.properties)
}
