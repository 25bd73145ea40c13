//! A polygon, carried straight along z.

use glam::{DVec2, DVec3};
use smallvec::SmallVec;

use super::tube::slab;
use super::{Faceted, Region};
use crate::ExtrusionSection;
use crate::space::{Ray, SLIVER, Span, Spans};

/// With more corners, the hierarchy over its triangles is quicker than trying every edge.
const MAX_CORNERS: usize = 128;

/// A point is inside if a line from it crosses the outline an odd number of times.
#[derive(Debug)]
pub(crate) struct Prism {
    /// The first corner comes again at the end.
    outline: Vec<DVec2>,
    low: f64,
    high: f64,
    /// The same solid, for all but the commonest questions.
    general: Faceted,
}

impl Prism {
    /// Whether an extrusion is one: it neither tapers nor leans.
    pub fn fits(outline: &[[f64; 2]], sections: &[ExtrusionSection]) -> bool {
        let is_upright = |[low, high]: &[ExtrusionSection; 2]| {
            (low.scale, low.offset) == (high.scale, high.offset)
        };
        outline.len() <= MAX_CORNERS && sections.array_windows().all(is_upright)
    }

    pub fn new(outline: &[[f64; 2]], sections: &[ExtrusionSection], general: Faceted) -> Self {
        let (first, last) = (sections[0], sections[sections.len() - 1]);
        let placed = |&corner| DVec2::from(corner) * first.scale + DVec2::from(first.offset);
        Self {
            outline: outline.iter().chain(&outline[..1]).map(placed).collect(),
            low: first.z,
            high: last.z,
            general,
        }
    }
}

impl Region for Prism {
    fn contains(&self, point: DVec3) -> bool {
        if !(self.low..=self.high).contains(&point.z) {
            return false;
        }
        let (mut is_inside, mut is_on_edge) = (false, false);
        for ends in self.outline.array_windows() {
            let [from, to] = ends.map(|end| end - point.truncate());
            let area = from.perp_dot(to);
            is_inside ^= ((from.y > 0.0) != (to.y > 0.0)) & ((area > 0.0) == (to.y > 0.0));
            is_on_edge |= (area.abs() <= SLIVER) & (from.dot(to) <= 0.0);
        }
        // The surface counts as inside, which rounding must not decide.
        is_inside || (is_on_edge && self.general.contains(point))
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        let range = slab(ray, range, self.low, self.high);
        if range.is_empty() {
            return;
        }
        let (start, direction) = (ray.at(range.start).truncate(), ray.direction.truncate());
        let speed_squared = direction.length_squared();
        if speed_squared < 1e-200 {
            if self.contains(start.extend(self.low)) {
                out.push(range);
            }
            return;
        }
        // Two edges judge their common corner alike, so the crossings come in pairs.
        let mut crossings = SmallVec::<[f64; 16]>::new();
        for ends in self.outline.array_windows() {
            let [from, to] = ends.map(|end| end - start);
            let [before, after] = [from, to].map(|end| direction.perp_dot(end));
            if (before > 0.0) != (after > 0.0) {
                let at = from + (to - from) * (before / (before - after));
                crossings.push(range.start + at.dot(direction) / speed_squared);
            }
        }
        crossings.sort_unstable_by(f64::total_cmp);
        let mark = out.len();
        for &[enters, leaves] in crossings.as_chunks().0 {
            out.push(Span::new(enters, leaves).within(range));
        }
        out.unite(mark);
    }

    fn depth(&self, point: DVec3) -> f64 {
        self.general.depth(point)
    }

    fn reach(&self, direction: DVec3) -> f64 {
        self.general.reach(direction)
    }
}
