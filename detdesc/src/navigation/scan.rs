//! Following a segment through the volumes, in one descent.
//!
//! In each volume the daughters' spans are gathered, sorted and entered in turn. Nothing steps to
//! a surface and asks again where it is, so nothing can stick.

use std::cell::Cell;
use std::sync::Arc;

use glam::DVec3;

use super::Navigator;
use super::node::Node;
use crate::form::{Form, Region};
use crate::space::{Ray, SLIVER, Span, Spans};
use crate::{LogicalVolume, Material};

/// The material on a segment.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Thickness {
    /// The sum of length over X0.
    pub radiation_lengths: f64,
    /// The sum of length over λ.
    pub interaction_lengths: f64,
    /// How often two daughters claimed one stretch, which went to the first of them.
    pub overlaps: usize,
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
        let overlaps = self.scan(start, end, |node, span| {
            sums = [0, 1].map(|kind| sums[kind] + span.length() * node.per_mm[kind]);
        });
        let [radiation_lengths, interaction_lengths] = overlaps.map_or([f64::NAN; 2], |_| sums);
        let overlaps = overlaps.unwrap_or(0);
        Thickness {
            radiation_lengths,
            interaction_lengths,
            overlaps,
        }
    }

    /// The materials between two global points, in order. Neighbours of one material are joined.
    pub fn intervals(&self, start: [f64; 3], end: [f64; 3]) -> Vec<Interval<'_>> {
        let mut intervals: Vec<Interval> = Vec::new();
        self.trace(start, end, |next, _| match intervals.last_mut() {
            Some(last) if last.end == next.start && last.material.path == next.material.path => {
                last.end = next.end;
                last.radiation_lengths += next.radiation_lengths;
                last.interaction_lengths += next.interaction_lengths;
            }
            _ => intervals.push(next),
        });
        intervals
    }

    /// Visits each stretch between two surfaces, in order, with its volume. It allocates nothing.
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

    /// Gives the number of overlaps met, or `None` if the segment is not finite.
    fn scan<'a>(
        &'a self,
        start: [f64; 3],
        end: [f64; 3],
        sink: impl FnMut(&'a Node, Span),
    ) -> Option<usize> {
        let (start, step) = (DVec3::from(start), DVec3::from(end) - DVec3::from(start));
        let length = step.x.hypot(step.y).hypot(step.z);
        if length <= SLIVER || !length.is_finite() {
            return length.is_finite().then_some(0);
        }
        let ray = Ray::new(start, step / length);
        let range = self.bounds.clip(&ray, Span::new(0.0, length));
        let mut scan = Scan {
            stacks: Stacks::borrow(),
            sink,
            reached: 0.0,
            overlaps: 0,
        };
        if !range.is_empty() && !self.bounds.is_empty() {
            scan.run(&self.root, &ray, range);
        }
        scan.stacks.give_back();
        Some(scan.overlaps)
    }
}

/// A span of the ray in a daughter.
#[derive(Clone, Copy)]
struct Hit<'a> {
    span: Span,
    node: &'a Node,
    /// The lower wins an overlap.
    rank: u32,
    /// Where the ray in its frame is kept, if it has daughters.
    ray: u32,
}

/// Each level of the descent works on the tops of these.
#[derive(Default)]
struct Stacks<'a> {
    hits: Vec<Hit<'a>>,
    rays: Vec<Ray>,
    spans: Spans,
}

thread_local! {
    static STACKS: Cell<Stacks<'static>> = Cell::default();
}

impl Stacks<'_> {
    fn borrow() -> Self {
        STACKS.take()
    }

    fn give_back(mut self) {
        self.rays.clear();
        // Collecting no hits in place keeps the allocation and sheds the lifetime.
        #[allow(clippy::unnecessary_filter_map, reason = "the type changes")]
        let hits = self.hits.into_iter().filter_map(|_| None).collect();
        STACKS.set(Stacks {
            hits,
            rays: self.rays,
            spans: self.spans,
        });
    }
}

struct Scan<'a, Sink> {
    stacks: Stacks<'a>,
    sink: Sink,
    /// The end of the last stretch given to the sink. Slivers go to the stretch after them.
    reached: f64,
    overlaps: usize,
}

impl<'a, Sink: FnMut(&'a Node, Span)> Scan<'a, Sink> {
    fn run(&mut self, world: &'a Node, ray: &Ray, range: Span) {
        self.meet(world, 0, ray, range);
        for index in 0..self.stacks.hits.len() {
            let hit = self.stacks.hits[index];
            if hit.span.start > self.reached + SLIVER {
                self.reached = hit.span.start;
            }
            self.enter(hit);
        }
    }

    #[inline]
    fn enter(&mut self, hit: Hit<'a>) {
        if !hit.node.daughters.is_empty() {
            self.cross_daughters(hit);
        }
        self.advance(hit.node, hit.span.end);
    }

    fn cross_daughters(&mut self, mother: Hit<'a>) {
        let (hits, rays) = (self.stacks.hits.len(), self.stacks.rays.len());
        let ray = self.stacks.rays[mother.ray as usize];
        self.gather(mother.node, &ray, mother.span);
        for index in hits..self.stacks.hits.len() {
            let hit = self.stacks.hits[index];
            self.advance(mother.node, hit.span.start);
            self.enter(hit);
        }
        self.stacks.hits.truncate(hits);
        self.stacks.rays.truncate(rays);
    }

    #[inline]
    fn advance(&mut self, node: &'a Node, end: f64) {
        if end > self.reached + SLIVER {
            (self.sink)(node, Span::new(self.reached, end));
            self.reached = end;
        }
    }

    /// Pushes the hits of a volume's daughters, in order and apart.
    #[inline]
    fn gather(&mut self, mother: &'a Node, ray: &Ray, range: Span) {
        let mark = self.stacks.hits.len();
        mother.hierarchy.along(ray, range, |index| {
            let daughter = &mother.daughters[index];
            self.meet(
                &daughter.node,
                index as u32,
                &daughter.frame.ray(ray),
                range,
            );
        });
        let is_before = |a: &Hit, b: &Hit| a.span.end <= b.span.start + SLIVER;
        let hits = &mut self.stacks.hits[mark..];
        if !hits.is_sorted_by(is_before) {
            hits.sort_unstable_by(|a, b| a.span.start.total_cmp(&b.span.start));
            self.overlaps += separate(&mut self.stacks.hits, mark);
        }
    }

    /// Pushes the hits of one volume, given the ray in its frame.
    #[inline(always)]
    fn meet(&mut self, node: &'a Node, rank: u32, ray: &Ray, range: Span) {
        let Stacks { hits, rays, spans } = &mut self.stacks;
        let (mark, kept_at) = (hits.len(), rays.len() as u32);
        let hit = |span| Hit {
            span,
            node,
            rank,
            ray: kept_at,
        };
        match &node.form {
            Some(Form::Cuboid(cuboid)) => {
                let span = cuboid.span(ray, range);
                if !span.is_empty() {
                    hits.push(hit(span));
                }
            }
            Some(form) => {
                form.spans(ray, range, spans);
                hits.extend(spans.since(0).iter().map(|&span| hit(span)));
                spans.truncate(0);
            }
            None => return self.meet_assembly(node, rank, ray, range),
        }
        if hits.len() > mark && !node.daughters.is_empty() {
            rays.push(*ray);
        }
    }

    #[cold]
    fn meet_assembly(&mut self, assembly: &'a Node, rank: u32, ray: &Ray, range: Span) {
        let mark = self.stacks.hits.len();
        self.gather(assembly, ray, range);
        self.stacks.hits[mark..]
            .iter_mut()
            .for_each(|hit| hit.rank = rank);
    }
}

/// Gives each overlap among the sorted hits since `mark` to the lower rank, and counts them.
fn separate(hits: &mut Vec<Hit>, mark: usize) -> usize {
    let (mut index, mut overlaps) = (mark, 0);
    while let [early, late, ..] = hits[index..] {
        if early.span.within(late.span).is_empty() {
            index += 1;
            continue;
        }
        overlaps += 1;
        let (mut rest, winner) = if early.rank <= late.rank {
            (hits.remove(index + 1), early)
        } else {
            hits[index].span.end = late.span.start;
            index += 1;
            (early, late)
        };
        rest.span.start = winner.span.end;
        if !rest.span.is_empty() {
            let earlier = hits[index..].partition_point(|hit| hit.span.start <= rest.span.start);
            hits.insert(index + earlier, rest);
        }
    }
    overlaps
}
