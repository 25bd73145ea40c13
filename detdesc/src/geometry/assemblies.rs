//! Looking through assemblies.

use std::collections::HashMap;
use std::sync::Arc;

use glam::DAffine3;

use crate::space::Bounds;
use crate::{LogicalVolume, Placement};

/// Visits the daughters of a volume in order, with their replica numbers and placements. With
/// `is_opened` it goes on through assemblies, and visits their daughters instead.
pub(crate) fn dissolve<'a>(
    mother: &'a LogicalVolume,
    is_opened: bool,
    visit: &mut impl FnMut(&[u32], &'a Placement, DAffine3),
) {
    let mut route = Vec::new();
    let mut levels = vec![(mother.placements.iter().zip(0..), DAffine3::IDENTITY)];
    while let Some((placements, frame)) = levels.last_mut() {
        let Some((placement, replica)) = placements.next() else {
            levels.pop();
            route.pop();
            continue;
        };
        let frame = *frame * placement.transform.0;
        route.push(replica);
        if is_opened && placement.volume.body.is_none() {
            levels.push((placement.volume.placements.iter().zip(0..), frame));
        } else {
            visit(&route, placement, frame);
            route.pop();
        }
    }
}

/// Whether any placement on a way down from `mother` may overlap.
pub(crate) fn may_overlap(mut mother: &LogicalVolume, route: &[u32]) -> bool {
    route.iter().any(|&replica| {
        let placement = &mother.placements[replica as usize];
        mother = &placement.volume;
        placement.may_overlap
    })
}

/// The names of the placements on a way down from `mother`, joined by `/`.
pub(crate) fn names(mut mother: &LogicalVolume, route: &[u32]) -> String {
    let names = route.iter().map(|&replica| {
        let placement = &mother.placements[replica as usize];
        mother = &placement.volume;
        placement.name.as_str()
    });
    names.collect::<Vec<_>>().join("/")
}

/// How many placements dissolving a volume's assemblies goes through.
pub(crate) fn dissolved_size(
    volume: &LogicalVolume,
    known: &mut HashMap<*const LogicalVolume, usize>,
) -> usize {
    let daughters = volume.placements.iter().map(|placement| &placement.volume);
    let mut size = volume.placements.len();
    for assembly in daughters.filter(|daughter| daughter.body.is_none()) {
        let inner = known.get(&Arc::as_ptr(assembly)).copied();
        let inner = inner.unwrap_or_else(|| dissolved_size(assembly, known));
        known.insert(Arc::as_ptr(assembly), inner);
        size = size.saturating_add(inner);
    }
    size
}

/// A box around a volume's solid, or around the daughters of an assembly.
pub(crate) fn bounds(
    volume: &LogicalVolume,
    known: &mut HashMap<*const LogicalVolume, Bounds>,
) -> Bounds {
    if let Some(body) = &volume.body {
        return body.solid.form().bounds(&DAffine3::IDENTITY);
    }
    let mut whole = Bounds::EMPTY;
    for placement in &volume.placements {
        if let Some(body) = &placement.volume.body {
            whole = whole.union(body.solid.form().bounds(&placement.transform.0));
            continue;
        }
        let key = Arc::as_ptr(&placement.volume);
        let inner = known
            .get(&key)
            .copied()
            .unwrap_or_else(|| bounds(&placement.volume, known));
        known.insert(key, inner);
        whole = whole.union(inner.placed(&placement.transform.0));
    }
    whole
}
