//! Where detector elements are in the volume tree.

use std::collections::{BTreeMap, HashMap};

use sagrada_text::Result;

use crate::{ElementGeometry, LogicalVolume, Transform};

/// As much of a detector element as a geometry needs.
#[derive(Debug, Clone, PartialEq)]
pub struct PlacedElement {
    /// Its path in the store.
    pub path: String,
    /// Its volume, and what holds it.
    pub geometry: ElementGeometry,
}

/// The part of the unfolded volume tree that leads to elements.
#[derive(Debug, Default)]
pub(super) struct ElementTree {
    pub root: Site,
    /// The world's element first, and each other one after its support.
    pub members: Vec<Member>,
}

/// One placement in the unfolded tree.
#[derive(Debug, Default)]
pub(super) struct Site {
    /// The element that it is. Of several, the first counts.
    pub member: Option<usize>,
    /// By replica number.
    pub below: BTreeMap<usize, Site>,
}

#[derive(Debug)]
pub(super) struct Member {
    pub element: PlacedElement,
    pub support: usize,
    /// From its frame to its support's, nominally.
    pub placement: Transform,
}

impl ElementTree {
    pub fn new(world: &LogicalVolume, elements: &[PlacedElement]) -> Result<Self> {
        let mut tree = Self::default();
        let is_world = |element: &&PlacedElement| element.geometry.volume == world.path;
        let Some(top) = elements.iter().find(is_world) else {
            return Ok(tree);
        };
        let mut supported: HashMap<&str, Vec<_>> = HashMap::new();
        for element in elements.iter().filter(|element| element.path != top.path) {
            if let Some(support) = &element.geometry.support {
                supported
                    .entry(&support.element)
                    .or_default()
                    .push((element, support));
            }
        }

        tree.add(top, 0, Transform::IDENTITY, &[]);
        let mut waiting = vec![(0, world, Vec::new())];
        while let Some((holder, volume, replicas)) = waiting.pop() {
            let held = supported.remove(tree.members[holder].element.path.as_str());
            for (element, support) in held.unwrap_or_default() {
                let steps = support.placement.follow(volume);
                let steps = steps
                    .map_err(|error| error.with_note(format!("needed by {}", element.path)))?;
                let (mut volume, mut replicas) = (volume, replicas.clone());
                let mut placement = Transform::IDENTITY;
                for (replica, step) in steps {
                    (volume, placement) = (&step.volume, placement * step.transform);
                    replicas.push(replica);
                }
                tree.add(element, holder, placement, &replicas);
                waiting.push((tree.members.len() - 1, volume, replicas));
            }
        }
        Ok(tree)
    }

    fn add(
        &mut self,
        element: &PlacedElement,
        support: usize,
        placement: Transform,
        replicas: &[usize],
    ) {
        let site = replicas.iter().fold(&mut self.root, |site, &replica| {
            site.below.entry(replica).or_default()
        });
        site.member.get_or_insert(self.members.len());
        let element = element.clone();
        self.members.push(Member {
            element,
            support,
            placement,
        });
    }

    pub fn deepest_on(&self, replicas: impl Iterator<Item = usize>) -> Option<&PlacedElement> {
        let sites = replicas.scan(&self.root, |site, replica| {
            *site = site.below.get(&replica)?;
            Some(site.member)
        });
        let member = sites.flatten().last().or(self.root.member)?;
        Some(&self.members[member].element)
    }
}
