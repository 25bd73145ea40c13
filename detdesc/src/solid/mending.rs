//! Making a closed surface of triangles that nearly are one, as CAD programs write them.

use foldhash::{HashMap, HashSet};
use glam::{DMat3, DVec3};

use super::{Operand, Operation, Shape, Solid};
use crate::Transform;
use crate::space::Bounds;

type Triangle = [u32; 3];
/// From one vertex to another.
type Edge = [u32; 2];

/// What was wrong with a surface. Each has a point near the first such flaw, in mm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Flaw {
    /// A facet was listed twice, and is now there once.
    RepeatedFacet([f64; 3]),
    /// Vertices that nearly coincided are now one.
    Gap([f64; 3]),
    /// A facet that faced the other way than its neighbours is turned over.
    FlippedFacet([f64; 3]),
    /// A hole is closed, with facets from its rim to its middle.
    Hole([f64; 3]),
    /// One closed shell reaches into another, and the solid is their union.
    CrossingShells([f64; 3]),
    /// All facets face inward, which makes no difference here.
    InsideOut,
}

/// The closed surface nearest to these triangles, unless that encloses nothing, and its flaws.
///
/// Every index must name a vertex.
pub fn mend(vertices: Vec<[f64; 3]>, triangles: Vec<Triangle>) -> (Option<Shape>, Vec<Flaw>) {
    let mut surface = Surface {
        vertices,
        triangles,
    };
    surface.drop_collapsed();
    let mut flaws = Vec::new();
    if !open_edges(&surface.triangles).is_empty() {
        flaws.extend(surface.drop_repeats());
        flaws.extend(surface.weld());
        flaws.extend(surface.orient());
        flaws.extend(surface.fill_holes());
    }
    let moments = Moments::of(&surface.vertices, &surface.triangles);
    if moments.volume().abs() <= 1e-12 * moments.area * moments.size {
        return (None, flaws);
    }
    if moments.volume() < 0.0 {
        flaws.push(Flaw::InsideOut);
    }
    if let Some((union, point)) = surface.union_of_crossing_shells() {
        flaws.push(Flaw::CrossingShells(point));
        return (Some(union), flaws);
    }
    (Some(surface.into_shape()), flaws)
}

/// Whether a closed surface has the same side of every triangle outward.
pub(crate) fn faces_one_way(vertices: &[[f64; 3]], triangles: &[Triangle]) -> bool {
    let uses = edge_uses(triangles);
    let mut edges = uses.chunk_by(|one, other| one.ends == other.ends);
    let is_balanced =
        |uses: &[EdgeUse]| 2 * uses.iter().filter(|it| it.rises).count() == uses.len();
    edges.clone().all(is_balanced)
        || edges.all(|uses| uses.len() == 1 || is_balanced(uses))
            && Moments::of(vertices, triangles).are_of_closed_surface()
}

/// The edges along which more triangles run one way than the other, once for each.
fn open_edges(triangles: &[Triangle]) -> Vec<Edge> {
    let mut open = Vec::new();
    for uses in edge_uses(triangles).chunk_by(|one, other| one.ends == other.ends) {
        let rising = uses.iter().filter(|it| it.rises).count();
        let ([low, high], falling) = (uses[0].ends, uses.len() - rising);
        let edge = if rising > falling {
            [low, high]
        } else {
            [high, low]
        };
        open.extend(std::iter::repeat_n(edge, rising.abs_diff(falling)));
    }
    open
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct EdgeUse {
    /// The lower index first.
    ends: Edge,
    triangle: u32,
    /// Whether the triangle runs from the lower index to the higher.
    rises: bool,
}

/// Sorted, so that the uses of one edge are together.
fn edge_uses(triangles: &[Triangle]) -> Vec<EdgeUse> {
    let of_triangle = |(triangle, &[a, b, c]): (u32, &Triangle)| {
        [[a, b], [b, c], [c, a]].map(|[from, to]| EdgeUse {
            ends: [from.min(to), from.max(to)],
            triangle,
            rises: from < to,
        })
    };
    let mut uses: Vec<_> = (0..).zip(triangles).flat_map(of_triangle).collect();
    uses.sort_unstable();
    uses
}

/// Integrals over a surface, about the middle of its box.
struct Moments {
    size: f64,
    area: f64,
    /// ∮ n dA, which is 0 if it is closed.
    normal: DVec3,
    /// ∮ x nᵀ dA, which by Gauss's theorem is then the volume times the unit matrix.
    flux: DMat3,
}

impl Moments {
    fn of(vertices: &[[f64; 3]], triangles: &[Triangle]) -> Self {
        let bounds = Bounds::of_points(vertices.iter().copied().map(DVec3::from));
        let middle = bounds.min.midpoint(bounds.max);
        let (mut area, mut normal, mut flux) = (0.0, DVec3::ZERO, DMat3::ZERO);
        for triangle in triangles {
            let [a, b, c] = triangle.map(|index| DVec3::from(vertices[index as usize]) - middle);
            let (facet, centre) = (0.5 * (b - a).cross(c - a), (a + b + c) / 3.0);
            area += facet.length();
            normal += facet;
            flux += DMat3::from_cols(centre * facet.x, centre * facet.y, centre * facet.z);
        }
        Self {
            size: bounds.size().length().min(f64::MAX),
            area,
            normal,
            flux,
        }
    }

    fn volume(&self) -> f64 {
        (self.flux.x_axis.x + self.flux.y_axis.y + self.flux.z_axis.z) / 3.0
    }

    /// True also where edges do not pair up, because a vertex lies on another triangle's edge.
    fn are_of_closed_surface(&self) -> bool {
        let rounding = 1e-9 * self.area;
        let expected = DMat3::IDENTITY * self.volume();
        self.normal.length() <= rounding && self.flux.abs_diff_eq(expected, rounding * self.size)
    }
}

#[derive(Default)]
struct Surface {
    vertices: Vec<[f64; 3]>,
    triangles: Vec<Triangle>,
}

impl Surface {
    fn point(&self, vertex: u32) -> DVec3 {
        self.vertices[vertex as usize].into()
    }

    fn into_shape(self) -> Shape {
        Shape::Tessellated {
            vertices: self.vertices,
            triangles: self.triangles,
        }
    }

    /// The parts that share no vertex, if there are several and not too many to compare.
    fn shells(&self) -> Option<Vec<Self>> {
        const MAX_SHELLS: usize = 200;
        let edges = self
            .triangles
            .iter()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let groups = connected(edges.collect());
        if !(2..=MAX_SHELLS).contains(&groups.len()) {
            return None;
        }
        let mut shells: Vec<_> = groups.iter().map(|_| Self::default()).collect();
        // For each vertex, its shell and its index there.
        let mut homes = vec![None; self.vertices.len()];
        for (rank, edges) in groups.iter().enumerate() {
            for &[vertex, _] in edges {
                homes[vertex as usize].get_or_insert_with(|| {
                    shells[rank].vertices.push(self.vertices[vertex as usize]);
                    (rank, shells[rank].vertices.len() as u32 - 1)
                });
            }
        }
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|vertex| homes[vertex as usize]);
            let ((rank, a), (_, b), (_, c)) = (a?, b?, c?);
            shells[rank].triangles.push([a, b, c]);
        }
        Some(shells)
    }

    /// If outward shells cross: their union, which any program navigates, and a point in two.
    fn union_of_crossing_shells(&self) -> Option<(Shape, [f64; 3])> {
        const MAX_SAMPLES: usize = 100;
        const CONTACT: f64 = 1e-6;
        let (mut solids, mut samples) = (Vec::new(), Vec::new());
        for shell in self.shells()? {
            let moments = Moments::of(&shell.vertices, &shell.triangles);
            if !moments.are_of_closed_surface() || moments.volume() <= 0.0 {
                return None;
            }
            let spread = shell
                .vertices
                .iter()
                .step_by(shell.vertices.len().div_ceil(MAX_SAMPLES));
            samples.extend(spread.copied());
            solids.push(Solid::new("shell", shell.into_shape()).ok()?);
        }
        let is_within = |point: &[f64; 3], solid: &Solid| {
            solid.contains(*point) && solid.safety(*point) > CONTACT
        };
        let point = samples
            .into_iter()
            .find(|point| solids.iter().any(|it| is_within(point, it)))?;
        let first = Box::new(solids.remove(0));
        let transform = Transform::IDENTITY;
        let others = solids.into_iter().map(|solid| Operand { solid, transform });
        let union = Shape::Boolean {
            operation: Operation::Union,
            first,
            others: others.collect(),
        };
        Some((union, point))
    }

    fn drop_collapsed(&mut self) {
        self.triangles
            .retain(|[a, b, c]| a != b && b != c && c != a);
    }

    /// Two shells may well share a facet, so repeats go only if that closes edges.
    fn drop_repeats(&mut self) -> Option<Flaw> {
        let mut seen = HashSet::default();
        let is_new = |&[a, b, c]: &Triangle| seen.insert([a, b, c].min([b, c, a]).min([c, a, b]));
        let (kept, repeats): (Vec<_>, Vec<_>) = self.triangles.iter().copied().partition(is_new);
        let place = self.point(repeats.first()?[0]);
        (open_edges(&kept).len() < open_edges(&self.triangles).len()).then(|| {
            self.triangles = kept;
            Flaw::RepeatedFacet(place.into())
        })
    }

    /// Joins ends of open edges that are much closer than those edges are long.
    fn weld(&mut self) -> Option<Flaw> {
        /// Sorted along this, few vertices of a real surface are level with one another.
        const OBLIQUE: DVec3 = DVec3::new(0.447, 0.521, 0.727);
        const MAX_NEIGHBOURS: usize = 256;
        let widest = 1e-4 * Moments::of(&self.vertices, &[]).size;
        let mut reaches: HashMap<u32, f64> = HashMap::default();
        for edge in open_edges(&self.triangles) {
            let length = self.point(edge[0]).distance(self.point(edge[1]));
            for end in edge {
                let reach = reaches.entry(end).or_insert(widest);
                *reach = reach.min(0.1 * length);
            }
        }
        let level = |vertex| self.point(vertex).dot(OBLIQUE);
        let mut ends: Vec<_> = reaches.into_iter().collect();
        ends.sort_by(|a, b| level(a.0).total_cmp(&level(b.0)).then(a.0.cmp(&b.0)));

        let mut targets: Vec<u32> = (0..self.vertices.len() as u32).collect();
        let mut flaw = None;
        for (rank, &(end, reach)) in ends.iter().enumerate() {
            let is_near = |&&(other, other_reach): &&(u32, f64)| {
                self.point(end).distance(self.point(other)) <= reach.min(other_reach)
            };
            let before = ends[..rank].iter().rev().take(MAX_NEIGHBOURS);
            let mut before = before.take_while(|(other, _)| level(end) - level(*other) <= reach);
            if let Some(&(other, _)) = before.find(is_near) {
                targets[end as usize] = targets[other as usize];
                flaw.get_or_insert(Flaw::Gap(self.point(end).into()));
            }
        }
        for vertex in self.triangles.as_flattened_mut() {
            *vertex = targets[*vertex as usize];
        }
        self.drop_collapsed();
        flaw
    }

    /// In each connected patch, turns over the facets that disagree with most of its area.
    fn orient(&mut self) -> Option<Flaw> {
        let mut neighbours = vec![Vec::new(); self.triangles.len()];
        for uses in edge_uses(&self.triangles).chunk_by(|one, other| one.ends == other.ends) {
            if let [one, other] = uses {
                let disagree = one.rises == other.rises;
                neighbours[one.triangle as usize].push((other.triangle as usize, disagree));
                neighbours[other.triangle as usize].push((one.triangle as usize, disagree));
            }
        }
        let (mut is_visited, mut flaw) = (vec![false; neighbours.len()], None);
        for start in 0..neighbours.len() {
            if std::mem::replace(&mut is_visited[start], true) {
                continue;
            }
            // Each triangle of the patch, and whether it faces the other way than the first.
            let (mut patch, mut areas, mut rank) = (vec![(start, false)], [0.0; 2], 0);
            while let Some(&(triangle, is_opposed)) = patch.get(rank) {
                let [a, b, c] = self.triangles[triangle].map(|vertex| self.point(vertex));
                areas[usize::from(is_opposed)] += (b - a).cross(c - a).length();
                for &(next, disagree) in &neighbours[triangle] {
                    if !std::mem::replace(&mut is_visited[next], true) {
                        patch.push((next, is_opposed != disagree));
                    }
                }
                rank += 1;
            }
            let minority = areas[1] <= areas[0];
            for &(triangle, _) in patch.iter().filter(|(_, side)| *side == minority) {
                self.triangles[triangle].reverse();
                let place = self.point(self.triangles[triangle][0]);
                flaw.get_or_insert(Flaw::FlippedFacet(place.into()));
            }
        }
        flaw
    }

    /// Joins each connected rim to its middle. Where those facets overlap, they face opposite ways
    /// and cancel, so a flat hole of any form is closed exactly.
    fn fill_holes(&mut self) -> Option<Flaw> {
        if faces_one_way(&self.vertices, &self.triangles) {
            return None;
        }
        let mut place = None;
        for rim in connected(open_edges(&self.triangles)) {
            let sum: DVec3 = rim.iter().map(|edge| self.point(edge[0])).sum();
            let (middle, apex) = ((sum / rim.len() as f64).into(), self.vertices.len() as u32);
            self.vertices.push(middle);
            let facets = rim.iter().map(|&[from, to]| [to, from, apex]);
            self.triangles.extend(facets);
            place.get_or_insert(middle);
        }
        place.map(Flaw::Hole)
    }
}

/// Edges in the groups that hang together. As many of them must leave a vertex as arrive.
fn connected(edges: Vec<Edge>) -> Vec<Vec<Edge>> {
    let mut leaving: HashMap<u32, Vec<u32>> = HashMap::default();
    for &[from, to] in &edges {
        leaving.entry(from).or_default().push(to);
    }
    let mut groups = Vec::new();
    for [start, _] in edges {
        let (mut group, mut waiting) = (Vec::new(), vec![start]);
        while let Some(from) = waiting.pop() {
            for to in leaving.remove(&from).unwrap_or_default() {
                group.push([from, to]);
                waiting.push(to);
            }
        }
        if !group.is_empty() {
            groups.push(group);
        }
    }
    groups
}
