//! Material maps: grids of segments, and thickness by material or by subdetector.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

use super::{Location, Navigator, Thickness};

/// Equal bins between two values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bins {
    /// The lower edge of the first.
    pub low: f64,
    /// The upper edge of the last.
    pub high: f64,
    /// How many there are.
    pub count: usize,
}

/// The segments of a material map, one through the centre of each cell.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Grid {
    /// From `origin` until |z| reaches `most_z`, the distance from the z axis reaches
    /// `most_radius`, or the world ends. Either limit may be infinite.
    EtaPhi {
        eta: Bins,
        phi: Bins,
        origin: [f64; 3],
        most_z: f64,
        most_radius: f64,
    },
    /// Along z, from `z[0]` to `z[1]`.
    Xy { x: Bins, y: Bins, z: [f64; 2] },
}

/// One cell of a [`Grid`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// Its centre: (eta, phi) or (x, y).
    pub centre: [f64; 2],
    /// The ends of its segment.
    pub segment: [[f64; 3]; 2],
}

/// How a thickness is shared out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// By the path of the material.
    Material,
    /// By the detector element this many levels below the world's. Where the world has no
    /// elements, by the placement at that level.
    Subdetector(usize),
}

impl Bins {
    /// The value at a position counted in bins from the lower edge.
    pub fn at(&self, position: f64) -> f64 {
        self.low + (self.high - self.low) * position / self.count as f64
    }
}

impl Grid {
    /// The name and the bins of each axis.
    pub fn axes(&self) -> [(&'static str, Bins); 2] {
        match *self {
            Self::EtaPhi { eta, phi, .. } => [("eta", eta), ("phi", phi)],
            Self::Xy { x, y, .. } => [("x", x), ("y", y)],
        }
    }

    /// The cells, with the second axis running fastest.
    pub fn cells(&self, navigator: &Navigator) -> Vec<Cell> {
        let [first, second] = self
            .axes()
            .map(|(_, bins)| (0..bins.count).map(move |bin| bins.at(bin as f64 + 0.5)));
        let centres = first.flat_map(|a| second.clone().map(move |b| [a, b]));
        centres
            .map(|centre| Cell {
                centre,
                segment: self.segment(centre, navigator),
            })
            .collect()
    }

    fn segment(&self, [a, b]: [f64; 2], navigator: &Navigator) -> [[f64; 3]; 2] {
        match *self {
            Self::Xy { z, .. } => z.map(|z| [a, b, z]),
            Self::EtaPhi {
                origin,
                most_z,
                most_radius,
                ..
            } => {
                let (start, across) = (DVec3::from(origin), DVec2::from_angle(b));
                let direction = (across / a.cosh()).extend(a.tanh());
                let to_world = navigator.bounds.reach(direction) - start.dot(direction);
                let to_z = (most_z - start.z * a.signum()) / direction.z.abs();
                let (along, aside) = (
                    start.truncate().dot(across),
                    start.truncate().perp_dot(across),
                );
                let to_radius =
                    ((most_radius.powi(2) - aside * aside).max(0.0).sqrt() - along) * a.cosh();
                [
                    origin,
                    (start + direction * to_world.min(to_z).min(to_radius).max(0.0)).into(),
                ]
            }
        }
    }
}

impl Navigator {
    /// The material between two points, shared out among named parts.
    pub fn thickness_by(
        &self,
        start: [f64; 3],
        end: [f64; 3],
        split: Split,
    ) -> BTreeMap<String, Thickness> {
        let direction = (DVec3::from(end) - DVec3::from(start)).normalize();
        let mut parts: BTreeMap<String, Thickness> = BTreeMap::new();
        self.trace(start, end, |interval, _| {
            let name = match split {
                Split::Material => interval.material.path.clone(),
                Split::Subdetector(depth) => {
                    let middle =
                        DVec3::from(start) + direction * interval.start.midpoint(interval.end);
                    self.subdetector(self.locate(middle.into()), depth)
                }
            };
            let part = parts.entry(name).or_default();
            part.radiation_lengths += interval.radiation_lengths;
            part.interaction_lengths += interval.interaction_lengths;
        });
        parts
    }

    fn subdetector(&self, location: Option<Location>, depth: usize) -> String {
        let mut elements = self.geometry.elements();
        if let (Some(top), Some(_)) = (elements.next(), elements.next()) {
            let element = location
                .and_then(|location| location.element())
                .unwrap_or(&top.path);
            let levels = top.path.split('/').count() + depth;
            return element
                .split('/')
                .take(levels)
                .collect::<Vec<_>>()
                .join("/");
        }
        let placements = location.iter().flat_map(Location::placements).take(depth);
        let names = placements.map(|placement| placement.name.as_str());
        [self.world().path.as_str()]
            .into_iter()
            .chain(names)
            .collect::<Vec<_>>()
            .join("/")
    }
}
