//! A volume tree with its detector elements, nominal or aligned.

mod assemblies;
mod elements;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use sagrada_text::{Error, Result};

use crate::{LogicalVolume, Placement, Transform, errors};
pub(crate) use assemblies::{bounds, dissolve, dissolved_size, may_overlap, names};
pub use elements::PlacedElement;
use elements::{ElementTree, Site};

/// A world volume, and which of its placements are detector elements. It is cheap to clone.
///
/// An aligned geometry is an ordinary volume tree. The volumes that hold a moved element are
/// copies that keep their paths; all others are shared with the nominal tree.
///
/// ```
/// # use std::sync::Arc;
/// # use sagrada_detdesc::{Geometry, LogicalVolume, Placement, Transform};
/// let plane = Arc::new(LogicalVolume::new("Plane", None, Vec::new()));
/// let at = |name, z| Placement::new(name, plane.clone(), Transform::translation([0.0, 0.0, z]));
/// let world = LogicalVolume::new("World", None, vec![at("Front", -50.0), at("Back", 50.0)]);
///
/// let geometry = Geometry::new(Arc::new(world), &[])?;
/// assert_eq!(geometry.world().placements.len(), 2);
/// // The plane is placed twice, and is one volume.
/// let paths: Vec<_> = geometry.volumes().iter().map(|volume| &volume.path).collect();
/// assert_eq!(paths, ["Plane", "World"]);
/// # Ok::<(), sagrada_text::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Geometry {
    world: Arc<LogicalVolume>,
    nominal: Arc<LogicalVolume>,
    elements: Arc<ElementTree>,
}

impl Geometry {
    /// The most levels of volumes within volumes.
    pub const MAX_LEVELS: usize = 200;
    /// Another name for [`Self::MAX_LEVELS`].
    pub const MOST_LEVELS: usize = Self::MAX_LEVELS;

    /// The error for a volume at which there are more levels.
    pub fn too_deep(volume: &str) -> Error {
        let message = format!(
            "volumes nest over {} levels deep at {volume}",
            Self::MAX_LEVELS
        );
        Error::new(errors::LIMIT, message).with_hint("place volumes side by side")
    }

    /// The nominal geometry.
    ///
    /// The first element whose volume is `world` stands for the world. Elements that it does not
    /// support, directly or through others, are left out.
    ///
    /// # Errors
    ///
    /// If volumes nest deeper than [`Self::MAX_LEVELS`], or an element's placement is not there.
    pub fn new(world: Arc<LogicalVolume>, elements: &[PlacedElement]) -> Result<Self> {
        levels(&world, 0, &mut HashMap::new())?;
        Ok(Self {
            elements: Arc::new(ElementTree::new(&world, elements)?),
            nominal: world.clone(),
            world,
        })
    }

    /// The top of the volume tree.
    pub fn world(&self) -> &Arc<LogicalVolume> {
        &self.world
    }

    /// Every distinct volume, each after its daughters.
    pub fn volumes(&self) -> Vec<&Arc<LogicalVolume>> {
        let (mut volumes, mut seen) = (Vec::new(), HashSet::new());
        let mut levels = vec![(&self.world, self.world.placements.iter())];
        while let Some((mother, placements)) = levels.last_mut() {
            match placements.find(|placement| seen.insert(Arc::as_ptr(&placement.volume))) {
                Some(next) => levels.push((&next.volume, next.volume.placements.iter())),
                None => {
                    volumes.push(*mother);
                    levels.pop();
                }
            }
        }
        volumes
    }

    /// The elements that have a place in the world, each after its support.
    pub fn elements(&self) -> impl Iterator<Item = &PlacedElement> {
        self.elements.members.iter().map(|member| &member.element)
    }

    /// The nominal geometry with each element moved by the `delta` of its alignment condition.
    ///
    /// The result shares with `self` every volume in which nothing differs.
    ///
    /// # Errors
    ///
    /// The first error of `delta`.
    pub fn aligned(
        &self,
        mut delta: impl FnMut(&PlacedElement) -> Result<Transform>,
    ) -> Result<Self> {
        let mut deltas = vec![Transform::IDENTITY];
        let mut matrices = vec![Transform::IDENTITY];
        for member in self.elements.members.iter().skip(1) {
            let delta = delta(&member.element)?;
            matrices.push(matrices[member.support] * member.placement * delta);
            deltas.push(delta);
        }
        let mover = Mover {
            tree: &self.elements,
            deltas,
            matrices,
        };
        let root = Context {
            frame: Transform::IDENTITY,
            element: 0,
        };
        Ok(Self {
            world: mover.volume(&self.elements.root, &self.nominal, &self.world, root),
            ..self.clone()
        })
    }

    /// The deepest element on a way down from the world, given by replica numbers.
    pub fn element_on(&self, replicas: impl Iterator<Item = usize>) -> Option<&PlacedElement> {
        self.elements.deepest_on(replicas)
    }
}

/// The number of levels below a volume, which must leave room for those above it.
fn levels(
    volume: &LogicalVolume,
    above: usize,
    known: &mut HashMap<*const LogicalVolume, usize>,
) -> Result<usize> {
    let mut below = known.get(&std::ptr::from_ref(volume)).copied().unwrap_or(0);
    if above + below > Geometry::MAX_LEVELS {
        return Err(Geometry::too_deep(&volume.path));
    }
    if below == 0 && !volume.placements.is_empty() {
        for placement in &volume.placements {
            below = below.max(1 + levels(&placement.volume, above + 1, known)?);
        }
        known.insert(volume, below);
    }
    Ok(below)
}

struct Mover<'a> {
    tree: &'a ElementTree,
    /// For each element, its delta and its aligned matrix.
    deltas: Vec<Transform>,
    matrices: Vec<Transform>,
}

/// Where a volume has ended up, and the nearest element that it moves with.
#[derive(Clone, Copy)]
struct Context {
    frame: Transform,
    element: usize,
}

impl Mover<'_> {
    /// The aligned version of a volume: `nominal` or `previous` itself, if either will do.
    fn volume(
        &self,
        site: &Site,
        nominal: &Arc<LogicalVolume>,
        previous: &Arc<LogicalVolume>,
        context: Context,
    ) -> Arc<LogicalVolume> {
        let moved = site.below.iter().map(|(&replica, site)| {
            let placement = &nominal.placements[replica];
            let transform = self.transform(site, placement, context);
            let inner = Context {
                frame: context.frame * transform,
                element: site.member.unwrap_or(context.element),
            };
            let previous = &previous.placements[replica].volume;
            (
                replica,
                transform,
                self.volume(site, &placement.volume, previous, inner),
            )
        });
        let moved: Vec<_> = moved.collect();
        let will_do = |known: &&Arc<LogicalVolume>| {
            moved.iter().all(|(replica, transform, volume)| {
                let placement = &known.placements[*replica];
                placement.transform == *transform && Arc::ptr_eq(&placement.volume, volume)
            })
        };
        if let Some(known) = [nominal, previous].into_iter().find(will_do) {
            return known.clone();
        }
        let mut copy = LogicalVolume::clone(nominal);
        for (replica, transform, volume) in moved {
            copy.placements[replica].transform = transform;
            copy.placements[replica].volume = volume;
        }
        Arc::new(copy)
    }

    fn transform(&self, site: &Site, placement: &Placement, mother: Context) -> Transform {
        match site.member {
            None => placement.transform,
            // This form keeps its last digit when the support moves, so the volume stays shared.
            Some(member) if self.tree.members[member].support == mother.element => {
                placement.transform * self.deltas[member]
            }
            // It lies in an element that does not support it, and must not follow that one.
            Some(member) => mother.frame.inverse() * self.matrices[member],
        }
    }
}
