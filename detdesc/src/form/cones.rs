//! A polygon in (r, z), turned about the z axis: cones and polycones.

use glam::{DVec2, DVec3};

use super::Region;
use super::sector::Sector;
use super::tube::slab;
use crate::Wedge;
use crate::space::{Ray, Span, Spans};

#[derive(Debug)]
pub(crate) struct Cones {
    /// By rising z. Where the outline folds back, several share one range of z.
    sections: Vec<Section>,
    sector: Sector,
    /// The corners (r, z).
    outline: Vec<DVec2>,
    /// Points must lie above this, since a polycone excludes its lowest plane.
    floor: f64,
}

/// The space between two conical walls and two planes.
#[derive(Debug)]
struct Section {
    low: f64,
    high: f64,
    inner: Wall,
    outer: Wall,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Wall {
    /// At the low end of its section.
    radius: f64,
    pub slope: f64,
}

fn edges(outline: &[DVec2]) -> impl Iterator<Item = (DVec2, DVec2)> {
    let next = outline.iter().cycle().skip(1);
    outline.iter().copied().zip(next.copied())
}

impl Cones {
    pub fn new(outline: Vec<DVec2>, wedge: Wedge, floor: f64) -> Self {
        let mut levels: Vec<_> = outline.iter().map(|corner| corner.y).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let mut sections = Vec::new();
        for &[low, high] in levels.array_windows() {
            let walls = edges(&outline).filter_map(|(a, b)| Wall::across(a, b, low, high));
            let mut walls: Vec<_> = walls.collect();
            let middle = 0.5 * (high - low);
            walls.sort_by(|a, b| a.radius_at(middle).total_cmp(&b.radius_at(middle)));
            let pairs = walls.as_chunks().0.iter();
            sections.extend(pairs.map(|&[inner, outer]| Section {
                low,
                high,
                inner,
                outer,
            }));
        }
        let sector = Sector::new(wedge);
        Self {
            sections,
            sector,
            outline,
            floor,
        }
    }

    /// The sections that reach into a range of z.
    fn sections_in(&self, z: Span) -> impl Iterator<Item = &Section> {
        let first = self
            .sections
            .partition_point(|section| section.high < z.start);
        let rest = self.sections[first..].iter();
        rest.take_while(move |section| section.low <= z.end)
    }

    /// Whether it holds a point whose distance from the axis is taken as `radius`.
    #[inline]
    pub(super) fn contains_at(&self, radius: f64, point: DVec3) -> bool {
        point.z > self.floor
            && self.outline_contains(radius, point.z)
            && self.sector.contains(point)
    }

    /// Pushes its spans. `within` gives the part of the ray, from a point, that is inside a wall.
    #[inline]
    pub(super) fn spans_between_walls(
        &self,
        ray: &Ray,
        range: Span,
        out: &mut Spans,
        within: impl Fn(Wall, DVec3) -> Span + Copy,
    ) {
        let mark = out.len();
        self.sector.split(ray, range, out, |part, out| {
            let z = Span::between(ray.at(part.start).z, ray.at(part.end).z);
            if z.end > self.floor {
                self.sections_in(z)
                    .for_each(|section| section.spans(ray, part, out, within));
            }
        });
        out.unite(mark);
    }

    fn outline_contains(&self, radius: f64, z: f64) -> bool {
        self.sections_in(Span::new(z, z)).any(|section| {
            let height = z - section.low;
            section.inner.radius_at(height) <= radius && radius <= section.outer.radius_at(height)
        })
    }
}

impl Wall {
    /// The edge from `a` to `b`, if it spans the range of z.
    fn across(a: DVec2, b: DVec2, low: f64, high: f64) -> Option<Self> {
        let (a, b) = if a.y < b.y { (a, b) } else { (b, a) };
        let slope = (b.x - a.x) / (b.y - a.y);
        let radius = a.x + slope * (low - a.y);
        (a.y <= low && high <= b.y).then_some(Self { radius, slope })
    }

    pub fn radius_at(self, height: f64) -> f64 {
        self.radius + self.slope * height
    }

    /// The part of a line inside the cone, from a point whose z is the height in the section.
    #[inline]
    pub fn span(self, point: DVec3, direction: DVec3) -> Span {
        let (radius, widening) = (self.radius_at(point.z), self.slope * direction.z);
        let (point, direction) = (point.truncate(), direction.truncate());
        // The roots of a t² + 2 b t + c. Nudging `a` sends one far away for a line along the wall.
        let a = direction.length_squared() - widening * widening + 1e-200;
        let b = point.dot(direction) - radius * widening;
        let c = point.length_squared() - radius * radius;
        let miss = point.perp_dot(direction);
        let discriminant =
            (radius * direction - widening * point).length_squared() - miss * miss - 1e-200 * c;
        if a > 0.0 && discriminant <= 0.0 {
            return Span::EMPTY;
        }
        let q = -(b + discriminant.max(0.0).sqrt().copysign(b));
        let roots = Span::between(q / a, if q == 0.0 { 0.0 } else { c / q });
        // A steep line passes through both nappes, and only the widening one is meant.
        match (a > 0.0, widening > 0.0) {
            (true, _) => roots,
            (false, true) => Span::new(roots.end, f64::INFINITY),
            (false, false) => Span::new(f64::NEG_INFINITY, roots.start),
        }
    }
}

impl Section {
    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans, within: impl Fn(Wall, DVec3) -> Span) {
        let range = slab(ray, range, self.low, self.high);
        if range.is_empty() {
            return;
        }
        let point = ray.at(range.start) - DVec3::Z * self.low;
        let inside = |wall: Wall| {
            let span = within(wall, point);
            Span::new(range.start + span.start, range.start + span.end)
        };
        let filled = inside(self.outer).within(range);
        if filled.is_empty() || (self.inner.radius == 0.0 && self.inner.slope == 0.0) {
            out.push(filled);
        } else {
            out.push_without(filled, inside(self.inner));
        }
    }
}

impl Region for Cones {
    fn contains(&self, point: DVec3) -> bool {
        self.contains_at(point.truncate().length(), point)
    }

    fn spans(&self, ray: &Ray, range: Span, out: &mut Spans) {
        self.spans_between_walls(ray, range, out, |wall, point| {
            wall.span(point, ray.direction)
        });
    }

    fn depth(&self, point: DVec3) -> f64 {
        let at = DVec2::new(point.truncate().length(), point.z);
        // An edge along the axis is no surface.
        let walls = edges(&self.outline).filter(|(a, b)| a != b && (a.x > 0.0 || b.x > 0.0));
        let distances = walls.map(|(a, b)| {
            let along = ((at - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0);
            at.distance_squared(a.lerp(b, along))
        });
        let distance = distances.fold(f64::INFINITY, f64::min).sqrt();
        let depth = if self.outline_contains(at.x, at.y) {
            distance
        } else {
            -distance
        };
        depth.min(self.sector.depth(point))
    }

    fn reach(&self, direction: DVec3) -> f64 {
        let weights = DVec2::new(self.sector.reach(direction), direction.z);
        let reaches = self.outline.iter().map(|corner| corner.dot(weights));
        reaches.fold(f64::NEG_INFINITY, f64::max)
    }
}
