//! Following a ray through the volumes, in one descent.
//!
//! In each volume the daughters' spans are gathered, sorted and entered in turn. Nothing steps to
//! a surface and asks again where it is, so nothing can stick.

use std::cell::Cell;

use super::node::Node;
use super::precedence::{Claim, Rank};
use crate::form::{Form, Region};
use crate::space::{Ray, SLIVER, Span, Spans};

/// The stretches that two ordinary daughters both held.
#[derive(Clone, Copy, Default)]
pub(super) struct Disputes {
    pub count: usize,
    /// Of all together, in mm.
    pub length: f64,
}

/// Gives `sink` each stretch of `range` within the world, in order, with its volume.
pub(super) fn descend<'a>(
    world: &'a Node,
    ray: &Ray,
    range: Span,
    sink: impl FnMut(&'a Node, Span),
) -> Disputes {
    let mut scan = Scan {
        stacks: Stacks::borrow(),
        sink,
        reached: 0.0,
        disputes: Disputes::default(),
    };
    scan.run(world, ray, range);
    scan.stacks.give_back();
    scan.disputes
}

/// A span of the ray in a daughter.
#[derive(Clone, Copy)]
struct Hit<'a> {
    span: Span,
    node: &'a Node,
    rank: Rank,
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
    disputes: Disputes,
}

impl<'a, Sink: FnMut(&'a Node, Span)> Scan<'a, Sink> {
    fn run(&mut self, world: &'a Node, ray: &Ray, range: Span) {
        self.meet(world, Rank::new(Claim::ORDINARY, 0), ray, range);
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
                Rank::new(Claim::ORDINARY, index),
                &daughter.frame.ray(ray),
                range,
            );
        });
        let is_before = |a: &Hit, b: &Hit| a.span.end <= b.span.start + SLIVER;
        let hits = &mut self.stacks.hits[mark..];
        if !hits.is_sorted_by(is_before) {
            sort(hits);
            if mother.has_yielding {
                self.settle_claims(mother, mark);
            } else {
                self.separate(mother, mark);
            }
        }
    }

    /// Pushes the hits of one volume, given the ray in its frame.
    #[inline(always)]
    fn meet(&mut self, node: &'a Node, rank: Rank, ray: &Ray, range: Span) {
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
    fn meet_assembly(&mut self, assembly: &'a Node, rank: Rank, ray: &Ray, range: Span) {
        let mark = self.stacks.hits.len();
        self.gather(assembly, ray, range);
        self.stacks.hits[mark..]
            .iter_mut()
            .for_each(|hit| hit.rank = rank);
    }

    /// Gives each overlap among the sorted hits since `mark` to the lower rank.
    fn separate(&mut self, mother: &Node, mark: usize) {
        let (hits, mut index) = (&mut self.stacks.hits, mark);
        while let [early, late, ..] = hits[index..] {
            let shared = early.span.within(late.span);
            if shared.is_empty() {
                index += 1;
                continue;
            }
            let is_meant = |hit: Hit| mother.may_overlap(hit.rank.daughter());
            if !is_meant(early) && !is_meant(late) {
                self.disputes.count += 1;
                self.disputes.length += shared.length();
            }
            let (mut rest, winner) = if early.rank <= late.rank {
                (hits.remove(index + 1), early)
            } else {
                hits[index].span.end = late.span.start;
                index += 1;
                (early, late)
            };
            rest.span.start = winner.span.end;
            if !rest.span.is_empty() {
                let earlier =
                    hits[index..].partition_point(|hit| hit.span.start <= rest.span.start);
                hits.insert(index + earlier, rest);
            }
        }
    }

    /// [`Self::separate`] where daughters may overlap. Their claims change along the ray, with
    /// what they hold, so their hits are first cut into pieces of one claim each.
    #[inline(never)]
    fn settle_claims(&mut self, mother: &'a Node, mark: usize) {
        let rivals = self.stacks.hits.split_off(mark);
        let (mut pieces, mut reach) = (Vec::new(), f64::NEG_INFINITY);
        for (index, &hit) in rivals.iter().enumerate() {
            let next = rivals
                .get(index + 1)
                .map_or(f64::INFINITY, |next| next.span.start);
            let is_alone = reach <= hit.span.start + SLIVER && hit.span.end <= next + SLIVER;
            reach = reach.max(hit.span.end);
            let daughter = hit.rank.daughter();
            if is_alone || !mother.may_overlap(daughter) {
                pieces.push(hit);
                continue;
            }
            self.cut_by_claim(hit, Claim::SHALLOWEST, &mut |span, claim| {
                let rank = Rank::new(claim, daughter);
                if !span.is_empty() {
                    pieces.push(Hit { span, rank, ..hit });
                }
            });
        }
        sort(&mut pieces);
        self.stacks.hits.extend(pieces);
        self.separate(mother, mark);
        let mut settled = self.stacks.hits.split_off(mark);
        settled.dedup_by(|next, last| last.absorb(next));
        self.stacks.hits.extend(settled);
    }

    /// Visits the parts of a hit that may overlap. `own` is the claim of those in no daughter.
    fn cut_by_claim(&mut self, hit: Hit<'a>, own: Claim, visit: &mut dyn FnMut(Span, Claim)) {
        let mut reached = hit.span.start;
        if !hit.node.daughters.is_empty() {
            let (hits, rays) = (self.stacks.hits.len(), self.stacks.rays.len());
            // The overlaps within it are counted when it is entered.
            let (ray, disputes) = (self.stacks.rays[hit.ray as usize], self.disputes);
            self.gather(hit.node, &ray, hit.span);
            for index in hits..self.stacks.hits.len() {
                let inner = self.stacks.hits[index];
                visit(Span::new(reached, inner.span.start), own);
                reached = inner.span.end;
                if hit.node.may_overlap(inner.rank.daughter()) {
                    self.cut_by_claim(inner, own.deeper(), visit);
                } else {
                    visit(inner.span, Claim::ORDINARY);
                }
            }
            self.disputes = disputes;
            self.stacks.hits.truncate(hits);
            self.stacks.rays.truncate(rays);
        }
        visit(Span::new(reached, hit.span.end), own);
    }
}

impl Hit<'_> {
    /// Takes in the next hit if that is a further piece of the same volume, and says so.
    fn absorb(&mut self, next: &Self) -> bool {
        let is_same = std::ptr::eq(self.node, next.node)
            && (self.ray, self.rank.daughter()) == (next.ray, next.rank.daughter());
        let continues = is_same && next.span.start <= self.span.end + SLIVER;
        if continues {
            self.span.end = next.span.end;
        }
        continues
    }
}

#[inline]
fn sort(hits: &mut [Hit]) {
    hits.sort_unstable_by(|a, b| a.span.start.total_cmp(&b.span.start));
}
