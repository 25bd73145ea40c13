//! Daughters that intersect one another, or stick out of their mother.
//!
//! Where two solids meet, an edge of one nearly always passes through the other. So lines are laid
//! just inside every edge and intersected exactly with both; what they find is refined by climbing.

mod climb;
mod fault;
mod neighbours;
mod oriented_box;
mod probes;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DAffine3;
use rayon::prelude::*;
use sagrada_text::{Error, Result};

use crate::form::Placed;
use crate::geometry::{dissolve, dissolved_size, may_overlap, names};
use crate::{Body, Geometry, LogicalVolume, Solid, errors};
use fault::{Fault, Side};
use neighbours::Neighbours;
use oriented_box::OrientedBox;
use probes::Probes;

/// The most daughters of one mother, once its assemblies are dissolved.
const MAX_DAUGHTERS: usize = 2_000_000;

/// Two daughters that intersect, or one that sticks out of its mother.
///
/// Assemblies are dissolved into the nearest mother with a solid, so a daughter is named by the
/// placements that lead to it, joined by `/`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Overlap {
    /// The path of the mother's logical volume.
    pub mother: String,
    /// The placements from the world to one copy of the mother that has the fault.
    pub placement: String,
    /// The daughter that comes first.
    pub first: String,
    /// The other daughter; `None` if the first sticks out.
    pub second: Option<String>,
    /// A daughter must move at least this far, in mm, to end the fault.
    pub depth: f64,
    /// A point well within the fault, in the mother's frame.
    pub point: [f64; 3],
    /// The replica numbers of `placement`, `first` and `second`, which tell alike names apart.
    pub replicas: [Vec<usize>; 3],
}

/// A search for [`Overlap`]s, on all threads of the current `rayon` pool.
///
/// ```
/// # use std::sync::Arc;
/// # use sagrada_detdesc::{Body, Geometry, LogicalVolume, Material, OverlapSearch, Placement};
/// # use sagrada_detdesc::{Shape, Solid, Transform};
/// # let material = Arc::new(Material::isotope("Vacuum", 1.0, 1.0, Default::default()));
/// let cube = |side: f64, daughters| {
///     let solid = Solid::new("cube", Shape::Box { size: [side; 3] }).unwrap();
///     let body = Body { solid, material: material.clone() };
///     Arc::new(LogicalVolume::new(format!("Cube{side}"), Some(body), daughters))
/// };
/// let at = |name, x| Placement::new(name, cube(10.0, Vec::new()), Transform::translation([x, 0.0, 0.0]));
/// let world = cube(100.0, vec![at("Left", -4.0), at("Right", 4.0)]);
///
/// let overlaps = OverlapSearch::new(&Geometry::new(world, &[])?).run(|_done, _all| {})?;
/// assert_eq!(overlaps.len(), 1);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct OverlapSearch {
    geometry: Geometry,
    tolerance: f64,
    subtree: Option<String>,
}

/// A distinct volume with daughters.
struct Mother<'a> {
    volume: &'a LogicalVolume,
    route: Vec<u32>,
}

/// A daughter with a solid, in the frame of its mother. Those that may overlap are left out.
struct Daughter<'a> {
    route: Vec<u32>,
    solid: &'a Solid,
    placed: Placed,
    oriented_box: OrientedBox,
}

impl OverlapSearch {
    /// The tolerance unless another is given, in mm.
    pub const DEFAULT_TOLERANCE: f64 = 1e-3;

    /// A search of the whole geometry.
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            geometry: geometry.clone(),
            tolerance: Self::DEFAULT_TOLERANCE,
            subtree: None,
        }
    }

    /// Faults no deeper than this, in mm, are touching faces. Under 1e-6 it is taken as that.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance.max(1e-6);
        self
    }

    /// Searches only in the logical volume with this path, and below it.
    #[must_use]
    pub fn within(mut self, volume: impl Into<String>) -> Self {
        self.subtree = Some(volume.into());
        self
    }

    /// The faults, sorted by mother and daughters. `progress` gets the work done and the whole.
    ///
    /// # Errors
    ///
    /// If the world lacks the volume of [`Self::within`], or a volume is past a limit of the search.
    pub fn run(&self, progress: impl Fn(usize, usize) + Sync) -> Result<Vec<Overlap>> {
        let mothers = self.mothers()?;
        let families = mothers.iter().map(|mother| daughters(mother.volume));
        let families = families.collect::<Result<Vec<_>>>()?;
        let probes = self.probes(&mothers, &families);
        let (done, total) = (AtomicUsize::new(0), families.iter().map(Vec::len).sum());
        let tick = || progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);

        let searches = mothers.par_iter().zip(&families);
        let found =
            searches.flat_map(|(mother, family)| self.search(mother, family, &probes, &tick));
        let mut found: Vec<_> = found.collect();
        // Aligned copies of one volume may each have the same fault; the deepest stands for all.
        found.sort_by(|a, b| a.names().cmp(&b.names()).then(b.depth.total_cmp(&a.depth)));
        found.dedup_by(|a, b| a.names() == b.names() && a.placement != b.placement);
        Ok(found)
    }

    fn mothers(&self) -> Result<Vec<Mother<'_>>> {
        let (mut mothers, mut seen) = (Vec::new(), HashSet::new());
        let mut waiting = vec![(&**self.geometry.world(), Vec::new(), false)];
        let mut is_found = false;
        while let Some((volume, route, is_below)) = waiting.pop() {
            let is_top = !is_below
                && self
                    .subtree
                    .as_ref()
                    .is_none_or(|path| *path == volume.path);
            is_found |= is_top;
            for (daughter, replica) in volume.placements.iter().zip(0..) {
                if seen.insert((Arc::as_ptr(&daughter.volume), is_below || is_top)) {
                    let route = [&route[..], &[replica]].concat();
                    waiting.push((&daughter.volume, route, is_below || is_top));
                }
            }
            if (is_top || is_below && volume.body.is_some()) && !volume.placements.is_empty() {
                mothers.push(Mother { volume, route });
            }
        }
        match &self.subtree {
            Some(path) if !is_found => {
                let volumes = self.geometry.volumes();
                Err(Error::new(
                    errors::UNKNOWN_VOLUME,
                    format!("the world holds no volume {path}"),
                )
                .with_hint("give the path of a logical volume, as `locate` prints it")
                .suggesting(path, volumes.iter().map(|volume| volume.path.as_str())))
            }
            _ => Ok(mothers),
        }
    }

    fn probes(&self, mothers: &[Mother], families: &[Vec<Daughter>]) -> HashMap<usize, Probes> {
        let outlines = mothers
            .iter()
            .filter_map(|mother| Some(&mother.volume.body.as_ref()?.solid));
        let solids = families
            .iter()
            .flatten()
            .map(|daughter| daughter.solid)
            .chain(outlines);
        let solids: HashMap<_, _> = solids.map(|solid| (solid.id(), solid)).collect();
        solids
            .into_par_iter()
            .map(|(id, solid)| (id, Probes::new(solid)))
            .collect()
    }

    fn search(
        &self,
        mother: &Mother,
        family: &[Daughter],
        probes: &HashMap<usize, Probes>,
        tick: &(impl Fn() + Sync),
    ) -> Vec<Overlap> {
        let boxes = family.iter().map(|daughter| daughter.oriented_box);
        let neighbours = Neighbours::new(boxes.enumerate());
        let inside =
            |index: usize| Side::inside(&family[index].placed, &probes[&family[index].solid.id()]);
        let outline = mother.volume.body.as_ref().map(|body| {
            (
                Placed::new(body.solid.form().clone(), DAffine3::IDENTITY),
                &probes[&body.solid.id()],
            )
        });
        let of_daughter = |first: usize| {
            let outside = outline
                .iter()
                .map(|(placed, probes)| (None, Side::outside(placed, probes)));
            let mut others: Vec<_> = outside.collect();
            let own_box = &family[first].oriented_box;
            neighbours.after(first, own_box, self.tolerance, |second| {
                others.push((Some(second), inside(second)));
            });
            others.sort_by_key(|(second, _)| *second);
            tick();
            others.into_iter().filter_map(move |(second, other)| {
                let (depth, point) = Fault::between(inside(first), other, self.tolerance)?;
                let name = |index: usize| names(mother.volume, &family[index].route);
                let second_route = second.map_or(&[][..], |second| &family[second].route);
                let routes = [&mother.route, &family[first].route, second_route];
                Some(Overlap {
                    mother: mother.volume.path.clone(),
                    placement: names(self.geometry.world(), &mother.route),
                    first: name(first),
                    second: second.map(name),
                    depth,
                    point: point.into(),
                    replicas: routes
                        .map(|route| route.iter().map(|&replica| replica as usize).collect()),
                })
            })
        };
        (0..family.len())
            .into_par_iter()
            .flat_map_iter(of_daughter)
            .collect()
    }
}

impl Overlap {
    fn names(&self) -> (&str, &str, Option<&str>) {
        (&self.mother, &self.first, self.second.as_deref())
    }
}

fn daughters(mother: &LogicalVolume) -> Result<Vec<Daughter<'_>>> {
    if dissolved_size(mother, &mut HashMap::new()) > MAX_DAUGHTERS {
        let message = format!(
            "the assemblies in {} hold over {MAX_DAUGHTERS} volumes",
            mother.path
        );
        return Err(
            Error::new(errors::LIMIT, message).with_hint("give the largest of them a solid")
        );
    }
    let mut daughters = Vec::new();
    dissolve(mother, true, &mut |route, placement, transform| {
        let Some(Body { solid, .. }) = &placement.volume.body else {
            return;
        };
        let local = solid.form().bounds(&DAffine3::IDENTITY);
        if !local.is_empty() && !may_overlap(mother, route) {
            daughters.push(Daughter {
                route: route.to_vec(),
                solid,
                placed: Placed::new(solid.form().clone(), transform),
                oriented_box: OrientedBox::placed(local, &transform),
            });
        }
    });
    Ok(daughters)
}
